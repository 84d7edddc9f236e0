"""The points of a trajectory, for any vehicle model."""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame

# The columns of a result's trajectory.
T, X, Y, YAW, SPEED, ACCEL, YAW_RATE = range(7)

SAME_TIME = 1e-9  # s; two times that are nearer differ only by rounding
STOPPED = 1e-9  # m/s; a speed below this is what rounding leaves of a stop


def record_type(names: str) -> np.dtype:
    """Named floats, which kernels read as attributes and take by reference."""
    return np.dtype([(name, float) for name in names.split()])


def columns(records: np.ndarray) -> np.ndarray:
    """The same memory as plain rows, which NumPy handles much faster."""
    return records[:, None].view(float)


# The car's state at one time, and what holds from then until the next point. Units are SI, unless
# `units.py` has scaled them.
POINT = record_type(
    "t x y yaw speed accel yaw_rate"  # the columns of a result, at the footprint's centre
    " steer slip"  # the steering angle and the slip angle; 0 for the point car
    " cos sin"  # of the yaw
    " turn"  # the rate of the course, which is yaw + slip
    " long_control"  # the acceleration of the point car, or the jerk of the single-track car
    " lat_control"  # the yaw rate of the point car, or the steering rate of the single-track car
    " corner_accel"  # the most by which a corner of the car accelerates until the next point
    " tyre_load"  # the most acceleration that the tyres bear until then; single-track car only
)
Point = Any  # one record of the type POINT


def copied(records: np.ndarray) -> np.ndarray:
    """A copy of records of floats. NumPy's own is slow, as it goes field by field."""
    return columns(records).copy().view(records.dtype)[:, 0]


def rows_in(frame: Frame, points: np.ndarray) -> np.ndarray:
    """Points that are given in `frame`, as a result's seven columns in its parent."""
    rows = columns(points)[:, : YAW_RATE + 1].copy()
    rows[:, X], rows[:, Y], rows[:, YAW] = frame.to_parent(*rows[:, X : YAW + 1].T)
    return rows


@kernel()
def wrap(angle: float) -> float:
    """The same angle in [-π, π)."""
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@kernel()
def clip(value: float, low: float, high: float) -> float:
    """The nearest value from `low` to `high`. If the range is empty, that is `high`."""
    return min(max(value, low), high)


@kernel()
def deviation_from_chord(accel: float, duration: float) -> float:
    """How far a point can be from moving evenly along its chord, if it accelerates by ≤ `accel`.

    The difference is 0 at both ends, and its second derivative is at most `accel`. So at the time s
    it is at most accel · s (duration - s) / 2, which is greatest halfway.
    """
    return accel * duration**2 / 8


@kernel()
def step_deviation(point: Point, after: Point) -> float:
    """How far any corner of the car can be from moving evenly along its chord in a step, in m."""
    return deviation_from_chord(point.corner_accel, after.t - point.t)
