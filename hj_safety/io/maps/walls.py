"""The border of the free cells as closed rings: traced exactly, straightened, and cut to a window.

Points are complex numbers x + i y, in cells from the map's origin.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError

MAX_CORNERS = 2_000_000  # of all the walls of a map
# In cells. The steps of a slanting wall lie up to √2 / 2 to either side of its line.
STRAIGHTENING_ERROR = 0.75
_LONG_WALL = 40  # cells; a wall that runs that far along the grid is kept as it is


class Rings(NamedTuple):
    """The corners of one ring after another. The free ground is inside an odd number of rings.

    An edge runs from each corner to the next of its ring, and from the last to the first.
    """

    corners: np.ndarray  # complex
    ring: np.ndarray  # int, rising: the ring of each corner
    errors: np.ndarray  # an edge and the wall that it stands for are everywhere this near

    def where(self, kept: np.ndarray | slice) -> "Rings":
        return Rings(self.corners[kept], self.ring[kept], self.errors[kept])

    def firsts(self) -> np.ndarray:
        """The index of each ring's first corner."""
        return np.flatnonzero(np.diff(self.ring, prepend=-1))

    def following(self) -> np.ndarray:
        """The index of the corner at which each edge ends."""
        following = np.arange(1, len(self.ring) + 1)
        firsts = self.firsts()
        following[np.roll(firsts, -1) - 1] = firsts
        return following


def traced(free: np.ndarray) -> Rings:
    """With the free cells on the left of each edge. Raises InputError if there are too many.

    Two free cells that touch only at a corner are not joined there.
    """
    padded = np.pad(free, 1)
    below, above = padded[:-1], padded[1:]
    left, right = padded[:, :-1].T, padded[:, 1:].T
    # The straight stretches that head east, north, west and south, as (line, low end, high end).
    east, west = _stretches(above & ~below), _stretches(below & ~above)
    north, south = _stretches(left & ~right), _stretches(right & ~left)
    if (count := sum(len(it[0]) for it in (east, north, west, south))) > MAX_CORNERS:
        raise InputError(
            f"has walls with {count:,} corners, more than the limit of {MAX_CORNERS:,}; "
            "clear it of noise, or use larger cells"
        )
    x0 = np.concatenate([east[1], north[0], west[2], south[0]])
    y0 = np.concatenate([east[0], north[1], west[0], south[2]])
    x1 = np.concatenate([east[2], north[0], west[1], south[0]])
    y1 = np.concatenate([east[0], north[2], west[0], south[1]])
    heading = np.arange(4).repeat([len(it[0]) for it in (east, north, west, south)])

    # Each stretch goes on in the one that turns left at its end, or else in that which turns right.
    starts, ends = (4 * (y * padded.shape[1] + x) for x, y in ((x0, y0), (x1, y1)))
    by_start = np.argsort(starts + heading)
    keys = (starts + heading)[by_start]
    to_the_left, to_the_right = (
        by_start[keys.searchsorted(ends + (heading + turn) % 4).clip(max=count - 1)]
        for turn in (1, 3)
    )
    turns_left = (starts + heading)[to_the_left] == ends + (heading + 1) % 4
    order, ring = _cycles(np.where(turns_left, to_the_left, to_the_right).tolist())
    return Rings((x0 + 1j * y0)[order], ring, np.zeros(count))


