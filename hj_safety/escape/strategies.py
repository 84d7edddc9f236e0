"""The car's strategies in the game: one way to brake or speed up, and the steering that is left.

A strategy is no manoeuvre. It bounds what the car may do in reply, and is never rolled out.

A strategy moves the car's centre like a point mass, along and across the straightened road. The car
can follow it if its limits hold. With the accelerations a along and A across, and the yaw ψ:

    a² + (A + bend)² ≤ grip²                   where bend = speed² · curvature
    |A cos ψ − a sin ψ| ≤ speed · yaw rate     across its course
    −max_brake ≤ a cos ψ + A sin ψ ≤ max_accel along its course

So each strategy that steers has a slowest speed and a steepest course, which give its A. They come
from fixed lists, so that the rest of a strategy is again a strategy when the car has moved on.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hj_safety.escape.road_room import RoadRoom, tightest
from hj_safety.jit import kernel
from hj_safety.model.motion import record_type
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import yaw_rate_limit
from hj_safety.model.world import FARTHEST
from hj_safety.tables.game.motion import Motion, after_lead_in, phase_at, ramp


class Steering(IntEnum):
    NONE = 0  # The car keeps its angle to the road.
    STRAIGHTEN = 1  # It turns along the road at once.
    LEFT = 2  # It dashes towards that edge.
    RIGHT = 3
    REACT = 4  # It plays the passing game, and so chooses its side late.


STRATEGY = record_type(
    "steering"
    " accel"  # along the road, until the car stands
    " side_accel"  # the most across it
    " slowest"  # the least speed along the road while the car steers
    " steepest"  # the most sideways speed, as a share of that
    " steers_for"  # the time after which it must be along the road again
    " left right"  # the offsets of the nearest edges on its way
)
Strategy = Any  # one record of the type STRATEGY

_STEEPEST = 0.35
# Shares of full braking, each with the steepest course that the rest of the grip is worth.
_BRAKING = ((1.0, 0.0), (0.995, 0.05), (0.95, 0.15), (0.75, _STEEPEST))
_THROTTLE = ((0.0, _STEEPEST), (0.5, _STEEPEST), (1.0, 0.0))
_SLOWEST = (28.0, 16.0, 8.0, 4.0, 2.0)  # m/s, for the default car
_SHARPEST_BEND = 1 / 20  # 1/m, for the default car; straightening distorts a sharper one too much
MOST_STRATEGIES = len(_BRAKING) * (1 + 3 * len(_SLOWEST)) + len(_THROTTLE) * 5


class Start(NamedTuple):
    """The car on the straightened road. It holds its accelerations for `delay`."""

    run: float
    offset: float
    speed: float  # along the road
    side_speed: float
    accel: float
    side_accel: float
    delay: float
    horizon: float  # the end of the game
    size: float  # the car's width over the default car's
    speed_unit: float  # its speeds over the default car's


@kernel()
def speeds_after_delay(start: Start) -> tuple[float, float]:
    speed = max(start.speed + start.accel * start.delay, 0.0)
    return speed, start.side_speed + start.side_accel * start.delay


@kernel()
def braking_time(start: Start, accel: float) -> float:
    """How long after the delay an acceleration along the road lasts."""
    return speeds_after_delay(start)[0] / -accel if accel < 0 else math.inf


@kernel()
def along_road(start: Start, accel: float) -> Motion:
    then = ramp(0.0, 0.0, accel, braking_time(start, accel), 0.0)
    return after_lead_in(start.run, start.speed, start.accel, start.delay, then)


@kernel()
def fill_strategies(car: Car, room: RoadRoom, start: Start, strategies: np.ndarray) -> int:
    """All that the car can follow, with the hardest braking first. Returns their number."""
    speed, side_speed = speeds_after_delay(start)
    fastest = math.hypot(max(speed, start.speed), side_speed)
    full_brake = min(car.max_brake, car.grip)
    count = 0

    # A bend may take so much of the grip that the stop is twice as long.
    longest_stop = phase_at(along_road(start, -full_brake / 2), start.horizon)[0]
    curvature = _stretch(car, room, start, longest_stop)[2]
    bend = fastest * fastest * curvature
    brake = min(full_brake, math.sqrt(max(car.grip**2 - bend**2, 0.0)))
    if _takes_bend(car, start, fastest, curvature):
        for share, steepest in _BRAKING:
            if share * brake >= full_brake / 2:
                count = _add(
                    car, room, start, -share * brake, steepest, curvature, strategies, count
                )

    for share, steepest in _THROTTLE:
        throttle = min(car.max_accel, car.grip)
        throttle = min(throttle, car.max_power / (fastest + throttle * start.horizon + 1e-9))
        accel = share * throttle
        farthest, top_speed, _, _ = phase_at(along_road(start, accel), start.horizon)
        top_speed = max(top_speed, fastest)
        curvature = _stretch(car, room, start, farthest)[2]
        has_grip = math.hypot(accel, top_speed * top_speed * curvature) <= car.grip
        if has_grip and _takes_bend(car, start, top_speed, curvature):
            count = _add(car, room, start, accel, steepest, curvature, strategies, count)
    return count


@kernel()
def _takes_bend(car: Car, start: Start, speed: float, curvature: float) -> bool:
    is_gentle = curvature * start.size <= _SHARPEST_BEND
    return is_gentle and speed * curvature <= yaw_rate_limit(car, speed)


@kernel()
def _stretch(car: Car, room: RoadRoom, start: Start, end: float) -> tuple[float, float, float]:
    """`tightest` from the car's tail to its nose at the run `end`, and any margin beyond both."""
    left, right, _ = tightest(room, start.run, start.run)
    beyond = car.reach + car.radius + min((left - right) / 2, FARTHEST * start.size)
    return tightest(room, start.run - beyond, end + beyond)


