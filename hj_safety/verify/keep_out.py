"""Where the car's centre cannot be, at an instant at which its yaw is known only within a range.

The *core* is a convex part of the footprint that is covered at every yaw of the range: the hull of
the inscribed disc and a narrower rectangle. A centre inside the sum of the core and a convex body
makes them overlap. So does one inside any polygon whose corners lie in that sum, and a car that
touches nothing must be beyond one of the polygon's sides.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, WALL, Outline, Placement
from hj_safety.model.distance import box_gap, outline, side_gap, unit

MOST_SIDES = 8
_ASKEW = 1e-3  # rad from a side's normal, to pick out each of its two corners


class Core(NamedTuple):
    disc: float
    box: Outline
    cos: float
    sin: float


@kernel()
def core_of(shape: Outline, low: float, high: float) -> Core:
    """For yaws from `low` to `high`."""
    half_length, half_width, radius = shape
    long, short = max(half_length, half_width), min(half_length, half_width)
    sin = math.sin(min(0.5 * (high - low), math.pi / 2))
    # Turned by up to that angle, the box needs a + b sin ≤ long and b + a sin ≤ short.
    b = max(short - long * sin, 0.0)
    a = min(long - b * sin, (short - b) / sin) if sin > 1e-9 else long
    box = (a, b, radius) if half_length >= half_width else (b, a, radius)
    return Core(short + radius, box, math.cos(0.5 * (low + high)), math.sin(0.5 * (low + high)))


@kernel()
def overlap(core: Core, x: float, y: float, body: Any, at: Placement) -> float:
    """About how deep the core lies in a body, with the car's centre at (x, y)."""
    here, disc = (x, y, core.cos, core.sin), (0.0, 0.0, core.disc)
    if body.shape != BOX:
        return -min(side_gap(core.box, here, body), side_gap(disc, here, body))
    depth = -box_gap(core.box, (here, here), outline(body), (at, at), 0.0)
    if core.box[1] + core.box[2] < 0.9 * core.disc:
        depth = max(depth, -box_gap(disc, (here, here), outline(body), (at, at), 0.0))
    return depth


@kernel()
def _corner(shape: Outline, cos: float, sin: float, nx: float, ny: float) -> tuple[float, float]:
    """The point of a shape that lies farthest along a unit vector, from its centre."""
    half_length, half_width, radius = shape
    a = math.copysign(half_length, nx * cos + ny * sin)
    b = math.copysign(half_width, ny * cos - nx * sin)
    return a * cos - b * sin + radius * nx, a * sin + b * cos + radius * ny


@kernel()
def _core_corner(core: Core, nx: float, ny: float) -> tuple[float, float]:
    x, y = _corner(core.box, core.cos, core.sin, nx, ny)
    return (x, y) if x * nx + y * ny > core.disc else (core.disc * nx, core.disc * ny)


@kernel()
def _direction(core: Core, x: float, y: float, body: Any, index: int) -> tuple[float, float]:
    """That in which to take each corner of the polygon; any that go round anticlockwise will do."""
    if body.radius > core.box[0] + core.disc:
        # Of a large disc, only the part near (x, y) matters.
        cos, sin = unit(x - body.x, y - body.y)
        first = min(math.sqrt(0.1 * core.disc / body.radius), 0.2)
        angle = (-2.4, -9 * first, -3 * first, -first, first, 3 * first, 9 * first, 2.4)[index]
        a, b = math.cos(angle), math.sin(angle)
    else:
        cos, sin = (core.cos, core.sin) if body.reach == 0 else (body.cos, body.sin)
        a, b = math.sqrt(1 - _ASKEW**2), _ASKEW if index % 2 else -_ASKEW
        for _ in range(index // 2):
            a, b = -b, a
    return a * cos - b * sin, a * sin + b * cos


@kernel()
def fill_sides(core: Core, x: float, y: float, body: Any, sides: np.ndarray) -> int:
    """Fill `nx`, `ny` and `bound` of cuts, one of which a clear centre keeps. Returns how many.

    (x, y) is where the polygon should fit best. None are returned if it has no inside.
    """
    if body.shape != BOX:
        nx, ny = (body.cos, body.sin) if body.shape == WALL else unit(body.x - x, body.y - y)
        cx, cy = _core_corner(core, nx, ny)
        sides[0].nx, sides[0].ny = nx, ny
        sides[0].bound = nx * (body.x + cx) + ny * (body.y + cy) - body.radius
        return 1
    count, x0, y0 = 0, math.nan, math.nan
    for index in range(MOST_SIDES + 1):
        nx, ny = _direction(core, x, y, body, index % MOST_SIDES)
        bx, by = _corner(outline(body), body.cos, body.sin, nx, ny)
        cx, cy = _core_corner(core, nx, ny)
        x1, y1 = body.x + bx + cx, body.y + by + cy
        # A corner near the one before is left out, unless it is the one that closes the polygon.
        near = 1e-6 + (0.01 * core.disc if index < MOST_SIDES else 0.0)
        if index > 0 and abs(x1 - x0) + abs(y1 - y0) <= near:
            continue
        if index > 0:
            side = sides[count]
            side.nx, side.ny = unit(y1 - y0, x0 - x1)
            side.bound, count = side.nx * x1 + side.ny * y1, count + 1
        x0, y0 = x1, y1
    return count if count >= 3 else 0
