"""The point car as Python code sees it. Its equations are in `point.py`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hj_safety.model.vehicles.dynamics import Dynamics

if TYPE_CHECKING:
    from hj_safety.model.vehicle import Ego


class PointDynamics(Dynamics):
    """Its acceleration and its yaw rate change at once, and its centre moves along its yaw.

    It has no wheels. Where a command names a steering angle, it is steered as a kinematic bicycle
    with the default car's wheelbase.
    """

    name = "point"
    title = "point car"
    keys = ()
    extra_states = ()
    angles = ()

    def require_sense(self) -> None:
        """Any footprint goes with any limits."""

    def resized(self, share: float) -> dict[str, float]:
        return {}

    def record_fields(self) -> dict[str, float]:
        endless = dict.fromkeys(("max_steer_rate", "max_jerk", "max_power"), math.inf)
        return endless | {"is_exact": True}

    def require_possible(self, ego: "Ego") -> None:
        """It has no extra states."""

    def completed(self, ego: "Ego") -> "Ego":
        return ego

    def not_modelled(self, ego: "Ego") -> str | None:
        return None

    def steer_for(self, curvature: float) -> float:
        return math.atan(self.wheelbase * curvature)

    def curvature_for(self, steer: float) -> float:
        return math.tan(steer) / self.wheelbase

    def steady_angles(self, speed: np.ndarray, curvature: np.ndarray) -> dict[str, np.ndarray]:
        return {}

    def pivot(self, if_free: float = 0.0) -> float:
        return if_free

    @property
    def turns_on_the_spot(self) -> bool:
        return self.vehicle.min_turn_radius == 0

    def time_to_change_accel(self, change: float) -> float:
        return 0.0

    @property
    def pedal_lag_left_out(self) -> float:
        return self.vehicle.pedal_lag or 0.0
