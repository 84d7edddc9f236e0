"""Looks for weights that refute a set of cuts, or else for a motion that keeps them all.

It is a matrix game between the cuts and a pool of motions, solved by the simplex method, with
`least_shortfall` adding the best reply to the pool. Only that function's result is trusted.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.jit import FAST_MATH, kernel
from hj_safety.verify.relaxation import STATE, least_shortfall, shortfall

MOST_CUTS = 64
_POOL = 24
_ROUNDS, _PIVOTS = 30, 60
_SHIFT = 1e3  # makes every entry of the game positive
_ROUNDING = 1e-6


class Game(NamedTuple):
    pool: np.ndarray  # [motion, instant]
    entries: np.ndarray  # [cut, motion]: the shortfall, shifted
    inverse: np.ndarray  # of the basis
    basis: np.ndarray  # for each row a motion, or -1 for a slack
    shares: np.ndarray  # of the basis
    weights: np.ndarray  # of the cuts
    column: np.ndarray  # that enters the basis
    gains: np.ndarray  # of the motions
    newest: np.ndarray  # one number: the motion that was added last


def new_game(instants: int) -> Game:
    shares, weights, column, gains = np.zeros((4, MOST_CUTS))
    return Game(
        np.empty((_POOL, instants), STATE),
        np.empty((MOST_CUTS, _POOL)),
        np.empty((MOST_CUTS, MOST_CUTS)),
        np.empty(MOST_CUTS, np.int64),
        shares,
        weights,
        column,
        gains[:_POOL],
        np.zeros(1, np.int64),
    )


@kernel()
def refuted(
    game: Game, strides: np.ndarray, speed: float, cuts: np.ndarray, near: float, motion: np.ndarray
) -> tuple[bool, int]:
    """Whether no motion keeps the cuts, and how many were tried.

    If one may, `motion` is the best that was found, or one that is `near` enough.
    """
    rows = len(cuts)
    if rows == 0:
        for member in game.pool:
            least_shortfall(strides, speed, cuts, game.weights, member)
        least_shortfall(strides, speed, cuts, game.weights, motion)
        return False, 0
    for row in range(rows):
        game.basis[row], game.shares[row], game.weights[row] = -1, 1.0, 0.0
        for other in range(rows):
            game.inverse[row, other] = row == other
    for slot in range(_POOL):
        _enter(game, cuts, slot)
    value, tried = _solve(game, rows), 0
    while value > near and tried < _ROUNDS:
        slot = _free_slot(game, rows)
        best = (value + _SHIFT) * least_shortfall(
            strides, speed, cuts, game.weights, game.pool[slot]
        )
        if best > _ROUNDING:
            return True, tried + 1
        _enter(game, cuts, slot)
        value, tried = _solve(game, rows), tried + 1
    _blend(game, rows, 1 / (value + _SHIFT), motion)
    return False, tried


@kernel()
def _enter(game: Game, cuts: np.ndarray, slot: int) -> None:
    for row in range(len(cuts)):
        game.entries[row, slot] = max(shortfall(cuts[row], game.pool[slot]) + _SHIFT, 1.0)


@kernel()
def _free_slot(game: Game, rows: int) -> int:
    """The oldest motion that is not in the basis."""
    for _ in range(_POOL):
        game.newest[0] = (game.newest[0] + 1) % _POOL
        taken = False
        for row in range(rows):
            taken |= game.basis[row] == game.newest[0]
        if not taken:
            break
    return game.newest[0]


@kernel(fastmath=FAST_MATH)
def _solve(game: Game, rows: int) -> float:
    """Pivot to the optimum of max Σ shares with entries · shares ≤ 1. Returns the game's value."""
    inverse, shares, weights, column = game.inverse, game.shares, game.weights, game.column
    for _ in range(_PIVOTS):
        entering, gain = -1, 1e-10
        game.gains[:] = 1.0
        for row in range(rows):
            if -weights[row] * _SHIFT > gain:
                entering, gain = _POOL + row, -weights[row] * _SHIFT
            if abs(weights[row]) > 1e-16:
                for slot in range(_POOL):
                    game.gains[slot] -= weights[row] * game.entries[row, slot]
        for slot in range(_POOL):
            if game.gains[slot] > gain:
                entering, gain = slot, game.gains[slot]
        if entering < 0:
            break
        leaving, ratio = -1, np.inf
        for row in range(rows):
            column[row] = inverse[row, entering - _POOL] if entering >= _POOL else 0.0
            for other in range(rows if entering < _POOL else 0):
                column[row] += inverse[row, other] * game.entries[other, entering]
            if column[row] > 1e-9 and shares[row] < ratio * column[row]:
                leaving, ratio = row, shares[row] / column[row]
        if leaving < 0:
            break
        scale, gain = 1 / column[leaving], gain if entering < _POOL else gain / _SHIFT
        for other in range(rows):
            inverse[leaving, other] *= scale
            weights[other] += gain * inverse[leaving, other]
        for row in range(rows):
            if row != leaving:
                shares[row] -= column[row] * ratio
                for other in range(rows):
                    inverse[row, other] -= column[row] * inverse[leaving, other]
        shares[leaving], game.basis[leaving] = ratio, entering if entering < _POOL else -1
    total = 0.0
    for row in range(rows):
        total += weights[row]
    return 1 / total - _SHIFT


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
