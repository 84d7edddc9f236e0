"""A vehicle as kernels see it, and the form in which a model bounds its motion."""

from typing import Any

import numpy as np

from hj_safety.model.motion import record_type
from hj_safety.model.vehicle import GRAVITY, SINGLE_TRACK_KEYS, Vehicle

LIMITS = "max_brake max_accel grip max_yaw_rate min_turn_radius"
ENDLESS_GRIP = 1e6  # m/s²; the paper's box of controls has a grip that never binds

# The footprint is a rectangle grown by `radius`. Its corners are `reach` from the centre. The
# fields from `single_track` on are 0 for the point car.
CAR = record_type(
    f"half_length half_width radius reach {LIMITS} single_track {' '.join(SINGLE_TRACK_KEYS)}"
    " max_steer gravity"
    " settled"  # the time until which a car that starts beyond its limits may remain so
    " lag"  # about how long its actuators take, for those who plan
    " reserve"  # the side force that they leave unused
)
Car = Any  # one record of the type CAR

# What no control can exceed. `brake`, `throttle`, `lateral` and `total` bound the centre's
# acceleration along and across its course, from the record before until `t`. At `t` the speed is
# from `slowest` to `fastest`, and the course and the yaw are within `slip` of each other. Until `t`
# they are within `course` and `yaw` of where they began, and from one record's time to another's
# the yaw changes by at most the difference in `yaw`.
ENVELOPE = record_type("t brake throttle lateral total slowest fastest course yaw slip")


def limits_of(vehicle: Vehicle) -> tuple[float, ...]:
    """In the order of LIMITS."""
    return tuple(
        ENDLESS_GRIP if (limit := getattr(vehicle, key)) is None else limit
        for key in LIMITS.split()
    )


def car_of(vehicle: Vehicle) -> Car:
    half = (0.0, 0.0) if vehicle.radius else (vehicle.length / 2, vehicle.width / 2)
    car = np.zeros(CAR.itemsize // 8)
    fields = [*half, vehicle.radius or 0.0, abs(complex(*half)), *limits_of(vehicle)]
    if vehicle.model == "single_track":
        fields += [True, *(getattr(vehicle, key) for key in SINGLE_TRACK_KEYS)]
        fields += [vehicle.max_steer, GRAVITY]
    car[: len(fields)] = fields
    return car.view(CAR)[0]
