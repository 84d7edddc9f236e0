"""Drives a slow vehicle through the commands already sent, then a move, and then to a stop.

Its tyres do not slip, so it turns about a fixed *pivot* on its axis. It may go either way.
A lag, and the time that the brakes take to bite, count as so much more delay.

We do not know how soon a vehicle reaches a speed or a yaw rate that it is asked for.
So it is driven in two ways, between which it should lie:

- *Promptly.* Its speed changes as fast as its limits allow, and its yaw rate at once.
- By the acceleration. Its yaw rate changes as if its farthest corner were braking.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.actuators import PEDAL, WHEEL, mean_sent
from hj_safety.control.late_car import LateCar, followed, steady_curvature
from hj_safety.jit import kernel
from hj_safety.model.motion import Point

AIM, SPIN = 1, 2  # the columns of the twists that were sent: m/s forwards, and rad/s

_STEP = 0.05  # s for the default car, and at most
_STEPS_BEYOND = 4  # in which a margin is added to a stop


class Start(NamedTuple):
    """The vehicle now. The first of `points` is its state, and the rest are room to work in."""

    car: LateCar
    points: np.ndarray
    history: np.ndarray  # as `Actuators` keeps it
    twists: np.ndarray  # the same commands in the same form, as AIM and SPIN
    direction: float  # of the gear that the driver wants: 1 forwards, -1 backwards
    speed: float  # m/s in that direction, so negative if it still moves the other way
    pivot: float  # m behind the footprint's centre
    takes_a_yaw_rate: bool  # If so it has no steering.
    lasts: float  # s for which a command is taken to be held
    braking: float  # m/s² that are counted on after that


class Move(NamedTuple):
    """In the direction of the gear."""

    accel: float  # m/s²
    speed: float  # m/s that the command names, or 0
    steer: float  # rad
    spin: float  # rad/s


@kernel()
def drive(start: Start, move: Move, is_prompt: bool, rolls_on: float, beyond: float) -> int:
    """Fill in the points until it stands, and `beyond` metres more. Returns their number.

    After the move it `rolls_on` for so many seconds, and then brakes.
    """
    car, points = start.car, start.points
    step, corner = _STEP * min(car.tick, 1.0), car.reach + car.radius + abs(start.pivot)
    pedal_delay, spin_delay = pedal_delay_of(start), car.steer_delay + car.steer_lag
    holds_until = max(pedal_delay, spin_delay) + start.lasts + rolls_on
    speed, steer, spin = start.speed, points[0].steer, 0.0
    if start.takes_a_yaw_rate:
        steer, spin = 0.0, points[0].yaw_rate
    run = turn = 0.0  # of the last step in which the move itself moved it
    k, last = 0, len(points) - 1 - _STEPS_BEYOND
    while k < last and (k * step < holds_until or speed != 0 or spin != 0):
        t, before = k * step, speed
        speed = _next_speed(start, move, is_prompt, rolls_on, speed, t - pedal_delay, step)
        if start.takes_a_yaw_rate:
            aim = move.spin if t < spin_delay + start.lasts + rolls_on else 0.0
            if t < spin_delay:
                aim = _sent(start, start.twists, SPIN, t - spin_delay, step)
            spin = aim if is_prompt else _nearer(spin, aim, step * start.braking / corner)
        else:
            wheel = move.steer
            if t < car.steer_delay:
                wheel = _sent(start, start.history, WHEEL, t - car.steer_delay, step)
            steer = followed(steer, wheel, car.steer_lag, car.max_steer_rate, step)

        travel = start.direction * step * (before + speed) / 2
        yaw_step = travel * steady_curvature(car, steer) + spin * step
        _step(start.pivot, points[k], points[k + 1], travel, yaw_step, step)
        if t >= min(pedal_delay, spin_delay) and (speed != 0 or spin != 0):
            run, turn = travel, yaw_step
        k += 1
    if beyond > 0 and (run != 0 or turn != 0):
        stretch = beyond / (_STEPS_BEYOND * (abs(run) + corner * abs(turn)))
        for _ in range(_STEPS_BEYOND):
            _step(start.pivot, points[k], points[k + 1], stretch * run, stretch * turn, 0.0)
            k += 1
    return k + 1


@kernel(forceinline=True)
def pedal_delay_of(start: Start) -> float:
    """In s. The real vehicle may move off up to that much sooner than the one that is driven."""
    car = start.car
    return car.pedal_delay + car.pedal_lag + start.braking / (2 * car.max_jerk)


@kernel(forceinline=True)
def _next_speed(
    start: Start, move: Move, is_prompt: bool, rolls_on: float, speed: float, t: float, dt: float
) -> float:
    """`t` is the time since the move reached the pedals, so it is negative until then."""
    car = start.car
    if t >= start.lasts + rolls_on:
        return _nearer(speed, 0.0, start.braking * dt)
    if is_prompt:
        aim = move.speed if t < start.lasts else min(move.speed, speed)
        if t < 0:
            aim = start.direction * _sent(start, start.twists, AIM, t, dt)
        speeds_up = aim * speed >= 0 and abs(aim) > abs(speed)
        return _nearer(speed, aim, dt * (car.max_accel if speeds_up else car.max_brake))
    accel = move.accel if t < start.lasts else min(move.accel, 0.0)
    if t < 0:  # Throttle that was sent in the other gear does not slow it.
        accel = min(_sent(start, start.history, PEDAL, t, dt), math.inf if speed >= 0 else 0.0)
    return speed + accel * dt if accel > 0 else _nearer(speed, 0.0, min(-accel, car.max_brake) * dt)


@kernel(forceinline=True)
def _nearer(value: float, aim: float, most: float) -> float:
    return aim if abs(aim - value) <= most else value + math.copysign(most, aim - value)


@kernel(forceinline=True)
def _sent(start: Start, history: np.ndarray, column: int, t: float, dt: float) -> float:
    """The mean command from t seconds after now, for the time dt."""
    return mean_sent(history, column, start.points[0].t + t, start.points[0].t + t + dt)


@kernel(forceinline=True)
def _step(pivot: float, point: Point, after: Point, run: float, turn: float, dt: float) -> None:
    """The pivot runs along a chord, and the centre swings round it."""
    point.cos, point.sin = math.cos(point.yaw), math.sin(point.yaw)
    after.t, after.yaw = point.t + dt, point.yaw + turn
    after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)
    course = point.yaw + turn / 2
    after.x = point.x + run * math.cos(course) + pivot * (after.cos - point.cos)
    after.y = point.y + run * math.sin(course) + pivot * (after.sin - point.sin)
