"""Looks for weights that refute a set of cuts, or else for a motion that keeps them all.

It is a matrix game. One player mixes the cuts, the other mixes a pool of motions, and the payoff
is the shortfall. The simplex method solves it, and `least_shortfall` adds the best reply to the
pool (column generation). Cuts count as refuted only on that function's result, so an error in the
simplex method can cost a proof, but cannot make one.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.jit import FAST_MATH, kernel
from hj_safety.verify.proof.relaxation import (
    STATE,
    CutRecord,
    PointMass,
    least_shortfall,
    shortfall,
)

# m. A mean shortfall must exceed this to refute the cuts. It is far above the rounding of sums
# over positions of some hundred metres, and far below any length that matters.
_ROUNDING = 1e-6

# The rest is tuning, which bounds the work.
MOST_CUTS = 64  # in one case
_POOL_SIZE = 32  # motions
_MOST_ROUNDS = 30  # best replies in one attempt
_MOST_PIVOTS = 60  # for one solution of the game
_PAYOFF_SHIFT = 1e3  # m added to every payoff, as the linear programme needs them positive
_LEAST_PAYOFF = 1.0  # m; a payoff that the shift leaves below this is raised to it
_LEAST_GAIN = 1e-10  # for which a column enters the basis
_LEAST_PIVOT = 1e-9  # by which a row is divided
_NONE = -1  # in place of a row or a column


class Game(NamedTuple):
    """The linear programme max Σ shares with payoffs · shares ≤ 1, as a condensed tableau.

    Its optimum is 1 / the game's value. Scaled to a sum of 1, the shares are the best mix of
    motions, and the dual solution is the best mix of cuts. A variable is a motion's share, named by
    its slot in the pool, or a cut's slack, named by a negative number (`_slack_of`).
    """

    pool: np.ndarray  # [slot, instant] of STATE
    payoffs: np.ndarray  # [cut, slot]: the shortfall, shifted
    tableau: np.ndarray  # [row, column]; the row after the last cut's is the objective's
    row_variables: np.ndarray  # the basis
    column_variables: np.ndarray  # the variables that are 0
    row_values: np.ndarray  # of the basis
    weights: np.ndarray  # of the cuts: the dual solution
    pivot_row: np.ndarray  # working memory of `_pivot`
    newest_slot: np.ndarray  # one number: the slot that was filled last


class Attempt(NamedTuple):
    """The outcome of `try_to_refute`."""

    refuted: bool  # whether it is proved that no motion keeps the cuts
    rounds: int  # how many best replies that took


def new_game(instants: int) -> Game:
    """The memory for all games of one proof. The first attempt with it must have no cuts."""
    return Game(
        pool=np.empty((_POOL_SIZE, instants), STATE),
        payoffs=np.empty((MOST_CUTS + 1, _POOL_SIZE)),
        tableau=np.empty((MOST_CUTS + 1, _POOL_SIZE)),
        row_variables=np.empty(MOST_CUTS, np.int64),
        column_variables=np.empty(_POOL_SIZE, np.int64),
        row_values=np.zeros(MOST_CUTS + 1),
        weights=np.zeros(MOST_CUTS + 1),
        pivot_row=np.zeros(_POOL_SIZE),
        newest_slot=np.zeros(1, np.int64),
    )


@kernel()
def try_to_refute(
    game: Game,
    point_mass: PointMass,
    cuts: np.ndarray,
    unchanged_cuts: int,
    tolerance: float,
    motion: np.ndarray,
) -> Attempt:
    """Try to show that no motion keeps all the cuts.

    If that fails, `motion` is left as one that misses none by more than `tolerance`, in m, or as
    the best that was found. The first `unchanged_cuts` are the same as in the attempt before.

    1. Solve the game between the cuts and the pool. Stop if a mix of the pool keeps the cuts.
    2. Find the best reply to the game's weights. If even that falls short, the cuts are refuted.
    3. Put the reply in the pool, in place of the oldest motion that is not in use, and go to 1.
    """
    cut_count = len(cuts)
    if cut_count == 0:
        # With no cuts, the best reply is to coast. The pool starts with that motion in every slot.
        for member in game.pool:
            least_shortfall(point_mass, cuts, game.weights, member)
        least_shortfall(point_mass, cuts, game.weights, motion)
        return Attempt(refuted=False, rounds=0)
    _set_up_tableau(game, cuts, unchanged_cuts)
    value = _solve(game, cut_count)
    rounds = 0
    while value > tolerance and rounds < _MOST_ROUNDS:
        column = _column_of_oldest_unused_motion(game)
        if column == _NONE:
            break
        reply = game.pool[game.column_variables[column]]
        least = least_shortfall(point_mass, cuts, game.weights, reply)
        _fill_column(game, cuts, column)
        rounds += 1
        if _is_beyond_rounding(least, game.weights[:cut_count]):
            return Attempt(refuted=True, rounds=rounds)
        value = _solve(game, cut_count)
    _mix_motions(game, cut_count, 1 / (value + _PAYOFF_SHIFT), motion)
    return Attempt(refuted=False, rounds=rounds)


@kernel()
def _is_beyond_rounding(least: float, weights: np.ndarray) -> bool:
    """Whether the least weighted sum of shortfalls, as a mean, is surely above 0.

    This is all that a verdict takes on trust from this file. It holds for any weights.
    """
    total_weight = 0.0
    for weight in weights:
        total_weight += max(weight, 0.0)
    return least > _ROUNDING * total_weight


@kernel()
def _slack_of(cut_index: int) -> int:
    """The variable that is a cut's slack: -1 for the first cut, -2 for the second, and so on."""
    return -1 - cut_index


