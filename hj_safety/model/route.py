"""The line that the car means to follow, and whether a trajectory stays on it."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.model.motion import Point, clip, record_type
from hj_safety.model.polylines import BLUR, Line, Lines, remembered

NEAR_ROUTE = 0.5 - BLUR  # m
# `run` is the distance along the route from abreast of the car; `cos` and `sin` point to the next.
WAYPOINT = record_type("x y run cos sin")
NO_ROUTE = np.empty(0, WAYPOINT)
_RUN_ON = 1e4  # m past each end


def route_in(frame: Frame, route: Line) -> np.ndarray:
    """In the car's frame and direction."""
    points = remembered(Lines((route,)), False).thinned[:-1]
    ways = [np.empty(len(points) + 2, WAYPOINT) for _ in range(2)]
    count, forwards = _place(frame, points, ways[0])
    if forwards:
        return ways[0][:count]
    return ways[1][: _place(frame, points[::-1].copy(), ways[1])[0]]


@kernel()
def _place(frame: Frame, points: np.ndarray, route: np.ndarray) -> tuple[int, bool]:
    """Returns the number of waypoints, and whether they run the car's way."""
    cos, sin, count = math.cos(frame.yaw), math.sin(frame.yaw), 1
    for k in range(len(points)):
        dx, dy, it, before = points[k, 0] - frame.x, points[k, 1] - frame.y, route[count], route[0]
        it.x, it.y, it.run = cos * dx + sin * dy, cos * dy - sin * dx, 0.0
        if count > 1:
            before = route[count - 1]
            length = math.hypot(it.x - before.x, it.y - before.y)
            if length < 1e-6:
                continue
            before.cos, before.sin = (it.x - before.x) / length, (it.y - before.y) / length
            it.run, it.cos, it.sin = before.run + length, before.cos, before.sin
        count += 1
    route[0], route[count] = route[1], route[count - 1]
    for it, by in ((route[0], -_RUN_ON), (route[count], _RUN_ON)):
        it.x, it.y, it.run = it.x + by * it.cos, it.y + by * it.sin, it.run + by
    least, abreast, forwards = math.inf, 0.0, True
    for k in range(count):
        away, run = _from_leg(route, k, 0.0, 0.0)
        # Where the route passes twice, the car is on the leg that runs its way, and on the first.
        cost = away + 2 * (1 - route[k].cos) + 0.2 * (k in (0, count - 1))
        if cost < least - 1e-6:
            least, abreast, forwards = cost, run, route[k].cos >= 0
    for it in route[: count + 1]:
        it.run -= abreast
    return count + 1, forwards


@kernel()
def _from_leg(route: np.ndarray, leg: int, x: float, y: float) -> tuple[float, float]:
    """The distance to a leg, and the `run` of its nearest point."""
    it = route[leg]
    along = clip((x - it.x) * it.cos + (y - it.y) * it.sin, 0.0, route[leg + 1].run - it.run)
    dx, dy = x - it.x - along * it.cos, y - it.y - along * it.sin
    return math.sqrt(dx * dx + dy * dy), it.run + along


@kernel()
def leg_at(route: np.ndarray, run: float) -> int:
    low, high = 0, len(route) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if route[middle].run <= run else (low, middle)
    return low


@kernel()
def step_on_route(route: np.ndarray, leg: int, point: Point, after: Point, allowed: float) -> int:
    """The leg at which a step ends if it stays within `allowed` of the route, and else -1.

    From a point with room to spare, all within that room is on the route too. So the chord is
    walked in strides of that room.
    """
    dx, dy, done = after.x - point.x, after.y - point.y, 0.0
    length = math.sqrt(dx * dx + dy * dy) + 1e-12
    allowed -= point.bend * (after.t - point.t) ** 2 / 8
    while done < length:
        x, y = point.x + dx * done / length, point.y + dy * done / length
        (away, run), other = _from_leg(route, leg, x, y), leg + 1
        while other < len(route) - 1 and route[other].run < run + 4 * allowed:
            nearer = _from_leg(route, other, x, y)[0]
            if nearer < away:
                away, leg = nearer, other
            other += 1
        if not allowed - away > 0.02 * allowed > 0:
            return -1
        done += allowed - away
    return leg


@kernel()
def path_on_route(route: np.ndarray, points: np.ndarray, allowed: float) -> int:
    """The same for a trajectory from the car's start. With no route it is -1."""
    leg = leg_at(route, 0.0) if len(route) else -1
    for k in range(len(points) - 1):
        if leg >= 0:
            leg = step_on_route(route, leg, points[k], points[k + 1], allowed)
    return leg
