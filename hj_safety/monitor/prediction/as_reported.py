"""The obstacle that moves as a detection reports: on its paths, or at its rates."""

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.path_array import PathArray, Row
from hj_safety.monitor.tracking.detections import AT_REST, Detection
from hj_safety.monitor.tracking.path_rows import is_surely_valid
from hj_safety.monitor.vetting import about, validated

_ALIGNED = 1e-3  # m by which a corner may move when a rectangle is turned along its velocity
_ANYWHERE = {"x": 0.0, "y": 0.0}


def obstacles_of(detections: Iterable[Detection], horizon: float) -> tuple[Obstacle, ...]:
    obstacles = []
    for detection in detections:
        with about(f"obstacle {detection.name}"):
            obstacles.append(_obstacle(detection, horizon))
    return tuple(obstacles)


def _obstacle(detection: Detection, horizon: float) -> Obstacle:
    _, (x, y, yaw), velocity, acceleration, yaw_rate, shape, paths = detection[:7]
    keys = detection.keys()
    if paths:
        return _on_paths(keys, [_from_now(it, detection.pose) for it in paths])

    if detection.report.may_stand and abs(velocity) < AT_REST:
        return validated(Obstacle, keys | {"x": x, "y": y, "yaw": yaw})
    if detection.report.may_stand:
        standing = [(0.0, x, y, yaw), (1.0, x, y, yaw)]
        return validated(Obstacle, keys | {"paths": [standing, _reported_path(detection, horizon)]})

    speed, course = cmath.polar(velocity)
    if speed < AT_REST:
        facing = cmath.rect(1.0, -yaw)
        yaw_rate = 0.0
        # Else a braking car whose speed reads -0.01 m/s would be predicted to race backwards.
        if speed == 0 or abs((acceleration * facing).real) > AT_REST:
            speed, course = max((velocity * facing).real, 0.0), yaw
    accel = (acceleration * cmath.rect(1.0, -course)).real
    keys |= {"x": x, "y": y, "yaw": course, "speed": speed, "accel": accel, "yaw_rate": yaw_rate}
    if "outline" in shape and yaw != course:
        keys["outline"] = [Frame(0, 0, yaw - course).to_parent(*it)[:2] for it in shape["outline"]]
    obstacle = validated(Obstacle, keys)
    slip = math.remainder(yaw - course, math.pi)
    if "length" not in shape or abs(slip) * math.hypot(*shape.values()) / 2 <= _ALIGNED:
        return obstacle
    return _slipping(obstacle, slip, horizon)


def _from_now(path: Sequence[Row], pose: Frame) -> Sequence[Row]:
    """One that starts later gets the present pose as its first row."""
    if isinstance(path, PathArray):
        return PathArray(np.vstack([(0.0, *pose), path.rows])) if path.rows.item(0) > 0 else path
    return [(0.0, *pose), *path] if path[0][0] > 0 else path


def _on_paths(keys: dict[str, Any], paths: Sequence[Sequence[Row]]) -> Obstacle:
    """Arrays stay arrays, unless one may be broken. Then `Obstacle` reads them row by row."""
    if all(isinstance(it, PathArray) and is_surely_valid(it.rows) for it in paths):
        return obstacle_with(keys | _ANYWHERE, {"x": None, "y": None} | as_keys(paths))
    return validated(Obstacle, keys | as_keys([tuple(it) for it in paths]))


def as_keys(paths: Sequence[Sequence[Row]]) -> dict[str, Any]:
    return {"paths": tuple(paths)} if len(paths) > 1 else {"path": paths[0]}


def obstacle_with(keys: dict[str, Any], known_good: dict[str, Any]) -> Obstacle:
    """`keys` are validated, and raise InputError. The others are then set as they are.

    The new obstacle is nobody else's yet. So it is changed in place, for half the cost of a copy.
    """
    obstacle = validated(Obstacle, keys)
    vars(obstacle).update(known_good)
    obstacle.model_fields_set.update(known_good)
    return obstacle


def _reported_path(detection: Detection, horizon: float) -> list[list[float]]:
    """Rows (t, x, y, yaw) of a moving detection that keeps its acceleration and its curvature."""
    speed, course = cmath.polar(detection.velocity)
    accel = (detection.acceleration * cmath.rect(1.0, -course)).real
    place = {"x": detection.pose.x, "y": detection.pose.y, "yaw": course, "radius": 1.0}
    motion = {"speed": speed, "accel": accel, "yaw_rate": detection.yaw_rate}
    slipping = _slipping(validated(Obstacle, place | motion), detection.pose.yaw - course, horizon)
    return [list(row) for row in slipping.every_path[0]]


def path_times(horizon: float) -> np.ndarray:
    """The coarse ones are for the room to stop, after the horizon."""
    return np.r_[np.arange(0, horizon + 0.95, 0.1), horizon + np.arange(1, 11)]


def _slipping(obstacle: Obstacle, slip: float, horizon: float) -> Obstacle:
    """A rectangle that moves as `obstacle` does, at an angle to its course. That takes a path."""
    times = path_times(horizon) if obstacle.accel or obstacle.yaw_rate else np.array([0.0, 1.0])
    rows = np.column_stack([times, obstacle_poses(obstacle, times) + (0.0, 0.0, slip)])
    return obstacle.model_copy(update={"path": tuple(map(tuple, rows.tolist()))})