@kernel()
def _cut_of(slack: int) -> int:
    """The index of the cut whose slack a variable is."""
    return -1 - slack


@kernel()
def _is_slack(variable: int) -> bool:
    """Whether a variable is a cut's slack, and not a motion's share."""
    return variable < 0


@kernel(forceinline=True)
def _payoff(cut: CutRecord, motion: np.ndarray) -> float:
    """The shortfall in m, shifted to be positive."""
    return max(shortfall(cut, motion) + _PAYOFF_SHIFT, _LEAST_PAYOFF)


@kernel(forceinline=True)
def _set_up_tableau(game: Game, cuts: np.ndarray, unchanged_cuts: int) -> None:
    """Work out the payoffs of the new cuts, and start from the basis of all slacks."""
    cut_count = len(cuts)
    for row in range(unchanged_cuts, cut_count):
        for slot in range(_POOL_SIZE):
            game.payoffs[row, slot] = _payoff(cuts[row], game.pool[slot])
    for row in range(cut_count):
        game.row_variables[row] = _slack_of(row)
        game.row_values[row] = 1.0
        for slot in range(_POOL_SIZE):
            game.tableau[row, slot] = game.payoffs[row, slot]
    for slot in range(_POOL_SIZE):
        game.column_variables[slot] = slot
        game.tableau[cut_count, slot] = 1.0


@kernel(fastmath=FAST_MATH)
def _fill_column(game: Game, cuts: np.ndarray, column: int) -> None:
    """Fill a column for the new motion in its variable's slot.

    The column is the motion's payoffs, in terms of the present basis. It is a sum over the cuts:
    each payoff times the column of that cut's slack, which is a unit vector for one in the basis.
    """
    tableau = game.tableau
    slot = game.column_variables[column]
    cut_count = len(cuts)
    for row in range(cut_count):
        game.payoffs[row, slot] = _payoff(cuts[row], game.pool[slot])
    for row in range(cut_count):
        variable = game.row_variables[row]
        tableau[row, column] = game.payoffs[_cut_of(variable), slot] if _is_slack(variable) else 0.0
    tableau[cut_count, column] = 1.0
    for other in range(_POOL_SIZE):
        variable = game.column_variables[other]
        if _is_slack(variable):
            payoff = game.payoffs[_cut_of(variable), slot]
            for row in range(cut_count + 1):
                tableau[row, column] += payoff * tableau[row, other]


