"""The point car: x' = v cos ψ, y' = v sin ψ, and the controls are v' and ψ'.

Its functions read only the limits of a `Car`, so a table's chart serves as one too.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicle import Ego
from hj_safety.model.vehicles.car import Car

State = tuple[float, float, float, float]  # x, y, yaw, speed


@kernel()
def advance(
    x: float, y: float, yaw: float, speed: float, accel: float, yaw_rate: float, dt: float
) -> State:
    """The exact state after holding both controls for `dt`. The speed must not pass through 0."""
    half = 0.5 * yaw_rate * dt
    along, across = _chord(speed, accel, half, dt)
    cos, sin = math.cos(yaw + half), math.sin(yaw + half)
    x, y = x + along * cos - across * sin, y + along * sin + across * cos
    return x, y, yaw + 2 * half, max(speed + accel * dt, 0.0)


@kernel()
def _chord(speed: float, accel: float, half: float, dt: float) -> tuple[float, float]:
    """The displacement along and across the heading halfway through a turn of 2 `half`."""
    if abs(half) < 0.02:
        sinc = 1 - half * half / 6 * (1 - half * half / 20)
        skew = half / 6 * (1 - half * half / 10)
    else:
        sinc = math.sin(half) / half
        skew = (sinc - math.cos(half)) / (2 * half)
    return (speed + 0.5 * accel * dt) * dt * sinc, accel * dt * dt * skew


def set_start(car: Car, ego: Ego, start: Point) -> None:
    most = yaw_rate_limit(car, start["speed"])
    start["turn"] = min(max(ego.yaw_rate, -most), most)


@kernel()
def step(car: Car, point: Point, after: Point) -> None:
    accel, yaw_rate = point.pedal, point.wheel
    after.x, after.y, after.yaw, speed = advance(
        point.x, point.y, point.yaw, point.speed, accel, yaw_rate, after.t - point.t
    )
    after.speed = speed if speed > 1e-9 else 0.0
    after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)
    point.accel, point.yaw_rate = accel, yaw_rate
    after.accel, after.yaw_rate, after.turn = 0.0, 0.0, yaw_rate
    centre = math.sqrt(accel**2 + (max(point.speed, speed) * yaw_rate) ** 2)
    point.bend = centre + car.reach * yaw_rate**2


@kernel()
def excess(car: Car, point: Point, after: Point) -> float:
    accel, turn = point.pedal, abs(point.wheel)
    return max(
        -(point.speed + accel * (after.t - point.t)),
        -car.max_brake - accel,
        accel - car.max_accel,
        turn - car.max_yaw_rate,
        turn * car.min_turn_radius - min(point.speed, after.speed),
        math.sqrt(accel**2 + (max(point.speed, after.speed) * turn) ** 2) - car.grip,
    )


@kernel()
def yaw_rate_limit(car: Car, speed: float) -> float:
    """The largest yaw rate at this speed, with no braking or throttle."""
    limit = car.max_yaw_rate
    if limit * speed > car.grip:
        limit = car.grip / speed
    if limit * car.min_turn_radius > speed:
        limit = speed / car.min_turn_radius
    return limit


@kernel()
def admissible(
    car: Car, speed: float, accel: float, yaw_rate: float, dt: float
) -> tuple[float, float]:
    """Cut the controls to ones that keep every limit throughout `dt`. Steering gets grip first."""
    turn = min(abs(yaw_rate), yaw_rate_limit(car, speed))
    spare = math.sqrt(max(car.grip**2 - (speed * turn) ** 2, 0.0))
    accel = clip(accel, -min(car.max_brake, spare, speed / dt), min(car.max_accel, spare))
    after = max(speed + accel * dt, 0.0)
    if accel > 0:
        turn = min(turn, math.sqrt(max(car.grip**2 - accel**2, 0.0)) / after)
    elif turn * car.min_turn_radius > after:
        turn = after / car.min_turn_radius
    return accel, math.copysign(turn, yaw_rate)


@kernel()
def extreme_controls(car: Car, speed: float, along: float, across: float) -> tuple[float, float]:
    """Controls from the unit square: -1 and 1 are the limits, and grip scales both alike."""
    accel = along * min(car.max_accel if along > 0 else car.max_brake, car.grip)
    yaw_rate = across * yaw_rate_limit(car, speed)
    demand = math.sqrt(accel**2 + (speed * yaw_rate) ** 2)
    scale = car.grip / demand if demand > car.grip else 1.0
    return accel * scale, yaw_rate * scale


@kernel()
def acceleration_bound(car: Car, speed: float) -> float:
    """No control accelerates the centre by more than this, in any direction, up to `speed`."""
    along = max(car.max_brake, car.max_accel)
    return min(car.grip, math.sqrt(along**2 + (speed * car.max_yaw_rate) ** 2))


@kernel()
def fill_envelope(car: Car, envelope: np.ndarray) -> None:
    brake, throttle = min(car.max_brake, car.grip), min(car.max_accel, car.grip)
    # The yaw rate's limit rises with the speed up to here, and falls from here on.
    nimblest = math.sqrt(car.grip * car.min_turn_radius)
    for k in range(1, len(envelope)):
        before, now = envelope[k - 1], envelope[k]
        dt = now.t - before.t
        now.slowest = max(before.slowest - brake * dt, 0.0)
        now.fastest = before.fastest + throttle * dt
        now.brake, now.throttle, now.total = brake, throttle, acceleration_bound(car, now.fastest)
        now.lateral = now.fastest * yaw_rate_limit(car, now.fastest)
        rate = yaw_rate_limit(car, clip(nimblest, now.slowest, now.fastest))
        now.course = now.yaw = before.yaw + rate * dt
