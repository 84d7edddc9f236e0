"""The test of what no plan covers: backing away, and turning on the spot.

Both are slow, so the tyres do not slip, and the car turns about a fixed *pivot* on its axis.
A command is held for a while, and then the car brakes and stands for as long as the tracks last.
It passes if that leaves the least room to everything, or no less than braking at once would.

Only expected futures and the road's edge count. Nobody is counted on to give way.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.actuators import PEDAL, WHEEL, mean_sent
from hj_safety.control.choice import NOBODY
from hj_safety.control.late_car import LateCar, followed, steady_curvature
from hj_safety.control.outcome import Room, gap_to, placed_at
from hj_safety.control.surroundings import (
    TRACK_ROWS,
    TRACK_STEP,
    Future,
    Kind,
    Shape,
    Surroundings,
    doubt_at,
)
from hj_safety.jit import kernel
from hj_safety.model.distance import placement_of
from hj_safety.model.motion import Point, clip

DRIVES_ON = 3.0  # s for which the car may roll on before it brakes, to get out of someone's way

_STEP = 0.05  # s for the default car, and at most
_STEPS_BEYOND = 4  # in which the margin is added to a stop
_HALVINGS = 6
_ROUNDING = 1e-6  # m


class Crawl(NamedTuple):
    """All that one ruling is about. The first of `points` is the car's state, and the rest room."""

    car: LateCar
    history: np.ndarray  # as `Actuators` keeps it
    surroundings: Surroundings
    points: np.ndarray
    room: Room
    seen_at: float  # s on the guard's clock, at which the tracks begin
    pivot: float  # m behind the footprint's centre
    direction: float  # 1 forwards, -1 backwards
    speed: float  # m/s in that direction, now
    spin: float  # rad/s now, of a vehicle that takes a yaw rate; else 0
    lasts: float  # s for which a command is taken to be held
    braking: float  # m/s² that are counted on after that


class Move(NamedTuple):
    """A car is steered, and has no `spin`. A vehicle that takes a yaw rate has no `steer`."""

    accel: float  # m/s², in the direction of the crawl
    steer: float  # rad
    spin: float  # rad/s


@kernel(allocates=True)
def nearest_move(crawl: Crawl, wanted: Move) -> tuple[Move, int]:
    """The nearest to the driver's that passes, and who forbids more; NOBODY if that passes.

    Braking with the wheel as it was last sent is the stop that the last command was tested for.
    """
    shapes = len(crawl.surroundings.shapes)
    needed, scores = np.empty(shapes), np.empty(shapes)
    stop = Move(min(-crawl.braking, wanted.accel), crawl.history[0, WHEEL], 0.0)
    _score(crawl, _drive(crawl, stop, 0.0, 0.0), needed)
    culprit = _culprit(crawl, wanted, crawl.room.margin, needed, scores)
    if culprit == NOBODY:
        return wanted, NOBODY
    nearest = Move(stop.accel, wanted.steer, 0.0)
    if _culprit(crawl, nearest, 0.0, needed, scores) != NOBODY:
        return stop, culprit
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        accel = stop.accel + share * (wanted.accel - stop.accel)
        move = Move(accel, wanted.steer, share * wanted.spin)
        if _culprit(crawl, move, crawl.room.margin, needed, scores) == NOBODY:
            low, nearest = share, move
        else:
            high = share
    return nearest, culprit


@kernel()
def _culprit(
    crawl: Crawl, move: Move, beyond: float, needed: np.ndarray, scores: np.ndarray
) -> int:
    """Whom the move wrongs. A car that would be hit where it stops may also roll on first."""
    culprit = NOBODY
    for drives_on in (0.0, DRIVES_ON):
        _score(crawl, _drive(crawl, move, drives_on, beyond), scores)
        wronged = NOBODY
        for future in crawl.surroundings.futures:
            for index in range(int(future.first_shape), int(future.end_shape)):
                if future.kind != Kind.POSSIBLE.value and scores[index] < needed[index] - _ROUNDING:
                    wronged = int(future.owner)
        if wronged == NOBODY:
            return NOBODY
        culprit = wronged if culprit == NOBODY else culprit
        if not _is_hit_if_it_stops(needed):
            break
    return culprit


@kernel(forceinline=True)
def _is_hit_if_it_stops(needed: np.ndarray) -> bool:
    least = math.inf
    for it in needed:
        least = min(least, it)
    return least <= 0


