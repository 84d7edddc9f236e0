"""`hj-safety generate`: solve scenario classes into a database."""

from pathlib import Path
from typing import Annotated

import typer

from hj_safety.io.text.encoding import printable


def generate(
    classes: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[CLASS.yaml ...]", help="Class files or folders. Default: the shipped classes."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="TABLES.h5",
            help="The database. Default: $HJ_SAFETY_TABLES, or the cached one.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Cores of this machine to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers."),
    ] = None,
) -> None:
    """Solve scenario classes into a database.

    The database will hold just these classes. Those that it already has are not solved again,
    and an interrupted run resumes.
    """
    from hj_safety.tables import generation

    path = generation.generate(classes, output, jobs=jobs, scheduler=scheduler, progress=True)
    print(f"{printable(path)}: {path.stat().st_size / 1e6:.1f} MB")
