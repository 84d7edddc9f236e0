"""The line that a driver who holds the lane would follow.

A lane is a row of stations in the car's frame, starting at the car. Each stands for the circle that
touches the line there, so one station serves a straight road or a curve.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.distance import nearest_point, outline
from hj_safety.model.motion import clip, record_type, wrap
from hj_safety.model.route import leg_at
from hj_safety.model.world import World
from hj_safety.verify.problem import Ways

STATION = record_type("x y heading curvature cos sin")

_SPACING = 3.0  # m between the stations that follow a polygon
_MOST_STATIONS = 120
_SHARPEST = 0.1  # 1/m
_LOST = 5.0  # m from a station, beyond which a nearer one is looked for


def road_lane(world: World, ways: Ways, distance: float) -> np.ndarray:
    """The lane through the car's centre, in the direction of travel, for `distance` ahead."""
    frame, heading, curvature = ways.frame, 0.0, 0.0
    if ways.ring:
        heading = math.remainder(math.atan2(frame.y, frame.x) + math.pi / 2, math.pi)
        to_centre = frame.y * math.cos(heading) - frame.x * math.sin(heading)
        curvature = 1 / to_centre if abs(to_centre) > 1 else 0.0
    elif ways.period:
        heading = math.remainder(frame.yaw, ways.period)
    elif not ways.endless:
        lane = np.zeros(min(int(distance / _SPACING) + 3, _MOST_STATIONS), STATION)
        _follow_edges(world.bodies, len(world.obstacles), lane)
        return lane
    return np.array([0, 0, heading, curvature, math.cos(heading), math.sin(heading)]).view(STATION)


@kernel(allocates=True)
def route_lane(route: np.ndarray, speed: float, distance: float) -> np.ndarray:
    """The route, with its corners rounded the more, the faster the car is."""
    spacing, window = clip(0.15 * speed, 1.0, 4.0), clip(0.3 * speed, 1.5, 10.0)
    distance = min(distance, max(route[-2].run, 0.0) + window)
    lane, heading = np.zeros(int(distance / spacing) + 2, STATION), 0.0
    for index, station in enumerate(lane):
        station.x, station.y = _route_at(route, index * spacing)
        x0, y0 = _route_at(route, index * spacing - window)
        x1, y1 = _route_at(route, index * spacing + window)
        turn = wrap(math.atan2(y1 - y0, x1 - x0) - heading)
        station.heading = heading = heading + turn
        station.cos, station.sin = math.cos(heading), math.sin(heading)
        if index > 0 and abs(turn) > 1e-6:
            lane[index - 1].curvature = turn / spacing
    return lane


@kernel()
def _route_at(route: np.ndarray, run: float) -> tuple[float, float]:
    it = route[leg_at(route, run)]
    return it.x + (run - it.run) * it.cos, it.y + (run - it.run) * it.sin


@kernel()
def lane_position(lane: np.ndarray, x: float, y: float) -> tuple[float, float, float]:
    """A point's offset to the left of the lane, and the heading and curvature abreast of it."""
    low, high = 0, len(lane)
    while high - low > 1:
        middle = (low + high) // 2
        station = lane[middle]
        if (x - station.x) * station.cos + (y - station.y) * station.sin >= 0:
            low = middle
        else:
            high = middle
    station = lane[low]
    least = (x - station.x) ** 2 + (y - station.y) ** 2
    if least > _LOST**2 and abs(lane[-1].heading) + abs(lane[len(lane) // 2].heading) > 1:
        for other in lane:  # Bisection fails on a lane that turns back.
            squared = (x - other.x) ** 2 + (y - other.y) ** 2
            if squared < least:
                least, station = squared, other
    dx, dy, heading, curvature = x - station.x, y - station.y, station.heading, station.curvature
    along, left = dx * station.cos + dy * station.sin, dy * station.cos - dx * station.sin
    if curvature == 0:
        return left, heading, 0.0
    sine, cosine = curvature * along, 1 - curvature * left
    scale = max(math.sqrt(sine * sine + cosine * cosine), 1e-6)
    return (1 - scale) / curvature, heading + math.atan2(sine, cosine), curvature / scale


@kernel()
def _edge_turn(bodies: np.ndarray, roadside: int, x: float, y: float, heading: float) -> float:
    """By how much the nearest edges that run along the heading turn away from it."""
    cos, sin = math.cos(heading), math.sin(heading)
    left, right, left_turn, right_turn = 15.0**2, 15.0**2, math.inf, math.inf
    for edge in bodies:
        if edge.thing < roadside or abs(edge.cos * cos + edge.sin * sin) < 0.8:
            continue
        dx, dy = nearest_point(outline(edge), (edge.x, edge.y, edge.cos, edge.sin), x, y)
        dx, dy = dx - x, dy - y
        squared, on_left = dx * dx + dy * dy, dy * cos - dx * sin > 0
        if on_left and squared < left:
            left, left_turn = squared, wrap(2 * (edge.yaw - heading)) / 2
        elif not on_left and squared < right:
            right, right_turn = squared, wrap(2 * (edge.yaw - heading)) / 2
    if abs(left_turn - right_turn) < 0.15:
        return (left_turn * right + right_turn * left) / (left + right + 1e-9)
    # The two sides part, as at a junction: go with the one that keeps straighter.
    turn = left_turn if abs(left_turn) < abs(right_turn) else right_turn
    return turn if abs(turn) < math.inf else 0.0


@kernel()
def _follow_edges(bodies: np.ndarray, roadside: int, lane: np.ndarray) -> None:
    x, y, heading = 0.0, 0.0, _edge_turn(bodies, roadside, 0.0, 0.0, 0.0)
    for station in lane:
        cos, sin = math.cos(heading), math.sin(heading)
        # Looking two stations ahead smooths the corners of the polygon.
        turn = _edge_turn(bodies, roadside, x + 2 * _SPACING * cos, y + 2 * _SPACING * sin, heading)
        turn = clip(turn / 2, -_SHARPEST * _SPACING, _SHARPEST * _SPACING)
        station.x, station.y, station.heading, station.cos, station.sin = x, y, heading, cos, sin
        station.curvature = turn / _SPACING if abs(turn) > 1e-6 else 0.0
        x += _SPACING * math.cos(heading + turn / 2)
        y += _SPACING * math.sin(heading + turn / 2)
        heading += turn
    lane[-1].curvature = 0.0
