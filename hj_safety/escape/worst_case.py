"""The margin that the car can keep, by reacting, whatever any one road user does within `others`.

1. Straighten the road along the lane, and find the room beside it (`game_board.py`).
2. List the strategies that the car can follow from its state (`strategies.py`).
3. Against each road user in turn, find the greatest margin that some strategy keeps (`duel.py`).

The least of those is the worst-case margin. docs/method.md says what is approximated.
"""

import math

import numpy as np

from hj_safety.errors import InputError
from hj_safety.escape.duel import MARGIN_STEP, Duel, Opponent, best_strategy, strategy_control
from hj_safety.escape.game_board import Board, board_of, grip_of
from hj_safety.escape.opponents import opponent_of
from hj_safety.escape.road_room import tightest
from hj_safety.escape.strategies import MOST_STRATEGIES, STRATEGY, Start, fill_strategies
from hj_safety.io.maps import localised
from hj_safety.jit import kernel
from hj_safety.model.fields import MAX_SPEED
from hj_safety.model.line import project, run_abreast
from hj_safety.model.motion import wrap
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL, not_modelled
from hj_safety.model.vehicles.point import admissible
from hj_safety.model.world import FARTHEST, ego_frame
from hj_safety.tables.game.lookup import Games, LoadedGame

_WIDEST_ANGLE = math.pi / 4  # rad between the car's course and the road's
_LARGEST_STATE = (1e8, 1e8, 1e6, MAX_SPEED)  # as in a scene
CREEP = 1e-9  # m/s; a car that stands is given this speed, so that it keeps its heading
PERIOD = 0.05  # s


def worst_case_margins(scene: Scene, games: Games, states: np.ndarray) -> np.ndarray:
    """In m, for rows (x, y, yaw, speed) in the scene's frame; NaN where it is not covered."""
    return _rate(scene, games, states, PERIOD)[:, 0]


def worst_case_margin(scene: Scene, games: Games) -> tuple[float | None, str]:
    """The margin of the scene's own car, or None and a sentence that says why."""
    margin = float(worst_case_margins(scene, games, _own_state(scene))[0])
    if not math.isnan(margin):
        return margin, ""
    cause = not_covered(scene, games) or (
        "the car is off the road or over 45° to it, or the road bends too sharply for the game"
    )
    return None, f"No worst-case margin: {cause}."


def worst_case_control(
    scene: Scene, games: Games, period: float = PERIOD, time_left: float | None = None
) -> tuple[float, float] | None:
    """The acceleration and yaw rate that keep the worst-case margin, or None if there is none.

    They are to be held for `period` seconds, once the reaction time is over, and then asked for
    again. They answer the road user who leaves the least margin, and no other.

    A margin holds until the horizon, or for as long as the car needs to stop. To keep it, count
    that time down in `time_left`. Otherwise each call starts a new game, which may be a lost one,
    and the control of a lost game leaves the road as readily as it touches the other.
    """
    margin, accel, yaw_rate = _rate(scene, games, _own_state(scene), period, time_left)[0].tolist()
    return None if math.isnan(margin) else (accel, yaw_rate)


def not_covered(scene: Scene, games: Games) -> str | None:
    """Why no state of this scene has a worst-case margin, if so."""
    if scene.others is None:
        return "the scene has no `others`"
    if scene.scan is not None:
        return "the game does not cover a scene with a `scan`"
    if not games:
        return "the database has no game class, and `hj-safety generate` adds the shipped one"
    if not_modelled(scene.ego, scene.vehicle):
        return "the car's state is not modelled"
    if game_for(scene, games) is None:
        most = max(it.swerves[-1] for it in games) * grip_of(scene)
        return f"no game class covers a max_swerve above {most:g} m/s² for this vehicle"
    return None


def game_for(scene: Scene, games: Games) -> LoadedGame | None:
    assert scene.others is not None
    swerve = scene.others.max_swerve
    return next((it for it in games if swerve <= it.swerves[-1] * grip_of(scene)), None)


def _own_state(scene: Scene) -> np.ndarray:
    return np.array([[scene.ego.x, scene.ego.y, scene.ego.yaw, scene.ego.speed]])


