"""The test of what no plan covers: backing away, and a slow vehicle that takes a yaw rate.

A command is held for a while. The vehicle then brakes, and stands until the tracks end.
It passes if that leaves the least room to everything, or no less than braking at once would.

Only expected futures and the road's edge count. Nobody is counted on to give way.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.actuators import WHEEL
from hj_safety.control.choice import NOBODY
from hj_safety.control.crawl_rollout import Move, Start, drive, pedal_delay_of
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

DRIVES_ON = 3.0  # s for which it may roll on before it brakes, to get out of someone's way

_HALVINGS = 6
_ROUNDING = 1e-6  # m
_HIT = -1e3  # m, a score below that of any overlap


class Crawl(NamedTuple):
    """All that one ruling is about."""

    start: Start
    surroundings: Surroundings
    room: Room
    seen_at: float  # s on the guard's clock, at which the tracks begin
    speed_loop: float  # s in which a speed that is named is reached; 0 if the command names none


class Nearest(NamedTuple):
    move: Move
    owner: int  # who forbids the driver's move; NOBODY if that passes
    is_hit_if_it_stops: bool


@kernel(allocates=True)
def nearest_move(crawl: Crawl, wanted: Move, hastiest: float) -> Nearest:
    """The nearest to the driver's that passes. Its message may be read as `hastiest` m/s².

    Braking with the wheel as it was last sent is the stop that the last command was tested for.
    """
    start, margin, shapes = crawl.start, crawl.room.margin, len(crawl.surroundings.shapes)
    needed, scores = np.empty((1 + (crawl.speed_loop > 0), shapes)), np.empty(shapes)
    stop = Move(min(-start.braking, wanted.accel), 0.0, start.history[0, WHEEL], 0.0)
    for way in range(len(needed)):
        _score(crawl, drive(start, stop, way == 1, 0.0, 0.0), needed[way])
    is_hit = bool((needed < _HIT).any())
    # Backing across someone's way is only for getting out of it.
    may_roll_on = is_hit or start.direction > 0

    hasty = Move(max(wanted.accel, hastiest), wanted.speed, wanted.steer, wanted.spin)
    culprit = _culprit(crawl, hasty, margin, may_roll_on, needed, scores)
    if culprit == NOBODY:
        return Nearest(wanted, NOBODY, is_hit)
    nearest = Move(stop.accel, 0.0, wanted.steer, 0.0)
    if _culprit(crawl, nearest, 0.0, False, needed, scores) != NOBODY:
        return Nearest(stop, culprit, is_hit)
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        move = _share_of(crawl, wanted, share, stop.accel)
        if _culprit(crawl, move, margin, may_roll_on, needed, scores) == NOBODY:
            low, nearest = share, move
        else:
            high = share
    return Nearest(nearest, culprit, is_hit)


@kernel(forceinline=True)
def _share_of(crawl: Crawl, wanted: Move, share: float, braking: float) -> Move:
    """A speed and a yaw rate fall alike, which keeps the driver's arc."""
    speed, accel = share * wanted.speed, braking + share * (wanted.accel - braking)
    if crawl.speed_loop > 0 and speed > 0:
        accel = min(max((speed - crawl.start.speed) / crawl.speed_loop, braking), wanted.accel)
    return Move(accel, speed, wanted.steer, share * wanted.spin)


