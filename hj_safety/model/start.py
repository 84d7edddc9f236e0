"""The car's state at t = 0: what a key that is left out means, and what cannot be modelled."""

import math

from hj_safety.model.vehicle import GRAVITY, Ego, Vehicle

STANDSTILL = 0.1  # m/s either way, below which the direction of motion is sensor noise
YAW_RATE_NOISE = 0.05  # rad/s that a car at a standstill may report
WIDEST_STEER = 1.2  # rad; no steering angle that is worked out from a yaw rate goes beyond this


def completed(ego: Ego, vehicle: Vehicle) -> Ego:
    """With the steering angle and the slip of a steady turn, for those that are left out.

    The point car has neither, and is returned as it is.
    """
    if vehicle.model == "point":
        return ego
    steer = ego.steer
    if steer is None:
        steer = min(max(_steady_steer(ego, vehicle), -WIDEST_STEER), WIDEST_STEER)
    slip = ego.slip if "slip" in ego.model_fields_set else steady_slip(ego, vehicle, steer)
    return ego.model_copy(update={"steer": steer, "slip": slip})


def _steady_steer(ego: Ego, vehicle: Vehicle) -> float:
    """δ = L r / v. At a steady speed the model's tyres slip alike, so this holds at any speed."""
    if ego.speed <= 0 or (ego.speed <= STANDSTILL and abs(ego.yaw_rate) <= YAW_RATE_NOISE):
        return 0.0
    return (vehicle.front_axle + vehicle.rear_axle) * ego.yaw_rate / ego.speed


def steady_slip(ego: Ego, vehicle: Vehicle, steer: float) -> float:
    """The slip at which the tyres' side force is just what the speed and the yaw rate take.

    It solves F_f + F_r = v r for β. Any other guess is a side force of c g for each radian that
    it is off, and soon beyond the grip.
    """
    front, rear = vehicle.front_axle, vehicle.rear_axle
    if ego.speed <= STANDSTILL:
        return steer * rear / (front + rear)
    curvature = ego.yaw_rate / ego.speed
    front_share = (rear - ego.accel * vehicle.cg_height / GRAVITY) / (front + rear)
    rolling = front_share * (steer - front * curvature) + (1 - front_share) * rear * curvature
    slip = rolling - ego.speed * ego.yaw_rate / (vehicle.cornering_stiffness * GRAVITY)
    return min(max(slip, -1.0), 1.0)


def not_modelled(ego: Ego, vehicle: Vehicle) -> str | None:
    """Why neither verdict can be given for this state, if so."""
    if ego.speed < -STANDSTILL:
        return f"The car is reversing at {-ego.speed:.2f} m/s, and reversing is not modelled."
    if vehicle.model == "point":
        return None
    lever = vehicle.rear_axle if ego.accel > 0 else vehicle.front_axle
    if abs(ego.accel) * vehicle.cg_height >= GRAVITY * lever:
        return f"An acceleration of {ego.accel:.1f} m/s² lifts an axle, which is not modelled."
    if ego.steer is None and vehicle.reaction_time > 0:
        wheelbase = vehicle.front_axle + vehicle.rear_axle
        fastest = WIDEST_STEER * max(ego.speed, 0.0) / wheelbase
        if ego.speed <= STANDSTILL:  # A small car turns faster than that as it pulls away.
            fastest = max(fastest, YAW_RATE_NOISE)
        if abs(ego.yaw_rate) > fastest and not math.isclose(abs(ego.yaw_rate), fastest):
            return (
                f"No steering angle gives the yaw rate to be held, {ego.yaw_rate:.2f} rad/s, "
                f"at {ego.speed:.2f} m/s."
            )
    return None
