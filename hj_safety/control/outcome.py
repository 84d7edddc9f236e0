"""The one test of a plan: what its trajectory touches, and by how much it falls short of its room.

A trajectory ends at rest. The car then stands for as long as the tracks last, and for ever before
whatever keeps coming.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.excuses import is_head_on, is_yet_to_be_averted, keeps_its_distance
from hj_safety.control.late_car import LateCar, speed_unit, steady_curvature
from hj_safety.control.rollout import Plan
from hj_safety.control.surroundings import (
    TRACK_ROWS,
    TRACK_STEP,
    Future,
    Kind,
    Shape,
    Surroundings,
    Yields,
    doubt_at,
    frame_at,
    velocity_at,
)
from hj_safety.escape.aftermath import WALKING
from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX
from hj_safety.model.body_motion import Placement, composed
from hj_safety.model.distance import box_gap, footprint, outline, placement_of, side_gap
from hj_safety.model.line import SAME_WAY
from hj_safety.model.motion import Point, clip

TOUCH = 1.0  # m/s that any contact counts for, on top of its speed

_STRIDE = 2  # points of a trajectory from one test to the next
_FULL_MARGIN = 3.0  # m/s for the default car. Below it margins shrink, so that it can crawl out.
_CORNERING = 10.0  # m/s for the default car; at twice that it has no use for the verge
_STRAIGHT = math.cos(0.02)  # of the turn in a track's last second, if it is followed past its end
_SWERVE_MARGIN = 3.0  # margins that a swerve should keep, since it passes at speed
_EARLY_OR_LATE = 0.1  # s by which a road user may be off its prediction, along its way,
_FASTER_OR_SLOWER = 0.3  # and the m/s on top of that, for the default car
# A car that waits keeps a share of the gap from others' paths, which leaves room for a false start.
# From afar it need not, since the other may yet give way. The speed is for the default car.
_STAND_BACK, _WAITS_BELOW = 0.75, 8.0
_LINGERING = 0.7  # s for the default car, in which a lack of room counts once more
_FOR_EVER = 1e3  # s
_HALVINGS = 8


class Room(NamedTuple):
    """What a plan should keep, in m."""

    least: float  # from everything; with less it is *thin*
    margin: float  # from everything, if it can
    verge: float  # on top of that from the road's edge, which has been moved out by so much
    gap: float  # behind a lead, and ahead of the car once it stands


class Meeting(NamedTuple):
    """Of a trajectory with one future."""

    harm: float  # m/s: 0 with no contact, and else TOUCH and the closing speed
    is_thin: bool
    shortfall: float  # m, and the m/s of a contact with a possible future
    when: float  # s, of the contact, or else of the first shortfall; infinite for neither


@kernel()
def meeting(
    car: LateCar,
    surroundings: Surroundings,
    index: int,
    room: Room,
    plan: Plan,
    points: np.ndarray,
    is_swerving: bool,
    is_held_back: bool,
) -> Meeting:
    """With the future of that index. The points' times are those of the tracks.

    While the car `is_swerving`, every plan needs the margin of a swerve.
    A car that `is_held_back` by the shield is waiting already, whatever its speed.
    """
    future, track = surroundings.futures[index], surroundings.tracks[index]
    clear = Meeting(0.0, False, 0.0, math.inf)
    if future.yields == Yields.IN_THE_LANE.value and not plan.swerve:
        return clear
    margin = _margin_from(car, future, room, is_swerving or plan.swerve > 0, points[0].speed)
    waiting = max(1 - points[0].speed / (_WAITS_BELOW * speed_unit(car)), 1.0 * is_held_back)
    stand_back = _STAND_BACK * room.gap * waiting * (future.top_speed > 0)
    worst, gap = clear, 0.0
    for shape in surroundings.shapes[int(future.first_shape) : int(future.end_shape)]:
        it = _with_a_shape(car, future, track, shape, room, margin, stand_back, points)
        is_first = (it.harm > 0, -it.when) > (worst.harm > 0, -worst.when)
        worst = Meeting(
            max(worst.harm, it.harm),
            worst.is_thin or it.is_thin,
            max(worst.shortfall, it.shortfall),
            it.when if is_first else worst.when,
        )
        if future.kind != Kind.ROAD.value and points[-1].speed == 0:
            gap = max(gap, _gap_missed(car, future, track, shape, room.gap, plan, points[-1]))
    if worst.when == math.inf and gap == 0:
        return clear
    is_met = future.top_speed > 0 and worst.when < math.inf
    if is_met and keeps_its_distance(car, future, track, plan, points, worst.when):
        return clear
    if future.kind == Kind.POSSIBLE.value:
        return Meeting(0.0, False, worst.shortfall + worst.harm + gap, worst.when)
    if is_met and is_yet_to_be_averted(car, track, points, worst.when):
        return Meeting(0.0, False, worst.shortfall + worst.harm / 2 + gap, worst.when)
    return Meeting(worst.harm, worst.is_thin, worst.shortfall + gap, worst.when)


@kernel(forceinline=True)
def _margin_from(car: LateCar, future: Future, room: Room, swerves: bool, speed: float) -> float:
    """The verge is for cutting a corner, which is done slowly. At speed the car keeps off it."""
    if future.kind != Kind.ROAD.value:
        return room.margin * (_SWERVE_MARGIN if swerves else 1.0)
    share = 1.0 if swerves else clip(speed / (_CORNERING * speed_unit(car)) - 1, 0.0, 1.0)
    return room.least + share * (room.margin + room.verge - room.least)


@kernel(forceinline=True)
def gap_to(
    car: LateCar,
    shape: Shape,
    at: tuple[Placement, Placement],
    its: tuple[Placement, Placement],
    enough: float,
) -> float:
    """Between the car and a shape, each of which moves evenly from one placement to the other."""
    own = footprint(car, shape)
    if shape.shape != BOX:
        return min(side_gap(own, at[0], shape), side_gap(own, at[1], shape)) - shape.error
    return box_gap(own, at, outline(shape), its, enough + shape.error) - shape.error


@kernel(forceinline=True)
def placed_at(future: Future, track: np.ndarray, shape: Shape, t: float) -> Placement:
    """Where a shape of a future is at the time t."""
    part = shape.x, shape.y, shape.cos, shape.sin
    return part if future.kind == Kind.ROAD.value else composed(frame_at(track, t), part)


@kernel()
def _with_a_shape(
    car: LateCar,
    future: Future,
    track: np.ndarray,
    shape: Shape,
    room: Room,
    margin: float,
    stand_back: float,
    points: np.ndarray,
) -> Meeting:
    """Step by step, but for the steps in which the gap cannot have closed."""
    last, unit = len(points) - 1, speed_unit(car)
    closing = future.top_speed + future.uncertainty_rate + points[0].turn + 1e-9
    closing += _FASTER_OR_SLOWER * unit * (future.top_speed > 0)
    ends_at = points[last].t
    if future.top_speed > 0 and points[last].speed == 0:
        ends_at = max(ends_at, (TRACK_ROWS - 1) * TRACK_STEP) + _FOR_EVER

    shortfall, is_thin, begins = 0.0, False, math.inf
    first_gap = math.nan
    lingering = 0.0  # m·s; without it, a car that lacks room would be free to go on lacking it
    k, t = 0, points[0].t
    while t < ends_at:
        point, after = points[k], points[min(k + _STRIDE, last)]
        end = after.t if k < last else min(t + TRACK_STEP, ends_at)
        vx, vy = velocity_at(track, t) if future.top_speed > 0 else (0.0, 0.0)
        its_speed = math.sqrt(vx * vx + vy * vy)
        if k == last and t >= ends_at - _FOR_EVER:
            turn = track[-1, 2] * track[-6, 2] + track[-1, 3] * track[-6, 3]
            if its_speed <= WALKING * unit or turn < _STRAIGHT:
                break
            end = ends_at
        at = placement_of(point), placement_of(after)
        early, late = placed_at(future, track, shape, t), placed_at(future, track, shape, end)
        doubt = doubt_at(future, min(end, t + TRACK_STEP))
        # It may be so many m further along its way, or less far. A lead is left the gap too.
        ahead = behind = 0.0
        if its_speed > 0 and future.kind == Kind.EXPECTED.value:
            ahead = _EARLY_OR_LATE * its_speed + min(_FASTER_OR_SLOWER * unit, its_speed / 2) * t
            leads = vx * point.cos + vy * point.sin > SAME_WAY * its_speed
            behind = max(ahead, room.gap * leads)
        widest = margin + doubt + max(behind, stand_back * (k == last))
        gap = gap_to(car, shape, at, (early, late), widest) - doubt

        if gap + doubt < widest:
            if math.isnan(first_gap):  # A plan is not thin for where the car is already.
                here, there = placement_of(points[0]), placed_at(future, track, shape, points[0].t)
                first_gap = gap_to(car, shape, (here, here), (there, there), margin) - doubt
            if gap <= 0:
                return _contact(car, future, track, shape, points, k, (t, end), margin)
            share = min(max(after.speed, its_speed) / (_FULL_MARGIN * unit), 1.0)
            is_thin |= gap < min(share * room.least, first_gap / 2)
            missing = max(share * margin - gap, 0.0)
            if behind > 0:
                dx, dy = vx / its_speed, vy / its_speed
                early = early[0] - behind * dx, early[1] - behind * dy, early[2], early[3]
                late = late[0] + ahead * dx, late[1] + ahead * dy, late[2], late[3]
                if gap_to(car, shape, at, (early, late), doubt + 1e-3) <= doubt:
                    is_behind = (point.x - late[0]) * dx + (point.y - late[1]) * dy < 0
                    missing = max(missing, (behind if is_behind else ahead) - gap)
            shortfall = max(shortfall, missing)
            lingering += missing * (end - t) * (k < last)
            if k == last and stand_back > 0:
                nose = _rolled_on(car, point, steady_curvature(car, point.steer), stand_back)
                if gap_to(car, shape, (nose, nose), (early, late), doubt + 1e-3) <= doubt:
                    shortfall = max(shortfall, stand_back - gap)
            begins = min(begins, t) if shortfall > 0 else begins

        t = end + max(gap + doubt - widest, 0.0) / closing
        k = min(k + _STRIDE, last)
        while k < last and points[k + 1].t <= t:
            k += 1
        t = points[k].t if k < last else max(t, points[last].t)
    return Meeting(0.0, is_thin, shortfall + lingering / (_LINGERING * car.tick), begins)


@kernel()
def _contact(
    car: LateCar,
    future: Future,
    track: np.ndarray,
    shape: Shape,
    points: np.ndarray,
    k: int,
    times: tuple[float, float],
    margin: float,
) -> Meeting:
    """Of one in the step from the point k.

    The shortfall has how far the car drives on into what is ahead, or into the way of who crosses.
    """
    point, after = points[k], points[min(k + _STRIDE, len(points) - 1)]
    start, end = times
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        t = start + share * (end - start)
        x, y = point.x + share * (after.x - point.x), point.y + share * (after.y - point.y)
        at = placement_of(point), (x, y, after.cos, after.sin)
        its = placed_at(future, track, shape, start), placed_at(future, track, shape, t)
        doubt = doubt_at(future, min(t, start + TRACK_STEP))
        low, high = (share, high) if gap_to(car, shape, at, its, doubt) > doubt else (low, share)
    t, speed = start + low * (end - start), point.speed + low * (after.speed - point.speed)
    vx, vy = velocity_at(track, t)
    course = point.yaw + point.slip
    harm = TOUCH + math.hypot(speed * math.cos(course) - vx, speed * math.sin(course) - vy)
    its_x, its_y, _, _ = placed_at(future, track, shape, t)
    is_ahead = (its_x - point.x) * point.cos + (its_y - point.y) * point.sin > 0
    driven_on = 0.0
    if is_ahead or future.kind == Kind.ROAD.value:
        driven_on = math.hypot(points[-1].x - x, points[-1].y - y)
    if future.top_speed > 0 and not is_head_on(point, vx, vy):
        nose = (points[-1].x - its_x) * point.cos + (points[-1].y - its_y) * point.sin + car.reach
        driven_on = max(driven_on, min(nose + future.half_width, car.reach + future.half_width))
    return Meeting(harm, False, margin + driven_on, t)


@kernel()
def _gap_missed(
    car: LateCar,
    future: Future,
    track: np.ndarray,
    shape: Shape,
    gap: float,
    plan: Plan,
    stop: Point,
) -> float:
    """By how much less than `gap` the car could roll on from its stop, along its wheels, in m."""
    curvature = steady_curvature(car, stop.steer) if plan.effort else plan.curvature
    its = placed_at(future, track, shape, stop.t)
    reach = car.reach + car.radius + shape.half_length + shape.half_width + shape.radius
    if (its[0] - stop.x) ** 2 + (its[1] - stop.y) ** 2 > (reach + gap) ** 2:
        return 0.0
    free, stride = 0.0, gap / 4
    while free < gap and stride > gap / 2**_HALVINGS:
        at = _rolled_on(car, stop, curvature, free), _rolled_on(car, stop, curvature, free + stride)
        if gap_to(car, shape, at, (its, its), 1e-3) > 0:
            free += stride
        else:
            stride /= 2
    return max(gap - free, 0.0)


@kernel(forceinline=True)
def _rolled_on(car: LateCar, stop: Point, curvature: float, run: float) -> Placement:
    yaw = stop.yaw + curvature * run
    course = stop.yaw + curvature * (run / 2 + car.pivot)
    x, y = stop.x + run * math.cos(course), stop.y + run * math.sin(course)
    return x, y, math.cos(yaw), math.sin(yaw)
