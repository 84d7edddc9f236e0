"""The one order of plans, and the command that follows from it.

1. The driver's command passes if a sure plan is flawless after it.
2. Otherwise find the best plan that the car could begin now.
3. The driver's command still passes if some plan is no worse than that after it.
4. Otherwise send the nearest command after which one is. A swerve is followed as it is.

Plans are ranked by their risk, and then by their shortfall. The risk is, from the least:

| Risk          | The plan                                                          |
|---------------|-------------------------------------------------------------------|
| 0             | is sure, or is a swerve under way, and it works                   |
| _NEW_SWERVE   | is another swerve that works                                      |
| _THIN         | touches nothing, but has less than the least room                 |
| above TOUCH   | touches something: the sum of the closing speeds                  |
| _FORBIDDEN    | touches something that braking in the lane spares                 |

A swerve that does not work counts for more the faster it is, since it is the less sure.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.late_car import LateCar, speed_unit, steady_curvature
from hj_safety.control.outcome import TOUCH, Room, meeting
from hj_safety.control.plans import (
    BRAKED,
    KEPT,
    OFFER,
    STOP_AS_STEERED,
    STOPS,
    SURE,
    YARDSTICK,
    adopt,
    brake_along,
)
from hj_safety.control.rollout import Plan, Rolled, Trial, roll
from hj_safety.control.surroundings import Surroundings
from hj_safety.jit import kernel
from hj_safety.model.motion import clip, record_type

NOBODY = -1  # in place of an owner
COMMITTED = -1  # the index of that plan, which is kept after the menu

_NEW_SWERVE, _THIN, _FORBIDDEN = 0.2, 0.5, 1e3
_FAILED_SWERVE = 0.1  # of the car's speed
_WORTH_CHANGING = 0.25  # m of shortfall by which one swerve must beat another that is under way
_CRAWL = 1.5  # m/s for the default car, below which no swerve begins
_SAME_RISK = 0.02  # m/s
_SAME_ROOM = 0.05  # m for the default car, at _SLOWEST or faster
_BRAKING = 0.85  # the share of the brakes that a plan counts on while the driver keeps the car
_SKIDDING = 0.3  # rad of tyre slip, beyond which no plan is followed
_SLOWEST = 5.0  # m/s for the default car, at which a slower car's steering is weighed
_STANDS, _PULLS_AWAY = 0.1, 0.3  # m/s and m/s² for the default car
_COARSE, _FINE = 3, 4  # halvings of the change to a command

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


class Request(NamedTuple):
    accel: float  # the driver's command
    steer: float
    lasts: float  # s for which it is taken to be held
    is_due: bool  # whether the monitor calls for an escape; only then are the brakes released
    may_swerve: bool
    is_swerving: bool  # whether the committed plan is a swerve that is being followed
    is_thorough: bool  # whether all plans are tried even if the committed one will do


class Outcome(NamedTuple):
    risk: float
    shortfall: float
    accel: float  # the command that it begins with
    steer: float
    touches: bool


class Choice(NamedTuple):
    accel: float
    steer: float
    is_changed: bool
    is_swerving: bool
    works: bool  # whether the committed plan touches nothing
    owner: int  # for whom the command was changed


class _Found(NamedTuple):
    row: int  # the index of the plan
    outcome: Outcome


@kernel(forceinline=True)
def _worst() -> Outcome:
    return Outcome(math.inf, math.inf, math.nan, math.nan, True)


@kernel(forceinline=True)
def _flawless() -> Outcome:
    return Outcome(0.0, 0.0, 0.0, 0.0, False)


@kernel()
def rolled_out(board: Board, plan: Plan, trial: Trial, until: float) -> Rolled:
    line, escape = board.lines[int(plan.line)], board.escapes[int(plan.line == KEPT)]
    return roll(board.car, board.history, line, escape, plan, trial, board.points, until)


@kernel()
def outcome_of(board: Board, plan: Plan, trial: Trial, is_new: bool, to_beat: Outcome) -> Outcome:
    """It gives up once it is worse than `to_beat`. A swerve `is_new` unless one is under way."""
    car, line = board.car, board.lines[int(plan.line)]
    if plan.effort and not len(line):
        return _worst()
    rolled = rolled_out(board, plan, trial, math.inf)
    points, now = board.points[: rolled.length], board.points[0].t
    is_skidding = _prepare(car, points, board.seen_at)
    unsure = plan.swerve * (_THIN + _FAILED_SWERVE * points[0].speed)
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
    risk = _NEW_SWERVE * plan.swerve * is_new
    if harm > 0 or is_thin:
        risk = max(harm, _THIN) + unsure * (is_new or harm > 0)
    return Outcome(risk, shortfall, rolled.accel, rolled.steer, harm > 0)


@kernel(forceinline=True)
def _prepare(car: LateCar, points: np.ndarray, seen_at: float) -> bool:
    """Give the points the tracks' times, and the first the top speed of any corner as its `turn`.

    Returns whether the rear tyres slip farther than any can.
    """
    top_speed, is_skidding = 0.0, False
    for it in points:
        it.t -= seen_at
        top_speed = max(top_speed, it.speed + car.reach * abs(it.yaw_rate))
        sideways = it.speed * it.slip - car.single_track * car.rear_axle * it.yaw_rate
        is_skidding |= not abs(sideways) <= _SKIDDING * (it.speed + _SLOWEST * speed_unit(car))
    points[0].turn = top_speed
    return is_skidding


@kernel(forceinline=True)
def _same_room(board: Board) -> float:
    """It falls with the speed, or a car could creep through its room in steps that do not count."""
    share = board.points[0].speed / (_SLOWEST * speed_unit(board.car))
    return _SAME_ROOM * board.car.size * clip(share, 1e-3, 1.0)


@kernel(forceinline=True)
def _is_no_worse(board: Board, outcome: Outcome, other: Outcome, in_hand: float = 0.0) -> bool:
    if abs(outcome.risk - other.risk) > _SAME_RISK:
        return outcome.risk < other.risk
    allowed = _same_room(board) if other.shortfall > 0 else 0.0
    return outcome.shortfall <= other.shortfall + allowed + in_hand


@kernel(forceinline=True)
def _is_flawless(outcome: Outcome) -> bool:
    return outcome.risk <= _NEW_SWERVE and outcome.shortfall == 0


@kernel()
def _tried(
    board: Board,
    request: Request,
    index: int,
    shares: tuple[float, float],
    most_accel: float,
    to_beat: Outcome,
) -> Outcome:
    """A plan after a blend of the driver's command and its own, with brakes in reserve."""
    trial = Trial(
        request.accel, request.steer, shares[0], shares[1], request.lasts, most_accel, _BRAKING
    )
    return outcome_of(board, board.plans[index], trial, not request.is_swerving, to_beat)


