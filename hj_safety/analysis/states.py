"""A recorded state of the car, as a state of the single-track car."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.recorded_car import ego_in
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Ego, Vehicle

_SPAN = 0.2  # s over which acceleration and yaw rate are taken
_SAMPLES = np.linspace(-0.5, 0.5, 21)  # of that span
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
    poses = car.poses_at(np.array([early, late, time]))
    x, y, yaw = poses[2].tolist()
    span = max(late - early, 1e-9)
    yaw_rate = float(poses[1, 2] - poses[0, 2]) / span
    speed, accel, course = _motion_at(car, time, early, span)
    if speed <= STANDSTILL:
        speed = speed if speed < -STANDSTILL else 0.0
        return State(Ego(x=x, y=y, yaw=math.remainder(yaw, math.tau), speed=speed), 0.0, True)

    recorded = {"x": x, "y": y, "speed": speed, "accel": accel, "yaw_rate": yaw_rate}
    ego = vehicle.dynamics.completed(ego_in(recorded, _with_a_reserve(vehicle, speed)))
    heading = course - ego.slip
    askew = abs(math.remainder(heading - yaw, math.tau))
    error = askew * math.hypot(car.length, car.width) / 2
    cut = math.hypot(ego.accel - accel, speed * (ego.yaw_rate - yaw_rate))
    # Some logs point the car along its course, with no slip at all. That is no skid.
    skids = min(askew, abs(math.remainder(course - yaw, math.tau))) > _SKID
    return State(ego.model_copy(update={"yaw": heading}), error, cut <= _NOISE and not skids)


def _motion_at(
    car: LoggedTrack, time: float, early: float, span: float
) -> tuple[float, float, float]:
    """Its speed, below 0 if it backs, its acceleration and its course.

    They are from lines fitted over the span, since one row of a fast log may be mostly noise.
    """
    times = early + span * (_SAMPLES + 0.5)
    velocities = car.velocities_at(times) @ (1, 1j)
    ahead = (velocities * np.exp(-1j * car.poses_at(times)[:, 2])).real
    values = np.array([abs(velocities) * np.sign(ahead), velocities])
    slopes = (values - values[:, :1]) @ _SAMPLES / (_SAMPLES @ _SAMPLES) / span
    speed, velocity = values.mean(axis=1) + slopes * (time - early - span / 2)
    if abs(speed) < abs(slopes[0]) * span:  # It stops or starts, which no line describes.
        speed = np.interp(time, times, values[0].real)
    return float(speed.real), float(slopes[0].real), float(np.angle(velocity))


def _with_a_reserve(vehicle: Vehicle, speed: float) -> Vehicle:
    """Limits that leave a little for steering, and that the wheels' lock and the power allow."""
    wheelbase = vehicle.front_axle + vehicle.rear_axle
    limits = {
        "grip": vehicle.grip and _WITHIN * vehicle.grip,
        "max_accel": min(vehicle.max_accel, _WITHIN * vehicle.max_power / speed),
        "max_yaw_rate": _WITHIN * min(vehicle.max_yaw_rate, speed * vehicle.max_steer / wheelbase),
    }
    return vehicle.model_copy(update=limits)
