"""Searches the menu for the best plan, and for the nearest command that is no worse."""

import math
from typing import NamedTuple

from hj_safety.control.late_car import speed_unit, steady_curvature
from hj_safety.control.order import (
    NEW_SWERVE,
    SLOWEST,
    Board,
    Outcome,
    is_flawless,
    is_no_worse,
    outcome_of,
    rolled_out,
    worst,
)
from hj_safety.control.plans import BRAKED, OFFER, STOPS, SURE, YARDSTICK, brake_along
from hj_safety.control.rollout import Plan, Trial
from hj_safety.jit import kernel

COMMITTED = -1  # the index of that plan, which is kept after the menu

_WORTH_CHANGING = 0.25  # m of shortfall by which one swerve must beat another that is under way
_NEARER = 0.8  # of the least change to the command so far, which a later plan must beat
_CRAWL = 1.5  # m/s for the default car, below which no swerve begins
COARSE, FINE = 3, 4  # halvings of the change to a command

# Which of a plan's own controls take the place of the driver's.
PEDAL_ONLY, WHEEL_ONLY, _BOTH = (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)


class Request(NamedTuple):
    accel: float  # the driver's command
    steer: float
    lasts: float  # s for which it is taken to be held
    braking: float  # the share of the brakes that a plan counts on after that
    is_due: bool  # whether the monitor calls for an escape; only then are the brakes released
    may_swerve: bool
    is_swerving: bool  # whether the committed plan is a swerve that is being followed
    is_thorough: bool  # whether all plans are tried even if the committed one will do


class Found(NamedTuple):
    row: int  # the index of the plan
    outcome: Outcome


