"""Everything the car can hit, as records that kernels can read.

An obstacle or a piece of roadside is a BOX: a rectangle grown by a radius, so a disc and a line
segment are boxes too, and an outline is a body for each edge.
A WALL is the half-plane behind (x, y), with its heading pointing into the road.
A RING is everything outside a circle.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.model.motion import record_type, wrap
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.polylines import Polylines, segments
from hj_safety.model.vehicle import Vehicle

BOX, WALL, RING = range(3)
NEVER, ON_ROUTE, ALWAYS, NOBODY = range(4)  # when a body yields; none has the last

BODY = record_type(
    "shape half_length half_width radius"
    " x y yaw speed accel curvature"  # at t = 0
    " path_begin path_end"  # its rows of the world's paths, if it has any
    " thing"  # the index of the obstacle's future that it is; the roadside comes after them all
    " doubt doubt_rate doubt_until"  # how much nearer than predicted an escape must expect it
    " blur"  # how far it may lie from the line that it stands for
    " part_x part_y part_cos part_sin"  # where it is in the moving frame; all 0 for at its origin
    " is_hull"  # whether it is only a box around an outline
    " yields"
    " cos sin reach"  # of the yaw; from the moving frame's origin to the farthest corner
    " top_speed"  # of any of its points: for ever on a path, and else at t = 0
    " centre_only"  # whether only the car's centre must keep clear of it
    " earliest"  # before which the car cannot be near it
)
Body = Any  # one record of the type BODY
PATH_ROW = record_type("t x y yaw")

Placement = tuple[float, float, float, float]  # x, y, cos(yaw), sin(yaw)
Outline = tuple[float, float, float]  # half length, half width, radius


def outline_of(shape: Obstacle | Vehicle) -> Outline:
    if shape.radius is not None:
        return 0.0, 0.0, shape.radius
    assert shape.length is not None
    assert shape.width is not None
    return shape.length / 2, shape.width / 2, 0.0


def bodies_from(rows: Sequence[Sequence[float]] | np.ndarray) -> np.ndarray:
    """Bodies from rows of their first fields. `settle` must follow."""
    table = np.zeros((len(rows), BODY.itemsize // 8))
    if len(rows):
        table[:, : len(rows[0])] = rows
    return table.view(BODY)[:, 0]


def obstacle_bodies(obstacles: Sequence[Obstacle], frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """A body for each obstacle of one future, in `frame`, and the rows of all their paths."""
    rows, path_rows = [], list[tuple[float, ...]]()
    for thing, it in enumerate(obstacles):
        row: tuple[Any, ...] = (BOX, 0, 0, 0) if it.outline else (BOX, *outline_of(it))
        if it.path:
            row += *it.path[0][1:], 0.0, 0.0, 0.0, len(path_rows), len(path_rows) + len(it.path)
            path_rows += it.path
        else:
            accel = it.accel if it.speed else max(it.accel, 0.0)
            curvature = it.yaw_rate / it.speed if abs(it.speed) > 1e-9 else 0.0
            row += it.x, it.y, it.yaw, it.speed, accel, curvature, 0, 0
        if (doubt := it.uncertainty) is None:
            rows.append((*row, thing, 0, 0, 0))
        else:
            until = 1e9 if doubt.until is None else doubt.until
            rows.append((*row, thing, doubt.position, doubt.velocity, until))
    bodies = bodies_from(rows)
    for thing, it in enumerate(obstacles):
        if it.outline:
            _box_in(np.array(it.outline), bodies[thing])
    paths = np.fromiter(chain.from_iterable(path_rows), float).view(PATH_ROW)
    settle(bodies, paths, frame)
    return bodies, paths


@kernel()
def _box_in(outline: np.ndarray, body: Body) -> None:
    """Make a body the box around an outline that lies along its longest edge."""
    longest, cos, sin = 0.0, 1.0, 0.0
    for k in range(len(outline)):
        dx, dy = outline[k, 0] - outline[k - 1, 0], outline[k, 1] - outline[k - 1, 1]
        length = math.hypot(dx, dy)
        if length > longest:
            longest, cos, sin = length, dx / length, dy / length
    back, front, right, left = math.inf, -math.inf, math.inf, -math.inf
    for k in range(len(outline)):
        x, y = outline[k, 0], outline[k, 1]
        back, front = min(back, x * cos + y * sin), max(front, x * cos + y * sin)
        right, left = min(right, y * cos - x * sin), max(left, y * cos - x * sin)
    along, across = (front + back) / 2, (left + right) / 2
    body.half_length, body.half_width, body.is_hull = front - along, left - across, True
    body.part_x, body.part_y = along * cos - across * sin, along * sin + across * cos
    body.part_cos, body.part_sin = cos, sin


def edge_bodies(hull: Body, lines: Polylines) -> np.ndarray:
    """The edges of an outline. Each keeps its hull's reach and speed, which bound its own."""
    half, x, y, yaw = segments(lines.thinned).T
    edges = np.full(len(half), hull)
    edges["half_length"], edges["half_width"], edges["blur"] = half, 0.0, lines.blur
    edges["part_x"], edges["part_y"], edges["is_hull"] = x, y, False
    edges["part_cos"], edges["part_sin"] = np.cos(yaw), np.sin(yaw)
    return edges


