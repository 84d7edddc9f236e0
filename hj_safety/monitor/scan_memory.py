"""The scans of one drive: the last one, and what earlier ones showed of its blind sectors.

The world is taken to stand still, and the pose to be true over a few car lengths.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.reckoning import Reckoning
from hj_safety.errors import InputError
from hj_safety.model.beams import ONLY_THE_CAR, Footprint, beams_of, sees_only_the_car
from hj_safety.model.frame import Frame
from hj_safety.model.readings import Readings
from hj_safety.model.scan import Remembered, Scan
from hj_safety.model.scan_outline import outline_of
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.wedges import mark_blind, reach_of_memory
from hj_safety.monitor.frozen_scan import is_contradicted
from hj_safety.monitor.scan_view import (
    MIDDLES,
    SECTORS,
    View,
    free_from,
    hidden_from,
    hits_of,
    view_of,
)
from hj_safety.monitor.tracking.odometry_checks import recent_jump

# Each view is cut into sectors again, which loses a little ground. So views are kept only as often
# as the scanner has moved by so much of the car's width, or turned by so many radians.
_MOVED, _TURNED = 0.5, 0.2
_NOISE = 0.25  # of the car's width, by which a pose may be off
_UNMOVED = Frame(0.0, 0.0, 0.0)


class _Taken(NamedTuple):
    t: float
    pose: Frame
    scan: Scan  # with what is remembered


class ScanMemory:
    """Give it the scans in their order, with the poses of the footprint's centre in one frame."""

    def __init__(self, vehicle: Vehicle, timeout: float) -> None:
        """A scan is stale after `timeout` seconds."""
        self._footprint, self._timeout = Footprint.of(vehicle), timeout
        self._reach = reach_of_memory(self._footprint)
        self._noise = _NOISE * self._footprint.width
        self.forget()

    def forget(self) -> None:
        """For a new drive, or another frame."""
        self._last: _Taken | None = None
        self._fault: str | None = None
        self._shift = _UNMOVED  # of the poses' frame, since the last scan
        self._first_alike: _Taken | None = None  # of the scans in a row with the same ranges
        self.forget_the_ground()

    def forget_the_ground(self) -> None:
        """Keep only the last scan."""
        self._view: View | None = None
        self._hits = np.empty(0, complex)  # the newest first

    def follow(self, reckoning: Reckoning, t: float) -> None:
        """Call it before a scan of the time t is taken or asked for.

        If the pose has jumped, the last scan jumps with it, and the ground before is forgotten.
        """
        self._shift, last = _UNMOVED, self._last
        if last is not None and recent_jump(reckoning, t, self._noise):
            self._shift, self._first_alike = reckoning.shift_since(last.t), None
            self.forget_the_ground()

    def refuse(self, cause: str) -> None:
        """A scan could not be read. `scan_at` raises with this cause until a good one is taken."""
        self._fault = cause

    def take(self, t: float, pose: Frame, scan: Scan, *, has_road: bool = False) -> None:
        """`pose` is the car's at the time t of the scan, in s.

        A road says by itself which ground is free, so with one only the hits are remembered.
        """
        if scan.remembered is not None:
            self.refuse("leave out `remembered`, which only the monitor may fill in")
            return
        beams = beams_of(scan, self._footprint)
        if sees_only_the_car(beams, self._footprint):
            self.refuse(ONLY_THE_CAR)
            return
        first = self._first_alike
        if first is None or first.scan.ranges != scan.ranges:
            first = None
        elif is_contradicted(beams, Frame(*pose.to_local(*first.pose)), self._noise):
            self._last, self._fault = first, None  # It is that scan again, and it goes stale.
            return
        is_blind = np.zeros(SECTORS, bool)
        mark_blind(beams, scan.yaw, is_blind)
        if is_blind.any():
            scan = self._completed(scan, pose, is_blind, has_road)
        else:
            self.forget_the_ground()
        self._last, self._fault, self._shift = _Taken(t, pose, scan), None, _UNMOVED
        self._first_alike = first or self._last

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
        taken_from = Frame(*self._shift.to_parent(*taken_from))
        if pose == taken_from:
            return scan
        x, y, yaw = pose.to_local(*taken_from.to_parent(scan.x, scan.y, scan.yaw))
        if math.hypot(x, y) > scan.range_max:
            raise InputError("scan: the car is beyond the range of the last one")
        # Once the car has moved, its own returns are no longer inside its footprint.
        valid = beams_of(scan, self._footprint).number
        ranges = np.full(len(scan.ranges), math.nan)
        ranges[valid] = scan.ranges.array[valid]
        place = {"x": x, "y": y, "yaw": math.remainder(yaw, math.tau)}
        carried = scan.model_copy(update=place | {"ranges": Readings(ranges)})
        if len(beams_of(carried, self._footprint).number) < len(valid):
            raise InputError("scan: the car has driven onto something that the last one hit")
        return carried

    def _completed(self, scan: Scan, pose: Frame, is_blind: np.ndarray, has_road: bool) -> Scan:
        """The scan with what is remembered. It then joins the memory itself."""
        scanner = Frame(*pose.to_parent(scan.x, scan.y, scan.yaw))
        if has_road:
            self._view = None
        if self._view is not None or len(self._hits):
            free = np.zeros(SECTORS)
            if self._view is not None:
                free = free_from(self._view, scanner, scan.yaw, self._reach)
            nearest, self._hits = hidden_from(self._hits, scanner, is_blind, self._reach)
            self._drop_what_the_car_covers(nearest, scan)
            remembered = Remembered.model_construct(free=Readings(free), hits=Readings(nearest))
            scan = scan.model_copy(update={"remembered": remembered})
        if not has_road and (self._view is None or self._has_left(self._view.scanner, scanner)):
            self._view = view_of(scan, self._footprint, pose)
        self._hits = np.concatenate([hits_of(scan, self._footprint, pose), self._hits])
        return scan

    def _drop_what_the_car_covers(self, nearest: np.ndarray, scan: Scan) -> None:
        """A hit that is now inside the footprint has moved away, or the pose has drifted."""
        origin = complex(scan.x, scan.y)
        near = np.flatnonzero(nearest < abs(origin) + self._footprint.reach)
        if len(near):
            points = origin + nearest[near] * MIDDLES[near] * cmath.rect(1.0, scan.yaw)
            nearest[near[self._footprint.covers(points)]] = math.inf

    def _has_left(self, before: Frame, now: Frame) -> bool:
        x, y, yaw = before.to_local(*now)
        has_turned = abs(math.remainder(yaw, math.tau)) > _TURNED
        return has_turned or math.hypot(x, y) > _MOVED * self._footprint.width


def warm_up() -> None:
    """Calls all the kernels of a drive with scans."""
    vehicle = Vehicle()
    scan = Scan(angle_min=-1.0, angle_increment=0.01, range_max=30.0, ranges=[10.0] * 200)
    memory = ScanMemory(vehicle, 1.0)
    for _ in range(2):
        memory.take(0.0, Frame(0.0, 0.0, 0.0), scan)
    outline_of(scan, vehicle, 0.0)
