"""How far the front wheels may be turned."""

import math

from hj_safety.model.vehicle import Vehicle

CREEPING = 0.1  # m/s; a slower car is steered as at this speed


def most_steer(vehicle: Vehicle, speed: float) -> float:
    """Within the lock, the yaw rate and the grip."""
    speed = max(speed, CREEPING)
    curvature = min(vehicle.max_yaw_rate / speed, (vehicle.grip or math.inf) / speed**2)
    return min(vehicle.dynamics.steer_for(curvature), vehicle.max_steer)


def within(value: float, most: float) -> float:
    return min(max(value, -most), most)