@kernel()
def _culprit(
    crawl: Crawl,
    move: Move,
    beyond: float,
    may_roll_on: bool,
    needed: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Whom the move wrongs, in either way of driving it. Rolling on can clear only who moves."""
    futures = crawl.surroundings.futures
    for way in range(len(needed)):
        _score(crawl, drive(crawl.start, move, way == 1, 0.0, beyond), scores)
        wronged = _first_wronged(futures, needed[way], scores)
        if wronged == NOBODY:
            continue
        if may_roll_on and futures[wronged].top_speed > 0:
            _score(crawl, drive(crawl.start, move, way == 1, DRIVES_ON, beyond), scores)
            if _first_wronged(futures, needed[way], scores) == NOBODY:
                continue
        return int(futures[wronged].owner)
    return NOBODY


@kernel(forceinline=True)
def _first_wronged(futures: np.ndarray, needed: np.ndarray, scores: np.ndarray) -> int:
    """The index of a future, or NOBODY."""
    for index, future in enumerate(futures):
        for it in range(int(future.first_shape), int(future.end_shape)):
            if future.kind != Kind.POSSIBLE.value and scores[it] < needed[it] - _ROUNDING:
                return index
    return NOBODY


@kernel()
def _score(crawl: Crawl, length: int, scores: np.ndarray) -> None:
    """For each shape, how well the first points keep clear of it. More is better."""
    surroundings, fastest = crawl.surroundings, _top_speed(crawl.start, length)
    scores[:] = crawl.room.least
    for index, future in enumerate(surroundings.futures):
        if future.kind != Kind.POSSIBLE.value:
            for it in range(int(future.first_shape), int(future.end_shape)):
                shape, track = surroundings.shapes[it], surroundings.tracks[index]
                scores[it] = _score_with(crawl, length, fastest, future, track, shape)


@kernel(forceinline=True)
def _top_speed(start: Start, length: int) -> float:
    """Of any corner, in m/s. The margin that is added to a stop takes no time, and is left out."""
    fastest = 0.0
    for k in range(length - 1):
        point, after = start.points[k], start.points[k + 1]
        if after.t > point.t:
            run = math.sqrt((after.x - point.x) ** 2 + (after.y - point.y) ** 2)
            turn = start.car.reach * abs(after.yaw - point.yaw)
            fastest = max(fastest, (run + turn) / (after.t - point.t))
    return fastest


@kernel()
def _score_with(
    crawl: Crawl, length: int, fastest: float, future: Future, track: np.ndarray, shape: Shape
) -> float:
    """The least gap in m, up to the least room. It is minus the depth if they overlap at the start.

    A contact that comes later scores below _HIT, and the less the sooner it comes.
    What moves is also tested against a vehicle that is early.
    Steps in which the gap cannot have closed are skipped, by the vehicle's `fastest` corner.
    """
    points, enough, moves = crawl.start.points, crawl.room.least, future.top_speed > 0
    now = points[0].t - crawl.seen_at
    stands_for = int((TRACK_ROWS - 1) * moves)
    closing = fastest + future.top_speed + future.uncertainty_rate + 1e-9
    least, before, t, is_far_until = enough, math.nan, now, -math.inf
    # Step -1 is the start alone. After the last point, the vehicle stands while the tracks go on.
    for k in range(-1, length - 1 + stands_for):
        point, after = points[min(max(k, 0), length - 1)], points[min(k + 1, length - 1)]
        end = after.t - crawl.seen_at if k < length - 1 else t + TRACK_STEP
        if end > now + (TRACK_ROWS - 1) * TRACK_STEP and k >= length - 1:
            break
        if end < is_far_until:
            before, t = enough, end
            continue
        doubt = doubt_at(future, end if moves else now + DRIVES_ON)
        at, gap = (placement_of(point), placement_of(after)), math.inf
        for is_early in range(1 + moves):
            early = is_early * pedal_delay_of(crawl.start)
            first = placed_at(future, track, shape, max(t - early, now))
            its = first, placed_at(future, track, shape, max(end - early, now))
            gap = min(gap, gap_to(crawl.start.car, shape, at, its, enough + doubt) - doubt)
        if gap <= 0 < least and k >= 0:
            # The gap falls evenly from `before` to `gap`, so it is 0 at that share of the step.
            to_contact = t - now + (end - t) * before / (before - gap)
            return _HIT - 1 / (to_contact + _ROUNDING)
        least, before, t = min(least, gap), gap, end
        # The gap closes no faster than `closing`, but for the margin, which is added in no time.
        is_far_until = end + (gap - enough - crawl.room.margin) / closing
    return least
