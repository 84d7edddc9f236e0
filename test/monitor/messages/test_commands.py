"""What each kind of vehicle makes of the gate's commands. test/ros has the real messages.

The vehicles here are written from their sources, which docs/node.md names.
"""

import copy
import math
from types import SimpleNamespace as Parts

import pytest

from hj_safety.control.command import Command
from hj_safety.control.ruling import Mode, Ruling
from hj_safety.errors import InputError
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.messages.command_types import COMMAND_TYPES
from hj_safety.monitor.messages.commands import Translator

WHEELBASE, ROBOT = 1.156 + 1.423, Vehicle(radius=0.3, min_turn_radius=0, max_yaw_rate=2)


def autoware(velocity=10.0, acceleration=0.0, is_defined=False, jerk=0.0):
    along = Parts(
        velocity=velocity, acceleration=acceleration, jerk=jerk, is_defined_acceleration=is_defined
    )
    across = Parts(steering_tire_angle=0.1, steering_tire_rotation_rate=0.0)
    return "autoware", Parts(longitudinal=along, lateral=across)


def ackermann(speed=10.0, acceleration=0.0, jerk=0.0):
    steering = {"steering_angle": 0.1, "steering_angle_velocity": 0.0}
    return "ackermann_unstamped", Parts(
        speed=speed, acceleration=acceleration, jerk=jerk, **steering
    )


def twist(speed=10.0, yaw_rate=0.0, sideways=0.0):
    linear, angular = Parts(x=speed, y=sideways, z=0.0), Parts(x=0.0, y=0.0, z=yaw_rate)
    return "twist", Parts(linear=linear, angular=angular)


def wish_of(name, message, speed=10.0, vehicle=None):
    translator = Translator(COMMAND_TYPES[name], vehicle or Vehicle(), speed, 0.5)
    return translator, translator.wish_of(translator.kind.get(message))


def changed(name, message, command, speed=10.0, vehicle=None, stops=False):
    translator, wish = wish_of(name, message := copy.deepcopy(message), speed, vehicle)
    ruling = Ruling(command, Mode.LIMITING, means_to_stop=stops)
    translator.kind.put(message, translator.fields_for(ruling, wish))
    return message


def clipped(value, low=-8.0, high=3.0):
    return min(max(value, low), high)


def by_speed_alone(drive, speed):
    """F1TENTH's VESC driver and its simulator, with a speed loop of 0.5 s."""
    return clipped((drive.speed - speed) / 0.5) if drive.speed else -8.0


def by_the_definition(drive, speed):
    size = abs(drive.acceleration) or math.inf
    return clipped(by_speed_alone(drive, speed), -size, size)


def carla(drive, speed):
    if not drive.speed:
        return -8.0
    is_followed = abs(drive.acceleration) >= 1
    return clipped(drive.acceleration) if is_followed else by_the_definition(drive, speed)


VEHICLES = by_speed_alone, by_the_definition, carla


@pytest.mark.parametrize(
    ("command", "accel"),
    [
        (autoware(30.0, 0.0, is_defined=True), 0),
        (autoware(30.0, -1.5), -1.5),
        (autoware(9.0), -2),
        (ackermann(), 0),
        (ackermann(0.0), -8),
        (ackermann(0.0, 2.0), -2),
        (ackermann(9.5, -3.0), -1),
        (ackermann(30.0, 1.0), 1),
        (ackermann(30.0, 20.0), 3),
        (twist(10.5, 10.5 * math.tan(0.1) / WHEELBASE), 1),
    ],
)
def test_the_acceleration_that_a_message_asks_for(command, accel):
    assert wish_of(*command)[1].command[:2] == pytest.approx((accel, 0.1))


@pytest.mark.parametrize("named", [0.0, 5.0, 9.9, 10.0, 10.2, 40.0])
@pytest.mark.parametrize("acceleration", [-8.0, -0.4, 0.0, 0.4, 2.0, 8.0])
def test_no_vehicle_reads_more_than_the_hastiest_or_than_what_was_ruled(named, acceleration):
    name, message = ackermann(named, acceleration)
    _, wish = wish_of(name, message)
    assert max(it(message, 10.0) for it in VEHICLES) <= max(wish.hastiest, wish.command.accel)
    for accel in (-8.0, -3.0, -0.5, 0.0, 0.5):
        accel = min(accel, wish.command.accel)
        sent = changed(name, message, Command(accel, 0.1))
        assert max(it(sent, 10.0) for it in VEHICLES) <= accel + 1e-9
        assert sent.speed <= named


