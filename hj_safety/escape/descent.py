"""Reconstructs an escape by the paper's descent, over a discrete set of controls."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.driving import Task, drive, steer_to
from hj_safety.escape.gates import State, corridor_value, gate_value, state_of
from hj_safety.jit import kernel
from hj_safety.model.bodies import ALWAYS, ON_ROUTE, doubt_at
from hj_safety.model.clearance import begin_watch, step_clearance
from hj_safety.model.distance import swept_gap
from hj_safety.model.vehicles.point import admissible, advance, extreme_controls
from hj_safety.model.world import World
from hj_safety.tables.lookup import Library
from hj_safety.tables.moves import CONTROLS

# Seconds for which each control is tried; the first point's worth of it is kept. A descent is
# greedy, and where one length leads it astray another often does not.
LOOKAHEADS = (0.2, 0.4, 0.1)
_SOFTNESS = 0.08  # m by which a clearance must be the least to outweigh the others
_AMPLE, _SCANT = 0.9, 0.2  # m beyond which comfort, or time, counts for more than clearance
_FELT = 0.5  # m beyond that, up to which a clearance counts at all
_CHOICE = 4.0  # m/s by which two controls may make a clearance differ
_DOUBT = 0.6  # m by which the tables may be too gloomy
_SECOND = 50.0  # the cost of a second, for the fastest escape


class Guide(NamedTuple):
    """Where there is clearance to spare, the car holds its speed and eases over to `offset`.

    The `fastest` descent spends it on the minimal time instead.
    """

    gates: np.ndarray
    near: np.ndarray  # the bodies whose true distance counts too
    idle: np.ndarray  # for each gate and then each of those bodies: too far to matter in this step
    offset: float
    lookahead: float
    fastest: bool


@kernel(forceinline=True)
def _cost(
    world: World,
    library: Library,
    guide: Guide,
    states: tuple[State, State],
    level: float,
    give_up: float,
) -> float:
    """A soft minimum of the clearance during a step and the values after it, and the time left.

    The sum stops at `give_up`. With none, it also marks what the step's other controls may skip.
    """
    (now, after), risk, longest, first = states, 0.0, 0.0, give_up == math.inf
    far = level + _FELT + first * _CHOICE * guide.lookahead
    for slot, gate in enumerate(guide.gates):
        if first or not guide.idle[slot]:
            value, time = gate_value(world.car, library, gate, after, guide.fastest)
            guide.idle[slot] = first and value >= far and not guide.fastest
            risk += math.exp(min((level - value) / _SOFTNESS, 500.0))
            longest = max(longest, time)
            if risk >= give_up:
                return risk
    for slot, index in enumerate(guide.near, len(guide.gates)):
        if first or not guide.idle[slot]:
            body, ends, times = world.bodies[index], (now.at, after.at), (now.t, after.t)
            gap = swept_gap(world.car, ends, body, world.paths, times, far)
            gap -= doubt_at(body, after.t)
            guide.idle[slot] = first and gap >= far
            risk += math.exp(min((level - gap) / _SOFTNESS, 500.0)) if gap < level + _FELT else 0.0
            if risk >= give_up:
                return risk
    return risk + _SECOND * longest if guide.fastest else risk


@kernel()
def descend(
    task: Task, library: Library, guide: Guide, trajectory: np.ndarray, start: int, enough: float
) -> tuple[int, float]:
    """Steer by the tables from `start` until every gate is behind, or the car is lost.

    Returns the point reached, and a clearance that is positive unless it is lost.
    """
    begin_watch(task.problem.world, task.watch, ON_ROUTE if task.near_route else ALWAYS)
    problem, car, favourite, h = task.problem, task.problem.world.car, 0, guide.lookahead
    level = problem.needed + (_SCANT if guide.fastest else _AMPLE)
    for k in range(max(start, problem.free), problem.last):
        point = trajectory[k]
        now = state_of(car, point)
        speed, course, best = now.speed, math.atan2(now.at[3], now.at[2]), (0.0, 0.0)
        turn = steer_to(car, task.lane, point, guide.offset, 0.5)
        easy, least, first = admissible(car, speed, 0.0, turn, h), math.inf, favourite
        for count in range(-1, len(CONTROLS)):
            # The last step's choice comes early, so that the sums of the others stop soon.
            (accel, turn), u = easy, (first + count) % len(CONTROLS)
            if count >= 0:
                accel, turn = extreme_controls(car, speed, CONTROLS[u, 0], CONTROLS[u, 1])
                accel, turn = admissible(car, speed, accel, turn, h)
            effort = (accel * (3 if accel > 0 else 1)) ** 2 + (speed * (turn - easy[1])) ** 2
            if car.lag:  # Real actuators waste their speed on a wish that changes at every step.
                change = (accel - point.accel) ** 2 + (speed * (turn - point.turn)) ** 2
                effort += 5 * change
            cost = effort / (640 if guide.fastest else 64)
            if cost < least:
                x, y, yaw, later = advance(now.at[0], now.at[1], course, speed, accel, turn, h)
                after = State(now.t + h, (x, y, math.cos(yaw), math.sin(yaw)), later)
                cost += _cost(problem.world, library, guide, (now, after), level, least - cost)
            if cost < least:
                least, best, favourite = cost, (accel, turn), u if count >= 0 else favourite
            if count < 0 and cost < 0.2 and not guide.fastest:
                break
        drive(problem, trajectory, k, best[0], best[1])
        after = state_of(car, trajectory[k + 1])
        value, time = corridor_value(car, library, guide.gates, after, False)
        gap = step_clearance(problem.world, task.watch, point, trajectory[k + 1], 0.0)[0]
        if min(gap, value + _DOUBT) < -0.05:
            return k + 1, min(gap, value)
        if time == 0:
            return k + 1, enough
    return max(start, problem.last), enough
