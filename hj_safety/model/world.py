"""A scene as arrays for kernels, in the frame of the car at t = 0.

Map coordinates and the heading's wrap-around end here: a scene that is moved or turned gives the
same world.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BODY, Body, edge_bodies, future_counts, obstacle_bodies
from hj_safety.model.body_motion import pose_at, speed_bound, uncertainty_at
from hj_safety.model.budget import GAP, Budget, budget_of, spend
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.edges import own_edge
from hj_safety.model.frame import Frame
from hj_safety.model.line import NO_LINE
from hj_safety.model.motion import POINT, Point, columns, record_type
from hj_safety.model.polylines import encloses, polylines
from hj_safety.model.roads import PolygonRoad, Road, WalledRoad
from hj_safety.model.roadside import roadside_bodies
from hj_safety.model.route import route_in
from hj_safety.model.scene import Scene
from hj_safety.model.vehicles.car import Car, car_of
from hj_safety.model.vehicles.dispatch import set_start

FARTHEST = 10.0  # m beyond the safety margin; more clearance counts as this
# Among walls, that is at most so many widths of the car, since each wall within sight costs time.
_FARTHEST_AMONG_WALLS = 6.0
_ROUNDING = 2e-3  # m; more than an escape keeps on top of its margin
_INSIDE = -1e-3  # m; the gap of a car whose centre is behind an edge that has no thickness

# A *hazard* is one future of an obstacle, or last of all the roadside.
# `verify/scanned.py` puts those of a scan between them.
HAZARD = record_type(
    "owner"  # as in `owners.py`
    " gap"  # at t = 0, at most; below 0 the car overlaps it for sure
    " room"  # at t = 0, at least, with all uncertainty about it
)


class World(NamedTuple):
    """The car and all that it may hit. Both verdicts are about this."""

    car: Car
    start: Point  # the car's state at t = 0
    bodies: np.ndarray  # BODY, in the order in which the car can come within `sight` of them
    obstacles: np.ndarray  # BODY: for each hazard but the roadside, one that covers it
    paths: np.ndarray  # PATH_ROW, of all the bodies that have a path
    hazards: np.ndarray  # HAZARD
    route: np.ndarray  # STATION; empty if the scene has no route
    sight: float  # m; a clearance is measured only up to this
    budget: Budget  # to which all work in this world is charged


def ego_frame(scene: Scene) -> Frame:
    """The world's frame in the scene's: the car's centre and yaw at t = 0."""
    return Frame(scene.ego.x, scene.ego.y, scene.ego.yaw)


def road_frame(road: Road, frame: Frame) -> Frame:
    """The road's own frame, seen from `frame`."""
    return Frame(*frame.to_local(road.pose.x, road.pose.y, road.pose.yaw))


def build_world(
    scene: Scene,
    *,
    waived_margin: float = 0.0,
    edge_error: float = 0.0,
    until: float = math.inf,
    budget: Budget | None = None,
) -> World:
    """The world of all that the car can come within sight of by the time `until`.

    An escape may come nearer by `waived_margin` to the edges that the car starts that near to.
    `edge_error` is how far the scene's road may be from the one that it stands for. Both are in m.
    Without a `budget`, the work in this world is not limited.

    1. Make a hazard and a body of each future of each obstacle, and a body of each outline's edge.
    2. Add the roadside's bodies.
    3. Measure each body from the start, sort them by how soon they can matter, and drop the rest.
    """
    budget = budget_of() if budget is None else budget
    car = car_of(scene.vehicle)
    frame = ego_frame(scene)
    start = np.zeros(1, POINT)[0]
    set_start(car, scene, start)
    sight = scene.safety_margin + _farthest(scene, car)

    obstacles, paths = obstacle_bodies(scene.obstacles, frame)
    roadside = len(obstacles)
    owners = np.arange(len(scene.obstacles) + 1).repeat([*future_counts(scene.obstacles), 1])
    hazards = np.zeros(roadside + 1, HAZARD)
    hazards["owner"] = owners
    hazards["gap"] = hazards["room"] = math.inf
    parts = [obstacles]
    for hazard in np.flatnonzero(obstacles["is_hull"]).tolist():
        lines = polylines((scene.obstacles[owners[hazard]].outline,), closed=True)
        parts.append(edge_bodies(obstacles, hazard, lines.thinned, lines.shape_error))
        if _is_round_the_car(obstacles, hazard, paths, lines.whole):
            hazards["gap"][hazard] = _INSIDE

    if (road := scene.road) is not None:
        reach = reach_of(car, start, until) + sight + edge_error
        is_cut = isinstance(road, WalledRoad) and reach < math.inf
        cut = _cut_at(scene, car, start, sight) if is_cut else math.inf
        edges, starts_off_road = roadside_bodies(road, road_frame(road, frame), min(cut, reach))
        if cut < reach:
            edges = _closed_off(edges, road.pose.yaw - frame.yaw, cut)
        edges["hazard"] = roadside
        edges["centre_only"] = road.applies_to == "center"
        if edge_error:
            edges["shape_error"] += edge_error
        if waived_margin and len(edges):
            _waive_margin(car, start, road, edges, paths, waived_margin, budget)
        if starts_off_road:
            hazards["gap"][roadside] = _INSIDE
        parts.append(edges)

    bodies = np.concatenate([columns(part) for part in parts]).view(BODY)[:, 0]
    measure(car, start, bodies, paths, hazards, sight)
    pieces = np.flatnonzero(bodies["is_hull"] == 0)
    in_order = pieces[bodies["earliest"][pieces].argsort(kind="stable")]
    bodies = columns(bodies)[in_order].view(BODY)[:, 0]
    return World(
        car=car,
        start=start,
        bodies=bodies[: (bodies["earliest"] <= until).sum()],
        obstacles=obstacles,
        paths=paths,
        hazards=hazards,
        route=NO_LINE if scene.route is None else route_in(frame, scene.route),
        sight=sight,
        budget=budget,
    )