@kernel()
def _drive(crawl: Crawl, move: Move, drives_on: float, beyond: float) -> int:
    """Fill in the points until the car stands, and `beyond` metres more. Returns their number.

    A lag, and the time that the brakes take to bite, count as so much more delay.
    """
    car, points = crawl.car, crawl.points
    now, step = points[0].t, _STEP * min(car.tick, 1.0)
    pedal_delay = car.pedal_delay + car.pedal_lag + crawl.braking / (2 * car.max_jerk)
    spin_delay, corner = car.steer_delay + car.steer_lag, car.reach + car.radius + abs(crawl.pivot)
    holds_until = max(pedal_delay, spin_delay) + crawl.lasts + drives_on
    speed, steer, spin = crawl.speed, points[0].steer, crawl.spin
    run = turn = 0.0  # of the last step in which the move itself moved the car
    k, last = 0, len(points) - 1 - _STEPS_BEYOND
    while k < last and (k * step < holds_until or speed > 0 or spin != 0):
        t = k * step
        accel = -crawl.braking
        if t < pedal_delay:
            accel = mean_sent(
                crawl.history, PEDAL, now + t - pedal_delay, now + t + step - pedal_delay
            )
        elif t < pedal_delay + crawl.lasts:
            accel = move.accel
        elif t < pedal_delay + crawl.lasts + drives_on:
            accel = min(move.accel, 0.0)
        wheel = move.steer
        if t < car.steer_delay:
            sent_at = now + t - car.steer_delay
            wheel = mean_sent(crawl.history, WHEEL, sent_at, sent_at + step)
        steer = followed(steer, wheel, car.steer_lag, car.max_steer_rate, step)
        slowing = step * crawl.braking / corner
        if t >= spin_delay:
            aim = move.spin if t < spin_delay + crawl.lasts + drives_on else 0.0
            kept = spin - clip(spin, -slowing, slowing)
            spin = aim if abs(aim) > abs(kept) else kept

        before, speed = speed, max(speed + accel * step, 0.0)
        travel = crawl.direction * step * (before + speed) / 2
        yaw_step = travel * steady_curvature(car, steer) + spin * step
        _step(crawl.pivot, points[k], points[k + 1], travel, yaw_step, step)
        if t >= min(pedal_delay, spin_delay) and (speed > 0 or spin != 0):
            run, turn = travel, yaw_step
        k += 1
    if beyond > 0 and (run != 0 or turn != 0):
        stretch = beyond / (_STEPS_BEYOND * (abs(run) + corner * abs(turn)))
        for _ in range(_STEPS_BEYOND):
            _step(crawl.pivot, points[k], points[k + 1], stretch * run, stretch * turn, 0.0)
            k += 1
    return k + 1


@kernel(forceinline=True)
def _step(pivot: float, point: Point, after: Point, run: float, turn: float, dt: float) -> None:
    """The pivot runs along a chord, and the centre swings round it."""
    point.cos, point.sin = math.cos(point.yaw), math.sin(point.yaw)
    after.t, after.yaw = point.t + dt, point.yaw + turn
    after.cos, after.sin = math.cos(after.yaw), math.sin(after.yaw)
    course = point.yaw + turn / 2
    after.x = point.x + run * math.cos(course) + pivot * (after.cos - point.cos)
    after.y = point.y + run * math.sin(course) + pivot * (after.sin - point.sin)


@kernel()
def _score(crawl: Crawl, length: int, scores: np.ndarray) -> None:
    """For each shape, how well the first points keep clear of it. More is better."""
    surroundings = crawl.surroundings
    scores[:] = crawl.room.least
    for index, future in enumerate(surroundings.futures):
        if future.kind != Kind.POSSIBLE.value:
            for it in range(int(future.first_shape), int(future.end_shape)):
                shape, track = surroundings.shapes[it], surroundings.tracks[index]
                scores[it] = _score_with(crawl, length, future, track, shape)


@kernel()
def _score_with(
    crawl: Crawl, length: int, future: Future, track: np.ndarray, shape: Shape
) -> float:
    """The least gap in m, up to the least room. It is minus the depth if they overlap at the start.

    A contact that comes later scores minus one over its time, so that putting it off is better.
    """
    points, enough, moves = crawl.points, crawl.room.least, future.top_speed > 0
    now = points[0].t - crawl.seen_at
    stands_for = int((TRACK_ROWS - 1) * moves)
    least, before, t = enough, math.nan, now
    for k in range(-1, length - 1 + stands_for):
        point, after = points[min(max(k, 0), length - 1)], points[min(k + 1, length - 1)]
        end = after.t - crawl.seen_at if k < length - 1 else t + TRACK_STEP
        if end > now + (TRACK_ROWS - 1) * TRACK_STEP and k >= length - 1:
            break
        doubt = doubt_at(future, end if moves else now + DRIVES_ON)
        its = placed_at(future, track, shape, t), placed_at(future, track, shape, end)
        at = placement_of(point), placement_of(after)
        gap = gap_to(crawl.car, shape, at, its, enough + doubt) - doubt
        if gap <= 0 < least and k >= 0:
            return -1 / (t - now + (end - t) * before / (before - gap) + _ROUNDING)
        least, before, t = min(least, gap), gap, end
    return least
