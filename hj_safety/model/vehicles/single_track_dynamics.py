"""The single-track car as Python code sees it. Its equations are in `single_track.py`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hj_safety.model.start import STANDSTILL, WIDEST_STEER, YAW_RATE_NOISE
from hj_safety.model.vehicles.dynamics import GRAVITY, Dynamics

if TYPE_CHECKING:
    from hj_safety.model.vehicle import Ego

_LENGTHS = ("front_axle", "rear_axle", "cg_height", "gyration_radius")


class SingleTrackDynamics(Dynamics):
    """It has inertia, tyres that slip, and actuators of finite speed."""

    name = "single_track"
    title = "single-track car"
    keys = (*_LENGTHS, "cornering_stiffness", "max_steer_rate", "max_jerk", "max_power")
    extra_states = ("accel", "steer", "slip")
    angles = ("steer", "slip")

    def require_sense(self) -> None:
        car = self.vehicle
        half = car.radius or car.length / 2
        for key in ("front_axle", "rear_axle"):
            if (axle := getattr(car, key)) > half:
                raise ValueError(f"{key} of {axle:g} m is outside the body, which ends at {half:g}")
        for lever, key in ((car.front_axle, "max_brake"), (car.rear_axle, "max_accel")):
            if min(getattr(car, key), car.grip or math.inf) * car.cg_height >= GRAVITY * lever:
                raise ValueError(f"cg_height of {car.cg_height:g} m lifts an axle at {key}")

    def resized(self, share: float) -> dict[str, float]:
        return {key: getattr(self.vehicle, key) * share for key in _LENGTHS}

    def record_fields(self) -> dict[str, float]:
        car = self.vehicle
        return {key: getattr(car, key) for key in self.keys} | {
            "single_track": True,
            "gravity": GRAVITY,
            "steer_lag": car.steer_lag or 0.0,
            "pedal_lag": car.pedal_lag or 0.0,
        }

    def require_possible(self, ego: "Ego") -> None:
        if abs(ego.steer or 0.0) > (lock := self.vehicle.max_steer) + 1e-6:
            raise ValueError(
                f"ego.steer of {ego.steer:g} rad is past its limit of {lock:.3f}, "
                "which min_turn_radius sets"
            )

    def completed(self, ego: "Ego") -> "Ego":
        steer = ego.steer
        if steer is None:
            steer = min(max(self._steady_steer(ego), -WIDEST_STEER), WIDEST_STEER)
        slip = ego.slip if "slip" in ego.model_fields_set else self._steady_slip(ego, steer)
        return ego.model_copy(update={"steer": steer, "slip": slip})

    def _steady_steer(self, ego: "Ego") -> float:
        """δ = L r / v. At a steady speed the tyres slip alike, so this holds at any speed."""
        if ego.speed <= 0 or (ego.speed <= STANDSTILL and abs(ego.yaw_rate) <= YAW_RATE_NOISE):
            return 0.0
        return self.wheelbase * ego.yaw_rate / ego.speed

    def _steady_slip(self, ego: "Ego", steer: float) -> float:
        """The slip at which the tyres' side force is just what the speed and the yaw rate take.

        It solves F_f + F_r = v r for β. Any other guess is a side force of c g for each radian that
        it is off, and soon beyond the grip.
        """
        car = self.vehicle
        front, rear = car.front_axle, car.rear_axle
        if ego.speed <= STANDSTILL:
            return steer * rear / (front + rear)
        curvature = ego.yaw_rate / ego.speed
        front_share = (rear - ego.accel * car.cg_height / GRAVITY) / (front + rear)
        rolling = front_share * (steer - front * curvature) + (1 - front_share) * rear * curvature
        slip = rolling - ego.speed * ego.yaw_rate / (car.cornering_stiffness * GRAVITY)
        return min(max(slip, -1.0), 1.0)

    def not_modelled(self, ego: "Ego") -> str | None:
        car = self.vehicle
        lever = car.rear_axle if ego.accel > 0 else car.front_axle
        if abs(ego.accel) * car.cg_height >= GRAVITY * lever:
            return f"An acceleration of {ego.accel:.1f} m/s² lifts an axle, which is not modelled."
        if ego.steer is None and car.reaction_time > 0:
            fastest = WIDEST_STEER * max(ego.speed, 0.0) / self.wheelbase
            if ego.speed <= STANDSTILL:  # A small car turns faster than that as it pulls away.
                fastest = max(fastest, YAW_RATE_NOISE)
            if abs(ego.yaw_rate) > fastest and not math.isclose(abs(ego.yaw_rate), fastest):
                return (
                    f"No steering angle gives the yaw rate to be held, {ego.yaw_rate:.2f} rad/s, "
                    f"at {ego.speed:.2f} m/s."
                )
        return None

    def steer_for(self, curvature: float) -> float:
        return self.wheelbase * curvature

    def curvature_for(self, steer: float) -> float:
        return steer / self.wheelbase

    def steady_angles(self, speed: np.ndarray, curvature: np.ndarray) -> dict[str, np.ndarray]:
        car = self.vehicle
        slip = (car.rear_axle - speed**2 / (car.cornering_stiffness * GRAVITY)) * curvature
        return {"steer": self.wheelbase * curvature, "slip": slip}

    def pivot(self, if_free: float = 0.0) -> float:
        return self.vehicle.rear_axle

    @property
    def turns_on_the_spot(self) -> bool:
        return False

    def time_to_change_accel(self, change: float) -> float:
        return change / self.vehicle.max_jerk

    @property
    def pedal_lag_left_out(self) -> float:
        return 0.0
