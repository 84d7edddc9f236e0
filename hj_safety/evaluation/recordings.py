"""Opens what `replay` replays. The input is checked before the tables, which may take minutes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.drive import NO_ROAD, GateStep, Step
from hj_safety.evaluation.frames import Frames
from hj_safety.evaluation.log_frames import log_frames
from hj_safety.evaluation.replay import Replay
from hj_safety.evaluation.scenario import foreseen_frames, tracked_frames
from hj_safety.evaluation.step_file import StepFile
from hj_safety.io.commonroad.scenario import load_recording
from hj_safety.io.examples import find_example
from hj_safety.io.logs.reading import read_log
from hj_safety.io.maps import load_map
from hj_safety.io.text.extras import require_extra
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.messages.odometry import unused_inputs
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.parameters import Settings, settings_of
from hj_safety.online.checker import Checker

if TYPE_CHECKING:
    from hj_safety.evaluation.records.replay import RecordReplay

OpenChecker = Callable[[Path | None], Checker]  # from a database, or None for the default one


class Source(NamedTuple):
    steps: Iterable[Step]
    length: int
    checker: Checker
    topics: str = ""
    notes: Sequence[str] = ()  # for the user; it grows as the steps are read
    finish: Callable[[], None] = lambda: None  # raises InputError for the steps that were bad input
    findings: Sequence[str] = ()  # of a record, for the summary; they come after its steps
    gate: Sequence[GateStep] = ()  # likewise


def parameters_of(
    files: list[Path], road_map: Path | None, horizon: float | None, tables: Path | None
) -> dict[str, Any]:
    """The options override the files. A shipped file may be given by its name alone."""
    values = read_parameters(*(find_example(it, "config") for it in files))
    if road_map is not None:
        values |= {"road.kind": "map", "road.file": str(road_map)}
    if isinstance(named := values.get("road.file"), str) and named:
        values["road.file"] = str(Path(named).absolute())
    options = {"horizon": horizon, "tables": tables and str(tables)}
    return values | {key: it for key, it in options.items() if it is not None}


@contextmanager
def open_bag(
    path: Path,
    named: dict[str, str | None],
    base_frame: str | None,
    by_stamps: bool,
    values: dict[str, Any],
) -> Iterator["Frames | RecordReplay"]:
    require_extra("bag", "a bag")
    from hj_safety.evaluation.bags.frames import BagFrames
    from hj_safety.evaluation.bags.inputs import BagInputs
    from hj_safety.evaluation.bags.topics import NONE, OBSTACLE_TYPES, choose_topics, pacing_input
    from hj_safety.evaluation.records.replay import RecordReplay, is_a_record
    from hj_safety.io.bags.storage import Bag

    left_out = [name for name, topic in named.items() if topic == NONE]
    values = values | {key: False for it in left_out if (key := f"require.{it}") in SPECS}
    with Bag(path) as bag:
        if is_a_record(bag):
            yield RecordReplay(bag, values, left_out)
            return
        settings = settings_of(values)
        named = named | dict.fromkeys(unused_inputs(settings.scene.vehicle), NONE)
        topics = choose_topics(bag, named, values.get("obstacle_type"), settings.required)
        if "obstacles" in topics:
            settings = settings._replace(obstacle_type=OBSTACLE_TYPES[topics["obstacles"].type])
        _require_map(settings)
        if settings.scene.road is None and topics.keys().isdisjoint(("road", "grid", "scan")):
            bag.note(NO_ROAD)
        is_guessed = not named.get("odometry") and named.get("twist") in (None, NONE)
        inputs = BagInputs(bag, topics, base_frame, is_guessed=is_guessed)
        frames = BagFrames(inputs, settings, by_stamps)
        yield Frames(frames, topics[pacing_input(topics)].messages, bag.notes, inputs.describe())


def scenario_id(name: str | None) -> int | str | None:
    """`--ego` as CommonRoad has its ids. What is no number stays text, which no vehicle has."""
    try:
        return None if name is None else int(name)
    except ValueError:
        return name


def open_scenario(path: Path, name: str | None, tracker: bool, values: dict[str, Any]) -> Frames:
    ego = scenario_id(name)
    recording, question = load_recording(path), settings_of(values).scene
    if not tracker:
        return foreseen_frames(recording, ego, question.horizon)
    drivers = list(recording.vehicles()) if ego is None else [ego]
    if not drivers:
        raise InputError(f"{path}: has no recorded vehicle to be the car")
    return tracked_frames(recording, drivers, question)


def open_step_file(path: Path, values: dict[str, Any]) -> Frames:
    file, settings = StepFile(path), settings_of(values)
    _require_map(settings)
    return file.frames(settings.timeout)


def open_log(path: Path, ego: str | None, values: dict[str, Any]) -> Frames:
    settings = settings_of(values)
    _require_map(settings)
    return log_frames(path, read_log(path, ego, settings.scene.road), settings)


def replayed(
    drive: "Frames | RecordReplay", values: dict[str, Any], open_checker: OpenChecker
) -> Source:
    """A record has no frames: it holds the node's own calls, which are made again as they came."""
    if isinstance(drive, Frames):
        checker = open_checker(_tables(values.get("tables")))
        steps = Replay(drive, checker, values)
        finish = steps.require_no_refusal
        return Source(steps, drive.length, checker, drive.topics, drive.notes, finish)
    _require_map(drive.settings)
    checker = open_checker(_tables(drive.settings.tables))
    again = drive.steps(MessageMonitor(checker, drive.settings))
    source = Source(again, drive.length, checker, "the record of an intervention", drive.notes)
    return source._replace(findings=drive.findings, gate=drive.gate)


def _require_map(settings: Settings) -> None:
    if isinstance(settings.scene.road, MapRoad):
        load_map(settings.scene.road)


def _tables(named: str | None) -> Path | None:
    return Path(named) if named else None
