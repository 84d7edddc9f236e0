"""Shows that a collision is unavoidable, by rounding the scene to easier problems.

While the car stays abreast of a convex obstacle it stays on one side of it. So, up to the time at
which it could come abreast a second time, every escape gives each obstacle a side, or stays behind
it, which counts as either. A side is ruled out if a table says so for one point of the obstacle
alone, with the error bound allowed for, or if it is sealed. A pair of sides is ruled out if the gap
between the two obstacles is sealed. When no choice of sides is left, there is no escape.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import sag
from hj_safety.model.clearance import extent
from hj_safety.model.motion import T, X, Y
from hj_safety.online.bounds import INSTANT, farthest, is_steady, one_side_until, rearmost, sealed
from hj_safety.online.gates import GATE, Gate
from hj_safety.online.lane import lane_position
from hj_safety.online.problem import Problem
from hj_safety.online.view import (
    LEFT,
    RIGHT,
    View,
    body_seen,
    car_seen,
    edge_bound,
    flank_tip_count,
    outline_at,
    span_on_line,
    tip_count,
    tip_of,
)
from hj_safety.tables.lookup import Library, eased_value, set_blend

_PULL_AWAY = 2.0  # s that a car stopped across the line may still need to clear it
_LONGEST_MEETING = 6.0  # s


class Proof(NamedTuple):
    """`bound` is negative, and no manoeuvre has more clearance against these obstacles."""

    bound: float
    obstacles: tuple[int, ...]
    from_tables: bool


def prove(
    problem: Problem, library: Library, usable: np.ndarray, start: np.ndarray, group: np.ndarray
) -> Proof | None:
    """`usable` marks the classes whose car is no less able than this one."""
    count, gate = len(group), np.zeros(1, GATE)
    indices = group["index"].copy()
    tables, closed, pairs = np.empty((count, 2)), np.empty((count, 2)), np.empty((count, count))
    for heading in _headings(problem, start, group):
        view = (math.cos(heading), math.sin(heading), LEFT)
        untils = np.array([one_side_until(problem, start, view, index) for index in indices])
        _bound_sides(
            problem, library, usable, start, indices, heading, untils, gate, tables, closed
        )
        sides = np.minimum(tables, closed)
        for bounds in (tables, sides):
            alone = bounds.max(axis=1)
            if alone.min() < 0:
                slot = int(alone.argmin())
                return Proof(
                    float(alone[slot]), (int(indices[slot]),), bool(tables[slot].min() < 0)
                )
        if count > 1:
            _bound_pairs(problem, start, indices, heading, untils, pairs)
            bound = _best_choice(sides, pairs)
            if bound < 0:
                involved = (sides.min(axis=1) < 0) | (np.minimum(pairs, pairs.T).min(axis=1) < 0)
                needed_tables = _best_choice(closed, pairs) >= 0
                return Proof(bound, tuple(sorted(indices[involved].tolist())), needed_tables)
    return None


def _headings(problem: Problem, start: np.ndarray, group: np.ndarray) -> list[float]:
    """The directions to take as x: the lane's where the obstacles are met, and at the car."""
    x, y, _, _ = body_seen(problem.world, group["index"][0], (1.0, 0.0, LEFT), group["t"][0])
    there = lane_position(problem.lane, x, y)[1]
    here = lane_position(problem.lane, start[X], start[Y])[1]
    return [there] if abs(there - here) < 0.01 else [there, (there + here) / 2]


@kernel()
def _best_choice(sides: np.ndarray, pairs: np.ndarray) -> float:
    """The greatest bound over all choices of sides; bit i set passes obstacle i on the right."""
    best = -math.inf
    for choice in range(1 << len(sides)):
        bound = math.inf
        for i in range(len(sides)):
            bound = min(bound, sides[i, choice >> i & 1])
            for j in range(len(sides)):
                if not choice >> i & 1 and choice >> j & 1:
                    bound = min(bound, pairs[i, j])
        best = max(best, bound)
    return best


