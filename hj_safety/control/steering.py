"""Between the angle of the front wheels and the curvature of the car's path, in a steady turn.

A point car has no wheels. It is steered as a kinematic bicycle with the default car's wheelbase.
"""

import math

from hj_safety.model.vehicle import Vehicle

CREEPING = 0.1  # m/s; a slower car is steered as at this speed


def steer_for(vehicle: Vehicle, curvature: float) -> float:
    angle = (vehicle.front_axle + vehicle.rear_axle) * curvature
    return math.atan(angle) if vehicle.model == "point" else angle


def curvature_for(vehicle: Vehicle, steer: float) -> float:
    angle = math.tan(steer) if vehicle.model == "point" else steer
    return angle / (vehicle.front_axle + vehicle.rear_axle)


def most_steer(vehicle: Vehicle, speed: float) -> float:
    """Within the lock, the yaw rate and the grip."""
    speed = max(speed, CREEPING)
    curvature = min(vehicle.max_yaw_rate / speed, (vehicle.grip or math.inf) / speed**2)
    return min(steer_for(vehicle, curvature), vehicle.max_steer)


def within(value: float, most: float) -> float:
    return min(max(value, -most), most)
