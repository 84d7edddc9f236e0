"""The point car: x' = v cos ψ, y' = v sin ψ, and the controls are v' and ψ'.

Its functions read only the limits of a `Car`, so a table's chart serves as one too.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import STOPPED, Point, clip
from hj_safety.model.start import STANDSTILL, YAW_RATE_NOISE
from hj_safety.model.vehicle import Ego
from hj_safety.model.vehicles.car import Car

State = tuple[float, float, float, float]  # x, y, yaw, speed

_SMALL_TURN = 0.02  # rad; below this the closed forms of `_chord` lose digits, and series are used


@kernel()
def advance(
    x: float, y: float, yaw: float, speed: float, accel: float, yaw_rate: float, dt: float
) -> State:
    """The exact state after holding both controls for `dt`. The speed must not pass through 0."""
    half_turn = 0.5 * yaw_rate * dt
    along, across = _chord(speed, accel, half_turn, dt)
    cos, sin = math.cos(yaw + half_turn), math.sin(yaw + half_turn)
    return (
        x + along * cos - across * sin,
        y + along * sin + across * cos,
        yaw + 2 * half_turn,
        max(speed + accel * dt, 0.0),
    )


@kernel()
def _chord(speed: float, accel: float, half_turn: float, dt: float) -> tuple[float, float]:
    """The displacement along and across the heading that the car has halfway through a step.

    With θ = `half_turn`, and s from -1/2 to 1/2 of the step, the heading is 2 θ s and the speed is
    the mean one plus a s dt. The odd terms vanish in the integrals, which leaves

        along = mean speed · dt · sin θ / θ        across = a dt² (sin θ / θ - cos θ) / (2 θ)
    """
    if abs(half_turn) < _SMALL_TURN:
        sinc = 1 - half_turn * half_turn / 6 * (1 - half_turn * half_turn / 20)
        skew = half_turn / 6 * (1 - half_turn * half_turn / 10)
    else:
        sinc = math.sin(half_turn) / half_turn
        skew = (sinc - math.cos(half_turn)) / (2 * half_turn)
    return (speed + 0.5 * accel * dt) * dt * sinc, accel * dt * dt * skew


def set_start(car: Car, ego: Ego, start: Point) -> None:
    """The yaw rate is as given, beyond the limits too. A standing car's small one is noise."""
    is_noise = ego.speed <= STANDSTILL and abs(ego.yaw_rate) <= YAW_RATE_NOISE
    start["turn"] = 0.0 if is_noise else ego.yaw_rate
    if car["reacts_at"] > 0:
        car["top_yaw_rate"] = max(car["max_yaw_rate"], abs(start["turn"]))


@kernel()
def step(car: Car, point: Point, after: Point) -> None:
    """Hold the point's controls until `after.t`, exactly.

    The centre accelerates by a along the course and by v ψ' across it. As ψ' is constant, a corner
    adds only the centripetal reach · ψ'².
    """
    accel = point.long_control
    yaw_rate = point.lat_control
    after.x, after.y, after.yaw, speed = advance(
        point.x, point.y, point.yaw, point.speed, accel, yaw_rate, after.t - point.t
    )
    after.speed = speed if speed > STOPPED else 0.0
    after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)
    after.turn = yaw_rate
    # This car's acceleration and yaw rate are its controls, so the next step fills in those there.
    point.accel = accel
    point.yaw_rate = yaw_rate
    after.accel = after.yaw_rate = 0.0
    centre_accel = math.sqrt(accel**2 + (max(point.speed, speed) * yaw_rate) ** 2)
    point.corner_accel = centre_accel + car.reach * yaw_rate**2


@kernel()
def excess(car: Car, point: Point, after: Point) -> float:
    """By how much a step goes beyond the limits. The speed is linear, so its ends are the worst."""
    accel = point.long_control
    yaw_rate = abs(point.lat_control)
    slowest = min(point.speed, after.speed)
    fastest = max(point.speed, after.speed)
    reversing = -(point.speed + accel * (after.t - point.t))
    return max(
        reversing,
        -car.max_brake - accel,
        accel - car.max_accel,
        yaw_rate - car.max_yaw_rate,
        yaw_rate * car.min_turn_radius - slowest,
        math.sqrt(accel**2 + (fastest * yaw_rate) ** 2) - car.grip,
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
def grip_left(car: Car, used: float) -> float:
    """The acceleration that the friction circle leaves at right angles to one of `used` m/s²."""
    return math.sqrt(max(car.grip**2 - used**2, 0.0))


@kernel()
def admissible(
    car: Car, speed: float, accel: float, yaw_rate: float, dt: float
) -> tuple[float, float]:
    """Cut the controls to ones that keep every limit throughout `dt`. Steering gets grip first."""
    turn = min(abs(yaw_rate), yaw_rate_limit(car, speed))
    spare = grip_left(car, speed * turn)
    most_brake = min(car.max_brake, spare, speed / dt)
    accel = clip(accel, -most_brake, min(car.max_accel, spare))
    # At the step's end, a faster car needs more grip for the turn, and a slower turns tighter.
    final_speed = max(speed + accel * dt, 0.0)
    if accel > 0:
        turn = min(turn, grip_left(car, accel) / final_speed)
    elif turn * car.min_turn_radius > final_speed:
        turn = final_speed / car.min_turn_radius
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
    """No control accelerates the centre by more than this, in m/s², at any speed up to `speed`.

    The acceleration is v' along the course and v ψ' across it, and the grip bounds its length.
    """
    along = max(car.max_brake, car.max_accel)
    across = speed * car.max_yaw_rate
    return min(car.grip, math.sqrt(along**2 + across**2))


@kernel()
def _peak_lateral_accel(car: Car, fastest: float) -> float:
    """A bound on |v ψ'|, in m/s², at any speed up to `fastest`.

    At the yaw rate's limit it is min(v max_yaw_rate, grip, v² / min_turn_radius), which never
    falls as v rises.
    """
    return fastest * yaw_rate_limit(car, fastest)


@kernel()
def _peak_yaw_rate(car: Car, slowest: float, fastest: float) -> float:
    """A bound on |ψ'|, in rad/s, at any speed from `slowest` to `fastest`.

    The limit v / min_turn_radius rises with the speed, and grip / v falls. So the car turns
    fastest at the speed nearest to where the two meet.
    """
    where_limits_meet = math.sqrt(car.grip * car.min_turn_radius)
    return yaw_rate_limit(car, clip(where_limits_meet, slowest, fastest))


@kernel()
def fill_envelope(car: Car, envelope: np.ndarray) -> None:
    """Bound all motion within the limits at the envelope's times. Its first row holds the speed.

    The controls change at once, so each slice of time allows full braking and full throttle. They
    give its range of speeds, which gives its bounds on turning. This car has no slip, so its
    course is its yaw.
    """
    brake = min(car.max_brake, car.grip)
    throttle = min(car.max_accel, car.grip)
    for index in range(1, len(envelope)):
        before = envelope[index - 1]
        row = envelope[index]
        duration = row.t - before.t
        row.brake = brake
        row.throttle = throttle
        row.slowest = max(before.slowest - brake * duration, 0.0)
        row.fastest = before.fastest + throttle * duration
        row.total = acceleration_bound(car, row.fastest)
        row.lateral = _peak_lateral_accel(car, row.fastest)
        row.yaw = before.yaw + _peak_yaw_rate(car, row.slowest, row.fastest) * duration
        row.course = row.yaw
