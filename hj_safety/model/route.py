"""The line that the car means to follow, and whether a trajectory stays on it."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.model.line import STATION, leg_at, nearest_on_leg
from hj_safety.model.motion import Point, step_deviation
from hj_safety.model.polylines import SHORTEST_LEG, THINNING_ERROR, Line, Lines, remembered

# m. A car within 0.5 m of the route as given is on it, so it must be this near the thinned copy.
NEAR_ROUTE = 0.5 - THINNING_ERROR

_OFF_ROUTE = -1  # in place of a leg
_RUN_ON = 1e4  # m past each end

# Tuning. Which leg the car is on is judged by its distance in m, plus these:
_HEADING_COST = 2.0  # times 1 - cos of the angle between the leg and the car
_RUN_ON_COST = 0.2  # for the legs past the ends
_SAME_COST = 1e-6  # of two legs that differ by less, the first is taken
# And in shares of the allowed distance from the route:
_LOOK_AHEAD = 4.0  # how far along the route a nearer leg is looked for
_LEAST_ROOM = 0.02  # with less to spare the car counts as off the route, so that the walk ends


class _Placed(NamedTuple):
    """The outcome of `_place`."""

    waypoint_count: int
    runs_forwards: bool  # whether the leg that the car is on points the car's way


def route_in(frame: Frame, route: Line) -> np.ndarray:
    """The route as a polyline in the car's frame, in the order in which the car passes it.

    Only `cos` and `sin` give its direction.
    """
    points = remembered(Lines((route,)), False).thinned[:-1]
    waypoints = np.zeros(len(points) + 2, STATION)
    placed = _place(frame, points, waypoints)
    if not placed.runs_forwards:
        placed = _place(frame, points[::-1].copy(), waypoints)
    return waypoints[: placed.waypoint_count]


@kernel()
def _fill_waypoints(frame: Frame, points: np.ndarray, route: np.ndarray) -> int:
    """Fill in the distinct points in `frame`, and one more far past each end. Returns how many."""
    cos, sin = math.cos(frame.yaw), math.sin(frame.yaw)
    count = 1  # The first is the one before the start.
    for k in range(len(points)):
        dx, dy = points[k, 0] - frame.x, points[k, 1] - frame.y
        waypoint = route[count]
        waypoint.x = cos * dx + sin * dy
        waypoint.y = cos * dy - sin * dx
        waypoint.run = 0.0
        if count > 1:
            before = route[count - 1]
            length = math.hypot(waypoint.x - before.x, waypoint.y - before.y)
            if length < SHORTEST_LEG:
                continue
            before.cos = waypoint.cos = (waypoint.x - before.x) / length
            before.sin = waypoint.sin = (waypoint.y - before.y) / length
            waypoint.run = before.run + length
        count += 1
    route[0] = route[1]
    route[count] = route[count - 1]
    for end, distance in ((route[0], -_RUN_ON), (route[count], _RUN_ON)):
        end.x += distance * end.cos
        end.y += distance * end.sin
        end.run += distance
    return count + 1


@kernel()
def _place(frame: Frame, points: np.ndarray, route: np.ndarray) -> _Placed:
    """Fill in the waypoints in the car's `frame`, with a `run` of 0 abreast of the car.

    Where the route passes twice, the car is on the leg that runs its way, and on the first.
    """
    count = _fill_waypoints(frame, points, route)
    least_cost = math.inf
    run_abreast = 0.0
    runs_forwards = True
    for leg in range(count - 1):
        nearest = nearest_on_leg(route, leg, 0.0, 0.0, False)
        cost = nearest.distance + _HEADING_COST * (1 - route[leg].cos)
        if leg == 0 or leg == count - 2:
            cost += _RUN_ON_COST
        if cost < least_cost - _SAME_COST:
            least_cost = cost
            run_abreast = nearest.run
            runs_forwards = route[leg].cos >= 0
    for waypoint in route[:count]:
        waypoint.run -= run_abreast
    return _Placed(waypoint_count=count, runs_forwards=runs_forwards)


@kernel()
def step_on_route(route: np.ndarray, leg: int, point: Point, after: Point, allowed: float) -> int:
    """The leg at which a step ends if it stays within `allowed` m of the route, and else -1.

    The centre is near the step's chord, so the chord is tested, with that much less allowed.
    From a point with room to spare, all within that room is on the route too. So the chord is
    walked in strides of that room.
    """
    dx, dy = after.x - point.x, after.y - point.y
    length = math.sqrt(dx * dx + dy * dy) + 1e-12  # so that a standing car is tested too
    allowed -= step_deviation(point, after)
    walked = 0.0
    while walked < length:
        x = point.x + dx * walked / length
        y = point.y + dy * walked / length
        distance, run = nearest_on_leg(route, leg, x, y, False)
        later = leg + 1
        while later < len(route) - 1 and route[later].run < run + _LOOK_AHEAD * allowed:
            to_later = nearest_on_leg(route, later, x, y, False).distance
            if to_later < distance:
                distance = to_later
                leg = later
            later += 1
        room = allowed - distance
        if not (allowed > 0 and room > _LEAST_ROOM * allowed):
            return _OFF_ROUTE
        walked += room
    return leg


@kernel()
def path_on_route(route: np.ndarray, points: np.ndarray, allowed: float) -> int:
    """The same for a trajectory from the car's start. With no route it is -1."""
    leg = leg_at(route, 0.0) if len(route) else _OFF_ROUTE
    for k in range(len(points) - 1):
        if leg != _OFF_ROUTE:
            leg = step_on_route(route, leg, points[k], points[k + 1], allowed)
    return leg