@kernel(forceinline=True)
def _may_be_tried(board: Board, request: Request, index: int, most_accel: float) -> bool:
    plan = board.plans[index]
    if not plan.swerve or (request.is_swerving and index in (COMMITTED, BRAKED)):
        return True
    if max(plan.pedal[0], plan.pedal[1]) > 0 and most_accel < math.inf:
        return False
    is_fast_enough = board.points[0].speed > _CRAWL * speed_unit(board.car)
    return ((request.may_swerve or request.is_swerving) and is_fast_enough) or plan.line == OFFER


@kernel()
def _best_among(
    board: Board, request: Request, first: int, end: int, most_accel: float, best: _Found
) -> _Found:
    """Of `best` and the plans of these indices, if begun now. A later one must be better."""
    trial = Trial(request.accel, request.steer, 1.0, 1.0, request.lasts, most_accel, 1.0)
    for index in range(first, end):
        if _is_flawless(best.outcome):
            break
        plan = board.plans[index]
        if not _may_be_tried(board, request, index, most_accel):
            continue
        outcome = outcome_of(board, plan, trial, not request.is_swerving, best.outcome)
        releases_in_vain = outcome.accel > request.accel and outcome.touches
        in_hand = 0.0
        if request.is_swerving and best.row == COMMITTED and plan.swerve:
            in_hand = _WORTH_CHANGING * board.car.size
        elif plan.sharing:
            in_hand = math.inf  # It may skid, which room alone is not worth.
        elif not plan.swerve and plan.offset[2] != 0:
            # The driver's course is left for the sake of room only by a stop, and for real room.
            in_hand = _WORTH_CHANGING * board.car.size if plan.pedal[0] < 0 else math.inf
        if not (releases_in_vain or _is_no_worse(board, best.outcome, outcome, in_hand)):
            best = _Found(index, outcome)
            for it in board.accounts:
                it.best_blame = it.blame
    return best


