"""The single-track car, whose controls are the jerk a' and the steering rate δ'.

    F_f = C_f (δ - β - l_f r / v)      C_f = c (g l_r - a h) / L      r' = (l_f F_f - l_r F_r) / k²
    F_r = C_r (  - β + l_r r / v)      C_r = c (g l_f + a h) / L      β' = (F_f + F_r) / v - r

Speed and steering angle are polynomials within a step. Slip β and yaw rate r then obey a linear
system that grows stiff without limit as the car slows, so they take a Radau IIA step: third order,
and stable at any stiffness. A pair (β, r) is one complex number here, and a matrix two columns.
"""

import math
from typing import NamedTuple

from hj_safety.jit import kernel
from hj_safety.model.motion import Point
from hj_safety.model.vehicle import Ego
from hj_safety.model.vehicles.car import Car

CRAWL = 0.5  # m/s; below this the tyres settle within milliseconds, and a start is taken as settled
SLOWEST = 0.01  # m/s, at which the tyres are evaluated when the car is slower
_SETTLING = 0.1  # s
_ON_AVERAGE = 1.02  # of a limit, for a car that starts beyond it

Matrix = tuple[complex, complex]


class Stages(NamedTuple):
    """The system z' = A z + b δ at a third of a step of length h, and at its end."""

    h: float
    p: Matrix  # 3/2 - h A at the third
    q: Matrix  # 5/2 - h A at the end
    b: tuple[complex, complex]  # h b at both


def set_start(car: Car, ego: Ego, reaction_time: float, start: Point) -> None:
    speed, base = float(start["speed"]), float(car["front_axle"] + car["rear_axle"])
    steer, slip, yaw_rate = ego.steer, ego.slip, ego.yaw_rate
    if steer is None:
        most = float(car["max_steer"])
        steer = min(max(math.atan(yaw_rate * base / max(speed, 1.0)), -most), most)
    if speed < CRAWL:
        slip, yaw_rate = float(car["rear_axle"]) * steer / base, speed * steer / base
    accel = ego.accel if speed else max(ego.accel, 0.0)
    side = forces(car, speed, accel, steer, complex(slip, yaw_rate))[0] if speed >= CRAWL else 0.0
    start["accel"], start["steer"], start["slip"], start["yaw_rate"] = accel, steer, slip, yaw_rate
    start["turn"] = side / speed if speed >= CRAWL else yaw_rate
    if max(math.hypot(accel, side) - car["grip"], _pedal_excess(car, speed, accel)) > 0:
        car["settled"] = reaction_time + _SETTLING


@kernel()
def axle_stiffness(car: Car, accel: float) -> tuple[float, float]:
    """C_f and C_r, in m/s² a radian."""
    scale, shift = car.cornering_stiffness / (car.front_axle + car.rear_axle), accel * car.cg_height
    front, rear = car.gravity * car.rear_axle - shift, car.gravity * car.front_axle + shift
    return scale * front, scale * rear


@kernel()
def forces(car: Car, speed: float, accel: float, steer: float, z: complex) -> tuple[float, float]:
    """The side force F_f + F_r and the yaw acceleration."""
    (front, rear), curvature = axle_stiffness(car, accel), z.imag / max(speed, SLOWEST)
    front *= steer - z.real - car.front_axle * curvature
    rear *= car.rear_axle * curvature - z.real
    return front + rear, (car.front_axle * front - car.rear_axle * rear) / car.gyration_radius**2


@kernel(forceinline=True)
def _stage(car: Car, speed: float, accel: float, h: float, unit: float) -> tuple[Matrix, complex]:
    (front, rear), per_speed = axle_stiffness(car, accel), 1 / max(speed, SLOWEST)
    lever, spin = car.rear_axle * rear - car.front_axle * front, h / car.gyration_radius**2
    damping = car.front_axle**2 * front + car.rear_axle**2 * rear
    of_slip = complex(unit + h * (front + rear) * per_speed, -lever * spin)
    of_rate = complex(h - h * lever * per_speed**2, unit + damping * spin * per_speed)
    return (of_slip, of_rate), complex(h * front * per_speed, car.front_axle * front * spin)


@kernel()
def speed_after(point: Point, jerk: float, t: float) -> float:
    return point.speed + (point.accel + 0.5 * jerk * t) * t


@kernel(forceinline=True)
def stages_of(car: Car, point: Point, jerk: float, h: float) -> Stages:
    p, early = _stage(car, speed_after(point, jerk, h / 3), point.accel + jerk * h / 3, h, 1.5)
    q, late = _stage(car, speed_after(point, jerk, h), point.accel + jerk * h, h, 2.5)
    return Stages(h, p, q, (early, late))


@kernel(forceinline=True)
def _mix(a: complex, s: float, b: complex, t: float) -> complex:
    return complex(a.real * s + b.real * t, a.imag * s + b.imag * t)


@kernel(forceinline=True)
def _times(matrix: Matrix, z: complex) -> complex:
    return _mix(matrix[0], z.real, matrix[1], z.imag)


