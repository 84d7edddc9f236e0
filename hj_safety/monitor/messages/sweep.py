"""Undoes the car's motion during one sweep of a scanner, whose beams are taken one by one.

At 5 m/s, a scanner that turns ten times a second moves by half a metre in a sweep.
Each beam's end is put where it was, and is then looked at from the middle of the sweep.
"""

import cmath
import math

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.beams import Footprint, beams_of
from hj_safety.model.readings import MAX_BEAMS, Readings
from hj_safety.model.scan import Scan

LONGEST_SWEEP = 1.0  # s
_FINER = 4  # times as many directions as the scanner has, so that each beam all but keeps its own


def duration_of(scan: Scan, time_increment: float) -> float:
    """In s from the first beam to the last; below 0 if that came first. Raises InputError."""
    duration = time_increment * (len(scan.ranges) - 1)
    if not abs(duration) <= LONGEST_SWEEP:
        raise InputError(
            f"its time_increment makes a sweep of {duration:.3g} s; "
            "if that is wrong, set sensor.use_time_increment to false"
        )
    return duration


def at_mid_sweep(
    scan: Scan, duration: float, velocity: complex, yaw_rate: float, footprint: Footprint
) -> Scan:
    """As if all its beams had been taken at once, halfway through the sweep.

    `velocity` is that of the footprint's centre at that time, forward + i left. Raises InputError.
    """
    beams = beams_of(scan, footprint)  # The car's own returns move with it, and are left out here.
    if not (duration and (velocity or yaw_rate) and len(beams.number)):
        return scan
    times = duration * (beams.number / (len(scan.ranges) - 1) - 0.5)
    turns = np.exp(1j * yaw_rate * times)
    # The chord of an arc is turned by half of its angle. NumPy's sinc(x) is sin(pi x) / (pi x).
    half = yaw_rate * times / 2
    centres = velocity * times * np.sinc(half / math.pi) * np.exp(1j * half)
    shifts = centres + (turns - 1) * beams.origin
    # A beam with no return was free to its full range only from where the scanner then was.
    range_max = scan.range_max - float(abs(shifts).max())
    if range_max <= scan.range_min:
        raise InputError("the car moves farther in one sweep than the scanner sees")

    given = scan.ranges.array[beams.number]
    is_too_near = given == -math.inf
    lengths = np.minimum(beams.hit, scan.range_max)
    ends = np.where(is_too_near, 0, shifts) + turns * beams.way * lengths
    ranges = np.where(np.isinf(given), given, abs(ends))
    ranges[ranges > range_max] = math.inf
    ranges[ranges < scan.range_min] = -math.inf

    count = min(math.ceil(_FINER * math.tau / abs(scan.angle_increment)), MAX_BEAMS)
    step = math.tau / count
    directions = np.round(np.angle(ends * cmath.rect(1.0, -scan.yaw)) / step).astype(int) % count
    nearest = np.full(count, math.nan)
    np.fmin.at(nearest, directions, ranges)
    fan = {"angle_min": 0.0, "angle_increment": step, "range_max": range_max}
    return scan.model_copy(update=fan | {"ranges": Readings(nearest)})
