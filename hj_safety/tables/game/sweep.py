"""Solves the passing game's Hamilton-Jacobi-Isaacs equation for one pair of bounds.

The scheme is semi-Lagrangian, like that of the other classes, and goes back from `wait` = 0:

    V(z) = max(committed value, max over the car's controls of min over the other's of V(next z))

The car moves first and holds its control for a whole step, so the time step errs against it.
Each player moves only its own two states. So a step is two passes of vector arithmetic, and costs
the sum of their numbers of controls and not the product.

Values are [speed, stop, other_speed, aim]. Past the ends of `aim` they go on unchanged. Past the
ends of `other_speed` they fall as fast as they can, by half of `abreast` for each unit.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import clip
from hj_safety.tables.chart import cell
from hj_safety.tables.game.classes import (
    FARTHEST_AIM,
    REFINEMENT,
    SEPARATION_UNIT,
    TOP_OTHER_SPEED,
    TOP_SIDE_SPEED,
    GameClass,
)
from hj_safety.tables.game.rules import Game, advanced, committed_value
from hj_safety.tables.vectors import WIDTH, greatest, least, load, spread, store


class _Work(NamedTuple):
    swerve: float
    abreast: float
    lever: float
    dt: float
    aim_step: float
    aim_count: int  # the rows are longer, to hold whole vectors
    aims: np.ndarray
    value: np.ndarray
    answered: np.ndarray  # the value after the other's worst move
    padded: np.ndarray  # [other_speed, aim] of one state of the car, with room to shift the aim
    sides: np.ndarray  # [speed, stop, other_speed, left or right]: committed values at aim 0


def solve_game_slice(definition: GameClass, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """The stored value for the i-th `swerve` and the j-th `abreast`, and an empty minimal time."""
    grid = definition.grid
    swerve, abreast = definition.bounds.swerve[i], definition.bounds.abreast[j]
    steps = REFINEMENT * grid.wait_cells
    aim_count = REFINEMENT * grid.aim_cells + 1
    aim_step = 2 * FARTHEST_AIM / (aim_count - 1)
    width = math.ceil(aim_count / WIDTH) * WIDTH
    longest_shift = swerve * grid.time_step * (steps * grid.time_step + abreast / 2)
    padding = math.ceil(longest_shift / aim_step) + 2
    nodes = grid.speed_cells + 1, REFINEMENT * grid.stop_cells + 1, 2 * grid.other_speed_cells + 1
    work = _Work(
        swerve=swerve,
        abreast=abreast,
        lever=definition.yaw_lever,
        dt=grid.time_step,
        aim_step=aim_step,
        aim_count=aim_count,
        aims=(np.arange(width) * aim_step - FARTHEST_AIM).astype(np.float32),
        value=np.zeros((*nodes, width), np.float32),
        answered=np.zeros((*nodes, width), np.float32),
        padded=np.zeros((nodes[2], width + 2 * padding), np.float32),
        sides=np.zeros((*nodes, 2), np.float32),
    )
    stored = np.zeros(definition.shape[2:], np.int16)
    _sweep(work, stored)
    return stored, np.empty(0, np.uint8)


@kernel()
def _sweep(work: _Work, stored: np.ndarray) -> None:
    _commit(work, 0.0)
    _store(work, stored[0])
    for step in range(1, REFINEMENT * (len(stored) - 1) + 1):
        _other_moves(work, step * work.dt)
        _commit(work, step * work.dt)
        _car_moves(work)
        if step % REFINEMENT == 0:
            _store(work, stored[step // REFINEMENT])


@kernel()
def _node(work: _Work, wait: float, v: int, p: int, u: int) -> Game:
    _, stops, other_speeds, _ = work.value.shape
    speed = v * work.dt - TOP_SIDE_SPEED
    stop = 2 * p / (stops - 1) - 1
    other_speed = (2 * u / (other_speeds - 1) - 1) * TOP_OTHER_SPEED
    return Game(work.swerve, work.abreast, wait, speed, stop, other_speed, 0.0)


@kernel()
def _commit(work: _Work, wait: float) -> None:
    """Set the value to that of the better side. The aim only shifts a side's value."""
    speeds, stops, other_speeds, width = work.value.shape
    for v, p, u in np.ndindex((speeds, stops, other_speeds)):
        on_the_left = committed_value(_node(work, wait, v, p, u), work.lever, 1.0)
        work.sides[v, p, u, 0] = on_the_left
        work.sides[speeds - 1 - v, stops - 1 - p, other_speeds - 1 - u, 1] = on_the_left
    for v, p, u in np.ndindex((speeds, stops, other_speeds)):
        left, right = spread(work.sides[v, p, u, 0]), spread(work.sides[v, p, u, 1])
        row = ((v * stops + p) * other_speeds + u) * width
        for k in range(0, width, WIDTH):
            aim = load(work.aims, k)
            store(work.value, row + k, greatest(left - aim, right + aim))


