"""The single-track (bicycle) model, whose controls are the jerk a' and the steering rate δ'.

    F_f = C_f (δ - β - l_f r / v)      C_f = c (g l_r - a h) / L      r' = (l_f F_f - l_r F_r) / k²
    F_r = C_r (  - β + l_r r / v)      C_r = c (g l_f + a h) / L      β' = (F_f + F_r) / v - r

Here v is the speed, β the slip angle and r the yaw rate. The axles are l_f and l_r from the centre
of gravity and L apart, h is its height, k the radius of gyration and c the cornering stiffness.
Forces are per unit of mass, in m/s². The side force F_f + F_r acts across the course ψ + β.

Speed and steering angle are polynomials within a step. The *lateral state* z = (β, r) then obeys a
linear system that grows stiff without limit as the car slows, so it takes a Radau IIA step: third
order, and stable at any stiffness. Its two *stages* are at a third of the step and at its end:

    y(dt / 3) = y(0) + dt (5 y'(dt / 3) - y'(dt)) / 12
    y(dt)     = y(0) + dt (3 y'(dt / 3) + y'(dt)) / 4

Kernels cannot allocate, so z is the complex number β + i r, and a 2×2 matrix is its two columns.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import SAME_TIME, STOPPED, Point
from hj_safety.model.vehicle import Ego
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import grip_left

CRAWL = 0.5  # m/s; below this the tyres settle within milliseconds, and a start is taken as settled
SLOWEST = 0.01  # m/s, at which the tyres are evaluated when the car is slower
_NO_ACCEL = 1e-9  # m/s²; what rounding leaves of an acceleration that was taken back to 0
_HELD_STEP = 0.025  # s; the longest step through the reaction time

# What is granted to a car that starts beyond its limits. These are choices, and not derived: they
# define which motions count as within the limits.
_SETTLING = 0.1  # s for the tyres of a start that is not a steady turn
_TYRE_LAGS = 3  # time constants after the steering, in which 95% of the surplus side force goes
_YAW_OVERSHOOT = 1.05  # of a yaw rate beyond the limit, while the steering turns back
_ON_AVERAGE = 1.02  # of a limit, for the mean over a step

# A corner's acceleration is sampled three times in a step, and this allows for what lies between.
# It is an estimate, which the `integration` adversary tests.
_BETWEEN_SAMPLES = 1.25

Matrix = tuple[complex, complex]


class Stages(NamedTuple):
    """The system z' = A z + b δ at both stages of a step, in the form that `respond` solves."""

    duration: float  # dt, in s
    early_matrix: Matrix  # P = 3/2 - dt A, at a third of the step
    late_matrix: Matrix  # Q = 5/2 - dt A, at its end
    early_input: complex  # dt b, at a third
    late_input: complex  # dt b, at the end


class TyreForces(NamedTuple):
    """What the tyres of both axles do together."""

    side_force: float  # F_f + F_r, in m/s²
    yaw_accel: float  # r', in rad/s²


class LateralStates(NamedTuple):
    """The lateral state β + i r at both stages of a step."""

    early: complex
    late: complex


def set_start(car: Car, ego: Ego, start: Point) -> None:
    """From a state with its steering angle and its slip. Also sets how the car may settle."""
    assert ego.steer is not None
    speed = float(start["speed"])
    start["steer"] = ego.steer
    start["accel"] = ego.accel if speed else max(ego.accel, 0.0)
    if speed < CRAWL:
        # The tyres do not slip, so the car rolls as if on rails.
        wheelbase = float(car["front_axle"] + car["rear_axle"])
        start["slip"] = float(car["rear_axle"]) * ego.steer / wheelbase
        start["yaw_rate"] = start["turn"] = speed * ego.steer / wheelbase
    else:
        start["slip"] = ego.slip
        start["yaw_rate"] = ego.yaw_rate
        lateral_state = complex(ego.slip, ego.yaw_rate)
        tyres = forces(car, speed, float(start["accel"]), ego.steer, lateral_state)
        start["turn"] = tyres.side_force / speed
    _allow_to_settle(car, np.frombuffer(bytearray(2 * start.tobytes()), start.dtype))


