"""A driver who holds lane and speed, and does what the monitor's `action` says."""

from typing import NamedTuple

import numpy as np

from hj_safety.control.course import (
    INSTANT,
    STEER,
    along_lane,
    ego_of,
    offered_by,
    offset_between,
    point_at,
)
from hj_safety.model.motion import ACCEL, SPEED, YAW, T, X, Y
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action

STEP = 0.05  # s between two replies

_SAME_STATE = {X: 0.02, Y: 0.02, YAW: 0.002, SPEED: 0.05}  # m, m, rad, m/s
_SAME_ACTUATORS = {ACCEL: 0.5, STEER: 0.002}  # m/s², rad


class Reply(NamedTuple):
    """What the monitor said at one time of a run, about the world as it was seen at another."""

    received_at: float
    seen_at: float
    result: Result
    action: Action

    @property
    def overrides(self) -> bool:
        """Whether it takes the car off its lane or speed."""
        return self.action in (Action.ESCAPE, Action.STOP)


class Driver:
    """Always follows one `plan`, a course in the times of the run."""

    def __init__(self, scene: Scene, duration: float) -> None:
        self._scene, self._end = scene, duration + 2 * STEP
        self.plan = along_lane(scene, 0.0, self._end)
        self._doing, self._certified = Action.NONE, False

    def obey(self, answer: Reply, car: np.ndarray) -> None:
        """`car` is its row at the time that the answer is received. A warning changes nothing."""
        now, seen_at, result, action = answer
        before, self._doing = self._doing, Action.NONE if action is Action.WARN else action
        if action is Action.ESCAPE:
            offered, certified = offered_by(result, seen_at), result.verdict is Verdict.AVOIDABLE
            spent = self.plan[-1, T] < now + STEP - INSTANT
            if (
                before is not Action.ESCAPE
                or spent
                or certified > self._certified
                or (certified == self._certified and self._leads_to(offered, car))
            ):
                self.plan, self._certified = offered, certified
        elif self._doing is not before:
            scene = self._scene.model_copy(update={"ego": ego_of(car)})
            self.plan = along_lane(scene, now, self._end - now, braking=action is Action.STOP)

    def _leads_to(self, offered: np.ndarray, car: np.ndarray) -> bool:
        """Whether the car will be on `offered` by the time that it is free to act on it.

        An answer assumes that the car holds its controls while it is late, and for the reaction
        time. In the middle of an escape the car does not, and the answer is for one elsewhere.
        """
        free_at = max(car[T], offered[0, T] + self._scene.vehicle.reaction_time)
        if free_at <= offered[0, T] + INSTANT:
            return True
        expected = car + point_at(self.plan, free_at) - point_at(self.plan, car[T])
        apart = offset_between(expected, point_at(offered, free_at))
        limits = _SAME_STATE | (_SAME_ACTUATORS if len(car) > STEER else {})
        return all(abs(apart[column]) <= limit for column, limit in limits.items())
