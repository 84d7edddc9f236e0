"""`hj-safety check`: answer scene files."""

import re
from itertools import chain, islice
from pathlib import Path
from typing import Annotated

import typer

from hj_safety.cli.output import (
    BAD_INPUT,
    JsonOption,
    TablesOption,
    complain,
    open_checker,
    print_result,
)
from hj_safety.plots.files import require_picture_path


def check(
    scenes: Annotated[
        list[Path],
        typer.Argument(metavar="SCENE...", help=".yaml, .json, or .jsonl with one scene a line."),
    ],
    tables: TablesOption = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw the scene, safe region and escape. Several scenes get numbered files.",
        ),
    ] = None,
    fastest: Annotated[
        bool, typer.Option("--fastest", help="Give the minimal-time escape, not the calmest.")
    ] = False,
    tables_only: Annotated[
        bool, typer.Option("--tables-only", help="Use no search where the tables fail.")
    ] = False,
) -> None:
    """Tell whether a collision is avoidable in each scene, and how."""
    from hj_safety.io.scenes import BadScene, read_scenes
    from hj_safety.model.result import Result, Verdict
    from hj_safety.startup.features import REGION

    require_picture_path(plot)
    entries = ((path, scene) for path in scenes for scene in read_scenes(path))
    first = list(islice(entries, 2))
    several = len(first) > 1
    checker, all_read = None, True
    for number, (path, scene) in enumerate(chain(first, entries), start=1):
        unnamed = f"scene {number} ({path.name})" if several else path.name
        if isinstance(scene, BadScene):
            all_read = False
            complain(scene.error)
            if as_json or several:
                refused = Result(name=scene.name, verdict=Verdict.UNKNOWN, reason=str(scene.error))
                print_result(refused, as_json, unnamed)
            continue
        # Opened late, so that a typing error is reported before any table is generated.
        checker = checker or open_checker(tables, *([REGION] if plot else []))
        result = checker.check(scene, fastest=fastest, fallbacks=not tables_only)
        print_result(result, as_json, unnamed)
        if plot is not None:
            from hj_safety.plots.check import plot_check

            picture = numbered(plot, number, scene.name) if several else plot
            plot_check(scene, result, checker, picture)
    if not all_read:
        raise typer.Exit(BAD_INPUT)


def numbered(picture: Path, number: int, name: str | None) -> Path:
    """A file beside `picture` for one of several scenes, whatever its name holds."""
    words = re.findall(r"[A-Za-z0-9_]+", (name or "")[:60])
    return picture.with_name("-".join([picture.stem, f"{number:03}", *words]) + picture.suffix)
