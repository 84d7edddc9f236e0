"""A line across the car's course that its centre cannot cross, because bodies cover all of it.

The rest of the proof looks only at instants, and between two of them a fast car could jump a thin
wall. This holds at all times. A point of the line is *covered* if a car with its centre there
overlaps a body at any yaw, which it does if its inscribed disc does. The line moves evenly from
each instant to the next, and so does a body, nearly. A body is convex, so a point of the line that
it covers at both instants with something to spare is covered in between (`_covering_distance`).

Everything is in the start frame, in m and s.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, RING, WALL, Body
from hj_safety.model.body_motion import Placement, chord_deviation, gap_work
from hj_safety.model.budget import GLANCE, spend
from hj_safety.model.distance import extent, footprint, outline
from hj_safety.model.motion import Point
from hj_safety.model.world import World
from hj_safety.verify.proof.cases import NO_HAZARD, inscribed_radius
from hj_safety.verify.proof.encounters import in_start_frame

_DRAWN_IN = 0.99  # the share of the inscribed disc that is used; the rest is spared for rounding
_WALL_DEPTH = 1e12  # m, for a half-plane
_NO_BODY = -1

# Where the line is tried: this many inscribed radii behind the nearest point of the body that it
# follows. They are tuning. The first is the tightest, and the others meet bodies farther back.
_LINE_DEPTHS = (-0.9, 0.0, 1.0, 2.5)

# All within d of a rectangle includes the rectangle grown by these shares of d, along and across,
# since the squares of each pair sum to at most 1.
_GROWTH_SHARES = ((1.0, 0.0), (0.0, 1.0), (0.707, 0.707))


class _Interval(NamedTuple):
    """The values from `low` to `high`. There are none if `high` is the lower."""

    low: float
    high: float


class _Sweep(NamedTuple):
    """The line in one stride, in which it moves evenly from `first_x` to `last_x`."""

    first_time: float
    last_time: float
    first_x: float
    last_x: float
    half_length: float  # of the part of it that the centre can reach, to either side of the x axis


@kernel()
def fill_barrier(
    world: World,
    start: Point,
    counted: np.ndarray,
    times: np.ndarray,
    strides: np.ndarray,
    barrier: np.ndarray,
) -> int:
    """Fill in the most x that a clear centre has at each of the times; infinite if none is known.

    Returns the hazard that the line follows, or NO_HAZARD. Only those in `counted` cover it.

    1. Choose the body that is nearest straight ahead at the last time.
    2. Lay the line at some depth behind that body's nearest point, at each time.
    3. Keep it if the car starts behind it and it is always covered. Else try the next depth.
    """
    leader_index = _nearest_body_ahead(world, start, counted, times[-1])
    if leader_index != _NO_BODY:
        leader = world.bodies[leader_index]
        for depth in _LINE_DEPTHS:
            for instant, t in enumerate(times):
                placement = in_start_frame(start, leader, world.paths, t)
                barrier[instant] = _least_x(leader, placement) + depth * inscribed_radius(world.car)
            if _cannot_be_crossed(world, start, counted, times, strides, barrier):
                return int(leader.hazard)
    barrier[:] = math.inf
    return NO_HAZARD


@kernel()
def _least_x(body: Body, placement: Placement) -> float:
    """The least x of any point of a BOX."""
    x, _, _, _ = placement
    return x - extent(outline(body), placement, 1.0, 0.0)


@kernel()
def _nearest_body_ahead(world: World, start: Point, counted: np.ndarray, t: float) -> int:
    """The index of the nearest BOX that is in the way along the x axis at time t, or _NO_BODY."""
    nearest_index = _NO_BODY
    nearest_x = math.inf
    for index, body in enumerate(world.bodies):
        if body.shape != BOX or not counted[int(body.hazard)] or body.earliest > t:
            continue
        placement = in_start_frame(start, body, world.paths, t)
        _, y, _, _ = placement
        blocked_aside = extent(outline(body), placement, 0.0, 1.0) + inscribed_radius(world.car)
        x = _least_x(body, placement)
        if abs(y) < blocked_aside and 0 < x < nearest_x:
            nearest_index = index
            nearest_x = x
    return nearest_index


@kernel()
def _cannot_be_crossed(
    world: World,
    start: Point,
    counted: np.ndarray,
    times: np.ndarray,
    strides: np.ndarray,
    line: np.ndarray,
) -> bool:
    """Whether the centre starts behind a line, and could not be on it without a collision.

    Until a stride's end, the centre's x is at most the stride's `run`, and its |y| at most the
    stride's `from_coasting`.
    """
    if not line[0] > 0:
        return False
    for instant in range(1, len(times)):
        sweep = _Sweep(
            first_time=times[instant - 1],
            last_time=times[instant],
            first_x=line[instant - 1],
            last_x=line[instant],
            half_length=strides[instant].from_coasting,
        )
        within_reach = min(sweep.first_x, sweep.last_x) <= strides[instant].run
        if within_reach and not _is_covered(world, start, counted, sweep):
            return False
    return True


@kernel()
def _is_covered(world: World, start: Point, counted: np.ndarray, sweep: _Sweep) -> bool:
    """Whether each point of the line is covered by some body throughout a stride.

    The covered part grows from the right end, in passes over the bodies, until a pass adds nothing.
    """
    covered_to = -sweep.half_length
    before_pass = -math.inf
    while before_pass < covered_to <= sweep.half_length:
        before_pass = covered_to
        spend(world.budget, GLANCE * len(world.bodies))
        for body in world.bodies:
            if body.earliest > sweep.last_time:
                break  # The bodies are in that order.
            is_convex = body.shape != RING
            if is_convex and counted[int(body.hazard)]:
                of_a_gap = gap_work(body, world.paths, sweep.first_time, sweep.last_time)
                spend(world.budget, 2 * of_a_gap)
                covered_to = _extend_cover(world, start, body, sweep, covered_to)
    return covered_to > sweep.half_length


@kernel(forceinline=True)
def _extend_cover(
    world: World, start: Point, body: Body, sweep: _Sweep, covered_to: float
) -> float:
    """The y up to which the line is covered, with this body added to a cover up to `covered_to`."""
    first = in_start_frame(start, body, world.paths, sweep.first_time)
    last = in_start_frame(start, body, world.paths, sweep.last_time)
    distance = _covering_distance(world, body, sweep, first, last)
    for along_share, across_share in _GROWTH_SHARES:
        # To be some depth inside a rectangle, a point must be that far from all of its sides.
        along = distance * along_share if distance > 0 else distance
        across = distance * across_share if distance > 0 else distance
        at_first = _line_inside(body, first, sweep.first_x, along, across)
        at_last = _line_inside(body, last, sweep.last_x, along, across)
        if max(at_first.low, at_last.low) < covered_to:
            covered_to = max(covered_to, min(at_first.high, at_last.high))
    return covered_to


@kernel(forceinline=True)
def _covering_distance(
    world: World, body: Body, sweep: _Sweep, first: Placement, last: Placement
) -> float:
    """A point this near a body's rectangle at both ends of a stride is covered throughout it.

    Below 0, it is a depth inside. At one time the distance is the car's inscribed radius and the
    body's own, less its shape error. Two more terms allow for the time in between:

    - Each point of the body strays from its chord by at most `chord_deviation`.
    - Let the line's point be by the body's point q₀ at first and by q₁ at last. At the share s of
      the stride, compare it with the point (1 - s) q₀ + s q₁ on that point's chord. With the
      body's rotations R₀ and R₁, they differ by s (1 - s) (R₁ - R₀) (q₁ - q₀) more. As
      s (1 - s) ≤ 1/4, and both points are within `body.reach` of the body's origin, that is at
      most `body.reach` |R₁ - R₀| / 2.
    """
    half_length, half_width, radius = footprint(world.car, body)
    _, _, first_cos, first_sin = first
    _, _, last_cos, last_sin = last
    at_one_time = (
        _DRAWN_IN * (min(half_length, half_width) + radius) + body.radius - body.shape_error
    )
    by_straying = chord_deviation(body, world.paths, sweep.first_time, sweep.last_time)
    by_turning = 0.5 * body.reach * math.hypot(last_cos - first_cos, last_sin - first_sin)
    return at_one_time - by_straying - by_turning


@kernel()
def _line_inside(
    body: Body, placement: Placement, line_x: float, grown_along: float, grown_across: float
) -> _Interval:
    """The y at which the line x = `line_x` is within a body's rectangle or wall, once grown.

    At dx and dy from the body's origin, a point is dx cos + dy sin along the body's heading, and
    dy cos - dx sin across it.
    """
    body_x, body_y, cos, sin = placement
    dx = line_x - body_x
    if body.shape == WALL:
        dy = _solve_between(dx * cos, sin, -_WALL_DEPTH, grown_along)
    else:
        half_length = body.half_length + grown_along
        half_width = body.half_width + grown_across
        along = _solve_between(dx * cos, sin, -half_length, half_length)
        across = _solve_between(-dx * sin, cos, -half_width, half_width)
        dy = _Interval(max(along.low, across.low), min(along.high, across.high))
    return _Interval(body_y + dy.low, body_y + dy.high)


@kernel()
def _solve_between(constant: float, slope: float, low: float, high: float) -> _Interval:
    """The y for which low ≤ constant + slope · y ≤ high."""
    if slope == 0 and low <= constant <= high:
        return _Interval(-math.inf, math.inf)
    if slope == 0 or high < low:
        return _Interval(math.inf, -math.inf)
    at_low = (low - constant) / slope
    at_high = (high - constant) / slope
    return _Interval(min(at_low, at_high), max(at_low, at_high))
