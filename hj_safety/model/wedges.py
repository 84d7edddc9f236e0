"""The ground that a scan shows to be free: one wedge between each valid beam and the next.

It is assumed that nothing is thinner than THINNEST of the car's width, and that no corner is
sharper than a right angle. Take the wedge up to its nearer range, and only as far as it is narrower
than the thinnest thing. Let w be its width there. Nothing fits inside it without crossing a beam,
and a corner that comes in by its far end comes in by at most w / 2. The rest is free.

So a coarse scan, a run of discarded readings and the blind sector are all one case: a wide wedge.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.beams import ONLY_THE_CAR, Beams, Footprint, beams_of
from hj_safety.model.readings import Readings
from hj_safety.model.scan import Scan

THINNEST = 0.25  # of the car's width
BLIND = math.radians(10.0)  # A wider gap between valid beams is a blind sector.
_REMEMBERED = 3.0  # times the car's diagonal
_NEARLY = 0.85  # of the way to a remembered hit. Ground that is free so far ends at that hit.
_NOTHING = Readings(np.empty(0)).array


class Wedges(NamedTuple):
    """Wedge k lies between the sides k and k + 1. The last side is the first, a turn later.

    Its free part is the triangle that reaches `depth` along both sides. Lengths are in m.
    """

    origin: complex  # the scanner's place in the car's frame
    angle: np.ndarray  # of each side, rising
    way: np.ndarray  # of each side, as a complex unit vector
    near: np.ndarray  # of each side: something is on it from here to `far`; inf for nothing
    far: np.ndarray
    depth: np.ndarray  # of each wedge
    ends_at_a_hit: np.ndarray  # of each wedge: whether a hit, and not its width, sets its depth


@lru_cache(maxsize=4)
def wedges_of(scan: Scan, footprint: Footprint) -> Wedges:
    """Raises ValueError if the scan has seen only the car."""
    beams = beams_of(scan, footprint)
    if not len(beams.angle):
        raise ValueError(ONLY_THE_CAR)
    free = hits = _NOTHING
    if scan.remembered is not None:
        free = _credible(scan.remembered.free.array, scan.yaw, footprint)
        hits = scan.remembered.hits.array
    sides = 2 * len(beams.angle) + len(free) + 1  # at most
    angle, near, far, depth = np.empty((4, sides))
    way, ends_at_a_hit = np.empty(sides, complex), np.empty(sides, bool)
    blank = Wedges(beams.origin, angle, way, near, far, depth, ends_at_a_hit)
    count = _fill(blank, beams, THINNEST * footprint.width, scan.yaw, free, hits)
    angle, way, near, far = (it[: count + 1] for it in (angle, way, near, far))
    return Wedges(beams.origin, angle, way, near, far, depth[:count], ends_at_a_hit[:count])


def reach_of_memory(footprint: Footprint) -> float:
    """In m from the scanner. The pose is not trusted to carry free ground any farther."""
    return _REMEMBERED * 2 * footprint.reach


def _credible(free: np.ndarray, yaw: float, footprint: Footprint) -> np.ndarray:
    """Whoever has filled it in, a memory frees nothing beyond its reach or in the quarter ahead."""
    middles = yaw + math.tau * (np.arange(len(free)) + 0.5) / len(free)
    is_ahead = np.cos(middles) > math.cos(math.pi / 4)
    return Readings(np.where(is_ahead, 0.0, free.clip(max=reach_of_memory(footprint)))).array


@kernel()
def _fill(
    wedges: Wedges, beams: Beams, thinnest: float, yaw: float, free: np.ndarray, hits: np.ndarray
) -> int:
    """Returns the number of wedges. `free` and `hits` are remembered, in sectors from `yaw` on."""
    count, total = 0, len(beams.angle)
    for side in range(total + 1):
        k = side % total
        wedges.angle[count] = beams.angle[k] + math.tau * (side // total)
        wedges.way[count], wedges.far[count] = beams.way[k], beams.hit[k]
        wedges.near[count] = beams.free[k] if beams.hit[k] < math.inf else math.inf
        if side == total:
            break
        spread, following = _spread_after(beams, k), (k + 1) % total
        if spread > BLIND and len(free):
            count = _fill_from_memory(wedges, count, spread, yaw, free, hits)
            continue
        half_width = math.sin(min(spread, math.pi) / 2)  # at a range of 1
        narrow_until = thinnest / max(2 * half_width, 1e-12)
        nearer = k if beams.free[k] <= beams.free[following] else following
        wedges.depth[count] = min(beams.free[nearer], narrow_until) * (1 - half_width)
        is_a_hit = beams.hit[nearer] < math.inf
        wedges.ends_at_a_hit[count] = is_a_hit and beams.free[nearer] <= narrow_until
        count += 1
    return count


@kernel(forceinline=True)
def _spread_after(beams: Beams, k: int) -> float:
    """The angle from a beam to the next."""
    if k + 1 < len(beams.angle):
        return beams.angle[k + 1] - beams.angle[k]
    return beams.angle[0] + math.tau - beams.angle[k]


@kernel()
def _fill_from_memory(
    wedges: Wedges, count: int, spread: float, yaw: float, free: np.ndarray, hits: np.ndarray
) -> int:
    """Cut the blind sector after a side into the remembered ones. Returns the side that ends it.

    A remembered hit may be anywhere across its sector, so it is put on both sides of that.
    """
    step = math.tau / len(free)
    first = math.floor((wedges.angle[count] - yaw) / step)
    last = math.floor((wedges.angle[count] + spread - yaw) / step)
    for sector in range(first, last + 1):
        hit = hits[sector % len(free)]
        if sector > first:
            angle = yaw + sector * step
            wedges.angle[count], wedges.way[count] = (
                angle,
                complex(math.cos(angle), math.sin(angle)),
            )
            wedges.near[count] = wedges.far[count] = min(hit, hits[(sector - 1) % len(free)])
        wedges.depth[count] = min(free[sector % len(free)], hit)
        wedges.ends_at_a_hit[count] = wedges.depth[count] >= _NEARLY * hit
        count += 1
    return count


@kernel()
def mark_blind(beams: Beams, yaw: float, sectors: np.ndarray) -> None:
    """Set those of some equal sectors, from `yaw` on, that a blind sector reaches into."""
    step = math.tau / len(sectors)
    for k in range(len(beams.angle)):
        spread = _spread_after(beams, k)
        if spread > BLIND:
            first = math.floor((beams.angle[k] - yaw) / step)
            for sector in range(first, math.floor((beams.angle[k] + spread - yaw) / step) + 1):
                sectors[sector % len(sectors)] = True