@kernel()
def _yardstick(board: Board, request: Request) -> _Found:
    """Braking in the lane. From then on, nothing that it spares may be touched."""
    nothing = _Found(YARDSTICK, _worst())
    for it in board.accounts:
        it.is_spared = False
    found = _best_among(board, request, YARDSTICK, YARDSTICK + 1, request.accel, nothing)
    for it in board.accounts:
        it.is_spared = not it.is_touched
    return found


@kernel()
def _best_plan(board: Board, request: Request) -> _Found:
    """Of two that are as good, the committed one comes first, and then the order of the menu.

    A swerve under way is ended only for a stop on the driver's course, or because it fails.
    """
    best, cap, count = _yardstick(board, request), request.accel, len(board.plans) - 1
    brake_along(board.plans[COMMITTED], board.plans[BRAKED])
    is_bound = False
    if request.is_swerving and not _is_flawless(best.outcome):
        kept = _best_among(board, request, COMMITTED, 0, math.inf, _Found(COMMITTED, _worst()))
        is_bound = kept.outcome.risk == 0 and _is_under_way(board, request)
        if is_bound or _is_no_worse(board, kept.outcome, best.outcome):
            best = kept
    elif not request.is_swerving:
        best = _best_among(board, request, COMMITTED, 0, cap, best)
    if not is_bound:
        best = _best_among(board, request, YARDSTICK + 1, SURE, cap, best)
    if best.outcome.risk > 0 or is_bound:
        # The world changes only with a new guidance, so others are seldom worth a look before.
        has_failed = request.is_swerving and best.outcome.touches
        end = count if request.is_thorough or has_failed else BRAKED + 1
        best = _best_among(board, request, SURE, end, cap, best)
        if best.outcome.risk > _NEW_SWERVE and request.is_due:
            best = _best_among(board, request, STOPS, end, math.inf, best)
    return best


@kernel(forceinline=True)
def _is_under_way(board: Board, request: Request) -> bool:
    """Whether a swerve is being followed, and has yet to come to its last phase."""
    return request.is_swerving and board.plans[COMMITTED].duration[1] > 0


@kernel()
def _passes(board: Board, request: Request, end: int, goal: Outcome) -> bool:
    """Whether a plan before that index is no worse than `goal` after the driver's command.

    If so, it is committed. During a swerve, only a plan back on the driver's course will do.
    """
    for index in range(COMMITTED + request.is_swerving, end):
        is_aside = board.plans[index].offset[2] != 0
        if board.plans[index].sharing:
            continue
        if (is_aside and _is_under_way(board, request) and not goal.touches) or not _may_be_tried(
            board, request, index, 0.0
        ):
            continue
        outcome = _tried(board, request, index, (0.0, 0.0), math.inf, goal)
        # A swerve is put off until waiting would cost it real room.
        in_hand = _WORTH_CHANGING * board.car.size * (goal.risk == _NEW_SWERVE)
        if _is_no_worse(board, outcome, goal, in_hand):
            board.plans[COMMITTED] = board.plans[index]
            return True
    return False


