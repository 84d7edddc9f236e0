"""`hj-safety sweep`: vary two numbers of a scene, and find where each verdict holds."""

import json
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hj_safety.cli.output import JsonOption, TablesOption, open_checker, warn
from hj_safety.io.text.encoding import printable
from hj_safety.plots.files import require_picture_path

if TYPE_CHECKING:
    from hj_safety.model.result import Result
    from hj_safety.model.scene import Scene


def sweep(
    scene: Annotated[
        Path,
        typer.Argument(
            metavar="SCENE", help="A scene file, or an example such as r157/cut_in.yaml."
        ),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW:HIGH",
            help="A number and its range, such as ego.speed=5:30 or obstacles.0.x=10:80. "
            "Give it twice.",
        ),
    ] = None,
    tables: TablesOption = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the verdicts, with the first key across."),
    ] = None,
) -> None:
    """Vary two numbers of a scene, and find the boundary between the verdicts."""
    from rich.console import Console

    from hj_safety.analysis.sweep.run import VariedScene, run_sweep
    from hj_safety.analysis.sweep.table import table_of
    from hj_safety.io.examples import find_example
    from hj_safety.io.scenes import load_written_scene

    require_picture_path(plot)
    varied = VariedScene(load_written_scene(find_example(scene)), vary or [])
    # Opened late, so that a typing error is reported before any table is generated.
    checker, checked = open_checker(tables), count()
    with Console(stderr=True).status("Sweeping") as status:

        def check(scene: "Scene") -> "Result":
            status.update(f"Sweeping: {next(checked):,} points checked")
            return checker.check(scene)

        swept = run_sweep(varied, check)
    warn(*swept.notes())
    name = varied.name or scene.name
    if as_json:
        for row in swept.to_dicts():
            print(json.dumps(row, separators=(",", ":")))
    else:
        for line in (f"{name}: {len(swept.results):,} points checked", *table_of(swept)):
            print(printable(line))
    if plot is not None:
        from hj_safety.plots.sweep import plot_sweep

        plot_sweep(swept, name, plot)
