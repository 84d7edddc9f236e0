"""Holds a car on a course: the course's own steering and pedal, plus feedback."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from hj_safety.control.course import INSTANT, SLIP, STEER, offset_between, point_at
from hj_safety.control.steering import CREEPING, steer_for
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.vehicle import GRAVITY, Vehicle

CYCLE = 0.025  # s between two commands, unless the caller has another rate
_LATERAL = [Y, YAW, SLIP, YAW_RATE, STEER]
_ASIDE = 0.15  # of the car's width: the offset that is worth the full steering rate
_FREQUENCY = 2.0  # rad/s of the feedback, which is critically damped
_QUICK_PEDALS = 30.0  # m/s³; slower ones get slower feedback, or the car would surge
_SLOWEST = 1.0  # m/s, whose gains also serve below it


class Command(NamedTuple):
    accel: float  # m/s²
    steer: float  # rad, of the front wheels


def follow(
    vehicle: Vehicle, course: np.ndarray, car: np.ndarray, cycle: float = CYCLE, lead: float = 0.0
) -> Command:
    """For the cycle after the row `car`, which has steer and slip, and within the car's limits.

    Braking is asked for `lead` seconds before the course has it, for brakes that take that long.
    Past the end of the course it brakes, with the wheel held.
    """
    if car[T] > course[-1, T] - INSTANT:
        return Command(-vehicle.max_brake, float(car[STEER]))
    here, ahead = point_at(course, car[T]), point_at(course, car[T] + cycle)
    error = offset_between(car[: len(here)], here)
    # Farther off, more feedback would only saturate the steering, and swing the car.
    most = _ASIDE * vehicle.width
    error[Y] = min(max(error[Y], -most), most)

    if vehicle.model == "point":
        planned = round((ahead[SPEED] - here[SPEED]) / cycle, 9)
        speed = max(car[SPEED], _SLOWEST)
        feedback = 2 * _FREQUENCY * error[YAW] + _FREQUENCY**2 * error[Y] / speed
        yaw_rate = (ahead[YAW] - here[YAW]) / cycle - feedback
        steer = steer_for(vehicle, yaw_rate / max(car[SPEED], CREEPING))
    else:
        planned = ahead[ACCEL]
        gains = _gains(
            vehicle, _rounded(max(car[SPEED], _SLOWEST)), round(car[ACCEL]), _rounded(cycle)
        )
        change = ahead[STEER] - here[STEER] - cycle * gains @ error[_LATERAL]
        reach = vehicle.max_steer_rate * cycle
        steer = car[STEER] + min(max(change, -reach), reach)

    if lead and (coming := point_at(course, car[T] + cycle + lead)[ACCEL]) < 0:
        planned = min(planned, coming)
    frequency = _FREQUENCY * min(math.sqrt(vehicle.max_jerk / _QUICK_PEDALS), 1.0)
    accel = planned - 2 * frequency * error[SPEED] - frequency**2 * error[X]
    if planned < 0:  # A car that is meant to slow down does not catch up with its course.
        accel = min(accel, 0.0)
    if ahead[SPEED] <= 0:
        accel = -vehicle.max_brake
    return Command(
        float(min(max(accel, -vehicle.max_brake), vehicle.max_accel)),
        float(min(max(steer, -vehicle.max_steer), vehicle.max_steer)),
    )


def _rounded(value: float) -> float:
    """To within 5%, so that few sets of gains serve all."""
    return 1.1 ** round(math.log(value, 1.1))


@lru_cache(maxsize=2000)
def _gains(vehicle: Vehicle, speed: float, accel: float, cycle: float) -> np.ndarray:
    """Of the linear-quadratic regulator that keeps both ends of the car on the course.

    They depend on the acceleration, since braking unloads the rear axle until the car is unstable.
    """
    levers = np.array([vehicle.front_axle, -vehicle.rear_axle])
    moments = GRAVITY * abs(levers[::-1]) + accel * vehicle.cg_height * np.array([-1, 1])
    loads = np.maximum(moments / abs(levers).sum(), 0.05 * GRAVITY)
    # Each axle's side force, by the errors in slip, yaw rate and steer.
    tyre_slips = np.column_stack([[-1, -1], -levers / speed, [1, 0]])
    forces = vehicle.cornering_stiffness * loads[:, None] * tyre_slips
    rates = np.zeros((6, 6))  # of _LATERAL, and the steering rate
    rates[0, 1:3], rates[1, 3], rates[4, 5] = speed, 1, 1
    rates[2, 2:5] = forces.sum(axis=0) / speed - [0, 1, 0]
    rates[3, 2:5] = levers @ forces / vehicle.gyration_radius**2
    a, b = np.hsplit(expm(rates * cycle)[:5], [5])
    cost = np.diag([1, (vehicle.length / 2) ** 2, 0, 0, 0]) / (_ASIDE * vehicle.width) ** 2
    effort = np.array([[vehicle.max_steer_rate**-2]])
    to_go = solve_discrete_are(a, b, cost, effort)
    return np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)[0]
