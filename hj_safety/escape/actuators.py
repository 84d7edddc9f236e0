"""Turns a wished acceleration and rate of turn into controls that keep the car's limits."""

import math

from hj_safety.jit import kernel
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import admissible
from hj_safety.model.vehicles.single_track import forces, respond, speed_after, stages_of

_LAG = 0.12  # s, in the units of planning
_YAW_SHARE = 0.3
_CREEP = 1.0  # m/s, below which the steering is set by geometry


def for_planning(car: Car, reserve: float, steering: float) -> Car:
    """A copy that leaves a share of its grip unused, and uses only a share of its steering rate."""
    if car["single_track"]:
        car = car.copy()
        car["reserve"] = reserve * min(car["grip"], car["gravity"])
        car["max_steer_rate"] *= steering
        car["lag"] = _LAG
    return car


@kernel()
def controls_for(
    car: Car, point: Point, accel: float, turn: float, dt: float
) -> tuple[float, float]:
    """Steering gets the grip first. The single-track car aims at the wishes for the step's end."""
    if not car.single_track:
        return admissible(car, point.speed, accel, turn, dt)
    jerk = _jerk(car, point, accel, abs(point.speed * turn) + car.reserve, dt)
    rate, side = _steering_rate(car, point, jerk, turn, dt)
    # A side force that is slow to fall takes its grip from the pedal.
    eased = _jerk(car, point, point.accel + jerk * dt, abs(side) + 0.5 * car.reserve, dt)
    if abs(eased - jerk) > 1e-3:
        return eased, _steering_rate(car, point, eased, turn, dt)[0]
    return jerk, rate


@kernel()
def aim_of(car: Car, point: Point) -> float:
    """The wish that the single-track car has just met.

    It mixes the rates of the course and of the yaw. With the first alone, the tail swings.
    """
    return point.turn + _YAW_SHARE * (point.yaw_rate - point.turn)


@kernel(forceinline=True)
def _jerk(car: Car, point: Point, accel: float, side: float, dt: float) -> float:
    spare = math.sqrt(max(car.grip**2 - side * side, 0.0))
    fastest = point.speed + max(point.accel, min(accel, car.max_accel), 0.0) * dt
    throttle = min(car.max_accel, spare, 0.999 * car.max_power / (fastest + 1e-9))
    accel = clip(accel, -min(car.max_brake, spare) if point.speed else 0.0, throttle)
    if point.accel < 0 and point.speed + 0.5 * point.accel * dt <= 0:
        accel = min(accel, 0.0)  # It may stop within the step, and cannot pull away in it.
    return clip((accel - point.accel) / dt, -car.max_jerk, car.max_jerk)


@kernel()
def _steering_rate(
    car: Car, point: Point, jerk: float, turn: float, dt: float
) -> tuple[float, float]:
    """And the side force at the end of the step, which is affine in it."""
    speed, accel = speed_after(point, jerk, dt), point.accel + jerk * dt
    low = max(-car.max_steer_rate, min((-car.max_steer - point.steer) / dt, 0.0))
    high = min(car.max_steer_rate, max((car.max_steer - point.steer) / dt, 0.0))
    if speed < _CREEP:
        steer = (
            (car.front_axle + car.rear_axle) * turn / speed if accel > 0 < speed else point.steer
        )
        return clip((steer - point.steer) / dt, low, high), 0.0
    stages = stages_of(car, point, jerk, dt)
    free = respond(stages, complex(point.slip, point.yaw_rate), point.steer, 0.0)[1]
    forced = respond(stages, 0j, 0.0, 1.0)[1]
    side, gain = (
        forces(car, speed, accel, point.steer, free)[0],
        forces(car, speed, accel, dt, forced)[0],
    )
    gain, spin = max(gain, 1e-6), max(forced.imag, 1e-9)
    aim, aim_gain = (
        side + _YAW_SHARE * (speed * free.imag - side),
        gain + _YAW_SHARE * (speed * spin - gain),
    )
    most = max(math.sqrt(max(car.grip**2 - accel * accel, 0.0)) - car.reserve, 0.5 * car.reserve)
    fastest = car.max_yaw_rate * (1 - 2 * car.reserve / car.gravity)
    rate = clip((speed * turn - aim) / aim_gain, (-most - side) / gain, (most - side) / gain)
    rate = clip(clip(rate, (-fastest - free.imag) / spin, (fastest - free.imag) / spin), low, high)
    return rate, side + gain * rate
