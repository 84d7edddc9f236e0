"""What a driver asks of the car."""

from typing import NamedTuple

from hj_safety.model.vehicle import Vehicle

CYCLE = 0.025  # s between two commands, unless the caller has another rate
WALKING_PACE = 2.0  # m/s
SPEED_LOOP = 0.5  # s in which a vehicle reaches a speed that it is asked for, unless the user says


class Command(NamedTuple):
    """`accel` is along the direction that `reverse` selects, so below 0 it always brakes.

    Only a vehicle that takes a yaw rate, and may turn on the spot, has a `yaw_rate`.
    Its `steer` is no wheel's: it stands for the curvature that this yaw rate gives at speed.
    `speed` is the one that the message names, along the same direction as `accel`.
    """

    accel: float  # m/s²
    steer: float  # rad, of the front wheels
    reverse: bool = False
    yaw_rate: float | None = None  # rad/s
    speed: float | None = None  # m/s

    def pace_after(self, seconds: float, speed: float) -> float:
        """The speed that `accel` gives in that time, along the command's direction, in m/s.

        `speed` is the car's at first, and is negative backwards. Braking ends at 0.
        """
        along = -speed if self.reverse else speed
        return max(along + self.accel * seconds, 0.0)


def possible_accel(vehicle: Vehicle, accel: float) -> float:
    """`max_brake` is what the car can surely do. A driver may try for more, up to the grip."""
    return min(max(accel, -max(vehicle.max_brake, vehicle.grip or 0.0)), vehicle.max_accel)