@kernel(forceinline=True)
def respond(stages: Stages, z: complex, steer: float, rate: float) -> tuple[complex, complex]:
    """(β, r) at both stages. It is linear in its last three arguments.

    The stages obey p z₁ + z₂ / 2 = 2 z + b₁ δ₁ and q z₂ - 9 z₁ / 2 = b₂ δ₂ - 2 z.
    """
    h, p, q, (early, late) = stages
    second = _mix(z, 2.0, late, -(steer + rate * h))
    known = _mix(z, 9.0, early, 4.5 * (steer + rate * h / 3)) - _times(p, second)
    a, b = _times(p, q[0]) + 2.25, _times(p, q[1]) + 2.25j
    scale = 1 / (a.real * b.imag - b.real * a.imag)
    slip = (known.real * b.imag - b.real * known.imag) * scale
    end = complex(slip, (a.real * known.imag - known.real * a.imag) * scale)
    return _mix(_times(q, end), 1 / 4.5, second, 1 / 4.5), end


@kernel()
def moving_time(point: Point, jerk: float, dt: float) -> float:
    """How much of a step passes before the car stands."""
    if point.speed == 0 and (point.accel < 0 or point.accel == 0 >= jerk):
        return 0.0
    square = point.accel**2 - 2 * jerk * point.speed
    if square < 0 or (point.accel >= 0 and jerk >= 0):
        return dt
    if point.accel < 0:
        return min(2 * point.speed / (math.sqrt(square) - point.accel), dt)
    return min((point.accel + math.sqrt(square)) / -jerk, dt)


@kernel()
def step(car: Car, point: Point, after: Point) -> None:
    jerk, rate, dt = point.pedal, point.wheel, after.t - point.t
    h, accel = moving_time(point, jerk, dt), point.accel + jerk * dt
    after.accel, after.steer = accel if abs(accel) > 1e-9 else 0.0, point.steer + rate * dt
    after.x, after.y, after.yaw = point.x, point.y, point.yaw
    after.cos, after.sin, after.speed = point.cos, point.sin, 0.0
    point.bend = point.load = 0.0
    if h > 0:
        z = complex(point.slip, point.yaw_rate)
        early, late = respond(stages_of(car, point, jerk, h), z, point.steer, rate)
        # A car that is slower than its tyres were evaluated at turns as much less.
        early_rate = early.imag * min(speed_after(point, jerk, h / 3) / SLOWEST, 1.0)
        late_rate = late.imag * min(speed_after(point, jerk, h) / SLOWEST, 1.0)
        after.yaw += h * (0.75 * early_rate + 0.25 * late_rate)
        first = point.yaw + h * (5 * early_rate - late_rate) / 12 + early.real
        last, spin = after.yaw + late.real, 0.0
        for t, it, course, weight in ((h / 3, early, first, 0.75), (h, late, last, 0.25)):
            speed, accel = speed_after(point, jerk, t), point.accel + jerk * t
            after.x += weight * h * speed * math.cos(course)
            after.y += weight * h * speed * math.sin(course)
            side, twist = forces(car, speed, accel, point.steer + rate * t, it)
            point.load = max(point.load, math.sqrt(accel * accel + side * side))
            spin = max(spin, abs(twist) + it.imag**2)
        after.speed = speed if h == dt and speed > 1e-9 else 0.0
        after.slip, after.yaw_rate, after.turn = late.real, late.imag, side / max(speed, SLOWEST)
        after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)
        side, twist = forces(car, point.speed, point.accel, point.steer, z)
        centre = max(point.load, math.sqrt(point.accel**2 + side * side))
        # The largest of three samples, and a quarter more for what lies between them.
        point.bend = 1.25 * (centre + car.reach * max(spin, abs(twist) + z.imag**2))
    if after.speed == 0:
        after.slip = after.steer * car.rear_axle / (car.front_axle + car.rear_axle)
        after.yaw_rate = after.turn = 0.0


@kernel()
def _pedal_excess(car: Car, speed: float, accel: float) -> float:
    return max(-car.max_brake - accel, accel - car.max_accel, accel * speed - car.max_power)


@kernel()
def excess(car: Car, point: Point, after: Point) -> float:
    worst = max(
        abs(point.pedal) - car.max_jerk,
        abs(point.wheel) - car.max_steer_rate,
        abs(after.steer) - max(car.max_steer, abs(point.steer)),
        abs(after.yaw_rate) - car.max_yaw_rate,
        after.accel if after.speed == 0 else -math.inf,  # `step` does not pull away again
    )
    if after.t <= car.settled + 1e-9:
        return max(worst, after.accel - max(car.max_accel, point.accel))
    return max(worst, point.load - car.grip, _pedal_excess(car, after.speed, after.accel))


@kernel()
def mean_excess(car: Car, point: Point, after: Point) -> float:
    """A car that starts beyond its limits must keep them on average until it has `settled`."""
    if point.t >= car.settled - 1e-9:
        return 0.0
    scale, speed = 1 / (_ON_AVERAGE * (after.t - point.t)), 0.5 * (point.speed + after.speed)
    along = (after.speed - point.speed) * scale
    across = speed * (after.yaw + after.slip - point.yaw - point.slip) * scale
    return max(math.hypot(along, across) - car.grip, _pedal_excess(car, speed, along))
