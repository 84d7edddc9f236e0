"""Replays one drive: prints its steps, and saves them, a picture or one instant."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from hj_safety.cli.output import (
    first_flag,
    open_checker,
    styled_verdict,
    warn,
)
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.plots.files import require_picture_path

if TYPE_CHECKING:
    from hj_safety.cli.replay_outputs import Outputs
    from hj_safety.evaluation.drive import Drive, Step
    from hj_safety.evaluation.request import Options

_NEAR = 1.0  # s from `--at` within which there must be a step
_SAME_TIME = 0.15  # s between two times to react, which are found in steps of 0.1 s


def replay_drive(
    recording: Path,
    options: "Options",
    outputs: "Outputs",
    as_json: bool,
    plot: Path | None,
    export: Path | None,
    at: float | None,
) -> None:
    from hj_safety.evaluation.request import Kind, kind_of, open_drive
    from hj_safety.io.maps.commonroad import refuse_protobuf

    refuse_protobuf(recording)
    require_picture_path(plot)
    if at is not None and (plot or not 0 <= at < math.inf):
        raise InputError("--at takes the seconds since the first step, and no --plot")
    if at is not None and (whole := first_flag(csv=outputs.csv, mcap=outputs.mcap)):
        raise InputError(f"--at is for one step, and does not go with {whole}")
    endings = (".jsonl",) if at is None else (".json", ".yaml", ".jsonl")
    if export is not None and export.suffix not in endings:
        raise InputError(f"{export}: the name of an export must end in {' or '.join(endings)}")
    options.require_use({kind_of(recording)})
    if export is not None and export.exists() and export.resolve() == recording.resolve():
        raise InputError(f"{export}: the export would overwrite the recording")
    outputs.prepare([recording])

    with ExitStack() as stack:
        source = stack.enter_context(open_drive(recording, options, options.values(), open_checker))
        if at is not None:
            step = _nearest(source.steps, at)
            _save_instant(step, export or Path(f"scene-{at:g}.json"), source.checker)
            _print_step(step, as_json)
            warn(*source.notes)
            source.finish()
            return
        if source.topics:
            print(printable(f"Reading {source.topics}"), file=sys.stderr)
        every_step = kind_of(recording) is Kind.SCENARIO and not options.tracker
        steps = _exported(source.steps, recording, outputs, stack)
        drive = _run(steps, source.length, as_json, every_step, export)
    warn(*source.notes)
    if drive.last is None:
        raise InputError(f"{recording}: none of its obstacle messages or scans can be read")
    # A record is cut to its intervention, so a rate would mean nothing.
    summary = [*source.findings, *drive.summary(with_rates=not source.findings)]
    for line in summary:
        print(printable(line), file=sys.stderr if as_json else sys.stdout)
    if plot is not None:
        from hj_safety.plots.replay import plot_replay

        lines = [*summary, *source.notes[:3]]
        plot_replay(drive, recording.resolve().name, lines, plot, source.gate)
    source.finish()


def _exported(
    steps: Iterable["Step"], recording: Path, outputs: "Outputs", stack: ExitStack
) -> Iterator["Step"]:
    """The same steps, each written to the CSV and the MCAP on its way."""
    from hj_safety.evaluation.csv_export import HEADER
    from hj_safety.evaluation.exports import open_exports

    table = bag = None
    if outputs.csv:
        table = stack.enter_context(outputs.csv.open("w", encoding="utf-8", newline=""))
        table.write(HEADER)
    if outputs.mcap:
        bag = stack.enter_context(outputs.mcap_files([recording])[recording].open("wb"))
    write = stack.enter_context(open_exports(str(recording), table, bag))
    for step in steps:
        write(step)
        yield step


def _run(
    steps: Iterable["Step"], count: int, as_json: bool, every_step: bool, export: Path | None
) -> "Drive":
    """For a person, a step is printed only if its verdict or action is news."""
    from rich.console import Console
    from rich.progress import Progress

    from hj_safety.evaluation.drive import Drive
    from hj_safety.evaluation.scene_export import SceneExport
    from hj_safety.io.scenes import scene_json

    drive, console = Drive(), Console(stderr=True)
    with ExitStack() as stack:
        if export is not None:
            export.parent.mkdir(parents=True, exist_ok=True)
            lines = stack.enter_context(export.open("w", encoding="utf-8"))
            scenes = SceneExport(export.parent)
        if not as_json:
            print(f"{'time':>9}  {'verdict':11}  {'action':6}  {'to react':>8}  reason")
        progress = Progress(
            console=console,
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
            disable=not console.is_terminal,
        )
        for step in stack.enter_context(progress).track(steps, count, description="Replaying"):
            if as_json or every_step or drive.last is None or _state(step) != _state(drive.last):
                _print_step(step, as_json)
            drive.add(step)
            if export is not None and step.scene is not None:
                print(scene_json(scenes.readable(_labelled(step))), file=lines)
    return drive


def _state(step: "Step") -> tuple:
    return step.driver, step.result.verdict, step.action


def _labelled(step: "Step") -> Any:
    assert step.scene is not None
    return step.scene.model_copy(update={"meta": {"time": step.time} | step.keys})


def _print_step(step: "Step", as_json: bool) -> None:
    result = step.result
    if as_json:
        keys = {"time": step.time} | step.keys | {"action": step.action, "cause": step.cause}
        keys |= result.to_dict()
        print(json.dumps(keys, separators=(",", ":")))
        return
    to_react = "" if result.time_to_react is None else f"{result.time_to_react:.2f} s"
    driver = "" if step.driver is None else f"Vehicle {step.driver}: "
    columns = f"{step.time:7.2f} s  {styled_verdict(result, 11)}  {step.action:6}  {to_react:>8}"
    typer.echo(f"{columns}  {driver}{printable(result.reason)}", file=sys.stdout)


def _nearest(steps: Iterable["Step"], time: float) -> "Step":
    nearest = None
    for step in steps:
        if nearest is None or abs(step.time - time) < abs(nearest.time - time):
            nearest = step
        if step.time >= time:
            break
    if nearest is None or abs(nearest.time - time) > _NEAR:
        other = f"; the nearest is at {nearest.time:.2f} s" if nearest else ""
        raise InputError(f"there is no step at {time:g} s{other}")
    return nearest


def _save_instant(step: "Step", path: Path, checker: Any) -> None:
    """With the part of the map in reach, or an occupancy map beside it."""
    from hj_safety.evaluation.scene_export import SceneExport
    from hj_safety.io.scenes import load_scene, scene_json
    from hj_safety.model.roads import MapRoad

    if step.scene is None:
        raise InputError(f"there is no scene at {step.time:.2f} s: {step.result.reason}")
    path.parent.mkdir(parents=True, exist_ok=True)
    scene = SceneExport(path.parent).standing_alone(_labelled(step))
    path.write_text(f"{scene_json(scene)}\n", encoding="utf-8")
    beside = f", and its map as {scene.road.file}" if isinstance(scene.road, MapRoad) else ""
    print(f"saved {printable(path)}{beside}", file=sys.stderr)
    alone, replayed = checker.check(load_scene(path) if beside else scene), step.result
    apart = abs((alone.time_to_react or 0.0) - (replayed.time_to_react or 0.0))
    if alone.verdict is not replayed.verdict or apart > _SAME_TIME:
        left = "" if alone.time_to_react is None else f" with {alone.time_to_react:.2f} s to react"
        warn(f"`check` will say {alone.verdict}{left}: it lacks the escape of the step before")
