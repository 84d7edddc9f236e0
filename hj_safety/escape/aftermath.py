"""Whether the car is run into after the horizon, which a better escape would avoid."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.body_motion import gap_work, pose_at
from hj_safety.model.budget import spend
from hj_safety.model.clearance import begin_watch, step_clearance
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.line import SAME_WAY, project
from hj_safety.model.motion import Point
from hj_safety.model.vehicles.point import advance
from hj_safety.model.world import World, time_to_close
from hj_safety.verify.ending import is_at_rest
from hj_safety.verify.problem import Problem
from hj_safety.verify.yielding import leave_out

WALKING = 2.0  # m/s for the default car; who is no faster can stop at once
_STEPS = 12
_PURSUIT, _PURSUIT_STEP = 60.0, 0.25  # s for the default car


@kernel()
def is_run_down(world: World, hazard: int, stop: Point) -> bool:
    """Whether a hazard that keeps coming hits a car that has stopped, however much later.

    One that goes the car's way has its own room to keep. The world is in the car's own units.
    """
    body, here = world.obstacles[hazard], placement_of(stop)
    t = stop.t
    while is_at_rest(stop) and t < stop.t + _PURSUIT:
        times = t, t + _PURSUIT_STEP
        x0, y0, _ = pose_at(body, world.paths, times[0])
        x1, y1, _ = pose_at(body, world.paths, times[1])
        run = math.hypot(x1 - x0, y1 - y0)
        follows = (x1 - x0) * stop.cos + (y1 - y0) * stop.sin > SAME_WAY * run
        if follows or run <= WALKING * _PURSUIT_STEP:
            return False
        spend(world.budget, gap_work(body, world.paths, times[0], times[1]))
        gap = swept_gap(world.car, (here, here), body, world.paths, times, math.inf)
        if gap < 0:
            return True
        t = times[1] + time_to_close(world.car, stop, body, gap)
    return False


@kernel()
def clearance_afterwards(
    problem: Problem,
    watch: np.ndarray,
    pair: np.ndarray,
    trajectory: np.ndarray,
    duration: float,
    ceiling: float,
) -> float:
    """From the obstacles that have no duty, for a while after the horizon, up to `ceiling`.

    It is the better of following the trajectory's stop and then standing, and of driving on.
    `watch` and the two points of `pair` are room to work in.
    """
    until = trajectory[problem.horizon_index].t + duration
    _watch_obstacles(problem, watch)
    stopping, k = ceiling, problem.horizon_index
    while k < len(trajectory) - 1 and trajectory[k].t < until and not is_at_rest(trajectory[k]):
        point, after = trajectory[k], trajectory[k + 1]
        stopping = step_clearance(problem.world, watch, point, after, stopping)[0]
        k += 1
    pair[0] = trajectory[k]
    stopping = _at_steady_speed(problem, watch, pair, until, stopping)
    if stopping >= ceiling or k == problem.horizon_index:
        return stopping
    _watch_obstacles(problem, watch)
    pair[0] = trajectory[problem.horizon_index]
    return max(stopping, _at_steady_speed(problem, watch, pair, until, ceiling))


@kernel()
def _watch_obstacles(problem: Problem, watch: np.ndarray) -> None:
    begin_watch(problem.world, watch, False)
    for hazard in range(len(problem.world.obstacles), len(problem.world.hazards)):
        leave_out(problem.world, watch, hazard)


@kernel()
def _at_steady_speed(
    problem: Problem, watch: np.ndarray, pair: np.ndarray, until: float, ceiling: float
) -> float:
    """The clearance from the first point of `pair` on, as the car turns with the lane."""
    pair[1] = pair[0]
    point, after = pair[0], pair[1]
    dt = (until - point.t) / _STEPS
    for _ in range(_STEPS if dt > 0 else 0):
        _coast(point, after, point.speed * project(problem.lane, point.x, point.y)[2], dt)
        ceiling = step_clearance(problem.world, watch, point, after, ceiling)[0]
        point, after = after, point
    return ceiling


@kernel()
def _coast(point: Point, after: Point, yaw_rate: float, dt: float) -> None:
    after.x, after.y, after.yaw, _ = advance(
        point.x, point.y, point.yaw, point.speed, 0.0, yaw_rate, dt
    )
    after.t = point.t + dt
    after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)
    point.corner_accel = abs(point.speed * yaw_rate)
