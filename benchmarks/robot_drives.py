"""A robot with two driven wheels behind the gate's guard, with no ROS.

The robot and the measure of contact share no code with the product.
"""

import cmath
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from backing_drives import footprint, gap_between
from late_drives import Data, Other

from hj_safety import Checker, Monitor
from hj_safety.control.guard import Guard
from hj_safety.control.ruling import Mode
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.messages.command_types import COMMAND_TYPES, Fields
from hj_safety.monitor.messages.commands import Translator
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.paths import shipped

Twist = tuple[float, float]  # m/s and rad/s
_STEP, _STEPS_A_LIST = 0.01, 10  # s
_SPEED_LOOP = 0.5  # s, the gate's default


class Robot(NamedTuple):
    """It goes for each speed and yaw rate as fast as it can, `delay` seconds after it is told."""

    length: float = 0.7
    width: float = 0.4
    offset: float = 0.0  # m from its axle forward to its centre
    accel: float = 1.0  # m/s²
    brake: float = 2.0
    yaw_accel: float = 8.0  # rad/s²
    delay: float = 0.1
    period: float = 0.05  # s between two commands
    reads_high: float = 1.0  # the factor on the speed in its odometry

    def parameters(self) -> Data:
        vehicle = {"model": "point", "length": self.length, "width": self.width}
        vehicle |= {"max_accel": self.accel, "max_brake": self.brake, "max_yaw_rate": 2.0}
        vehicle |= {"min_turn_radius": 0.0, "pedal_delay": self.delay, "steer_delay": self.delay}
        others = {"rate": 10.0, "safety_margin": 0.05, "shield.reverse_speed": 0.5}
        others["base_link_offset"] = self.offset
        return {f"vehicle.{key}": it for key, it in vehicle.items()} | others


class Moment(NamedTuple):
    t: float
    axle: complex
    speed: float
    gap: float  # m, the least to the others since the last command
    sent: Twist
    cause: str


def drive_robot(
    checker: Checker,
    robot: Robot,
    driver: Callable[[float], Twist],
    others: Sequence[Other],
    seconds: float,
    file: str = "shield.yaml",
    told: Data | None = None,
    blind_from: float = math.inf,
) -> list[Moment]:
    """It begins at rest, with its centre at the origin. `told` overrides its true parameters."""
    values = read_parameters(shipped("config") / file) | robot.parameters() | (told or {})
    monitor, settings = Monitor(checker, values), settings_of(values)
    guide, guard = Guide(LaneIndexes(), settings), Guard(settings.scene.vehicle)
    axle, yaw, speed, yaw_rate, gap = complex(-robot.offset), 0.0, 0.0, 0.0, math.inf
    on_their_way, sent, moments = deque([(0.0, 0.0)] * round(robot.delay / _STEP)), (0.0, 0.0), []
    for count in range(round(seconds / _STEP)):
        t, centre = count * _STEP, axle + cmath.rect(robot.offset, yaw)
        measured = speed * robot.reads_high
        ego = Ego(x=centre.real, y=centre.imag, yaw=yaw, speed=measured, yaw_rate=yaw_rate)
        if count % _STEPS_A_LIST == 0 and t < blind_from:
            status = monitor.step(t, ego, [it.reported(t, np.zeros(4)) for it in others])
            guard.take(guide.guidance(status, t, settings))
        if count % 2 == 0:
            gap = min(gap, gap_between(footprint(centre, yaw, *robot[:2]), others, t))
        if count % round(robot.period / _STEP) == 0:
            twist = COMMAND_TYPES["twist"]
            translator = Translator(twist, settings.scene.vehicle, measured, _SPEED_LOOP)
            sent = driver(t)
            wish = translator.wish_of(Fields(sent[0], yaw_rate=sent[1], reverse=sent[0] < 0))
            ruling = guard.rule(t, ego, wish.command, wish.hastiest)
            if ruling.mode is not Mode.PASSING:
                fields = translator.fields_for(ruling, wish)
                sent = fields.speed, fields.yaw_rate
            moments.append(Moment(t, axle, speed, gap, sent, ruling.cause))
            gap = math.inf
        on_their_way.append(sent)
        aim, turning = on_their_way.popleft()
        speeds_up = aim * speed >= 0 and abs(aim) > abs(speed)
        speed = _nearer(speed, aim, _STEP * (robot.accel if speeds_up else robot.brake))
        yaw_rate = _nearer(yaw_rate, turning, _STEP * robot.yaw_accel)
        axle += cmath.rect(speed * _STEP, yaw + yaw_rate * _STEP / 2)
        yaw += yaw_rate * _STEP
    return moments


def _nearer(value: float, aim: float, most: float) -> float:
    return value + min(max(aim - value, -most), most)