@kernel()
def _other_moves(work: _Work, wait: float) -> None:
    """Fill `answered`. The other's controls are so close that their aims skip no cell."""
    speeds, stops, other_speeds, width = work.value.shape
    padded, padded_width = work.padded, work.padded.shape[1]
    padding = (padded_width - width) // 2
    full_move = advanced(_node(work, wait, 0, 0, 0), 0.0, work.swerve, work.dt)
    full_shift = full_move.aim / work.aim_step
    speed_step = 2 * TOP_OTHER_SPEED / (other_speeds - 1)
    controls = math.ceil(full_shift)  # to each side
    for v, p in np.ndindex((speeds, stops)):
        first_row = (v * stops + p) * other_speeds * width
        for u in range(other_speeds):
            for k in range(0, width, WIDTH):
                values = load(work.value, first_row + u * width + k)
                store(padded, u * padded_width + padding + k, values)
                store(work.answered, first_row + u * width + k, values)
            padded[u, :padding] = padded[u, padding]
            padded[u, padding + work.aim_count :] = padded[u, padding + work.aim_count - 1]
        for control in range(-controls, controls + 1):
            if control == 0:
                continue
            effort = control / controls
            whole_cells = math.floor(effort * full_shift)
            aim_share = spread(effort * full_shift - whole_cells)
            for u in range(other_speeds):
                place = u + effort * work.swerve * work.dt / speed_step
                below, share = cell(place, other_speeds)
                loss = spread(abs(place - below - share) * speed_step * work.abreast / 2)
                slower_row = below * padded_width + padding + whole_cells
                for k in range(0, width, WIDTH):
                    at = slower_row + k
                    slower = load(padded, at)
                    slower = slower + aim_share * (load(padded, at + 1) - slower)
                    faster = load(padded, at + padded_width)
                    faster = faster + aim_share * (load(padded, at + padded_width + 1) - faster)
                    later = slower + spread(share) * (faster - slower) - loss
                    here = first_row + u * width + k
                    store(work.answered, here, least(load(work.answered, here), later))


@kernel()
def _car_moves(work: _Work) -> None:
    """Raise the value to that of the car's best move. Each move ends on a node of the speed."""
    speeds, stops, other_speeds, width = work.value.shape
    size = other_speeds * width
    for v, p in np.ndindex((speeds, stops)):
        here = (v * stops + p) * size
        for accel in (-1, 0, 1):
            stop = advanced(_node(work, 0.0, v, p, 0), float(accel), 0.0, work.dt).stop
            if not (0 <= v + accel < speeds and abs(stop) <= 1 + 1e-9):
                continue
            below, share = cell((stop + 1) / 2 * (stops - 1), stops)
            there = ((v + accel) * stops + below) * size
            for k in range(0, size, WIDTH):
                right = load(work.answered, there + k)
                later = right + spread(share) * (load(work.answered, there + size + k) - right)
                store(work.value, here + k, greatest(load(work.value, here + k), later))


@kernel()
def _store(work: _Work, stored: np.ndarray) -> None:
    speeds, stops, other_speeds, aims = stored.shape
    for v, p, u in np.ndindex((speeds, stops, other_speeds)):
        row = work.value[v, p * REFINEMENT, u + other_speeds - 1]
        for k in range(aims):
            stored[v, p, u, k] = clip(row[k * REFINEMENT] / SEPARATION_UNIT, -32767.0, 32767.0)