@kernel()
def _allow_to_settle(car: Car, pair: np.ndarray) -> None:
    """Give a car that is beyond its limits before it can react the time to come within them.

    `pair` holds the start twice. Meanwhile the car may not go farther beyond them than it is when
    it reacts.
    """
    point, after = pair[0], pair[1]
    beyond = _is_beyond_limits(car, point)
    top_yaw_rate = abs(point.yaw_rate)
    steps = math.ceil(car.reacts_at / _HELD_STEP)
    for k in range(steps):
        point.long_control = point.lat_control = 0.0
        after.t = car.reacts_at * (k + 1) / steps
        step(car, point, after)
        point, after = after, point
        beyond |= _is_beyond_limits(car, point)
        top_yaw_rate = max(top_yaw_rate, abs(point.yaw_rate))
    if beyond:
        car.held_accel = point.accel
        car.held_load = math.hypot(point.accel, point.speed * point.yaw_rate)
        car.settled = car.reacts_at + _SETTLING + _time_to_return(car, point)
    if top_yaw_rate > car.max_yaw_rate:
        car.top_yaw_rate = _YAW_OVERSHOOT * top_yaw_rate


@kernel()
def _is_beyond_limits(car: Car, point: Point) -> bool:
    """Whether a state breaks the limit on grip, braking, throttle, power or yaw rate."""
    return (
        math.hypot(point.accel, point.speed * point.turn) > car.grip
        or _accel_excess(car, point.speed, point.accel) > 0
        or abs(point.yaw_rate) > car.max_yaw_rate
    )


@kernel()
def _time_to_return(car: Car, point: Point) -> float:
    """How long the pedals and the steering take to bring a steady turn within the limits, in s.

    A steady turn is in proportion to its steering angle, so one that is n times too tight must give
    up the share 1 - 1 / n of that. The side force follows with the time constant v / (c g).
    """
    lateral_accel = abs(point.speed * point.yaw_rate)
    accel_limit = car.max_brake
    if point.accel > 0:
        accel_limit = min(car.max_accel, car.max_power / max(point.speed, SLOWEST))
    accel_limit = min(accel_limit, grip_left(car, lateral_accel))
    by_pedals = max(abs(point.accel) - accel_limit, 0.0) / car.max_jerk

    of_yaw_rate_limit = abs(point.yaw_rate) / max(car.max_yaw_rate, 1e-9)
    times_too_tight = max(lateral_accel / car.grip, of_yaw_rate_limit)
    if times_too_tight <= 1:
        return by_pedals
    by_steering = abs(point.steer) * (1 - 1 / times_too_tight) / car.max_steer_rate
    tyre_lag = point.speed / (car.cornering_stiffness * car.gravity)
    return max(by_pedals, by_steering + _TYRE_LAGS * tyre_lag)


@kernel()
def axle_stiffness(car: Car, accel: float) -> tuple[float, float]:
    """C_f and C_r, in m/s² a radian. Braking moves load, and so stiffness, to the front."""
    scale = car.cornering_stiffness / (car.front_axle + car.rear_axle)
    load_transfer = accel * car.cg_height
    front = car.gravity * car.rear_axle - load_transfer
    rear = car.gravity * car.front_axle + load_transfer
    return scale * front, scale * rear


@kernel()
def forces(car: Car, speed: float, accel: float, steer: float, z: complex) -> TyreForces:
    """The side force and the yaw acceleration at the lateral state z."""
    front_stiffness, rear_stiffness = axle_stiffness(car, accel)
    slip, yaw_rate = z.real, z.imag
    curvature = yaw_rate / max(speed, SLOWEST)
    front = front_stiffness * (steer - slip - car.front_axle * curvature)
    rear = rear_stiffness * (car.rear_axle * curvature - slip)
    moment = car.front_axle * front - car.rear_axle * rear
    return TyreForces(side_force=front + rear, yaw_accel=moment / car.gyration_radius**2)


