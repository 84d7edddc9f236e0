"""Everything the car can hit, as records that kernels can read.

An obstacle or a piece of roadside is a BOX: a rectangle grown by a radius, so a disc and a line
segment are boxes too, and an outline is a body for each edge.
A WALL is the half-plane behind (x, y), with its heading pointing into the road.
A RING is everything outside a circle.

A body rides on a *moving frame*, which follows its path or else an arc of constant curvature.
Lengths are in m, times in s and angles in rad.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.budget import GAP, GAP_ON_A_LONG_PATH, PATH_ROW_PASSED
from hj_safety.model.frame import Frame
from hj_safety.model.motion import columns, deviation_from_chord, record_type, wrap
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.path_array import joined_rows
from hj_safety.model.polylines import segments
from hj_safety.model.vehicle import Vehicle

BOX, WALL, RING = range(3)

BODY = record_type(
    "shape half_length half_width radius"
    " x y yaw speed accel curvature"  # of the moving frame, at t = 0
    " path_begin path_end"  # its rows of the world's paths, if it has any
    " hazard"  # the index of the obstacle's future that it is; the roadside comes after them all
    " uncertainty uncertainty_rate uncertainty_until"  # see `uncertainty_at`
    " shape_error"  # how far it may lie from the line that it stands for
    " part_x part_y part_cos part_sin"  # where it is in the moving frame; all 0 for at its origin
    " is_hull"  # whether it is only a box around an outline
    " duty"  # of its hazard, as in `verify/assumptions.py`; 0 for none
    " cos sin reach"  # of the yaw; from the moving frame's origin to the farthest corner
    " top_speed"  # of any of its points: for ever on a path, and else at t = 0
    " centre_only"  # whether only the car's centre must keep clear of it
    " earliest"  # before which the car cannot be near it
)
Body = Any  # one record of the type BODY
PATH_ROW = record_type("t x y yaw")

Placement = tuple[float, float, float, float]  # x, y, cos(yaw), sin(yaw)
Outline = tuple[float, float, float]  # half length, half width, radius

_FOR_EVER = 1e9  # s
_SHORT_PATH = 200  # rows
_BODY_FIELDS = BODY.itemsize // 8
_LEAST_SPEED = 1e-9  # m/s; an obstacle that is slower has no curvature


class BodyRow(NamedTuple):
    """The fields that describe a body. They are the first of BODY, in the same order."""

    shape: int
    half_length: float = 0.0
    half_width: float = 0.0
    radius: float = 0.0
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    speed: float = 0.0
    accel: float = 0.0
    curvature: float = 0.0
    path_begin: int = 0
    path_end: int = 0
    hazard: int = 0
    uncertainty: float = 0.0
    uncertainty_rate: float = 0.0
    uncertainty_until: float = 0.0


class SpeedBound(NamedTuple):
    """From some time on, nothing is faster than `speed` + `accel` · the time since."""

    speed: float  # m/s
    accel: float  # m/s²


def outline_of(shape: Obstacle | Vehicle) -> Outline:
    """That of a disc or a rectangle."""
    if shape.radius is not None:
        return 0.0, 0.0, shape.radius
    assert shape.length is not None
    assert shape.width is not None
    return shape.length / 2, shape.width / 2, 0.0


def bodies_from(rows: Sequence[Sequence[float]] | np.ndarray) -> np.ndarray:
    """Bodies from rows of their first fields, such as `BodyRow`. `settle` must follow."""
    table = np.zeros((len(rows), _BODY_FIELDS))
    if len(rows):
        table[:, : len(rows[0])] = rows
    return table.view(BODY)[:, 0]


def _obstacle_row(obstacle: Obstacle) -> BodyRow:
    """What its futures share, in the scene's frame. An outline's size is left to `_box_in`."""
    half_length, half_width, radius = (0.0, 0.0, 0.0) if obstacle.outline else outline_of(obstacle)
    x = y = yaw = speed = accel = curvature = 0.0
    if obstacle.path is None and obstacle.paths is None:
        assert obstacle.x is not None
        assert obstacle.y is not None
        x, y, yaw = obstacle.x, obstacle.y, obstacle.yaw
        speed = obstacle.speed
        # One that stands and brakes stays where it is.
        accel = obstacle.accel if speed else max(obstacle.accel, 0.0)
        if abs(speed) > _LEAST_SPEED:
            curvature = obstacle.yaw_rate / speed
    uncertainty = uncertainty_rate = uncertainty_until = 0.0
    if (given := obstacle.uncertainty) is not None:
        uncertainty = given.position
        uncertainty_rate = given.velocity
        uncertainty_until = _FOR_EVER if given.until is None else given.until
    return BodyRow(
        shape=BOX,
        half_length=half_length,
        half_width=half_width,
        radius=radius,
        x=x,
        y=y,
        yaw=yaw,
        speed=speed,
        accel=accel,
        curvature=curvature,
        uncertainty=uncertainty,
        uncertainty_rate=uncertainty_rate,
        uncertainty_until=uncertainty_until,
    )


def future_counts(obstacles: Sequence[Obstacle]) -> list[int]:
    return [len(it.paths) if it.paths else 1 for it in obstacles]


def obstacle_bodies(obstacles: Sequence[Obstacle], frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """A body for each future of each obstacle, in `frame`, and the rows of all their paths."""
    shared = bodies_from([_obstacle_row(it) for it in obstacles])
    futures: list[Sequence] = []
    for owner, obstacle in enumerate(obstacles):
        futures += obstacle.every_path or [()]
        if obstacle.outline:
            _box_in(np.array(obstacle.outline), shared[owner])
    bodies = shared
    if len(futures) > len(obstacles):
        bodies = columns(shared).repeat(future_counts(obstacles), axis=0).view(BODY)[:, 0]
    paths = joined_rows([it for it in futures if it]).view(PATH_ROW)[:, 0]
    _assign_paths(bodies, paths, np.fromiter(map(len, futures), np.int64))
    settle(bodies, paths, frame)
    return bodies, paths


@kernel()
def _assign_paths(bodies: np.ndarray, paths: np.ndarray, lengths: np.ndarray) -> None:
    """Number the bodies, and give each the next so many rows. It starts at the first of those."""
    used = 0
    for hazard, body in enumerate(bodies):
        body.hazard = hazard
        if lengths[hazard]:
            first = paths[used]
            body.x, body.y, body.yaw = first.x, first.y, first.yaw
            body.path_begin = used
            used += lengths[hazard]
            body.path_end = used


@kernel()
def _box_in(outline: np.ndarray, body: Body) -> None:
    """Make a body the box around an outline. The box lies along the outline's longest edge."""
    longest = 0.0
    cos, sin = 1.0, 0.0
    for k in range(len(outline)):
        dx, dy = outline[k, 0] - outline[k - 1, 0], outline[k, 1] - outline[k - 1, 1]
        length = math.hypot(dx, dy)
        if length > longest:
            longest = length
            cos, sin = dx / length, dy / length
    back = right = math.inf
    front = left = -math.inf
    for k in range(len(outline)):
        along = outline[k, 0] * cos + outline[k, 1] * sin
        across = outline[k, 1] * cos - outline[k, 0] * sin
        back, front = min(back, along), max(front, along)
        right, left = min(right, across), max(left, across)
    centre_along = (front + back) / 2
    centre_across = (left + right) / 2
    body.is_hull = True
    body.half_length = front - centre_along
    body.half_width = left - centre_across
    body.part_x = centre_along * cos - centre_across * sin
    body.part_y = centre_along * sin + centre_across * cos
    body.part_cos, body.part_sin = cos, sin