@kernel()
def _bound_pairs(
    problem: Problem,
    start: np.ndarray,
    indices: np.ndarray,
    heading: float,
    untils: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """pairs[i, j] bounds passing left of obstacle i and right of obstacle j."""
    cos, sin = math.cos(heading), math.sin(heading)
    for i, j in np.ndindex(pairs.shape):
        pairs[i, j], until = math.inf, min(untils[i], untils[j])
        for side, index, other in ((LEFT, indices[i], indices[j]), (RIGHT, indices[j], indices[i])):
            for tip in range(tip_count(outline_at(problem.world, index)) if i != j else 0):
                bound = sealed(problem, start, (cos, sin, side), index, tip, other, until)
                pairs[i, j] = min(pairs[i, j], bound)


@kernel()
def _bound_sides(
    problem: Problem,
    library: Library,
    usable: np.ndarray,
    start: np.ndarray,
    indices: np.ndarray,
    heading: float,
    untils: np.ndarray,
    scratch: np.ndarray,
    tables: np.ndarray,
    closed: np.ndarray,
) -> None:
    """Bound each obstacle's left (column 0) and right, by the tables and by the closed form."""
    for slot, column in np.ndindex(tables.shape):
        index, view = indices[slot], (math.cos(heading), math.sin(heading), 1.0 - 2 * column)
        outline, at = (
            outline_at(problem.world, index),
            body_seen(problem.world, index, view, start[T]),
        )
        by_table, by_form, until = math.inf, math.inf, untils[slot]
        corners, middle = tip_count(outline), at[1] - 0.5 * extent(outline, at, 0.0, 1.0)
        for tip in range(corners + flank_tip_count(outline, at)):
            if tip < corners and tip_of(outline, at, tip)[1] < middle:
                continue
            by_form = min(by_form, sealed(problem, start, view, index, tip, -1, until))
            bound = _tip_bound(problem, library, usable, start, view, index, tip, until, scratch[0])
            by_table = min(by_table, bound)
        tables[slot, column], closed[slot, column] = by_table, by_form


@kernel()
def _tip_bound(
    problem: Problem,
    library: Library,
    usable: np.ndarray,
    start: np.ndarray,
    view: View,
    index: int,
    tip: int,
    until: float,
    gate: Gate,
) -> float:
    """The least eased value over stand-ins that move evenly, each touching the tip's true path.

    For a braking lead these are the tangents to its path, which all run ahead of it.
    """
    world, outline, bound = problem.world, outline_at(problem.world, index), math.inf
    x, y, yaw, speed = car_seen(view, start)
    for touch in range(1 if is_steady(problem, index) else 13):
        t = start[T] + 0.15 * touch
        tip_x, tip_y = tip_of(outline, body_seen(world, index, view, t), tip)
        next_x, next_y = tip_of(outline, body_seen(world, index, view, t + 1e-3), tip)
        along, across = (next_x - tip_x) / 1e-3, (next_y - tip_y) / 1e-3
        for table in range(len(usable)):
            set_blend(library, table, along, across, gate)
            if not usable[table] or abs(gate.along - along) + abs(gate.across - across) > 1:
                continue
            gate.x, gate.y = tip_x - gate.along * t, tip_y - gate.across * t
            first, last = _meeting(problem, start, view, gate)
            if last > until or not _retreat(problem, view, index, first, last, gate):
                continue
            # The edge has to hold until the car has also stopped its sideways motion.
            reach = farthest(problem, speed, 2 * (last - start[T]) + 0.75)
            edge = edge_bound(
                world, view, not problem.directed, x - farthest(problem, 0.0, 0.0), x + reach
            )
            ahead, aside = gate.x + gate.along * start[T] - x, y - gate.y - gate.across * start[T]
            state = (ahead, aside, edge - y, speed, yaw)
            bound = min(
                bound, eased_value(library, gate, state, library.entries[table].error_bound)
            )
    return bound


@kernel()
def _meeting(problem: Problem, start: np.ndarray, view: View, gate: Gate) -> tuple[float, float]:
    """From when the car can be on a stand-in's line, until it must be done with it."""
    x, _, yaw, speed = car_seen(view, start)
    first, before = math.inf, -math.inf
    for instant in range(int(_LONGEST_MEETING / INSTANT)):
        t = instant * INSTANT
        ahead = gate.x + gate.along * (start[T] + t) - x
        if ahead + min(gate.along, 0.0) * INSTANT <= farthest(problem, speed, t + INSTANT):
            first = min(first, start[T] + t)
        past = rearmost(problem, speed, yaw, t) - ahead
        if past > farthest(problem, 0.0, 0.0):
            return first, start[T] + t
        if past <= before + 1e-9:
            return first, start[T] + t + (_PULL_AWAY if gate.across > 0.01 else 0.0)
        before = past
    return first, math.inf


@kernel()
def _retreat(
    problem: Problem, view: View, index: int, first: float, last: float, gate: Gate
) -> bool:
    """Draw a stand-in back until the obstacle covers it from `first` to `last`, if it can."""
    world, outline = problem.world, outline_at(problem.world, index)
    if first > last:
        return False
    instants = int((last - first) / INSTANT + 1.5)
    for instant in range(instants):
        t = first + instant * INSTANT
        at = body_seen(world, index, view, t)
        gate.x = max(gate.x, at[0] - extent(outline, at, 1.0, 0.0) + 1e-3 - gate.along * t)
    for instant in range(instants):
        t = first + instant * INSTANT
        top = span_on_line(outline, body_seen(world, index, view, t), gate.x + gate.along * t)[1]
        stray = sag(world.bodies[index], world.paths, t, t + INSTANT)
        gate.y = min(gate.y, top - stray - gate.across * t)
    return gate.y > -math.inf
