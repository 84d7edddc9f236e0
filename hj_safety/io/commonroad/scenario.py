"""Reads a CommonRoad scenario (2018b or 2020a).

Its road users come through commonroad-io, and its lanes through the reader of maps.
"""

import logging
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.io.commonroad.lanelets import RoadNetwork
from hj_safety.io.commonroad.recording import Recording
from hj_safety.io.commonroad.shape_offsets import Offset, occupancy_at, read_offsets
from hj_safety.io.commonroad.tracks import RecordedTrack, enclosing_box
from hj_safety.io.maps.commonroad import read_lanelets
from hj_safety.io.maps.lanes import MAX_COORDINATE, number
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.extras import require_extra
from hj_safety.io.text.xml import top_elements
from hj_safety.model.obstacle import Kind
from hj_safety.model.vehicle import Vehicle

MAX_BYTES = 100_000_000
MAX_STEPS = 100_000
TWIN_DISTANCE = 0.5  # m; an obstacle that starts this near to the planning problem is the ego

_KINDS: dict[str, Kind] = {  # by CommonRoad's type of a dynamic obstacle
    "car": "car",
    "taxi": "car",
    "parkedVehicle": "car",
    "priorityVehicle": "car",
    "truck": "truck",
    "bus": "truck",
    "motorcycle": "motorcycle",
    "bicycle": "bicycle",
    "pedestrian": "pedestrian",
}
_RANGES = {
    "orientation": (-1e3, 1e3),
    **dict.fromkeys(("x", "y"), (-MAX_COORDINATE, MAX_COORDINATE)),
    **dict.fromkeys(("length", "width", "radius"), (1e-6, 1e6)),
}


def load_recording(path: str | Path) -> Recording:
    """Raises InputError."""
    require_extra("commonroad", "a CommonRoad scenario")
    from commonroad.common.file_reader import CommonRoadFileReader

    path = Path(path)
    elements = top_elements(path, "commonRoad", MAX_BYTES)
    tags: Counter[str] = Counter()
    offsets = read_offsets((_in_range(it, path) for it in _counted(elements, tags)), path)
    lanelets = read_lanelets(path)
    if lanelets and not any(lanelet.is_for_cars for lanelet in lanelets):
        raise InputError(f"{path}: has no lane for cars")
    # commonroad-io warns of every outdated tag, none of which matters here.
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scenario, problems = CommonRoadFileReader(str(path)).open()
            _require_all_read(tags, scenario)
            return _recording(path.stem, RoadNetwork(lanelets), offsets, scenario, problems)
    except Exception as error:  # Its reader fails with whatever a missing tag happens to raise.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: is not a usable CommonRoad scenario: {cause}") from None
    finally:
        logging.disable(disabled)


def _counted(elements: Iterable[Element], tags: Counter[str]) -> Iterator[Element]:
    for element in elements:
        tags[element.tag] += 1
        yield element


def _require_all_read(tags: Counter[str], scenario: Any) -> None:
    """commonroad-io passes over an obstacle whose tag is that of another version of the format."""
    written = {tag: count for tag, count in tags.items() if tag.lower().endswith("obstacle")}
    if (missing := sum(written.values()) - len(scenario.obstacles)) > 0:
        raise ValueError(
            f"{missing} of its obstacles cannot be read; does its commonRoadVersion have the tags "
            + " and ".join(f"<{it}>" for it in written)
        )


def _in_range(element: Element, path: Path) -> Element:
    """commonroad-io takes any number, and unwinds an angle a turn at a time, however large."""
    for tag, (low, high) in _RANGES.items():
        texts = (text.strip() for it in element.iter(tag) for text in it.itertext())
        for text in filter(None, texts):
            if not low <= number(text) <= high:
                name = f"{element.tag[:40]} {element.get('id', '')[:40]}"
                fault = f"{tag} must be a number from {low:g} to {high:g}, not {text[:40]}"
                raise InputError(printable(f"{path}: {name}: {fault}"))
    return element


def _recording(
    name: str, network: RoadNetwork, offsets: dict[int, Offset], scenario: Any, problems: Any
) -> Recording:
    if not 1e-3 <= scenario.dt <= 10:
        raise ValueError(f"its time step is {scenario.dt} s")
    area, tracks = network.drivable_area(), []
    for obstacle in (*scenario.static_obstacles, *scenario.environment_obstacle):
        for part in _parts(occupancy_at(obstacle, 0, offsets.get(obstacle.obstacle_id))):
            if hasattr(part, "polygon") and not area.is_empty:
                # A building or a kerb may be concave, and is exact as a bite out of the road.
                area = area.difference(shapely.make_valid(part.shapely_object))
            else:
                track = _track(obstacle.obstacle_id, 0, [part], [0.0], is_static=True)
                tracks.append(replace(track, kind="static"))
    for obstacle in (*scenario.dynamic_obstacles, *scenario.phantom_obstacle):
        moving = _moving(obstacle, scenario.dt, offsets.get(obstacle.obstacle_id))
        tracks += [replace(it, kind=_kind_of(obstacle)) for it in moving]
    planned = None
    if problems.planning_problem_dict:
        problem = next(iter(problems.planning_problem_dict.values()))
        planned = _planned(problem, network, scenario.dt, tracks)
    return Recording(name, scenario.dt, area, tuple(tracks), planned, network.lanes())


