"""The road as the game sees it: straightened along the lane, with the room on each side of it."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.jit import kernel
from hj_safety.model.line import project, run_abreast
from hj_safety.model.outline import road_area
from hj_safety.model.roads import StraightRoad
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame, road_frame

# Lengths are for the default car, and scale with a car's width.
_SPACING = 2.0  # m, the length of a section
_WIDEST = 25.0  # m to each side of the lane; more room is not counted
_OPEN_GROUND = 1e4  # m to each side
_HALF_TURN = 3.0  # rad; farther round a ring, distances along it wrap around


class RoadRoom(NamedTuple):
    """Sections of the lane, in m. Where the lane has left the road, `left` and `right` are 0."""

    first_run: float  # where the first section starts; infinite `spacing` makes it the only one
    spacing: float
    left: np.ndarray  # the least offset of an edge on the left
    right: np.ndarray  # the greatest offset of an edge on the right, so it is negative
    curvature: np.ndarray  # the most, in 1/m, without its sign


def road_room(scene: Scene, lane: np.ndarray, behind: float, ahead: float, size: float) -> RoadRoom:
    """From `behind` to `ahead` of the car, in m. `size` is its width over the default car's."""
    road, frame = scene.road, ego_frame(scene)
    if scene.route is None and road is None:
        return _uniform(_OPEN_GROUND * size, -_OPEN_GROUND * size)
    if scene.route is None and isinstance(road, StraightRoad):
        own = road_frame(road, frame)
        y = own.to_local(0.0, 0.0)[1]
        if not road.y_min < y < road.y_max:
            return _uniform(0.0, 0.0)
        if math.cos(lane[0]["heading"] - own.yaw) > 0:
            return _uniform(road.y_max - y, road.y_min - y)
        return _uniform(y - road.y_min, y - road.y_max)

    spacing = _SPACING * size
    # Counted from the car, so that a section does not move with the other states of a call.
    runs = spacing * np.arange(-math.ceil(behind / spacing) - 1, ahead / spacing + 2)
    stations = np.maximum(lane["run"].searchsorted(runs, "right") - 1, 0)
    bends = np.abs(lane["curvature"])
    curvature = np.maximum(np.maximum.reduceat(bends, stations)[:-1], bends[stations[1:]])
    widest = np.full(len(curvature), _WIDEST * size)
    room = RoadRoom(float(runs[0]), spacing, widest, -widest, curvature)
    if road is not None:
        _fit_to_edges(scene, lane, max(behind, ahead) + 2 * _WIDEST * size, room)
    if len(lane) == 1:
        _close(room, np.abs(runs[1:]) * curvature > _HALF_TURN)
    return room


def _uniform(left: float, right: float) -> RoadRoom:
    return RoadRoom(0.0, math.inf, np.array([left]), np.array([right]), np.zeros(1))


def _close(room: RoadRoom, sections: np.ndarray | slice) -> None:
    room.left[sections] = room.right[sections] = 0.0


def _fit_to_edges(scene: Scene, lane: np.ndarray, reach: float, room: RoadRoom) -> None:
    assert scene.road is not None
    frame = ego_frame(scene)
    bounds = frame.x - reach, frame.y - reach, frame.x + reach, frame.y + reach
    area = road_area(scene.road, bounds)
    abreast = lane[np.abs(lane["run"]).argmin()]
    if not shapely.contains_xy(area, *frame.to_parent(abreast["x"], abreast["y"])[:2]):
        _close(room, slice(None))
        return
    for ring in shapely.get_rings(shapely.get_parts(area)):
        x, y = shapely.get_coordinates(shapely.segmentize(ring, room.spacing)).T
        _narrow(room, lane, *frame.to_local(x, y)[:2])
    # Past an edge that lies across the lane, the edges' sides no longer tell where the road is.
    own_section = round(-room.first_run / room.spacing)
    for crossed in np.flatnonzero(room.left == room.right):
        _close(room, slice(crossed, None) if crossed >= own_section else slice(crossed))


@kernel()
def _narrow(room: RoadRoom, lane: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Fit the room to an edge, whose points are no farther apart than a section is long."""
    sections = len(room.left)
    before, offset_before = 0, 0.0
    for index in range(len(x)):
        section = math.floor(
            (run_abreast(lane, x[index], y[index]) - room.first_run) / room.spacing
        )
        offset = project(lane, x[index], y[index])[0]
        jumped = abs(offset - offset_before) > 2 * room.spacing or abs(section - before) > 8
        if index == 0 or jumped:  # to another part of a lane that turns back
            before, offset_before = section, offset
        for k in range(max(min(before, section), 0), min(max(before, section) + 1, sections)):
            if offset * offset_before <= 0:
                room.left[k] = room.right[k] = 0.0
            elif offset > 0:
                room.left[k] = min(room.left[k], offset, offset_before)
            else:
                room.right[k] = max(room.right[k], offset, offset_before)
        before, offset_before = section, offset


@kernel()
def tightest(room: RoadRoom, start: float, end: float) -> tuple[float, float, float]:
    """The nearest edges on the left and right, and the most curvature, between two runs."""
    if room.spacing == math.inf:
        return room.left[0], room.right[0], room.curvature[0]
    first = (start - room.first_run) / room.spacing
    last = (end - room.first_run) / room.spacing
    if not 0 <= first <= last < len(room.left):
        return 0.0, 0.0, 0.0
    left, right, curvature = math.inf, -math.inf, 0.0
    for k in range(int(first), int(last) + 1):
        left = min(left, room.left[k])
        right = max(right, room.right[k])
        curvature = max(curvature, room.curvature[k])
    return left, right, curvature
