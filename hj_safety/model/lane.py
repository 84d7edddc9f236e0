"""The line that a driver who holds the lane would follow: the route, or else the road's own line.

It is a line as in `line.py`, in the car's frame, with a run of 0 abreast of the car.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.distance import nearest_point, outline
from hj_safety.model.frame import Frame
from hj_safety.model.line import STATION, place_at
from hj_safety.model.motion import clip, columns, wrap
from hj_safety.model.roads import CrossingRoad, CurveRoad, PolygonRoad, StraightRoad
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.world import World, ego_frame, road_frame

# Lengths are for the default car, and scale with a car's width.
_SPACING = 3.0  # m between the stations that follow a polygon's edges
_MOST_STATIONS = 120
_SHARPEST = 0.1  # 1/m, the most curvature that is read from a polygon's edges
_BESIDE = 15.0  # m, beyond which an edge says nothing about the lane


class RoadDirections(NamedTuple):
    """Which directions run along the road, in the car's frame. On open ground, all do."""

    frame: Frame  # the road's own
    period: float  # rad between two directions, counted from the frame's x axis; or 0
    ring: bool  # whether they are counted from the tangent of a circle around the frame's origin
    by_edges: bool  # whether they are those of the nearest edges, as on a polygon
    by_route: bool  # whether the route's direction counts too, since the road may branch
    endless: bool  # whether nothing of the road is ever in the way of a car that runs along it


def road_directions(scene: Scene) -> RoadDirections:
    """Which headings count as along the scene's road, in the car's frame."""
    road = scene.road
    by_edges = isinstance(road, PolygonRoad)
    frame, period = Frame(0.0, 0.0, 0.0), 0.0
    if road is not None and not by_edges:
        frame = road_frame(road, ego_frame(scene))
        period = math.pi / 2 if isinstance(road, CrossingRoad) else math.pi
    return RoadDirections(
        frame=frame,
        period=period,
        ring=isinstance(road, CurveRoad),
        by_edges=by_edges,
        by_route=scene.route is not None and isinstance(road, PolygonRoad | CrossingRoad),
        endless=road is None or isinstance(road, StraightRoad),
    )


def lane_ahead(
    world: World, directions: RoadDirections, distance: float, units: Units
) -> np.ndarray:
    """From abreast of the car, for `distance` in m. With no route it passes through its centre."""
    if len(world.route):
        return _route_lane(world, 0.0, distance, units)
    return road_lane(world, directions, Frame(0.0, 0.0, 0.0), distance, units.length)


def extended_back(
    lane: np.ndarray, world: World, directions: RoadDirections, distance: float, units: Units
) -> np.ndarray:
    """The lane with `distance` in m behind the car as well.

    A route often begins at the car. Where it has no points, the lane follows the road's bend.
    """
    parts = [lane]
    if len(world.route) and world.route[1]["run"] < 0:
        covered = min(distance, -world.route[1]["run"])
        on_route = _route_lane(world, -covered, 0.0, units)
        parts.insert(0, on_route[on_route["run"] < -1e-6])
    first = parts[0][0] if len(parts[0]) else lane[0]
    if (uncovered := distance + first["run"]) > 1e-6:
        backwards = Frame(first["x"], first["y"], first["heading"] + math.pi)
        earlier = road_lane(world, directions, backwards, uncovered, units.length)[::-1].copy()
        earlier["heading"] -= math.pi
        for key in ("curvature", "cos", "sin", "run"):
            earlier[key] *= -1
        earlier["run"] += first["run"]
        parts.insert(0, earlier)
    return np.concatenate([columns(it) for it in parts]).view(STATION)[:, 0]


def road_lane(
    world: World, directions: RoadDirections, start: Frame, distance: float, size: float
) -> np.ndarray:
    """Along the road through `start`, in the direction that is nearest to its yaw.

    `size` is the car's width over the default car's.
    """
    if directions.by_edges:
        count = min(int(distance / (_SPACING * size)) + 3, _MOST_STATIONS)
        lane = np.zeros(count, STATION)
        _follow_edges(world.bodies, len(world.obstacles), Frame(*map(float, start)), size, lane)
        return lane
    heading, curvature = start.yaw, 0.0
    if directions.ring:
        dx, dy = directions.frame.x - start.x, directions.frame.y - start.y
        heading += math.remainder(math.atan2(dy, dx) + math.pi / 2 - heading, math.pi)
        centre_to_the_left = dy * math.cos(heading) - dx * math.sin(heading)
        curvature = 1 / centre_to_the_left if abs(centre_to_the_left) > size else 0.0
    elif directions.period:
        heading += math.remainder(directions.frame.yaw - heading, directions.period)
    station = start.x, start.y, heading, curvature, math.cos(heading), math.sin(heading), 0.0
    return np.array(station).view(STATION)


