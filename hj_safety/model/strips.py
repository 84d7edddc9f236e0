"""A noisy line, covered by a few straight strips."""

import math

import numpy as np

from hj_safety.jit import FAST_MATH, kernel

ROUGHEST = 2.0  # times the slack, for a line whose halves are hardly thinner than it is
_NO_GAIN = 0.6  # Each half of an arc is a quarter as thick, and each half of noise about as thick.
_LEAST_SHARE = 16  # A split leaves each side one in so many points, so that the depth is bounded.


@kernel(allocates=True)
def strips(points: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """Rows (half length, x, y, yaw, half width) of rectangles that cover lines, legs and all.

    `points` are complex, with a NaN after each line. A line may be a single point.
    No rectangle's half width is above the `slack` of any of its points, in m, unless the line is so
    rough that a split would not help.
    A line that does not fit into one is split at the point that is farthest from its chord.
    """
    rows, spare = np.empty((len(points), 5)), np.empty(5)
    ends = np.empty(len(points), np.int64)  # of the parts that are still to be covered
    count = first = 0
    for end in range(len(points)):
        if not math.isnan(points[end].real):
            continue
        ends[0], pending = end - 1, int(first < end)
        while pending:
            last = ends[pending - 1]
            part = points[first : last + 1]
            _fit(part, rows[count])
            if len(part) <= 2 or _will_do(part, slack[first : last + 1], rows[count, 4], spare):
                count, first, pending = count + 1, last, pending - 1
            else:
                ends[pending] = first + _corner(part)
                pending += 1
        first = end + 1
    return rows[:count]


@kernel()
def _will_do(points: np.ndarray, slack: np.ndarray, half_width: float, spare: np.ndarray) -> bool:
    """Whether one rectangle is thin enough. `spare` is a row that may be overwritten."""
    allowed = math.inf
    for it in slack:
        allowed = min(allowed, it)
    if half_width <= allowed or half_width > ROUGHEST * allowed:
        return half_width <= allowed
    middle = len(points) // 2
    _fit(points[: middle + 1], spare)
    of_the_first_half = spare[4]
    _fit(points[middle:], spare)
    return min(of_the_first_half, spare[4]) > _NO_GAIN * half_width


@kernel(fastmath=FAST_MATH)
def _fit(points: np.ndarray, row: np.ndarray) -> None:
    """The least rectangle round the points that lies along their principal axis."""
    total = squares = 0j
    for point in points:
        total += point - points[0]
        squares += (point - points[0]) * (point - points[0])
    spread = squares - total * total * (1 / len(points))
    yaw = math.atan2(spread.imag, spread.real) / 2
    way = complex(math.cos(yaw), math.sin(yaw))
    back = front = right = left = 0.0
    for point in points:
        local = (point - points[0]) * way.conjugate()
        back, front = min(back, local.real), max(front, local.real)
        right, left = min(right, local.imag), max(left, local.imag)
    centre = points[0] + way * complex((back + front) / 2, (right + left) / 2)
    row[0], row[1], row[2] = (front - back) / 2, centre.real, centre.imag
    row[3], row[4] = yaw, (left - right) / 2


@kernel()
def _corner(points: np.ndarray) -> int:
    """The index of an inner point that is far from the chord."""
    chord = (points[-1] - points[0]).conjugate()
    spared = max(len(points) // _LEAST_SHARE, 1)
    corner, farthest = len(points) // 2, 0.0
    for index in range(spared, len(points) - spared):
        aside = abs(((points[index] - points[0]) * chord).imag)
        if aside > farthest:
            corner, farthest = index, aside
    return corner
