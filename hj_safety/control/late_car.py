"""The car as the loop sees it: the vehicle's model behind actuators that are late.

Each actuator waits for its delay. It then nears its command with its lag as the time constant, and
no faster than its limit on the rate. The tyres saturate, which those of a verdict do not.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from hj_safety.control.command import CYCLE
from hj_safety.jit import kernel
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.vehicles.car import CAR, car_of
from hj_safety.verify.problem import units_of

# `size` in m and `tick` in s are the units in which the car is as wide as the default one, and has
# its grip. Every length, time and speed of the loop is given in them. `cycle` is in s.
# `yaw_gain` is that of `controller.wheel_for`. The front tyres lack the share `front_loss` of their
# stiffness, and all slide later by the share `extra_grip`. The feedback knows of neither.
_ADDED = (
    "steer_delay",
    "pedal_delay",
    "yaw_gain",
    "front_loss",
    "extra_grip",
    "cycle",
    "size",
    "tick",
)
LATE_CAR = np.dtype(CAR.descr + [(it, float) for it in _ADDED])
LateCar = Any  # one record of the type LATE_CAR

_AT_ONCE = 1e9  # stands for an infinite rate, which would give NaN in a step of no length
_GRIP_OF_SLIDING = 0.8  # `grip` is taken to be this share of where the tyres slide
_CRAWL = 1.5  # m/s for the default car
_ROLLING = 1.5  # m/s for the default car, below which its tyres do not slip


def late_car_of(vehicle: Vehicle) -> LateCar:
    """With no delays and no lags. `Actuators` fills those in."""
    return _numbers_of(vehicle).copy().view(LATE_CAR)[0]


def scale_of(vehicle: Vehicle) -> tuple[float, float]:
    """Its `size` and its `tick`."""
    size, tick = _numbers_of(vehicle)[-2:].tolist()
    return size, tick


def crawl_of(vehicle: Vehicle) -> float:
    """Its walking pace in m/s, up to which the only escape that is given is to stop."""
    return _CRAWL * math.sqrt(min(scale_of(vehicle)[0], 1.0))


@lru_cache(maxsize=16)
def _numbers_of(vehicle: Vehicle) -> np.ndarray:
    car = car_of(vehicle)
    units = units_of(car)
    for key in ("max_steer_rate", "max_jerk", "max_power"):
        car[key] = min(car[key], _AT_ONCE)
    return np.array([*car.item(), *[0.0] * 5, CYCLE, units.length, units.time])


@kernel(forceinline=True)
def speed_unit(car: LateCar) -> float:
    """What 1 m/s is to the default car."""
    return car.size / car.tick


@kernel(forceinline=True)
def wheelbase(car: LateCar) -> float:
    return car.front_axle + car.rear_axle


@kernel(forceinline=True)
def steady_curvature(car: LateCar, steer: float) -> float:
    return (steer if car.single_track else math.tan(steer)) / wheelbase(car)


@kernel(forceinline=True)
def tightest_curvature(car: LateCar) -> float:
    """Of the pivot's path, in 1/m. A car that can turn on the spot is taken round its own side."""
    return 1 / max(car.min_turn_radius, car.half_width + car.radius)


@kernel(forceinline=True)
def tyre_lag(car: LateCar, speed: float) -> float:
    """About the time in s by which the yaw rate trails the wheels."""
    return speed / (car.cornering_stiffness * car.gravity) if car.single_track else 0.0


@kernel(forceinline=True)
def axle_stiffnesses(car: LateCar, accel: float) -> tuple[float, float]:
    """The front and rear side force for each radian of slip, in m/s². Braking unloads the rear."""
    per_load, shift = car.cornering_stiffness / wheelbase(car), accel * car.cg_height
    least = 0.05 * car.gravity * wheelbase(car)
    front = per_load * max(car.gravity * car.rear_axle - shift, least)
    return front, per_load * max(car.gravity * car.front_axle + shift, least)


@kernel(forceinline=True)
def closed_in(dt: float, lag: float) -> float:
    """The share of the way to its command that a lagging actuator goes in the time dt."""
    return 1 - math.exp(-dt / lag) if lag > 0 else 1.0


