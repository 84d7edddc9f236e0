"""The equations of any car. Each function chooses those of the model that its record names."""

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import SAME_TIME, Point
from hj_safety.model.scene import Scene
from hj_safety.model.vehicles import point as point_car
from hj_safety.model.vehicles import single_track, single_track_envelope
from hj_safety.model.vehicles.car import Car


def set_start(car: Car, scene: Scene, start: Point) -> None:
    """Fill in the first point of a trajectory in the car's own frame."""
    start["speed"] = max(scene.ego.speed, 0.0)
    start["cos"] = 1.0
    ego = scene.vehicle.dynamics.completed(scene.ego)
    if car["single_track"]:
        single_track.set_start(car, ego, start)
    else:
        point_car.set_start(car, ego, start)


@kernel()
def step(car: Car, point: Point, after: Point) -> None:
    """Hold the point's controls until `after.t`, and fill in the state there.

    It also fills in what `point` says of the step, such as `corner_accel`.
    """
    if car.single_track:
        single_track.step(car, point, after)
    else:
        point_car.step(car, point, after)


@kernel()
def fill_turns(car: Car, points: np.ndarray) -> None:
    """Work out each point's `turn` from its other states, since a result does not hold it.

    The point car's is a control, and is left as it is.
    """
    if car.single_track:
        for it in points:
            z = complex(it.slip, it.yaw_rate)
            tyres = single_track.forces(car, it.speed, it.accel, it.steer, z)
            it.turn = tyres.side_force / it.speed if it.speed > single_track.CRAWL else it.yaw_rate


@kernel()
def excess(car: Car, point: Point, after: Point) -> float:
    """By how much a step goes beyond the car's limits, in their units; at most 0 within them.

    The limits bound what the car may choose. Until it can react, it chooses nothing.
    """
    if after.t <= car.reacts_at + SAME_TIME:
        return 0.0
    if car.single_track:
        return single_track.excess(car, point, after)
    return point_car.excess(car, point, after)


@kernel()
def mean_excess(car: Car, point: Point, after: Point) -> float:
    """The same for the limits that hold on average from one point of a result to the next."""
    return single_track.mean_excess(car, point, after) if car.single_track else 0.0


@kernel()
def held_controls(car: Car, point: Point) -> tuple[float, float]:
    """The `long_control` and `lat_control` of a driver who has yet to react."""
    if car.single_track:
        return 0.0, 0.0  # no jerk and no steering rate
    return 0.0, point.turn  # no acceleration, and the same yaw rate


@kernel()
def fill_envelope(car: Car, start: Point, envelope: np.ndarray) -> bool:
    """Bound all motion from `start` at the times in `envelope`, whose other fields are 0.

    False if there is no bound for this car.
    """
    envelope[0].slowest = envelope[0].fastest = start.speed
    if car.single_track:
        return single_track_envelope.fill_envelope(car, start, envelope)
    point_car.fill_envelope(car, envelope)
    return True
