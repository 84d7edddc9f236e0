"""The points of a trajectory, for any vehicle model."""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame

# The columns of a result's trajectory.
T, X, Y, YAW, SPEED, ACCEL, YAW_RATE = range(7)


def record_type(names: str) -> np.dtype:
    """Named floats, which kernels read as attributes and take by reference."""
    return np.dtype([(name, float) for name in names.split()])


def columns(records: np.ndarray) -> np.ndarray:
    """The same memory as plain rows, which NumPy handles much faster."""
    return records[:, None].view(float)


# `cos` and `sin` are of the yaw, and `turn` is the rate of the course, yaw + slip. The model's two
# controls, `pedal` and `wheel`, hold until the next point; meanwhile no corner of the car
# accelerates by more than `bend`, and the tyres bear at most `load`.
POINT = record_type("t x y yaw speed accel yaw_rate steer slip cos sin turn pedal wheel bend load")
Point = Any  # one record of the type POINT


def copied(records: np.ndarray) -> np.ndarray:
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
    return min(max(value, low), high)
