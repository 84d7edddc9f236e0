"""Reconstructs an escape by the paper's descent, over a discrete set of controls."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.driving import Task, drive, steer_to
from hj_safety.escape.gates import State, corridor_value, gate_value, state_of
from hj_safety.jit import kernel
from hj_safety.model.body_motion import gap_work, uncertainty_at
from hj_safety.model.budget import STEP, spend
from hj_safety.model.clearance import begin_watch, step_clearance
from hj_safety.model.distance import swept_gap
from hj_safety.model.motion import Point
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import admissible, advance, extreme_controls
from hj_safety.model.world import World
from hj_safety.tables.lookup import Library
from hj_safety.tables.moves import CONTROLS

# Seconds for which each control is tried; the first point's worth of it is kept. A descent is
# greedy, and where one length leads it astray another often does not.
LOOKAHEADS = (0.2, 0.4, 0.1)

# All of these are tuning.
_SOFTNESS = 0.08  # m by which a clearance must be the least to outweigh the others
_AMPLE = 0.9  # m of spare clearance, beyond which comfort counts for more
_SCANT = 0.2  # m of it, beyond which time counts for more in the fastest escape
_FELT = 0.5  # m beyond those, up to which a clearance counts at all
_CHOICE = 4.0  # m/s by which two controls may make a clearance differ
_TABLE_ERROR = 0.6  # m by which the tables may be too gloomy
_LOST = -0.05  # m; the clearance at which a descent gives up
_COST_OF_A_SECOND = 50.0  # for the fastest escape
_THROTTLE_WEIGHT = 3  # times as much effort as braking
_CHANGE_WEIGHT = 5  # of a change of the wishes, for a car with real actuators
_EFFORT_PER_COST = 64  # (m/s²)²: an acceleration of 8 m/s² costs 1
_FASTEST_EFFORT_PER_COST = 640
_CHEAP = 0.2  # the cost below which the easy controls are taken without trying others
_GREATEST_EXPONENT = 500.0  # keeps a risk finite
_EASY = -1  # in place of an index into CONTROLS: hold the speed, and ease over to the offset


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


class DescentEnd(NamedTuple):
    """The outcome of `descend`."""

    reached: int  # the point of the trajectory
    clearance: float  # m; positive unless the car is lost


class _Choice(NamedTuple):
    """The wishes for one step."""

    accel: float  # m/s²
    turn: float  # rad/s
    favourite: int  # the index into CONTROLS that was last found the best


@kernel(forceinline=True)
def _risk(clearance: float, wished: float) -> float:
    """1 at the wished clearance, and rising so steeply below it that the least dominates a sum."""
    return math.exp(min((wished - clearance) / _SOFTNESS, _GREATEST_EXPONENT))


@kernel(forceinline=True)
def _cost(
    world: World,
    library: Library,
    guide: Guide,
    now: State,
    after: State,
    wished: float,
    give_up: float,
) -> float:
    """The risks of the clearances during a step and of the values after it, and the time left.

    The sum stops at `give_up`. With none, it also marks what the step's other controls may skip.
    """
    is_first_try = give_up == math.inf
    far = wished + _FELT
    if is_first_try:
        far += _CHOICE * guide.lookahead
    risk = longest_time = 0.0
    for slot, gate in enumerate(guide.gates):
        if is_first_try or not guide.idle[slot]:
            value = gate_value(world.car, library, gate, after, guide.fastest)
            guide.idle[slot] = is_first_try and value.clearance >= far and not guide.fastest
            risk += _risk(value.clearance, wished)
            longest_time = max(longest_time, value.time)
            if risk >= give_up:
                return risk
    for slot, index in enumerate(guide.near, len(guide.gates)):
        if is_first_try or not guide.idle[slot]:
            body = world.bodies[index]
            gap = swept_gap(world.car, (now.at, after.at), body, world.paths, (now.t, after.t), far)
            gap -= uncertainty_at(body, after.t)
            guide.idle[slot] = is_first_try and gap >= far
            if gap < wished + _FELT:
                risk += _risk(gap, wished)
            if risk >= give_up:
                return risk
    return risk + _COST_OF_A_SECOND * longest_time if guide.fastest else risk


@kernel(forceinline=True)
def _effort(
    car: Car, point: Point, speed: float, accel: float, turn: float, easy_turn: float
) -> float:
    """How far two wishes are from the easy ones, as a squared acceleration."""
    along = accel * _THROTTLE_WEIGHT if accel > 0 else accel
    effort = along**2 + (speed * (turn - easy_turn)) ** 2
    if car.lag:  # Real actuators waste their speed on a wish that changes at every step.
        change = (accel - point.accel) ** 2 + (speed * (turn - point.turn)) ** 2
        effort += _CHANGE_WEIGHT * change
    return effort


@kernel(forceinline=True)
def _choose(task: Task, library: Library, guide: Guide, point: Point, favourite: int) -> _Choice:
    """The wishes that cost least if they are held for the lookahead.

    The easy ones are tried first, and the `favourite` next, so that the others' sums stop soon.
    """
    problem = task.problem
    car = problem.world.car
    dt = guide.lookahead
    wished = problem.needed + (_SCANT if guide.fastest else _AMPLE)
    effort_per_cost = _FASTEST_EFFORT_PER_COST if guide.fastest else _EFFORT_PER_COST
    now = state_of(car, point)
    x, y, cos, sin = now.at
    course = math.atan2(sin, cos)
    to_offset = steer_to(car, problem.lane, point, guide.offset, 0.5)
    easy_accel, easy_turn = admissible(car, now.speed, 0.0, to_offset, dt)

    best = _Choice(accel=0.0, turn=0.0, favourite=favourite)
    least_cost = math.inf
    for attempt in range(_EASY, len(CONTROLS)):
        if attempt == _EASY:
            control = favourite
            accel, turn = easy_accel, easy_turn
        else:
            control = (favourite + attempt) % len(CONTROLS)
            along, across = CONTROLS[control, 0], CONTROLS[control, 1]
            accel, turn = extreme_controls(car, now.speed, along, across)
            accel, turn = admissible(car, now.speed, accel, turn, dt)
        cost = _effort(car, point, now.speed, accel, turn, easy_turn) / effort_per_cost
        if cost < least_cost:
            next_x, next_y, yaw, speed = advance(x, y, course, now.speed, accel, turn, dt)
            after = State(now.t + dt, (next_x, next_y, math.cos(yaw), math.sin(yaw)), speed)
            cost += _cost(problem.world, library, guide, now, after, wished, least_cost - cost)
        if cost < least_cost:
            least_cost = cost
            best = _Choice(accel=accel, turn=turn, favourite=control)
        if attempt == _EASY and cost < _CHEAP and not guide.fastest:
            break
    return best


@kernel(forceinline=True)
def _work_to_choose(world: World, guide: Guide, t: float) -> float:
    """As if a quarter of the controls were tried against every gate and every near body."""
    work = STEP * len(guide.gates)
    for index in guide.near:
        work += gap_work(world.bodies[index], world.paths, t, t + guide.lookahead)
    return work * len(CONTROLS) / 4


@kernel()
def descend(
    task: Task, library: Library, guide: Guide, trajectory: np.ndarray, start: int, enough: float
) -> DescentEnd:
    """Steer by the tables from the point `start` until every gate is behind, or the car is lost."""
    problem = task.problem
    car = problem.world.car
    begin_watch(problem.world, task.watch, False)
    favourite = 0
    for k in range(max(start, problem.reaction_index), problem.horizon_index):
        point, after = trajectory[k], trajectory[k + 1]
        spend(problem.world.budget, _work_to_choose(problem.world, guide, point.t))
        accel, turn, favourite = _choose(task, library, guide, point, favourite)
        drive(problem, trajectory, k, accel, turn)
        value = corridor_value(car, library, guide.gates, state_of(car, after), False)
        gap = step_clearance(problem.world, task.watch, point, after, 0.0).clearance
        if min(gap, value.clearance + _TABLE_ERROR) < _LOST:
            return DescentEnd(reached=k + 1, clearance=min(gap, value.clearance))
        if value.time == 0:
            return DescentEnd(reached=k + 1, clearance=enough)
    return DescentEnd(reached=max(start, problem.horizon_index), clearance=enough)
