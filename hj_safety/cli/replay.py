"""`hj-safety replay`: its options, and the answers at every step of one drive."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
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
    warn,
)
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable

if TYPE_CHECKING:
    from hj_safety.cli.replay_outputs import Outputs
    from hj_safety.evaluation.drive import Drive, Step
    from hj_safety.evaluation.request import Options

_NEAR = 1.0  # s from `--at` within which there must be a step
_SAME_TIME = 0.15  # s between two times to react, which are found in steps of 0.1 s


def _topic(what: str) -> Any:
    return typer.Option(metavar="TOPIC", help=f"Bag: {what}.", show_default=False)


def replay(
    recordings: Annotated[
        list[Path],
        typer.Argument(
            metavar="DRIVE_OR_FOLDER ...",
            help="A bag's folder, .db3, .mcap or .bag, a CommonRoad scenario, "
            "a .jsonl with the arguments of Monitor.step on each line, or a folder of such drives.",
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
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Save the answers, a row for each step.")
    ] = None,
    mcap: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.mcap|FOLDER",
            help="Save the answers as ROS 2 messages, to open beside the bag.",
        ),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Save each drive's figures, and the worst moments."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write one page on all drives, with pictures."),
    ] = None,
    compare: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE.yaml",
            help="Replay again with this after --params, and show which moments come and go.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Drives at a time. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Replay on this Dask scheduler's workers."),
    ] = None,
) -> None:
    """Give the verdict, the action and the time to react along recorded drives.

    Many drives are replayed side by side and summed up, and an interrupted run resumes.
    """
    from hj_safety.cli.replay_outputs import Outputs
    from hj_safety.evaluation.fleet.discovery import Search
    from hj_safety.evaluation.request import Options

    if horizon is not None and not 0 < horizon <= 60:
        raise InputError(f"--horizon must be more than 0 and at most 60, not {horizon:g}")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    topics = {"odometry": odometry, "obstacles": obstacles, "route": route, "road": road}
    topics |= {"twist": twist, "steering": steering, "acceleration": acceleration}
    files = tuple(params or ())
    options = Options(files, road_map, topics, base_frame, by_stamps, ego, tracker, horizon, tables)
    outputs = Outputs(summary, report, csv, mcap)
    for_one = _given(json=as_json, plot=plot, export=export, at=at is not None)
    for_many = _given(
        summary=summary, report=report, compare=compare, jobs=jobs, scheduler=scheduler
    )
    if for_one and for_many:
        raise InputError(
            f"{for_one} is for the steps of one drive, and does not go with {for_many}"
        )

    search = Search(recordings, road_map)
    drive = None if for_many else _only_drive(recordings, search.drives, bool(for_one))
    if drive is not None:
        if drive not in recordings:
            warn(*search.notes())
        _replay_one(drive, options, outputs, as_json, plot, export, at)
    elif for_one:
        raise InputError(f"{for_one} is for one drive, and these are {len(search.drives):,}")
    else:
        from hj_safety.cli.fleet import replay_fleet

        replay_fleet(search, options, compare or (), outputs, jobs, scheduler)


def _given(**options: object) -> str | None:
    """The flag of the first that is."""
    return next((f"--{name}" for name, value in options.items() if value), None)


def _only_drive(given: list[Path], found: list[Path], wants_one: bool) -> Path | None:
    """None if there are several. A folder of bag files may be the parts of one recording."""
    from hj_safety.evaluation.fleet.discovery import are_numbered_parts, is_a_bag_file

    files = [it for it in found if it.parent == given[0] and is_a_bag_file(it)]
    look_like_parts = files == found and (len(files) == 1 or are_numbered_parts(files))
    if len(given) == 1 and files and (wants_one or look_like_parts):
        if len(files) > 1:
            warn(
                f"{given[0]}: its {len(files):,} bag files are taken for the parts of one "
                "recording; if they are separate drives, name them all"
            )
        if len(found) > len(files):
            warn(f"{given[0]}: is taken for one bag, so the other drives in it are left out")
        return given[0]
    if not found:  # It is the map too.
        return given[0]
    return found[0] if len(found) == 1 else None


def _replay_one(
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
    if at is not None and (whole := _given(csv=outputs.csv, mcap=outputs.mcap)):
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
        raise InputError(f"{recording}: none of its obstacle messages can be read")
    for line in drive.summary():
        print(printable(line), file=sys.stderr if as_json else sys.stdout)
    if plot is not None:
        from hj_safety.plots.replay import plot_replay

        plot_replay(drive, recording.resolve().name, source.notes, plot)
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
        warn(f"`check` will say {alone.verdict}{left}: it lacks the escape of the step before")