@kernel(forceinline=True)
def _stage(
    car: Car, speed: float, accel: float, dt: float, diagonal: float
) -> tuple[Matrix, complex]:
    """The matrix `diagonal` - dt A, and the vector dt b, at one speed and acceleration.

    With the imbalance N = l_r C_r - l_f C_f and the yaw damping D = l_f² C_f + l_r² C_r,

        β' = -(C_f + C_r) / v · β + (N / v² - 1) r + C_f / v · δ
        r' = (N β - D / v · r + l_f C_f δ) / k²
    """
    front, rear = axle_stiffness(car, accel)
    per_speed = 1 / max(speed, SLOWEST)
    dt_per_inertia = dt / car.gyration_radius**2
    imbalance = car.rear_axle * rear - car.front_axle * front
    damping = car.front_axle**2 * front + car.rear_axle**2 * rear
    of_slip = complex(diagonal + dt * (front + rear) * per_speed, -imbalance * dt_per_inertia)
    of_yaw_rate = complex(
        dt - dt * imbalance * per_speed**2, diagonal + damping * dt_per_inertia * per_speed
    )
    of_steer = complex(dt * front * per_speed, car.front_axle * front * dt_per_inertia)
    return (of_slip, of_yaw_rate), of_steer


@kernel()
def speed_after(point: Point, jerk: float, t: float) -> float:
    """The speed t seconds after a point, if the car has not stopped by then."""
    return point.speed + (point.accel + 0.5 * jerk * t) * t


@kernel(forceinline=True)
def stages_of(car: Car, point: Point, jerk: float, dt: float) -> Stages:
    """Those of a step from a point. They do not depend on the steering."""
    early_speed = speed_after(point, jerk, dt / 3)
    late_speed = speed_after(point, jerk, dt)
    early_matrix, early_input = _stage(car, early_speed, point.accel + jerk * dt / 3, dt, 1.5)
    late_matrix, late_input = _stage(car, late_speed, point.accel + jerk * dt, dt, 2.5)
    return Stages(dt, early_matrix, late_matrix, early_input, late_input)


@kernel(forceinline=True)
def _mix(a: complex, s: float, b: complex, t: float) -> complex:
    """a s + b t, without the cost of two complex products."""
    return complex(a.real * s + b.real * t, a.imag * s + b.imag * t)


@kernel(forceinline=True)
def _times(matrix: Matrix, z: complex) -> complex:
    """The product of a matrix and a vector."""
    return _mix(matrix[0], z.real, matrix[1], z.imag)


@kernel(forceinline=True)
def _solve(matrix: Matrix, known: complex) -> complex:
    """The z for which matrix · z = `known`, by Cramer's rule."""
    a, b = matrix
    scale = 1 / (a.real * b.imag - b.real * a.imag)
    return complex(
        (known.real * b.imag - b.real * known.imag) * scale,
        (a.real * known.imag - known.real * a.imag) * scale,
    )


@kernel(forceinline=True)
def respond(stages: Stages, z: complex, steer: float, steer_rate: float) -> LateralStates:
    """The lateral states z₁ and z₂ at both stages. They are linear in the last three arguments.

    Solved for the two slopes, the Radau step reads

        P z₁ + z₂ / 2 = 2 z + dt b₁ δ₁        9 z₁ / 2 = Q z₂ + w,   with w = 2 z - dt b₂ δ₂

    Putting the second into the first leaves (P Q + 9/4) z₂ = 9 z + 9/2 dt b₁ δ₁ - P w.
    """
    dt, p, q, early_input, late_input = stages
    early_steer = steer + steer_rate * dt / 3
    late_steer = steer + steer_rate * dt
    w = _mix(z, 2.0, late_input, -late_steer)
    known = _mix(z, 9.0, early_input, 4.5 * early_steer) - _times(p, w)
    late = _solve((_times(p, q[0]) + 2.25, _times(p, q[1]) + 2.25j), known)
    early = _mix(_times(q, late), 1 / 4.5, w, 1 / 4.5)
    return LateralStates(early=early, late=late)