def _stretches(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, the start and the end of each run of marks. The outer columns are padding."""
    rows, changes = np.nonzero(marks[:, 1:] != marks[:, :-1])
    return rows[::2], changes[::2], changes[1::2]


def _cycles(successors: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The members of a permutation, one cycle after another, and the number of each one's cycle."""
    order, cycle = [], []
    for first in range(len(successors)):
        member = first
        while (following := successors[member]) >= 0:
            order.append(member)
            cycle.append(first)
            successors[member], member = -1, following
    return np.array(order), np.array(cycle)


def straightened(exact: Rings) -> Rings:
    """With few edges, by the Douglas-Peucker algorithm, run on all edges at once.

    An edge joins two points of the wall. If the wall between them is within e of the edge, then
    the edge is within e of that wall too, since the wall passes abreast of each of its points.
    """
    points, ring, is_kept, stand_in = _candidates(exact)
    errors = np.zeros(len(points))
    unsettled = np.flatnonzero(~is_kept)
    while len(unsettled):
        kept = np.flatnonzero(is_kept)
        edge = kept.searchsorted(unsettled)
        start, end = kept[edge - 1], kept[edge]
        away = _distances(points[unsettled], points[start], points[end])
        firsts = np.flatnonzero(np.diff(edge, prepend=-1))
        errors[start[firsts]] = np.maximum.reduceat(away, firsts)
        is_too_far = errors[start] > STRAIGHTENING_ERROR
        farthest = np.flatnonzero(is_too_far & (away == errors[start]))
        farthest = unsettled[farthest[np.diff(edge[farthest], prepend=-1) > 0]]
        errors[start[is_too_far]] = 0.0
        is_kept[np.where(is_kept[stand_in[farthest]], farthest, stand_in[farthest])] = True
        unsettled = unsettled[is_too_far & ~is_kept[unsettled]]
    is_kept[:-1] &= ring[1:] == ring[:-1]  # The last point of a ring repeats its first.
    is_kept[-1] = False
    return Rings(points, ring, errors).where(is_kept)


def _candidates(exact: Rings) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each corner and the middle of its edge, and at the end of a ring its first corner again.

    Returns those points, their rings, which must be kept, and which to keep in place of each.
    The line of a slanting wall runs through the middles of its steps, not through their corners.
    """
    following, firsts = exact.following(), exact.firsts()
    sizes = np.diff(firsts, append=len(following))
    after = abs(exact.corners[following] - exact.corners)
    before = np.empty_like(after)
    before[following] = after
    corner = 2 * np.arange(len(after)) + np.arange(len(firsts)).repeat(sizes)
    closing = corner[firsts] + 2 * sizes

    points = np.empty(closing[-1] + 1, complex)
    points[corner], points[closing] = exact.corners, exact.corners[firsts]
    points[corner + 1] = (exact.corners + exact.corners[following]) / 2
    stand_in = np.arange(len(points))
    stand_in[corner] += np.where(before > 1, 0, -1) + np.where((before > 1) & (after == 1), 1, 0)
    is_kept = np.zeros(len(points), bool)
    is_kept[corner] = (np.maximum(before, after) >= _LONG_WALL) | (sizes == 4).repeat(sizes)
    is_kept[closing] = True
    for third in range(3):  # So that even the smallest ring keeps three corners.
        is_kept[corner[firsts + third * sizes // 3]] = True
    return points, exact.ring[firsts].repeat(2 * sizes + 1), is_kept, stand_in


def _distances(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From each point to its own segment, which has no length where a ring touches itself."""
    along, to_point = ends - starts, points - starts
    share = (to_point * along.conjugate()).real / np.maximum(abs(along) ** 2, 1e-12)
    return abs(to_point - share.clip(0, 1) * along)


def clipped(rings: Rings, low: complex, high: complex) -> Rings:
    """The part within a rectangle, whose sides close it, by the Sutherland-Hodgman algorithm.

    A wall may lie inside the rectangle while its edge lies outside. So the sides have an error too.
    """
    side_error = rings.errors.max(initial=0.0)
    for corner, inwards in ((low, 1), (low, 1j), (high, -1), (high, -1j)):
        depth = ((rings.corners - corner) / inwards).real
        is_inside = depth > 0
        if is_inside.all():
            continue
        following = rings.following()
        crosses = is_inside != is_inside[following]
        share = depth / np.where(crosses, depth - depth[following], 1.0)
        crossings = rings.corners + share * (rings.corners[following] - rings.corners)
        rings = Rings(
            corners=np.column_stack([rings.corners, crossings]).ravel(),
            ring=rings.ring.repeat(2),
            errors=np.column_stack(
                [rings.errors, np.where(is_inside, side_error, rings.errors)]
            ).ravel(),
        ).where(np.column_stack([is_inside, crosses]).ravel())
    return rings
