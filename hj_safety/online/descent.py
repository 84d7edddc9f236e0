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

# Seconds for which each control is tried; the first point's worth of it is kept. A descent is
# greedy, and where one length leads it astray another often does not.
LOOKAHEADS = (0.2, 0.4, 0.1)
_SOFTNESS = 0.08  # m by which a clearance must be the least to outweigh the others
_AMPLE, _SCANT = 0.9, 0.2  # m beyond which comfort, or time, counts for more than clearance
_PEDALS = (0.0, FULL_BRAKE, -3.0, 3.0)  # m/s², with which to drive on after the last gate
_SECOND = 50.0  # the cost of a second, for the fastest escape


@kernel()
def _heun(point: np.ndarray, accel: float, yaw_rate: float, h: float) -> tuple[Placement, float]:
    before = placement_of(point)
    speed, yaw = max(point[SPEED] + h * accel, 0.0), point[YAW] + h * yaw_rate
    cos, sin = math.cos(yaw), math.sin(yaw)
    x = point[X] + 0.5 * h * (point[SPEED] * before[2] + speed * cos)
    y = point[Y] + 0.5 * h * (point[SPEED] * before[3] + speed * sin)
    return (x, y, cos, sin), speed


@kernel()
def _cost(
    problem: Problem,
    library: Library,
    gates: np.ndarray,
    near: np.ndarray,
    point: np.ndarray,
    controls: tuple[float, float],
    lookahead: float,
    fastest: bool,
    give_up: float,
) -> float:
    """A soft minimum of the clearance during a step and the values after it, and the time left.

    The sum stops at `give_up`.
    """
    level, t = problem.margin + (_SCANT if fastest else _AMPLE), point[T] + lookahead
    after, speed = _heun(point, controls[0], controls[1], lookahead)
    sweep, risk, longest = (placement_of(point), after), 0.0, 0.0
    for index in range(len(gates)):
        value, time = gate_value(problem, library, gates[index], t, after, speed, fastest)
        risk += math.exp(min((level - value) / _SOFTNESS, 500.0))
        longest = max(longest, time)
        if risk >= give_up:
            return risk
    for index in near:
        gap = swept_gap(problem.world, index, sweep, point[T], t, level + 0.5)
        risk += math.exp(min((level - gap) / _SOFTNESS, 500.0))
        if risk >= give_up:
            return risk
    return risk + _SECOND * longest if fastest else risk


@kernel()
def descend(
    problem: Problem,
    library: Library,
    gates: np.ndarray,
    near: np.ndarray,
    offset: float,
    trajectory: np.ndarray,
    start: int,
    lookahead: float,
    fastest: bool,
) -> int:
    """Steer by the tables from `start` until every gate is behind. Returns the point reached.

    `near` lists the bodies whose true distance counts too. Where there is clearance to spare, the
    car holds its speed and eases over to `offset`; `fastest` spends it on the minimal time instead.
    """
    limits, favourite = problem.limits, 0
    for k in range(start, problem.last):
        point = trajectory[k]
        speed, best = point[SPEED], (0.0, 0.0)
        easy = admissible(limits, speed, 0.0, steer_to(problem, point, offset, 0.5), lookahead)
        least, first = math.inf, favourite
        for turn in range(-1, len(CONTROLS) if k >= problem.free else 0):
            # The last step's choice comes early, so that the sums of the others stop soon.
            controls, u = easy, (first + turn) % len(CONTROLS)
            if turn >= 0:
                accel, yaw_rate = extreme_controls(limits, speed, CONTROLS[u, 0], CONTROLS[u, 1])
                controls = admissible(limits, speed, accel, yaw_rate, lookahead)
            effort = (controls[0] * (3 if controls[0] > 0 else 1)) ** 2
            effort += (speed * (controls[1] - easy[1])) ** 2
            cost = effort / (640 if fastest else 64)
            if cost < least:
                cost += _cost(
                    problem, library, gates, near, point, controls, lookahead, fastest, least - cost
                )
            if cost < least:
                least, best, favourite = cost, controls, u if turn >= 0 else favourite
            if turn < 0 and cost < 0.2 and not fastest:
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
    target, accel = (offset, here, 0.0)[way % 3], _PEDALS[way // 3]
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
    for way in range(3 * len(_PEDALS) if ceiling > 0 else 1):
        _complete(problem, trajectory, start, offset, way)
        clearance = estimate_clearance(problem, trajectory, ceiling, best)
        if clearance >= ceiling - 0.01:
            return clearance
        if clearance > best:
            best, chosen = clearance, way
    _complete(problem, trajectory, start, offset, chosen)
    return best
