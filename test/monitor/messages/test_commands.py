"""Commands in other stacks' messages, as plain objects. test/ros has the real ones."""

import math
from types import SimpleNamespace as Fields

import pytest

from hj_safety.errors import InputError
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.messages.commands import COMMAND_TYPES


def autoware(velocity=10.0, acceleration=0.0, is_defined=False, jerk=0.0):
    along = Fields(
        velocity=velocity, acceleration=acceleration, jerk=jerk, is_defined_acceleration=is_defined
    )
    across = Fields(steering_tire_angle=0.1, steering_tire_rotation_rate=0.0)
    return "autoware", Fields(longitudinal=along, lateral=across)


def ackermann(speed=10.0, acceleration=0.0, jerk=0.0):
    steering = {"steering_angle": 0.1, "steering_angle_velocity": 0.0}
    return "ackermann", Fields(
        drive=Fields(speed=speed, acceleration=acceleration, jerk=jerk, **steering)
    )


def read(name, message):
    return COMMAND_TYPES[name].read(message, 10.0, Vehicle())


@pytest.mark.parametrize(
    ("command", "accel"),
    [
        (autoware(30.0, 0.0, is_defined=True), 0),
        (autoware(30.0, -1.5), -1.5),
        (autoware(9.0), -2),
        (ackermann(), 0),
        (ackermann(0.0), -8),
        (ackermann(0.0, 2.0), -2),
        (ackermann(30.0, 1.0), 1),
        (ackermann(30.0, 20.0), 20),
    ],
)
def test_the_acceleration_that_a_message_asks_for(command, accel):
    assert read(*command) == pytest.approx((accel, 0.1))


@pytest.mark.parametrize("make", [autoware, ackermann])
@pytest.mark.parametrize("accel", [-8.0, -0.5, 0.0, 2.0])
def test_a_changed_message_asks_for_the_change(make, accel):
    name, message = make(30.0, 3.0)
    COMMAND_TYPES[name].set_accel(message, accel, 10.0)
    COMMAND_TYPES[name].set_steer(message, -0.2)
    assert read(name, message) == pytest.approx((accel, -0.2))


@pytest.mark.parametrize("make", [autoware, ackermann])
def test_reversing_and_a_nan_in_any_field_are_refused(make):
    with pytest.raises(InputError, match="reverse"):
        read(*make(-1.0))
    with pytest.raises(InputError, match="jerk is not finite"):
        read(*make(jerk=math.nan))
