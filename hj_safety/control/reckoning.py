"""Where the car is by dead reckoning, when its pose is missing or has jumped."""

import cmath
import math

import numpy as np

from hj_safety.control.controller import Command
from hj_safety.control.course import INSTANT, SLIP, point_at
from hj_safety.control.steering import curvature_for
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.vehicle import Vehicle

LONGEST_CYCLE = 0.2  # s between two states that still follow from each other
_JUMP, _YAW_JUMP = 2.0, 0.1  # m and rad from where the last state leads


class Jumps:
    """Once the pose has jumped, it is reckoned from the speed and the yaw rate instead."""

    def __init__(self) -> None:
        self.first_at: float | None = None
        self._before: np.ndarray | None = None

    def undone(self, measured: np.ndarray) -> np.ndarray:
        car, before = measured.copy(), self._before
        self._before = car
        if before is None:
            return car
        elapsed, mean = car[T] - before[T], (before + car) / 2
        turn = mean[YAW_RATE] * elapsed
        step = cmath.rect(mean[SPEED] * elapsed, before[YAW] + mean[SLIP] + turn / 2)
        due = before[X] + step.real, before[Y] + step.imag, before[YAW] + turn
        if self.first_at is None:
            twist = abs(math.remainder(car[YAW] - due[2], math.tau))
            is_off = math.dist(car[X:YAW], due[:2]) > _JUMP or twist > _YAW_JUMP
            if not is_off or elapsed > LONGEST_CYCLE + INSTANT:
                return car
            self.first_at = car[T]
        car[X:SPEED] = due
        return car


def reckoned(vehicle: Vehicle, car: np.ndarray, command: Command, t: float) -> np.ndarray:
    """The row at the time t of a car that has followed a command since the row `car`."""
    elapsed = min(max(t - car[T], 0.0), LONGEST_CYCLE)
    yaw_rate = car[SPEED] * curvature_for(vehicle, command.steer)
    point_car = np.array([[t - elapsed, *car[X:ACCEL], command.accel, yaw_rate]])
    point_car[0, YAW] += car[SLIP]
    row = np.r_[point_at(point_car, t), command.steer, car[SLIP]]
    row[YAW] -= car[SLIP]
    return row
