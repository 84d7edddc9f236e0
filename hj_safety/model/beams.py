"""The beams of a scan that have seen something, in the car's frame.

A return from well inside the car's footprint is the car itself, such as a mast.
That beam is no hit, and it has seen nothing of what lies beyond.
A return from the footprint's rim is a hit, since noise puts there what the car all but touches.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.model.readings import Readings
from hj_safety.model.scan import Scan
from hj_safety.model.vehicle import Vehicle

ONLY_THE_CAR = "has no valid beam: every return comes from inside the car's own footprint"
RIM = 0.1  # of the car's width


class Footprint(NamedTuple):
    """A rectangle grown by a radius, in m."""

    half_length: float
    half_width: float
    radius: float

    @classmethod
    def of(cls, vehicle: Vehicle) -> "Footprint":
        if vehicle.radius is not None:
            return cls(0.0, 0.0, vehicle.radius)
        return cls(vehicle.length / 2, vehicle.width / 2, 0.0)

    @property
    def width(self) -> float:
        return 2 * (self.half_width + self.radius)

    @property
    def reach(self) -> float:
        """From the centre to a corner."""
        return math.hypot(self.half_length, self.half_width) + self.radius

    @property
    def core(self) -> "Footprint":
        """Without its rim."""
        rim = RIM * self.width
        return Footprint(*(max(it - rim, 0.0) for it in self))

    def covers(self, points: np.ndarray) -> np.ndarray:
        """`points` are complex."""
        if self.radius:
            return abs(points) < self.radius
        return (abs(points.real) < self.half_length) & (abs(points.imag) < self.half_width)


class Beams(NamedTuple):
    """In the order of their angles, which rise by at most one turn in all.

    A beam has met something between `free` and `hit`. The two differ only for a range of -inf.
    """

    origin: complex  # the scanner's place
    number: np.ndarray  # its index in the scan
    angle: np.ndarray  # rad
    way: np.ndarray  # the complex unit vector of that angle
    free: np.ndarray  # m
    hit: np.ndarray  # m; inf if it has met nothing

    def sure_hits(self) -> np.ndarray:
        """The points, as complex numbers, at which something is known to be."""
        is_sure = self.free == self.hit
        return self.origin + self.hit[is_sure] * self.way[is_sure]


class _Scanner(NamedTuple):
    """A scan's keys, but for its readings."""

    origin: complex
    yaw: float
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float


def beams_of(scan: Scan, footprint: Footprint) -> Beams:
    """There may be none."""
    place = complex(scan.x, scan.y), scan.yaw
    scanner = _Scanner(*place, scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max)
    return _beams(scanner, scan.ranges, footprint)


def sees_only_the_car(beams: Beams, footprint: Footprint) -> bool:
    if beams.free.max(initial=0.0) > abs(beams.origin) + footprint.reach:
        return False
    return int(footprint.covers(beams.sure_hits()).sum()) == len(beams.angle)


def hits_on_the_rim(beams: Beams, footprint: Footprint) -> np.ndarray:
    """The complex points inside the footprint at which something may be."""
    ends = (beams.origin + beams.free * beams.way)[beams.hit < math.inf]
    return ends[footprint.covers(ends)]


@lru_cache(maxsize=4)
def _beams(scanner: _Scanner, readings: Readings, footprint: Footprint) -> Beams:
    origin, yaw, angle_min, angle_increment, range_min, range_max = scanner
    index, angle, way = _fan(angle_min, angle_increment, len(readings))
    angle, way, ranges = angle + yaw, way * cmath.rect(1.0, yaw), readings.array[index]
    is_measured = (ranges >= max(range_min, 1e-9)) & (ranges <= range_max)
    free = np.where(is_measured, ranges, range_max)
    hit = np.where(is_measured, ranges, math.inf)
    is_valid = is_measured | (ranges == math.inf)
    if free.min() <= abs(origin) + footprint.reach:
        is_valid &= ~(is_measured & footprint.core.covers(origin + free * way))
    if (too_near := ranges == -math.inf).any():
        free[too_near], hit[too_near] = _too_near(scanner, footprint, way[too_near])
        is_own = footprint.core.covers(origin + range_min * way[too_near]) & (range_min > 0)
        is_valid[too_near] = ~is_own
    if is_valid.all():
        return Beams(origin, index, angle, way, free, hit)
    return Beams(origin, *(it[is_valid] for it in (index, angle, way, free, hit)))


@lru_cache(maxsize=4)
def _fan(first: float, step: float, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The index, angle and direction of each beam in the scanner's frame, anticlockwise."""
    angles = first + step * np.arange(count)
    angles = angles.min() + (angles - angles.min()) % math.tau
    order = angles.argsort(kind="stable")
    return order, angles[order], np.exp(1j * angles[order])


def _too_near(
    scanner: _Scanner, footprint: Footprint, ways: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What is too near to measure may be anywhere from the car's side to `range_min`."""
    steps = np.linspace(0.0, 2 * footprint.reach, 65)
    is_inside = footprint.covers(scanner.origin + ways[:, None] * steps)
    inside_until = (is_inside.cumprod(axis=1) * steps).max(axis=1)
    return inside_until, np.maximum(inside_until + steps[1], scanner.range_min)
