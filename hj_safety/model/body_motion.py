"""Where a body of `bodies.py` is at a time, and bounds on how it moves between two times."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import Body, corner_factor, obstacle_bodies
from hj_safety.model.budget import GAP, GAP_ON_A_LONG_PATH, PATH_ROW_PASSED
from hj_safety.model.frame import Frame
from hj_safety.model.motion import deviation_from_chord
from hj_safety.model.obstacle import Obstacle

Placement = tuple[float, float, float, float]  # x, y, cos(yaw), sin(yaw)

_SHORT_PATH = 200  # rows


class SpeedBound(NamedTuple):
    """From some time on, nothing is faster than `speed` + `accel` · the time since."""

    speed: float  # m/s
    accel: float  # m/s²


@kernel()
def _is_braking(body: Body) -> bool:
    """Whether a body on an arc slows down. If so, it stops and stays."""
    return body.speed * body.accel < 0


@kernel()
def speed_bound(body: Body, t: float) -> SpeedBound:
    """A bound for every point of the body from t on. Its uncertainty's growth counts as speed."""
    accel = 0.0 if _is_braking(body) else abs(body.accel) * corner_factor(body)
    growth = body.uncertainty_rate if t < body.uncertainty_until else 0.0
    return SpeedBound(speed=body.top_speed + accel * t + growth, accel=accel)


@kernel()
def uncertainty_at(body: Body, t: float) -> float:
    """By how much an escape must keep farther from the body than its shape demands, until t.

    It never falls as t rises. It is below 0 for a road's edge at which the margin is waived.
    """
    grown = body.uncertainty_rate * min(t, body.uncertainty_until)
    return body.shape_error + body.uncertainty + grown


@kernel()
def stands(body: Body) -> bool:
    """Whether the body never moves."""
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


@kernel(forceinline=True)
def gap_work(body: Body, paths: np.ndarray, start: float, end: float) -> float:
    """Of one swept gap between two times. A long path may have many rows between them."""
    if body.path_end - body.path_begin <= _SHORT_PATH:
        return GAP
    passed = _row_before(body, paths, end) - _row_before(body, paths, start)
    return GAP_ON_A_LONG_PATH + PATH_ROW_PASSED * passed


@kernel()
def pose_at(body: Body, paths: np.ndarray, t: float) -> tuple[float, float, float]:
    """The origin (x, y) and continuous yaw of a body's moving frame at time t.

    A body waits at its path's first row. After the last it keeps its velocity, but stops turning.
    """
    if body.path_end > 0:
        row = _row_before(body, paths, t)
        early, late = paths[row], paths[row + 1]
        share = max((t - early.t) / (late.t - early.t), 0.0)
        x = early.x + share * (late.x - early.x)
        y = early.y + share * (late.y - early.y)
        return x, y, early.yaw + min(share, 1.0) * (late.yaw - early.yaw)
    (x, y, _, _), turned = _along_arc(body, t)
    return x, y, body.yaw + turned


@kernel(forceinline=True)
def _along_arc(body: Body, t: float) -> tuple[Placement, float]:
    """The moving frame of a body that has no path, and the angle by which it has turned.

    An arc of length s that turns by 2 θ has a chord of length s sin θ / θ, turned by θ.
    """
    if _is_braking(body):
        t = min(t, -body.speed / body.accel)
    arc_length = (body.speed + 0.5 * body.accel * t) * t
    half_turn = 0.5 * arc_length * body.curvature
    if half_turn == 0:
        x = body.x + arc_length * body.cos
        y = body.y + arc_length * body.sin
        return (x, y, body.cos, body.sin), 0.0
    half_cos, half_sin = math.cos(half_turn), math.sin(half_turn)
    chord = arc_length * half_sin / half_turn
    chord_cos = body.cos * half_cos - body.sin * half_sin
    chord_sin = body.sin * half_cos + body.cos * half_sin
    cos = chord_cos * half_cos - chord_sin * half_sin
    sin = chord_sin * half_cos + chord_cos * half_sin
    return (body.x + chord * chord_cos, body.y + chord * chord_sin, cos, sin), 2 * half_turn


