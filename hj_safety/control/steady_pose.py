"""The pose that the guard steers by: the measured one, or after a jump the reckoned one."""

import cmath

import numpy as np

from hj_safety.control.course import INSTANT, SLIP
from hj_safety.control.reckoning import LONGEST_CYCLE, Motion, Reckoning, reckoned
from hj_safety.model.motion import SPEED, YAW, YAW_RATE, T, X, Y

_JUMP, _YAW_JUMP = 2.0, 0.1  # m for the default car, and rad, that no feedback should act on


class SteadyPose:
    def __init__(self) -> None:
        self.jumped_at: float | None = None
        self._reckoning = Reckoning()
        self._before: Motion | None = None

    def undone(self, measured: np.ndarray, size: float) -> np.ndarray:
        """A copy of the car's row, with no jump in it. `size` is as in `late_car.py`."""
        row, car = measured.tolist(), measured.copy()
        velocity = cmath.rect(row[SPEED], row[SLIP])
        motion = Motion(row[T], complex(row[X], row[Y]), row[YAW], velocity, row[YAW_RATE])
        if self._before is not None and self.jumped_at is not None:
            motion = reckoned(self._before, motion)
        else:
            self._reckoning.add(motion)
            if self._before is not None and self._has_jumped(self._before.t, size):
                self.jumped_at, motion = motion.t, reckoned(self._before, motion)
        self._before = motion
        car[X:SPEED] = motion.position.real, motion.position.imag, motion.yaw
        return car

    def _has_jumped(self, since: float, size: float) -> bool:
        return any(
            abs(it.seen - it.told) > _JUMP * min(size, 1.0) or it.twist > _YAW_JUMP
            for it in self._reckoning.short_legs_after(since)
            if it.end - since <= LONGEST_CYCLE + INSTANT
        )
