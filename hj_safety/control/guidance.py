"""What the monitor tells the guard about one instant. It holds all that the guard needs."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.model.vehicle import Vehicle

NO_COURSE = np.empty((0, 7))


class Limits(NamedTuple):
    """The commands that are safe until the next instant. Braking is never limited."""

    max_accel: float = math.inf  # m/s²
    min_steer: float = -math.inf  # rad
    max_steer: float = math.inf  # rad


class Guidance(NamedTuple):
    """Times are in s on the guard's clock."""

    t: float
    expires: float  # after which the monitor counts as silent
    vehicle: Vehicle
    refusal: str = ""  # why the monitor's input cannot be trusted, if so
    lane: np.ndarray = np.empty((0, 3))  # rows (x, y, heading) of holding the lane, or the route
    escape: np.ndarray = NO_COURSE  # the course to follow now, if one is due
    is_certified: bool = False  # whether that is an escape, and not the fallback
    limits: Limits = Limits()
    trusts_driver: bool = True  # If so, the limits apply only while the car is handed back.
