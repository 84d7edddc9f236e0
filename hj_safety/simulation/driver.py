"""A driver who holds lane and speed until the time to react is nearly spent, and then escapes."""

import math

import numpy as np

from hj_safety.escape.driving import lane_keeping
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.vehicles.point import advance

NEARLY_SPENT = 0.3  # s of the time to react
INSTANT = 1e-6  # s; nearer times are the same
_SAME_STATE = np.array([0.02, 0.02, 0.002, 0.05])  # m, m, rad, m/s


def point_at(trajectory: np.ndarray, t: float) -> np.ndarray:
    """The row (t, x, y, yaw, speed, accel, yaw_rate) of a trajectory at any time from its start."""
    point = trajectory[max(int(trajectory[:, T].searchsorted(t + INSTANT)) - 1, 0)]
    x, y, yaw, speed, accel, yaw_rate = point[X:]
    state = advance(x, y, yaw, speed, accel, yaw_rate, t - point[T])
    return np.array([t, *state, accel, yaw_rate])


class Driver:
    """Always follows one plan: a trajectory in the times of the run."""

    def __init__(self, scene: Scene, duration: float) -> None:
        self.plan = lane_keeping(scene, duration)
        self.intervened_at: float | None = None
        self._certified = False
        self._reaction_time = scene.vehicle.reaction_time

    def consider(self, result: Result, seen_at: float, now: float, step: float) -> None:
        """Take in the answer about the instant `seen_at`; the next one is `step` away."""
        certified = result.verdict is Verdict.AVOIDABLE
        offered = result.trajectory.copy()
        offered[:, T] += seen_at
        if self.intervened_at is None:
            if certified and (result.time_to_react or 0.0) - (now - seen_at) > NEARLY_SPENT:
                return
            self.intervened_at = now
        elif len(self.plan) and self.plan[-1, T] >= now + step - INSTANT:
            as_good = len(offered) > 0 and certified >= self._certified
            committed_until = max(now, seen_at + self._reaction_time)
            if not as_good or (
                certified == self._certified and not self._leads_to(offered, committed_until)
            ):
                return
        self.plan, self._certified = offered, certified

    def _leads_to(self, offered: np.ndarray, t: float) -> bool:
        """Whether the plan brings the car onto `offered` at time t.

        A late answer assumes that the car held its course meanwhile. In the middle of an escape it
        did not, and the answer's certificate is for a car that is elsewhere.
        """
        apart = (point_at(self.plan, t) - point_at(offered, t))[X : SPEED + 1]
        apart[YAW - X] = math.remainder(apart[YAW - X], math.tau)
        return bool((abs(apart) <= _SAME_STATE).all())

    def controls(self, t: float) -> tuple[float, float, float]:
        """Acceleration and yaw rate at time t, and until when they hold. With no plan: brake."""
        after = int(self.plan[:, T].searchsorted(t + INSTANT))
        if after == len(self.plan):
            return -math.inf, 0.0, math.inf
        return self.plan[after - 1, ACCEL], self.plan[after - 1, YAW_RATE], self.plan[after, T]
