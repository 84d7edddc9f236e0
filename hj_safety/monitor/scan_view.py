"""What was known round the scanner at one place, and how that looks from another place."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.beams import Footprint, beams_of
from hj_safety.model.frame import Frame
from hj_safety.model.scan import Scan
from hj_safety.model.scan_outline import ERROR
from hj_safety.model.wedges import Wedges, wedges_of

SECTORS = 360
_SECTOR = math.tau / SECTORS
MIDDLES = np.exp(1j * _SECTOR * (np.arange(SECTORS) + 0.5))
_SIDES = np.exp(1j * _SECTOR * np.arange(SECTORS))
# The car drives into the quarter ahead of it, so only a new scan can show that to be free.
_AHEAD = SECTORS // 8
# A car that stands would gather hits without end. So a sector keeps only so many, and beyond those
# any that is nearer by this share of the reach.
_HITS_A_SECTOR, _SAME = 8, 0.02


class View(NamedTuple):
    """The free ground round a scanner. Here and in `hits_of`, all is in the frame of the drive."""

    scanner: Frame
    ring: np.ndarray  # of complex points, with the first one again at its end


def view_of(scan: Scan, footprint: Footprint, pose: Frame) -> View:
    """Of a scan from a car at `pose`, with what that scan remembers."""
    scanner = Frame(*pose.to_parent(scan.x, scan.y, scan.yaw))
    # The scanner's own place is free, so it is inside the ring even if it only turns.
    ring = _ring(wedges_of(scan, footprint), ERROR * footprint.width)
    return View(scanner, complex(scanner.x, scanner.y) + cmath.rect(1.0, pose.yaw) * ring)


def hits_of(scan: Scan, footprint: Footprint, pose: Frame) -> np.ndarray:
    """The complex points that the scan of a car at `pose` has hit."""
    hits = beams_of(scan, footprint).sure_hits()
    return complex(pose.x, pose.y) + cmath.rect(1.0, pose.yaw) * hits


def free_from(view: View, scanner: Frame, mount_yaw: float, reach: float) -> np.ndarray:
    """How far each sector of a scanner lies within a view, up to `reach`, in m."""
    free = np.full(SECTORS, reach)
    _shade_all(free, _seen_from(scanner, view.ring), reach, math.floor(-mount_yaw / _SECTOR))
    return free


def hidden_from(
    hits: np.ndarray, scanner: Frame, is_blind: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The distance to the nearest hit within `reach` in each blind sector, and the hits there.

    Of many like hits in one sector, only the first few are returned.
    """
    nearest = np.full(SECTORS, math.inf)
    is_kept = _sort_hits(nearest, _seen_from(scanner, hits), is_blind, reach)
    return nearest, hits[is_kept]


def _seen_from(scanner: Frame, points: np.ndarray) -> np.ndarray:
    return (points - complex(scanner.x, scanner.y)) * cmath.rect(1.0, -scanner.yaw)


@kernel(allocates=True)
def _ring(wedges: Wedges, least_depth: float) -> np.ndarray:
    """Round the wedges, from their origin."""
    ring = np.empty(2 * len(wedges.depth) + 1, np.complex128)
    for k in range(len(wedges.depth)):
        depth = max(wedges.depth[k], least_depth)
        ring[2 * k], ring[2 * k + 1] = depth * wedges.way[k], depth * wedges.way[k + 1]
    ring[-1] = ring[0]
    return ring


@kernel(allocates=True)
def _sort_hits(
    nearest: np.ndarray, points: np.ndarray, is_blind: np.ndarray, reach: float
) -> np.ndarray:
    """Lower each blind sector to its nearest point. Marks the points to keep."""
    is_kept, counts = np.zeros(len(points), np.bool_), np.zeros(SECTORS, np.int64)
    for k, point in enumerate(points):
        distance = math.sqrt((point * point.conjugate()).real)
        sector = _sector_of(point) if distance < reach else -1
        if sector >= 0 and is_blind[sector]:
            counts[sector] += 1
            is_kept[k] = (
                counts[sector] <= _HITS_A_SECTOR or distance < nearest[sector] - _SAME * reach
            )
            nearest[sector] = min(nearest[sector], distance)
    return is_kept


@kernel(forceinline=True)
def _sector_of(point: complex) -> int:
    return math.floor(math.atan2(point.imag, point.real) / _SECTOR) % SECTORS


@kernel()
def _shade_all(free: np.ndarray, ring: np.ndarray, reach: float, ahead: int) -> None:
    """Lower each sector round the origin to where it leaves a ring, and those `ahead` to 0."""
    is_inside, sector = False, -1
    for k in range(len(ring) - 1):
        start, end = ring[k], ring[k + 1]
        if (start.imag > 0) != (end.imag > 0):
            is_inside ^= ((end * start.conjugate()).imag > 0) == (end.imag > 0)
        if _squared_distance(start, end) >= reach * reach:
            sector = -1
            continue
        first, sector = _sector_of(start) if sector < 0 else sector, _sector_of(end)
        if (sector - first) % SECTORS <= SECTORS // 2:
            _shade(free, start, end, first, sector)
        else:
            _shade(free, end, start, sector, first)
    for k in range(SECTORS):
        if not is_inside or (k - ahead + _AHEAD) % SECTORS < 2 * _AHEAD:
            free[k] = 0.0


@kernel(forceinline=True)
def _shade(free: np.ndarray, start: complex, end: complex, first: int, last: int) -> None:
    """Lower the sectors that a segment crosses anticlockwise, each to the part that is in it."""
    sector = first
    while True:
        following, leaves = (sector + 1) % SECTORS, end
        if sector != last:
            side = _SIDES[following].conjugate()
            before, after = abs((start * side).imag), abs((end * side).imag)
            leaves = start + (end - start) * (before / max(before + after, 1e-300))
        free[sector] = min(free[sector], math.sqrt(_squared_distance(start, leaves)))
        if sector == last:
            return
        sector, start = following, leaves


@kernel(forceinline=True)
def _squared_distance(start: complex, end: complex) -> float:
    """From the origin to a segment."""
    leg = end - start
    share = -(start * leg.conjugate()).real / max((leg * leg.conjugate()).real, 1e-18)
    nearest = start + min(max(share, 0.0), 1.0) * leg
    return (nearest * nearest.conjugate()).real