@kernel(forceinline=True)
def followed(value: float, command: float, lag: float, rate: float, dt: float) -> float:
    """Where an actuator is after following a command for the time dt."""
    return value + clip(closed_in(dt, lag) * (command - value), -rate * dt, rate * dt)


@kernel(forceinline=True)
def advance(
    car: LateCar, point: Point, after: Point, accel: float, steer: float, saturates: bool
) -> None:
    """Fill in the state at `after.t`, for commands that have reached the actuators."""
    dt = after.t - point.t
    accel = clip(accel, -car.max_brake, min(car.max_accel, car.max_power / (point.speed + 1e-9)))
    after.accel = followed(point.accel, accel, car.pedal_lag, car.max_jerk, dt)
    steer = clip(steer, -car.max_steer, car.max_steer)
    after.steer = followed(point.steer, steer, car.steer_lag, car.max_steer_rate, dt)

    change = after.accel - point.accel
    changing = min((abs(change) / car.max_jerk + 2 * car.pedal_lag) / dt, 1.0)  # a share of dt
    mean_accel = after.accel - change * changing / 2
    after.speed = point.speed + mean_accel * dt
    if after.speed <= 0:
        dt = point.speed / -mean_accel if mean_accel < 0 else 0.0
        after.speed, after.accel = 0.0, max(after.accel, 0.0)
    run = (point.speed + after.speed) / 2 * dt

    if car.single_track and after.speed > _ROLLING * speed_unit(car):
        _slip_and_yaw(car, point, after, dt, saturates)
        turn = (point.yaw_rate + after.yaw_rate) / 2 * dt
    else:
        curvature = _roll(car, after)
        turn = curvature * run
    course = point.yaw + (turn + point.slip + after.slip) / 2
    after.x, after.y = point.x + run * math.cos(course), point.y + run * math.sin(course)
    after.yaw = point.yaw + turn


@kernel(forceinline=True)
def _roll(car: LateCar, point: Point) -> float:
    """Set the slip and yaw rate of a car whose tyres do not slip. Returns its curvature."""
    curvature = math.tan(point.steer) / wheelbase(car)
    point.slip = 0.0
    if car.single_track:
        point.slip = math.atan(car.rear_axle * curvature)
        curvature *= math.cos(point.slip)
    elif point.speed > 0:
        most = min(car.max_yaw_rate, car.grip / point.speed) / point.speed
        curvature = clip(curvature, -most, most)
    point.yaw_rate = point.speed * curvature
    return curvature


@kernel(forceinline=True)
def _unsaturated(car: LateCar, accel: float, tyre_slip: float) -> float:
    """The share of its linear side force that a tyre gives. It levels off where it slides."""
    sliding = (car.grip * (1 + car.extra_grip) / _GRIP_OF_SLIDING) ** 2
    linear = car.cornering_stiffness * car.gravity * tyre_slip
    return 1 / math.sqrt(1 + linear**2 / max(sliding - accel**2, 0.01 * sliding))


@kernel(forceinline=True)
def _slip_and_yaw(car: LateCar, point: Point, after: Point, dt: float, saturates: bool) -> None:
    """An implicit Euler step of the single-track equations, which are stiff at low speed."""
    front, rear = axle_stiffnesses(car, after.accel)
    front *= 1 - car.front_loss
    if saturates:
        turning = point.yaw_rate / after.speed
        front *= _unsaturated(car, after.accel, after.steer - point.slip - car.front_axle * turning)
        rear *= _unsaturated(car, after.accel, car.rear_axle * turning - point.slip)
    speed, inertia = after.speed, car.gyration_radius**2
    moment = car.front_axle * front - car.rear_axle * rear
    damping = car.front_axle**2 * front + car.rear_axle**2 * rear
    # The two rows of (I - dt A) (slip, yaw rate) = (slip, yaw rate) before + dt B steer.
    a, b = 1 + dt * (front + rear) / speed, dt * (1 + moment / speed**2)
    c, d = dt * moment / inertia, 1 + dt * damping / (inertia * speed)
    first = point.slip + dt * front / speed * after.steer
    second = point.yaw_rate + dt * car.front_axle * front / inertia * after.steer
    determinant = a * d - b * c
    after.slip = (d * first - b * second) / determinant
    after.yaw_rate = (a * second - c * first) / determinant
