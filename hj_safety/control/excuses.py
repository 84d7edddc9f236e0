"""Which contacts of a plan do not count in full, since the other or the car can yet avert them."""

import math

import numpy as np

from hj_safety.control.late_car import LateCar, speed_unit
from hj_safety.control.rollout import Plan, drives_on_for
from hj_safety.control.surroundings import (
    TRACK_STEP,
    Future,
    Yields,
    frame_at,
    velocity_at,
)
from hj_safety.escape.aftermath import WALKING
from hj_safety.jit import kernel
from hj_safety.model.line import SAME_WAY
from hj_safety.model.motion import Point
from hj_safety.verify.assumptions import ORDINARY_BRAKE, REACTION_TIME

_DRIVING_OFF = 3.0  # s for the default car, from a stop until it is out of the way
_SOON = 5.0  # s for the default car, as long as a verdict looks ahead by default


@kernel()
def is_yet_to_be_averted(car: LateCar, track: np.ndarray, points: np.ndarray, t: float) -> bool:
    """Whether a contact at the time t with a car that has stopped is yet to be averted.

    Who walks can stop. Of anyone else's way the car can drive out in time, unless it is head on.
    """
    stop, (vx, vy) = points[-1], velocity_at(track, t)
    if math.sqrt(vx * vx + vy * vy) <= WALKING * speed_unit(car):
        return t > stop.t
    return not is_head_on(stop, vx, vy) and t > stop.t + _DRIVING_OFF * car.tick


@kernel(forceinline=True)
def is_head_on(point: Point, vx: float, vy: float) -> bool:
    return vx * point.cos + vy * point.sin < -SAME_WAY * math.sqrt(vx * vx + vy * vy)


@kernel()
def keeps_its_distance(
    car: LateCar, future: Future, track: np.ndarray, plan: Plan, points: np.ndarray, t: float
) -> bool:
    """Whether a road user that comes from behind at the time t can keep its distance instead.

    It can if the car has been on its track for long enough for a reaction and ordinary braking.
    One that does not yield is excused only for the stop with which a plan that drives on ends.
    Anyone is excused for the stop after a certified escape.
    """
    k = 0
    while k < len(points) - 1 and points[k].t < t:
        k += 1
    point, (vx, vy), (x, y, _, _) = points[k], velocity_at(track, t), frame_at(track, t)
    speed = math.sqrt(vx * vx + vy * vy)
    is_behind = (point.x - x) * point.cos + (point.y - y) * point.sin > car.half_length
    if not (is_behind and vx * point.cos + vy * point.sin > SAME_WAY * speed):
        return False
    yields = future.yields != Yields.NOT.value
    if (plan.replays or not yields) and _is_met_only_by_stopping(car, plan, points, k, t, speed):
        return True
    if not yields:
        return False
    braking = ORDINARY_BRAKE * min(car.size / car.tick**2, 1.0)
    must_notice_by = t - REACTION_TIME - max(speed - point.speed, 0.0) / (2 * braking)
    if must_notice_by < points[0].t:
        return False
    while k > 0 and points[k].t > must_notice_by:
        k -= 1
    width = future.half_width + car.half_width + car.radius
    return _is_on_the_track(track, must_notice_by, points[k], width)


@kernel()
def _is_met_only_by_stopping(
    car: LateCar, plan: Plan, points: np.ndarray, k: int, t: float, its_speed: float
) -> bool:
    """Whether a follower's contact, at the point k and the time t, is owed to the plan's last stop.

    The car need not make that stop, since it has a new plan by then.
    Unbraked, it would be `lead` metres farther on at the time t.
    The follower closes that at the difference of their speeds, and must not do so within `_SOON`.
    """
    brakes_at = points[0].t + drives_on_for(plan)
    if not points[0].t < brakes_at < t:
        return False
    met = points[k]
    while k > 0 and points[k].t > brakes_at:
        k -= 1
    unbraked = points[k]
    braking_run = math.hypot(met.x - unbraked.x, met.y - unbraked.y)
    lead = unbraked.speed * (t - unbraked.t) - braking_run
    time_left = max(points[0].t + _SOON * car.tick - t, 0.0)
    return lead >= (its_speed - unbraked.speed) * time_left


@kernel()
def _is_on_the_track(track: np.ndarray, t: float, point: Point, width: float) -> bool:
    """Whether a point is within `width` of where the track leads after the time t."""
    for row in range(min(int(t / TRACK_STEP), len(track) - 2), len(track) - 1):
        dx, dy = track[row + 1, 0] - track[row, 0], track[row + 1, 1] - track[row, 1]
        x, y = point.x - track[row, 0], point.y - track[row, 1]
        share = max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0)
        share = share if row == len(track) - 2 else min(share, 1.0)
        if math.hypot(x - share * dx, y - share * dy) < width:
            return True
    return False
