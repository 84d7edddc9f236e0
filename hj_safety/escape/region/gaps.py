"""The distances of `model/distance.py` without branches, so that the car's places may be wide."""

import math

from hj_safety.escape.region.wide import Mask, Wide, any_of, where
from hj_safety.jit import kernel
from hj_safety.model.bodies import Outline
from hj_safety.model.body_motion import Placement
from hj_safety.model.distance import Ends, extent, nearest_point

_NO_LENGTH = 1e-6  # of a vector that has no direction
_PLAIN_OVERLAP = 0.03  # m, beyond which no axis would show two rectangles to be apart


@kernel(forceinline=True)
def direction_of(x: Wide, y: Wide) -> tuple[Wide, Wide]:
    """That of a vector, and any direction for a vector that has none."""
    length = math.sqrt(x * x + y * y)
    per_length, is_plain = 1 / length, length > _NO_LENGTH
    return where(is_plain, x * per_length, 1.0), where(is_plain, y * per_length, 0.0)


@kernel(forceinline=True)
def squared_distance(box: Outline, at: Placement, x: Wide, y: Wide) -> Wide:
    """From a point to a box's rectangle, squared."""
    centre_x, centre_y, cos, sin = at
    along = max(abs((x - centre_x) * cos + (y - centre_y) * sin) - box[0], 0.0)
    across = max(abs((y - centre_y) * cos - (x - centre_x) * sin) - box[1], 0.0)
    return along * along + across * across


@kernel()
def crosses_ray(at: Placement, half_length: float, x: Wide, y: Wide) -> Mask:
    """Whether a segment crosses a ray from a point. An odd number of a ring's do from inside it."""
    middle_x, middle_y, cos, sin = at
    # A ray at an odd angle, since one along an axis would often meet a corner.
    ray_cos, ray_sin = 0.6000123, 0.7999908
    aside = (middle_y - y) * ray_cos - (middle_x - x) * ray_sin
    ahead = (middle_x - x) * ray_cos + (middle_y - y) * ray_sin
    slope = sin * ray_cos - cos * ray_sin
    is_in_front = ahead - aside / slope * (cos * ray_cos + sin * ray_sin) > 0
    return (abs(aside) < half_length * abs(slope)) & is_in_front


@kernel(forceinline=True)
def _gap_along(nx: Wide, ny: Wide, car: Outline, at: Ends, box: Outline, box_at: Ends) -> Wide:
    """The smaller of the gaps at both ends of a step, along a unit axis of either sign."""
    first = nx * (at[0][0] - box_at[0][0]) + ny * (at[0][1] - box_at[0][1])
    last = nx * (at[1][0] - box_at[1][0]) + ny * (at[1][1] - box_at[1][1])
    sign = math.copysign(1.0, first + last)
    return min(
        sign * first - extent(car, at[0], nx, ny) - extent(box, box_at[0], nx, ny),
        sign * last - extent(car, at[1], nx, ny) - extent(box, box_at[1], nx, ny),
    )


@kernel(forceinline=True)
def _axis_between(
    car: Outline, at: Placement, box: Outline, box_at: Placement
) -> tuple[Wide, Wide]:
    """About the direction from the box's nearest point to the car's, by projecting to and fro."""
    box_x, box_y = nearest_point(box, box_at, at[0], at[1])
    car_x, car_y = nearest_point(car, at, box_x, box_y)
    box_x, box_y = nearest_point(box, box_at, car_x, car_y)
    return direction_of(car_x - box_x, car_y - box_y)


@kernel(forceinline=True)
def swept_box_gap(car: Outline, at: Ends, box: Outline, box_at: Ends, enough: Wide) -> Wide:
    """As `box_gap`, with the same axes. It stops early once every manoeuvre has `enough`."""
    _, _, cos, sin = box_at[0]
    gap = max(
        _gap_along(cos, sin, car, at, box, box_at), _gap_along(-sin, cos, car, at, box, box_at)
    )
    if not any_of(gap < enough):
        return gap

    first, last = at
    own_cos, own_sin = direction_of(first[2] + last[2], first[3] + last[3])
    gap = max(gap, _gap_along(own_cos, own_sin, car, at, box, box_at))
    gap = max(gap, _gap_along(-own_sin, own_cos, car, at, box, box_at))
    shift_x, shift_y = box_at[1][0] - box_at[0][0], box_at[1][1] - box_at[0][1]
    dx, dy = direction_of(last[0] - first[0] - shift_x, last[1] - first[1] - shift_y)
    gap = max(gap, _gap_along(-dy, dx, car, at, box, box_at))
    if not any_of((gap > -car[2] - box[2] - _PLAIN_OVERLAP) & (gap < enough)):
        return gap

    nx, ny = _axis_between(car, last, box, box_at[1])
    gap = max(gap, _gap_along(nx, ny, car, at, box, box_at))
    if not any_of((gap < enough) & (nx * dx + ny * dy > 0)):
        return gap  # All that lack enough are still closing in at the last place.
    nx, ny = _axis_between(car, first, box, box_at[0])
    return max(gap, _gap_along(nx, ny, car, at, box, box_at))
