"""Long lines as arrays, thinned to the points that matter and remembered between scenes."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel

Line = Sequence[Sequence[float]]

THINNING_ERROR = 0.005  # m; a thinned line and its original are everywhere this near each other
_FEW = 150  # points, which are not worth thinning
SHORTEST_LEG = 1e-6  # m; two points that are nearer give no direction
_BREAK = ((math.nan, math.nan),)


class Polylines(NamedTuple):
    """Rows (x, y), with a row of NaN after each line."""

    whole: np.ndarray
    thinned: np.ndarray
    shape_error: float  # m; how far the two may be from each other


def polylines(lines: Sequence[Line], closed: bool) -> Polylines:
    """The lines as given, and thinned. Each that is `closed` gets its first point again."""
    pieces: list[Line] = []
    for line in lines:
        pieces += [line, line[:1], _BREAK] if closed else [line, _BREAK]
    whole = np.fromiter(chain.from_iterable(chain.from_iterable(pieces)), float).reshape(-1, 2)
    if len(whole) <= _FEW:
        return Polylines(whole=whole, thinned=whole, shape_error=0.0)
    after_breaks = np.flatnonzero(np.isnan(whole[:, 0])) + 1
    parts = [part for rows in np.split(whole, after_breaks)[:-1] for part in _thinned(rows, closed)]
    return Polylines(whole=whole, thinned=np.vstack(parts), shape_error=THINNING_ERROR)


def _thinned(line: np.ndarray, closed: bool) -> list[np.ndarray]:
    """The parts of one line and its row of NaN, thinned by the Douglas-Peucker algorithm."""
    import shapely  # Slow to import, and most scenes do without.

    # The middle is kept with the ends, so that a ring smaller than THINNING_ERROR has an edge.
    kept = {0, len(line) // 2, len(line) - 2}
    if not closed:  # So are the legs along which it runs on past its ends.
        legs = np.flatnonzero(np.hypot(*np.diff(line, axis=0).T) >= SHORTEST_LEG)
        kept |= {*legs[:1] + 1, *legs[-1:]}
    parts = []
    for first, last in pairwise(sorted(kept)):
        part = line[first : last + 1]
        if len(part) > 2:
            simple = shapely.simplify(
                shapely.linestrings(part), THINNING_ERROR, preserve_topology=False
            )
            part = shapely.get_coordinates(simple)
        parts.append(part)
    return [*parts, np.array(_BREAK)]


class Lines(tuple[Line, ...]):
    """A key that is quick to hash, however long the lines are. Equality still compares them all."""

    def __hash__(self) -> int:
        first = self[0]
        return hash((len(self), len(first), first[0], first[len(first) // 2]))


remembered = lru_cache(maxsize=16)(polylines)


@kernel()
def encloses(rings: np.ndarray, x: float, y: float) -> bool:
    """Whether a point is inside an odd number of the rings.

    It counts the edges that a ray towards +x crosses. One with an end of NaN crosses nothing.
    """
    inside = False
    for k in range(len(rings) - 1):
        x0, y0 = rings[k, 0], rings[k, 1]
        x1, y1 = rings[k + 1, 0], rings[k + 1, 1]
        if y0 <= y < y1 or y1 <= y < y0:
            crossing_x = x0 + (x1 - x0) * (y - y0) / (y1 - y0)
            if x < crossing_x:
                inside = not inside
    return inside


@kernel(allocates=True)
def segments(
    lines: np.ndarray, x: float = 0.0, y: float = 0.0, reach: float = math.inf
) -> np.ndarray:
    """Rows (half length, x, y, yaw) of the edges that may be within `reach` of (x, y).

    An edge that has no length, or an end of NaN, is left out.
    """
    rows = np.empty((len(lines), 4))
    count = 0
    for k in range(len(lines) - 1):
        x0, y0 = lines[k, 0], lines[k, 1]
        dx, dy = lines[k + 1, 0] - x0, lines[k + 1, 1] - y0
        least_distance = max(abs(x0 - x) - abs(dx), abs(y0 - y) - abs(dy))
        if dx * dx + dy * dy > 0 and least_distance <= reach:
            row = rows[count]
            row[0] = math.sqrt(dx * dx + dy * dy) / 2
            row[1], row[2] = x0 + dx / 2, y0 + dy / 2
            row[3] = math.atan2(dy, dx)
            count += 1
    return rows[:count]
