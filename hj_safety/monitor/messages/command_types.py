"""Where each stack's message keeps the fields of a command. `commands.py` says what they mean."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from hj_safety.errors import InputError


class Fields(NamedTuple):
    """What a message says, in SI units. NaN is a field that it lacks, or that is left as it is."""

    speed: float = math.nan  # negative is backwards
    accel: float = math.nan  # along the gear, so below 0 it brakes
    steer: float = math.nan
    yaw_rate: float = math.nan
    reverse: bool = False


class CommandType(NamedTuple):
    package: str
    name: str
    get: Callable[[Any], Fields]  # raises InputError
    put: Callable[[Any, Fields], None]
    stamped: Callable[[Any], tuple[Any, ...]]  # the parts of a message that have a `stamp`
    accel_is_a_limit: bool = False  # on the way to `speed`; its size counts, and 0 is no limit
    takes_a_yaw_rate: bool = False


def _require_finite(part: Any, *names: str, prefix: str = "") -> None:
    for name in names:
        if not math.isfinite(getattr(part, name)):
            raise InputError(f"its {prefix}{name} is not finite")


def _get_own(message: Any) -> Fields:
    _require_finite(message, "accel", "steer")
    return Fields(accel=message.accel, steer=message.steer, reverse=message.reverse)


def _put_own(message: Any, fields: Fields) -> None:
    if not math.isnan(fields.accel):
        message.accel, message.reverse = fields.accel, fields.reverse
    if not math.isnan(fields.steer):
        message.steer = fields.steer


def _get_autoware(message: Any) -> Fields:
    along, across = message.longitudinal, message.lateral
    _require_finite(along, "velocity", "acceleration", "jerk")
    _require_finite(across, "steering_tire_angle", "steering_tire_rotation_rate")
    # A controller may fill the acceleration in and leave its flag unset.
    has_accel = along.is_defined_acceleration or along.acceleration != 0
    accel = along.acceleration if has_accel else math.nan
    return Fields(along.velocity, accel, across.steering_tire_angle, reverse=along.velocity < 0)


def _put_autoware(message: Any, fields: Fields) -> None:
    along, across = message.longitudinal, message.lateral
    if not math.isnan(fields.accel):
        along.velocity, along.acceleration, along.jerk = fields.speed, fields.accel, 0.0
        along.is_defined_acceleration, along.is_defined_jerk = True, False
    if not math.isnan(fields.steer):
        across.steering_tire_angle, across.steering_tire_rotation_rate = fields.steer, 0.0
        across.is_defined_steering_tire_rotation_rate = False


def _get_ackermann(drive: Any) -> Fields:
    _require_finite(
        drive, "speed", "acceleration", "jerk", "steering_angle", "steering_angle_velocity"
    )
    return Fields(drive.speed, drive.acceleration, drive.steering_angle, reverse=drive.speed < 0)


def _put_ackermann(drive: Any, fields: Fields) -> None:
    """The acceleration keeps its sign, since some vehicles take a positive one for throttle."""
    if not math.isnan(fields.accel):
        drive.speed, drive.acceleration, drive.jerk = fields.speed, fields.accel, 0.0
    if not math.isnan(fields.steer):
        drive.steering_angle, drive.steering_angle_velocity = fields.steer, 0.0


def _get_twist(twist: Any) -> Fields:
    _require_finite(twist.linear, "x", "y", "z", prefix="linear.")
    _require_finite(twist.angular, "x", "y", "z", prefix="angular.")
    if twist.linear.y:
        raise InputError("its linear.y asks to move sideways, which is not modelled")
    return Fields(twist.linear.x, yaw_rate=twist.angular.z, reverse=twist.linear.x < 0)


def _put_twist(twist: Any, fields: Fields) -> None:
    if not math.isnan(fields.speed):
        twist.linear.x = fields.speed
    twist.angular.z = fields.yaw_rate


def _header(message: Any) -> tuple[Any, ...]:
    return (message.header,)


COMMAND_TYPES = {
    "hj_safety": CommandType("hj_safety", "Command", _get_own, _put_own, _header),
    "autoware": CommandType(
        "autoware_control_msgs",
        "Control",
        _get_autoware,
        _put_autoware,
        lambda message: (message, message.lateral, message.longitudinal),
    ),
    "ackermann": CommandType(
        "ackermann_msgs",
        "AckermannDriveStamped",
        lambda message: _get_ackermann(message.drive),
        lambda message, fields: _put_ackermann(message.drive, fields),
        _header,
        accel_is_a_limit=True,
    ),
    "ackermann_unstamped": CommandType(
        "ackermann_msgs",
        "AckermannDrive",
        _get_ackermann,
        _put_ackermann,
        lambda message: (),
        accel_is_a_limit=True,
    ),
    "twist": CommandType(
        "geometry_msgs", "Twist", _get_twist, _put_twist, lambda message: (), takes_a_yaw_rate=True
    ),
    "twist_stamped": CommandType(
        "geometry_msgs",
        "TwistStamped",
        lambda message: _get_twist(message.twist),
        lambda message, fields: _put_twist(message.twist, fields),
        _header,
        takes_a_yaw_rate=True,
    ),
}
