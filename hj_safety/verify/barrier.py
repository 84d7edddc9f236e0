"""A line across the car's course that its centre cannot cross, because bodies cover all of it.

The proof looks only at instants, and between two of them a fast car could jump a thin wall. This
holds at all times. The line moves evenly from each instant to the next, and so does a body but for
its sag. The pairs (place on the line, time) at which the car's inscribed disc overlaps a convex
body are then a convex set, so what is covered at both instants is covered in between.

The frame is that of `relaxation.py`.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, RING, WALL, Body, Placement, placement_at, sag
from hj_safety.model.distance import extent, footprint, outline
from hj_safety.model.motion import Point
from hj_safety.model.world import World

Span = tuple[float, float]

_DRAWN_IN = 0.99  # of the inscribed disc, for rounding
_DEPTHS = (-0.9, 0.0, 1.0, 2.5)  # of the line behind the nearest point of a body, in that disc
# Three rectangles within a rectangle grown by a disc: by these shares of it, along and across.
_GROWTHS = ((1.0, 0.0), (0.0, 1.0), (0.707, 0.707))


@kernel()
def seen_from(start: Point, body: Body, paths: np.ndarray, t: float) -> Placement:
    x, y, body_cos, body_sin = placement_at(body, paths, t)
    cos, sin = math.cos(start.yaw + start.slip), math.sin(start.yaw + start.slip)
    x, y = x - start.x, y - start.y
    return (
        x * cos + y * sin,
        y * cos - x * sin,
        body_cos * cos + body_sin * sin,
        body_sin * cos - body_cos * sin,
    )


@kernel()
def fill_barrier(
    world: World,
    start: Point,
    counted: np.ndarray,
    times: np.ndarray,
    strides: np.ndarray,
    barrier: np.ndarray,
) -> int:
    """Bound the centre's x at each instant. Returns the thing that the line follows, or -1."""
    disc = min(world.car.half_length, world.car.half_width) + world.car.radius
    nearest, chosen = math.inf, -1
    for index, body in enumerate(world.bodies):
        if body.shape == BOX and counted[int(body.thing)] and body.earliest <= times[-1]:
            at = seen_from(start, body, world.paths, times[-1])
            face = at[0] - extent(outline(body), at, 1.0, 0.0)
            if abs(at[1]) < extent(outline(body), at, 0.0, 1.0) + disc and 0 < face < nearest:
                nearest, chosen = face, index
    if chosen >= 0:
        body = world.bodies[chosen]
        for depth in _DEPTHS:
            for k, t in enumerate(times):
                at = seen_from(start, body, world.paths, t)
                barrier[k] = at[0] - extent(outline(body), at, 1.0, 0.0) + depth * disc
            holds = barrier[0] > 0
            for k in range(1, len(times)):
                line, span = (barrier[k - 1], barrier[k]), (times[k - 1], times[k])
                if holds and min(line) <= strides[k].run:
                    holds = _is_covered(world, start, counted, line, span, strides[k].reach)
            if holds:
                return int(body.thing)
    barrier[:] = math.inf
    return -1


@kernel()
def _is_covered(
    world: World, start: Point, counted: np.ndarray, line: Span, times: Span, reach: float
) -> bool:
    """Whether a centre on the line, up to `reach` from the x axis, overlaps a body at all times."""
    y, before = -reach, -math.inf
    while before < y <= reach:
        before = y
        for body in world.bodies:
            if body.earliest > times[1]:
                break
            if body.shape == RING or not counted[int(body.thing)]:
                continue
            one = seen_from(start, body, world.paths, times[0])
            other = seen_from(start, body, world.paths, times[1])
            half_length, half_width, radius = footprint(world.car, body)
            # A turning body's chords do not keep its shape, by half its reach times the turn.
            grown = _DRAWN_IN * (min(half_length, half_width) + radius) + body.radius - body.blur
            grown -= sag(body, world.paths, times[0], times[1])
            grown -= 0.5 * body.reach * math.hypot(other[2] - one[2], other[3] - one[3])
            for along, across in _GROWTHS:
                sides = grown * (along if grown > 0 else 1), grown * (across if grown > 0 else 1)
                first, last = (
                    _inside(body, one, line[0], sides),
                    _inside(body, other, line[1], sides),
                )
                if max(first[0], last[0]) < y:
                    y = max(y, min(first[1], last[1]))
    return y > reach


@kernel()
def _inside(body: Body, at: Placement, x: float, grown: Span) -> Span:
    """The y of the points at that x within a body's rectangle, or wall, grown along and across."""
    dx, cos, sin = x - at[0], at[2], at[3]
    if body.shape == WALL:
        low, high = _solved(dx * cos, sin, -1e12, grown[0])
    else:
        half_length, half_width = body.half_length + grown[0], body.half_width + grown[1]
        along = _solved(dx * cos, sin, -half_length, half_length)
        across = _solved(-dx * sin, cos, -half_width, half_width)
        low, high = max(along[0], across[0]), min(along[1], across[1])
    return at[1] + low, at[1] + high


@kernel()
def _solved(constant: float, slope: float, low: float, high: float) -> Span:
    """The y for which constant + slope · y lies from low to high."""
    if slope == 0 or high < low:
        return (-math.inf, math.inf) if low <= constant <= high else (math.inf, -math.inf)
    one, other = (low - constant) / slope, (high - constant) / slope
    return min(one, other), max(one, other)
