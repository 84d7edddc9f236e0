"""Drives the model by a plan, from the measured state and through the commands already sent.

The command for the real car is the first of that drive. So what is checked is what is sent.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.control.actuators import PEDAL, WHEEL, mean_sent
from hj_safety.control.controller import (
    along_an_escape,
    curvature_to,
    pedal_for,
    response_time,
    wheel_for,
    within_the_grip,
)
from hj_safety.control.late_car import LateCar, advance, speed_unit
from hj_safety.jit import kernel
from hj_safety.model.line import project_on, walk
from hj_safety.model.manoeuvre import MANOEUVRE
from hj_safety.model.motion import SAME_TIME, Point, T

# A manoeuvre whose last phase brakes, beside one of the guard's lines. One with no `effort` keeps
# the `curvature` instead. A `swerve` leaves the course that the driver has chosen.
# One that is `sharing` leaves no grip for cornering. `penalty` is in m, and adds to its shortfall.
# One that `replays` drives the monitor's escape with that one's own controls, while it lasts.
# Once the commands on their way have acted, its tyres are linear, as they were for the certificate.
PLAN = np.dtype(
    MANOEUVRE.descr + [(it, float) for it in ("line", "curvature", "swerve", "penalty", "replays")]
)
Plan = Any  # one record of the type PLAN

NO_ESCAPE = np.zeros((0, 9))  # in place of rows with steer and slip
MOST_POINTS = 800
_STEP = 0.05  # s for the default car, and at most
_ALL_BUT_STOPPED = 0.5  # m/s for the default car, below which a stop leaves the wheel alone


class Trial(NamedTuple):
    """How a plan begins: a blend of the driver's command and its own holds for a while."""

    accel: float  # the driver's command
    steer: float
    pedal_share: float  # of the plan's own command in the blend, from 0 to 1
    wheel_share: float
    lasts: float  # s
    most_accel: float  # m/s², for that time
    braking: float  # the share of the brakes that the plan counts on afterwards


class Rolled(NamedTuple):
    length: int  # the number of points
    accel: float  # the command to send now
    steer: float


@kernel()
def roll(
    car: LateCar,
    history: np.ndarray,
    line: np.ndarray,
    escape: np.ndarray,
    plan: Plan,
    trial: Trial,
    points: np.ndarray,
    until: float,
) -> Rolled:
    """Fill in `points` from the first, which is the measured state.

    It ends when the car has stopped for good, or `until` seconds after both commands have acted.
    """
    now, step = points[0].t, _STEP * min(car.tick, 1.0)
    if plan.replays:  # It has no room to spare for the errors of a long step.
        step /= 2
    delay = max(car.pedal_delay, car.steer_delay)
    brakes_at = car.pedal_delay + max(drives_on_for(plan), trial.lasts)
    first_accel = first_steer = math.nan
    steer, curvature, leg, t = history[0, WHEEL], 0.0, 0, 0.0
    for k in range(len(points) - 1):
        point, after = points[k], points[k + 1]
        point.cos, point.sin = math.cos(point.yaw), math.sin(point.yaw)
        end = t + step
        for switch in (car.pedal_delay, car.steer_delay):
            for it in (switch, switch + trial.lasts):
                end = it if t + SAME_TIME < it < end else end
        after.t = now + end

        steers_for, pedals_for = t - car.steer_delay, t - car.pedal_delay
        pedal = plan.pedal[_phase(plan, pedals_for)]
        replays = plan.replays and point.t < escape[-1, T]
        own_accel = own_steer = 0.0
        if replays:
            own_accel, own_steer = along_an_escape(car, escape, point, end - t)
        if steers_for < -SAME_TIME:
            wheel = mean_sent(history, WHEEL, now + steers_for, after.t - car.steer_delay)
        else:
            if replays:
                steer = own_steer
            elif pedal >= 0 or point.speed > _ALL_BUT_STOPPED * speed_unit(car):
                leg = walk(line, leg, point.x, point.y)
                curvature = _curvature(car, line, leg, plan, point, steers_for)
                steer = wheel_for(car, point, curvature)
            if steers_for < trial.lasts - SAME_TIME:
                steer = trial.steer + trial.wheel_share * (steer - trial.steer)
            wheel, first_steer = steer, steer if math.isnan(first_steer) else first_steer

        if pedals_for < -SAME_TIME:
            accel = mean_sent(history, PEDAL, now + pedals_for, after.t - car.pedal_delay)
        else:
            is_blended = pedals_for < trial.lasts - SAME_TIME
            pedal = pedal if is_blended else max(pedal, -trial.braking)
            accel = own_accel if replays else _accel(car, point, plan, curvature, pedal)
            if is_blended:
                accel = min(
                    trial.accel + trial.pedal_share * (accel - trial.accel), trial.most_accel
                )
                first_accel = accel if math.isnan(first_accel) else first_accel

        advance(car, point, after, accel, wheel, not replays or t < delay - SAME_TIME)
        t = end
        if t > delay + SAME_TIME and (t > delay + until or (after.speed == 0 and t > brakes_at)):
            after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)
            return Rolled(k + 2, first_accel, first_steer)
    return Rolled(len(points) - 1, first_accel, first_steer)


@kernel()
def carry_on(car: LateCar, history: np.ndarray, points: np.ndarray, t: float) -> None:
    """Make the first point the state at a later time, by the commands that were sent."""
    point, after = points[0], points[1]
    while point.t < t - SAME_TIME:
        after.t = min(point.t + _STEP * min(car.tick, 1.0), t)
        accel = mean_sent(history, PEDAL, point.t - car.pedal_delay, after.t - car.pedal_delay)
        steer = mean_sent(history, WHEEL, point.t - car.steer_delay, after.t - car.steer_delay)
        advance(car, point, after, accel, steer, True)
        points[0] = after


@kernel(forceinline=True)
def drives_on_for(plan: Plan) -> float:
    """The time in s after which a plan does nothing but brake."""
    if plan.replays or plan.pedal[1] >= 0:
        return plan.duration[0] + plan.duration[1]
    return plan.duration[0] if plan.pedal[0] >= 0 else 0.0


@kernel(forceinline=True)
def _accel(car: LateCar, point: Point, plan: Plan, curvature: float, pedal: float) -> float:
    if plan.sharing:
        return pedal * min(car.max_brake, car.grip)
    return pedal_for(car, point, curvature, pedal)


@kernel(forceinline=True)
def _phase(plan: Plan, elapsed: float) -> int:
    elapsed = max(elapsed, 0.0) + SAME_TIME
    return (elapsed > plan.duration[0]) + (elapsed > plan.duration[0] + plan.duration[1])


@kernel(forceinline=True)
def _curvature(
    car: LateCar, line: np.ndarray, leg: int, plan: Plan, point: Point, elapsed: float
) -> float:
    curvature = plan.curvature
    if plan.effort:
        abreast = project_on(line[leg], point.x, point.y)
        lead = point.speed * response_time(car, point.speed)
        ahead = line[walk(line, leg, point.x + lead * point.cos, point.y + lead * point.sin)]
        bend = abreast.curvature + ahead.curvature - line[leg].curvature
        offset = math.nan if plan.replays else plan.offset[_phase(plan, elapsed)]
        curvature = curvature_to(car, point, abreast, bend, offset, plan.effort)
    return within_the_grip(car, point.speed, curvature)
