"""Opens what `replay` replays. The input is checked before the tables, which may take minutes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.drive import NO_ROAD, GateStep, Step
from hj_safety.evaluation.step_file import StepFile
from hj_safety.io.commonroad.scenario import load_recording
from hj_safety.io.examples import find_example
from hj_safety.io.maps import load_map
from hj_safety.io.text.extras import require_extra
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action, Latch
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.monitor import Monitor
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import Settings, settings_of, values_for
from hj_safety.monitor.single_scene import status_of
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
    open_checker: OpenChecker,
) -> Iterator[Source]:
    require_extra("bag", "a bag")
    from hj_safety.evaluation.bags.inputs import BagInputs
    from hj_safety.evaluation.bags.replay import Replay
    from hj_safety.evaluation.bags.topics import NONE, OBSTACLE_TYPES, choose_topics
    from hj_safety.evaluation.records.replay import RecordReplay, is_a_record
    from hj_safety.io.bags.storage import Bag

    with Bag(path) as bag:
        if is_a_record(bag):
            left_out = [name for name, topic in named.items() if topic == NONE]
            yield _record_source(RecordReplay(bag, values, left_out), bag.notes, open_checker)
            return
        settings = settings_of(values)
        if settings.scene.vehicle.model == "point":
            named = named | {"steering": NONE, "acceleration": NONE}
        topics = choose_topics(bag, named, values.get("obstacle_type"))
        settings = settings._replace(obstacle_type=OBSTACLE_TYPES[topics["obstacles"].type])
        if isinstance(settings.scene.road, MapRoad):
            load_map(settings.scene.road)
        elif settings.scene.road is None and "road" not in topics:
            bag.note(NO_ROAD)
        is_guessed = not named.get("odometry") and named.get("twist") in (None, NONE)
        inputs = BagInputs(bag, topics, base_frame, is_guessed=is_guessed)
        checker = open_checker(_tables(settings))
        steps = Replay(inputs, MessageMonitor(checker, settings), by_stamps)
        yield Source(steps, topics["obstacles"].messages, checker, inputs.describe(), bag.notes)


def _record_source(record: "RecordReplay", notes: list[str], open_checker: OpenChecker) -> Source:
    settings = record.settings
    if isinstance(settings.scene.road, MapRoad):
        load_map(settings.scene.road)
    checker = open_checker(_tables(settings))
    steps = record.steps(MessageMonitor(checker, settings))
    source = Source(steps, record.length, checker, "the record of an intervention", notes)
    return source._replace(findings=record.findings, gate=record.gate)


def open_scenario(
    path: Path, ego: int | None, tracker: bool, values: dict[str, Any], open_checker: OpenChecker
) -> Source:
    recording, settings = load_recording(path), settings_of(values)
    if not tracker:
        scenes = list(recording.scenes(ego, settings.scene.horizon))
        checker = open_checker(_tables(settings))
        return Source(_foreseen(scenes, checker), len(scenes), checker)
    drivers = list(recording.vehicles()) if ego is None else [ego]
    if not drivers:
        raise InputError(f"{path}: has no recorded vehicle to be the car")
    drives = {it: recording.tracked(it, settings.scene) for it in drivers}
    count = sum(len(recording.vehicles()[it].poses) for it in drivers)
    checker = open_checker(_tables(settings))
    return Source(tracked_steps(drives, recording.dt, checker, values), count, checker)


def open_step_file(path: Path, values: dict[str, Any], open_checker: OpenChecker) -> Source:
    file, settings = StepFile(path), settings_of(values)
    if isinstance(settings.scene.road, MapRoad):
        load_map(settings.scene.road)
    checker = open_checker(_tables(settings))
    steps = file.steps(Monitor(checker, values), settings.timeout)
    return Source(steps, file.length, checker, notes=file.notes, finish=file.require_no_refusal)


def _tables(settings: Settings) -> Path | None:
    return Path(settings.tables) if settings.tables else None


def _foreseen(scenes: list[Scene], checker: Checker) -> Iterator[Step]:
    policy, cause = Latch(), None
    for scene in scenes:
        time = scene.meta["time"]
        status = status_of(checker, scene, policy, time)
        # An action outlasts its threat for a while.
        cause = None if status.action is Action.NONE else status.cause or cause
        yield Step.of(time, scene.meta, status)._replace(cause=cause)


def tracked_steps(
    drives: dict[int | str, Iterator[Scene]], dt: float, checker: Checker, values: dict[str, Any]
) -> Iterator[Step]:
    """One drive after the other, each with a monitor of its own. Scenes are `dt` seconds apart."""
    done = 0
    for driver, scenes in drives.items():
        last = None
        for scene in scenes:
            news: dict[str, Any] = {"road": scene.road}
            if last is None:
                # The recorded vehicle's size replaces any other.
                monitor = Monitor(checker, values, values_for(scene), {"vehicle_info": ""})
                news["route"] = scene.route
            elif scene.road is last.road:
                del news["road"]
            time = round(done * dt, 6)
            status = monitor.step(time, scene.ego, scene.obstacles, **news)
            yield Step.of(time, {"ego": driver, "step": scene.meta["step"]}, status, driver)
            last = scene
            done += 1