@kernel()
def _change(board: Board, request: Request, accel: float, steer: float) -> float:
    """How far a command is from the driver's, as an acceleration in m/s²."""
    speed = max(board.points[0].speed, _SLOWEST * speed_unit(board.car))
    turn = steady_curvature(board.car, steer) - steady_curvature(board.car, request.steer)
    return math.hypot(accel - request.accel, speed * speed * turn)


@kernel()
def least_share(
    board: Board,
    request: Request,
    index: int,
    axis: tuple[float, float],
    goal: Outcome,
    span: tuple[float, float],
    halvings: int,
) -> tuple[float, Outcome]:
    """The least share of a plan's own pedal, wheel or both that meets the goal, within `span`.

    It is infinite if the greatest does not.
    """
    low, high = span
    cap = max(request.accel, goal.accel)
    found = _tried(board, request, index, (high * axis[0], high * axis[1]), cap, goal)
    if not _is_no_worse(board, found, goal):
        return math.inf, found
    for _ in range(halvings):
        share = (low + high) / 2
        outcome = _tried(board, request, index, (share * axis[0], share * axis[1]), cap, goal)
        if _is_no_worse(board, outcome, goal):
            high, found = share, outcome
        else:
            low = share
    return high, found


@kernel()
def _nearest(board: Board, request: Request, best: _Found) -> _Found:
    """The sure plan and the command, nearest to the driver's, that are no worse than the best."""
    goal = best.outcome
    nearest, least = best, math.inf
    nearest_axis, span = (0.0, 0.0), (0.0, 0.0)
    own = Trial(request.accel, request.steer, 1.0, 1.0, request.lasts, math.inf, 1.0)
    for index in range(COMMITTED + request.is_swerving, SURE):
        plan = board.plans[index]
        if index != COMMITTED and not request.is_thorough and least < math.inf:
            break
        if plan.sharing or (plan.effort and not len(board.lines[int(plan.line)])):
            continue
        _, accel, steer = rolled_out(board, plan, own, 0.0)
        accel = min(accel, max(request.accel, goal.accel))
        # The wheel is taken only for the best plan, or to keep to the driver's course.
        may_steer = plan.offset[2] == 0 or index == best.row
        for axis in ((1.0, 0.0), (0.0, 1.0), (1.0, 1.0)):
            if axis[1] and not may_steer:
                continue
            whole = _change(
                board,
                request,
                accel if axis[0] else request.accel,
                steer if axis[1] else request.steer,
            )
            if whole < 1e-6 or (axis[0] * axis[1] and least < math.inf and not request.is_thorough):
                continue
            most = min(0.8 * least / whole, 1.0)  # Another plan must be worth the change.
            share, outcome = least_share(board, request, index, axis, goal, (0.0, most), _COARSE)
            if share < math.inf:
                nearest, least = _Found(index, outcome), share * whole
                nearest_axis, span = axis, (share - most / 2**_COARSE, share)
    if least == math.inf:
        return best
    _, outcome = least_share(board, request, nearest.row, nearest_axis, goal, span, _FINE)
    return _Found(nearest.row, outcome)


@kernel()
def _culprit(board: Board, request: Request, best: _Found) -> int:
    """Whom the driver's command would wrong most, beyond what the best plan does."""
    index = YARDSTICK if board.plans[best.row].swerve else best.row
    _tried(board, request, index, (0.0, 0.0), math.inf, _worst())
    culprit, most = NOBODY, 0.0
    for owner, it in enumerate(board.accounts):
        if it.blame - it.best_blame > most:
            culprit, most = owner, it.blame - it.best_blame
    return culprit


