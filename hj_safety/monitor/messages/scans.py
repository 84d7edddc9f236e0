"""A scene's scan, from a sensor_msgs/LaserScan and the scanner's mount."""

import cmath
import math
from typing import Any

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.readings import Readings
from hj_safety.model.scan import Scan
from hj_safety.monitor.messages.geometry import Rigid
from hj_safety.monitor.vetting import validated

MOST_TILT = 0.05  # rad; the beams then rise or fall by 5 cm a metre, and pass over a low wall


def decode_scan(message: Any, mount: Rigid, offset: float) -> Scan:
    """`mount` is the scanner in the odometry's child frame, `offset` behind the footprint's centre.

    Raises InputError.
    """
    tilt = min(mount.tilt, math.pi - mount.tilt)
    if tilt > MOST_TILT:
        raise InputError(
            f"the scanner is tilted by {tilt:.2f} rad, so it sees the floor or passes over walls; "
            f"it must be level to {MOST_TILT:g} rad, upright or upside down"
        )
    # Seen from above, a scanner that is upside down counts its angles clockwise.
    sense = 1.0 if mount.tilt < math.pi / 2 else -1.0
    x, y, yaw = mount.from_above()
    fields = {
        "angle_min": sense * float(message.angle_min),
        "angle_increment": sense * float(message.angle_increment),
        "range_min": float(message.range_min),
        "range_max": float(message.range_max),
        "ranges": np.asarray(message.ranges, float),
    }
    scan = validated(Scan, fields | {"x": x - offset, "y": y, "yaw": yaw})
    _require_whole(message)
    return scan


def _require_whole(message: Any) -> None:
    """`angle_max` says again how many beams there are. Drivers differ by one, or leave it at 0."""
    span, step = message.angle_max - message.angle_min, message.angle_increment
    count = len(message.ranges)
    if message.angle_max and count > 1 and not abs(span / step + 1 - count) <= 2 + 0.01 * count:
        raise InputError(
            f"it has {count:,} ranges, but its angle_min, angle_max and angle_increment "
            f"make {span / step + 1:,.0f} beams"
        )


def without_the_car(scan: Scan, boxes: tuple[tuple[float, ...], ...], offset: float) -> Scan:
    """A beam that ends in one of the boxes of `filter.self` has seen nothing. Raises InputError."""
    if not boxes:
        return scan
    ranges, is_measured = scan.ranges.array, scan.measured()
    ways = np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(len(ranges))))
    origin, turn = complex(scan.x + offset, scan.y), cmath.rect(1.0, scan.yaw)
    # What is too near to measure is within `range_min`.
    ends = origin + turn * ways * np.where(is_measured, ranges, scan.range_min)
    is_own = np.zeros(len(ranges), bool)
    for x_min, x_max, y_min, y_max in boxes:
        is_along = (x_min <= ends.real) & (ends.real <= x_max)
        is_own |= is_along & (y_min <= ends.imag) & (ends.imag <= y_max)
    is_own &= is_measured | (ranges == -math.inf)
    if not ((is_measured | np.isinf(ranges)) & ~is_own).any():
        raise InputError("has no valid beam: every return lies in a box of filter.self")
    return scan.model_copy(update={"ranges": Readings(np.where(is_own, math.nan, ranges))})
