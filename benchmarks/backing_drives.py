"""A car that backs behind `Monitor.control`, with late actuators.

The car and the measure of contact share no code with the product.
"""

import cmath
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from late_drives import (
    CYCLE,
    CYCLES_A_LIST,
    LENGTH,
    REAR,
    WHEELBASE,
    WIDTH,
    Data,
    Lateness,
    Other,
    corners_of,
)

from hj_safety import Monitor

_JERK, _STEER_RATE = 30.0, 0.4  # m/s³, rad/s
_EXACT = np.zeros(4)  # the errors of a report


def footprint(place: complex, yaw: float, length: float, width: float) -> shapely.Polygon:
    points = corners_of(place, yaw, length, width)
    return shapely.Polygon(np.column_stack([points.real, points.imag]))


class Late:
    """An actuator with a delay, a lag and a limit on its rate."""

    def __init__(self, delay: float, lag: float, rate: float) -> None:
        self._on_their_way = deque([0.0] * round(delay / CYCLE))
        self.value, self._lag, self._most = 0.0, max(lag, CYCLE), rate * CYCLE

    def follow(self, command: float) -> float:
        self._on_their_way.append(command)
        change = (self._on_their_way.popleft() - self.value) * CYCLE / self._lag
        self.value += min(max(change, -self._most), self._most)
        return self.value


class BackingCar:
    """In reverse gear. It begins at rest at the origin, heading along x, and `speed` is ≤ 0."""

    def __init__(self, late: Lateness) -> None:
        self._pedal = Late(late.pedal_delay, late.pedal_lag, _JERK)
        self._wheel = Late(late.steer_delay, late.steer_lag, _STEER_RATE)
        self._axle, self.yaw, self.speed = complex(-REAR), 0.0, 0.0

    @property
    def place(self) -> complex:
        return self._axle + cmath.rect(REAR, self.yaw)

    @property
    def _yaw_rate(self) -> float:
        return self.speed * math.tan(self._wheel.value) / WHEELBASE

    def measured(self) -> Data:
        keys = {"x": self.place.real, "y": self.place.imag, "yaw": self.yaw, "speed": self.speed}
        return keys | {"yaw_rate": self._yaw_rate, "steer": self._wheel.value}

    def drive(self, accel: float, steer: float) -> None:
        self._wheel.follow(steer)
        self.speed = min(self.speed - self._pedal.follow(accel) * CYCLE, 0.0)
        self._axle += cmath.rect(self.speed * CYCLE, self.yaw + self._yaw_rate * CYCLE / 2)
        self.yaw += self._yaw_rate * CYCLE


class Moment(NamedTuple):
    t: float
    place: complex
    speed: float
    gap: float  # m to the nearest of the others
    status: Any
    cause: str | None  # for which the command was changed


def gap_between(own: shapely.Polygon, others: Sequence[Other], t: float) -> float:
    bodies = (footprint(it.place + t * it.velocity, it.yaw, it.length, it.width) for it in others)
    return min(map(own.distance, bodies), default=math.inf)


def back_up(
    car: BackingCar,
    driver: Callable[[float], tuple[float, float]],
    others: Sequence[Other],
    seconds: float,
    monitor: Monitor,
    road: Data | None = None,
) -> list[Moment]:
    moments = []
    for count in range(round(seconds / CYCLE)):
        t = count * CYCLE
        if count % CYCLES_A_LIST == 0:
            status = monitor.step(
                t, car.measured(), [it.reported(t, _EXACT) for it in others], road=road
            )
        car.drive(*monitor.control(t, car.measured(), *driver(t), reverse=True))
        gap = gap_between(footprint(car.place, car.yaw, LENGTH, WIDTH), others, t + CYCLE)
        cause = monitor.intervention and monitor.intervention.cause
        moments.append(Moment(t, car.place, car.speed, gap, status, cause))
    return moments
