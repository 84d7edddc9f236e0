"""Which lane a vehicle is on, and its way from there: the centre line on, through forks."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.line import beside, place_at
from hj_safety.model.motion import wrap
from hj_safety.monitor.prediction.lanes import SPACING, LaneGraph
from hj_safety.monitor.prediction.mover import Mover

# A vehicle is on a lane if it is over it, give or take, and heads along it.
_BESIDE_LANE = 0.6  # m
_ASKEW = 0.6  # rad
# The differences that count alike when it is on several lanes.
_OFFSET_SCALE, _HEADING_SCALE, _YAW_RATE_SCALE = 1.2, 0.2, 0.25  # m, rad, rad/s
_LOOK_INTO_FORK = 12.0  # m
_TURN_LASTS_AT_FORK = 1.5  # s for which the present curvature says which branch it takes


class OnLane(NamedTuple):
    point: int  # of the lane graph, or -1 if it is on no lane
    offset: float  # m to the left of the lane's centre
    askew: float  # rad, its course less the lane's heading


@kernel()
def lane_of(graph: LaneGraph, mover: Mover, near: np.ndarray) -> OnLane:
    """The lane that best fits its place, its course and its yaw rate."""
    best, least = OnLane(-1, 0.0, 0.0), math.inf
    for index in near:
        if index >= len(graph.points):
            break
        point = graph.points[index]
        along, offset = beside(point, mover.x, mover.y)
        askew = wrap(mover.course - point.heading - along * point.curvature)
        half_width = graph.lanes[int(point.lane)].width / 2
        is_beside = abs(along) <= 0.6 * SPACING and abs(offset) <= half_width + _BESIDE_LANE
        if not is_beside or abs(askew) > _ASKEW:
            continue
        misfit = (offset / _OFFSET_SCALE) ** 2 + (askew / _HEADING_SCALE) ** 2
        by_turning = ((mover.yaw_rate - mover.speed * point.curvature) / _YAW_RATE_SCALE) ** 2
        # A yaw rate of 0 may only mean that none is reported, so it just breaks a tie.
        misfit += by_turning if mover.yaw_rate != 0 else min(by_turning, 1.0)
        misfit += 0.01 * abs(along)
        if misfit < least:
            best, least = OnLane(index, offset, askew), misfit
    return best


@kernel()
def fill_way(graph: LaneGraph, mover: Mover, index: int, length: float, way: np.ndarray) -> int:
    """The centre line from abreast of it on, through forks. Returns the number of its points."""
    point = graph.points[index]
    cos, sin = point.cos, point.sin
    along = beside(point, mover.x, mover.y)[0]
    way[0].x, way[0].y, way[0].run = point.x + along * cos, point.y + along * sin, 0.0
    count = 1
    while count < len(way) - 1 and way[count - 1].run < length + 2 * SPACING:
        lane = graph.lanes[int(graph.points[index].lane)]
        following = index + 1
        if index == lane.last:
            following = _successor(graph, lane, mover, way[count - 1].run)
            if following < 0:
                break
        index = following
        point, before = graph.points[index], way[count - 1]
        cos, sin = point.cos, point.sin
        # Lanes overlap at their joints, so a point may be behind the one before.
        way[count].x, way[count].y = point.x, point.y
        way[count].run = before.run + math.hypot(point.x - before.x, point.y - before.y)
        if (point.x - before.x) * cos + (point.y - before.y) * sin > 0.4 * SPACING:
            count += 1
        else:
            length -= 0.01  # A loop of tiny lanes must not hold the walk for ever.
    before = way[count - 1]  # Past the lanes' end it runs straight on.
    way[count].x, way[count].y = before.x + SPACING * cos, before.y + SPACING * sin
    way[count].run = before.run + SPACING
    return count + 1


@kernel()
def _successor(graph: LaneGraph, lane: Any, mover: Mover, distance: float) -> int:
    """The first point of the branch that bends most as the vehicle does, or else least; or -1."""
    speed = max(mover.speed, 1.0)
    expected = mover.yaw_rate / speed * math.exp(-distance / (speed * _TURN_LASTS_AT_FORK))
    heading = graph.points[lane.last].heading
    best, least = -1, math.inf
    for successor in graph.successors[lane.first_successor : lane.end_of_successors]:
        branch = graph.lanes[successor]
        probe = graph.points[min(branch.first + int(_LOOK_INTO_FORK / SPACING), branch.last)]
        misfit = abs(wrap(probe.heading - heading) / max(probe.run, SPACING) - expected)
        if misfit < least:
            best, least = branch.first, misfit
    return best


@kernel()
def heading_on_way(way: np.ndarray, run: float) -> float:
    x0, y0 = place_at(way, run - SPACING)
    x1, y1 = place_at(way, run + SPACING)
    return math.atan2(y1 - y0, x1 - x0)