def _rate(
    scene: Scene, games: Games, states: np.ndarray, period: float, time_left: float | None = None
) -> np.ndarray:
    """Rows (margin, accel, yaw_rate), with NaN for a state that is not covered."""
    states = np.asarray(states, dtype=float).reshape(-1, 4)
    rated = np.full((len(states), 3), math.nan)
    in_range = (np.abs(states) <= _LARGEST_STATE).all(axis=1)  # which NaN is not
    usable = np.flatnonzero(in_range & (states[:, 3] >= -STANDSTILL))
    if not_covered(scene, games) or not len(usable):
        return rated
    try:
        scene = localised(scene)
    except InputError:
        return rated
    x, y, yaw, speed = states[usable].T
    local = np.column_stack([*ego_frame(scene).to_local(x, y, yaw), np.maximum(speed, CREEP)])
    table, answers = game_for(scene, games), rated[usable]
    assert table is not None
    strategies = np.zeros(MOST_STRATEGIES, STRATEGY)
    rate_states(board_of(scene, local, time_left), table, local, float(period), strategies, answers)
    rated[usable] = answers
    return rated


@kernel()
def rate_states(
    board: Board,
    table: LoadedGame,
    states: np.ndarray,
    period: float,
    strategies: np.ndarray,
    answers: np.ndarray,
) -> None:
    """Fill a row (margin, accel, yaw_rate) for each state that is covered."""
    for row in range(len(states)):
        x, y, yaw, speed = states[row, 0], states[row, 1], states[row, 2], states[row, 3]
        if board.open_ground:
            _lay_lane(board.lane, x, y, yaw + board.ego.slip)
        offset, heading, curvature = project(board.lane, x, y)
        run = run_abreast(board.lane, x, y)
        course = wrap(yaw + board.ego.slip - heading)
        left, right, _ = tightest(board.room, run, run)
        if left == right or not abs(course) <= _WIDEST_ANGLE:
            continue
        start = _start(board, run, offset, course, speed, curvature)
        count = fill_strategies(board.car, board.room, start, strategies)
        steps, chosen, opponent = _worst_opponent(board, table, start, strategies[:count])
        if chosen < 0:
            continue
        margin = steps * MARGIN_STEP * board.size
        duel = Duel(board.car, start, opponent, board.centre_only)
        accel, turn = strategy_control(duel, table, strategies[chosen], margin, period)
        accel, yaw_rate = admissible(
            board.car, speed, accel, turn + start.speed * curvature, period
        )
        answers[row, 0], answers[row, 1], answers[row, 2] = margin, accel, yaw_rate


@kernel()
def _lay_lane(lane: np.ndarray, x: float, y: float, heading: float) -> None:
    station = lane[0]
    station.x, station.y, station.heading = x, y, heading
    station.cos, station.sin = math.cos(heading), math.sin(heading)


@kernel()
def _start(
    board: Board, run: float, offset: float, course: float, speed: float, curvature: float
) -> Start:
    """The scene's acceleration and yaw rate are held at first, from any state."""
    cos, sin = math.cos(course), math.sin(course)
    turning = speed * (board.ego.turn - speed * cos * curvature)
    accel = board.ego.accel * cos - turning * sin
    if board.delay > 0:
        accel = max(accel, -speed * cos / board.delay)
    brake = min(board.car.max_brake, board.car.grip)
    stopping = min((speed + max(accel, 0.0) * board.delay) / max(brake, 1e-9), board.longest_stop)
    return Start(
        run,
        offset,
        speed * cos,
        speed * sin,
        accel,
        board.ego.accel * sin + turning * cos,
        board.delay,
        max(board.horizon, board.delay + stopping),
        board.size,
        board.speed_unit,
    )


@kernel()
def _worst_opponent(
    board: Board, table: LoadedGame, start: Start, strategies: np.ndarray
) -> tuple[int, int, Opponent]:
    """The least margin in steps, the strategy that keeps it, and against whom."""
    worst = Opponent(start.run + 1e9, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0)
    road_alone = Duel(board.car, start, worst, board.centre_only)
    least, chosen = best_strategy(road_alone, table, strategies, int(FARTHEST / MARGIN_STEP))
    for index, body in enumerate(board.obstacles):
        opponent = opponent_of(board, body, start.horizon)
        if board.yields[index] and _still_follows(board, start, opponent):
            continue
        duel = Duel(board.car, start, opponent, board.centre_only)
        steps, strategy = best_strategy(duel, table, strategies, least)
        # On a tie the later strategy is kept: the earlier one has just failed against someone.
        if steps < least or strategy > chosen:
            least, chosen, worst = steps, strategy, opponent
    return least, chosen, worst


@kernel()
def _still_follows(board: Board, start: Start, opponent: Opponent) -> bool:
    """Whether a state is ahead of one who yields to the scene's car, and in that car's lane."""
    car = board.car
    in_lane = abs(start.offset - project(board.lane, 0.0, 0.0)[0]) <= car.half_width
    tail = start.run - car.half_length - car.radius
    return in_lane and opponent.run + opponent.half_length < tail
