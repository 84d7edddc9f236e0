"""What the guard asks of the plans. For a driver's command:

1. The driver's command passes if a sure plan is flawless after it.
2. Otherwise find the best plan that the car could begin now.
3. The driver's command still passes if some plan is no worse than that after it.
4. If there is patience left, it also passes if waiting that long costs nothing but the reserve.
5. Otherwise send the nearest command after which one is. A swerve is followed as it is.
"""

import math
from typing import NamedTuple

from hj_safety.control.late_car import speed_unit, steady_curvature
from hj_safety.control.order import Board, Outcome, flawless, is_flawless, is_no_worse, worst
from hj_safety.control.plans import (
    BRAKED,
    STOP_AS_STEERED,
    STOPS,
    SURE,
    YARDSTICK,
    adopt,
    brake_along,
)
from hj_safety.control.search import (
    COARSE,
    COMMITTED,
    FINE,
    PEDAL_ONLY,
    WHEEL_ONLY,
    Found,
    Request,
    best_among,
    best_plan,
    least_share,
    nearest_command,
    passes,
    tried,
)
from hj_safety.jit import kernel

NOBODY = -1  # in place of an owner

_FIRMLY = 0.5  # of the brakes, for a stop that is not urgent
_STANDS, _PULLS_AWAY = 0.1, 0.3  # m/s and m/s² for the default car


class Choice(NamedTuple):
    accel: float
    steer: float
    is_changed: bool
    is_swerving: bool
    works: bool  # whether the committed plan touches nothing
    owner: int  # for whom the command was changed
    is_put_off: bool  # whether it is unchanged only because there is patience left


@kernel()
def choose(board: Board, request: Request, patience: float) -> Choice:
    """The steps above, with so many seconds of patience. It commits the plan that it rests on."""
    plans = board.plans
    adopt(board.car, board.points[0].speed, request.accel, request.steer, plans)
    if not plans[COMMITTED].effort:
        plans[COMMITTED].curvature = steady_curvature(board.car, request.steer)
    passed = Choice(request.accel, request.steer, False, False, True, NOBODY, False)
    if passes(
        board, request, SURE if request.is_thorough or request.is_swerving else 0, flawless()
    ):
        return passed

    best = best_plan(board, request)
    goal, swerves = best.outcome, plans[best.row].swerve > 0
    works = not goal.touches
    if not (swerves and request.is_swerving):
        end = len(plans) - 1 if swerves and works and request.is_thorough else SURE
        if passes(board, request, end, goal):
            return Choice(request.accel, request.steer, False, False, works, NOBODY, False)
    if patience > 0:
        waiting = Request(request.accel, request.steer, patience, 1.0, False, False, False, True)
        if passes(board, waiting, SURE, goal):
            return Choice(request.accel, request.steer, False, False, works, NOBODY, True)
    owner = _culprit(board, request, best)
    if not swerves:
        best = nearest_command(board, request, best)
    plans[COMMITTED] = plans[best.row]
    accel, unit = best.outcome.accel, speed_unit(board.car)
    is_held = board.points[0].speed < _STANDS * unit and accel < _PULLS_AWAY * unit / board.car.tick
    if is_held and accel < request.accel:  # With no brakes on, it would roll on a slope.
        accel = min(accel, goal.accel)
    return Choice(accel, best.outcome.steer, True, swerves, works, owner, False)


@kernel()
def _culprit(board: Board, request: Request, best: Found) -> int:
    """Whom the driver's command would wrong most, beyond what the best plan does."""
    index = YARDSTICK if board.plans[best.row].swerve else best.row
    tried(board, request, index, (0.0, 0.0), math.inf, worst())
    culprit, most = NOBODY, 0.0
    for owner, it in enumerate(board.accounts):
        if it.blame - it.best_blame > most:
            culprit, most = owner, it.blame - it.best_blame
    return culprit


@kernel()
def follow_the_best(board: Board, request: Request) -> Outcome:
    """With no driver. It commits that plan."""
    adopt(board.car, board.points[0].speed, 0.0, request.steer, board.plans)
    best = best_plan(board, request)
    board.plans[COMMITTED] = board.plans[best.row]
    return best.outcome


@kernel()
def still_works(board: Board, request: Request) -> bool:
    """Whether the committed plan is flawless after a command."""
    return is_flawless(tried(board, request, COMMITTED, (0.0, 0.0), math.inf, flawless()))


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
    nothing = Found(COMMITTED, worst())
    best = best_among(board, request, COMMITTED, 0, 0.0, nothing)
    if best.outcome.risk > 0:
        other = best_among(board, request, 0, STOPS, 0.0, best)
        best = best if other.outcome.touches and best.outcome.risk < math.inf else other
    plans[COMMITTED] = plans[best.row]
    return best.outcome


@kernel()
def firm_stop(board: Board, as_last_seen: Board, request: Request, hardest: Outcome) -> Outcome:
    """The stop that was just committed, with half of the brakes if the road ahead is clear.

    A car with a fault may not see that a lead brakes. So the road is clear only if this stop is as
    good as the `hardest`, and also touches nobody who stands where they were last seen.
    """
    plans = board.plans
    if plans[COMMITTED].swerve or plans[COMMITTED].sharing:
        return hardest
    plans[BRAKED] = plans[COMMITTED]
    for phase in range(3):
        plans[BRAKED].pedal[phase] = -_FIRMLY
    own = 1.0, 1.0
    firm = tried(board, request, BRAKED, own, 0.0, hardest)
    if not is_no_worse(board, firm, hardest):
        return hardest
    return hardest if tried(as_last_seen, request, BRAKED, own, 0.0, worst()).touches else firm


@kernel()
def limits(board: Board, request: Request, most_steer: float) -> tuple[float, float, float]:
    """The most acceleration, and the least and most steering, each with the other as planned.

    An end is infinite if the car's own limit passes: `request.accel`, or `most_steer`.
    """
    best = best_plan(board, request)
    if board.plans[best.row].swerve or best.outcome.touches:
        return math.inf, -math.inf, math.inf  # That is for an escape to answer.
    goal, coasting = best.outcome, min(request.accel, 0.0)
    accel = _furthest(board, request, best, request.accel, goal.steer, PEDAL_ONLY)
    coasting = min(coasting, accel)
    right = _furthest(board, request, best, coasting, -most_steer, WHEEL_ONLY)
    left = _furthest(board, request, best, coasting, most_steer, WHEEL_ONLY)
    return accel, min(right, left), max(right, left)


@kernel()
def _furthest(
    board: Board,
    request: Request,
    best: Found,
    accel: float,
    steer: float,
    controls: tuple[float, float],
) -> float:
    """Of the pedal or the wheel, towards a command."""
    extreme = Request(accel, steer, request.lasts, request.braking, False, False, False, False)
    goal = best.outcome
    if passes(board, extreme, SURE, goal):
        return math.copysign(math.inf, 1.0 if controls[0] else steer)
    share, found = least_share(board, extreme, best.row, controls, goal, (0.0, 1.0), COARSE + FINE)
    found = found if share < math.inf else goal
    return found.accel if controls[0] else found.steer
