"""What a tracker on the car would report: the present state of whatever is in its sight."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
import shapely

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.monitor.prediction.ageing import later

_GLANCE = 1e-3  # s over which a velocity is taken
_MEMORY = 0.3  # s of the past over which acceleration and yaw rate are taken
_ALIGNED = 0.05  # rad between its yaw and its course, within which a body is taken to go nose first
_DISC_CORNERS = 8


def tracked(obstacles: Sequence[Obstacle], t: float, eye: complex) -> tuple[Obstacle, ...]:
    """At the time t in s, seen from the place x + iy. Futures that have parted are an object each.

    One with no id gets its index, so that it keeps its name while others are hidden.
    """
    states = [
        _present(future, t).model_copy(update={"id": index if it.id is None else it.id})
        for index, it in enumerate(obstacles)
        for future in it.futures()
    ]
    return _in_sight(list(dict.fromkeys(states)), eye)


def _present(obstacle: Obstacle, t: float) -> Obstacle:
    if obstacle.path is None:
        return later(obstacle, t)
    before = max(t - _MEMORY, 0.0)
    (_, _, yaw_before), (x, y, yaw) = obstacle_poses(obstacle, np.array([before, t])).tolist()
    speed, course = cmath.polar(_velocity(obstacle, t))
    state = {"x": x, "y": y, "yaw": math.remainder(yaw, math.tau), "speed": speed, "path": None}
    state |= {"accel": 0.0, "yaw_rate": 0.0}
    if speed == 0:
        return obstacle.model_copy(update=state)
    if t > before:
        state["accel"] = (speed - abs(_velocity(obstacle, before))) / (t - before)
        state["yaw_rate"] = math.remainder(yaw - yaw_before, math.tau) / (t - before)
    seen = obstacle.model_copy(update=state | {"yaw": course})
    slip = math.remainder(yaw - course, math.tau)
    if obstacle.radius or abs(slip) <= _ALIGNED:
        return seen
    # An obstacle moves along its yaw, so a body that goes crabwise is an outline that is turned.
    outline = tuple(
        (it.real, it.imag) for it in (_corners(obstacle) * cmath.rect(1, slip)).tolist()
    )
    return seen.model_copy(update={"outline": outline, "length": None, "width": None})


def _velocity(obstacle: Obstacle, t: float) -> complex:
    """As vx + i vy, from just before t, or from just after the start of a run."""
    start = max(t - _GLANCE, 0.0)
    early, late = obstacle_poses(obstacle, np.array([start, start + _GLANCE]))[:, :2] @ (1, 1j)
    return complex(late - early) / _GLANCE


def _corners(obstacle: Obstacle) -> np.ndarray:
    """As x + iy, in its own frame."""
    if obstacle.outline:
        return np.array(obstacle.outline) @ (1, 1j)
    if obstacle.radius:
        return obstacle.radius * np.exp(1j * math.tau * np.arange(_DISC_CORNERS) / _DISC_CORNERS)
    assert obstacle.length is not None
    assert obstacle.width is not None
    ahead, left = np.array([1, -1, -1, 1]), np.array([1, 1, -1, -1])
    return (ahead * obstacle.length + 1j * left * obstacle.width) / 2


def _in_sight(obstacles: list[Obstacle], eye: complex) -> tuple[Obstacle, ...]:
    rings = []
    for it in obstacles:
        x, y, yaw = obstacle_poses(it, np.zeros(1))[0]
        rings.append(complex(x, y) + _corners(it) * cmath.rect(1, yaw))
    return tuple(obstacles[index] for index in unhidden(rings, eye))


def unhidden(rings: Sequence[np.ndarray], eye: complex) -> list[int]:
    """The indices of the bodies with a corner, or the middle of a side, that no other one hides.

    Each ring has the corners of one body, as x + iy.
    """
    if len(rings) < 2:
        return list(range(len(rings)))
    bodies = shapely.STRtree([shapely.Polygon(np.column_stack([it.real, it.imag])) for it in rings])
    marks = [np.concatenate([it, (it + np.r_[it[-1:], it[:-1]]) / 2]) for it in rings]
    owners = np.repeat(np.arange(len(rings)), [len(it) for it in marks])
    ends = np.column_stack([np.full(len(owners), eye), np.concatenate(marks)])
    rays, hit = bodies.query(shapely.linestrings(ends.real, ends.imag), "intersects")
    return np.unique(np.delete(owners, rays[hit != owners[rays]])).tolist()