@kernel()
def moving_time(point: Point, jerk: float, dt: float) -> float:
    """How much of a step passes before the car stands: the first root of v + a t + j t² / 2."""
    held_back = point.accel < 0 or (point.accel == 0 and jerk <= 0)
    if point.speed == 0 and held_back:
        return 0.0
    discriminant = point.accel**2 - 2 * jerk * point.speed
    never_slows = point.accel >= 0 and jerk >= 0
    if discriminant < 0 or never_slows:
        return dt
    # Of the root's two forms, each is used where it subtracts no nearly equal numbers.
    if point.accel < 0:
        return min(2 * point.speed / (math.sqrt(discriminant) - point.accel), dt)
    return min((point.accel + math.sqrt(discriminant)) / -jerk, dt)


@kernel(forceinline=True)
def _real_yaw_rate(z: complex, speed: float) -> float:
    """A car that is slower than its tyres were evaluated at turns as much less."""
    return z.imag * min(speed / SLOWEST, 1.0)


@kernel(forceinline=True)
def _rotation_accel(tyres: TyreForces, z: complex) -> float:
    """|r'| + r²: the most that turning adds to the acceleration of a point 1 m from the centre."""
    return abs(tyres.yaw_accel) + z.imag**2


@kernel(forceinline=True)
def _move(car: Car, point: Point, after: Point, dt: float) -> None:
    """Integrate over `dt`, in which the car does not stop. `after` has the point's pose at first.

    1. Solve for the lateral state at both stages.
    2. Integrate the yaw rate to the yaw at both, and then the velocity to the position.
    3. Take the largest tyre load of the stages, and the largest accelerations with the start's.
    """
    jerk = point.long_control
    steer_rate = point.lat_control
    initial = complex(point.slip, point.yaw_rate)
    early, late = respond(stages_of(car, point, jerk, dt), initial, point.steer, steer_rate)

    early_yaw_rate = _real_yaw_rate(early, speed_after(point, jerk, dt / 3))
    late_yaw_rate = _real_yaw_rate(late, speed_after(point, jerk, dt))
    after.yaw += dt * (0.75 * early_yaw_rate + 0.25 * late_yaw_rate)
    early_course = point.yaw + dt * (5 * early_yaw_rate - late_yaw_rate) / 12 + early.real
    late_course = after.yaw + late.real
    rotation_accel = 0.0
    for t, z, course, weight in (
        (dt / 3, early, early_course, 0.75),
        (dt, late, late_course, 0.25),
    ):
        speed = speed_after(point, jerk, t)
        accel = point.accel + jerk * t
        after.x += weight * dt * speed * math.cos(course)
        after.y += weight * dt * speed * math.sin(course)
        tyres = forces(car, speed, accel, point.steer + steer_rate * t, z)
        point.tyre_load = max(point.tyre_load, math.sqrt(accel**2 + tyres.side_force**2))
        rotation_accel = max(rotation_accel, _rotation_accel(tyres, z))
    # The loop has left the values of the late stage, which is the end.
    after.speed = speed
    after.slip = late.real
    after.yaw_rate = late.imag
    after.turn = tyres.side_force / max(speed, SLOWEST)
    after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)

    at_start = forces(car, point.speed, point.accel, point.steer, initial)
    centre_accel = max(point.tyre_load, math.sqrt(point.accel**2 + at_start.side_force**2))
    rotation_accel = max(rotation_accel, _rotation_accel(at_start, initial))
    point.corner_accel = _BETWEEN_SAMPLES * (centre_accel + car.reach * rotation_accel)