@kernel()
def tried(
    board: Board,
    request: Request,
    index: int,
    shares: tuple[float, float],
    most_accel: float,
    to_beat: Outcome,
) -> Outcome:
    """A plan after a blend of the driver's command and its own."""
    trial = Trial(
        request.accel,
        request.steer,
        shares[0],
        shares[1],
        request.lasts,
        most_accel,
        request.braking,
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
def best_among(
    board: Board, request: Request, first: int, end: int, most_accel: float, best: Found
) -> Found:
    """Of `best` and the plans of these indices, if begun now. A later one must be better."""
    trial = Trial(request.accel, request.steer, 1.0, 1.0, request.lasts, most_accel, 1.0)
    for index in range(first, end):
        if is_flawless(best.outcome):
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
        if not (releases_in_vain or is_no_worse(board, best.outcome, outcome, in_hand)):
            best = Found(index, outcome)
            for it in board.accounts:
                it.best_blame = it.blame
    return best


@kernel()
def _yardstick(board: Board, request: Request) -> Found:
    """Braking in the lane. From then on, nothing that it spares may be touched."""
    nothing = Found(YARDSTICK, worst())
    for it in board.accounts:
        it.is_spared = False
    found = best_among(board, request, YARDSTICK, YARDSTICK + 1, request.accel, nothing)
    for it in board.accounts:
        it.is_spared = not it.is_touched
    return found


@kernel()
def best_plan(board: Board, request: Request) -> Found:
    """Of two that are as good, the committed one comes first, and then the order of the menu.

    A swerve under way is ended only for a stop on the driver's course, or because it fails.
    """
    best, cap, count = _yardstick(board, request), request.accel, len(board.plans) - 1
    brake_along(board.plans[COMMITTED], board.plans[BRAKED])
    is_bound = False
    if request.is_swerving and not is_flawless(best.outcome):
        kept = best_among(board, request, COMMITTED, 0, math.inf, Found(COMMITTED, worst()))
        is_bound = kept.outcome.risk == 0 and _is_under_way(board, request)
        if is_bound or is_no_worse(board, kept.outcome, best.outcome):
            best = kept
    elif not request.is_swerving:
        best = best_among(board, request, COMMITTED, 0, cap, best)
    if not is_bound:
        best = best_among(board, request, YARDSTICK + 1, SURE, cap, best)
    if best.outcome.risk > 0 or is_bound:
        # The world changes only with a new guidance, so others are seldom worth a look before.
        has_failed = request.is_swerving and best.outcome.touches
        end = count if request.is_thorough or has_failed else BRAKED + 1
        best = best_among(board, request, SURE, end, cap, best)
        if best.outcome.risk > NEW_SWERVE and request.is_due:
            for index in range(STOPS, end):
                if _is_cut_by(board.plans[index], cap):
                    best = best_among(board, request, index, index + 1, math.inf, best)
    return best


@kernel(forceinline=True)
def _is_cut_by(plan: Plan, most_accel: float) -> bool:
    """Whether a plan may begin otherwise once its acceleration is not limited to that."""
    return most_accel < 0 or plan.replays > 0 or max(plan.pedal[0], plan.pedal[1]) > 0


@kernel(forceinline=True)
def _is_under_way(board: Board, request: Request) -> bool:
    """Whether a swerve is being followed, and has yet to come to its last phase."""
    return request.is_swerving and board.plans[COMMITTED].duration[1] > 0


@kernel()
def passes(board: Board, request: Request, end: int, goal: Outcome) -> bool:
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
        outcome = tried(board, request, index, (0.0, 0.0), math.inf, goal)
        # A swerve is put off until waiting would cost it real room.
        in_hand = _WORTH_CHANGING * board.car.size * (goal.risk == NEW_SWERVE)
        if is_no_worse(board, outcome, goal, in_hand):
            board.plans[COMMITTED] = board.plans[index]
            return True
    return False


@kernel()
def _change(board: Board, request: Request, accel: float, steer: float) -> float:
    """How far a command is from the driver's, as an acceleration in m/s²."""
    speed = max(board.points[0].speed, SLOWEST * speed_unit(board.car))
    turn = steady_curvature(board.car, steer) - steady_curvature(board.car, request.steer)
    return math.hypot(accel - request.accel, speed * speed * turn)


@kernel()
def least_share(
    board: Board,
    request: Request,
    index: int,
    controls: tuple[float, float],
    goal: Outcome,
    span: tuple[float, float],
    halvings: int,
) -> tuple[float, Outcome]:
    """The least share of a plan's own pedal, wheel or both that meets the goal, within `span`.

    It is infinite if the greatest does not.
    """
    low, high = span
    cap = max(request.accel, goal.accel)
    found = tried(board, request, index, (high * controls[0], high * controls[1]), cap, goal)
    if not is_no_worse(board, found, goal):
        return math.inf, found
    for _ in range(halvings):
        share = (low + high) / 2
        outcome = tried(
            board, request, index, (share * controls[0], share * controls[1]), cap, goal
        )
        if is_no_worse(board, outcome, goal):
            high, found = share, outcome
        else:
            low = share
    return high, found


@kernel()
def nearest_command(board: Board, request: Request, best: Found) -> Found:
    """The sure plan and the command, nearest to the driver's, that are no worse than the best."""
    goal = best.outcome
    nearest, least_change = best, math.inf
    nearest_controls, span = (0.0, 0.0), (0.0, 0.0)
    own = Trial(request.accel, request.steer, 1.0, 1.0, request.lasts, math.inf, 1.0)
    for index in range(COMMITTED + request.is_swerving, SURE):
        plan = board.plans[index]
        if index != COMMITTED and not request.is_thorough and least_change < math.inf:
            break
        if plan.sharing or (plan.effort and not len(board.lines[int(plan.line)])):
            continue
        _, accel, steer = rolled_out(board, plan, own, 0.0)
        accel = min(accel, max(request.accel, goal.accel))
        # The wheel is taken only for the best plan, or to keep to the driver's course.
        may_steer = plan.offset[2] == 0 or index == best.row
        for controls in (PEDAL_ONLY, WHEEL_ONLY, _BOTH):
            if controls[1] and not may_steer:
                continue
            full_change = _change(
                board,
                request,
                accel if controls[0] else request.accel,
                steer if controls[1] else request.steer,
            )
            is_in_a_hurry = least_change < math.inf and not request.is_thorough
            if full_change < 1e-6 or (controls == _BOTH and is_in_a_hurry):
                continue
            most_share = min(_NEARER * least_change / full_change, 1.0)
            share, outcome = least_share(
                board, request, index, controls, goal, (0.0, most_share), COARSE
            )
            if share < math.inf:
                nearest, least_change = Found(index, outcome), share * full_change
                nearest_controls, span = controls, (share - most_share / 2**COARSE, share)
    if least_change == math.inf:
        return best
    _, outcome = least_share(board, request, nearest.row, nearest_controls, goal, span, FINE)
    return Found(nearest.row, outcome)