@kernel(allocates=True)
def edge_bodies(hulls: np.ndarray, index: int, ring: np.ndarray, shape_error: float) -> np.ndarray:
    """The edges of one hull's outline. Each keeps the hull's reach and speed, which bound its own.

    `ring` is the outline as in `Polylines`.
    """
    rows = segments(ring, 0.0, 0.0, math.inf)
    edges = np.empty(len(rows), hulls.dtype)
    for k in range(len(rows)):
        edges[k] = hulls[index]
        edge = edges[k]
        edge.is_hull = False
        edge.half_length, edge.half_width = rows[k, 0], 0.0
        edge.shape_error = shape_error
        edge.part_x, edge.part_y = rows[k, 1], rows[k, 2]
        edge.part_cos, edge.part_sin = math.cos(rows[k, 3]), math.sin(rows[k, 3])
    return edges


@kernel()
def _move_into(frame: Frame, poses: np.ndarray) -> None:
    """Change the x, y and yaw of records from the parent of `frame` to `frame` itself."""
    cos, sin = math.cos(frame.yaw), math.sin(frame.yaw)
    for pose in poses:
        dx, dy = pose.x - frame.x, pose.y - frame.y
        pose.x = cos * dx + sin * dy
        pose.y = cos * dy - sin * dx
        pose.yaw -= frame.yaw


@kernel()
def settle(bodies: np.ndarray, paths: np.ndarray, frame: Frame) -> None:
    """Move bodies and paths into `frame`, unwrap the paths' yaws, and fill in what follows.

    That is each body's `cos`, `sin`, `reach` and `top_speed`. Between two rows of a path, a point
    travels at most as far as the origin does, plus `reach` times the angle turned.
    """
    _move_into(frame, bodies)
    _move_into(frame, paths)
    for body in bodies:
        body.cos, body.sin = math.cos(body.yaw), math.sin(body.yaw)
        body.reach = math.sqrt(body.half_length**2 + body.half_width**2)
        body.reach += math.sqrt(body.part_x**2 + body.part_y**2)
        body.top_speed = abs(body.speed) * _corner_factor(body)
        for row in range(int(body.path_begin) + 1, int(body.path_end)):
            early, late = paths[row - 1], paths[row]
            if abs(late.yaw - early.yaw) > math.pi:
                late.yaw = early.yaw + wrap(late.yaw - early.yaw)
            travel = math.sqrt((late.x - early.x) ** 2 + (late.y - early.y) ** 2)
            travel += body.reach * abs(late.yaw - early.yaw)
            body.top_speed = max(body.top_speed, travel / (late.t - early.t))


@kernel()
def _corner_factor(body: Body) -> float:
    """How many times faster than the origin a corner may move, on an arc.

    At the speed v the yaw rate is v κ, which adds at most reach · v κ to a corner's speed.
    """
    return 1 + body.reach * abs(body.curvature)


@kernel()
def _is_braking(body: Body) -> bool:
    """Whether a body on an arc slows down. If so, it stops and stays."""
    return body.speed * body.accel < 0


@kernel()
def speed_bound(body: Body, t: float) -> SpeedBound:
    """A bound for every point of the body from t on. Its uncertainty's growth counts as speed."""
    accel = 0.0 if _is_braking(body) else abs(body.accel) * _corner_factor(body)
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
    return deviation_from_chord(origin_accel * _corner_factor(body), end - start)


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