def _farthest(scene: Scene, car: Car) -> float:
    if not isinstance(scene.road, WalledRoad):
        return FARTHEST
    return min(FARTHEST, _FARTHEST_AMONG_WALLS * 2 * float(car["half_width"] + car["radius"]))


def _cut_at(scene: Scene, car: Car, start: Point, sight: float) -> float:
    """How far from the car the walls of an occupancy map are cut off, in m.

    The car cannot come within sight of the cut by the horizon, so no proof or clearance meets it.
    It only limits the stop after that, and leaves twice the room that the present speed needs.
    """
    braking = max(float(min(car["max_brake"], car["grip"])), 1e-9)
    return reach_of(car, start, scene.horizon) + max(sight, float(start["speed"]) ** 2 / braking)


def _closed_off(edges: np.ndarray, yaw: float, half_side: float) -> np.ndarray:
    """With the sides of a square round the car, which keep it from the walls that are left out."""
    sides = np.zeros(4, BODY)
    outwards = yaw + np.arange(4) * math.pi / 2
    cos, sin = np.cos(outwards), np.sin(outwards)
    sides["x"], sides["y"] = half_side * cos, half_side * sin
    sides["yaw"], sides["cos"], sides["sin"] = outwards + math.pi / 2, -sin, cos
    sides["half_length"] = sides["reach"] = half_side
    return np.concatenate([columns(edges), columns(sides)]).view(BODY)[:, 0]


@kernel()
def _is_round_the_car(hulls: np.ndarray, index: int, paths: np.ndarray, ring: np.ndarray) -> bool:
    """Whether one hull's outline encloses the car's centre at t = 0."""
    x, y, yaw = pose_at(hulls[index], paths, 0.0)
    cos, sin = math.cos(yaw), math.sin(yaw)
    return encloses(ring, -x * cos - y * sin, x * sin - y * cos)


def _waive_margin(
    car: Car,
    start: Point,
    road: Road,
    edges: np.ndarray,
    paths: np.ndarray,
    margin: float,
    budget: Budget,
) -> None:
    """Let an escape come nearer by `margin` to the road's edge at which the car starts.

    An escape keeps its margin plus a body's uncertainty, so a negative one cancels the margin.
    A proof reads neither.
    """
    at_the_car = _edges_within(car, start, edges, paths, margin)
    if isinstance(road, PolygonRoad):
        spend(budget, GAP * float(at_the_car.sum()) * len(edges))  # the most that `own_edge` takes
        rows = np.column_stack([edges[key] for key in ("half_length", "x", "y", "yaw")])
        at_the_car = own_edge(rows, at_the_car)
    edges["uncertainty"][at_the_car] = -margin


def reach_of(car: Car, start: Point, until: float) -> float:
    """How far from its start any part of the car can be by the time `until`, in m.

    That is the distance at full throttle, plus that from the centre to a corner.
    """
    accel = max(car["max_accel"], start["accel"], 1e-9)  # Above 0, as `until` may be infinite.
    return float((start["speed"] + accel * until / 2) * until + car["reach"] + car["radius"])


@kernel(allocates=True)
def _edges_within(
    car: Car, start: Point, edges: np.ndarray, paths: np.ndarray, margin: float
) -> np.ndarray:
    """Marks the nearest edge, and all that leave the car less than the margin at the start."""
    here = placement_of(start)
    gaps = np.empty(len(edges))
    for index, edge in enumerate(edges):
        gap = swept_gap(car, (here, here), edge, paths, (0.0, 0.0), math.inf)
        gaps[index] = gap - edge.shape_error
    return gaps <= max(margin + _ROUNDING, gaps.min())


@kernel()
def time_to_close(car: Car, point: Point, body: Body, gap: float) -> float:
    """The least time in which a gap to a body can close, from a point of a trajectory on, in s.

    Let v and a be the sums of both bounds on speed and on its rise. A corner of the car adds
    `reach` times the yaw rate to its speed. The time solves gap = v t + a t² / 2, in the form that
    holds for a = 0 too.
    """
    speed, accel = speed_bound(body, point.t)
    yaw_rate = max(car.top_yaw_rate, abs(point.yaw_rate))
    speed += point.speed + car.reach * yaw_rate + 1e-9  # Above 0, for the division.
    accel += max(car.max_accel, point.accel)
    return 2 * gap / (speed + math.sqrt(speed * speed + 2 * accel * gap))


@kernel()
def measure(
    car: Car, start: Point, bodies: np.ndarray, paths: np.ndarray, hazards: np.ndarray, sight: float
) -> None:
    """Fills in each body's `earliest`, but for the hulls, and each hazard's `gap` and `room`."""
    here = placement_of(start)
    for body in bodies:
        if body.is_hull:
            continue
        hazard = hazards[int(body.hazard)]
        uncertainty = uncertainty_at(body, 0.0)
        gap = swept_gap(car, (here, here), body, paths, (0.0, 0.0), sight + uncertainty)
        hazard.gap = min(hazard.gap, gap + body.shape_error)
        hazard.room = min(hazard.room, gap - uncertainty)
        if hazard.gap < 0:  # The car may be inside an outline, and far from all its edges.
            hazard.room = min(hazard.room, hazard.gap)
        beyond_sight = max(gap - uncertainty - sight, 0.0)
        body.earliest = time_to_close(car, start, body, beyond_sight)
