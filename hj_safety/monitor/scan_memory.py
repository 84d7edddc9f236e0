"""The scans of one drive: the last one, and what earlier ones showed of its blind sectors.

The world is taken to stand still, and the pose to be true over a few car lengths.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.jit import kernel
from hj_safety.model.beams import ONLY_THE_CAR, Beams, Footprint, beams_of
from hj_safety.model.frame import Frame
from hj_safety.model.readings import Readings
from hj_safety.model.scan import Remembered, Scan
from hj_safety.model.scan_outline import ERROR, outline_of
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.wedges import is_blind, wedges_of

_SECTORS = 360
_SECTOR = math.tau / _SECTORS
_MIDDLES = _SECTOR * (np.arange(_SECTORS) + 0.5)
_REACH = 3.0  # times the car's diagonal, within which the ground is remembered
_AHEAD = math.pi / 4  # rad to each side. The car drives there, so only a new scan can free it.
# Each view is cut into sectors again, which loses a little ground. So views are kept only as often
# as the scanner has moved by so much of the car's width, or turned by so many radians.
_MOVED, _TURNED = 0.5, 0.2


class _View(NamedTuple):
    """What was known round the scanner at one place. Points are complex, in the poses' frame."""

    scanner: Frame
    ring: np.ndarray  # round the free ground, with its first point again at its end
    hits: np.ndarray


class _Taken(NamedTuple):
    t: float
    pose: Frame
    scan: Scan  # with what is remembered


class ScanMemory:
    """Give it the scans in their order, with the poses of the footprint's centre in one frame."""

    def __init__(self, vehicle: Vehicle, timeout: float) -> None:
        """A scan is stale after `timeout` seconds."""
        self._footprint, self._timeout = Footprint.of(vehicle), timeout
        self._reach = _REACH * 2 * self._footprint.reach
        self.forget()

    def forget(self) -> None:
        """For a new drive, or another frame."""
        self._last: _Taken | None = None
        self._view: _View | None = None
        self._fault: str | None = None

    def forget_the_ground(self) -> None:
        """For a pose that has jumped, after which earlier scans would be misplaced."""
        self._view = None

    def refuse(self, cause: str) -> None:
        """A scan could not be read. `scan_at` raises with this cause until a good one is taken."""
        self._fault = cause

    def take(self, t: float, pose: Frame, scan: Scan) -> None:
        """`pose` is the car's at the time t of the scan, in s."""
        beams = beams_of(scan, self._footprint)
        if not len(beams.angle):
            self.refuse(ONLY_THE_CAR)
            return
        changes: dict[str, object] = {}
        if len(beams.index) < len(scan.ranges):  # Once the car has moved, it cannot tell its own.
            ranges = np.full(len(scan.ranges), math.nan)
            ranges[beams.index] = scan.ranges.array[beams.index]
            changes["ranges"] = Readings(ranges)
        scanner = Frame(*pose.to_parent(scan.x, scan.y, scan.yaw))
        hidden_hits = np.empty(0, complex)
        is_blind_anywhere = is_blind(beams, scan.yaw + _MIDDLES).any()
        if self._view is not None and is_blind_anywhere:
            changes["remembered"], hidden_hits = self._recall(self._view, scanner, scan, beams)
        scan = scan.model_copy(update=changes)
        if not is_blind_anywhere:
            self._view = None
        elif self._view is None or self._has_left(self._view.scanner, scanner):
            self._view = self._view_of(scan, pose, scanner, beams, hidden_hits)
        self._last, self._fault = _Taken(t, pose, scan), None

    def scan_at(self, t: float, pose: Frame) -> Scan | None:
        """The last scan, for a car at `pose`; None if there has been none.

        Raises InputError if it is stale at the time t, or could not be read.
        """
        if self._fault is not None:
            raise InputError(f"scan: {self._fault}")
        if self._last is None:
            return None
        taken_at, taken_from, scan = self._last
        if (age := t - taken_at) > self._timeout + 1e-9:
            raise InputError(
                f"scan: it is stale: {age:.2f} s old, and the timeout is {self._timeout:g} s"
            )
        if pose == taken_from:
            return scan
        x, y, yaw = pose.to_local(*taken_from.to_parent(scan.x, scan.y, scan.yaw))
        if math.hypot(x, y) > scan.range_max:
            raise InputError("scan: the car is beyond the range of the last one")
        return scan.model_copy(update={"x": x, "y": y, "yaw": math.remainder(yaw, math.tau)})

    def _has_left(self, before: Frame, now: Frame) -> bool:
        x, y, yaw = before.to_local(*now)
        has_turned = abs(math.remainder(yaw, math.tau)) > _TURNED
        return has_turned or math.hypot(x, y) > _MOVED * self._footprint.width

    def _recall(
        self, view: _View, scanner: Frame, scan: Scan, beams: Beams
    ) -> tuple[Remembered, np.ndarray]:
        """What the view shows from the scanner, and those of its hits that are now hidden."""
        place, turn = complex(scanner.x, scanner.y), cmath.rect(1.0, -scanner.yaw)
        free = _visible((view.ring - place) * turn, self._reach)
        free[np.cos(scan.yaw + _MIDDLES) > math.cos(_AHEAD)] = 0.0

        local = (view.hits - place) * turn
        angles, distances = np.angle(local), abs(local)
        is_kept = is_blind(beams, scan.yaw + angles) & (distances < self._reach)
        is_kept &= ~self._footprint.covers(beams.origin + local * cmath.rect(1.0, scan.yaw))
        hits = np.full(_SECTORS, math.inf)
        sectors = np.floor(angles[is_kept] / _SECTOR).astype(int)
        np.minimum.at(hits, sectors, distances[is_kept])
        remembered = Remembered.model_construct(free=Readings(free), hits=Readings(hits))
        return remembered, view.hits[is_kept]

    def _view_of(
        self, scan: Scan, pose: Frame, scanner: Frame, beams: Beams, hidden_hits: np.ndarray
    ) -> _View:
        wedges = wedges_of(scan, self._footprint)
        # The scanner's own place is free, so it is inside the ring even if it only turns.
        depth = np.maximum(wedges.depth, ERROR * self._footprint.width)
        ring = np.empty(2 * len(depth) + 1, complex)
        ring[:-1:2], ring[1::2] = depth * wedges.way[:-1], depth * wedges.way[1:]
        ring[-1] = ring[0]
        hits = beams.sure_hits()
        hits = hits[abs(hits - beams.origin) < 2 * self._reach]
        turn = cmath.rect(1.0, pose.yaw)
        return _View(
            scanner,
            complex(scanner.x, scanner.y) + turn * ring,
            np.concatenate([complex(pose.x, pose.y) + turn * hits, hidden_hits]),
        )


