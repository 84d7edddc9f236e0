"""Plays a road user against the worst-case control, with its own dynamics and geometry.

The road is straight, along x, and the car is the default point car.
"""

import math

import numba
import numpy as np

from hj_safety import Scene
from hj_safety.escape.game_board import Board, board_of
from hj_safety.escape.strategies import MOST_STRATEGIES, STRATEGY
from hj_safety.escape.worst_case import rate_states

FAMILIES = ("lead", "neighbour", "oncoming", "pedestrian")
PERIOD = 0.05  # s for which the car holds a control
_PARTS = 4  # of a period, at which the clearance is taken
_PIECES = 3  # of constant controls in the other's manoeuvre


def draw_scene(family: str, random: np.random.Generator, lanes: int | None = None) -> Scene:
    """The car is at x = 0, in one of two to four lanes of 3.5 m."""
    lanes = lanes or int(random.integers(2, 5))
    lane = int(random.integers(lanes))
    beside = lane + (1 if lane < lanes - 1 else -1)
    speed = random.uniform(5, 18) if family == "pedestrian" else random.uniform(8, 35)
    others = random.uniform((2, 0, 0), (10, 3, 2))
    other = {"length": 4.5, "width": 1.8, "yaw": random.uniform(-0.02, 0.02)}
    if family == "lead":
        x, y = 5 + speed * random.uniform(0, 2), 3.5 * lane
        other["speed"] = speed * random.uniform(0, 1.1)
    elif family == "neighbour":
        x, y = random.uniform(-12, 12), 3.5 * beside
        other["speed"] = max(speed + random.uniform(-6, 6), 0)
    elif family == "oncoming":
        other |= {"speed": random.uniform(8, 30), "yaw": math.pi + other["yaw"]}
        x, y = (
            (speed + other["speed"]) * random.uniform(0.5, 4),
            3.5 * random.choice([lane, beside]),
        )
        others = random.uniform((0, 0, 0), (4, 2, 2))
    else:
        other = {"radius": 0.3, "speed": random.uniform(0, 2), "yaw": random.uniform(-3.14, 3.14)}
        x, y = 3 + speed * random.uniform(0.3, 2), 3.5 * lane + random.uniform(-4, 4)
        others = random.uniform((0, 0, 0), (2, 2, 2))
    ego_y, yaw = 3.5 * lane + random.uniform(-0.5, 0.5), random.uniform(-0.03, 0.03)
    return Scene(
        ego={"x": 0, "y": ego_y, "yaw": yaw, "speed": speed},
        road={"kind": "straight", "y_min": -1.75, "y_max": 3.5 * lanes - 1.75},
        obstacles=[other | {"x": x, "y": y + random.uniform(-0.5, 0.5)}],
        others=dict(zip(("max_brake", "max_accel", "max_swerve"), others, strict=True)),
    )


def least_clearance(scene: Scene, games, random, plays: int, turns: bool = False) -> float:
    """The least that an evolution strategy over the other's manoeuvres leaves the car, in m.

    With `turns` the other is a car that swerves by turning, which the game does not model.
    """
    ego, (other,), bounds = scene.ego, scene.obstacles, scene.others
    # In the road's frame, with the other as a path of two rows that each cycle overwrites.
    rows = [(t, other.x, other.y - ego.y, other.yaw) for t in (0.0, 1.0)]
    shape = {"radius": other.radius} if other.radius else {"length": 4.5, "width": 1.8}
    road = {
        "kind": "straight",
        "y_min": scene.road.y_min - ego.y,
        "y_max": scene.road.y_max - ego.y,
    }
    level = Scene(
        ego={"x": 0, "y": 0, "speed": ego.speed},
        road=road,
        obstacles=[shape | {"path": rows}],
        others=bounds,
    )
    start = np.array([[0.0, 0.0, ego.yaw, ego.speed]])
    board, strategies = board_of(level, start, scene.horizon), np.zeros(MOST_STRATEGIES, STRATEGY)
    player = (*rows[0][1:], other.speed)

    def play(genes: np.ndarray) -> float:
        return _play(board, games[0], strategies, start.copy(), player, genes, turns)

    # First the six manoeuvres that hold one extreme, then mutations of the best so far.
    tried = [np.tile((along, side, 0.0), (_PIECES, 1)) for along in (-1, 0, 1) for side in (-1, 1)]
    least, best = min(((play(it), it) for it in tried), key=lambda it: it[0])
    for _ in range(plays - len(tried)):
        fresh = random.uniform(-2, 2, best.shape) * (1, 1, 0.5)
        genes = np.where(random.random(best.shape) < 0.4, fresh.clip(-1, 1), best)
        if (clearance := play(genes)) <= least:
            least, best = clearance, genes
    return least


