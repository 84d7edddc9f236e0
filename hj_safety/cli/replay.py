"""`hj-safety replay`: answer every time step of a CommonRoad scenario."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from hj_safety.cli.output import (
    JsonOption,
    TablesOption,
    open_checker,
    require_picture_path,
    styled_verdict,
)
from hj_safety.errors import InputError
from hj_safety.reading.text import printable


def replay(
    scenario: Annotated[
        Path, typer.Argument(metavar="FILE.xml", help="A CommonRoad scenario, 2018b or 2020a.")
    ],
    ego: Annotated[
        int | None,
        typer.Option(
            metavar="ID",
            help="The recorded vehicle to be. Default: the planning problem's, holding its lane.",
        ),
    ] = None,
    horizon: Annotated[float, typer.Option(metavar="SECONDS", help="How far to look ahead.")] = 5.0,
    tables: TablesOption = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the map and the time to react.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE.jsonl", help="Save the steps as scenes.")
    ] = None,
) -> None:
    """Give the verdict and the time to react at every step of a CommonRoad scenario."""
    from hj_safety.formats.commonroad import load_recording
    from hj_safety.formats.scenes import scene_json

    require_picture_path(plot)
    if not 0 < horizon <= 60:
        raise InputError(f"--horizon must be more than 0 and at most 60, not {horizon:g}")
    if export is not None and export.suffix != ".jsonl":
        raise InputError(f"{export}: the name of an export must end in .jsonl")
    scenes = list(load_recording(scenario).scenes(ego, horizon))
    if export is not None:
        export.parent.mkdir(parents=True, exist_ok=True)
        with export.open("w", encoding="utf-8") as lines:
            lines.writelines(f"{scene_json(scene)}\n" for scene in scenes)

    checker, results = open_checker(tables), []
    if not as_json:
        print(f"{'time':>8}  {'verdict':11}  {'to react':>8}  reason")
    for scene in scenes:
        results.append(result := checker.check(scene))
        if as_json:
            print(json.dumps(scene.meta | result.to_dict(), separators=(",", ":")))
            continue
        to_react = "" if result.time_to_react is None else f"{result.time_to_react:.2f} s"
        verdict, reason = styled_verdict(result, 11), printable(result.reason)
        typer.echo(f"{scene.meta['time']:6.2f} s  {verdict}  {to_react:>8}  {reason}")
    if not as_json:
        counts = Counter(result.verdict for result in results).most_common()
        print(f"{len(results)} steps: " + ", ".join(f"{n} {verdict}" for verdict, n in counts))
    if plot is not None:
        from hj_safety.plots.replay import plot_replay

        plot_replay(scenes, results, plot)
