"""Iterates a site's minimal time in one window, until it no longer changes.

    T(state) = min over moves of (its duration + T(its end))

The caller has already found the states from which the goal can be reached. They start at
`never - 1`, or at 0 within the goal. All others are `never`, and stay so.

An arc may end between states of both kinds. Its time is then the mean over those that have one.
That alone would reward a car for leaning over the edge of what is possible. So where they have too
little of the weight, the step is charged as though it had to be tried again until it ends well.
The weights stay fixed, so this too is monotone, and ends at one table in any order.

Times along a straight are nearly exact. Those round a long bend at the limit of the grip, or along
a passage that leaves only a cell to either side, may be off by an eighth.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.tables.site.speed_vector import (
    Speeds,
    any_below,
    greatest,
    least,
    load,
    shifted,
    slowest,
    spread,
    store,
    where_below,
    whole,
    with_slowest,
)
from hj_safety.tables.site.window import (
    Arcs,
    Crawls,
    Moves,
    Pedals,
    Room,
    Window,
    in_turn,
    least_along,
    wake_arcs_into,
    wake_crawls_into,
)

# With 0.5 a long bend comes out about 15% too quick, and with 1 about as much too slow.
_ENOUGH_WEIGHT = 0.8
_NO_WEIGHT = 1e-4


@kernel()
def sweep_time(
    window: Window,
    moves: Moves,
    room: Room,
    time: np.ndarray,
    waiting: np.ndarray,
    ahead: np.ndarray,
    never: float,
) -> int:
    """As `sweep_value`, but `ahead` is room for two vectors for each arc."""
    arcs, pedals, crawls = moves
    courses, updates = waiting.shape[1], 0
    for quarter in range(4):
        first = quarter * courses // 4 - courses // 8
        for rank in range(len(window.places)):
            node = in_turn(window, quarter, rank)
            place = window.places[node]
            for counted in range(first, first + courses // 4):
                course = counted + courses if counted < 0 else counted
                if not waiting[node, course]:
                    continue
                waiting[node, course] = False
                updates += 1
                old = load(time, node * courses + course)
                to_beat = where_below(old, spread(never), old, spread(0.0))
                if not any_below(spread(0.0), to_beat):
                    continue
                for arc in range(arcs.ends.shape[1]):
                    _look_ahead(window, arcs, room, time, ahead, node, course, arc, never)
                best = whole(_by_arcs(pedals, ahead))
                if slowest(to_beat) > 0:
                    slow = min(slowest(best), slowest(to_beat))
                    slow = _by_crawls(window, crawls, room, time, place, course, slow)
                    best = with_slowest(best, slow)
                if any_below(best, to_beat):
                    store(time, node * courses + course, where_below(best, to_beat, best, old))
                    wake_arcs_into(window, arcs, waiting, place, course)
                    if slowest(best) < slowest(to_beat):
                        wake_crawls_into(window, crawls, waiting, place, course)
    return updates


@kernel(forceinline=True)
def _look_ahead(
    window: Window,
    arcs: Arcs,
    room: Room,
    time: np.ndarray,
    ahead: np.ndarray,
    node: int,
    course: int,
    arc: int,
    never: float,
) -> None:
    """Note the weighted sum of the times round an arc's end, and the sum of their weights."""
    place, end, courses = window.places[node], arcs.ends[course, arc], len(arcs.ends)
    total = weights = spread(0.0)
    if room.along_arc[node, course, arc] >= 0:
        for corner in range(4):
            there = window.node_at[place + arcs.corners[course, arc, corner]]
            times = load(time, there * courses + end)
            weight = spread(arcs.weights[course, arc, corner])
            weight = where_below(times, spread(never), weight, spread(0.0))
            total, weights = total + weight * times, weights + weight
    store(ahead, 2 * arc, total)
    store(ahead, 2 * arc + 1, weights)


@kernel(forceinline=True)
def _by_arcs(pedals: Pedals, ahead: np.ndarray) -> Speeds:
    turns, retry = pedals.shares.shape[1], load(pedals.retry, 0)
    best, straight = spread(math.inf), _mean(load(ahead, 0), load(ahead, 1), retry)
    for pedal in range(len(pedals.shifts)):
        steered = straight
        for side in range(2):
            total, weights = load(ahead, 0), load(ahead, 1)
            for turn in range(turns):
                share, arc = load(pedals.shares, pedal * turns + turn), 1 + side * turns + turn
                rest = spread(1.0) - share
                total = rest * total + share * load(ahead, 2 * arc)
                weights = rest * weights + share * load(ahead, 2 * arc + 1)
                steered = least(steered, _mean(total, weights, retry))
        shift, share = pedals.shifts[pedal], pedals.fractions[pedal]
        lower, lower_weight = _weighted(shifted(steered, shift), np.float32(1) - share)
        upper, upper_weight = _weighted(shifted(steered, shift + 1), share)
        later = _mean(lower + upper, lower_weight + upper_weight, retry)
        best = least(best, load(pedals.durations, pedal) + later)
    return best


@kernel(forceinline=True)
def _weighted(times: Speeds, weight: float) -> tuple[Speeds, Speeds]:
    """The times multiplied by a weight, and that weight. Both are 0 where there is no time."""
    endless, zero = spread(math.inf), spread(0.0)
    total = where_below(times, endless, spread(weight) * times, zero)
    return total, where_below(times, endless, spread(weight), zero)


@kernel(forceinline=True)
def _mean(total: Speeds, weights: Speeds, retry: Speeds) -> Speeds:
    """With the charge for trying again. It is infinite where there is no weight."""
    charged = total + retry * greatest(spread(_ENOUGH_WEIGHT) - weights, spread(0.0))
    return where_below(spread(_NO_WEIGHT), weights, charged / weights, spread(math.inf))


@kernel(forceinline=True)
def _by_crawls(
    window: Window,
    crawls: Crawls,
    room: Room,
    time: np.ndarray,
    place: int,
    course: int,
    best: float,
) -> float:
    """The least time from rest, if a crawl betters `best`."""
    for crawl in range(crawls.ends.shape[1]):
        there = window.node_at[place + crawls.offsets[course, crawl]]
        later = np.float32(time[there, crawls.ends[course, crawl], 0])
        total = later + np.ceil(crawls.durations[course, crawl])
        if total < best:  # noqa: SIM102 (The clearance costs far more than the rest.)
            if least_along(window, room.at_node, place, crawls.poses, course, crawl) >= 0:
                best = total
    return best
