"""Rules on a command to back away or to turn on the spot, by the test of `crawl.py`."""

from typing import NamedTuple

import numpy as np

from hj_safety.control.choice import NOBODY
from hj_safety.control.command import Command, possible_accel
from hj_safety.control.course import INSTANT
from hj_safety.control.crawl import Move
from hj_safety.control.guidance import INPUT, Guidance
from hj_safety.control.planner import Planner
from hj_safety.control.ruling import BEYOND_THE_LIMITS, Mode, Ruling, holding_back_from
from hj_safety.control.steering import within
from hj_safety.model.motion import SPEED, YAW_RATE
from hj_safety.model.start import STANDSTILL


class Crawler(NamedTuple):
    """Of one instant."""

    planner: Planner
    guidance: Guidance
    car: np.ndarray  # its row
    last: Command | None  # that was sent
    speed_loop: float  # s

    def rule(self, wanted: Command, hastiest: float) -> Ruling:
        """It is cut to the car's limits, then to the speed of reversing, and then tested."""
        direction = -1.0 if wanted.reverse else 1.0
        speed = max(direction * float(self.car[SPEED]), 0.0)
        ruling, move = Ruling(wanted, Mode.PASSING), self._within_the_limits(wanted)
        if _command_of(move, wanted) != wanted:
            ruling = Ruling(wanted, Mode.LIMITING, INPUT, BEYOND_THE_LIMITS, is_fault=True)

        fastest = self.guidance.reverse_speed
        most = max((fastest - speed) / self.speed_loop, -self.guidance.vehicle.max_brake)
        if wanted.reverse and max(move.accel, hastiest) > most + INSTANT:
            move = move._replace(accel=float(min(move.accel, most)))
            reason = f"reversing is limited to {fastest:g} m/s"
            ruling = Ruling(wanted, Mode.LIMITING, INPUT, reason)

        nearest, owner = self.planner.crawl(move, direction, speed, self._spin(wanted))
        if owner != NOBODY and nearest != move:
            move, cause = nearest, self.guidance.names[owner]
            ruling = Ruling(wanted, Mode.LIMITING, cause, holding_back_from(cause))
            if speed <= STANDSTILL and move.accel <= 0:  # With no brakes, it would roll on a slope.
                move = move._replace(accel=min(move.accel, -self.planner.hard_braking))
        return ruling._replace(command=_command_of(move, wanted))

    def _within_the_limits(self, wanted: Command) -> Move:
        vehicle = self.guidance.vehicle
        accel = float(possible_accel(vehicle, wanted.accel))
        if wanted.yaw_rate is None:
            return Move(accel, float(within(wanted.steer, vehicle.max_steer)), 0.0)
        return Move(accel, 0.0, float(within(wanted.yaw_rate, vehicle.max_yaw_rate)))

    def _spin(self, wanted: Command) -> float | None:
        """The yaw rate in rad/s that goes on until a new one acts: as measured, or as last sent."""
        if wanted.yaw_rate is None:
            return None
        sent = self.last.yaw_rate if self.last else None
        return max(float(self.car[YAW_RATE]), sent or 0.0, key=abs)


def _command_of(move: Move, wanted: Command) -> Command:
    """In the terms of the driver's."""
    if wanted.yaw_rate is None:
        return wanted._replace(accel=move.accel, steer=move.steer)
    return wanted._replace(accel=move.accel, yaw_rate=move.spin)
