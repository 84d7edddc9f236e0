"""Measures a game class's error by playing its control against a search over the other's moves.

The error is by how much the separation that the car really keeps falls short of the table's. It is
measured between the nodes, of the bounds too, and margins are given with its bound taken off.
"""

import numpy as np

from hj_safety.jit import kernel
from hj_safety.tables.game.classes import FARTHEST_AIM, TOP_OTHER_SPEED, GameClass, GameTable
from hj_safety.tables.game.lookup import (
    LEAST_GAIN,
    LoadedGame,
    game_control,
    game_value,
    load_games,
    worst_reply,
)
from hj_safety.tables.game.rules import Game, advanced, best_committed_value

# A sample cannot contain the worst case, so the bound lies well above the worst that was seen.
_FACTOR, _ALLOWANCE = 1.25, 0.01
_LEAST_SEPARATION = 0.1  # below this the two touch, on any road under twenty cars wide
_PERIOD = 0.1  # of the car's control
_TRIES = 16  # of the other, from each state
_DRAWS_A_SAMPLE = 100


def measure_game_error(table: GameTable) -> float:
    """The error bound, in the game's unit of length."""
    return round(_FACTOR * float(sample_game_errors(table).max()) + _ALLOWANCE, 3)


def sample_game_errors(table: GameTable, samples: int | None = None, seed: int = 0) -> np.ndarray:
    """The error at random states at which reacting pays; 0 where the table is pessimistic."""
    (loaded,) = load_games([table])
    random = np.random.default_rng(seed)
    errors = np.zeros(samples or GameClass.model_validate(table.definition).error_samples)
    for index in range(len(errors)):
        game = _draw(loaded, random)
        feints = random.uniform(-1, 1, (_TRIES, 2)) * (2 * game.swerve, game.wait)
        feints[:, 0] = feints[:, 0].clip(-game.swerve, game.swerve)
        kept = min(_play(loaded, game, accel, abs(until)) for accel, until in [(0.0, 0.0), *feints])
        errors[index] = max(game_value(loaded, game) - kept, 0.0)
    return errors


def _draw(table: LoadedGame, random: np.random.Generator) -> Game:
    """A state at which reacting pays, or else the last that was tried."""
    for _ in range(_DRAWS_A_SAMPLE):
        swerve, abreast = (
            float(np.interp(random.uniform(0, len(points) - 1), range(len(points)), points))
            for points in (table.swerves, table.abreasts)
        )
        ranges = 1.0, 1.0, TOP_OTHER_SPEED, FARTHEST_AIM
        states = (random.uniform(-it, it) for it in ranges)
        game = Game(swerve, abreast, random.uniform(0, table.longest_wait), *states)
        committed = best_committed_value(game, table.lever)
        if game_value(table, game) > max(committed + LEAST_GAIN, _LEAST_SEPARATION):
            break
    return game


@kernel()
def _play(table: LoadedGame, game: Game, feint: float, feints_until: float) -> float:
    """The separation that the car keeps.

    The other holds the acceleration `feint` while `wait` has fallen by less than `feints_until`.
    From then on it makes the move that the table fears most.
    """
    steps = int(game.wait / _PERIOD) + 1
    dt = game.wait / steps
    for step in range(steps):
        accel = game_control(table, game, max(dt, 1e-9))
        reply = feint if step * dt < feints_until else worst_reply(table, game, accel, dt)[1]
        game = advanced(game, accel, reply, dt)
    return best_committed_value(game, table.lever)