@kernel()
def placement_at(body: Body, paths: np.ndarray, t: float) -> Placement:
    """The centre and heading of the body itself at time t: its place in its moving frame."""
    x, y, cos, sin = body.x, body.y, body.cos, body.sin
    if body.path_end > 0:
        x, y, yaw = pose_at(body, paths, t)
        if yaw != body.yaw:
            cos, sin = math.cos(yaw), math.sin(yaw)
    elif not stands(body):
        (x, y, cos, sin), _ = _along_arc(body, t)
    is_at_origin = body.part_cos == 0 and body.part_sin == 0
    if is_at_origin:
        return x, y, cos, sin
    return composed((x, y, cos, sin), (body.part_x, body.part_y, body.part_cos, body.part_sin))


@kernel(forceinline=True)
def composed(frame: Placement, part: Placement) -> Placement:
    """A placement that is given in a frame, as seen from that frame's parent."""
    x, y, cos, sin = frame
    return (
        x + part[0] * cos - part[1] * sin,
        y + part[0] * sin + part[1] * cos,
        cos * part[2] - sin * part[3],
        sin * part[2] + cos * part[3],
    )


@kernel(forceinline=True)
def _deviation_on_arc(body: Body, start: float, end: float) -> float:
    """The chord deviation of a body with no path, in m.

    The origin accelerates by at most |a| + v² κ. The yaw rate is v κ and changes at a κ, which adds
    at most reach · (|a| κ + v² κ²) at a corner. So the same factor serves as for the speed.
    """
    speed_gained = 0.0 if _is_braking(body) else abs(body.accel) * end
    fastest = abs(body.speed) + speed_gained
    origin_accel = abs(body.accel) + fastest * fastest * abs(body.curvature)
    return deviation_from_chord(origin_accel * corner_factor(body), end - start)


@kernel(forceinline=True)
def _deviation_on_path(body: Body, paths: np.ndarray, start: float, end: float) -> float:
    """The chord deviation of a body on a path, in m. It is the sum of two terms.

    1. The pose differs from one that changes evenly. The difference is linear between the path's
       rows, and so greatest at one of them. A point is moved by it at most as far as the origin,
       plus `reach` times the difference in yaw.
    2. A pose that turns evenly by θ in the time h accelerates a point by reach · (θ / h)², which
       takes it at most reach · θ² / 8 from its chord.
    """
    first_x, first_y, first_yaw = pose_at(body, paths, start)
    last_x, last_y, last_yaw = pose_at(body, paths, end)
    from_even_pose = 0.0
    for row in paths[_row_before(body, paths, start) : int(body.path_end)]:
        if row.t >= end:
            break
        if row.t > start:
            share = (row.t - start) / (end - start)
            dx = row.x - first_x - share * (last_x - first_x)
            dy = row.y - first_y - share * (last_y - first_y)
            askew = abs(row.yaw - first_yaw - share * (last_yaw - first_yaw))
            from_even_pose = max(from_even_pose, math.sqrt(dx * dx + dy * dy) + body.reach * askew)
    return from_even_pose + body.reach * (last_yaw - first_yaw) ** 2 / 8


@kernel()
def chord_deviation(body: Body, paths: np.ndarray, start: float, end: float) -> float:
    """How far any point of the body can be from moving evenly along its chord, in m.

    A point's chord is the straight line from where it is at the time `start` to where at `end`.
    """
    if body.path_end == 0:
        return _deviation_on_arc(body, start, end)
    return _deviation_on_path(body, paths, start, end)


def obstacle_poses(obstacle: Obstacle, times: np.ndarray) -> np.ndarray:
    """Rows (x, y, yaw) at the given times, in the scene's frame; of its first future."""
    return future_poses([obstacle], times)[0]


def future_poses(obstacles: Sequence[Obstacle], times: np.ndarray) -> np.ndarray:
    """The same for every future of each obstacle, in an array of shape (futures, times, 3)."""
    bodies, paths = obstacle_bodies(obstacles, Frame(0.0, 0.0, 0.0))
    poses = np.empty((len(bodies), len(times), 3))
    _fill_poses(bodies, paths, np.ascontiguousarray(times, dtype=float), poses)
    return poses


@kernel()
def _fill_poses(
    bodies: np.ndarray, paths: np.ndarray, times: np.ndarray, poses: np.ndarray
) -> None:
    """Fill in a row (x, y, yaw) for each body and each of the times."""
    for index, body in enumerate(bodies):
        for k in range(len(times)):
            x, y, yaw = pose_at(body, paths, times[k])
            poses[index, k, 0], poses[index, k, 1], poses[index, k, 2] = x, y, yaw
