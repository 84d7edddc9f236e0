"""A track's yaw and size, and what they say of its course. A turn is in m at the box's ends."""

import cmath
import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.monitor.tracking.belief import (
    SIZE,
    TURN,
    Belief,
    Estimate,
    Measured,
    Mode,
)

_TURN_BY_SPEED = 0.15  # of its own speed, with which its ends may turn beyond its yaw rate,
_CORNER_SPEED = 1.0  # up to so many m/s
_TURN_AT_REST = 0.003  # m by which the ends of a box that stands may turn from list to list
_RESIZING = 0.1  # m by which it may change from list to list, as more of it comes into view
_SLIP = 0.05  # rad between a box and its course, with the part of its error that lasts
_PLAINLY = 3.0  # deviations


@kernel()
def follow_box(it: Belief, report: Measured, dt: float, noise: np.ndarray) -> float:
    """A Kalman filter each for the yaw and the size. Returns their misfit."""
    moves = 1 - it.probability[Mode.STANDS.value]
    turning = moves * min(_TURN_BY_SPEED * abs(report.velocity), _CORNER_SPEED)
    yaw, size, lever = box_against(report, it.yaw + moves * it.last.yaw_rate * dt, it.size)
    turn_variance = it.turn_variance + (turning * dt) ** 2 + _TURN_AT_REST**2
    size_variance = it.size_variance + _RESIZING**2
    turn_spread, size_spread = turn_variance + noise[TURN], size_variance + noise[SIZE]

    it.yaw = yaw + turn_variance / turn_spread * (report.yaw - yaw)
    it.size = size + size_variance / size_spread * (report.size - size)
    it.turn_variance = turn_variance * noise[TURN] / turn_spread
    it.size_variance = size_variance * noise[SIZE] / size_spread
    turned = lever * (report.yaw - yaw)
    return turned**2 / turn_spread + abs(report.size - size) ** 2 / size_spread


@kernel()
def box_against(report: Measured, yaw: float, size: complex) -> tuple[float, complex, float]:
    """A box described as the report's is, and half of its longer side, in m.

    Perception may turn a box by any number of right angles, and swap its sides to suit.
    """
    quarters = round((report.yaw - yaw) / (math.pi / 2))
    if quarters % 2:
        size = complex(size.imag, size.real)
    return yaw + quarters * math.pi / 2, size, max(size.real, size.imag, 1e-3) / 2


@kernel()
def along_its_axis(it: Belief, estimate: Estimate) -> complex:
    """A vehicle's box shows its course too, unless the two plainly disagree."""
    lever = max(it.size.real, it.size.imag, 1e-3) / 2
    axis = cmath.rect(1.0, it.yaw + (it.size.imag > it.size.real) * math.pi / 2)
    own, doubt = estimate.velocity / axis, estimate.velocity_doubt**2
    by_box = abs(own) ** 2 * (it.turn_variance / lever**2 + _SLIP**2)
    by_box += (it.last.yaw_rate * lever) ** 2
    if own.imag**2 > _PLAINLY**2 * (by_box + doubt):
        return estimate.velocity
    return complex(own.real, own.imag * by_box / (by_box + doubt)) * axis
