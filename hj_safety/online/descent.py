"""Reconstructs an escape by the paper's descent: Heun steps over a discrete set of controls."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import Placement
from hj_safety.model.clearance import path_clearance, placement_of, swept_gap
from hj_safety.model.motion import SPEED, YAW, T, X, Y, admissible, extreme_controls
from hj_safety.online.certificate import estimate_clearance
from hj_safety.online.driving import FULL_BRAKE, drive, follow_lane, steer_to
from hj_safety.online.gates import gate_value
from hj_safety.online.lane import lane_position
from hj_safety.online.problem import Problem
from hj_safety.tables.lookup import Library
from hj_safety.tables.moves import CONTROLS

_LOOKAHEAD = 0.2  # s for which each control is tried; the first point's worth of it is kept
_SOFTNESS = 0.08  # m by which a clearance must be the least to outweigh the others
_AMPLE, _SCANT = 0.9, 0.2  # m beyond which comfort, or time, counts for more than clearance
_SECOND = 50.0  # the cost of a second, for the fastest escape


@kernel()
def _heun(point: np.ndarray, accel: float, yaw_rate: float) -> tuple[Placement, float]:
    h, before = _LOOKAHEAD, placement_of(point)
    speed, yaw = max(point[SPEED] + h * accel, 0.0), point[YAW] + h * yaw_rate
    cos, sin = math.cos(yaw), math.sin(yaw)
    x = point[X] + 0.5 * h * (point[SPEED] * before[2] + speed * cos)
    y = point[Y] + 0.5 * h * (point[SPEED] * before[3] + speed * sin)
    return (x, y, cos, sin), speed


@kernel()
def _risk(
    problem: Problem,
    library: Library,
    gates: np.ndarray,
    near: np.ndarray,
    point: np.ndarray,
    controls: tuple[float, float],
    fastest: bool,
) -> tuple[float, float]:
    """A soft minimum of the clearance during a step and the values after it, and the time left."""
    level, t = problem.margin + (_SCANT if fastest else _AMPLE), point[T] + _LOOKAHEAD
    after, speed = _heun(point, controls[0], controls[1])
    sweep, risk, longest = (placement_of(point), after), 0.0, 0.0
    for index in near:
        gap = swept_gap(problem.world, index, sweep, point[T], t, level + 0.5)
        risk += math.exp(min((level - gap) / _SOFTNESS, 500.0))
    for index in range(len(gates)):
        value, time = gate_value(problem, library, gates[index], t, after, speed, fastest)
        risk += math.exp(min((level - value) / _SOFTNESS, 500.0))
        longest = max(longest, time)
    return risk, longest


@kernel()
def descend(
    problem: Problem,
    library: Library,
    gates: np.ndarray,
    near: np.ndarray,
    offset: float,
    trajectory: np.ndarray,
    start: int,
    fastest: bool,
) -> int:
    """Steer by the tables from `start` until every gate is behind. Returns the point reached.

    `near` lists the bodies whose true distance counts too. Where there is clearance to spare, the
    car holds its speed and eases over to `offset`; `fastest` spends it on the minimal time instead.
    """
    limits = problem.limits
    for k in range(start, problem.last):
        point = trajectory[k]
        speed, best = point[SPEED], (0.0, 0.0)
        easy = admissible(limits, speed, 0.0, steer_to(problem, point, offset, 0.5), _LOOKAHEAD)
        least = math.inf
        for u in range(-1, len(CONTROLS) if k >= problem.free else 0):
            controls = easy
            if u >= 0:
                accel, yaw_rate = extreme_controls(limits, speed, CONTROLS[u, 0], CONTROLS[u, 1])
                controls = admissible(limits, speed, accel, yaw_rate, _LOOKAHEAD)
            cost, time = _risk(problem, library, gates, near, point, controls, fastest)
            effort = (controls[0] * (3 if controls[0] > 0 else 1)) ** 2
            effort += (speed * (controls[1] - easy[1])) ** 2
            cost += _SECOND * time + effort / 640 if fastest else effort / 64
            if cost < least:
                least, best = cost, controls
            if u < 0 and cost < 0.2 and not fastest:
                break
        drive(problem, trajectory, k, best[0], best[1])
        after, pending = trajectory[k + 1], 0.0
        for index in range(len(gates)):
            at = placement_of(after)
            pending += gate_value(
                problem, library, gates[index], after[T], at, after[SPEED], False
            )[1]
        if pending == 0:
            return k + 1
    return problem.last


@kernel()
def _complete(
    problem: Problem, trajectory: np.ndarray, start: int, offset: float, way: int
) -> None:
    here = lane_position(problem.lane, trajectory[start, X], trajectory[start, Y])[0]
    target = (offset, here, 0.0)[way // 2 % 3]
    accel = problem.limits.max_accel if way >= 6 else FULL_BRAKE if way % 2 else 0.0
    follow_lane(problem, trajectory, start, target, accel, 1.0)


@kernel()
def complete(
    problem: Problem, trajectory: np.ndarray, start: int, offset: float, enough: float
) -> float:
    """Drive on along the road from `start` in the best of a few ways. Returns the clearance."""
    problem.wake[:] = -math.inf
    ceiling = path_clearance(
        problem.world, trajectory[: start + 1], problem.wake, enough, -math.inf, 3
    )[0]
    best, chosen = -math.inf, 0
    for way in range(7 if ceiling > 0 else 1):
        _complete(problem, trajectory, start, offset, way)
        clearance = estimate_clearance(problem, trajectory, ceiling, best)
        if clearance >= ceiling - 0.01:
            return clearance
        if clearance > best:
            best, chosen = clearance, way
    _complete(problem, trajectory, start, offset, chosen)
    return best
