"""Trajectories in the times of a run: those that the driver follows, and the one that was driven.

A point car's course has a result's seven columns. A single-track car's adds steer and slip.
"""

import cmath
import math

import numpy as np

from hj_safety.escape.driving import lane_keeping
from hj_safety.io.maps import localised
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.result import TRAJECTORY_COLUMNS, Result
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import GRAVITY, Ego, Vehicle
from hj_safety.model.vehicles.point import advance

STEER, SLIP = 7, 8
INSTANT = 1e-6  # s; nearer times are the same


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


def offered_by(result: Result, seen_at: float) -> np.ndarray:
    angles = [] if result.steer is None or result.slip is None else [result.steer, result.slip]
    course = np.column_stack([result.trajectory, *angles])
    course[:, T] += seen_at
    return course


def along_lane(scene: Scene, now: float, duration: float, braking: bool = False) -> np.ndarray:
    """From the scene's ego on, at its speed or braking with the grip that the lane leaves."""
    ego, vehicle = scene.ego, scene.vehicle
    # The speed to hold is the one that is left once the pedal is released.
    easing = 0.0 if braking else ego.accel * abs(ego.accel) / (2 * vehicle.max_jerk)
    speed = max(ego.speed + easing, 0.0)
    start = Ego.model_construct(x=ego.x, y=ego.y, yaw=ego.yaw + ego.slip, speed=speed)
    empty = scene.model_copy(update={"ego": start, "obstacles": (), "horizon": duration})
    course = lane_keeping(localised(empty), duration)
    if braking and speed > 0:
        course = _slowed(course, vehicle)
    course[:, T] += now
    return course if vehicle.model == "point" else _in_steady_turns(course, vehicle)


def _slowed(course: np.ndarray, vehicle: Vehicle) -> np.ndarray:
    first, grip = course[0, SPEED], vehicle.grip or math.inf
    side = min(abs(first * course[0, YAW_RATE]), 0.9 * grip)
    brake = min(vehicle.max_brake, math.sqrt(grip**2 - side**2))
    times = course[:, T]
    speeds = np.maximum(first - brake * times, 0.0)
    runs = (first**2 - speeds**2) / (2 * brake) if brake else first * times
    slowed = np.array([point_at(course, run / first) for run in runs])
    slowed[:, T], slowed[:, SPEED], slowed[:, ACCEL] = times, speeds, -brake * (speeds > 0)
    slowed[:-1, YAW_RATE] = np.diff(slowed[:, YAW]) / np.diff(times)
    return slowed


def _in_steady_turns(course: np.ndarray, vehicle: Vehicle) -> np.ndarray:
    """A point car's line for a single-track car, whose body does not point along it."""
    speed = course[:, SPEED]
    curvature = course[:, YAW_RATE] / np.maximum(speed, 0.1)
    steer = (vehicle.front_axle + vehicle.rear_axle) * curvature
    slip = (vehicle.rear_axle - speed**2 / (vehicle.cornering_stiffness * GRAVITY)) * curvature
    course = np.column_stack([course, steer, slip])
    course[:, YAW] -= slip
    return course


def offset_between(point: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`point` less `other`, with x along the way that `other` moves and y to its left."""
    offset = point - other
    way = other[YAW] + (other[SLIP] if len(other) > SLIP else 0.0)
    place = complex(offset[X], offset[Y]) * cmath.rect(1.0, -way)
    offset[X], offset[Y] = place.real, place.imag
    offset[YAW] = math.remainder(offset[YAW], math.tau)
    return offset
