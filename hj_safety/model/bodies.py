"""Everything the car can hit, as rows of one array that kernels can read.

An obstacle or a piece of roadside is a BOX: a rectangle grown by a radius, so a disc and a line
segment are boxes too. A WALL is the half-plane behind (x, y), with its heading pointing into the
road. A RING is everything outside a circle.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.vehicle import Vehicle

BOX, WALL, RING = range(3)

(
    SHAPE,
    HALF_LENGTH,
    HALF_WIDTH,
    RADIUS,
    START_X,
    START_Y,
    START_YAW,
    START_COS,
    START_SIN,
    START_SPEED,
    ACCELERATION,
    CURVATURE,
    PATH_BEGIN,
    PATH_END,
    TOP_SPEED,  # of any of its points, within the time that the world covers
    TOP_ACCEL,  # likewise; not used for a path
) = range(16)

Placement = tuple[float, float, float, float]  # x, y, cos(yaw), sin(yaw)
Outline = tuple[float, float, float]  # half length, half width, radius


def outline_of(shape: Obstacle | Vehicle) -> Outline:
    if shape.radius is not None:
        return 0.0, 0.0, shape.radius
    assert shape.length is not None
    assert shape.width is not None
    return shape.length / 2, shape.width / 2, 0.0


def fixed_body(shape: int, outline: Outline, x: float, y: float, yaw: float) -> tuple[float, ...]:
    return (shape, *outline, x, y, yaw, math.cos(yaw), math.sin(yaw), *(0.0,) * 7)


def obstacle_bodies(
    obstacles: tuple[Obstacle, ...], frame: Frame, duration: float
) -> tuple[list[tuple[float, ...]], np.ndarray]:
    """A row for each obstacle in `frame`, and the rows (t, x, y, yaw) of all their paths."""
    rows, paths, used = [], [np.empty((0, 4))], 0
    for obstacle in obstacles:
        outline = outline_of(obstacle)
        reach = math.hypot(outline[0], outline[1])
        if obstacle.path:
            path = np.array(obstacle.path)
            path[:, 1], path[:, 2], path[:, 3] = frame.to_local(*path[:, 1:].T)
            top_speed = _unwrap_and_time(path, reach)
            start = fixed_body(BOX, outline, *path[0, 1:])[:START_SPEED]
            rows.append((*start, 0.0, 0.0, 0.0, used, used + len(path), top_speed, 0.0))
            paths.append(path)
            used += len(path)
            continue
        assert obstacle.x is not None
        assert obstacle.y is not None
        speed, accel = obstacle.speed, obstacle.accel
        if speed == 0:
            accel = max(accel, 0.0)
        curvature = obstacle.yaw_rate / speed if abs(speed) > 1e-9 else 0.0
        top = abs(speed) + (abs(accel) * duration if speed * accel >= 0 else 0.0)
        swing = 1 + reach * abs(curvature)
        top_accel = math.hypot(accel, top * top * curvature) * swing
        start = fixed_body(BOX, outline, *frame.to_local(obstacle.x, obstacle.y, obstacle.yaw))
        rows.append((*start[:START_SPEED], speed, accel, curvature, 0, 0, top * swing, top_accel))
    return rows, np.concatenate(paths)


@kernel()
def _unwrap_and_time(path: np.ndarray, reach: float) -> float:
    """Make a path's yaw continuous in place, and return the top speed of the body's points."""
    top = 0.0
    for row in range(1, len(path)):
        turn = path[row, 3] - path[row - 1, 3]
        if abs(turn) > math.pi:
            turn -= math.tau * math.floor(turn / math.tau + 0.5)
            path[row, 3] = path[row - 1, 3] + turn
        run = math.hypot(path[row, 1] - path[row - 1, 1], path[row, 2] - path[row - 1, 2])
        top = max(top, (run + reach * abs(turn)) / (path[row, 0] - path[row - 1, 0]))
    return top


@kernel()
def _row_before(body: np.ndarray, paths: np.ndarray, t: float) -> int:
    """The first row of the path's segment that serves time t."""
    low, high = int(body[PATH_BEGIN]), int(body[PATH_END]) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if paths[middle, 0] <= t:
            low = middle
        else:
            high = middle
    return low