@numba.njit
def _play(board, table, strategies, state, player, genes, turns):
    """Each row of `genes` is a piece: throttle, swerve and duration, all from −1 to 1."""
    max_brake, max_accel, max_swerve = board.bounds
    body, answer, h = board.obstacles[0], np.empty((1, 3)), PERIOD / _PARTS
    x, y, yaw, speed = state[0]
    other_x, other_y, other_yaw, other_speed = player
    side_speed, least = 0.0, math.inf
    piece, piece_ends = 0, 1.25 * (1 + genes[0, 2])
    for cycle in range(round(board.horizon / PERIOD)):
        t = cycle * PERIOD
        if t >= piece_ends and piece < _PIECES - 1:
            piece += 1
            piece_ends += 1.25 * (1 + genes[piece, 2])
        cos, sin = math.cos(other_yaw), math.sin(other_yaw)
        for second, row in enumerate(board.paths):
            row.x = other_x + second * (other_speed * cos - side_speed * sin)
            row.y = other_y + second * (other_speed * sin + side_speed * cos)
            row.yaw = other_yaw
        state[0] = x, y, yaw, max(speed, 1e-9)
        answer[0] = math.nan, -min(8.0, speed / PERIOD), 0.0
        now = Board(*board[:10], board.horizon - t, *board[11:])
        rate_states(now, table, state, PERIOD, strategies, answer)
        _, accel, yaw_rate = answer[0]
        assert accel <= 3.001
        assert math.hypot(accel, speed * yaw_rate) <= 8.001
        assert abs(yaw_rate) <= min(1.0, speed / 5) + 1e-3

        throttle, swerve = genes[piece, 0], genes[piece, 1] * max_swerve
        other_accel = throttle * (max_accel if throttle > 0 else max_brake)
        for _ in range(_PARTS):
            run = (speed + accel * h / 2) * h
            x += run * math.cos(yaw + yaw_rate * h / 2)
            y += run * math.sin(yaw + yaw_rate * h / 2)
            yaw, speed = yaw + yaw_rate * h, max(speed + accel * h, 0.0)

            later_speed = max(other_speed + other_accel * h, 0.0)
            ahead, left = (other_speed + later_speed) / 2 * h, 0.0
            if turns:  # No tighter than a radius of 5 m.
                other_yaw += ahead * min(max(swerve / max(other_speed, 0.1) ** 2, -0.2), 0.2)
            else:
                left = (side_speed + swerve * h / 2) * h
                side_speed += swerve * h
            other_speed = later_speed
            other_x += ahead * math.cos(other_yaw) - left * math.sin(other_yaw)
            other_y += ahead * math.sin(other_yaw) + left * math.cos(other_yaw)

            half_width = 2.25 * abs(math.sin(yaw)) + 0.9 * abs(math.cos(yaw))
            to_edge = min(board.room.left[0] - y, y - board.room.right[0]) - half_width
            gap = _gap(other_x - x, other_y - y, yaw, other_yaw, body.half_length, body.half_width)
            least = min(least, to_edge, gap - body.radius)
    return least


@numba.njit
def _gap(dx, dy, yaw, other_yaw, half_length, half_width):
    """Between the car and a box, along the best of their sides' axes and the road's."""
    best = -math.inf
    for base in (0.0, yaw, other_yaw):
        for axis in (base, base + math.pi / 2):
            own = 2.25 * abs(math.cos(yaw - axis)) + 0.9 * abs(math.sin(yaw - axis))
            its = half_length * abs(math.cos(other_yaw - axis))
            its += half_width * abs(math.sin(other_yaw - axis))
            best = max(best, abs(dx * math.cos(axis) + dy * math.sin(axis)) - own - its)
    return best
