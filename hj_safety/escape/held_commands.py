"""The worst-case margin that is left after a command has been held for a moment."""

import math
from enum import IntEnum

import numpy as np

from hj_safety.escape.game_board import Board, board_of
from hj_safety.escape.opponents import keeps_its_lane, opponent_of
from hj_safety.escape.strategies import MOST_STRATEGIES, STRATEGY
from hj_safety.escape.worst_case import CREEP, PERIOD, game_for, not_covered, rate_states
from hj_safety.jit import kernel
from hj_safety.model.line import project
from hj_safety.model.motion import wrap
from hj_safety.model.scene import Scene
from hj_safety.tables.game.lookup import Games, LoadedGame

_GENTLE_BEND = 1 / 80  # 1/m for the default car; in a sharper one, the game is too coarse
_ALONG_THE_ROAD = math.cos(0.6)


class Against(IntEnum):
    ALL = 0
    LANE_KEEPERS = 1
    THE_ROAD = 2


class HeldCommands:
    """The game's bounds are alike to both sides, so they suit only those who keep their lanes.

    One who changes lane holds all that it will cross instead. One who crosses the road is left out.
    """

    def __init__(self, board: Board, table: LoadedGame, state: np.ndarray) -> None:
        keepers, along = np.empty((2, len(board.obstacles)), bool)
        _sort(board, keepers, along)
        self._boards = (
            _with_only(board, along)._replace(sweeps=True),
            _with_only(board, keepers),
            _with_only(board, np.zeros_like(keepers)),
        )
        self._table, self._state, self._strategies = (
            table,
            state,
            np.zeros(MOST_STRATEGIES, STRATEGY),
        )

    @property
    def straightening(self) -> float:
        """The yaw rate that turns the car along its lane while it is held, in rad/s."""
        board = self._boards[Against.ALL]
        _, heading, curvature = project(board.lane, 0.0, 0.0)
        askew = 0.0 if board.open_ground else wrap(board.ego["slip"] - heading)
        return float(self._state[0, 3] * curvature - askew / board.delay)

    def margin(self, accel: float, yaw_rate: float, against: Against) -> float:
        """In m, or NaN."""
        board, answer = self._boards[against], np.full((1, 3), math.nan)
        board.ego["accel"], board.ego["turn"] = accel, yaw_rate
        rate_states(board, self._table, self._state, PERIOD, self._strategies, answer)
        return float(answer[0, 0])


def held_commands(scene: Scene, games: Games, held_for: float) -> HeldCommands | None:
    """For commands that are held so many seconds beyond the car's own delay; None if not covered.

    The scene's road is no map.
    """
    if not_covered(scene, games) or (table := game_for(scene, games)) is None:
        return None
    state, vehicle = np.array([[0.0, 0.0, 0.0, max(scene.ego.speed, CREEP)]]), scene.vehicle
    later = vehicle.model_copy(update={"reaction_time": vehicle.reaction_time + held_for})
    board = board_of(scene.model_copy(update={"vehicle": later}), state, None)
    if abs(board.lane["curvature"]).max() * board.size > _GENTLE_BEND:
        return None
    return HeldCommands(board, table, state)


def _with_only(board: Board, kept: np.ndarray) -> Board:
    return board._replace(obstacles=board.obstacles[kept], yields=board.yields[kept])


@kernel()
def _sort(board: Board, keepers: np.ndarray, along: np.ndarray) -> None:
    for index, body in enumerate(board.obstacles):
        it = opponent_of(board, body, board.horizon)
        keepers[index] = keeps_its_lane(board, it)
        along[index] = keepers[index] or abs(it.cos) > _ALONG_THE_ROAD
