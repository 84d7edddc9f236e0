"""Turns a wished acceleration and rate of turn into controls that keep the car's limits."""

from typing import NamedTuple

from hj_safety.jit import kernel
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.dispatch import excess, mean_excess
from hj_safety.model.vehicles.point import admissible, grip_left
from hj_safety.model.vehicles.single_track import forces, respond, speed_after, stages_of

# All of these are tuning. The certificate tests the limits itself.
LAG = 0.12  # s, in the units of planning
_YAW_SHARE = 0.3  # of the yaw rate in what the steering aims at; the rest is the course's rate
CREEP = 1.0  # m/s in the units of planning, below which the steering is set by geometry
_POWER_SHARE = 0.999  # of `max_power` that is used
_SAME_JERK = 1e-3  # m/s³; a smaller change is not worth working out the steering again


def for_planning(car: Car, reserve: float, steering: float) -> Car:
    """A copy that leaves a share of its grip unused, and uses only a share of its steering rate."""
    if car["single_track"]:
        car = car.copy()
        car["reserve"] = reserve * min(car["grip"], car["gravity"])
        car["max_steer_rate"] *= steering
        car["lag"] = LAG
    return car


class _Steering(NamedTuple):
    """The outcome of `_steering_for`."""

    rate: float  # rad/s
    side_force: float  # m/s², at the end of the step


@kernel()
def controls_for(
    car: Car, point: Point, accel: float, turn: float, dt: float, creep: float
) -> tuple[float, float]:
    """The `long_control` and `lat_control` for a wished acceleration and rate of turn.

    Steering gets the grip first. The single-track car aims at the wishes for the step's end.
    `creep` is CREEP in the units of `car`.
    """
    if not car.single_track:
        return admissible(car, point.speed, accel, turn, dt)
    jerk = _jerk_for(car, point, accel, abs(point.speed * turn) + car.reserve, dt)
    steering = _steering_for(car, point, jerk, turn, dt, creep)
    # A side force that is slow to fall leaves less grip for braking or throttle.
    side_force = abs(steering.side_force) + 0.5 * car.reserve
    eased_jerk = _jerk_for(car, point, point.accel + jerk * dt, side_force, dt)
    if abs(eased_jerk - jerk) > _SAME_JERK:
        return eased_jerk, _steering_for(car, point, eased_jerk, turn, dt, creep).rate
    return jerk, steering.rate


@kernel(forceinline=True)
def overstrain(car: Car, point: Point, after: Point) -> float:
    """By how much a step with those controls goes beyond the limits. A point car's never does."""
    if not car.single_track:
        return 0.0
    return max(excess(car, point, after), mean_excess(car, point, after)) - 1e-6


@kernel()
def aim_of(car: Car, point: Point) -> float:
    """The wish that the single-track car has just met.

    It mixes the rates of the course and of the yaw. With the first alone, the tail swings.
    """
    return point.turn + _YAW_SHARE * (point.yaw_rate - point.turn)


@kernel(forceinline=True)
def _jerk_for(car: Car, point: Point, accel: float, side_force: float, dt: float) -> float:
    """The jerk towards `accel`, or as near to it as the limits allow beside that side force."""
    spare = grip_left(car, side_force)
    fastest = point.speed + max(point.accel, min(accel, car.max_accel), 0.0) * dt
    highest = min(car.max_accel, spare, _POWER_SHARE * car.max_power / (fastest + 1e-9))
    lowest = -min(car.max_brake, spare) if point.speed else 0.0
    accel = clip(accel, lowest, highest)
    if point.accel < 0 and point.speed + 0.5 * point.accel * dt <= 0:
        accel = min(accel, 0.0)  # It may stop within the step, and cannot pull away in it.
    jerk = clip((accel - point.accel) / dt, -car.max_jerk, car.max_jerk)
    if car.pedal_lag:  # It nears the ends of its range ever more slowly.
        down, up = min(-car.max_brake - point.accel, 0.0), max(car.max_accel - point.accel, 0.0)
        jerk = clip(jerk, down / (dt + car.pedal_lag), up / (dt + car.pedal_lag))
    return jerk


@kernel(forceinline=True)
def _rate_within(rate: float, limit: float, unsteered: float, gain: float) -> float:
    """The nearest steering rate at which |unsteered + gain · rate| ≤ `limit`, for a gain > 0."""
    return clip(rate, (-limit - unsteered) / gain, (limit - unsteered) / gain)


@kernel()
def _steering_for(
    car: Car, point: Point, jerk: float, turn: float, dt: float, creep: float
) -> _Steering:
    """The steering rate at which `aim_of` is `turn` at the step's end, as far as limits allow.

    All at the step's end is affine in that rate: what it is with the steering held, plus a gain
    times the rate. The rate is cut to the grip, the yaw rate's limit and the actuator's, in turn.
    """
    speed = speed_after(point, jerk, dt)
    accel = point.accel + jerk * dt
    to_lock = dt + car.steer_lag
    lowest_rate = max(-car.max_steer_rate, min((-car.max_steer - point.steer) / to_lock, 0.0))
    highest_rate = min(car.max_steer_rate, max((car.max_steer - point.steer) / to_lock, 0.0))
    if speed < creep:
        steer = point.steer
        if accel > 0 and speed > 0:
            steer = (car.front_axle + car.rear_axle) * turn / speed
        rate = clip((steer - point.steer) / dt, lowest_rate, highest_rate)
        return _Steering(rate=rate, side_force=0.0)

    stages = stages_of(car, point, jerk, dt)
    held = respond(stages, complex(point.slip, point.yaw_rate), point.steer, 0.0).late
    per_rate = respond(stages, 0j, 0.0, 1.0).late
    held_force = forces(car, speed, accel, point.steer, held).side_force
    force_gain = max(forces(car, speed, accel, dt, per_rate).side_force, 1e-6)
    held_yaw_rate = held.imag
    yaw_rate_gain = max(per_rate.imag, 1e-9)

    # These two are `aim_of` times the speed.
    held_aim = held_force + _YAW_SHARE * (speed * held_yaw_rate - held_force)
    aim_gain = force_gain + _YAW_SHARE * (speed * yaw_rate_gain - force_gain)
    rate = (speed * turn - held_aim) / aim_gain

    most_force = max(grip_left(car, accel) - car.reserve, 0.5 * car.reserve)
    most_yaw_rate = car.max_yaw_rate * (1 - 2 * car.reserve / car.gravity)
    rate = _rate_within(rate, most_force, held_force, force_gain)
    rate = _rate_within(rate, most_yaw_rate, held_yaw_rate, yaw_rate_gain)
    rate = clip(rate, lowest_rate, highest_rate)
    return _Steering(rate=rate, side_force=held_force + force_gain * rate)
