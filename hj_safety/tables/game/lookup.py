"""The passing game's value between the nodes of its table, and the car's control in it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import clip
from hj_safety.tables.chart import cell
from hj_safety.tables.game.classes import (
    FARTHEST_AIM,
    SEPARATION_UNIT,
    TOP_OTHER_SPEED,
    TOP_SIDE_SPEED,
    GameClass,
    GameTable,
)
from hj_safety.tables.game.motion import phase_at
from hj_safety.tables.game.rules import (
    Game,
    advanced,
    best_committed_value,
    committed_value,
    dash_to_edge,
)

LEAST_GAIN = 0.02  # for less than this, the car stops waiting and commits to a side


class LoadedGame(NamedTuple):
    """One game class as kernels see it."""

    value: np.ndarray
    swerves: np.ndarray
    abreasts: np.ndarray
    longest_wait: float
    time_step: float
    lever: float
    error_bound: float


Games = tuple[LoadedGame, ...]


def load_games(tables: Sequence[GameTable]) -> Games:
    """The most accurate first. Raises ValueError if a table does not fit its definition."""
    return tuple(_loaded(it) for it in sorted(tables, key=lambda it: it.error_bound))


def _loaded(table: GameTable) -> LoadedGame:
    definition = GameClass.model_validate(table.definition)
    if table.value.shape != definition.shape:
        raise ValueError(f"the table of {table.name} does not fit its definition")
    swerve, abreast, wait, *_ = definition.axes()
    return LoadedGame(
        value=table.value,
        swerves=swerve.points,
        abreasts=abreast.points,
        longest_wait=float(wait.points[-1]),
        time_step=definition.grid.time_step,
        lever=definition.yaw_lever,
        error_bound=float(table.error_bound),
    )


@kernel()
def covers(table: LoadedGame, game: Game) -> bool:
    within_bounds = game.swerve <= table.swerves[-1] and game.abreast <= table.abreasts[-1]
    car_on_grid = abs(game.speed) <= TOP_SIDE_SPEED and abs(game.stop) <= 1 + 1e-9
    return within_bounds and car_on_grid and 0 <= game.wait <= table.longest_wait


@kernel()
def _bracket(points: np.ndarray, value: float) -> tuple[int, float]:
    index = 0
    while index < len(points) - 2 and value >= points[index + 1]:
        index += 1
    return index, clip((value - points[index]) / (points[index + 1] - points[index]), 0.0, 1.0)


@kernel()
def _interpolated(table: LoadedGame, game: Game) -> float:
    """Multilinear, but for the swerve, which is rounded up. States are held to the grid.

    After a long wait a little more swerve ends the car's lead abruptly. A line across that kink
    would promise too much.
    """
    mirror = math.copysign(1.0, game.other_speed)
    swerves, _, waits, speeds, stops, other_speeds, aims = table.value.shape
    swerve = 0
    while swerve < swerves - 1 and table.swerves[swerve] < game.swerve - 1e-9:
        swerve += 1
    j, late = _bracket(table.abreasts, game.abreast)
    w, long = cell(game.wait / table.longest_wait * (waits - 1), waits)
    v, fast = cell((mirror * game.speed / TOP_SIDE_SPEED + 1) / 2 * (speeds - 1), speeds)
    p, left = cell((mirror * game.stop + 1) / 2 * (stops - 1), stops)
    u, quick = cell(abs(game.other_speed) / TOP_OTHER_SPEED * (other_speeds - 1), other_speeds)
    k, wide = cell((mirror * game.aim / FARTHEST_AIM + 1) / 2 * (aims - 1), aims)
    total = 0.0
    for dj, dw, dv, dp, du in np.ndindex((2, 2, 2, 2, 2)):
        weight = _weight(late, dj) * _weight(long, dw) * _weight(fast, dv)
        weight *= _weight(left, dp) * _weight(quick, du)
        row = table.value[swerve, j + dj, w + dw, v + dv, p + dp, u + du]
        total += weight * (row[k] * (1 - wide) + row[k + 1] * wide)
    return SEPARATION_UNIT * total


@kernel()
def _weight(share: float, is_upper: int) -> float:
    return share if is_upper else 1 - share


@kernel()
def game_value(table: LoadedGame, game: Game) -> float:
    """The separation that the car keeps by reacting, in a game that the table `covers`.

    The error bound has not been taken off. Too short a time abreast is lengthened to the table's.
    """
    abreast = max(game.abreast, table.abreasts[0])
    aim = game.aim + game.other_speed * (abreast - game.abreast) / 2
    lengthened = Game(game.swerve, abreast, game.wait, game.speed, game.stop, game.other_speed, aim)
    off_the_grid = max(abs(game.other_speed) - TOP_OTHER_SPEED, 0.0)
    value = _interpolated(table, lengthened) - off_the_grid * abreast / 2
    return max(value, best_committed_value(game, table.lever))


@kernel()
def worst_reply(table: LoadedGame, game: Game, accel: float, dt: float) -> tuple[float, float]:
    """The least value after the car has held `accel` for `dt`, and the other's control for it."""
    least, reply = math.inf, 0.0
    for effort in (-1.0, 0.0, 1.0):
        value = game_value(table, advanced(game, accel, effort * game.swerve, dt))
        if value < least:
            least, reply = value, effort * game.swerve
    return least, reply


@kernel()
def game_control(table: LoadedGame, game: Game, period: float) -> float:
    """The car's sideways acceleration for the next `period`, from −1 to 1."""
    left = committed_value(game, table.lever, 1.0)
    right = committed_value(game, table.lever, -1.0)
    if game.wait < table.time_step or game_value(table, game) < max(left, right) + LEAST_GAIN:
        motion = dash_to_edge(game, 1.0 if left >= right else -1.0)
        return (phase_at(motion, period)[1] - game.speed) / period
    # Slowing down is always open to the car, as it leaves its stopping point where it is.
    best, control = -math.inf, clip(-game.speed / period, -1.0, 1.0)
    for accel in (0.0, -1.0, 1.0):
        if covers(table, advanced(game, accel, 0.0, table.time_step)):
            value = worst_reply(table, game, accel, table.time_step)[0]
            if value > best:
                best, control = value, accel
    return control
