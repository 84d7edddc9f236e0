"""Whether the car is run into just after the horizon, which a better escape would avoid."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.clearance import begin_watch, step_clearance
from hj_safety.model.line import project
from hj_safety.model.motion import Point
from hj_safety.model.vehicles.point import advance
from hj_safety.verify.ending import is_at_rest
from hj_safety.verify.problem import Problem
from hj_safety.verify.yielding import leave_out

_STEPS = 12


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
    leave_out(problem.world, watch, len(problem.world.obstacles))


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
