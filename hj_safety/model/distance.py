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
from hj_safety.model.bodies import RING, WALL, Body, Outline, Placement, placement_at, sag
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicles.car import Car

Ends = tuple[Placement, Placement]  # at the start and at the end of a step


@kernel()
def placement_of(point: Point) -> Placement:
    return point.x, point.y, point.cos, point.sin


@kernel()
def outline(shape: Body | Car) -> Outline:
    return shape.half_length, shape.half_width, shape.radius


@kernel()
def footprint(car: Car, body: Body) -> Outline:
    """The part of the car that must keep clear of a body."""
    return (0.0, 0.0, 0.0) if body.centre_only else outline(car)


@kernel()
def extent(shape: Outline, at: Placement, nx: float, ny: float) -> float:
    """How far a shape reaches from its centre along a unit vector."""
    (half_length, half_width, radius), (_, _, cos, sin) = shape, at
    return half_length * abs(nx * cos + ny * sin) + half_width * abs(ny * cos - nx * sin) + radius


@kernel()
def nearest_point(shape: Outline, at: Placement, x: float, y: float) -> tuple[float, float]:
    """The point of a shape's rectangle that is nearest to (x, y)."""
    (half_length, half_width, _), (cx, cy, cos, sin) = shape, at
    along = clip((x - cx) * cos + (y - cy) * sin, -half_length, half_length)
    across = clip((y - cy) * cos - (x - cx) * sin, -half_width, half_width)
    return cx + along * cos - across * sin, cy + along * sin + across * cos


@kernel(forceinline=True)
def _gap_along(nx: float, ny: float, a: Outline, at: Ends, b: Outline, bt: Ends) -> float:
    """The smaller of the gaps at both ends of a step, along a unit axis of either sign."""
    first = nx * (at[0][0] - bt[0][0]) + ny * (at[0][1] - bt[0][1])
    last = nx * (at[1][0] - bt[1][0]) + ny * (at[1][1] - bt[1][1])
    sign = math.copysign(1.0, first + last)
    return min(
        sign * first - extent(a, at[0], nx, ny) - extent(b, bt[0], nx, ny),
        sign * last - extent(a, at[1], nx, ny) - extent(b, bt[1], nx, ny),
    )


@kernel()
def unit(x: float, y: float) -> tuple[float, float]:
    """The direction of a vector, and any direction for a vector that has none."""
    length = math.sqrt(x * x + y * y)
    return (x / length, y / length) if length > 1e-9 else (1.0, 0.0)


@kernel()
def box_gap(car: Outline, at: Ends, box: Outline, bt: Ends, enough: float) -> float:
    """The best gap over the axes that can separate two boxes; stops early at `enough`."""
    _, _, cos, sin = bt[0]
    gap = max(_gap_along(cos, sin, car, at, box, bt), _gap_along(-sin, cos, car, at, box, bt))
    if gap >= enough:
        return gap
    cos, sin = unit(at[0][2] + at[1][2], at[0][3] + at[1][3])
    dx, dy = unit(
        at[1][0] - at[0][0] - bt[1][0] + bt[0][0], at[1][1] - at[0][1] - bt[1][1] + bt[0][1]
    )
    for nx, ny in ((cos, sin), (-sin, cos), (-dy, dx)):
        gap = max(gap, _gap_along(nx, ny, car, at, box, bt))
    # The axes between the nearest points add nothing once the rectangles overlap.
    overlapping = -car[2] - box[2] - 0.03 * car[1]
    for end in range(2):
        if not overlapping < gap < enough:
            break
        x, y = nearest_point(box, bt[end], at[end][0], at[end][1])
        x, y = nearest_point(car, at[end], x, y)
        box_x, box_y = nearest_point(box, bt[end], x, y)
        nx, ny = unit(x - box_x, y - box_y)
        gap = max(gap, _gap_along(nx, ny, car, at, box, bt))
    return gap


@kernel()
def side_gap(car: Outline, at: Placement, body: Body) -> float:
    """The exact gap to a WALL or a RING."""
    (half_length, half_width, radius), (x, y, cos, sin) = car, at
    dx, dy = x - body.x, y - body.y
    if body.shape == WALL:
        return dx * body.cos + dy * body.sin - extent(car, at, body.cos, body.sin)
    along, across = abs(dx * cos + dy * sin) + half_length, abs(dy * cos - dx * sin) + half_width
    return body.radius - math.sqrt(along * along + across * across) - radius


@kernel()
def swept_gap(
    car: Car, at: Ends, body: Body, paths: np.ndarray, times: tuple[float, float], enough: float
) -> float:
    """The bound if the car's corners move evenly along their chords between the two times."""
    shape, (start, end) = footprint(car, body), times
    if body.shape in (WALL, RING):
        return min(side_gap(shape, at[0], body), side_gap(shape, at[1], body))
    stray = sag(body, paths, start, end)
    ends = placement_at(body, paths, start), placement_at(body, paths, end)
    return box_gap(shape, at, outline(body), ends, enough + stray) - stray
