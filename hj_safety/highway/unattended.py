"""The control that an agent lacks, in an environment with steering only or with pedals only.

highway-env holds that control at 0, so the car keeps its speed or its heading. What the shield
changes of either would be lost for the rest of the episode, so it is given back.
"""

import math
from typing import Any

from highway_env.envs.common.action import ContinuousAction

from hj_safety.highway import world

_RETURN_TIME = 0.6  # s, the time constant of highway-env's own speed control
_GENTLE = 2.0  # m/s², the most with which either is given back


class Unattended:
    """It asks for nothing until the shield has changed something."""

    def __init__(self, action_type: Any) -> None:
        # With meta-actions, the environment's own controller works both controls.
        is_direct = isinstance(action_type, ContinuousAction)
        self._has_pedals = is_direct and not action_type.longitudinal
        self._has_wheel = is_direct and not action_type.lateral
        self._gained = self._turned = 0.0  # m/s and rad, by the shield's doing

    def completed(self, car: Any, accel: float, steer: float) -> tuple[float, float]:
        """The agent's command in m/s² and rad, with the control that it lacks."""
        if self._has_pedals:
            accel = _within(-self._gained / _RETURN_TIME, _GENTLE)
        if self._has_wheel and car.speed > 0:
            steer = world.steer_for(car, _within(-self._turned / _RETURN_TIME, _GENTLE / car.speed))
        return accel, steer

    def note(self, gained: float, turned: float) -> None:
        """Take in one frame's change of speed in m/s, and of heading in rad."""
        self._gained += gained
        self._turned += turned


def _within(value: float, most: float) -> float:
    return math.copysign(min(abs(value), most), value)
