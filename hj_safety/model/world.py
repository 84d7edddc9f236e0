"""A scene as arrays for kernels, in the frame of the car at t = 0.

Map coordinates and the heading's wrap-around end here: a scene that is moved or turned gives the
same world.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import (
    BODY,
    NEVER,
    Body,
    doubt_at,
    edge_bodies,
    obstacle_bodies,
    pose_at,
    speed_bound,
)
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.frame import Frame
from hj_safety.model.motion import POINT, Point, columns, record_type
from hj_safety.model.polylines import encloses, polylines
from hj_safety.model.roads import Road
from hj_safety.model.roadside import roadside_bodies
from hj_safety.model.route import NO_ROUTE, route_in
from hj_safety.model.scene import Scene
from hj_safety.model.traffic import assign_duties
from hj_safety.model.vehicles import set_start
from hj_safety.model.vehicles.car import Car, car_of

FARTHEST = 10.0  # m beyond the safety margin; more clearance counts as this
_INSIDE = -1e-3  # the gap of a car whose centre is behind an edge that has no thickness

# A *thing* is one future of an obstacle, or last of all the roadside.
THING = record_type(
    "owner"  # the obstacle's index in the scene, or their number for the roadside
    " gap"  # at t = 0, at most; below 0 the car overlaps it for sure
    " room"  # at t = 0, at least, with all doubt about it
    " yields certain"  # when an escape may leave it out, and whether a proof may count it
)


class World(NamedTuple):
    car: Car
    start: Point
    bodies: np.ndarray  # in the order in which the car can come within `sight` of them
    obstacles: np.ndarray  # for each thing but the roadside, one body that covers it
    paths: np.ndarray
    things: np.ndarray
    route: np.ndarray
    sight: float


def ego_frame(scene: Scene) -> Frame:
    return Frame(scene.ego.x, scene.ego.y, scene.ego.yaw)


def road_frame(road: Road, frame: Frame) -> Frame:
    """The road's own frame, seen from `frame`."""
    return Frame(*frame.to_local(road.pose.x, road.pose.y, road.pose.yaw))


def build_world(
    scene: Scene, edge_doubt: float = 0.0, edge_blur: float = 0.0, until: float = math.inf
) -> World:
    """With all that the car can come within sight of by `until`. Doubt and blur are the road's."""
    car, start, frame = car_of(scene.vehicle), np.zeros(1, POINT)[0], ego_frame(scene)
    set_start(car, scene, start)
    futures = [(owner, it) for owner, each in enumerate(scene.obstacles) for it in each.futures()]
    obstacles, paths = obstacle_bodies([it for _, it in futures], frame)
    things = np.zeros(len(futures) + 1, THING)
    columns(things)[:, 1:] = math.inf, math.inf, 0, True
    things["owner"] = [*(owner for owner, _ in futures), len(scene.obstacles)]
    if scene.traffic == "yielding":
        assign_duties(car, obstacles, paths, scene.route is not None, things)
        things["yields"][[thing for thing, (_, it) in enumerate(futures) if it.cut_off]] = NEVER
    parts, sight = [obstacles], scene.safety_margin + FARTHEST
    for thing, (_, it) in enumerate(futures):
        if it.outline:
            lines = polylines((it.outline,), True)
            parts.append(edge_bodies(obstacles[thing], lines))
            x, y, _ = Frame(*pose_at(obstacles[thing], paths, 0.0)).to_local(0.0, 0.0)
            things["gap"][thing] = _INSIDE if encloses(lines.whole, x, y) else math.inf
    if (road := scene.road) is not None:
        run = (start["speed"] + max(car["max_accel"], start["accel"], 1e-9) * until / 2) * until
        reach = float(run + car["reach"] + car["radius"] + sight + edge_blur)
        side, beyond = roadside_bodies(road, road_frame(road, frame), reach)
        parts.append(side)
        side["thing"], side["centre_only"] = len(futures), road.applies_to == "center"
        if edge_doubt or edge_blur:
            side["doubt"] = edge_doubt
            side["blur"] += edge_blur
        things["gap"][-1] = _INSIDE if beyond else math.inf
    bodies = np.concatenate([columns(it) for it in parts]).view(BODY)[:, 0]
    route = NO_ROUTE if scene.route is None else route_in(frame, scene.route)
    bodies = _measured(car, start, bodies, paths, things, sight)
    bodies = bodies[: (bodies["earliest"] <= until).sum()]
    return World(car, start, bodies, obstacles, paths, things, route, sight)


@kernel()
def time_to_close(car: Car, point: Point, body: Body, gap: float) -> float:
    """The least time in which a gap can close, from a point of a trajectory on."""
    speed, gain = speed_bound(body, point.t)
    speed += point.speed + car.reach * max(car.max_yaw_rate, abs(point.yaw_rate)) + 1e-9
    gain += max(car.max_accel, point.accel)
    return 2 * gap / (speed + math.sqrt(speed * speed + 2 * gain * gap))


@kernel(allocates=True)
def _measured(
    car: Car, start: Point, bodies: np.ndarray, paths: np.ndarray, things: np.ndarray, sight: float
) -> np.ndarray:
    """The bodies in their order, without the hulls. Fills in the things' gaps."""
    here, earliest, count = placement_of(start), np.full(len(bodies), math.inf), 0
    for index, body in enumerate(bodies):
        if not body.is_hull:
            thing, doubt = things[int(body.thing)], doubt_at(body, 0.0)
            gap = swept_gap(car, (here, here), body, paths, (0.0, 0.0), sight + doubt)
            thing.gap = min(thing.gap, gap + body.blur)
            thing.room = min(thing.room, gap - doubt, thing.gap if thing.gap < 0 else math.inf)
            earliest[index] = time_to_close(car, start, body, max(gap - doubt - sight, 0.0))
            body.earliest, body.yields, count = earliest[index], thing.yields, count + 1
    return bodies[np.argsort(earliest, kind="mergesort")[:count]]
