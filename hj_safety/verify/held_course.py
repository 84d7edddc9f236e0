"""Whether a trajectory holds lane and speed, as the time to react says that it may.

A car that starts askew, turning or accelerating needs a moment to settle into its lane, and one
that follows a bend does not do so exactly. The allowances here are what that takes.
With a `speed_plan`, to hold the speed is to keep to that.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.line import project
from hj_safety.model.motion import Point, wrap
from hj_safety.model.vehicles.point import yaw_rate_limit
from hj_safety.verify.problem import STEP, Problem

# In widths of the car, with what they are for the default car.
_WANDER = 0.17  # 0.3 m from the lane's line, on a straight
_A_RADIAN = 1.1  # 2 m more for each radian by which the lane has turned,
_IN_BENDS = 0.85  # up to 1.5 m
_SPEED_NOISE = 0.01  # of the speed
_OFF_THE_PLAN = 0.3  # of the width a second: 0.5 m/s
_SETTLING = 0.5  # s after its reaction time, in which a car begins to steer back


@kernel()
def steps_held(problem: Problem, points: np.ndarray) -> int:
    """The last point up to which a trajectory from the car's start holds lane and speed."""
    lane, car = problem.lane, problem.world.car
    width = 2 * (car.half_width + car.radius)
    start_left, heading, _ = project(lane, 0.0, 0.0)
    allowed = abs(start_left) + _WANDER * width + _drift_at_the_start(problem)
    slowest, fastest = _speeds_held(problem)
    turned = 0.0
    for k, point in enumerate(points):
        left, next_heading, _ = project(lane, point.x, point.y)
        if len(lane) > 1:  # One station is a straight or a circle, which is followed exactly.
            turned += abs(wrap(next_heading - heading))
        heading = next_heading
        in_lane = abs(left) <= allowed + min(_A_RADIAN * turned, _IN_BENDS) * width
        at_speed = slowest <= point.speed <= fastest
        if len(problem.speed_plan):
            at_speed = _keeps_to_the_plan(problem, point, fastest - slowest)
        if not (in_lane and at_speed):
            return max(k - 1, 0)
    return len(points) - 1


@kernel()
def _keeps_to_the_plan(problem: Problem, point: Point, start_allowance: float) -> bool:
    """Whether the speed is about one that the plan has had lately, or that the car began with."""
    car, times = problem.world.car, problem.blank
    lately = point.t - car.reacts_at - _SETTLING
    slowest, fastest = math.inf, -math.inf
    if lately <= 0:
        slowest = fastest = problem.world.start.speed
    for k, planned in enumerate(problem.speed_plan):
        if times[k].t > point.t + STEP:
            break
        if times[k].t >= lately:
            slowest, fastest = min(slowest, planned.speed), max(fastest, planned.speed)
    allowed = start_allowance + _OFF_THE_PLAN * 2 * (car.half_width + car.radius)
    return slowest - allowed <= point.speed <= fastest + allowed


@kernel()
def _drift_at_the_start(problem: Problem) -> float:
    """How far the car's first heading and rate of turn carry it sideways, in m.

    It keeps both until it steers back, which it then does with a third of what it can.
    """
    car, start = problem.world.car, problem.world.start
    _, heading, curvature = project(problem.lane, 0.0, 0.0)
    angle = abs(wrap(start.slip - heading))
    turn = abs(start.turn - start.speed * curvature)
    delay = car.reacts_at + _SETTLING
    wheelbase = car.front_axle + car.rear_axle
    delay += abs(start.steer - wheelbase * curvature) / car.max_steer_rate
    sideways = start.speed * (angle + 0.5 * turn * delay) * delay
    rate_back = yaw_rate_limit(car, start.speed) / 3 + 1e-9
    return sideways + start.speed * (angle + turn * delay) ** 2 / (2 * rate_back)


@kernel()
def _speeds_held(problem: Problem) -> tuple[float, float]:
    """The least and the most speed of a car that ends its first acceleration as soon as it can."""
    car, start = problem.world.car, problem.world.start
    change = start.accel * (car.reacts_at + abs(start.accel) / (2 * car.max_jerk) + STEP)
    noise = _SPEED_NOISE * (start.speed + math.sqrt(car.half_width + car.radius))
    return start.speed + min(change, 0.0) - noise, start.speed + max(change, 0.0) + noise
