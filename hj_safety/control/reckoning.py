"""Where the car is by dead reckoning, when its pose has jumped."""

import cmath
import math

import numpy as np

from hj_safety.control.course import INSTANT, SLIP
from hj_safety.model.motion import SPEED, YAW, YAW_RATE, T, X, Y

LONGEST_CYCLE = 0.2  # s between two states that still follow from each other
_JUMP, _YAW_JUMP = 2.0, 0.1  # m for the default car, and rad, from where the last state leads


class Jumps:
    """Once the pose has jumped, it is reckoned from the speed and the yaw rate instead."""

    def __init__(self) -> None:
        self.first_at: float | None = None
        self._before: np.ndarray | None = None

    def undone(self, measured: np.ndarray, size: float) -> np.ndarray:
        """`size` is the car's, as in `late_car.py`."""
        car, before = measured.copy(), self._before
        self._before = car
        if before is None:
            return car
        elapsed, mean = float(car[T] - before[T]), ((before + car) / 2).tolist()
        turn = mean[YAW_RATE] * elapsed
        step = cmath.rect(mean[SPEED] * elapsed, before[YAW] + mean[SLIP] + turn / 2)
        due = before[X] + step.real, before[Y] + step.imag, before[YAW] + turn
        if self.first_at is None:
            twist = abs(math.remainder(car[YAW] - due[2], math.tau))
            is_off = math.dist(car[X:YAW], due[:2]) > _JUMP * min(size, 1.0) or twist > _YAW_JUMP
            if not is_off or elapsed > LONGEST_CYCLE + INSTANT:
                return car
            self.first_at = car[T]
        car[X:SPEED] = due
        return car
