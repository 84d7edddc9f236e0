"""One scene, prepared for kernels. Each step from the scene to the problem is an argument too.

docs/method.md lists them: the start, the margin, the times, the road's edge, the lane, and what is
assumed of each road user.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.model.budget import Budget, budget_of, spend
from hj_safety.model.lane import RoadDirections, lane_ahead, road_directions
from hj_safety.model.motion import POINT, record_type
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.vehicles.car import Car, car_of
from hj_safety.model.world import World
from hj_safety.verify.assumptions import Traffic, traffic_of
from hj_safety.verify.tolerance import tolerant_world

STEP = 0.1  # s, the most between two points of a trajectory
TOUCHING = 1e-3  # m; less clearance than this is not trusted
TRACKING = 0.03  # of its width: the least margin of a car that has to be steered along its escape
LONGEST_STOP = 30.0  # s of braking after the horizon that are followed
AFTERMATH = 3.0  # s after the horizon, in which an escape should not be run into
_SHORTEST = 1e-6  # s; a trajectory with no step would have no clearance to test
_LONGEST_LANE = 2000.0  # m for the default car; the lane then runs straight on
_WORK_PER_BODY = 15.0  # to measure it, and to lay the lane beside it

PLANNED = record_type("speed")
_NO_PLAN = np.empty(0, PLANNED)


class Problem(NamedTuple):
    """A trajectory here runs on past the horizon, to show the room to stop."""

    world: World
    traffic: Traffic
    lane: np.ndarray  # the line that a driver who holds the lane follows
    directions: RoadDirections
    speed_plan: np.ndarray  # that driver's speed at each point of `blank`; empty to hold it
    blank: np.ndarray  # a trajectory with only its times and its first point filled in
    reaction_index: int  # the first point whose controls can be chosen
    horizon_index: int  # the point at the horizon
    needed: float  # the clearance of an escape, in m
    leeway: float  # m by which `tolerance` has brought the roadside nearer than its clearance says


def prepare(scene: Scene, times: np.ndarray | None = None, budget: Budget | None = None) -> Problem:
    """`times` are those of the points up to the horizon, and are evenly spread by default.

    The scene's scan is left to `scanned.py`. No escape is accepted from a problem that lacks it.
    With a `budget`, this and all later work on the problem may raise OverBudget.
    """
    budget = budget_of() if budget is None else budget
    car = car_of(scene.vehicle)
    units = units_of(car)
    step = _step_for(units)
    if times is None:
        reaction_time = min(scene.vehicle.reaction_time, scene.horizon)
        times = _spread(0.0, step, reaction_time, max(scene.horizon, _SHORTEST))
    else:
        _require_valid(scene, times)
    all_times = np.concatenate([times, _times_to_stop(scene, car, float(times[-1]), step)])

    margin = _margin(scene)
    needed = margin + TOUCHING
    until = max(float(all_times[-1]), float(times[-1]) + AFTERMATH)
    world, leeway, road_counts_in_proof = tolerant_world(scene, margin, needed, until, budget)
    spend(budget, _WORK_PER_BODY * len(world.bodies))
    directions = road_directions(scene)
    lane = lane_ahead(world, directions, _lane_length(scene, car, float(times[-1]), units), units)
    traffic = traffic_of(scene, world, directions, lane, needed, units)
    traffic.assumptions[-1]["counts_in_proof"] = road_counts_in_proof

    blank = np.zeros(len(all_times), POINT)
    blank[0] = world.start
    blank["t"] = all_times
    return Problem(
        world=world,
        traffic=traffic,
        lane=lane,
        directions=directions,
        speed_plan=_planned_speeds(scene, all_times),
        blank=blank,
        reaction_index=int(all_times.searchsorted(scene.vehicle.reaction_time - 1e-9)),
        horizon_index=len(times) - 1,
        needed=needed,
        leeway=leeway,
    )


def units_of(car: Car) -> Units:
    """Those in which this car has the default car's width and grip."""
    half_width = float(car["half_width"] + car["radius"])
    jerks = math.isfinite(car["max_jerk"])  # Any other car sets its acceleration at once.
    return Units.of(half_width, float(car["grip"]), float(car["max_brake"]), jerks)


def longest_look(scene: Scene) -> float:
    """A time in s after which nothing in `prepare`'s problem is examined.

    It is infinite if a stop may outlast the times, since all that is ever ahead then counts.
    """
    car = car_of(scene.vehicle)
    stopping = _stopping_time(scene, car, scene.horizon)
    if stopping > LONGEST_STOP:
        return math.inf
    return scene.horizon + max(scene.vehicle.reaction_time + stopping, AFTERMATH)


def _margin(scene: Scene) -> float:
    vehicle = scene.vehicle
    if "steer" not in vehicle.dynamics.extra_states:
        return scene.safety_margin
    width = 2 * vehicle.radius if vehicle.radius else vehicle.width
    return max(scene.safety_margin, TRACKING * width)


def _step_for(units: Units) -> float:
    """A small, quick car needs short steps."""
    if units.time > 0.7:
        return STEP
    return STEP / 2 if units.time > 0.3 else STEP / 4


def _require_valid(scene: Scene, times: np.ndarray) -> None:
    steps = np.diff(times)
    reach_the_horizon = scene.target is not None or times[-1] >= scene.horizon - 1e-9
    if not (steps.min() > 0 and steps.max() <= STEP + 1e-9 and reach_the_horizon):
        raise ValueError(f"the times must rise by at most {STEP} s at a time, up to the horizon")


def _times_to_stop(scene: Scene, car: Car, horizon: float, step: float) -> np.ndarray:
    """Those after the horizon. If they were too few, an escape would be lost, but none made up.

    The time to react may run to the horizon, and the reaction time comes on top.
    """
    reacts_at = horizon + scene.vehicle.reaction_time
    stopping = _stopping_time(scene, car, horizon)
    stopped_at = reacts_at + step * int(min(stopping, LONGEST_STOP) / step)
    return _spread(horizon, step, reacts_at, stopped_at)[1:]


def _stopping_time(scene: Scene, car: Car, horizon: float) -> float:
    """From the greatest speed that the car can have when it reacts after the horizon, in s."""
    reacts_at = horizon + scene.vehicle.reaction_time
    fastest = max(scene.ego.speed, 0.0) + max(car["max_accel"], scene.ego.accel) * reacts_at
    # Half as much again for a stop in a bend, and a second for the brakes to build up.
    return float(1.5 * fastest / _braking(car) + 1)


def _planned_speeds(scene: Scene, times: np.ndarray) -> np.ndarray:
    if scene.speed_plan is None:
        return _NO_PLAN
    return np.interp(times, *np.transpose(scene.speed_plan)).view(PLANNED)


def _lane_length(scene: Scene, car: Car, horizon: float, units: Units) -> float:
    """A little more than the car covers by holding its speed to the horizon, and stopping."""
    speed = max(scene.ego.speed, 0.0, *(it for _, it in scene.speed_plan or ()))
    duration = horizon + speed / (2 * _braking(car))
    return min((speed + 2 * units.length / units.time) * duration, _LONGEST_LANE * units.length)


def _braking(car: Car) -> float:
    return max(float(min(car["max_brake"], car["grip"])), 1e-6)


@lru_cache(maxsize=32)
def _spread(start: float, step: float, *ends: float) -> np.ndarray:
    """Times from the start through each end that lies beyond the last, in equal steps."""
    times = [start]
    for end in ends:
        if (start := times[-1]) < end - 1e-9:
            count = math.ceil((end - start) / step - 1e-9)
            times += [start + k * (end - start) / count for k in range(1, count + 1)]
    return np.array(times)
