"""Follows a given course with feedback."""

import math

import numpy as np

from hj_safety.escape.actuators import CREEP, aim_of, controls_for, for_planning
from hj_safety.jit import kernel
from hj_safety.model.motion import POINT, Point, copied, wrap
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.dispatch import held_controls
from hj_safety.verify.certificate import PARTS, drive_in_parts, reacts_after
from hj_safety.verify.ending import is_at_rest
from hj_safety.verify.problem import Problem, units_of

# All of these are tuning.
_SPEED_GAIN = 2.0  # 1/s: acceleration for an error in the speed
_COURSE_GAIN = 3.5  # 1/s: rate of turn for an error in the course
_OFFSET_GAIN = 3.0  # 1/s²: acceleration across the course for an error in the position
_LEAST_SPEED = 2.0  # m/s; a slower car is steered as if it were this fast
_RESERVE = 0.012  # the share of the grip that is left unused
_EASINGS = 6  # tries at one step, each with less grip than the last
_SMALL = 0.5  # of the default car's width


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
    """The acceleration and rate of turn for the step from a point until the time `end`.

    They are the course's own, plus a pull towards its states. `row` of it is not after the point.
    """
    row, share = _between(course, row, point.t)
    early, late = course[row], course[row + 1]
    x = early.x + share * (late.x - early.x)
    y = early.y + share * (late.y - early.y)
    heading = (1 - share) * (early.yaw + early.slip) + share * (late.yaw + late.slip)
    speed_error = early.speed + share * (late.speed - early.speed) - point.speed
    course_error = wrap(heading - point.yaw - point.slip)
    offset_error = (y - point.y) * math.cos(heading) - (x - point.x) * math.sin(heading)

    if car.single_track:  # It aims at the step's end.
        row, share = _between(course, row, end)
        early, late = course[row], course[row + 1]
        turn = (1 - share) * aim_of(car, early) + share * aim_of(car, late)
    else:  # It takes the mean of the two rows' controls over the step.
        share = max(end - late.t, 0.0) / (end - point.t)
        turn = early.yaw_rate + share * (late.yaw_rate - early.yaw_rate)
    accel = early.accel + share * (late.accel - early.accel)

    accel += _SPEED_GAIN * speed_error
    turn += _COURSE_GAIN * course_error
    turn += _OFFSET_GAIN * offset_error / max(point.speed, _LEAST_SPEED)
    return accel, turn


def is_small(car: Car) -> bool:
    """Whether it is a model car or a robot. For any other, the units of planning are about SI."""
    return units_of(car).length < _SMALL


def polished(problem: Problem, course: np.ndarray, decided: int = 0) -> np.ndarray:
    """The controls that follow a planned course when they are driven in the certificate's steps.

    The single-track car is planned in longer steps. Where it is unstable, the planned controls
    alone would let that small difference grow. From the point `decided` on, the controls are held
    for the reaction time.
    """
    car = problem.world.car
    if car["is_exact"]:
        return course
    trajectory = copied(problem.blank)
    parts = np.empty(PARTS + 1, POINT)
    careful = for_planning(car, reserve=_RESERVE, steering=1.0)
    # With a higher creep than it was planned with, a slow car would not follow a turn at all.
    creep = CREEP * units_of(car).of_field("speed") if is_small(car) else CREEP
    _follow(problem, careful, creep, course, decided, trajectory, parts)
    return trajectory


@kernel(forceinline=True)
def _eased_grip(car: Car, real_grip: float, excess: float) -> float:
    """The grip to plan with after a try that went beyond the limits by `excess`.

    What is left unused is tripled, with three times the excess and a little more on top. At least
    half of the last try's grip is kept.
    """
    return max(3 * car.grip - 2 * real_grip - 3 * excess - 0.2 * car.reserve, 0.5 * car.grip)


@kernel()
def _follow(
    problem: Problem,
    car: Car,
    creep: float,
    course: np.ndarray,
    decided: int,
    trajectory: np.ndarray,
    parts: np.ndarray,
) -> None:
    """Fill in the trajectory. `car` is a copy to plan with, whose grip is changed on the way."""
    real_car = problem.world.car
    reacts_at = reacts_after(problem, decided)
    course_has_ended = False
    for k in range(len(trajectory) - 1):
        point = trajectory[k]
        end_time = trajectory[k + 1].t
        if k >= problem.horizon_index:
            if is_at_rest(point):
                return
            course_has_ended |= is_at_rest(course[k])
        if course_has_ended:
            accel, turn = -car.max_brake, 0.0
        else:
            accel, turn = wishes_to_follow(car, course, k, point, end_time)
        is_held = k < problem.reaction_index or decided <= k < reacts_at
        # The controls aim at the step's end. Where the load peaks before it, ask for less.
        car.grip = real_car.grip
        for _ in range(_EASINGS):
            if is_held:
                controls = held_controls(car, point)
            else:
                controls = controls_for(car, point, accel, turn, end_time - point.t, creep)
            point.long_control, point.lat_control = controls
            parts[0] = point
            excess = drive_in_parts(real_car, parts, end_time)
            if excess <= 1e-9:
                break
            car.grip = _eased_grip(car, real_car.grip, excess)
        trajectory[k + 1] = parts[-1]
