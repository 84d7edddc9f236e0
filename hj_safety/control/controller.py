"""Holds a single-track car on a course: the course's own steering and pedal, plus feedback."""

from functools import lru_cache

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from hj_safety.control.course import INSTANT, SLIP, STEER, offset_between, point_at
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.vehicle import GRAVITY, Vehicle

CYCLE = 0.025  # s
_LATERAL = [Y, YAW, SLIP, YAW_RATE, STEER]
_ASIDE = 0.15  # of the car's width: the offset that is worth the full steering rate
_ON_SPEED, _ON_PLACE = 4.0, 4.0  # 1/s and 1/s²; critically damped
_SLOWEST = 1.0  # m/s, whose gains also serve below it


def commands(vehicle: Vehicle, plan: np.ndarray, car: np.ndarray) -> tuple[float, float]:
    """The steering rate and the acceleration to ask for, in the cycle after the row `car`.

    Past the end of the plan it brakes, with the wheel held.
    """
    if car[T] > plan[-1, T] - INSTANT:
        return 0.0, -vehicle.max_brake
    here, ahead = point_at(plan, car[T]), point_at(plan, car[T] + CYCLE)
    error = offset_between(car, here)
    accel = ahead[ACCEL] - _ON_SPEED * error[SPEED] - _ON_PLACE * error[X]
    if ahead[SPEED] <= 0:
        accel = -vehicle.max_brake
    # Farther off, more feedback would only saturate the steering, and swing the car.
    most = _ASIDE * vehicle.width
    error[Y] = min(max(error[Y], -most), most)
    speed = 1.1 ** round(np.log(max(car[SPEED], _SLOWEST)) / np.log(1.1))
    feedback = _gains(vehicle, speed, round(car[ACCEL])) @ error[_LATERAL]
    return (ahead[STEER] - here[STEER]) / CYCLE - feedback, accel


@lru_cache(maxsize=2000)
def _gains(vehicle: Vehicle, speed: float, accel: float) -> np.ndarray:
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
    a, b = np.hsplit(expm(rates * CYCLE)[:5], [5])
    cost = np.diag([1, (vehicle.length / 2) ** 2, 0, 0, 0]) / (_ASIDE * vehicle.width) ** 2
    effort = np.array([[vehicle.max_steer_rate**-2]])
    to_go = solve_discrete_are(a, b, cost, effort)
    return np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)[0]
