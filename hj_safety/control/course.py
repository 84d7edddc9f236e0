"""Trajectories in the times of a drive: those that are followed, and the one that was driven.

A point car's course has a result's seven columns. A single-track car's adds steer and slip.
"""

import cmath

import numpy as np

from hj_safety.control.steering import CREEPING
from hj_safety.model.line import NO_LINE, line_through
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.result import TRAJECTORY_COLUMNS, Result
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.vehicles.point import advance

STEER, SLIP = 7, 8
INSTANT = 1e-6  # s; nearer times are the same
_APART = 0.01  # m; nearer points of a course are one


def point_at(course: np.ndarray, t: float) -> np.ndarray:
    """The row of a course at any time from its start. A single-track car's ends at its last."""
    row = max(int(course[:, T].searchsorted(t + INSTANT)) - 1, 0)
    if course.shape[1] <= STEER:
        x, y, yaw, speed, accel, yaw_rate = course[row, X:]
        state = advance(x, y, yaw, speed, accel, yaw_rate, t - course[row, T])
        return np.array([t, *state, accel, yaw_rate])
    if row == len(course) - 1:
        return np.array([t, *course[row, X:]])
    early, late = course[row], course[row + 1]
    span = late[T] - early[T]
    share = (t - early[T]) / span
    point = early + share * (late - early)
    # The four states sag from their chords by as much as their rates change.
    point[X:ACCEL] += (_rates(early) - _rates(late)) * (span * share * (1 - share) / 2)
    point[SPEED] = max(point[SPEED], 0.0)
    return point


def _rates(row: np.ndarray) -> np.ndarray:
    velocity = cmath.rect(row[SPEED], row[YAW] + row[SLIP])
    return np.array([velocity.real, velocity.imag, row[YAW_RATE], row[ACCEL] * (row[SPEED] > 0)])


def ego_of(point: np.ndarray) -> Ego:
    state = dict(zip((*TRAJECTORY_COLUMNS, "steer", "slip"), point.tolist(), strict=False))
    del state["t"]
    if len(point) <= STEER:
        del state["accel"]
    # Not validated: a car that spins is for the monitor to refuse.
    return Ego.model_construct(None, **state)


def row_of(t: float, ego: Ego, vehicle: Vehicle) -> np.ndarray:
    """With steer and slip, whatever the vehicle's model."""
    ego = vehicle.dynamics.completed(ego)
    steer = ego.steer
    if steer is None:
        steer = vehicle.dynamics.steer_for(ego.yaw_rate / max(ego.speed, CREEPING))
    return np.array([t, ego.x, ego.y, ego.yaw, ego.speed, ego.accel, ego.yaw_rate, steer, ego.slip])


def line_of(course: np.ndarray) -> np.ndarray:
    """The line that the centre draws, whose heading is that of the velocity."""
    if not len(course):
        return NO_LINE
    places = course[:, X] + 1j * course[:, Y]
    headings = course[:, YAW] + (course[:, SLIP] if course.shape[1] > SLIP else 0.0)
    kept = np.r_[True, abs(np.diff(places)) >= _APART]
    return line_through(places[kept], headings[kept])


def offered_by(result: Result, seen_at: float) -> np.ndarray:
    angles = [] if result.steer is None or result.slip is None else [result.steer, result.slip]
    course = np.column_stack([result.trajectory, *angles])
    course[:, T] += seen_at
    return course


def in_steady_turns(course: np.ndarray, vehicle: Vehicle) -> np.ndarray:
    """A point car's line with the angles of that vehicle, whose body may not point along it."""
    speed = course[:, SPEED]
    curvature = course[:, YAW_RATE] / np.maximum(speed, 0.1)
    angles = vehicle.dynamics.steady_angles(speed, curvature)
    course = np.column_stack([course, *angles.values()])
    course[:, YAW] -= angles.get("slip", 0.0)
    return course
