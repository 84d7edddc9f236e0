"""Drives the car along a trajectory, point by point, always within its limits."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import (
    ACCEL,
    SPEED,
    YAW,
    YAW_RATE,
    T,
    X,
    Y,
    admissible,
    advance,
    clip,
    wrap,
    yaw_rate_limit,
)
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online.lane import lane_position
from hj_safety.online.problem import Problem, in_scene_frame, prepare

FULL_BRAKE = -1e3  # m/s², cut to the car's own limit


@kernel()
def apply_controls(trajectory: np.ndarray, k: int, accel: float, yaw_rate: float) -> None:
    """Set the controls of point k, and the state of the next point that follows from them."""
    point, after = trajectory[k], trajectory[k + 1]
    point[ACCEL], point[YAW_RATE] = accel, yaw_rate
    after[X], after[Y], after[YAW], speed = advance(
        point[X], point[Y], point[YAW], point[SPEED], accel, yaw_rate, after[T] - point[T]
    )
    after[SPEED], after[ACCEL], after[YAW_RATE] = speed if speed > 1e-9 else 0.0, 0.0, 0.0


@kernel()
def drive(problem: Problem, trajectory: np.ndarray, k: int, accel: float, yaw_rate: float) -> None:
    """Apply as much of the wished controls at point k as the car's limits and reaction allow."""
    if k < problem.free:
        apply_controls(trajectory, k, 0.0, problem.held_yaw_rate)
        return
    dt = trajectory[k + 1, T] - trajectory[k, T]
    accel, yaw_rate = admissible(problem.limits, trajectory[k, SPEED], accel, yaw_rate, dt)
    apply_controls(trajectory, k, accel, yaw_rate)


@kernel()
def steer_to(problem: Problem, point: np.ndarray, offset: float, effort: float) -> float:
    """The yaw rate that brings the car to run `offset` left of the lane; NaN is where it is.

    It plans to stop its sideways motion with the share `effort` of its steering.
    """
    speed = point[SPEED]
    if speed == 0:
        return 0.0
    left, heading, curvature = lane_position(problem.lane, point[X], point[Y])
    wished = 0.0
    if not math.isnan(offset):
        away = abs(offset - left)
        sideways = effort * speed * yaw_rate_limit(problem.limits, speed)
        closing = min(math.sqrt(2 * sideways * away), 3 * effort * away)
        wished = math.copysign(clip(closing / speed, 0.0, 0.7), offset - left)
    return speed * curvature + (wished - wrap(point[YAW] - heading)) / (0.2 - 0.1 * effort)


@kernel()
def follow_lane(
    problem: Problem, trajectory: np.ndarray, start: int, offset: float, accel: float, effort: float
) -> None:
    """Fill the points after `start`, up to the horizon, steering to an offset from the lane."""
    for k in range(start, problem.last):
        drive(problem, trajectory, k, accel, steer_to(problem, trajectory[k], offset, effort))


@kernel()
def brake_to_rest(problem: Problem, trajectory: np.ndarray) -> int:
    """Brake along the lane from the horizon on. Returns the point at which the car stands."""
    k = problem.last
    offset = lane_position(problem.lane, trajectory[k, X], trajectory[k, Y])[0]
    while k < len(trajectory) - 1 and trajectory[k, SPEED] > 0:
        drive(problem, trajectory, k, FULL_BRAKE, steer_to(problem, trajectory[k], offset, 0.5))
        k += 1
    return k


def hold_lane(problem: Problem) -> np.ndarray:
    """The trajectory of a driver who keeps lane and speed."""
    trajectory = problem.blank.copy()
    follow_lane(problem, trajectory, 0, 0.0, 0.0, 0.5)
    return trajectory


def lane_keeping(scene: Scene, duration: float) -> np.ndarray:
    """Rows (t, x, y, yaw, speed, accel, yaw_rate), in the scene's frame, of holding the lane."""
    attentive = scene.vehicle.model_copy(update={"reaction_time": 0.0})
    problem = prepare(scene.model_copy(update={"horizon": duration, "vehicle": attentive}))
    return in_scene_frame(hold_lane(problem)[: problem.last + 1], ego_frame(scene))