@kernel()
def pose_at(body: np.ndarray, paths: np.ndarray, t: float) -> tuple[float, float, float]:
    """A body's centre and continuous yaw at time t."""
    if body[PATH_END] > 0:
        row = _row_before(body, paths, t)
        early, late = paths[row], paths[row + 1]
        part = max((t - early[0]) / (late[0] - early[0]), 0.0)
        return (
            early[1] + part * (late[1] - early[1]),
            early[2] + part * (late[2] - early[2]),
            early[3] + min(part, 1.0) * (late[3] - early[3]),
        )
    speed, accel = body[START_SPEED], body[ACCELERATION]
    if speed * accel < 0:
        t = min(t, -speed / accel)
    arc = (speed + 0.5 * accel * t) * t
    half = 0.5 * arc * body[CURVATURE]
    if half == 0:
        x, y = body[START_X] + arc * body[START_COS], body[START_Y] + arc * body[START_SIN]
        return x, y, body[START_YAW]
    chord, bearing = arc * math.sin(half) / half, body[START_YAW] + half
    x, y = body[START_X] + chord * math.cos(bearing), body[START_Y] + chord * math.sin(bearing)
    return x, y, bearing + half


@kernel()
def placement_at(body: np.ndarray, paths: np.ndarray, t: float) -> Placement:
    if body[TOP_SPEED] == 0:
        return body[START_X], body[START_Y], body[START_COS], body[START_SIN]
    x, y, yaw = pose_at(body, paths, t)
    if yaw == body[START_YAW]:
        return x, y, body[START_COS], body[START_SIN]
    return x, y, math.cos(yaw), math.sin(yaw)


@kernel()
def sag(body: np.ndarray, paths: np.ndarray, start: float, end: float) -> float:
    """How far any point of the body can stray from moving evenly along its chord, in m."""
    if body[PATH_END] == 0:
        return body[TOP_ACCEL] * (end - start) ** 2 / 8
    x0, y0, yaw0 = pose_at(body, paths, start)
    x1, y1, yaw1 = pose_at(body, paths, end)
    reach = math.sqrt(body[HALF_LENGTH] ** 2 + body[HALF_WIDTH] ** 2)
    worst = 0.0
    for row in range(_row_before(body, paths, start), int(body[PATH_END])):
        t, x, y, yaw = paths[row, 0], paths[row, 1], paths[row, 2], paths[row, 3]
        if t >= end:
            break
        if t > start:
            part = (t - start) / (end - start)
            off = math.sqrt((x - x0 - part * (x1 - x0)) ** 2 + (y - y0 - part * (y1 - y0)) ** 2)
            worst = max(worst, off + reach * abs(yaw - yaw0 - part * (yaw1 - yaw0)))
    return worst + reach * (yaw1 - yaw0) ** 2 / 8


def obstacle_poses(obstacle: Obstacle, times: np.ndarray) -> np.ndarray:
    """Rows (x, y, yaw) at the given times, in the scene's frame; of its first future."""
    times = np.ascontiguousarray(times, dtype=float)
    obstacle = obstacle.futures()[0].model_copy(update={"radius": 1.0})
    (row,), paths = obstacle_bodies((obstacle,), Frame(0.0, 0.0, 0.0), times.max(initial=0.0))
    poses = np.empty((len(times), 3))
    _fill_poses(np.array(row), paths, times, poses)
    return poses


@kernel()
def _fill_poses(body: np.ndarray, paths: np.ndarray, times: np.ndarray, poses: np.ndarray) -> None:
    for k in range(len(times)):
        poses[k, 0], poses[k, 1], poses[k, 2] = pose_at(body, paths, times[k])
