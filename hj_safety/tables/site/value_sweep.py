"""Iterates a site's value in one window, until it no longer changes.

The value is the greatest solution of

    V(state) = min(clearance(state), max over moves of min(clearance on the way, V(its end)))

It starts as the clearance and only falls. The same equation, with a value that starts as the
clearance within a target and only rises, gives the clearance with which that target can be reached.

Each update is monotone: it mixes with fixed weights that are not negative, takes minima and maxima,
and rounds. So every order of updates ends at the same table, bit for bit. The order here is the
quick one: against the direction of travel, and only where something ahead has changed.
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


@kernel()
def sweep_value(
    window: Window,
    moves: Moves,
    room: Room,
    value: np.ndarray,
    waiting: np.ndarray,
    ahead: np.ndarray,
    rises: bool,
) -> int:
    """Update each waiting state of the tile once, and return their number.

    `waiting` is bool (nodes, courses), and `ahead` is room for one vector of speeds for each arc.
    """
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
                old = load(value, node * courses + course)
                ceiling = spread(room.at_node[node, course]) if rises else old
                best = _by_arcs(window, arcs, pedals, room, value, ahead, node, course, ceiling)
                if slowest(best) < slowest(ceiling):
                    slow, enough = int(slowest(best)), int(slowest(ceiling))
                    slow = slow if rises else max(slow, room.circling[node, course])
                    slow = _by_crawls(window, crawls, room, value, place, course, slow, enough)
                    best = with_slowest(best, slow)
                new = greatest(old, least(best, ceiling)) if rises else least(best, old)
                if any_below(new, old) or any_below(old, new):
                    store(value, node * courses + course, new)
                    wake_arcs_into(window, arcs, waiting, place, course)
                    if slowest(new) != slowest(old):
                        wake_crawls_into(window, crawls, waiting, place, course)
    return updates


@kernel(forceinline=True)
def _by_arcs(
    window: Window,
    arcs: Arcs,
    pedals: Pedals,
    room: Room,
    value: np.ndarray,
    ahead: np.ndarray,
    node: int,
    course: int,
    enough: Speeds,
) -> Speeds:
    """The best value a step later, or any that is `enough` at every speed."""
    straight = _at_the_end(window, arcs, room, value, node, course, 0)
    best = whole(_from_the_start(pedals, 0, straight))
    if not any_below(best, enough):
        return best
    count, turns = arcs.ends.shape[1], pedals.shares.shape[1]
    for arc in range(1, count):
        store(ahead, arc, _at_the_end(window, arcs, room, value, node, course, arc))
    for pedal in range(len(pedals.shifts)):
        left = right = steered = straight
        for turn in range(turns):
            # The tightest curvature lies between two arcs. Beyond it, the share is 0.
            share = load(pedals.shares, pedal * turns + turn)
            rest = spread(1.0) - share
            left = rest * left + share * load(ahead, 1 + turn)
            right = rest * right + share * load(ahead, 1 + turns + turn)
            steered = greatest(steered, greatest(left, right))
        best = greatest(best, _from_the_start(pedals, pedal, steered))
    return whole(best)


@kernel(forceinline=True)
def _at_the_end(
    window: Window, arcs: Arcs, room: Room, value: np.ndarray, node: int, course: int, arc: int
) -> Speeds:
    """For each speed at the arc's end, the value there, or the clearance on the way if less."""
    place, end, courses = window.places[node], arcs.ends[course, arc], len(arcs.ends)
    total = spread(0.0)
    for corner in range(4):
        there = window.node_at[place + arcs.corners[course, arc, corner]]
        weighted = spread(arcs.weights[course, arc, corner]) * load(value, there * courses + end)
        total = total + weighted if corner else weighted
    return least(total, spread(room.along_arc[node, course, arc]))


@kernel(forceinline=True)
def _from_the_start(pedals: Pedals, pedal: int, at_end: Speeds) -> Speeds:
    """By the speed at a step's start, and not at its end."""
    shift, share = pedals.shifts[pedal], spread(pedals.fractions[pedal])
    return (spread(1.0) - share) * shifted(at_end, shift) + share * shifted(at_end, shift + 1)


@kernel(forceinline=True)
def _by_crawls(
    window: Window,
    crawls: Crawls,
    room: Room,
    value: np.ndarray,
    place: int,
    course: int,
    best: int,
    enough: int,
) -> int:
    """The best value at the lowest speed, if a crawl betters `best`."""
    for crawl in range(crawls.ends.shape[1]):
        there = window.node_at[place + crawls.offsets[course, crawl]]
        at_end = value[there, crawls.ends[course, crawl], 0]
        if best < min(at_end, enough) and crawls.durations[course, crawl] < math.inf:
            on_the_way = least_along(window, room.at_node, place, crawls.poses, course, crawl)
            best = max(best, min(at_end, on_the_way))
    return best
