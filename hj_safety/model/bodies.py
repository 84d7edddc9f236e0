"""Everything the car can hit, as records that kernels can read.

An obstacle or a piece of roadside is a BOX: a rectangle grown by a radius, so a disc and a line
segment are boxes too, and an outline is a body for each edge.
A WALL is the half-plane behind (x, y), with its heading pointing into the road.
A RING is everything outside a circle.

A body rides on a *moving frame*, which follows its path or else an arc of constant curvature.
`body_motion.py` says where that takes it.
Lengths are in m, times in s and angles in rad.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.model.motion import columns, record_type, wrap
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
    " uncertainty uncertainty_rate uncertainty_until"  # see `body_motion.uncertainty_at`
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

Outline = tuple[float, float, float]  # half length, half width, radius

_FOR_EVER = 1e9  # s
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
        body.top_speed = abs(body.speed) * corner_factor(body)
        for row in range(int(body.path_begin) + 1, int(body.path_end)):
            early, late = paths[row - 1], paths[row]
            if abs(late.yaw - early.yaw) > math.pi:
                late.yaw = early.yaw + wrap(late.yaw - early.yaw)
            travel = math.sqrt((late.x - early.x) ** 2 + (late.y - early.y) ** 2)
            travel += body.reach * abs(late.yaw - early.yaw)
            body.top_speed = max(body.top_speed, travel / (late.t - early.t))


@kernel()
def corner_factor(body: Body) -> float:
    """How many times faster than the origin a corner may move, on an arc.

    At the speed v the yaw rate is v κ, which adds at most reach · v κ to a corner's speed.
    """
    return 1 + body.reach * abs(body.curvature)