@kernel()
def _column_of_oldest_unused_motion(game: Game) -> int:
    """The column of the next slot in turn that is not in the basis, or _NONE."""
    for _ in range(_POOL_SIZE):
        game.newest_slot[0] = (game.newest_slot[0] + 1) % _POOL_SIZE
        for column in range(_POOL_SIZE):
            if game.column_variables[column] == game.newest_slot[0]:
                return column
    return _NONE


@kernel(fastmath=FAST_MATH)
def _solve(game: Game, cut_count: int) -> float:
    """Pivot to the optimum and set the weights. Returns the game's value, unshifted, in m.

    That value is the worst shortfall of the best mix of the pool.
    """
    tableau = game.tableau
    for _ in range(_MOST_PIVOTS):
        # The column that gains the most enters the basis.
        entering = _NONE
        most_gain = _LEAST_GAIN
        for column in range(_POOL_SIZE):
            # A share is about 1 / shift and a slack about 1, so their gains are made comparable.
            scale = _PAYOFF_SHIFT if _is_slack(game.column_variables[column]) else 1.0
            gain = tableau[cut_count, column] * scale
            if gain > most_gain:
                entering = column
                most_gain = gain
        if entering == _NONE:
            break
        # The row whose variable first falls to 0 leaves it.
        leaving = _NONE
        least_ratio = np.inf
        for row in range(cut_count):
            entry = tableau[row, entering]
            if entry > _LEAST_PIVOT and game.row_values[row] < least_ratio * entry:
                leaving = row
                least_ratio = game.row_values[row] / entry
        if leaving == _NONE:
            break
        _pivot(game, cut_count, leaving, entering, least_ratio)
    # A cut's weight is what the objective loses for each unit of its slack.
    weight_sum = 0.0
    game.weights[:cut_count] = 0.0
    for column in range(_POOL_SIZE):
        variable = game.column_variables[column]
        if _is_slack(variable):
            game.weights[_cut_of(variable)] = -tableau[cut_count, column]
            weight_sum -= tableau[cut_count, column]
    return 1 / weight_sum - _PAYOFF_SHIFT


@kernel(fastmath=FAST_MATH, forceinline=True)
def _pivot(game: Game, cut_count: int, leaving: int, entering: int, entering_value: float) -> None:
    """Exchange the variables of the row `leaving` and the column `entering`."""
    tableau = game.tableau
    pivot_row = game.pivot_row
    scale = 1 / tableau[leaving, entering]
    width = tableau.shape[1]
    for column in range(width):
        pivot_row[column] = scale * tableau[leaving, column]
    for row in range(cut_count + 1):
        factor = tableau[row, entering]
        for column in range(width):
            tableau[row, column] -= factor * pivot_row[column]
        tableau[row, entering] = -factor * scale
        game.row_values[row] -= factor * entering_value
    for column in range(width):
        tableau[leaving, column] = pivot_row[column]
    tableau[leaving, entering] = scale
    game.row_values[leaving] = entering_value
    left_variable = game.row_variables[leaving]
    game.row_variables[leaving] = game.column_variables[entering]
    game.column_variables[entering] = left_variable


@kernel(fastmath=FAST_MATH)
def _mix_motions(game: Game, cut_count: int, share_sum: float, motion: np.ndarray) -> None:
    """Fill in the mean of the pool by the game's shares. The point mass has that motion too."""
    for state in motion:
        state.x = state.y = state.vx = state.vy = 0.0
    for row in range(cut_count):
        variable = game.row_variables[row]
        if not _is_slack(variable):
            share = game.row_values[row] / share_sum
            member = game.pool[variable]
            for instant in range(len(motion)):
                state = motion[instant]
                part = member[instant]
                state.x += share * part.x
                state.y += share * part.y
                state.vx += share * part.vx
                state.vy += share * part.vy
