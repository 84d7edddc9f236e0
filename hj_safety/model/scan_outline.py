"""The border of the ground that a scan shows to be free, as a few straight pieces.

That ground is the wedges of `wedges.py`, and the skin round the car. Its border has two kinds of
piece: what the scan has hit, and where the unseen begins. A car that starts inside and touches no
piece of either kind stays inside. All is in the car's frame.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.beams import Footprint
from hj_safety.model.scan import Scan
from hj_safety.model.skin import part_inside, skin_of
from hj_safety.model.strips import strips
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.wedges import THINNEST, Wedges, wedges_of

ERROR = 0.09  # of the car's width: how far a row of an outline may be from what it stands for
_SKIN = 1.5  # times that error, beyond the margin
_AT_THE_NOSE = 0.03  # of that error, beyond the margin: room to stand in, and none to drive in
_AT_THE_SKIN = 0.2  # of that error, which a piece may have if it ends at the skin
_BREAK = complex(math.nan, math.nan)


class ScanOutline(NamedTuple):
    """Rows (half length, x, y, yaw). The border, and each hit, is within `error` m of a row."""

    hits: np.ndarray
    unseen: np.ndarray
    error: float


class Border(NamedTuple):
    """Rows (half length, x, y, yaw, half width) of rectangles that cover the border."""

    hits: np.ndarray
    unseen: np.ndarray


class _Unseen(NamedTuple):
    """The rows of `Border.unseen`, by what they border."""

    of_the_wedges: np.ndarray
    of_the_skin: np.ndarray


def outline_of(scan: Scan, vehicle: Vehicle, margin: float) -> ScanOutline:
    """Beside and behind the car, every row of `unseen` is farther than `margin` and the error."""
    error = ERROR * Footprint.of(vehicle).width
    hits, unseen = border_of(scan, vehicle, margin)
    return ScanOutline(_lines_along(hits, error), _lines_along(unseen, error), error)


def border_of(scan: Scan, vehicle: Vehicle, margin: float) -> Border:
    """`margin` is what the car must keep from the unseen, in m. The skin is thicker by as much."""
    footprint = Footprint.of(vehicle)
    unseen = _unseen(scan, footprint, float(vehicle.min_turn_radius), float(margin))
    return Border(hit_strips(scan, footprint), np.concatenate(unseen))


def rests_on_the_skin(scan: Scan, vehicle: Vehicle, margin: float) -> bool:
    """Whether the skin frees ground that the wedges do not."""
    unseen = _unseen(scan, Footprint.of(vehicle), float(vehicle.min_turn_radius), float(margin))
    return len(unseen.of_the_skin) > 0


def skin_behind(vehicle: Vehicle, margin: float) -> float:
    """How far behind the car the skin of `outline_of` reaches, in m. No beam has seen that."""
    footprint = Footprint.of(vehicle)
    thickness = margin + _SKIN * ERROR * footprint.width
    skin = skin_of(footprint, float(vehicle.min_turn_radius), thickness, margin)
    return float(-skin.real.min()) - footprint.half_length - footprint.radius


def is_seen(scan: Scan, vehicle: Vehicle, points: np.ndarray) -> np.ndarray:
    """Marks the complex points that are under the car, or about within the free wedges."""
    footprint = Footprint.of(vehicle)
    wedges = wedges_of(scan, footprint)
    from_the_scanner = points - wedges.origin
    angles = (np.angle(from_the_scanner) - wedges.angle[0]) % math.tau + wedges.angle[0]
    depth = wedges.depth.take(wedges.angle.searchsorted(angles, "right") - 1, mode="clip")
    return (abs(from_the_scanner) < depth) | footprint.covers(points)


@lru_cache(maxsize=4)
def hit_strips(scan: Scan, footprint: Footprint) -> np.ndarray:
    """The `hits` of the border."""
    width = footprint.width
    return strips(*_lines_of_hits(wedges_of(scan, footprint), width, ERROR * width))


@lru_cache(maxsize=4)
def _unseen(scan: Scan, footprint: Footprint, turn_radius: float, margin: float) -> _Unseen:
    wedges, error = wedges_of(scan, footprint), ERROR * footprint.width
    thickness = margin + _SKIN * error
    front = _front_of_the_skin(wedges, footprint, thickness, margin + _AT_THE_NOSE * error)
    skin = skin_of(footprint, turn_radius, thickness, front)
    lines = _outside(skin, *_open_lines(wedges, footprint.width, error), _AT_THE_SKIN * error)
    return _Unseen(strips(*lines), strips(*_bare_skin(wedges, skin, error)))


def _front_of_the_skin(
    wedges: Wedges, footprint: Footprint, thickness: float, least: float
) -> float:
    """In m ahead of the nose. The car drives there, so it is `least` unless seen ground follows.

    A scanner on the bumper does not see the strip just behind itself. Nothing fits between the
    nose and seen ground that is nearer than the thinnest thing, so the skin bridges that.
    It does so too where its usual `thickness` ends on seen ground.
    """
    nose, side = footprint.half_length + footprint.radius, 0.5j * footprint.width
    for front in (thickness, max(least, THINNEST * footprint.width)):
        if is_covered(wedges, nose + front - side, nose + front + side):
            return front
    return least


@kernel(allocates=True)
def _lines_along(rectangles: np.ndarray, error: float) -> np.ndarray:
    """Rows (half length, x, y, yaw), side by side in each rectangle, and within `error` of all."""
    counts = np.empty(len(rectangles), np.int64)
    total = 0
    for k in range(len(rectangles)):
        counts[k] = max(math.ceil(rectangles[k, 4] / error), 1)
        total += counts[k]
    rows = np.empty((total, 4))
    for k in range(len(rectangles)):
        half_length, x, y, yaw, half_width = rectangles[k]
        for line in range(counts[k]):
            aside = half_width * ((2 * line + 1) / counts[k] - 1)
            total -= 1
            row = rows[total]
            row[0], row[3] = max(half_length, 1e-6), yaw
            row[1], row[2] = x - aside * math.sin(yaw), y + aside * math.cos(yaw)
    return rows


@kernel(forceinline=True)
def _length(vector: complex) -> float:
    """Several times quicker than `abs`, which guards against overflow."""
    return math.sqrt(vector.real * vector.real + vector.imag * vector.imag)


@kernel(forceinline=True)
def _joins_hits(wedges: Wedges, k: int, car_width: float) -> bool:
    """Whether both sides of a wedge have hits, between which the car cannot pass."""
    if max(wedges.far[k], wedges.far[k + 1]) == math.inf:
        return False
    return (
        _length(wedges.far[k] * wedges.way[k] - wedges.far[k + 1] * wedges.way[k + 1]) < car_width
    )


@kernel(forceinline=True)
def _is_closed(wedges: Wedges, k: int, car_width: float) -> bool:
    """Whether the far end of a wedge counts as hit."""
    return wedges.ends_at_a_hit[k] and _joins_hits(wedges, k, car_width)


@kernel(forceinline=True)
def _slack(wedges: Wedges, k: int, distance: float, error: float) -> float:
    """Where the beams are farther apart than the error, the border is known no better than that."""
    return max(error, min(distance * (wedges.angle[k + 1] - wedges.angle[k]), 3 * error))


@kernel(allocates=True)
def _lines_of_hits(wedges: Wedges, car_width: float, error: float) -> tuple[np.ndarray, np.ndarray]:
    """The arguments of `strips` for all hits, and the ends of the closed wedges between them."""
    most = 4 * len(wedges.angle) + 1
    points, slack = np.empty(most, np.complex128), np.empty(most)
    count = 0
    for k in range(len(wedges.angle)):
        if wedges.far[k] == math.inf:
            continue
        first, is_last = count, k == len(wedges.depth)
        points[count] = wedges.origin + wedges.far[k] * wedges.way[k]
        count += 1
        if wedges.near[k] < wedges.far[k]:
            points[count] = wedges.origin + wedges.near[k] * wedges.way[k]
            count += 1
        if is_last or not _joins_hits(wedges, k, car_width):
            points[count] = _BREAK
            count += 1
        elif wedges.ends_at_a_hit[k]:
            points[count] = wedges.origin + wedges.depth[k] * wedges.way[k]
            points[count + 1] = wedges.origin + wedges.depth[k] * wedges.way[k + 1]
            count += 2
        for index in range(first, count):
            slack[index] = _slack(wedges, k - is_last, wedges.far[k], error)
    return points[:count], slack[:count]


@kernel(allocates=True)
def _open_lines(wedges: Wedges, car_width: float, error: float) -> tuple[np.ndarray, np.ndarray]:
    """The arguments of `strips` for the border of the wedges that are not closed."""
    total = len(wedges.depth)
    points, slack = np.empty(5 * total, np.complex128), np.empty(5 * total)
    count = 0
    for k in range(total):
        if _is_closed(wedges, k, car_width):
            continue
        first, following = count, (k + 1) % total
        if count == 0 or math.isnan(points[count - 1].real):
            points[count] = wedges.origin + wedges.depth[k - 1] * wedges.way[k]
            count += 1
        points[count] = wedges.origin + wedges.depth[k] * wedges.way[k]
        points[count + 1] = wedges.origin + wedges.depth[k] * wedges.way[k + 1]
        count += 2
        if following == 0 or _is_closed(wedges, following, car_width):
            points[count] = wedges.origin + wedges.depth[following] * wedges.way[k + 1]
            points[count + 1] = _BREAK
            count += 2
        for index in range(first, count):
            slack[index] = _slack(wedges, k, wedges.depth[k], error)
    return points[:count], slack[:count]


@kernel(allocates=True)
def _outside(
    skin: np.ndarray, points: np.ndarray, slack: np.ndarray, at_the_skin: float
) -> tuple[np.ndarray, np.ndarray]:
    """The same lines without what is inside the skin.

    A point's slack shrinks as it nears the skin, so that no strip reaches far into that.
    """
    kept, kept_slack = np.empty(4 * len(points), np.complex128), np.empty(4 * len(points))
    skin_reach, count = 0.0, 0
    for corner in skin:
        skin_reach = max(skin_reach, _length(corner))
    for k in range(len(points)):
        first, point = count, points[k]
        enters, leaves = 1.0, 0.0
        if not math.isnan(point.real):
            end = point if math.isnan(points[k + 1].real) else points[k + 1]
            enters, leaves = part_inside(skin, point, end)
        else:
            end = point
        if enters > 0:
            kept[count] = point
            count += 1
        if 0 < enters <= leaves:
            kept[count], kept[count + 1] = point + enters * (end - point), _BREAK
            count += 2
        if enters <= leaves < 1:
            kept[count] = point + leaves * (end - point)
            count += 1
        for index in range(first, count):
            beyond = _length(kept[index]) - skin_reach
            kept_slack[index] = min(slack[k], at_the_skin + max(beyond, 0.0) / 4)
    return kept[:count], kept_slack[:count]


@kernel(allocates=True)
def _bare_skin(wedges: Wedges, skin: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
    """The arguments of `strips` for the skin's own border, where no wedge covers it."""
    pieces = 16  # of each side; one that is partly covered counts as bare
    most = 2 * (pieces + 1) * len(skin)
    points, slack = np.empty(most, np.complex128), np.empty(most)
    count = 0
    for k in range(len(skin) - 1):
        step, goes_on = (skin[k + 1] - skin[k]) * (1 / pieces), False
        for piece in range(pieces + 1):
            start = skin[k] + piece * step
            is_bare = piece < pieces and not is_covered(wedges, start, start + step)
            if is_bare != goes_on:
                points[count], slack[count] = start, error
                count += 1
            if goes_on and not is_bare:
                points[count] = _BREAK
                count += 1
            goes_on = is_bare
    return points[:count], slack[:count]


@kernel()
def is_covered(wedges: Wedges, start: complex, end: complex) -> bool:
    """Whether a segment is surely within the free wedges."""
    start, end = start - wedges.origin, end - wedges.origin
    turn = end * start.conjugate()
    sweep = math.atan2(turn.imag, turn.real)
    angle = math.atan2(start.imag, start.real) + min(sweep, 0.0)
    angle = wedges.angle[0] + (angle - wedges.angle[0]) % math.tau
    k, above = 0, len(wedges.depth)
    while above - k > 1:
        middle = (k + above) // 2
        k, above = (middle, above) if wedges.angle[middle] <= angle else (k, middle)
    distance, until = max(_length(start), _length(end)), angle + abs(sweep)
    while wedges.depth[k] * _length(wedges.way[k] + wedges.way[k + 1]) / 2 > distance:
        if wedges.angle[k + 1] >= until:
            return True
        k += 1
        if k == len(wedges.depth):
            k, until = 0, until - math.tau
    return False
