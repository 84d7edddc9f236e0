"""A lower bound on the distance between the moving car and one body.

The paper bounds the distance between two samples by the relative speed, which needs steps of a
millisecond to show a few centimetres. This bound is of second order. Along a fixed axis, the gap
between two convex shapes is the least gap between their corners, and a corner whose acceleration
is at most M strays from its chord by at most M h² / 8 in a step h. So throughout the step

    distance ≥ min(gap at the start, gap at the end) − (M_car + M_body) h² / 8

for every axis. Where the shapes overlap, the bound is minus the depth, which guides a search.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import RING, WALL, Body, Outline
from hj_safety.model.body_motion import Placement, chord_deviation, placement_at
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicles.car import Car

Ends = tuple[Placement, Placement]  # at the start and at the end of a step

_NO_LENGTH = 1e-9  # of a vector that has no direction
# The share of the car's half width by which two rectangles must seem to overlap before no more axes
# are tried. It is tuning: any axis gives a true bound.
_PLAIN_OVERLAP = 0.03


@kernel()
def placement_of(point: Point) -> Placement:
    """Where the car is at a point of a trajectory."""
    return point.x, point.y, point.cos, point.sin


@kernel()
def outline(shape: Body | Car) -> Outline:
    """The shape of a body or of the car: a rectangle, grown by a radius."""
    return shape.half_length, shape.half_width, shape.radius


@kernel()
def footprint(car: Car, body: Body) -> Outline:
    """The part of the car that must keep clear of a body."""
    return (0.0, 0.0, 0.0) if body.centre_only else outline(car)


@kernel()
def extent(shape: Outline, at: Placement, nx: float, ny: float) -> float:
    """How far a shape reaches from its centre along a unit vector."""
    half_length, half_width, radius = shape
    _, _, cos, sin = at
    return half_length * abs(nx * cos + ny * sin) + half_width * abs(ny * cos - nx * sin) + radius


@kernel()
def nearest_point(shape: Outline, at: Placement, x: float, y: float) -> tuple[float, float]:
    """The point of a shape's rectangle that is nearest to (x, y)."""
    half_length, half_width, _ = shape
    cx, cy, cos, sin = at
    along = clip((x - cx) * cos + (y - cy) * sin, -half_length, half_length)
    across = clip((y - cy) * cos - (x - cx) * sin, -half_width, half_width)
    return cx + along * cos - across * sin, cy + along * sin + across * cos


@kernel(forceinline=True)
def _offset(car_at: Placement, box_at: Placement, nx: float, ny: float) -> float:
    """How far the car's centre is from the box's, along a unit vector."""
    car_x, car_y, _, _ = car_at
    box_x, box_y, _, _ = box_at
    return nx * (car_x - box_x) + ny * (car_y - box_y)


@kernel(forceinline=True)
def _gap_along(nx: float, ny: float, car: Outline, at: Ends, box: Outline, box_at: Ends) -> float:
    """The smaller of the gaps at both ends of a step, along a unit axis of either sign.

    The same sign serves both ends, so a car that passes through the box has a negative gap.
    """
    car_first, car_last = at
    box_first, box_last = box_at
    first = _offset(car_first, box_first, nx, ny)
    last = _offset(car_last, box_last, nx, ny)
    sign = math.copysign(1.0, first + last)
    return min(
        sign * first - extent(car, car_first, nx, ny) - extent(box, box_first, nx, ny),
        sign * last - extent(car, car_last, nx, ny) - extent(box, box_last, nx, ny),
    )


@kernel()
def unit(x: float, y: float) -> tuple[float, float]:
    """The direction of a vector, and any direction for a vector that has none."""
    length = math.sqrt(x * x + y * y)
    return (x / length, y / length) if length > _NO_LENGTH else (1.0, 0.0)


@kernel(forceinline=True)
def _mean_heading(ends: Ends) -> tuple[float, float]:
    """The unit vector halfway between the headings at both ends of a step."""
    (_, _, first_cos, first_sin), (_, _, last_cos, last_sin) = ends
    return unit(first_cos + last_cos, first_sin + last_sin)


@kernel(forceinline=True)
def _relative_direction(at: Ends, box_at: Ends) -> tuple[float, float]:
    """The unit vector along which the car moves in a step, as seen from the box."""
    (car_x0, car_y0, _, _), (car_x1, car_y1, _, _) = at
    (box_x0, box_y0, _, _), (box_x1, box_y1, _, _) = box_at
    return unit(car_x1 - car_x0 - box_x1 + box_x0, car_y1 - car_y0 - box_y1 + box_y0)