@kernel()
def step(car: Car, point: Point, after: Point) -> None:
    """Hold the point's jerk and steering rate until `after.t`. A car that stops meanwhile stays."""
    jerk = point.long_control
    dt = after.t - point.t
    accel = point.accel + jerk * dt
    after.accel = accel if abs(accel) > _NO_ACCEL else 0.0
    after.steer = point.steer + point.lat_control * dt
    after.x, after.y, after.yaw = point.x, point.y, point.yaw
    after.cos, after.sin = point.cos, point.sin
    after.speed = 0.0
    point.corner_accel = point.tyre_load = 0.0

    moving_for = moving_time(point, jerk, dt)
    if moving_for > 0:
        _move(car, point, after, moving_for)
    still_moves = moving_for == dt and after.speed > STOPPED
    if not still_moves:
        after.speed = after.yaw_rate = after.turn = 0.0
        after.slip = after.steer * car.rear_axle / (car.front_axle + car.rear_axle)  # as on rails


@kernel()
def _accel_excess(car: Car, speed: float, accel: float) -> float:
    """By how much an acceleration goes beyond the limit on braking, throttle or power."""
    return max(-car.max_brake - accel, accel - car.max_accel, accel * speed - car.max_power)


@kernel()
def _beyond_a_command(value: float, rate: float, lag: float, low: float, high: float) -> float:
    """An actuator that lags moves at `rate` only if it is commanded to value + lag · rate.

    This is by how much that is beyond the end of its range that it moves towards.
    """
    if lag == 0 or rate == 0:
        return -math.inf
    return value + lag * rate - high if rate > 0 else low - value - lag * rate


@kernel()
def excess(car: Car, point: Point, after: Point) -> float:
    """By how much a step goes beyond the limits that hold at every instant.

    Those of the actuators always hold. Until the car has `settled`, it must otherwise only keep to
    `top_yaw_rate`, and not go farther beyond `max_accel`.
    """
    of_actuators = max(
        abs(point.long_control) - car.max_jerk,
        abs(point.lat_control) - car.max_steer_rate,
        abs(after.steer) - max(car.max_steer, abs(point.steer)),
        after.accel if after.speed == 0 else -math.inf,  # `step` does not pull away again
        _beyond_a_command(
            after.accel, point.long_control, car.pedal_lag, -car.max_brake, car.max_accel
        )
        if after.speed > 0
        else -math.inf,
        _beyond_a_command(
            after.steer, point.lat_control, car.steer_lag, -car.max_steer, car.max_steer
        ),
    )
    if after.t <= car.settled + SAME_TIME:
        return max(
            of_actuators,
            abs(after.yaw_rate) - car.top_yaw_rate,
            after.accel - max(car.max_accel, point.accel),
        )
    return max(
        of_actuators,
        abs(after.yaw_rate) - car.max_yaw_rate,
        point.tyre_load - car.grip,
        _accel_excess(car, after.speed, after.accel),
    )


@kernel()
def mean_excess(car: Car, point: Point, after: Point) -> float:
    """Until it has `settled`, a car keeps on average within its limits, or what it held."""
    if point.t >= car.settled - SAME_TIME or after.t <= car.reacts_at + SAME_TIME:
        return 0.0
    per_second = 1 / (_ON_AVERAGE * (after.t - point.t))
    speed = 0.5 * (point.speed + after.speed)
    along = (after.speed - point.speed) * per_second
    across = speed * (after.yaw + after.slip - point.yaw - point.slip) * per_second
    beyond_held = max(along - max(car.held_accel, 0.0), min(car.held_accel, 0.0) - along)
    return max(
        math.hypot(along, across) - max(car.grip, car.held_load),
        min(_accel_excess(car, speed, along), beyond_held),
    )
