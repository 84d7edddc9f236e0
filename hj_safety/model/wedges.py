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

from hj_safety.model.beams import ONLY_THE_CAR, Beams, Footprint, beams_of
from hj_safety.model.scan import Scan

THINNEST = 0.25  # of the car's width
BLIND = math.radians(10.0)  # A wider gap between valid beams is a blind sector.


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
    angle = np.append(beams.angle, beams.angle[0] + math.tau)
    way, free, far = (np.append(it, it[0]) for it in (beams.way, beams.free, beams.hit))
    half_spread = np.sin(np.minimum(angle[1:] - angle[:-1], math.pi) / 2)
    nearer = np.minimum(free[1:], free[:-1])
    narrow_until = THINNEST * footprint.width / np.maximum(2 * half_spread, 1e-12)
    depth = np.minimum(nearer, narrow_until) * (1 - half_spread)
    near = np.where(far < math.inf, free, math.inf)
    ends_at_a_hit = np.minimum(near[1:], near[:-1]) <= narrow_until
    seen = Wedges(beams.origin, angle, way, near, far, depth, ends_at_a_hit)
    return seen if scan.remembered is None else _completed(seen, scan)


def is_blind(beams: Beams, angles: np.ndarray) -> np.ndarray:
    """Marks those of the directions in the car's frame that lie in a blind sector."""
    sides = np.append(beams.angle, beams.angle[0] + math.tau)
    marks = np.zeros(len(angles), bool)
    for k in np.flatnonzero(sides[1:] - sides[:-1] > BLIND).tolist():
        marks |= (angles - sides[k]) % math.tau < sides[k + 1] - sides[k]
    return marks


def _completed(seen: Wedges, scan: Scan) -> Wedges:
    """With each blind sector cut into the sectors of the scan's memory.

    A remembered hit may be anywhere across its sector, so it is put on both sides of that.
    """
    assert scan.remembered is not None
    free, hits = scan.remembered.free.array, scan.remembered.hits.array
    step, angle = math.tau / len(free), seen.angle
    parts, done = [], 0
    for k in np.flatnonzero(angle[1:] - angle[:-1] > BLIND).tolist():
        first, last = (math.floor((it - scan.yaw) / step) for it in angle[k : k + 2].tolist())
        sectors = np.arange(first, last + 1)
        sides = scan.yaw + step * sectors[1:]
        hit = hits.take(sectors, mode="wrap")
        depth = np.minimum(free.take(sectors, mode="wrap"), hit)
        on_sides = np.minimum(hit[1:], hit[:-1])
        parts.append([it[done : k + 1] for it in seen[1:5]] + [it[done:k] for it in seen[5:]])
        is_at_a_hit = hit <= depth * (1 + BLIND)
        parts.append([sides, np.exp(1j * sides), on_sides, on_sides, depth, is_at_a_hit])
        done = k + 1
    parts.append([it[done:] for it in seen[1:]])
    return Wedges(seen.origin, *map(np.concatenate, zip(*parts, strict=True)))