@kernel(forceinline=True)
def _axis_between(
    car: Outline, at: Placement, box: Outline, box_at: Placement
) -> tuple[float, float]:
    """About the direction from the box's nearest point to the car's, by projecting to and fro."""
    centre_x, centre_y, _, _ = at
    box_x, box_y = nearest_point(box, box_at, centre_x, centre_y)
    car_x, car_y = nearest_point(car, at, box_x, box_y)
    box_x, box_y = nearest_point(box, box_at, car_x, car_y)
    return unit(car_x - box_x, car_y - box_y)


@kernel()
def box_gap(car: Outline, at: Ends, box: Outline, box_at: Ends, enough: float) -> float:
    """The best gap over some axes that may separate two boxes, in m. It stops early at `enough`.

    Every axis gives a lower bound, so the choice decides only how tight the result is:

    1. The box's own two axes.
    2. The car's two, and the one across their relative motion.
    3. At each end of the step, the one between their nearest points.
    """
    _, _, cos, sin = box_at[0]
    gap = max(
        _gap_along(cos, sin, car, at, box, box_at), _gap_along(-sin, cos, car, at, box, box_at)
    )
    if gap >= enough:
        return gap

    cos, sin = _mean_heading(at)
    dx, dy = _relative_direction(at, box_at)
    for nx, ny in ((cos, sin), (-sin, cos), (-dy, dx)):
        gap = max(gap, _gap_along(nx, ny, car, at, box, box_at))

    # The axes between the nearest points add nothing once the rectangles overlap.
    _, car_half_width, car_radius = car
    _, _, box_radius = box
    overlapping = -car_radius - box_radius - _PLAIN_OVERLAP * car_half_width
    for end in range(2):
        if not overlapping < gap < enough:
            break
        nx, ny = _axis_between(car, at[end], box, box_at[end])
        gap = max(gap, _gap_along(nx, ny, car, at, box, box_at))
    return gap


@kernel()
def side_gap(car: Outline, at: Placement, body: Body) -> float:
    """The exact gap to a WALL or a RING, in m.

    The car's nearest point to a ring is the corner that is farthest from the ring's centre.
    """
    half_length, half_width, radius = car
    x, y, cos, sin = at
    dx, dy = x - body.x, y - body.y
    if body.shape == WALL:
        return dx * body.cos + dy * body.sin - extent(car, at, body.cos, body.sin)
    along = abs(dx * cos + dy * sin) + half_length
    across = abs(dy * cos - dx * sin) + half_width
    return body.radius - math.sqrt(along * along + across * across) - radius


@kernel()
def swept_gap(
    car: Car, at: Ends, body: Body, paths: np.ndarray, times: tuple[float, float], enough: float
) -> float:
    """The bound, in m, if the car's corners move evenly along their chords between the two times.

    The body's deviation from its chords is counted here, and the car's is left to the caller.
    A result above `enough` need not be the best that could be found.
    """
    shape = footprint(car, body)
    start, end = times
    if body.shape in (WALL, RING):
        # These stand still and leave a convex space, so a chord is nearest to them at an end.
        return min(side_gap(shape, at[0], body), side_gap(shape, at[1], body))
    deviation = chord_deviation(body, paths, start, end)
    body_at = placement_at(body, paths, start), placement_at(body, paths, end)
    gap = box_gap(shape, at, outline(body), body_at, enough + deviation) - deviation
    turns_on_the_spot = abs(body.curvature) * body.reach > 1
    if gap < enough and turns_on_the_spot:
        return max(gap, _gap_to_orbit(shape, at, body, enough))
    return gap


@kernel()
def _gap_to_orbit(car: Outline, at: Ends, body: Body, enough: float) -> float:
    """The gap to the disc that a body of constant curvature never leaves.

    A body that moves off with a yaw rate has a huge curvature. It soon spins so fast that its
    chords bound nothing, but it stays where it is.
    """
    turn_radius = 1 / body.curvature
    centre = body.x - turn_radius * body.sin, body.y + turn_radius * body.cos, 1.0, 0.0
    disc = 0.0, 0.0, abs(turn_radius) + body.reach + body.radius
    return box_gap(car, at, disc, (centre, centre), enough)
