"""The most acceleration that keeps the car's distance, and keeps it out of others' way.

Both rules ask whether the car can still stop if it holds an acceleration for a moment.

- **Distance:** it must stop behind whoever drives or stands in its lane, however hard they brake.
- **Way:** unless it can drive on clear of all who cross or merge, it must stop out of their way.

Neither gives a verdict. They act before an escape is due, so that one seldom is.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.traffic_ahead import TIMES, TrafficAhead

_STEPS = 25  # accelerations that are tried
_AT_REST = 120.0  # s; a time by which every car has stopped

# Keeping a distance costs little, so it leaves much in reserve. Giving way stops the car, and the
# other may yet give way too, so that is left until late.
_DISTANCE_BRAKING, _WAY_BRAKING = 0.85, 0.95  # shares of the car's braking
_WAY_RESPONSE = 2 / 3  # of the response time
_FIRMER = 1.2  # times the braking that giving way needs

_JOINED_WITHIN = 3.0  # s in which the route takes the car into the lane of one who then leads it
_CLEAR_FOR, _CLEAR_OVER = 3.0, 20.0  # s and m; past both, a meeting is for later instants to judge
_MOVING_OFF, _MOVED_OFF = 1.0, 6.0  # m/s² of a slow car that drives on, up to so many m/s
# A car that waits stays this far back, so that a false start does not take it into the other's way.
_STAND_BACK, _STANDS_BACK_BELOW = 1.5, 8.0  # m, and the m/s at which that has fallen to 0
_NOSE = 1.0  # m


class Pace(NamedTuple):
    """The car, and what it must allow for."""

    length: float  # m
    speed: float  # m/s
    max_brake: float  # m/s²
    max_accel: float  # m/s²
    delay: float  # s until a command takes effect
    response_time: float  # s for which it is then held
    gap: float  # m to keep behind another when both stand
    others_brake: float  # m/s²
    has_escape: bool = False  # If so, that is better than a stop that comes too late.


def most_accel(
    pace: Pace, traffic: TrafficAhead, counts: np.ndarray, may_turn: np.ndarray
) -> float:
    """In m/s², or infinity.

    `counts` marks the hazards that do not keep clear by themselves, and `may_turn` those that are
    only a branch which a neighbour might take.
    """
    met = np.flatnonzero(counts & (traffic.entries["t"] < math.inf))
    first, last, entries = traffic.first[met], traffic.last[met], traffic.entries[met]
    speeds = np.maximum(entries["speed"], 0.0)
    # The room to each, as if it were in the lane already.
    rooms = first[np.arange(len(met)), TIMES.searchsorted(entries["t"])] - speeds * entries["t"]
    is_joined = (entries["t"] <= _JOINED_WITHIN) & (entries["keeps_lane"] > 0)
    is_in_lane = (entries["t"] == 0) & ~_passes_through(first, entries, pace.others_brake)
    leads = (rooms > 0) & (is_in_lane | is_joined) & ~may_turn[met]
    # One who cuts in soon is a lead. Until then an escape answers it, if one is needed.
    cross = ~leads & (entries["cuts_in"] == 0) & ~may_turn[met]
    turn = may_turn[met] & (entries["t"] > 0)

    accels = np.linspace(-pace.max_brake, pace.max_accel, _STEPS)
    queue = _queue(first[leads], pace.gap)
    return min(
        _keeping_distance(pace, accels, rooms[leads], speeds[leads]),
        _giving_way(pace, accels, first[cross], last[cross], queue),
        _giving_way(pace, accels, first[turn], last[turn], queue),
    )


def _passes_through(first: np.ndarray, entries: np.ndarray, brake: float) -> np.ndarray:
    """Marks those who cross the lane too fast to stop in it.

    One that leaves it after the time t at the speed v cannot if v² / (2 brake) > v t.
    """
    leaves_at = np.where(np.isinf(first).any(axis=1), TIMES[np.isinf(first).argmax(axis=1)], np.inf)
    speeds = np.hypot(entries["speed"], entries["speed_across"])
    return (entries["speed_across"] > entries["speed"]) & (
        speeds / leaves_at.clip(1e-9) > 2 * brake
    )


def _queue(first: np.ndarray, gap: float) -> np.ndarray:
    """The farthest that the leads let the car be at each time.

    One that leaves the lane is done with, though it may come round a roundabout to it again.
    """
    is_in_lane = np.isfinite(first)
    has_entered = np.logical_or.accumulate(is_in_lane, axis=1)
    has_left = np.logical_or.accumulate(has_entered & ~is_in_lane, axis=1)
    farthest = np.where(has_left, math.inf, first).min(axis=0, initial=math.inf) - gap
    return np.minimum.accumulate(np.maximum(farthest, 0.0)[::-1])[::-1]


def _keeping_distance(
    pace: Pace, accels: np.ndarray, rooms: np.ndarray, speeds: np.ndarray
) -> float:
    if not len(rooms):
        return math.inf
    held_for = pace.delay + pace.response_time
    times = np.r_[held_for + TIMES, _AT_REST]
    # One who is nearer than the gap already need not be left more room than it has.
    spare = np.maximum(rooms - pace.gap, 0.0)[:, None]
    farthest = (spare + _run(speeds[:, None], -pace.others_brake, times)).min(axis=0)
    runs = _stopping(pace.speed, accels, held_for, _DISTANCE_BRAKING * pace.max_brake, times)
    slack = (farthest - runs).min(axis=1)
    if slack[-1] >= 0:
        return math.inf
    if slack[0] < 0:
        return -pace.max_brake
    safe = np.flatnonzero(slack >= 0)[-1]
    share = slack[safe] / (slack[safe] - slack[safe + 1])
    return float(accels[safe] + share * (accels[safe + 1] - accels[safe]))


def _giving_way(
    pace: Pace, accels: np.ndarray, first: np.ndarray, last: np.ndarray, queue: np.ndarray
) -> float:
    if not len(first):
        return math.inf
    # Each holds its place from the time before to the time after, so none slips between two.
    first, last = _over_three_times(first, np.minimum), _over_three_times(last, np.maximum)

    def are_free(runs: np.ndarray, in_hand: float = 0.0) -> np.ndarray:
        meets = (first - in_hand <= runs[:, None]) & (runs[:, None] <= last)
        return ~meets.any(axis=(1, 2))

    def clear(runs: np.ndarray) -> np.ndarray:
        runs = np.minimum(runs, queue)
        return are_free(np.where((TIMES > _CLEAR_FOR) & (runs > _CLEAR_OVER), math.inf, runs))

    held_for = pace.delay + _WAY_RESPONSE * pace.response_time
    throttles = np.r_[0.0, accels[accels > 0]]
    drives_on = clear(_driving_on(pace, throttles, held_for))
    if drives_on.all():
        return math.inf

    allowed = [throttles[drives_on.argmin() - 1]] if drives_on[0] else []
    if pace.speed * TIMES[-1] > _CLEAR_OVER and clear(pace.speed * TIMES[None]).all():
        allowed.append(0.0)  # A slow car that only rolls on gets through.
    stops = _stopping(pace.speed, accels, held_for, _WAY_BRAKING * pace.max_brake, TIMES)
    stand_back = _STAND_BACK * max(1 - pace.speed / _STANDS_BACK_BELOW, 0.0)
    allowed += accels[are_free(stops, stand_back)].tolist()
    if not allowed:
        # Full braking may keep all but the car's nose out. Else it might only keep the car there.
        stops_with_its_nose_in = are_free(stops[:1], -_NOSE).all()
        is_on_its_way_out = ((first == 0) & (last < pace.length)).any()
        helps = stops_with_its_nose_in and not is_on_its_way_out and not pace.has_escape
        return -pace.max_brake if helps else math.inf
    most = float(max(allowed))
    return math.inf if most >= pace.max_accel else max(min(most, _FIRMER * most), -pace.max_brake)


def _over_three_times(runs: np.ndarray, combine: np.ufunc) -> np.ndarray:
    padded = np.pad(runs, ((0, 0), (1, 1)), mode="edge")
    return combine(combine(padded[:, :-2], runs), padded[:, 2:])


def _run(speed: np.ndarray | float, accel: np.ndarray | float, t: np.ndarray) -> np.ndarray:
    """The distance that is driven at a steady acceleration, by what stays once it has stopped."""
    stops_at = np.where(np.less(accel, 0), speed / np.maximum(np.negative(accel), 1e-9), math.inf)
    t = np.minimum(t, stops_at)
    return (speed + accel * t / 2) * t


def _stopping(
    speed: float, accels: np.ndarray, held_for: float, braking: float, times: np.ndarray
) -> np.ndarray:
    """The run at each time (columns), for each acceleration that is held before braking (rows)."""
    accels, held = accels[:, None], np.minimum(times, held_for)
    speeds = np.maximum(speed + accels * held_for, 0.0)
    return _run(speed, accels, held) + _run(speeds, np.minimum(accels, -braking), times - held)


def _driving_on(pace: Pace, throttles: np.ndarray, held_for: float) -> np.ndarray:
    """The run at each of TIMES (columns), for each acceleration that is held at first (rows)."""
    speeds = pace.speed + throttles[:, None] * np.minimum(TIMES, held_for)
    moving_off = np.minimum(pace.speed + min(_MOVING_OFF, pace.max_accel) * TIMES, _MOVED_OFF)
    speeds = np.maximum(speeds, moving_off)
    steps = (speeds[:, 1:] + speeds[:, :-1]) / 2 * np.diff(TIMES)
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
