"""Where the car's centre cannot be, at an instant at which its yaw is known only within a range.

The *core* is a convex part of the footprint that is covered at every yaw of the range: the hull of
the inscribed disc and a narrower rectangle. A centre inside the Minkowski sum of the core and a
convex body makes them overlap. So does one inside any polygon whose corners lie in that sum, and a
car that touches nothing must be beyond one of the polygon's sides.

Lengths are in m and angles in rad. The car and the body may be in any one frame.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, WALL, Body, Outline
from hj_safety.model.distance import outline, unit
from hj_safety.verify.proof.relaxation import CutRecord

Vector = tuple[float, float]  # x, y

MOST_SIDES = 8
_NO_TURN = 1e-9  # the sine of a half range of yaws that counts as none
_SAME_CORNER = 1e-6  # m between two corners that count as one

# Which corners are taken. These are tuning: any points of the sum give a sound polygon.
_NEAR_CORNER = 0.01  # of the inscribed radius: a corner this near the one before adds too little
_ASKEW = 1e-3  # rad from the normal of a rectangle's side, to pick out each of its two ends
_ARC_GAP = 0.05  # of the inscribed radius: how far inside a large disc's arc its nearest side lies
_WIDEST_ARC = 0.2  # rad from the middle of that side to its ends, at most
_FAR_SIDE = 2.4  # rad to the two corners that close the polygon behind a large disc


class Core(NamedTuple):
    """The hull of a disc and a box around the car's centre, and so symmetric about it."""

    disc_radius: float
    box: Outline
    cos: float  # of the box's yaw, which is the middle of the range
    sin: float


@kernel()
def core_of(shape: Outline, lowest_yaw: float, highest_yaw: float) -> Core:
    """A part of the footprint `shape` that it covers at every yaw of the range.

    The inscribed disc is covered at any yaw. Seen from the footprint, a box at the middle yaw is
    turned by at most half the range, θ. Let its half sizes be A along the footprint's `longer`
    half size, and B along its `shorter`. Turned, it reaches A cos θ + B sin θ along the first and
    B cos θ + A sin θ along the second. As cos θ ≤ 1, it stays inside if

        A + B sin θ ≤ longer        B + A sin θ ≤ shorter

    B is chosen to leave room for the whole length, and A is then the most that both allow. The
    footprint is convex, so it also covers the hull of the disc and the box.
    """
    half_length, half_width, radius = shape
    longer = max(half_length, half_width)
    shorter = min(half_length, half_width)
    sin_turn = math.sin(min(0.5 * (highest_yaw - lowest_yaw), math.pi / 2))
    box_shorter = max(shorter - longer * sin_turn, 0.0)
    box_longer = longer
    if sin_turn > _NO_TURN:
        box_longer = min(longer - box_shorter * sin_turn, (shorter - box_shorter) / sin_turn)
    if half_length >= half_width:
        box = (box_longer, box_shorter, radius)
    else:
        box = (box_shorter, box_longer, radius)
    middle_yaw = 0.5 * (lowest_yaw + highest_yaw)
    return Core(shorter + radius, box, math.cos(middle_yaw), math.sin(middle_yaw))


@kernel()
def fill_sides(core: Core, x: float, y: float, body: Body, sides: np.ndarray) -> int:
    """Fill `nx`, `ny` and `bound` of cuts, one of which a clear centre keeps. Returns how many.

    (x, y) is where the polygon should fit best. A result of 0 means that there is no polygon, and
    says nothing about the centre.
    """
    if body.shape == BOX:
        return _fill_polygon(core, x, y, body, sides)
    _fill_road_side(core, x, y, body, sides[0])
    return 1


@kernel()
def _fill_road_side(core: Core, x: float, y: float, body: Body, side: CutRecord) -> None:
    """The one side of a WALL, or of a RING's tangent nearest to (x, y).

    With the normal n pointing into the road, all of the road has n · point ≥ n · body - radius,
    where a wall's radius is 0. The core reaches as far against n as along it, so a centre must be
    that much farther in.
    """
    if body.shape == WALL:
        nx, ny = body.cos, body.sin
    else:
        nx, ny = unit(body.x - x, body.y - y)
    core_x, core_y = _farthest_of_core(core, nx, ny)
    side.nx, side.ny = nx, ny
    side.bound = nx * (body.x + core_x) + ny * (body.y + core_y) - body.radius