def _kind_of(obstacle: Any) -> Kind:
    stated = getattr(obstacle, "obstacle_type", None)  # A phantom has none.
    return "unknown" if stated is None else _KINDS.get(stated.value, "unknown")


def _moving(obstacle: Any, dt: float, offset: Offset | None) -> Iterator[RecordedTrack]:
    prediction, start = obstacle.prediction, getattr(obstacle, "initial_state", None)
    if prediction is None and start is None:
        return
    first = _earliest(start.time_step if start else prediction.initial_time_step)
    steps = _steps(first, _latest(prediction.final_time_step) if prediction else first)
    occupancies = [occupancy_at(obstacle, step, offset) for step in steps]
    if None in occupancies:
        missing = steps[occupancies.index(None)]
        raise ValueError(f"obstacle {obstacle.obstacle_id} has no place at time step {missing}")
    states = [start, *getattr(getattr(prediction, "trajectory", None), "state_list", [])]
    speeds = [_speed(state) for state in states]
    centres = shapely.get_coordinates([it.center for it in occupancies])
    if len(speeds) != len(steps) or None in speeds:
        runs = np.hypot(*np.diff(centres, axis=0).T) / dt
        speeds = [*runs, runs[-1]] if len(runs) else [speeds[0] or 0.0]
    parts = [_parts(it) for it in occupancies]
    # A lorry and its trailer are rectangles that each have a track; other groups are one set.
    is_articulated = len({len(it) for it in parts}) == 1 and hasattr(parts[-1][0], "rect_center")
    for shapes in zip(*parts, strict=True) if is_articulated else [occupancies]:
        track = _track(obstacle.obstacle_id, first, list(shapes), speeds)
        yield replace(track, turn=offset.yaw) if offset and len(states) == len(steps) else track


def _track(
    name: int, first: int, shapes: list, speeds: list, *, is_static: bool = False
) -> RecordedTrack:
    rows: list[tuple[float, ...]] = []
    for shape, after in zip(shapes, [*shapes[1:], shapes[-1]], strict=True):
        centre, yaw = shape.center, rows[-1][2] if rows else 0.0
        if hasattr(shape, "rect_center"):
            rows.append((centre.x, centre.y, shape.orientation, shape.length, shape.width))
            continue
        if centre.distance(after.center) > 1e-6 and (not rows or hasattr(shape, "radius")):
            yaw = math.atan2(after.center.y - centre.y, after.center.x - centre.x)
        if hasattr(shape, "radius"):
            rows.append((centre.x, centre.y, yaw, 2 * shape.radius, 2 * shape.radius))
        else:
            rows.append(
                enclosing_box(shapely.GeometryCollection([*map(_area, _parts(shape))]), yaw)
            )
    table = np.array(rows)
    table[:, 2] = (table[:, 2] + math.pi) % math.tau - math.pi
    is_disc = all(hasattr(shape, "radius") for shape in shapes)
    return RecordedTrack(
        name, first, table[:, :3], table[:, 3:], np.array(speeds), is_disc, is_static
    )


def _planned(
    problem: Any, network: RoadNetwork, dt: float, tracks: list[RecordedTrack]
) -> RecordedTrack:
    """The planning problem's car, holding its lane and speed. It takes its twin's id and size."""
    start, car = problem.initial_state, Vehicle()
    x, y = start.position[:2]
    name: int | str = "planned"
    size = np.array([car.length, car.width])
    for track in tracks:
        starts_too = track.first_step == start.time_step and not track.is_static
        if starts_too and math.dist(track.poses[0, :2], (x, y)) < TWIN_DISTANCE:
            name, size = track.id, track.sizes[0]
    ends = [_latest(goal.time_step) for goal in problem.goal.state_list]
    last = max(start.time_step, *ends, *(track.last_step for track in tracks))
    count = len(_steps(start.time_step, last))
    distances = np.arange(count) * dt * max(start.velocity, 0)
    poses = network.follow_lane(x, y, start.orientation, distances)
    speeds = np.full(count, start.velocity)
    return RecordedTrack(name, start.time_step, poses, np.tile(size, (count, 1)), speeds)


def _parts(occupancy: Any) -> list[Any]:
    if not hasattr(occupancy, "occupancies"):
        return [occupancy]
    return [part for member in occupancy.occupancies for part in _parts(member)]


def _area(part: Any) -> shapely.Geometry:
    # commonroad-io 2026.1 gives a circle's outline half its radius.
    return part.center.buffer(part.radius) if hasattr(part, "radius") else part.shapely_object


def _speed(state: Any) -> float | None:
    forward, sideways = getattr(state, "velocity", None), vars(state or object).get("velocity_y")
    if not isinstance(forward, int | float):
        return None
    return math.hypot(forward, sideways) if isinstance(sideways, float) and sideways else forward


def _steps(first: int, last: int) -> range:
    if last - first > MAX_STEPS:
        raise ValueError(f"it has more than the limit of {MAX_STEPS:,} time steps")
    return range(first, last + 1)


def _earliest(time: Any) -> int:
    return int(getattr(time, "start", time))


def _latest(time: Any) -> int:
    return int(getattr(time, "end", time))
