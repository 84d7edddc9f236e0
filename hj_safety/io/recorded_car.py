"""A recorded vehicle as the car: its size, its state and its way, in any format of recording."""

import math

import numpy as np
import shapely

from hj_safety.model.vehicle import Ego, Vehicle

_STRIDE = 2.0  # m between the points of a way, which hides the jitter of a car that stands


def vehicle_with(shape: dict[str, float], car: Vehicle) -> Vehicle:
    """`shape` has a length and a width, or a radius. Raises pydantic's ValidationError."""
    keys = car.model_dump(exclude_unset=True) | {"radius": None} | shape
    # The axles keep their places in the body, which a shorter one could else not hold.
    length = shape["length"] if "length" in shape else 2 * shape["radius"]
    return Vehicle.model_validate(keys | car.dynamics.resized(length / car.length))


def ego_in(state: dict[str, float], car: Vehicle) -> Ego:
    """Rates from recorded poses are noisy, so they are held within what the car can do."""
    speed, grip = max(state["speed"], 1e-3), car.grip or math.inf
    accel = min(max(state.pop("accel"), -car.max_brake, -grip), car.max_accel, grip)
    sideways = math.sqrt(grip**2 - accel**2)
    most = min(car.max_yaw_rate, speed / max(car.min_turn_radius, car.length / 2), sideways / speed)
    state["yaw_rate"] = min(max(state["yaw_rate"], -most), most)
    if "accel" in car.dynamics.extra_states:
        state["accel"] = accel
    return Ego(**state)


def way_through(places: np.ndarray, heading: float) -> tuple[tuple[float, float], ...]:
    """The line through rows x, y, or along the heading from the first if they hardly move."""
    points = [places[0]]
    for point in places:
        if math.dist(point, points[-1]) >= _STRIDE:
            points.append(point)
    if len(points) == 1:
        points.append(places[0] + _STRIDE * np.array([math.cos(heading), math.sin(heading)]))
    line = shapely.LineString(points).simplify(0.02)
    return tuple((round(x, 4), round(y, 4)) for x, y in line.coords)
