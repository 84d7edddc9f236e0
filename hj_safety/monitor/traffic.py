"""Obstacles at another instant."""

import numpy as np

from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.obstacle import Obstacle


def later(obstacle: Obstacle, dt: float) -> Obstacle:
    """The same obstacle with the same future, described `dt` ≥ 0 seconds later."""
    if dt == 0:
        return obstacle
    if obstacle.path:
        path = tuple((t - dt, x, y, yaw) for t, x, y, yaw in obstacle.path)
        return obstacle.model_copy(update={"path": path})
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


def displaced(obstacle: Obstacle, dx: float, dy: float) -> Obstacle:
    """The obstacle and all its future, moved sideways and along."""
    if obstacle.path:
        path = tuple((t, x + dx, y + dy, yaw) for t, x, y, yaw in obstacle.path)
        return obstacle.model_copy(update={"path": path})
    assert obstacle.x is not None
    assert obstacle.y is not None
    return obstacle.model_copy(update={"x": obstacle.x + dx, "y": obstacle.y + dy})
