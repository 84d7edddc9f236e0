"""What a slope does to the car's limits."""

import math

from hj_safety.model.vehicle import Vehicle
from hj_safety.model.vehicles.dynamics import GRAVITY

_LEVEL = 0.01  # rad of pitch, within which the road is level


def on_slope(vehicle: Vehicle, pitch: float, *, at_best: bool = False) -> Vehicle:
    """With what it can surely do on a slope, or `at_best` with all that it could possibly do.

    `pitch` is in rad, and positive nose down. Gravity adds g sin(pitch) to the acceleration, so it
    moves the friction circle off its centre. What is sure is the largest circle within that, and
    what is possible the smallest around it. Uphill nothing is taken for sure but less throttle.
    """
    if abs(pitch) <= _LEVEL:
        return vehicle
    cos, downhill = math.cos(pitch), GRAVITY * math.sin(pitch)
    if at_best:
        less_brake, less_throttle, less_grip = min(downhill, 0), min(-downhill, 0), -abs(downhill)
    else:
        less_brake, less_throttle = max(downhill, 0), max(-downhill, 0)
        less_grip = less_brake
    limits = {
        "max_brake": max(vehicle.max_brake * cos - less_brake, 0.0),
        "max_accel": max(vehicle.max_accel - less_throttle, 0.0),
        "grip": vehicle.grip and max(vehicle.grip * cos - less_grip, 0.01),
    }
    return vehicle.model_copy(update=limits)
