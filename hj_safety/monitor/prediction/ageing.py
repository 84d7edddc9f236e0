"""Obstacles at another instant."""

import numpy as np

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.path_array import shifted


def later(obstacle: Obstacle, dt: float) -> Obstacle:
    """The same obstacle with the same future, described `dt` ≥ 0 seconds later."""
    if dt == 0:
        return obstacle
    if obstacle.every_path:
        return _shifted(obstacle, -dt, 0.0, 0.0)
    before, accel = obstacle.speed, obstacle.accel
    if before == 0 and accel <= 0:
        return obstacle
    speed = before + accel * dt
    if before != 0 and speed * before <= 0:
        speed = accel = 0.0
    x, y, yaw = obstacle_poses(obstacle, np.array([dt]))[0].tolist()
    yaw_rate = obstacle.yaw_rate * speed / before if before else 0.0
    state = {"x": x, "y": y, "yaw": yaw, "speed": speed, "accel": accel, "yaw_rate": yaw_rate}
    return obstacle.model_copy(update=state)


def aged(obstacle: Obstacle, dt: float) -> Obstacle:
    """As `later`, for one that has not been seen since, and whose uncertainty has grown."""
    obstacle, doubt = later(obstacle, dt), obstacle.uncertainty
    if doubt is None or dt == 0:
        return obstacle
    grown = dt if doubt.until is None else min(dt, doubt.until)
    update = {"position": doubt.position + doubt.velocity * grown}
    if doubt.until is not None:
        update["until"] = doubt.until - grown
    return obstacle.model_copy(update={"uncertainty": doubt.model_copy(update=update)})


def _shifted(obstacle: Obstacle, dt: float, dx: float, dy: float) -> Obstacle:
    paths = tuple(shifted(path, dt, dx, dy) for path in obstacle.every_path)
    return obstacle.model_copy(update={"paths": paths} if obstacle.paths else {"path": paths[0]})


def displaced(obstacle: Obstacle, dx: float, dy: float) -> Obstacle:
    """The obstacle and all its future, moved sideways and along."""
    if obstacle.every_path:
        return _shifted(obstacle, 0.0, dx, dy)
    assert obstacle.x is not None
    assert obstacle.y is not None
    return obstacle.model_copy(update={"x": obstacle.x + dx, "y": obstacle.y + dy})
