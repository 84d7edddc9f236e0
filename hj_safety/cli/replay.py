"""`hj-safety replay`: answer every step of a ROS bag, a CommonRoad scenario or a `.jsonl`."""

import json
import logging
import math
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hj_safety.cli.output import (
    JsonOption,
    TablesOption,
    open_checker,
    require_picture_path,
    styled_verdict,
)
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable

if TYPE_CHECKING:
    from hj_safety.evaluation.drive import Drive, Step

_NEAR = 1.0  # s from `--at` within which there must be a step
_SAME_TIME = 0.15  # s between two times to react, which are found in steps of 0.1 s


def _topic(what: str) -> Any:
    return typer.Option(metavar="TOPIC", help=f"Bag: {what}.", show_default=False)


def replay(
    recording: Annotated[
        Path,
        typer.Argument(
            metavar="BAG|FILE.xml|FILE.jsonl",
            help="A bag's folder, .db3, .mcap or .bag, a CommonRoad scenario, "
            "or a .jsonl with the arguments of Monitor.step on each line.",
        ),
    ],
    params: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.yaml", help="The node's parameters. A later file overrides."),
    ] = None,
    road_map: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Bag or .jsonl: a map's file or folder."),
    ] = None,
    odometry: Annotated[str | None, _topic("odometry, a pose or tf, if several topics fit")] = None,
    obstacles: Annotated[str | None, _topic("needed only if several topics fit")] = None,
    twist: Annotated[str | None, _topic("likewise, or `none`; it goes with a pose")] = None,
    route: Annotated[str | None, _topic("likewise, or `none`")] = None,
    road: Annotated[str | None, _topic("likewise, or `none`")] = None,
    steering: Annotated[str | None, _topic("likewise, or `none`")] = None,
    acceleration: Annotated[str | None, _topic("likewise, or `none`")] = None,
    base_frame: Annotated[
        str | None,
        typer.Option(
            metavar="FRAME", help="Bag with no odometry: the car's frame. Default: base_link."
        ),
    ] = None,
    by_stamps: Annotated[
        bool, typer.Option("--by-stamps", help="Bag: tell the time by the stamps alone.")
    ] = False,
    ego: Annotated[
        int | None,
        typer.Option(
            metavar="ID",
            help="Scenario: the recorded vehicle to be. Default: the planning problem's, "
            "or with --tracker each in turn.",
        ),
    ] = None,
    tracker: Annotated[
        bool, typer.Option("--tracker", help="Scenario: give only present states, as a tracker.")
    ] = False,
    horizon: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How far to look ahead. Default: the parameter, 5."),
    ] = None,
    tables: TablesOption = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the report: the drive and its critical moments."),
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE.jsonl", help="Save the steps as scenes.")
    ] = None,
    at: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Save only the step at this time, as scene-SECONDS.json or as --export says.",
        ),
    ] = None,
) -> None:
    """Give the verdict, the action and the time to react along a recorded drive."""
    from hj_safety.evaluation.recordings import (
        open_bag,
        open_scenario,
        open_step_file,
        parameters_of,
    )
    from hj_safety.io.maps.commonroad import refuse_protobuf

    refuse_protobuf(recording)
    require_picture_path(plot)
    if horizon is not None and not 0 < horizon <= 60:
        raise InputError(f"--horizon must be more than 0 and at most 60, not {horizon:g}")
    if at is not None and (plot or not 0 <= at < math.inf):
        raise InputError("--at takes the seconds since the first step, and no --plot")
    endings = (".jsonl",) if at is None else (".json", ".yaml", ".jsonl")
    if export is not None and export.suffix not in endings:
        raise InputError(f"{export}: the name of an export must end in {' or '.join(endings)}")
    topics = {"odometry": odometry, "obstacles": obstacles, "route": route, "road": road}
    topics |= {"twist": twist, "steering": steering, "acceleration": acceleration}
    is_scenario = recording.suffix.lower() == ".xml"
    is_step_file = recording.suffix.lower() in (".jsonl", ".ndjson")
    of_bags = topics | {"base-frame": base_frame, "by-stamps": by_stamps}
    of_scenarios = {"ego": ego is not None, "tracker": tracker}
    if is_scenario:
        _refuse_options(of_bags | {"map": road_map}, "scenarios")
    elif is_step_file:
        _refuse_options(of_bags | of_scenarios, ".jsonl files")
    else:
        _refuse_options(of_scenarios, "bags")
    if export is not None and export.exists() and export.resolve() == recording.resolve():
        raise InputError(f"{export}: the export would overwrite the recording")
    if is_scenario and params and not tracker:
        raise InputError("on a scenario, --params needs --tracker")
    values = parameters_of(params or [], road_map, horizon, tables)
    if road_map and not road:
        topics["road"] = "none"

    with ExitStack() as stack:
        if is_scenario:
            source = open_scenario(recording, ego, tracker, values, open_checker)
        elif is_step_file:
            source = open_step_file(recording, values, open_checker)
        else:
            source = stack.enter_context(
                open_bag(recording, topics, base_frame, by_stamps, values, open_checker)
            )
        if at is not None:
            step = _nearest(source.steps, at)
            _save_instant(step, export or Path(f"scene-{at:g}.json"), source.checker)
            _print_step(step, as_json)
            _warn(*source.notes)
            source.finish()
            return
        if source.topics:
            print(printable(f"Reading {source.topics}"), file=sys.stderr)
        every_step = is_scenario and not tracker
        drive = _run(source.steps, source.length, as_json, every_step, export)
    _warn(*source.notes)
    if drive.last is None:
        raise InputError(f"{recording}: none of its obstacle messages can be read")
    for line in drive.summary():
        print(printable(line), file=sys.stderr if as_json else sys.stdout)
    if plot is not None:
        from hj_safety.plots.replay import plot_replay

        plot_replay(drive, recording.resolve().name, source.notes, plot)
    source.finish()


def _refuse_options(options: dict[str, Any], recordings: str) -> None:
    for name, given in options.items():
        if given:
            raise InputError(f"--{name} is not for {recordings}")


def _warn(*notes: str) -> None:
    for note in notes:
        logging.getLogger(__name__).warning("%s", printable(note))


def _run(
    steps: Iterable["Step"], count: int, as_json: bool, every_step: bool, export: Path | None
) -> "Drive":
    """For a person, a step is printed only if its verdict or action is news."""
    from rich.console import Console
    from rich.progress import Progress

    from hj_safety.evaluation.drive import Drive
    from hj_safety.io.scenes import scene_json

    drive, console = Drive(), Console(stderr=True)
    with ExitStack() as stack:
        if export is not None:
            export.parent.mkdir(parents=True, exist_ok=True)
            lines = stack.enter_context(export.open("w", encoding="utf-8"))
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
                print(scene_json(_labelled(step)), file=lines)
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
    """With the part of the map in reach, so that the file stands alone."""
    from hj_safety.io.maps import localised
    from hj_safety.io.scenes import scene_json

    if step.scene is None:
        raise InputError(f"there is no scene at {step.time:.2f} s: {step.result.reason}")
    scene = localised(_labelled(step))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{scene_json(scene)}\n", encoding="utf-8")
    print(f"saved {printable(path)}", file=sys.stderr)
    alone, replayed = checker.check(scene), step.result
    apart = abs((alone.time_to_react or 0.0) - (replayed.time_to_react or 0.0))
    if alone.verdict is not replayed.verdict or apart > _SAME_TIME:
        left = "" if alone.time_to_react is None else f" with {alone.time_to_react:.2f} s to react"
        _warn(f"`check` will say {alone.verdict}{left}: it lacks the escape of the step before")
