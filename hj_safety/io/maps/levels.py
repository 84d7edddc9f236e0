"""Roads that pass over each other, and which of them a car is on.

A scene is flat, so a bridge and the road below it would make a crossing. A deck is a connected
piece of road that lies over or under another. Of two such decks, a car's road keeps the one that
is the shorter drive away.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from hj_safety.errors import InputError
from hj_safety.io.maps.polygons import HAIRLINE, enclosed_by

HEADROOM = 2.0  # m of height between two roads, from which they are on different levels
MAX_PAIRS = 5_000_000  # of patches that are near each other
_PATCH = 10.0  # m along a lane
_NEAR = 2 * HAIRLINE  # m; farther apart, two patches are surely not joined as one road
_OVERLAP = 1.0  # m² that two patches share, from which one is over the other, and not beside it
_LONGEST_DRIVE = 2000.0  # m; no deck farther away is looked for
_BATCH = 100  # patches whose neighbours are looked up at once
_NO_DECK = -1


class Ribbon(NamedTuple):
    """The ground of one lane. Its edges are points x + iy in m, in pairs that face each other."""

    left: np.ndarray
    right: np.ndarray
    heights: np.ndarray  # (2, pairs): of both edges, in m


class _Patch(NamedTuple):
    ground: shapely.Geometry
    middle: complex
    heading: float
    lowest: float
    highest: float


def levels_of(ribbons: Sequence[Ribbon]) -> "Levels | None":
    """None if no road passes over another. Raises InputError, with the cause alone."""
    if not ribbons or np.ptp(np.hstack([it.heights for it in ribbons])) <= HEADROOM:
        return None
    levels = Levels([patch for ribbon in ribbons for patch in _patches(ribbon)])
    return levels if levels.has_overpass else None


class Levels:
    def __init__(self, patches: Sequence[_Patch]) -> None:
        grounds, middles, self._headings, lowest, highest = map(
            np.array, zip(*patches, strict=True)
        )
        self._tree = shapely.STRtree(grounds)
        one, other = _near_pairs(self._tree)
        are_apart = (
            np.maximum(lowest[one] - highest[other], lowest[other] - highest[one]) > HEADROOM
        )

        def graph(pairs: np.ndarray) -> csr_matrix:
            # SciPy may take a weight of 0 for no edge.
            lengths = abs(middles[one[pairs]] - middles[other[pairs]]) + 1e-3
            return csr_matrix((lengths, (one[pairs], other[pairs])), (len(patches),) * 2)

        self._drives = graph(~are_apart)
        is_on_a_deck = np.zeros(len(patches), bool)
        is_on_a_deck[one[are_apart]] = True
        _, decks = connected_components(graph(~are_apart & is_on_a_deck[one] & is_on_a_deck[other]))
        self._deck_of = np.where(is_on_a_deck, decks, _NO_DECK)

        one, other = one[are_apart], other[are_apart]
        overlap = shapely.area(shapely.intersection(grounds[one], grounds[other])) > _OVERLAP
        self._rivals: dict[int, set[int]] = {}  # for each deck, those over or under it
        for deck, rival in zip(decks[one[overlap]], decks[other[overlap]], strict=True):
            if deck != rival:
                self._rivals.setdefault(int(deck), set()).add(int(rival))
        self._hidden_from = lru_cache(4096)(self._find_hidden)

    @property
    def has_overpass(self) -> bool:
        return bool(self._rivals)

    def hidden_decks(self, x: float, y: float, yaw: float) -> frozenset[int]:
        """Those on other levels than a car. Of two roads, it is on the one it lines up with."""
        nearest = np.sort(self._tree.query_nearest(shapely.Point(x, y)))
        crossing = abs(np.sin(self._headings[nearest] - yaw))
        return self._hidden_from(int(nearest[crossing.argmin()]))

    def decks_in(self, area: shapely.Geometry) -> frozenset[int]:
        return frozenset(self._deck_of[self._tree.query(area)].tolist()) - {_NO_DECK}

    def grounds_in(self, area: shapely.Geometry, hidden: frozenset[int]) -> np.ndarray:
        """All that may meet `area`, but for the hidden decks."""
        near = np.sort(self._tree.query(area))
        return self._tree.geometries[near[~np.isin(self._deck_of[near], list(hidden))]]

    def _find_hidden(self, start: int) -> frozenset[int]:
        drives = dijkstra(self._drives, indices=start, limit=_LONGEST_DRIVE)
        reached = np.flatnonzero(np.isfinite(drives) & (self._deck_of != _NO_DECK))
        hidden: set[int] = set()
        for deck in dict.fromkeys(self._deck_of[reached[drives[reached].argsort()]].tolist()):
            if deck not in hidden:
                hidden |= self._rivals.get(deck, set())
        return frozenset(hidden)


def _patches(ribbon: Ribbon) -> Iterator[_Patch]:
    middles = (ribbon.left + ribbon.right) / 2
    along = np.append(0.0, abs(np.diff(middles)).cumsum())
    _, firsts = np.unique(along[:-1] // _PATCH, return_index=True)
    for first, last in pairwise([*firsts, len(middles) - 1]):
        left, right, heights = (it[..., first : last + 1] for it in ribbon)
        outline = np.append(left, right[::-1])
        yield _Patch(
            ground=enclosed_by(np.column_stack([outline.real, outline.imag])),
            middle=(middles[first] + middles[last]) / 2,
            heading=float(np.angle(middles[last] - middles[first])),
            lowest=heights.min(),
            highest=heights.max(),
        )


def _near_pairs(tree: shapely.STRtree) -> np.ndarray:
    """Two rows of indices. Each pair is there in both orders."""
    batches, count = [], 0
    for first in range(0, len(tree.geometries), _BATCH):
        pairs = tree.query(tree.geometries[first : first + _BATCH], "dwithin", _NEAR)
        batches.append(pairs + [[first], [0]])
        count += pairs.shape[1]
        if count > MAX_PAIRS:
            raise InputError(f"has more than the limit of {MAX_PAIRS:,} places where lanes meet")
    return np.hstack(batches)
