"""The feedback that follows a plan. A rollout drives the model with it, and the guard the car.

It is given the state that the car will have when the command begins to act, so a delay costs no
stability. Its gains still fall with the delay, since that may be wrong by half.
"""

import math

import numpy as np

from hj_safety.control.course import SLIP, STEER
from hj_safety.control.late_car import (
    LateCar,
    axle_stiffnesses,
    closed_in,
    speed_unit,
    steady_curvature,
    tyre_lag,
    wheelbase,
)
from hj_safety.jit import kernel
from hj_safety.model.line import Projection
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, Point, T, X, Y, clip, wrap

# What a plan may use. The rest is left for correcting errors.
_MOST_CORNERING = 0.9  # of the grip, in all
_MOST_SWERVING = 0.8  # of the grip, on top of the line's own bend
_MOST_STEERING_RATE = 0.6  # of the limit, for unwinding the wheel
_LEAST_BRAKING = 0.15  # of the grip, which cornering always leaves

# Times are for the default car. All of these are tuning.
_QUICKEST = 0.2  # s, the time constant of the course of a car that is not late
_WHEEL_LAG = 0.12  # s to which a longer lag of the steering is cut, by commanding beyond the aim,
_MOST_OVERDRIVE = 1.5  # by up to so many times the way that is left
_GROWS_BY = 0.8  # of the oversteer, in each `_QUICKEST` for which the steering does not answer
_NO_CORNERING, _HALVINGS = 1e-4, 3  # of the grip; and of the braking that cornering leaves
_MOST_YAW_GAIN = 3.0  # times the steering that the missing curvature would take
_SPEED_GAIN = 2.0  # 1/s
_STEEPEST = 0.6  # rad from the line
_CREEPING = 0.5  # m/s; a slower car's yaw rate says nothing of its curvature


@kernel(forceinline=True)
def _overdrive(car: LateCar) -> float:
    return clip(car.steer_lag / (_WHEEL_LAG * car.tick) - 1, 0.0, _MOST_OVERDRIVE)


@kernel(forceinline=True)
def response_time(car: LateCar, speed: float) -> float:
    """From when a command begins to act until the car turns, in s."""
    return car.steer_lag / (1 + _overdrive(car)) + tyre_lag(car, speed) + car.cycle / 2


@kernel(forceinline=True)
def _curvature_of(car: LateCar, point: Point) -> float:
    if point.speed > _CREEPING * speed_unit(car):
        return point.yaw_rate / point.speed
    return steady_curvature(car, point.steer)


@kernel(forceinline=True)
def _to_turn(car: LateCar, speed: float, effort: float) -> float:
    """The metres in which an error of the course fades by 1 / e."""
    settling = _QUICKEST * car.tick + 0.6 * response_time(car, speed) + 0.3 * car.steer_delay
    return max(speed * settling * (1.2 - 0.4 * effort), wheelbase(car))


@kernel(forceinline=True)
def curvature_to(
    car: LateCar, point: Point, line: Projection, bend: float, offset: float, effort: float
) -> float:
    """The curvature that brings the car to run `offset` left of a line; NaN is where it is.

    `bend` is the line's curvature a response time ahead. With more `effort` it gets there sooner.
    """
    speed, base = max(point.speed, 1e-3), wheelbase(car)
    response = response_time(car, speed)
    turning = _curvature_of(car, point) - line.curvature
    # The rear axle's course does not jump with the wheels, as the centre's does in a slow car.
    askew = wrap(point.yaw + point.slip - line.heading) - car.pivot * turning
    lead = speed * response
    left = line.left + lead * askew
    askew += lead * turning / 2

    to_turn = _to_turn(car, speed, effort)
    most = effort * _MOST_SWERVING * min(car.grip, 2 * car.max_brake + car.max_accel) / speed**2
    unwinding = _MOST_STEERING_RATE * car.max_steer_rate / (base * speed)  # 1/m for each m
    wished = 0.0
    if not math.isnan(offset):
        away = abs(offset - left)
        wished = min(away / ((4.0 - 1.8 * effort) * to_turn), math.sqrt(1.2 * most * away))
        wished = min(wished, (0.5 * unwinding * away * away) ** (1 / 3), _STEEPEST)
        wished = math.copysign(wished, offset - left)
    error = wished - askew
    extra = min(abs(error) / to_turn, math.sqrt(2 * unwinding * abs(error)), most)
    return bend + math.copysign(extra, error)


@kernel()
def along_an_escape(
    car: LateCar, escape: np.ndarray, point: Point, lasts: float
) -> tuple[float, float]:
    """The acceleration and steering that drive a course's rows for the next `lasts` seconds.

    They are the commands that give its own controls, plus feedback on the errors.
    Real tyres slip more than the escape's linear ones, and at their limit the tail swings out.
    So the wheels also follow any extra slip, and are turned back by the angle of any extra turning.
    """
    t = point.t
    accel = _command_for(car, escape, ACCEL, car.pedal_lag, t, lasts)
    correction = _SPEED_GAIN / car.tick * (_at(escape, SPEED, t) - point.speed)
    accel = min(accel + correction, 0.0) if accel < 0 else accel + correction

    speed, course = max(point.speed, 1e-3), _at(escape, YAW, t) + _at(escape, SLIP, t)
    dx, dy = point.x - _at(escape, X, t), point.y - _at(escape, Y, t)
    left = dy * math.cos(course) - dx * math.sin(course)
    turning = point.yaw_rate - _at(escape, YAW_RATE, t)
    askew = wrap(point.yaw + point.slip - course) + turning * response_time(car, speed) / 2
    to_turn = _to_turn(car, speed, 1.0)
    steer = _command_for(car, escape, STEER, car.steer_lag, t, lasts)
    steer -= wheelbase(car) * (askew + left / (2.2 * to_turn)) / to_turn
    if car.single_track:
        steer += min(_understeer(car, point.accel), 0.0) * speed * turning
        steer += point.slip - _at(escape, SLIP, t)
        steer -= wheelbase(car) * turning / max(speed, _CREEPING * speed_unit(car))
    return clip(accel, -car.max_brake, car.max_accel), clip(steer, -car.max_steer, car.max_steer)


