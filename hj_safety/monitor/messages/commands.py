"""What the fields of a command mean to the guard, and which fields say what the guard has ruled.

Vehicles differ in what they read of one message: the speed, the signed acceleration, or both.
So a message is read in the hastiest way too, and what is written says the same in every field.
docs/commands.md lists the vehicles.
"""

import math
from typing import NamedTuple

from hj_safety.control.command import Command
from hj_safety.control.late_car import scale_of
from hj_safety.control.ruling import Ruling
from hj_safety.control.steering import CREEPING, curvature_for, steer_for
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
        if not self.kind.takes_a_yaw_rate:
            return Wish(fields, Command(accel, fields.steer, fields.reverse), hastiest)
        if self.turns_on_the_spot:
            pace = math.copysign(max(self._turning_pace(fields.speed), CREEPING), fields.speed)
            steer = steer_for(self.vehicle, fields.yaw_rate / pace)
            return Wish(fields, Command(accel, steer, fields.reverse, fields.yaw_rate), hastiest)
        steer = steer_for(self.vehicle, fields.yaw_rate / (fields.speed or _ALL_BUT_STOPPED))
        return Wish(fields, Command(accel, steer, fields.reverse), hastiest)

    def fields_for(self, ruling: Ruling, wish: Wish | None) -> Fields:
        """The changes to the message of the wish, or with none the fields of a new message."""
        command = ruling.command
        sign = -1.0 if command.reverse else 1.0
        pace = max(sign * self.speed + command.accel * self.speed_loop, 0.0)
        accel, steer = float(command.accel), float(command.steer)
        if ruling.means_to_stop:
            pace = 0.0
        elif wish and wish.command.reverse == command.reverse and accel <= wish.command.accel:
            named = abs(wish.fields.speed)
            if accel == wish.command.accel >= wish.hastiest:
                pace, accel = named, math.nan
            elif named < pace:  # The driver's braking is not lessened for any vehicle.
                pace = named
        if wish and steer == wish.command.steer:
            steer = math.nan
        speed = sign * pace if pace else 0.0
        fields = Fields(speed, accel, steer, reverse=command.reverse)
        return self._with_a_yaw_rate(fields, command) if self.kind.takes_a_yaw_rate else fields

    @property
    def turns_on_the_spot(self) -> bool:
        vehicle = self.vehicle
        has_no_wheel = vehicle.model == "point" and vehicle.min_turn_radius == 0
        return self.kind.takes_a_yaw_rate and has_no_wheel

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

    def _turning_pace(self, named_speed: float) -> float:
        """The speed at which a yaw rate acts, in m/s. It acts at once, and the speed does not."""
        return max(abs(self.speed), (abs(self.speed) + abs(named_speed)) / 2)

    def _with_a_yaw_rate(self, fields: Fields, command: Command) -> Fields:
        """A car steers by the ratio of the two, so a yaw rate with no speed would be full lock."""
        if command.yaw_rate is not None:
            return fields._replace(yaw_rate=float(command.yaw_rate))
        curvature, speed = curvature_for(self.vehicle, command.steer), fields.speed
        if self.turns_on_the_spot:
            moves = speed or abs(self.speed) > STANDSTILL
            pace = math.copysign(self._turning_pace(speed), speed or self.speed)
            return fields._replace(yaw_rate=curvature * pace if moves else 0.0)
        if not speed and self._must_steer_to_stop(curvature):
            speed = math.copysign(_ALL_BUT_STOPPED, self.speed)
        return fields._replace(speed=speed, yaw_rate=curvature * speed if speed else 0.0)

    def _must_steer_to_stop(self, curvature: float) -> bool:
        """Whether the car would leave its arc if a twist of 0 straightened its wheels."""
        vehicle = self.vehicle
        to_stop = self.speed**2 / (2 * max(vehicle.max_brake, 1e-3))
        return abs(curvature) * to_stop**2 / 2 > _AS_GOOD_AS_STRAIGHT * scale_of(vehicle)[0]