@kernel()
def _fill_polygon(core: Core, x: float, y: float, body: Body, sides: np.ndarray) -> int:
    """The sides of a closed polygon in the sum of the core and a BOX. Returns how many, or 0.

    A point that is on the inner side of every side is enclosed by the polygon. So it lies in the
    hull of the corners, and so in the sum, which is convex.
    """
    count = 0
    last_x = last_y = math.nan
    for index in range(MOST_SIDES + 1):
        corner_x, corner_y = _polygon_corner(core, x, y, body, index % MOST_SIDES)
        if index > 0:
            closes_polygon = index == MOST_SIDES
            too_near = _SAME_CORNER + (0.0 if closes_polygon else _NEAR_CORNER * core.disc_radius)
            if abs(corner_x - last_x) + abs(corner_y - last_y) <= too_near:
                continue
            # The corners run anticlockwise, so the outward normal points to the right.
            side = sides[count]
            side.nx, side.ny = unit(corner_y - last_y, last_x - corner_x)
            side.bound = side.nx * corner_x + side.ny * corner_y
            count += 1
        last_x, last_y = corner_x, corner_y
    return count if count >= 3 else 0


@kernel()
def _polygon_corner(core: Core, x: float, y: float, body: Body, index: int) -> Vector:
    """A point of the sum: the farthest points of the body and of the core in one direction."""
    core_half_length, _, _ = core.box
    if body.radius > core_half_length + core.disc_radius:
        nx, ny = _direction_round_large_disc(core, x, y, body, index)
    else:
        nx, ny = _direction_round_rectangle(core, body, index)
    body_x, body_y = _farthest_of_shape(outline(body), body.cos, body.sin, nx, ny)
    core_x, core_y = _farthest_of_core(core, nx, ny)
    return body.x + body_x + core_x, body.y + body_y + core_y


@kernel()
def _direction_round_large_disc(core: Core, x: float, y: float, body: Body, index: int) -> Vector:
    """One of MOST_SIDES directions, anticlockwise, that crowd round the one towards (x, y).

    Only the arc near the car matters. A chord over ±θ of it lies about radius · θ² / 2 inside.
    From there on, each direction is three times as far round as the one before.
    """
    nearest = min(math.sqrt(2 * _ARC_GAP * core.disc_radius / body.radius), _WIDEST_ARC)
    angles = (
        -_FAR_SIDE,
        -9 * nearest,
        -3 * nearest,
        -nearest,
        nearest,
        3 * nearest,
        9 * nearest,
        _FAR_SIDE,
    )
    cos, sin = unit(x - body.x, y - body.y)
    return _turned(math.cos(angles[index]), math.sin(angles[index]), cos, sin)


@kernel()
def _direction_round_rectangle(core: Core, body: Body, index: int) -> Vector:
    """One of MOST_SIDES directions, anticlockwise: just to either side of a rectangle's normals.

    The rectangle is the body's, or the core's if the body is a disc.
    """
    along = math.sqrt(1 - _ASKEW**2)
    across = _ASKEW if index % 2 == 1 else -_ASKEW
    for _ in range(index // 2):
        along, across = -across, along  # a quarter turn
    if body.reach == 0:
        return _turned(along, across, core.cos, core.sin)
    return _turned(along, across, body.cos, body.sin)


@kernel()
def _turned(x: float, y: float, cos: float, sin: float) -> Vector:
    """A vector, turned anticlockwise by the angle with that cosine and sine."""
    return x * cos - y * sin, x * sin + y * cos


@kernel()
def _farthest_of_shape(shape: Outline, cos: float, sin: float, nx: float, ny: float) -> Vector:
    """The point of a shape that lies farthest along a unit vector, from the shape's centre."""
    half_length, half_width, radius = shape
    along = math.copysign(half_length, nx * cos + ny * sin)
    across = math.copysign(half_width, ny * cos - nx * sin)
    corner_x, corner_y = _turned(along, across, cos, sin)
    return corner_x + radius * nx, corner_y + radius * ny


@kernel()
def _farthest_of_core(core: Core, nx: float, ny: float) -> Vector:
    """The point of the core that lies farthest along a unit vector: its box's, or its disc's."""
    box_x, box_y = _farthest_of_shape(core.box, core.cos, core.sin, nx, ny)
    if box_x * nx + box_y * ny > core.disc_radius:
        return box_x, box_y
    return core.disc_radius * nx, core.disc_radius * ny