@kernel()
def _move_into(frame: Frame, placed: np.ndarray) -> None:
    cos, sin = math.cos(frame.yaw), math.sin(frame.yaw)
    for it in placed:
        dx, dy = it.x - frame.x, it.y - frame.y
        it.x, it.y, it.yaw = cos * dx + sin * dy, cos * dy - sin * dx, it.yaw - frame.yaw


@kernel()
def settle(bodies: np.ndarray, paths: np.ndarray, frame: Frame) -> None:
    """Move bodies and paths into `frame`, unwrap the paths' yaws, and fill in what follows."""
    _move_into(frame, bodies)
    _move_into(frame, paths)
    for body in bodies:
        body.cos, body.sin = math.cos(body.yaw), math.sin(body.yaw)
        body.reach = math.sqrt(body.half_length**2 + body.half_width**2)
        body.reach += math.sqrt(body.part_x**2 + body.part_y**2)
        body.top_speed = abs(body.speed) * _swing(body)
        for row in range(int(body.path_begin) + 1, int(body.path_end)):
            early, late = paths[row - 1], paths[row]
            if abs(late.yaw - early.yaw) > math.pi:
                late.yaw = early.yaw + wrap(late.yaw - early.yaw)
            run = math.sqrt((late.x - early.x) ** 2 + (late.y - early.y) ** 2)
            run += body.reach * abs(late.yaw - early.yaw)
            body.top_speed = max(body.top_speed, run / (late.t - early.t))


@kernel()
def _swing(body: Body) -> float:
    """How many times faster than its centre a corner may move."""
    return 1 + body.reach * abs(body.curvature)


@kernel()
def speed_bound(body: Body, t: float) -> tuple[float, float]:
    """From t on, no point of the body is faster than the first figure plus the second a second."""
    gain = abs(body.accel) * _swing(body) if body.speed * body.accel >= 0 else 0.0
    return body.top_speed + gain * t + (body.doubt_rate if t < body.doubt_until else 0.0), gain


@kernel()
def doubt_at(body: Body, t: float) -> float:
    """By how much an escape must keep farther from the body than its shape demands, until t."""
    return body.blur + body.doubt + body.doubt_rate * min(t, body.doubt_until)


@kernel()
def stands(body: Body) -> bool:
    return body.top_speed == 0 and body.accel == 0


@kernel()
def _row_before(body: Body, paths: np.ndarray, t: float) -> int:
    """The first row of the path's segment that serves time t."""
    low, high = int(body.path_begin), int(body.path_end) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if paths[middle].t <= t:
            low = middle
        else:
            high = middle
    return low


