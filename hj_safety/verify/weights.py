"""Looks for weights that refute a set of cuts, or else for a motion that keeps them all.

It is a matrix game between the cuts and a pool of motions, solved by the simplex method, with
`least_shortfall` adding the best reply to the pool. Only that function's result is trusted.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.jit import FAST_MATH, kernel
from hj_safety.verify.relaxation import STATE, Cut, least_shortfall, shortfall

MOST_CUTS = 64
_POOL = 32
_ROUNDS, _PIVOTS = 30, 60
_SHIFT = 1e3  # makes every entry of the game positive
_ROUNDING = 1e-6


class Game(NamedTuple):
    """The programme max Σ shares with entries · shares ≤ 1, as a condensed tableau.

    A variable is named by its motion's place in the pool, or by ~row for the slack of a cut.
    """

    pool: np.ndarray  # [motion, instant]
    entries: np.ndarray  # [cut, motion]: the shortfall, shifted
    tableau: np.ndarray  # [row, column], and below the last row what each column gains
    basis: np.ndarray  # the variable of each row
    others: np.ndarray  # the variable of each column
    shares: np.ndarray  # of the basis
    weights: np.ndarray  # of the cuts
    pivot: np.ndarray  # the row that leaves the basis
    newest: np.ndarray  # one number: the motion that was added last


def new_game(instants: int) -> Game:
    return Game(
        pool=np.empty((_POOL, instants), STATE),
        entries=np.empty((MOST_CUTS + 1, _POOL)),
        tableau=np.empty((MOST_CUTS + 1, _POOL)),
        basis=np.empty(MOST_CUTS, np.int64),
        others=np.empty(MOST_CUTS, np.int64),
        shares=np.zeros(MOST_CUTS + 1),
        weights=np.zeros(MOST_CUTS + 1),
        pivot=np.zeros(MOST_CUTS + 1),
        newest=np.zeros(1, np.int64),
    )


@kernel()
def refuted(
    game: Game,
    strides: np.ndarray,
    speed: float,
    cuts: np.ndarray,
    known: int,
    near: float,
    motion: np.ndarray,
) -> tuple[bool, int]:
    """Whether no motion keeps the cuts, and how many were tried.

    If one may, `motion` is the best that was found, or one that is `near` enough. The first
    `known` cuts are those of the call before.
    """
    rows = len(cuts)
    if rows == 0:
        for member in game.pool:
            least_shortfall(strides, speed, cuts, game.weights, member)
        least_shortfall(strides, speed, cuts, game.weights, motion)
        return False, 0
    for row in range(known, rows):
        for slot in range(_POOL):
            game.entries[row, slot] = _entry(cuts[row], game.pool[slot])
    for row in range(rows):
        game.basis[row], game.shares[row] = ~row, 1.0
        for slot in range(_POOL):
            game.tableau[row, slot] = game.entries[row, slot]
    for slot in range(_POOL):
        game.others[slot], game.tableau[rows, slot] = slot, 1.0
    value, tried = _solve(game, rows), 0
    while value > near and tried < _ROUNDS:
        column = _oldest_motion(game)
        if column < 0:
            break
        reply = game.pool[game.others[column]]
        best = (value + _SHIFT) * least_shortfall(strides, speed, cuts, game.weights, reply)
        _enter(game, cuts, column)
        if best > _ROUNDING:
            return True, tried + 1
        value, tried = _solve(game, rows), tried + 1
    _blend(game, rows, 1 / (value + _SHIFT), motion)
    return False, tried


@kernel(forceinline=True)
def _entry(cut: Cut, motion: np.ndarray) -> float:
    return max(shortfall(cut, motion) + _SHIFT, 1.0)


@kernel(fastmath=FAST_MATH)
def _enter(game: Game, cuts: np.ndarray, column: int) -> None:
    """Fill a column for the new motion that its variable stands for."""
    tableau, slot, rows = game.tableau, game.others[column], len(cuts)
    for row in range(rows):
        game.entries[row, slot] = _entry(cuts[row], game.pool[slot])
    for row in range(rows):
        tableau[row, column] = game.entries[~game.basis[row], slot] if game.basis[row] < 0 else 0.0
    tableau[rows, column] = 1.0
    for other in range(_POOL):
        if game.others[other] < 0:
            entry = game.entries[~game.others[other], slot]
            for row in range(rows + 1):
                tableau[row, column] += entry * tableau[row, other]


@kernel()
def _oldest_motion(game: Game) -> int:
    """The column of the oldest motion that is not in the basis, or -1."""
    for _ in range(_POOL):
        game.newest[0] = (game.newest[0] + 1) % _POOL
        for column in range(_POOL):
            if game.others[column] == game.newest[0]:
                return column
    return -1


@kernel(fastmath=FAST_MATH)
def _solve(game: Game, rows: int) -> float:
    """Pivot to the optimum, and set the weights. Returns the game's value."""
    tableau, shares, others = game.tableau, game.shares, game.others
    for _ in range(_PIVOTS):
        entering, most = -1, 1e-10
        for column in range(_POOL):
            gain = tableau[rows, column] * (_SHIFT if others[column] < 0 else 1.0)
            if gain > most:
                entering, most = column, gain
        leaving, ratio = -1, np.inf
        for row in range(rows if entering >= 0 else 0):
            entry = tableau[row, entering]
            if entry > 1e-9 and shares[row] < ratio * entry:
                leaving, ratio = row, shares[row] / entry
        if leaving < 0:
            break
        _exchange(game, rows, leaving, entering, ratio)
    total = 0.0
    game.weights[:rows] = 0.0
    for column in range(_POOL):
        if others[column] < 0:
            game.weights[~others[column]] = -tableau[rows, column]
            total -= tableau[rows, column]
    return 1 / total - _SHIFT


@kernel(fastmath=FAST_MATH, forceinline=True)
def _exchange(game: Game, rows: int, leaving: int, entering: int, share: float) -> None:
    tableau, pivot, scale = game.tableau, game.pivot, 1 / game.tableau[leaving, entering]
    width = tableau.shape[1]
    for column in range(width):
        pivot[column] = scale * tableau[leaving, column]
    for row in range(rows + 1):
        factor = tableau[row, entering]
        for column in range(width):
            tableau[row, column] -= factor * pivot[column]
        tableau[row, entering] = -factor * scale
        game.shares[row] -= factor * share
    for column in range(width):
        tableau[leaving, column] = pivot[column]
    tableau[leaving, entering], game.shares[leaving] = scale, share
    game.basis[leaving], game.others[entering] = game.others[entering], game.basis[leaving]


@kernel(fastmath=FAST_MATH)
def _blend(game: Game, rows: int, total: float, motion: np.ndarray) -> None:
    for state in motion:
        state.x = state.y = state.vx = state.vy = 0.0
    for row in range(rows):
        if game.basis[row] >= 0:
            share, member = game.shares[row] / total, game.pool[game.basis[row]]
            for k in range(len(motion)):
                state, it = motion[k], member[k]
                state.x, state.y = state.x + share * it.x, state.y + share * it.y
                state.vx, state.vy = state.vx + share * it.vx, state.vy + share * it.vy
