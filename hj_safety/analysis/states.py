"""A recorded state of the car, as a state of the single-track car."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.recorded_car import ego_in
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Ego, Vehicle

_SPAN = 0.2  # s over which acceleration and yaw rate are taken
_WITHIN = 0.98  # of a limit, so that a state at it can still be steered
_NOISE = 0.5  # m/s² by which a recorded state may pass the limits, and still count as within them
_SKID = 0.15  # rad between the recorded slip and that of the model, from which the car skids


class State(NamedTuple):
    ego: Ego
    error: float  # m between a corner of the recorded footprint and that of `ego`
    is_faithful: bool  # whether the model can do what the recorded car is doing


def state_at(car: LoggedTrack, time: float, vehicle: Vehicle, *, known_until: float) -> State:
    """Its rates are from around `time`, and from nothing later than `known_until`.

    A log has no steering angle or tyre slip that would suit the model, so those are of a steady
    turn. The yaw gives way to that slip, since the direction of travel matters far more.
    """
    late = min(time + _SPAN / 2, known_until, float(car.times[-1]))
    early = max(late - _SPAN, float(car.times[0]))
    times = np.array([early, late, time])
    poses, velocities = car.poses_at(times), car.velocities_at(times) @ (1, 1j)
    x, y, yaw = poses[2].tolist()
    speeds = (abs(velocities) * np.sign((velocities * np.exp(-1j * poses[:, 2])).real)).tolist()
    span, speed = max(late - early, 1e-9), speeds[2]
    accel, yaw_rate = (speeds[1] - speeds[0]) / span, float(poses[1, 2] - poses[0, 2]) / span
    if speed <= STANDSTILL:
        speed = speed if speed < -STANDSTILL else 0.0
        return State(Ego(x=x, y=y, yaw=math.remainder(yaw, math.tau), speed=speed), 0.0, True)

    recorded = {"x": x, "y": y, "speed": speed, "accel": accel, "yaw_rate": yaw_rate}
    ego = vehicle.dynamics.completed(ego_in(recorded, _with_a_reserve(vehicle, speed)))
    heading = float(np.angle(velocities[2])) - ego.slip
    askew = abs(math.remainder(heading - yaw, math.tau))
    error = askew * math.hypot(car.length, car.width) / 2
    cut = math.hypot(ego.accel - accel, speed * (ego.yaw_rate - yaw_rate))
    return State(ego.model_copy(update={"yaw": heading}), error, cut <= _NOISE and askew <= _SKID)


def _with_a_reserve(vehicle: Vehicle, speed: float) -> Vehicle:
    """Limits that leave a little for steering, and that the wheels' lock and the power allow."""
    wheelbase = vehicle.front_axle + vehicle.rear_axle
    limits = {
        "grip": vehicle.grip and _WITHIN * vehicle.grip,
        "max_accel": min(vehicle.max_accel, _WITHIN * vehicle.max_power / speed),
        "max_yaw_rate": _WITHIN * min(vehicle.max_yaw_rate, speed * vehicle.max_steer / wheelbase),
    }
    return vehicle.model_copy(update=limits)
