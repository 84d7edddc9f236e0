"""One scene, prepared for kernels: its world, the times of a trajectory, and what ends one."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.model.frame import Frame
from hj_safety.model.motion import POINT
from hj_safety.model.outline import overhang, tolerated
from hj_safety.model.roads import CrossingRoad, CurveRoad, PolygonRoad, StraightRoad
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.vehicles.car import Car, car_of
from hj_safety.model.vehicles.point import yaw_rate_limit
from hj_safety.model.world import World, build_world, ego_frame, road_frame

STEP = 0.1  # s, the most between two points of a trajectory
STANDSTILL = 0.1  # m/s backwards that count as sensor noise
TOUCHING = 1e-3  # m; less clearance than this is not trusted
TRACKING = 0.03  # of its width: the least margin of a car that has to be steered along its escape
LONGEST_STOP = 30.0  # s of braking after the horizon that are followed
_SHORTEST = 1e-6  # s; a trajectory with no step would have no clearance to test
_YAW_RATE_NOISE = 0.05  # rad/s


class Ways(NamedTuple):
    """The directions that count as along the road: every `period` rad from the frame's own.

    On a `ring` they are counted from the tangent. A period of 0 means any direction.
    """

    frame: Frame
    period: float
    ring: bool
    endless: bool  # whether nothing of the road is ever in the way of a car that runs along it


class Problem(NamedTuple):
    """A trajectory here runs on past the horizon, to show the room to stop."""

    world: World
    blank: np.ndarray  # a trajectory with only its times and its first point filled in
    free: int  # the first point whose controls can be chosen
    last: int  # the point at the horizon
    needed: float  # the clearance of an escape
    leeway: float  # by how much `tolerance` has brought the roadside nearer than its clearance says
    ways: Ways


def prepare(scene: Scene, times: np.ndarray | None = None) -> Problem:
    """`times` are those of the points up to the horizon, and are evenly spread by default."""
    vehicle, margin = scene.vehicle, scene.safety_margin
    if vehicle.model == "single_track":
        margin = max(margin, TRACKING * (2 * (vehicle.radius or 0) or vehicle.width))
    car, reaction = car_of(vehicle), vehicle.reaction_time
    pace = units_of(car).time  # A small, quick car needs short steps.
    step = STEP if pace > 0.7 else STEP / 2 if pace > 0.3 else STEP / 4
    if times is None:
        times = _spread(0.0, step, min(reaction, scene.horizon), max(scene.horizon, _SHORTEST))
    elif not (0 < np.diff(times).min() <= np.diff(times).max() <= STEP + 1e-9) or (
        scene.target is None and times[-1] < scene.horizon - 1e-9
    ):
        raise ValueError(f"the times must rise by at most {STEP} s at a time, up to the horizon")
    end = float(times[-1])
    fastest = max(scene.ego.speed, 0.0) + car["max_accel"] * (end + reaction)
    stopping = 1.5 * fastest / max(min(car["max_brake"], car["grip"]), 1e-6) + 1
    # The time to react may run to the horizon, and the reaction time comes on top.
    stopped = end + reaction + step * int(min(stopping, LONGEST_STOP) / step)
    every = np.concatenate([times, _spread(end, step, end + reaction, stopped)[1:]])
    world, leeway = _tolerant_world(scene, margin, stopped)
    blank = np.zeros(len(every), POINT)
    blank[0], blank["t"] = world.start, every
    free = int(every.searchsorted(reaction - 1e-9))
    return Problem(world, blank, free, len(times) - 1, margin + TOUCHING, leeway, _ways(scene))


def units_of(car: Car) -> Units:
    half_width, grip, brake = car["half_width"] + car["radius"], car["grip"], car["max_brake"]
    return Units.of(float(half_width), float(grip), float(brake), bool(car["single_track"]))


def _tolerant_world(scene: Scene, margin: float, until: float) -> tuple[World, float]:
    world, road = build_world(scene, until=until), scene.road
    edge = world.things[-1]
    if not scene.tolerance or road is None or edge["room"] >= margin + TOUCHING:
        return world, 0.0
    if edge["room"] >= 0 or (over := overhang(scene)) > 2 * scene.tolerance:
        return build_world(scene, -margin, 0.0, until), margin
    road, blur = tolerated(scene)
    world = build_world(scene.model_copy(update={"road": road}), -margin, blur, until)
    if over > 0 or world.things["gap"][-1] < 0:
        return world, margin + scene.tolerance
    # No corner is over the edge, but a side may be. Neither verdict may rest on how that is read.
    world = build_world(scene, -margin, 0.0, until)
    world.things["certain"][-1] = False
    return world, margin


@lru_cache(maxsize=32)
def _spread(start: float, step: float, *ends: float) -> np.ndarray:
    """Times from the start through each end that lies beyond the last, in equal steps."""
    times = [start]
    for end in ends:
        if (start := times[-1]) < end - 1e-9:
            count = math.ceil((end - start) / step - 1e-9)
            times += [start + k * (end - start) / count for k in range(1, count + 1)]
    return np.array(times)


def _ways(scene: Scene) -> Ways:
    road = scene.road
    turns_off = isinstance(road, CrossingRoad) and scene.route is not None
    if road is None or isinstance(road, PolygonRoad) or turns_off:
        return Ways(Frame(0.0, 0.0, 0.0), 0.0, False, road is None)
    period = math.pi / 2 if isinstance(road, CrossingRoad) else math.pi
    frame = road_frame(road, ego_frame(scene))
    return Ways(frame, period, isinstance(road, CurveRoad), isinstance(road, StraightRoad))


def not_modelled(scene: Scene, problem: Problem) -> str | None:
    """Why neither verdict can be given for the car's state, if so."""
    ego = scene.ego
    if ego.speed < -STANDSTILL:
        return f"The car is reversing at {-ego.speed:.2f} m/s, and reversing is not modelled."
    held = scene.vehicle.model == "point" and problem.free > 0
    most = yaw_rate_limit(problem.world.car, max(ego.speed, 0.0))
    if held and abs(ego.yaw_rate) > most + _YAW_RATE_NOISE:
        return f"The yaw rate to be held, {ego.yaw_rate:.2f} rad/s, is beyond the car's limits."
    return None
