"""The one order of plans.

Plans are ranked by their risk, and then by their shortfall. The risk is, from the least:

| Risk          | The plan                                                          |
|---------------|-------------------------------------------------------------------|
| 0             | is sure, or is a swerve under way, and it works                   |
| NEW_SWERVE    | is another swerve that works                                      |
| _THIN         | touches nothing, but has less than the least room                 |
| above TOUCH   | touches something: the sum of the closing speeds                  |
| _FORBIDDEN    | touches something that braking in the lane spares                 |

A swerve that does not work counts for more the faster it is, since it is the less sure.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.late_car import LateCar, speed_unit
from hj_safety.control.outcome import TOUCH, Room, meeting
from hj_safety.control.plans import COURSE, KEPT, ROAD
from hj_safety.control.rollout import Plan, Rolled, Trial, roll
from hj_safety.control.surroundings import Surroundings
from hj_safety.jit import kernel
from hj_safety.model.motion import clip, record_type

NEW_SWERVE, _THIN, _FORBIDDEN = 0.2, 0.5, 1e3
SLOWEST = 5.0  # m/s for the default car, at which a slower car's steering is weighed

_FAILED_SWERVE = 0.1  # of the car's speed
_SAME_RISK = 0.02  # m/s
_SAME_ROOM = 0.05  # m for the default car, at SLOWEST or faster
_BEGINNING = 1.3  # s for the default car; it changes only how soon a plan is given up
_SKIDDING = 0.3  # rad of tyre slip, beyond which no plan is followed

# What the last trajectory did to each owner, and what is known of that owner.
ACCOUNT = record_type("blame best_blame is_touched is_spared")


class Board(NamedTuple):
    """All that one ruling is about, and room to work in. Times are those of the tracks."""

    car: LateCar
    history: np.ndarray  # as `Actuators` keeps it
    surroundings: Surroundings
    lines: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # as in `plans.py`
    escapes: tuple[np.ndarray, np.ndarray]  # the rows that the lines OFFER and KEPT come from
    plans: np.ndarray  # the menu, and then the committed one
    points: np.ndarray  # the first is the car's state
    accounts: np.ndarray  # ACCOUNT, for each owner
    room: Room
    seen_at: float  # s on the guard's clock, at which the tracks begin
    is_held_back: bool  # whether the driver's last command was changed


class Outcome(NamedTuple):
    risk: float
    shortfall: float
    accel: float  # the command that it begins with
    steer: float
    touches: bool


@kernel(forceinline=True)
def worst() -> Outcome:
    return Outcome(math.inf, math.inf, math.nan, math.nan, True)


@kernel(forceinline=True)
def flawless() -> Outcome:
    return Outcome(0.0, 0.0, 0.0, 0.0, False)


@kernel()
def rolled_out(board: Board, plan: Plan, trial: Trial, until: float) -> Rolled:
    line, escape = board.lines[int(plan.line)], board.escapes[int(plan.line == KEPT)]
    if plan.replays:  # A certified escape ends with room to stop along the road.
        line = board.lines[ROAD if len(board.lines[ROAD]) else COURSE]
    return roll(board.car, board.history, line, escape, plan, trial, board.points, until)


@kernel()
def outcome_of(board: Board, plan: Plan, trial: Trial, is_new: bool, to_beat: Outcome) -> Outcome:
    """It gives up once it is worse than `to_beat`. A swerve `is_new` unless one is under way."""
    car, line = board.car, board.lines[int(plan.line)]
    if plan.effort and not len(line):
        return worst()
    unsure = plan.swerve * (_THIN + _FAILED_SWERVE * board.points[0].speed)
    if plan.swerve and to_beat.risk < math.inf:
        harm = _early_harm(board, plan, trial)
        if harm > 0 and harm + unsure > to_beat.risk + _SAME_RISK:
            return worst()
    rolled = rolled_out(board, plan, trial, math.inf)
    points, now = board.points[: rolled.length], board.points[0].t
    is_skidding = prepare(car, points, board.seen_at)
    harm = (TOUCH + points[0].speed) * is_skidding
    shortfall, is_thin = plan.penalty, False
    for it in board.accounts:
        it.blame = it.is_touched = 0.0
    for index in range(len(board.surroundings.futures)):
        met = meeting(
            car, board.surroundings, index, board.room, plan, points, not is_new, board.is_held_back
        )
        account = board.accounts[int(board.surroundings.futures[index].owner)]
        if met.harm > 0:
            harm += met.harm + _FORBIDDEN * account.is_spared
            account.is_touched = True
        is_thin |= met.is_thin
        shortfall += met.shortfall
        account.blame += met.shortfall + _FORBIDDEN * met.harm
        if harm > to_beat.risk + _SAME_RISK:
            break
        if to_beat.risk == 0 and shortfall > to_beat.shortfall + _same_room(board):
            break
    points[0].t = now
    risk = NEW_SWERVE * plan.swerve * is_new
    if harm > 0 or is_thin:
        risk = max(harm, _THIN) + unsure * (is_new or harm > 0)
    return Outcome(risk, shortfall, rolled.accel, rolled.steer, harm > 0)


@kernel()
def _early_harm(board: Board, plan: Plan, trial: Trial) -> float:
    """A part of a plan's harm: that of its beginning, to the road's edge and to what stands.

    Most swerves fail there, and a rollout's cost is its length.
    """
    car, surroundings = board.car, board.surroundings
    rolled = rolled_out(board, plan, trial, _BEGINNING * car.tick)
    points, now, harm = board.points[: rolled.length], board.points[0].t, 0.0
    prepare(car, points, board.seen_at)
    for index, future in enumerate(surroundings.futures):
        if future.top_speed == 0:
            met = meeting(car, surroundings, index, board.room, plan, points, True, False)
            if met.harm > 0:
                harm += met.harm + _FORBIDDEN * board.accounts[int(future.owner)].is_spared
    points[0].t = now
    return harm


@kernel(forceinline=True)
def prepare(car: LateCar, points: np.ndarray, seen_at: float) -> bool:
    """Give the points the tracks' times, and the first the top speed of any corner as its `turn`.

    Returns whether the rear tyres slip farther than any can.
    """
    top_speed, is_skidding = 0.0, False
    for it in points:
        it.t -= seen_at
        top_speed = max(top_speed, it.speed + car.reach * abs(it.yaw_rate))
        sideways = it.speed * it.slip - car.pivot * it.yaw_rate
        is_skidding |= not abs(sideways) <= _SKIDDING * (it.speed + SLOWEST * speed_unit(car))
    points[0].turn = top_speed
    return is_skidding


@kernel(forceinline=True)
def _same_room(board: Board) -> float:
    """It falls with the speed, or a car could creep through its room in steps that do not count."""
    share = board.points[0].speed / (SLOWEST * speed_unit(board.car))
    return _SAME_ROOM * board.car.size * clip(share, 1e-3, 1.0)


@kernel(forceinline=True)
def is_no_worse(board: Board, outcome: Outcome, other: Outcome, in_hand: float = 0.0) -> bool:
    if abs(outcome.risk - other.risk) > _SAME_RISK:
        return outcome.risk < other.risk
    allowed = _same_room(board) if other.shortfall > 0 else 0.0
    return outcome.shortfall <= other.shortfall + allowed + in_hand


@kernel(forceinline=True)
def is_flawless(outcome: Outcome) -> bool:
    return outcome.risk <= NEW_SWERVE and outcome.shortfall == 0
