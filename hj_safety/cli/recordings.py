"""Opens what `replay` replays. The input is checked before the tables, which may take minutes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.cli.output import open_checker
from hj_safety.errors import InputError
from hj_safety.formats.commonroad import load_recording
from hj_safety.formats.drive import Step
from hj_safety.maps import load_map
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Policy
from hj_safety.monitor.geometry import SECOND
from hj_safety.monitor.monitor import Monitor
from hj_safety.monitor.parameter_file import read_parameters
from hj_safety.monitor.settings import Settings, settings_of
from hj_safety.online.checker import Checker
from hj_safety.paths import shipped
from hj_safety.reading.extras import require_extra


class Source(NamedTuple):
    steps: Iterable[Step]
    length: int
    checker: Checker
    topics: str = ""
    notes: Sequence[str] = ()  # for the user; it grows as the steps are read


def parameters_of(
    files: list[Path], road_map: Path | None, horizon: float | None, tables: Path | None
) -> dict[str, Any]:
    """The options override the files. A shipped file may be given by its name alone."""
    values: dict[str, Any] = {}
    for path in files:
        if not path.exists() and (shipped("config") / path).exists():
            path = shipped("config") / path
        values |= (own := read_parameters(path))
        for key in ("road.file", "vehicle_info"):
            if (named := own.get(key)) and isinstance(named, str) and not Path(named).exists():
                values[key] = str(path.parent / named)
    if road_map is not None:
        if road_map.is_dir():  # as Autoware keeps a map
            road_map /= "lanelet2_map.osm"
        values |= {"road.kind": "map", "road.file": str(road_map)}
    if isinstance(named := values.get("road.file"), str) and named:
        values["road.file"] = str(Path(named).absolute())
    options = {"horizon": horizon, "tables": tables and str(tables)}
    return values | {key: it for key, it in options.items() if it is not None}


@contextmanager
def open_bag(
    path: Path, named: dict[str, str | None], by_stamps: bool, values: dict[str, Any]
) -> Iterator[Source]:
    require_extra("bag", "a bag")
    from hj_safety.bags.replay import Replay
    from hj_safety.bags.storage import Bag
    from hj_safety.bags.topics import NONE, OBSTACLE_TYPES, choose_topics

    settings = settings_of(values)
    if settings.scene.vehicle.model == "point":
        named = named | {"steering": NONE, "acceleration": NONE}
    with Bag(path) as bag:
        topics = choose_topics(bag, named, values.get("obstacle_type"))
        settings = settings._replace(obstacle_type=OBSTACLE_TYPES[topics["obstacles"].type])
        if isinstance(settings.scene.road, MapRoad):
            load_map(settings.scene.road)
        elif settings.scene.road is None and "road" not in topics:
            bag.note("there is no road, so escapes may use any ground; give one with --map")
        used = ", ".join(f"{role} from {it.name}" for role, it in topics.items())
        checker = _checker(settings)
        steps = Replay(bag, topics, Monitor(checker, settings), by_stamps)
        yield Source(steps, topics["obstacles"].messages, checker, used, bag.notes)


def open_scenario(path: Path, ego: int | None, tracker: bool, values: dict[str, Any]) -> Source:
    recording, settings = load_recording(path), settings_of(values)
    if not tracker:
        scenes = list(recording.scenes(ego, settings.scene.horizon))
        checker = _checker(settings)
        return Source(_foreseen(scenes, checker), len(scenes), checker)
    drivers = list(recording.vehicles()) if ego is None else [ego]
    if not drivers:
        raise InputError(f"{path}: has no recorded vehicle to be the car")
    drives = {it: recording.tracked(it, settings.scene) for it in drivers}
    count = sum(len(recording.vehicles()[it].poses) for it in drivers)
    checker = _checker(settings)
    return Source(_tracked(drives, recording.dt, checker, settings), count, checker)


def _checker(settings: Settings) -> Checker:
    return open_checker(Path(settings.tables) if settings.tables else None)


def _foreseen(scenes: list[Scene], checker: Checker) -> Iterator[Step]:
    policy = Policy()
    for scene in scenes:
        result, time = checker.check(scene), scene.meta["time"]
        yield Step(time, scene.meta, scene, result, policy.decide(result, time).value)


def _tracked(
    drives: dict[int | str, Iterator[Scene]], dt: float, checker: Checker, settings: Settings
) -> Iterator[Step]:
    """One drive after the other, each with a monitor of its own."""
    done = 0
    for driver, scenes in drives.items():
        monitor = Monitor(checker, settings)
        for scene in scenes:
            answer = monitor.check(scene, round(done * dt * SECOND))
            keys, time = {"ego": driver, "step": scene.meta["step"]}, round(done * dt, 6)
            yield Step(time, keys, answer.scene, answer.result, answer.action.value, driver)
            done += 1
