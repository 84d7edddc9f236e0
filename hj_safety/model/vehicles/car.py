"""A vehicle as kernels see it, and the form in which a model bounds its motion."""

from typing import Any

import numpy as np

from hj_safety.model.motion import record_type
from hj_safety.model.vehicle import SINGLE_TRACK_KEYS, Vehicle

LIMITS = "max_brake max_accel grip max_yaw_rate min_turn_radius"
ENDLESS_GRIP = 1e6  # m/s²; the paper's box of controls has a grip that never binds

# The footprint is a rectangle grown by `radius`. Its corners are `reach` from the centre.
CAR = record_type(
    f"half_length half_width radius reach {LIMITS}"
    " reacts_at"  # until then its controls are held as they were given, whatever its limits
    " top_yaw_rate"  # `max_yaw_rate`, or more if the car starts or reacts beyond it
    " single_track"  # whether that is its model, for kernels with one algorithm for each
    " is_exact"  # whether a step has no error but rounding
    " pivot"  # how far behind the centre is the point that moves along the yaw in a slow turn
    # The point car has axles and a lock, by which it is steered. Its rates and power are infinite.
    f" {' '.join(SINGLE_TRACK_KEYS)} max_steer"
    # The rest are 0 for the point car.
    " gravity"
    " steer_lag pedal_lag"  # the actuators' time constants, as far as they are known
    " settled"  # the time by which a car that starts beyond its limits must be within them
    " held_accel held_load"  # along its course and in all, which it may not exceed until then
    " lag"  # about how long its actuators take, for those who plan
    " reserve"  # the side force that planners leave unused
)
Car = Any  # one record of the type CAR

# What no control can exceed. A record's *slice* is the time from the record before until its `t`.
ENVELOPE = record_type(
    "t"
    # Throughout the slice, on the centre's acceleration in m/s²:
    " brake throttle"  # against its course, and along it
    " lateral total"  # across its course, and in all
    " slowest fastest"  # the speed throughout the slice, in m/s
    # In rad:
    " course"  # how far the course has turned, at any time up to `t`
    " yaw"  # the integral of |yaw rate|: between two times, the yaw turns by at most its rise
    " slip"  # the angle between the course and the yaw, at `t`
)


def limits_of(vehicle: Vehicle) -> tuple[float, ...]:
    """The vehicle's limits in the order of LIMITS. Only `grip` can be left out."""
    limits = (getattr(vehicle, key) for key in LIMITS.split())
    return tuple(ENDLESS_GRIP if limit is None else limit for limit in limits)


def car_of(vehicle: Vehicle) -> Car:
    """The vehicle's record. What depends on its start is left to `set_start`."""
    car = np.zeros(1, CAR)[0]
    if vehicle.radius:
        car["radius"] = vehicle.radius
    else:
        car["half_length"] = vehicle.length / 2
        car["half_width"] = vehicle.width / 2
        car["reach"] = abs(complex(vehicle.length / 2, vehicle.width / 2))
    for key, limit in zip(LIMITS.split(), limits_of(vehicle), strict=True):
        car[key] = limit
    car["reacts_at"] = vehicle.reaction_time
    car["top_yaw_rate"] = vehicle.max_yaw_rate
    car["front_axle"], car["rear_axle"] = vehicle.front_axle, vehicle.rear_axle
    car["max_steer"] = vehicle.max_steer
    dynamics = vehicle.dynamics
    car["pivot"] = dynamics.pivot()
    for key, value in dynamics.record_fields().items():
        car[key] = value
    return car