@kernel()
def choose(board: Board, request: Request) -> Choice:
    """The four steps above. It commits the plan that the command rests on."""
    plans, flawless = board.plans, _flawless()
    adopt(board.car, board.points[0].speed, request.accel, request.steer, plans)
    if not plans[COMMITTED].effort:
        plans[COMMITTED].curvature = steady_curvature(board.car, request.steer)
    passed = Choice(request.accel, request.steer, False, False, True, NOBODY)
    if _passes(board, request, SURE if request.is_thorough or request.is_swerving else 0, flawless):
        return passed

    best = _best_plan(board, request)
    goal, swerves = best.outcome, plans[best.row].swerve > 0
    works = not goal.touches
    if not (swerves and request.is_swerving):
        end = len(plans) - 1 if swerves and works and request.is_thorough else SURE
        if _passes(board, request, end, goal):
            return Choice(request.accel, request.steer, False, False, works, NOBODY)
    owner = _culprit(board, request, best)
    if not swerves:
        best = _nearest(board, request, best)
    plans[COMMITTED] = plans[best.row]
    accel, unit = best.outcome.accel, speed_unit(board.car)
    is_held = board.points[0].speed < _STANDS * unit and accel < _PULLS_AWAY * unit / board.car.tick
    if is_held and accel < request.accel:  # With no brakes on, it would roll on a slope.
        accel = min(accel, goal.accel)
    return Choice(accel, best.outcome.steer, True, swerves, works, owner)


@kernel()
def follow_the_best(board: Board, request: Request) -> Outcome:
    """With no driver. It commits that plan."""
    adopt(board.car, board.points[0].speed, 0.0, request.steer, board.plans)
    best = _best_plan(board, request)
    board.plans[COMMITTED] = board.plans[best.row]
    return best.outcome


@kernel()
def still_works(board: Board, request: Request) -> bool:
    """Whether the committed plan is flawless after a command."""
    flawless = _flawless()
    return _is_flawless(_tried(board, request, COMMITTED, (0.0, 0.0), math.inf, flawless))


@kernel()
def stop(board: Board, request: Request) -> Outcome:
    """With a fault: the committed plan with full brakes, unless only another stop keeps clear."""
    plans = board.plans
    adopt(board.car, board.points[0].speed, 0.0, request.steer, plans)
    brake_along(plans[COMMITTED], plans[BRAKED])
    plans[COMMITTED] = plans[BRAKED]
    plans[COMMITTED].curvature = plans[STOP_AS_STEERED].curvature
    for it in board.accounts:
        it.is_spared = False
    nothing = _Found(COMMITTED, _worst())
    best = _best_among(board, request, COMMITTED, 0, 0.0, nothing)
    if best.outcome.risk > 0:
        other = _best_among(board, request, 0, STOPS, 0.0, best)
        best = best if other.outcome.touches and best.outcome.risk < math.inf else other
    plans[COMMITTED] = plans[best.row]
    return best.outcome


@kernel()
def limits(board: Board, request: Request, most_steer: float) -> tuple[float, float, float]:
    """The most acceleration, and the least and most steering, each with the other as planned.

    An end is infinite if the car's own limit passes: `request.accel`, or `most_steer`.
    """
    best = _best_plan(board, request)
    if board.plans[best.row].swerve or best.outcome.touches:
        return math.inf, -math.inf, math.inf  # That is for an escape to answer.
    goal, coasting = best.outcome, min(request.accel, 0.0)
    accel = _furthest(board, request, best, request.accel, goal.steer, (1.0, 0.0))
    coasting = min(coasting, accel)
    right = _furthest(board, request, best, coasting, -most_steer, (0.0, 1.0))
    left = _furthest(board, request, best, coasting, most_steer, (0.0, 1.0))
    return accel, min(right, left), max(right, left)


@kernel()
def _furthest(
    board: Board,
    request: Request,
    best: _Found,
    accel: float,
    steer: float,
    axis: tuple[float, float],
) -> float:
    """Of the pedal or the wheel, towards a command."""
    extreme, goal = Request(accel, steer, request.lasts, False, False, False, False), best.outcome
    if _passes(board, extreme, SURE, goal):
        return math.copysign(math.inf, 1.0 if axis[0] else steer)
    share, found = least_share(board, extreme, best.row, axis, goal, (0.0, 1.0), _COARSE + _FINE)
    found = found if share < math.inf else goal
    return found.accel if axis[0] else found.steer
