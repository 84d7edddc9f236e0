"""Long lines as arrays, thinned to the points that matter and remembered between scenes."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel

Line = Sequence[Sequence[float]]

BLUR = 0.005  # m; a thinned line and its original are everywhere this near each other
_FEW = 150  # points, which are not worth thinning
_BREAK = ((math.nan, math.nan),)


class Polylines(NamedTuple):
    """Rows (x, y), with a row of NaN after each line."""

    whole: np.ndarray
    thinned: np.ndarray
    blur: float


def polylines(lines: Sequence[Line], closed: bool) -> Polylines:
    pieces = (piece for line in lines for piece in (line, line[:closed], _BREAK))
    whole = np.fromiter(chain.from_iterable(chain.from_iterable(pieces)), float).reshape(-1, 2)
    if len(whole) <= _FEW:
        return Polylines(whole, whole, 0.0)
    import shapely  # Slow to import, and most scenes do without.

    thinned = []
    for line in np.split(whole, np.flatnonzero(np.isnan(whole[:, 0])) + 1)[:-1]:
        # The middle is kept, so that a ring smaller than the blur has an edge.
        kept = {0, len(line) // 2, len(line) - 2}
        if not closed:  # So are the legs along which it runs on past its ends.
            legs = np.flatnonzero(np.hypot(*np.diff(line, axis=0).T) >= 1e-6)
            kept |= {*legs[:1] + 1, *legs[-1:]}
        for first, last in pairwise(sorted(kept)):
            part = line[first : last + 1]
            if len(part) > 2:
                simple = shapely.simplify(shapely.linestrings(part), BLUR, preserve_topology=False)
                part = shapely.get_coordinates(simple)
            thinned.append(part)
        thinned.append(np.array(_BREAK))
    return Polylines(whole, np.vstack(thinned), BLUR)


class Lines(tuple[Line, ...]):
    """A key that is quick to hash, however long the lines are."""

    def __hash__(self) -> int:
        return hash((len(self), len(self[0]), self[0][0], self[0][len(self[0]) // 2]))


remembered = lru_cache(maxsize=16)(polylines)


@kernel()
def encloses(rings: np.ndarray, x: float, y: float) -> bool:
    """Whether a point is inside an odd number of the rings."""
    inside = False
    for k in range(len(rings) - 1):
        x0, y0, x1, y1 = rings[k, 0], rings[k, 1], rings[k + 1, 0], rings[k + 1, 1]
        if y0 <= y < y1 or y1 <= y < y0:
            inside ^= x < x0 + (x1 - x0) * (y - y0) / (y1 - y0)
    return inside


@kernel(allocates=True)
def segments(
    lines: np.ndarray, x: float = 0.0, y: float = 0.0, reach: float = math.inf
) -> np.ndarray:
    """Rows (half length, x, y, yaw) of the edges that have a length, and may be within reach."""
    rows, count = np.empty((len(lines), 4)), 0
    for k in range(len(lines) - 1):
        dx, dy = lines[k + 1, 0] - lines[k, 0], lines[k + 1, 1] - lines[k, 1]
        away = max(abs(lines[k, 0] - x) - abs(dx), abs(lines[k, 1] - y) - abs(dy))
        if dx * dx + dy * dy > 0 and away <= reach:
            rows[count, 0], rows[count, 3] = math.sqrt(dx * dx + dy * dy) / 2, math.atan2(dy, dx)
            rows[count, 1], rows[count, 2] = lines[k, 0] + dx / 2, lines[k, 1] + dy / 2
            count += 1
    return rows[:count]