@kernel(forceinline=True)
def _command_for(
    car: LateCar, escape: np.ndarray, column: int, lag: float, t: float, lasts: float
) -> float:
    """What takes a lagging actuator from an escape's value at t to its value `lasts` later.

    A point car's controls jump, which no lag can follow. They are sent that much early instead.
    """
    if not car.single_track:
        return _at(escape, column, t + lasts / 2 + lag)
    now, then = _at(escape, column, t), _at(escape, column, t + lasts)
    return now + (then - now) / closed_in(lasts, lag)


@kernel(forceinline=True)
def _at(escape: np.ndarray, column: int, t: float) -> float:
    row = 0
    while row < len(escape) - 2 and escape[row + 1, T] <= t:
        row += 1
    share = clip((t - escape[row, T]) / (escape[row + 1, T] - escape[row, T]), 0.0, 1.0)
    return escape[row, column] + share * (escape[row + 1, column] - escape[row, column])


@kernel(forceinline=True)
def within_the_grip(car: LateCar, speed: float, curvature: float) -> float:
    speed = max(speed, 1e-3)
    most = min(_MOST_CORNERING * car.grip / speed, car.max_yaw_rate) / speed
    return clip(curvature, -most, most)


@kernel(forceinline=True)
def wheel_for(car: LateCar, point: Point, curvature: float) -> float:
    """The steering command for a curvature, in rad.

    A car that brakes oversteers, and at speed it is unstable. So the angle that this adds is taken
    off by the yaw rate that the car has, which makes it neutral again.

    Soft tyres at their limit need far more or less steering than the model's. A `yaw_gain` feeds
    back the turning that is missing, as strongly as the tyres' lag outlasts the steering's delay.
    """
    aim = math.atan(wheelbase(car) * curvature)
    if car.single_track:
        understeer = _understeer(car, point.accel)
        cornering = point.speed * (point.yaw_rate if understeer < 0 else point.speed * curvature)
        aim = wheelbase(car) * curvature + understeer * cornering
        gain = (
            car.yaw_gain
            * tyre_lag(car, point.speed)
            / (car.steer_delay + car.steer_lag + car.cycle)
        )
        aim += min(gain, _MOST_YAW_GAIN) * wheelbase(car) * (curvature - _curvature_of(car, point))
    reach = car.max_steer_rate * (car.steer_lag + 2 * car.cycle)
    command = point.steer + clip((1 + _overdrive(car)) * (aim - point.steer), -reach, reach)
    return clip(command, -car.max_steer, car.max_steer)


@kernel(forceinline=True)
def pedal_for(car: LateCar, point: Point, curvature: float, pedal: float) -> float:
    """The acceleration for a pedal position, with the grip that cornering leaves.

    It is the hardest braking at which `_spare_at_the_rear` is not negative, by bisection.
    """
    cornering = point.speed * max(abs(point.yaw_rate), point.speed * abs(curvature))
    spare = math.sqrt(max(car.grip**2 - cornering**2, (_LEAST_BRAKING * car.grip) ** 2))
    if pedal >= 0:
        return min(pedal * car.max_accel, spare)
    high = min(-pedal * min(car.max_brake, car.grip), spare)
    if not car.single_track or cornering < _NO_CORNERING * car.grip:
        return -high
    low = min(_LEAST_BRAKING * car.grip, high)
    at_low = _spare_at_the_rear(car, point.speed, cornering, low)
    at_high = _spare_at_the_rear(car, point.speed, cornering, high)
    if at_high >= 0 or at_low <= 0:
        return -high if at_high >= 0 else -low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        at_middle = _spare_at_the_rear(car, point.speed, cornering, middle)
        if at_middle >= 0:
            low, at_low = middle, at_middle
        else:
            high, at_high = middle, at_middle
    return -(low + (high - low) * at_low / (at_low - at_high))


@kernel(forceinline=True)
def _spare_at_the_rear(car: LateCar, speed: float, cornering: float, braking: float) -> float:
    """The cornering in m/s² that the rear tyres could add, where a braking car's grip ends first.

    Braking at b takes the share b h / (g l_f) off the rear axle. It also makes the car oversteer,
    so that its cornering grows for as long as the steering takes to answer.
    """
    load = 1 - braking * car.cg_height / (car.gravity * car.front_axle)
    growth = -_understeer(car, -braking) * speed**2 / wheelbase(car)
    unanswered = (car.steer_delay + response_time(car, speed)) / (_QUICKEST * car.tick)
    most = load * math.sqrt(max(car.grip**2 - braking**2, 0.0))
    return most - cornering * (1 + _GROWS_BY * growth * unanswered)


@kernel(forceinline=True)
def _understeer(car: LateCar, accel: float) -> float:
    """The steering in rad that each m/s² of cornering takes, on top of the geometric angle."""
    front, rear = axle_stiffnesses(car, accel)
    return (car.rear_axle / front - car.front_axle / rear) / wheelbase(car)