@kernel(allocates=True)
def _visible(ring: np.ndarray, reach: float) -> np.ndarray:
    """How far each sector round the origin is inside a ring, up to `reach`, in m."""
    free = np.empty(_SECTORS)
    for sector in range(_SECTORS):
        free[sector] = reach
    is_inside = False
    for k in range(len(ring) - 1):
        start, leg = ring[k], ring[k + 1] - ring[k]
        if (start.imag > 0) != (ring[k + 1].imag > 0):
            is_inside ^= start.real - start.imag * leg.real / leg.imag > 0
        if _squared_distance(start, ring[k + 1]) < reach * reach:
            _shade(free, start, ring[k + 1])
    for sector in range(_SECTORS):
        free[sector] *= is_inside
    return free


@kernel()
def _shade(free: np.ndarray, start: complex, end: complex) -> None:
    """Lower each sector that a segment crosses to the distance of the part that is in it."""
    if (end * start.conjugate()).imag < 0:
        start, end = end, start
    first = math.floor(math.atan2(start.imag, start.real) / _SECTOR)
    count = (math.floor(math.atan2(end.imag, end.real) / _SECTOR) - first) % _SECTORS
    if count > _SECTORS // 2 + 1:  # It points at the origin, and rounding has swapped its ends.
        first, count, start, end = first + count, _SECTORS - count, end, start
    for sector in range(first, first + count + 1):
        leaves = end
        if sector < first + count:
            side = complex(math.cos((sector + 1) * _SECTOR), -math.sin((sector + 1) * _SECTOR))
            before, after = abs((start * side).imag), abs((end * side).imag)
            leaves = start + (end - start) * (before / max(before + after, 1e-300))
        distance = math.sqrt(_squared_distance(start, leaves))
        free[sector % _SECTORS] = min(free[sector % _SECTORS], distance)
        start = leaves


@kernel(forceinline=True)
def _squared_distance(start: complex, end: complex) -> float:
    """From the origin to a segment."""
    leg = end - start
    share = -(start * leg.conjugate()).real / max((leg * leg.conjugate()).real, 1e-18)
    nearest = start + min(max(share, 0.0), 1.0) * leg
    return (nearest * nearest.conjugate()).real


def warm_up() -> None:
    """Calls all the kernels of a drive with scans."""
    vehicle = Vehicle()
    scan = Scan(angle_min=-1.0, angle_increment=0.01, range_max=30.0, ranges=[10.0] * 200)
    memory = ScanMemory(vehicle, 1.0)
    for _ in range(2):
        memory.take(0.0, Frame(0.0, 0.0, 0.0), scan)
    outline_of(scan, vehicle, 0.0)
