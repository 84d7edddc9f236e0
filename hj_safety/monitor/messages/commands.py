"""What the fields of a command mean to the guard, and which fields say what the guard has ruled.

Vehicles differ in what they read of one message: the speed, the signed acceleration, or both.
So a message is read in the hastiest way too, and what is written says the same in every field.
docs/node.md lists the vehicles.
"""

import math
from typing import NamedTuple

from hj_safety.control.command import WALKING_PACE, Command
from hj_safety.control.late_car import scale_of
from hj_safety.control.ruling import Mode, Ruling
from hj_safety.control.steering import CREEPING
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.messages.command_types import CommandType, Fields

_ALL_BUT_STOPPED = 1e-3  # m/s, with which a twist can still name a curvature
_AS_GOOD_AS_STRAIGHT = 0.05  # m for the default car, by which a stop may miss its arc


class Wish(NamedTuple):
    fields: Fields
    command: Command  # as the message's own definition means it
    hastiest: float = -math.inf  # m/s², the most that some vehicle would read in it


class Translator(NamedTuple):
    """For one instant of one vehicle."""

    kind: CommandType
    vehicle: Vehicle
    speed: float  # m/s, as measured; negative is backwards
    speed_loop: float  # s in which the vehicle reaches a speed that it is asked for

    def wish_of(self, fields: Fields) -> Wish:
        accel, hastiest = self._accels_of(fields)
        named = None if math.isnan(fields.speed) else abs(fields.speed)
        command = Command(accel, fields.steer, fields.reverse, speed=named)
        if self.turns_on_the_spot:
            pace = max(self._turning_pace(fields.speed), CREEPING)
            steer = self.vehicle.dynamics.steer_for(fields.yaw_rate / pace)
            command = command._replace(steer=steer, yaw_rate=fields.yaw_rate)
        elif self.kind.takes_a_yaw_rate:
            curvature = fields.yaw_rate / (fields.speed or _ALL_BUT_STOPPED)
            command = command._replace(steer=self.vehicle.dynamics.steer_for(curvature))
        return Wish(fields, command, hastiest)

    def fields_for(self, ruling: Ruling, wish: Wish | None) -> Fields:
        """The changes to the message of the wish, or with none the fields of a new message."""
        command = ruling.command
        accel, steer = float(command.accel), float(command.steer)
        pace = self._pace_for(ruling, wish)
        if wish and not ruling.means_to_stop and _asks_the_same_pace(command, wish):
            pace, accel = abs(wish.fields.speed), math.nan
        if wish and steer == wish.command.steer:
            steer = math.nan
        speed = -pace if command.reverse and pace else pace
        fields = Fields(float(speed), accel, steer, reverse=command.reverse)
        return self._with_a_yaw_rate(fields, ruling) if self.kind.takes_a_yaw_rate else fields

    @property
    def turns_on_the_spot(self) -> bool:
        return self.kind.takes_a_yaw_rate and self.vehicle.dynamics.turns_on_the_spot

    def _accels_of(self, fields: Fields) -> tuple[float, float]:
        """The one that is meant, and the hastiest."""
        if math.isnan(fields.speed):
            return fields.accel, -math.inf
        # A speed of 0 asks for a stop, and not for the last part of the way to one.
        by_speed = -math.inf
        if fields.speed:
            by_speed = (
                math.copysign(1, fields.speed) * (fields.speed - self.speed) / self.speed_loop
            )
        within_limits = min(max(by_speed, -self.vehicle.max_brake), self.vehicle.max_accel)
        if not self.kind.accel_is_a_limit:
            return within_limits if math.isnan(fields.accel) else fields.accel, by_speed
        if not fields.accel:
            return within_limits, by_speed
        size = abs(fields.accel)
        hastiest = max(by_speed, fields.accel) if fields.speed else -math.inf
        return min(max(within_limits, -size), size), hastiest

    def _pace_for(self, ruling: Ruling, wish: Wish | None) -> float:
        """The size of the speed to ask for, in m/s."""
        command = ruling.command
        if ruling.means_to_stop and command.speed is None:
            return 0.0
        pace = command.pace_after(self.speed_loop, self.speed)
        if command.speed is not None:  # A vehicle that reads only the speed was tested with it.
            return command.speed if self.kind.takes_a_yaw_rate else min(command.speed, pace)
        if wish and wish.command.speed is not None and command.accel <= wish.command.accel:
            return min(pace, wish.command.speed)  # The driver's braking is not lessened.
        return pace

    def _turning_pace(self, named_speed: float) -> float:
        """The speed at which a yaw rate acts, in m/s. It acts at once, and the speed does not."""
        return max(abs(self.speed), (abs(self.speed) + abs(named_speed)) / 2)

    def _with_a_yaw_rate(self, fields: Fields, ruling: Ruling) -> Fields:
        """A car steers by the ratio of the two, so a yaw rate with no speed would be full lock."""
        command, speed = ruling.command, fields.speed
        if command.yaw_rate is not None:
            return fields._replace(yaw_rate=float(command.yaw_rate))
        curvature = self.vehicle.dynamics.curvature_for(command.steer)
        if self.turns_on_the_spot:
            # A slow robot's commands were tested for a stop that ends its turning too.
            slowest = WALKING_PACE if ruling.mode is Mode.STOPPING else STANDSTILL
            turns = speed or abs(self.speed) > slowest
            pace = math.copysign(self._turning_pace(speed), speed or self.speed)
            return fields._replace(yaw_rate=curvature * pace if turns else 0.0)
        if not speed and self._must_steer_to_stop(curvature):
            speed = math.copysign(_ALL_BUT_STOPPED, self.speed)
        return fields._replace(speed=speed, yaw_rate=curvature * speed if speed else 0.0)

    def _must_steer_to_stop(self, curvature: float) -> bool:
        """Whether the car would leave its arc if a twist of 0 straightened its wheels."""
        vehicle = self.vehicle
        to_stop = self.speed**2 / (2 * max(vehicle.max_brake, 1e-3))
        return abs(curvature) * to_stop**2 / 2 > _AS_GOOD_AS_STRAIGHT * scale_of(vehicle)[0]


def _asks_the_same_pace(command: Command, wish: Wish) -> bool:
    """Whether the ruling leaves the driver's acceleration, and no vehicle reads more than that."""
    wanted = wish.command
    is_same = (command.accel, command.reverse) == (wanted.accel, wanted.reverse)
    return is_same and command.speed in (None, wanted.speed) and wish.hastiest <= wanted.accel
