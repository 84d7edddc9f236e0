"""What a driver asks of the car."""

from typing import NamedTuple

CYCLE = 0.025  # s between two commands, unless the caller has another rate


class Command(NamedTuple):
    accel: float  # m/s²
    steer: float  # rad, of the front wheels
