"""Carries an earlier escape over to the present, so that the output does not flip sides."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import pose_at
from hj_safety.model.frame import Frame
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y, wrap
from hj_safety.model.result import Result, Source
from hj_safety.model.world import World
from hj_safety.online.certificate import estimate_clearance
from hj_safety.online.driving import drive, steer_to
from hj_safety.online.escapes import Escapes, Proposal
from hj_safety.online.problem import Problem

_ON_COURSE = 1.0, 2.0  # m and m/s from the earlier escape, beyond which it is another one


def course_of(previous: Result | None, frame: Frame, elapsed: float) -> np.ndarray | None:
    """An earlier trajectory in the car's present frame, if any of it is left."""
    if previous is None:
        return None
    earlier = previous.trajectory
    if len(earlier) < 2 or not np.isfinite(earlier).all() or not 0 <= elapsed < earlier[-1, T]:
        return None
    course = np.array(earlier, dtype=float)
    course[:, X], course[:, Y], course[:, YAW] = frame.to_local(*earlier[:, X : YAW + 1].T)
    return course


def side_taken(escapes: Escapes, course: np.ndarray, elapsed: float) -> str | None:
    """The side of the present threat on which a course lies when it comes nearest."""
    if escapes.threat < 0:
        return None
    world = escapes.problem.world
    return "left" if _leftness(world, escapes.threat, course, elapsed) > 0 else "right"


@kernel()
def _leftness(world: World, index: int, course: np.ndarray, elapsed: float) -> float:
    nearest, left = math.inf, 0.0
    for point in course:
        x, y, _ = pose_at(world.bodies[index], world.paths, max(point[T] - elapsed, 0.0))
        dx, dy = point[X] - x, point[Y] - y
        if dx * dx + dy * dy < nearest:
            nearest, left = dx * dx + dy * dy, dy * math.cos(point[YAW]) - dx * math.sin(point[YAW])
    return left


def carry_over(
    problem: Problem, course: np.ndarray, elapsed: float, enough: float, source: Source
) -> Proposal | None:
    """What is left of an escape after `elapsed` seconds, if the car is still on its course."""
    x, y, speed = (np.interp(elapsed, course[:, T], course[:, column]) for column in (X, Y, SPEED))
    if math.hypot(x, y) > _ON_COURSE[0] or abs(speed - problem.blank[0, SPEED]) > _ON_COURSE[1]:
        return None
    trajectory = problem.blank.copy()
    _track(problem, course, elapsed, trajectory)
    clearance = estimate_clearance(problem, trajectory, enough, 0.0)
    return Proposal(trajectory, clearance, source, "keeping to the previous escape")


@kernel()
def _track(problem: Problem, course: np.ndarray, elapsed: float, trajectory: np.ndarray) -> None:
    """Drive the course's controls from `elapsed` on, with feedback towards its states."""
    row = 0
    for k in range(problem.last):
        point, t = trajectory[k], trajectory[k, T] + elapsed
        dt = trajectory[k + 1, T] - point[T]
        while row < len(course) - 2 and course[row + 1, T] <= t:
            row += 1
        early, late = course[row], course[row + 1]
        if t + dt > course[-1, T] + 1e-9:
            drive(
                problem, trajectory, k, course[-2, ACCEL], steer_to(problem, point, math.nan, 0.5)
            )
            continue
        part = (t - early[T]) / (late[T] - early[T])
        x, y = early[X] + part * (late[X] - early[X]), early[Y] + part * (late[Y] - early[Y])
        yaw = early[YAW] + part * (late[YAW] - early[YAW])
        speed = early[SPEED] + part * (late[SPEED] - early[SPEED])
        spill = max(t + dt - late[T], 0.0) / dt
        accel = early[ACCEL] + spill * (late[ACCEL] - early[ACCEL])
        yaw_rate = early[YAW_RATE] + spill * (late[YAW_RATE] - early[YAW_RATE])
        left = (y - point[Y]) * math.cos(yaw) - (x - point[X]) * math.sin(yaw)
        yaw_rate += 4 * wrap(yaw - point[YAW]) + 4 * left / max(point[SPEED], 2.0)
        drive(problem, trajectory, k, accel + 2 * (speed - point[SPEED]), yaw_rate)