@kernel()
def _add(
    car: Car,
    room: RoadRoom,
    start: Start,
    accel: float,
    steepest: float,
    curvature: float,
    strategies: np.ndarray,
    count: int,
) -> int:
    """Append the strategies with one acceleration. Returns the new count."""
    speed, side_speed = speeds_after_delay(start)
    cos = speed / math.hypot(speed, side_speed) if speed > 0 else 1.0
    farthest, last_speed, _, _ = phase_at(along_road(start, accel * cos), start.horizon)
    farthest = max(farthest, phase_at(along_road(start, accel), start.horizon)[0])
    left, right, _ = _stretch(car, room, start, farthest)
    overhang = curvature * car.half_length**2 / 2  # of a straight body in a bend
    left, right = left - overhang, right + overhang
    _set(strategies[count], Steering.NONE.value, accel * cos, (0.0, 0.0, 0.0, 0.0), left, right)
    count += 1

    top_speed = max(start.speed, speed, last_speed)
    spare_grip = math.sqrt(max(car.grip**2 - accel**2, 0.0)) - top_speed**2 * curvature
    for rung in range(len(_SLOWEST) if accel < 0 else 1):
        slowest = _SLOWEST[rung] * start.speed_unit if accel < 0 else min(start.speed, speed)
        if not (steepest > 0 and 0 < slowest <= min(start.speed, speed)):
            continue
        steers_for = (speed - slowest) / -accel if accel < 0 else math.inf
        slope = max(steepest, abs(side_speed) / slowest)
        side_accel = min(
            spare_grip, _side_accel_limit(car, start, accel, slowest, slope, curvature)
        )
        if side_accel <= 0 or abs(side_speed) > side_accel * steers_for + 1e-3:
            continue
        limits = side_accel, slowest, steepest, steers_for
        last = Steering.REACT.value if accel == 0 else Steering.RIGHT.value
        for steering in range(Steering.STRAIGHTEN.value, last + 1):
            _set(strategies[count], steering, accel, limits, left, right)
            count += 1
    return count


@kernel()
def _set(
    strategy: Strategy,
    steering: int,
    accel: float,
    limits: tuple[float, float, float, float],
    left: float,
    right: float,
) -> None:
    strategy.steering, strategy.accel = steering, accel
    strategy.side_accel, strategy.slowest, strategy.steepest, strategy.steers_for = limits
    strategy.left, strategy.right = left, right


@kernel()
def _side_accel_limit(
    car: Car, start: Start, accel: float, slowest: float, slope: float, curvature: float
) -> float:
    """What all limits but the grip allow across the road, while |tan ψ| is at most `slope`."""
    cos = 1 / math.sqrt(1 + slope * slope)
    sin = slope * cos
    turning = slowest * car.max_yaw_rate
    if car.min_turn_radius > 0:
        turning = min(turning, slowest * slowest / car.min_turn_radius)
    if car.max_steer_rate < math.inf:
        # Its wheels must swing from one side's limit to the other's within the delay.
        wheelbase = car.front_axle + car.rear_axle
        turning = min(turning, slowest**2 * car.max_steer_rate / wheelbase * start.delay / 2)
    limit = turning - abs(accel) * sin - slowest * slowest * curvature
    if car.max_accel < car.grip:
        limit = min(limit, (car.max_accel - max(accel, accel * cos)) / sin)
    if car.max_brake < car.grip:
        limit = min(limit, (car.max_brake + min(accel, accel * cos)) / sin)
    return limit
