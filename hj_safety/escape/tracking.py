"""Follows a given course with feedback."""

import math

import numpy as np

from hj_safety.escape.actuators import aim_of, controls_for, for_planning
from hj_safety.jit import kernel
from hj_safety.model.motion import POINT, Point, copied, wrap
from hj_safety.model.vehicles import held_controls
from hj_safety.model.vehicles.car import Car
from hj_safety.verify.certificate import PARTS, drive_in_parts, is_at_rest
from hj_safety.verify.problem import Problem

_EASINGS = 6


@kernel()
def _between(course: np.ndarray, row: int, t: float) -> tuple[int, float]:
    """The row before a time that is not before `row`, and the share of the way to the next."""
    while row < len(course) - 2 and course[row + 1].t <= t:
        row += 1
    return row, (t - course[row].t) / (course[row + 1].t - course[row].t)


@kernel()
def wishes_to_follow(
    car: Car, course: np.ndarray, row: int, point: Point, end: float
) -> tuple[float, float]:
    """For the step from a point until `end`: the course's own, and a pull towards its states."""
    row, part = _between(course, row, point.t)
    early, late = course[row], course[row + 1]
    x, y = early.x + part * (late.x - early.x), early.y + part * (late.y - early.y)
    way = (1 - part) * (early.yaw + early.slip) + part * (late.yaw + late.slip)
    speed = early.speed + part * (late.speed - early.speed)
    if car.single_track:
        row, part = _between(course, row, end)
        early, late = course[row], course[row + 1]
        turn = (1 - part) * aim_of(car, early) + part * aim_of(car, late)
    else:
        part = max(end - late.t, 0.0) / (end - point.t)
        turn = early.yaw_rate + part * (late.yaw_rate - early.yaw_rate)
    accel = early.accel + part * (late.accel - early.accel) + 2 * (speed - point.speed)
    left = (y - point.y) * math.cos(way) - (x - point.x) * math.sin(way)
    return accel, turn + 3.5 * wrap(way - point.yaw - point.slip) + 3 * left / max(point.speed, 2.0)


def polished(problem: Problem, course: np.ndarray) -> np.ndarray:
    """The controls that follow a planned course when they are driven in the certificate's steps.

    The single-track car is planned in longer steps. Where it is unstable, the planned controls
    alone would let that small difference grow.
    """
    car = problem.world.car
    if not car["single_track"]:
        return course
    trajectory, parts = copied(problem.blank), np.empty(PARTS + 1, POINT)
    _follow(problem, for_planning(car, reserve=0.012, steering=1.0), course, trajectory, parts)
    return trajectory


@kernel()
def _follow(
    problem: Problem, car: Car, course: np.ndarray, trajectory: np.ndarray, parts: np.ndarray
) -> None:
    real, ended = problem.world.car, False
    for k in range(len(trajectory) - 1):
        point, end = trajectory[k], trajectory[k + 1].t
        if k >= problem.last and is_at_rest(point):
            return
        ended |= k >= problem.last and is_at_rest(course[k])
        accel, turn = -car.max_brake, 0.0
        if not ended:
            accel, turn = wishes_to_follow(car, course, k, point, end)
        # The controls aim at the step's end. Where the load peaks before it, ask for less.
        car.grip = real.grip
        for _ in range(_EASINGS):
            point.pedal, point.wheel = controls_for(car, point, accel, turn, end - point.t)
            if k < problem.free:
                point.pedal, point.wheel = held_controls(car, point)
            parts[0] = point
            beyond = drive_in_parts(real, parts, end)
            if beyond <= 1e-9:
                break
            car.grip = max(
                3 * car.grip - 2 * real.grip - 3 * beyond - 0.2 * car.reserve, 0.5 * car.grip
            )
        trajectory[k + 1] = parts[-1]
