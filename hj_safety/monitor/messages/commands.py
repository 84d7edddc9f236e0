"""A controller's commands in the messages of each stack: how they are read, and changed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from hj_safety.control.command import Command
from hj_safety.errors import InputError
from hj_safety.model.vehicle import Vehicle

_SPEED_LOOP = 0.5  # s in which a vehicle is taken to reach a speed that it is asked for


class CommandType(NamedTuple):
    """A speed that is passed to these functions is the car's present one, in m/s."""

    package: str
    name: str
    read: Callable[[Any, float, Vehicle], Command]  # raises InputError
    set_accel: Callable[[Any, float, float], None]  # the message, the acceleration, the speed
    set_steer: Callable[[Any, float], None]
    stamps: Callable[[Any], tuple[Any, ...]]  # the parts of a message that have a `stamp`


def _require_finite(**fields: float) -> None:
    for name, value in fields.items():
        if not math.isfinite(value):
            raise InputError(f"its {name} is not finite")


def _accel_for(wanted_speed: float, speed: float, vehicle: Vehicle) -> float:
    if wanted_speed < 0:
        raise InputError("it asks to reverse, which is not modelled")
    return min(max((wanted_speed - speed) / _SPEED_LOOP, -vehicle.max_brake), vehicle.max_accel)


def _speed_for(accel: float, speed: float) -> float:
    return max(speed + accel * _SPEED_LOOP, 0.0)


def _read_own(message: Any, speed: float, vehicle: Vehicle) -> Command:
    _require_finite(accel=message.accel, steer=message.steer)
    return Command(message.accel, message.steer)


def _read_autoware(message: Any, speed: float, vehicle: Vehicle) -> Command:
    along, steer = message.longitudinal, message.lateral.steering_tire_angle
    _require_finite(
        velocity=along.velocity,
        acceleration=along.acceleration,
        jerk=along.jerk,
        steering_tire_angle=steer,
        steering_tire_rotation_rate=message.lateral.steering_tire_rotation_rate,
    )
    by_speed = _accel_for(along.velocity, speed, vehicle)
    # A controller may fill the acceleration in and leave its flag unset.
    has_accel = along.is_defined_acceleration or along.acceleration != 0
    return Command(along.acceleration if has_accel else by_speed, steer)


def _set_autoware_accel(message: Any, accel: float, speed: float) -> None:
    along = message.longitudinal
    along.velocity, along.acceleration, along.jerk = _speed_for(accel, speed), accel, 0.0
    along.is_defined_acceleration, along.is_defined_jerk = True, False


def _set_autoware_steer(message: Any, steer: float) -> None:
    across = message.lateral
    across.steering_tire_angle, across.steering_tire_rotation_rate = steer, 0.0
    across.is_defined_steering_tire_rotation_rate = False


def _read_ackermann(message: Any, speed: float, vehicle: Vehicle) -> Command:
    """It names a speed, and the size of the acceleration towards it; 0 for as fast as can be."""
    drive = message.drive
    fields = ("speed", "acceleration", "jerk", "steering_angle", "steering_angle_velocity")
    _require_finite(**{name: getattr(drive, name) for name in fields})
    accel, size = _accel_for(drive.speed, speed, vehicle), abs(drive.acceleration)
    if size:
        accel = min(max((drive.speed - speed) / _SPEED_LOOP, -size), size)
    return Command(accel, drive.steering_angle)


def _set_ackermann_accel(message: Any, accel: float, speed: float) -> None:
    drive = message.drive
    drive.speed, drive.acceleration, drive.jerk = _speed_for(accel, speed), abs(accel), 0.0


def _set_ackermann_steer(message: Any, steer: float) -> None:
    message.drive.steering_angle, message.drive.steering_angle_velocity = steer, 0.0


COMMAND_TYPES = {
    "hj_safety": CommandType(
        "hj_safety",
        "Command",
        _read_own,
        lambda message, accel, speed: setattr(message, "accel", accel),
        lambda message, steer: setattr(message, "steer", steer),
        lambda message: (message.header,),
    ),
    "autoware": CommandType(
        "autoware_control_msgs",
        "Control",
        _read_autoware,
        _set_autoware_accel,
        _set_autoware_steer,
        lambda message: (message, message.lateral, message.longitudinal),
    ),
    "ackermann": CommandType(
        "ackermann_msgs",
        "AckermannDriveStamped",
        _read_ackermann,
        _set_ackermann_accel,
        _set_ackermann_steer,
        lambda message: (message.header,),
    ),
}