@kernel()
def pose_at(body: Body, paths: np.ndarray, t: float) -> tuple[float, float, float]:
    """The origin and continuous yaw of a body's moving frame at time t."""
    if body.path_end > 0:
        row = _row_before(body, paths, t)
        early, late = paths[row], paths[row + 1]
        part = max((t - early.t) / (late.t - early.t), 0.0)
        x, y = early.x + part * (late.x - early.x), early.y + part * (late.y - early.y)
        return x, y, early.yaw + min(part, 1.0) * (late.yaw - early.yaw)
    (x, y, _, _), turned = _along_arc(body, t)
    return x, y, body.yaw + turned


@kernel(forceinline=True)
def _along_arc(body: Body, t: float) -> tuple[Placement, float]:
    """The moving frame of a body that has no path, and the angle by which it has turned."""
    if body.speed * body.accel < 0:
        t = min(t, -body.speed / body.accel)
    arc, cos, sin = (body.speed + 0.5 * body.accel * t) * t, body.cos, body.sin
    half = 0.5 * arc * body.curvature
    if half == 0:
        return (body.x + arc * cos, body.y + arc * sin, cos, sin), 0.0
    c, s = math.cos(half), math.sin(half)
    chord, cos, sin = arc * s / half, cos * c - sin * s, sin * c + cos * s
    at = body.x + chord * cos, body.y + chord * sin, cos * c - sin * s, sin * c + cos * s
    return at, 2 * half


@kernel()
def placement_at(body: Body, paths: np.ndarray, t: float) -> Placement:
    x, y, cos, sin = body.x, body.y, body.cos, body.sin
    if body.path_end > 0:
        x, y, yaw = pose_at(body, paths, t)
        if yaw != body.yaw:
            cos, sin = math.cos(yaw), math.sin(yaw)
    elif not stands(body):
        x, y, cos, sin = _along_arc(body, t)[0]
    if body.part_cos == body.part_sin == 0:
        return x, y, cos, sin
    x, y = x + body.part_x * cos - body.part_y * sin, y + body.part_x * sin + body.part_y * cos
    return (
        x,
        y,
        cos * body.part_cos - sin * body.part_sin,
        sin * body.part_cos + cos * body.part_sin,
    )


@kernel()
def sag(body: Body, paths: np.ndarray, start: float, end: float) -> float:
    """How far any point of the body can stray from moving evenly along its chord, in m."""
    if body.path_end == 0:
        fastest = abs(body.speed) + (abs(body.accel) * end if body.speed * body.accel >= 0 else 0.0)
        centre = abs(body.accel) + fastest * fastest * abs(body.curvature)
        return centre * _swing(body) * (end - start) ** 2 / 8
    x0, y0, yaw0 = pose_at(body, paths, start)
    x1, y1, yaw1 = pose_at(body, paths, end)
    worst = 0.0
    for row in paths[_row_before(body, paths, start) : int(body.path_end)]:
        if row.t >= end:
            break
        if row.t > start:
            part = (row.t - start) / (end - start)
            dx, dy = row.x - x0 - part * (x1 - x0), row.y - y0 - part * (y1 - y0)
            askew = abs(row.yaw - yaw0 - part * (yaw1 - yaw0))
            worst = max(worst, math.sqrt(dx * dx + dy * dy) + body.reach * askew)
    return worst + body.reach * (yaw1 - yaw0) ** 2 / 8


def obstacle_poses(obstacle: Obstacle, times: np.ndarray) -> np.ndarray:
    """Rows (x, y, yaw) at the given times, in the scene's frame; of its first future."""
    bodies, paths = obstacle_bodies(obstacle.futures()[:1], Frame(0.0, 0.0, 0.0))
    poses = np.empty((len(times), 3))
    _fill_poses(bodies[0], paths, np.ascontiguousarray(times, dtype=float), poses)
    return poses


@kernel()
def _fill_poses(body: Body, paths: np.ndarray, times: np.ndarray, poses: np.ndarray) -> None:
    for k in range(len(times)):
        poses[k, 0], poses[k, 1], poses[k, 2] = pose_at(body, paths, times[k])
