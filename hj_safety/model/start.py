"""The car's state at t = 0: what counts as noise in it, and what cannot be modelled."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The models import the constants here, and a vehicle imports the models.
    from hj_safety.model.vehicle import Ego, Vehicle

STANDSTILL = 0.1  # m/s either way, below which the direction of motion is sensor noise
YAW_RATE_NOISE = 0.05  # rad/s that a car at a standstill may report
WIDEST_STEER = 1.2  # rad; no steering angle that is worked out from a yaw rate goes beyond this


def not_modelled(ego: "Ego", vehicle: "Vehicle") -> str | None:
    """Why neither verdict can be given for this state, if so."""
    if ego.speed < -STANDSTILL:
        return f"The car is reversing at {-ego.speed:.2f} m/s, and reversing is not modelled."
    return vehicle.dynamics.not_modelled(ego)