@pytest.mark.parametrize("make", [autoware, ackermann, twist])
@pytest.mark.parametrize("accel", [-8.0, -0.5, 0.0, 2.0])
def test_a_changed_message_asks_for_the_change(make, accel):
    name, message = make(30.0)
    sent = changed(name, message, Command(accel, -0.2))
    assert wish_of(name, sent)[1].command[:2] == pytest.approx((accel, -0.2))


@pytest.mark.parametrize("accel", [-8.0, -4.0])
def test_a_stop_says_speed_0_and_no_throttle(accel):
    stop = {"command": Command(accel, 0.0), "speed": 20.0, "stops": True}
    drive = changed(*ackermann(20.0, 1.0), **stop)
    assert (drive.speed, drive.acceleration) == (0, accel)
    along = changed(*autoware(20.0), **stop).longitudinal
    assert (along.velocity, along.acceleration) == (0, accel)
    assert changed(*twist(20.0), **stop) == twist(0.0)[1]


def test_a_part_that_need_not_change_is_left_as_it_is():
    name, message = ackermann(10.25, 0.0, jerk=7.0)
    sent = changed(name, message, Command(0.5, -0.2))
    assert vars(sent) == vars(message) | {"steering_angle": -0.2}


def test_a_car_that_takes_a_twist_keeps_its_wheels_turned_while_it_stops():
    """ros2_controllers steers by atan(wheelbase * yaw rate / speed), or 0 if that is undefined."""
    sent = changed(*twist(), Command(-7.0, 0.04), speed=15.0, stops=True)
    assert sent.linear.x == pytest.approx(0, abs=1e-3)
    assert math.atan(WHEELBASE * sent.angular.z / sent.linear.x) == pytest.approx(0.04)
    assert changed(*twist(), Command(-7.0, 0.04), speed=0.5, stops=True) == twist(0.0)[1]


def test_a_robot_that_turns_on_the_spot_gets_a_yaw_rate():
    _, wish = wish_of(*twist(0.0, 1.5), speed=0.0, vehicle=ROBOT)
    assert wish.command.yaw_rate == 1.5
    slower = wish.command._replace(yaw_rate=0.5)
    assert changed(*twist(0.0, 1.5), slower, 0.0, ROBOT) == twist(0.0, 0.5)[1]


@pytest.mark.parametrize(("speed", "yaw_rate"), [(1.0, 0.8), (0.5, 0.4), (0.02, 0.0)])
def test_a_robot_that_is_stopped_keeps_to_its_arc_and_does_not_spin_on(speed, yaw_rate):
    arc = Command(-8.0, math.atan(WHEELBASE * 0.8))
    sent = changed(*twist(1.0, 0.8), arc, speed, ROBOT, stops=True)
    assert (sent.linear.x, sent.angular.z) == pytest.approx((0, yaw_rate))


@pytest.mark.parametrize("make", [autoware, ackermann, twist])
def test_a_negative_speed_is_reverse_gear_and_braking_in_it_nears_0(make):
    name, message = make(-1.0)
    _, wish = wish_of(name, message, speed=-0.5)
    assert (wish.command.accel, wish.command.reverse) == (1, True)
    sent = changed(name, message, wish.command._replace(accel=-0.5, speed=None), speed=-0.5)
    assert COMMAND_TYPES[name].get(sent).speed == -0.25


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (autoware(jerk=math.nan), "jerk is not finite"),
        (ackermann(jerk=math.inf), "jerk is not finite"),
        (twist(yaw_rate=math.nan), "angular.z is not finite"),
        (twist(sideways=0.2), "sideways"),
    ],
)
def test_what_cannot_be_judged_is_refused(command, words):
    with pytest.raises(InputError, match=words):
        wish_of(*command)