def _route_lane(world: World, first_run: float, last_run: float, units: Units) -> np.ndarray:
    """The route, with its corners rounded the more, the faster the car is."""
    speed = float(world.start["speed"]) * units.time / units.length
    spacing = units.length * min(max(0.15 * speed, 1.0), 4.0)
    window = units.length * min(max(0.3 * speed, 1.5), 10.0)
    last_run = min(last_run, max(world.route[-2]["run"], 0.0) + window)
    lane = np.zeros(int((last_run - first_run) / spacing) + 2, STATION)
    _follow_route(world.route, float(first_run), spacing, window, lane)
    return lane


@kernel()
def _follow_route(
    route: np.ndarray, first_run: float, spacing: float, window: float, lane: np.ndarray
) -> None:
    """Each station heads along the chord from `window` behind it to `window` ahead."""
    heading = 0.0
    for index, station in enumerate(lane):
        station.run = first_run + index * spacing
        station.x, station.y = place_at(route, station.run)
        x0, y0 = place_at(route, station.run - window)
        x1, y1 = place_at(route, station.run + window)
        turn = wrap(math.atan2(y1 - y0, x1 - x0) - heading)
        heading += turn
        station.heading = heading
        station.cos, station.sin = math.cos(heading), math.sin(heading)
        if index > 0 and abs(turn) > 1e-6:
            lane[index - 1].curvature = turn / spacing


@kernel()
def _edge_turn(bodies: np.ndarray, roadside: int, at: Frame, size: float) -> float:
    """By how much the nearest edges that run along a pose's yaw turn away from it, in rad."""
    cos, sin = math.cos(at.yaw), math.sin(at.yaw)
    left_squared = right_squared = (_BESIDE * size) ** 2
    left_turn = right_turn = math.inf
    for edge in bodies:
        if edge.hazard < roadside or abs(edge.cos * cos + edge.sin * sin) < 0.8:
            continue
        x, y = nearest_point(outline(edge), (edge.x, edge.y, edge.cos, edge.sin), at.x, at.y)
        dx, dy = x - at.x, y - at.y
        squared = dx * dx + dy * dy
        on_the_left = dy * cos - dx * sin > 0
        if on_the_left and squared < left_squared:
            left_squared = squared
            left_turn = wrap(2 * (edge.yaw - at.yaw)) / 2
        elif not on_the_left and squared < right_squared:
            right_squared = squared
            right_turn = wrap(2 * (edge.yaw - at.yaw)) / 2
    if abs(left_turn - right_turn) < 0.15:
        weighted = left_turn * right_squared + right_turn * left_squared
        return weighted / (left_squared + right_squared + 1e-9)
    # The two sides part, as at a junction: go with the one that keeps straighter.
    turn = left_turn if abs(left_turn) < abs(right_turn) else right_turn
    return turn if abs(turn) < math.inf else 0.0


@kernel()
def _follow_edges(
    bodies: np.ndarray, roadside: int, start: Frame, size: float, lane: np.ndarray
) -> None:
    """Fill in the stations of a lane that runs from `start` alongside the road's nearest edges."""
    x, y = start.x, start.y
    heading = start.yaw + _edge_turn(bodies, roadside, start, size)
    spacing = _SPACING * size
    for index, station in enumerate(lane):
        cos, sin = math.cos(heading), math.sin(heading)
        # Looking two stations ahead smooths the corners of the polygon.
        ahead = Frame(x + 2 * spacing * cos, y + 2 * spacing * sin, heading)
        turn = _edge_turn(bodies, roadside, ahead, size) / 2
        turn = clip(turn, -_SHARPEST * _SPACING, _SHARPEST * _SPACING)
        station.x, station.y = x, y
        station.heading, station.cos, station.sin = heading, cos, sin
        station.curvature = turn / spacing if abs(turn) > 1e-6 else 0.0
        station.run = index * spacing
        x += spacing * math.cos(heading + turn / 2)
        y += spacing * math.sin(heading + turn / 2)
        heading += turn
    lane[-1].curvature = 0.0
