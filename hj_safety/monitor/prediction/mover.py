"""A road user's present motion, and where that alone takes it.

A measured rate says little about the seconds ahead, so it fades. Only hard braking goes on.
"""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import record_type
from hj_safety.model.vehicle import Vehicle

# `course` is the direction of its velocity. `turn_lasts` is the time in s in which its yaw rate
# fades by 1 / e, or infinity. From `hard_braking` on, in m/s², it brakes until it stands.
MOVER = record_type("x y yaw course speed accel yaw_rate turn_lasts hard_braking")
Mover = Any  # one record of the type MOVER

THROTTLE_LASTS = 1.0  # s
_LIGHT_BRAKING_LASTS = 2.5  # s
HARD_BRAKING = 3.0  # m/s², for a car with ordinary brakes


def hard_braking_for(vehicle: Vehicle) -> float:
    """The braking of others, in m/s², that this vehicle must expect to last.

    To expect that braking fades is a bet. If it lasts, the car has begun late, and must make up
    for that by braking harder than the other. So it bets only with half of its brakes to spare.
    """
    return min(HARD_BRAKING, min(vehicle.max_brake, vehicle.grip or math.inf) / 2)


@kernel()
def distance_driven(mover: Mover, t: float) -> float:
    speed, accel = mover.speed, mover.accel
    if accel < 0 and -accel >= mover.hard_braking:
        t = min(t, speed / -accel)
        return (speed + 0.5 * accel * t) * t
    lasts = THROTTLE_LASTS if accel > 0 else _LIGHT_BRAKING_LASTS
    change = accel * lasts  # of the speed, in the end
    if speed + change < 0:
        t = min(t, -lasts * math.log(1 + speed / change))
    return (speed + change) * t - change * lasts * (1 - math.exp(-t / lasts))


@kernel()
def fill_as_it_moves(mover: Mover, times: np.ndarray, path: np.ndarray) -> None:
    """Along an arc whose curvature fades."""
    curvature = mover.yaw_rate / mover.speed if mover.speed > 0 else 0.0
    x, y, turned, driven = mover.x, mover.y, 0.0, 0.0
    for k, t in enumerate(times):
        step = distance_driven(mover, t) - driven
        turn = curvature * step * math.exp(-0.5 * (t + times[max(k - 1, 0)]) / mover.turn_lasts)
        chord = step * math.sin(turn / 2) / (turn / 2) if abs(turn) > 1e-9 else step
        x += chord * math.cos(mover.course + turned + turn / 2)
        y += chord * math.sin(mover.course + turned + turn / 2)
        driven += step
        turned += turn
        path[k, 0], path[k, 1], path[k, 2], path[k, 3] = t, x, y, mover.yaw + turned
