"""The one reference line: of a lane, a route, a road user's track, or an escape.

A line is a row of stations. Each stands for the circle that touches the line there, so one station
serves a whole straight road or a whole curve. With no curvature, the stations are a polyline.
A *leg* is the part from a station to the next, and has that station's index.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import clip, record_type

# `run` is the distance along the line, from wherever its maker puts 0.
# `cos` and `sin` are of the heading, which does not wrap from one station to the next.
STATION = record_type("x y heading curvature cos sin run")
Station = Any  # one record of the type STATION
NO_LINE = np.empty(0, STATION)

SAME_WAY = math.cos(math.pi / 4)  # of the angle within which two directions count as one way

_LOST = 5.0  # m from a station, beyond which a nearer one is looked for


class Projection(NamedTuple):
    """A place as seen from a line, and the line abreast of it."""

    left: float  # m
    heading: float  # rad
    curvature: float  # 1/m, of the parallel through that place


class Nearest(NamedTuple):
    """The point of a line that is nearest to some place."""

    distance: float  # m from that place
    run: float  # m along the line


def line_through(places: np.ndarray, headings: np.ndarray | None = None) -> np.ndarray:
    """From distinct places x + iy. With no `headings` it is a polyline, and needs two places."""
    steps = np.diff(places)
    line = np.zeros(len(places), STATION)
    line["x"], line["y"], line["run"][1:] = places.real, places.imag, np.cumsum(abs(steps))
    if headings is None:
        line["heading"] = np.unwrap(np.angle(np.r_[steps, steps[-1]]))
    else:
        line["heading"] = np.unwrap(headings)
        line["curvature"][:-1] = np.diff(line["heading"]) / abs(steps)
    line["cos"], line["sin"] = np.cos(line["heading"]), np.sin(line["heading"])
    return line


def arc_from(x: float, y: float, heading: float, curvature: float) -> np.ndarray:
    """A line of one station, whose run is 0 there."""
    return np.array([(x, y, heading, curvature, math.cos(heading), math.sin(heading), 0)], STATION)


def places_at(line: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """As x + iy, at distances along the circles of the stations, which run on past both ends."""
    starts = line[np.maximum(line["run"].searchsorted(runs, "right") - 1, 0)]
    lengths = runs - starts["run"]
    turns = starts["curvature"] * lengths
    chords = lengths * np.sinc(turns / math.tau) * np.exp(1j * (starts["heading"] + turns / 2))
    return starts["x"] + 1j * starts["y"] + chords


@kernel(forceinline=True)
def beside(station: Station, x: float, y: float) -> tuple[float, float]:
    """How far a place is ahead of a station, and how far to its left."""
    dx, dy = x - station.x, y - station.y
    return dx * station.cos + dy * station.sin, dy * station.cos - dx * station.sin


@kernel(forceinline=True)
def _station_before(line: np.ndarray, x: float, y: float) -> int:
    """The last station that a place has passed, or the first."""
    low, high = 0, len(line)
    while high - low > 1:
        middle = (low + high) // 2
        if beside(line[middle], x, y)[0] >= 0:
            low = middle
        else:
            high = middle
    least = (x - line[low].x) ** 2 + (y - line[low].y) ** 2
    turning = abs(line[-1].heading) + abs(line[len(line) // 2].heading) + abs(line[0].heading)
    if least > _LOST**2 and turning > 1:
        # Bisection fails on a line that turns back.
        for index, other in enumerate(line):
            squared = (x - other.x) ** 2 + (y - other.y) ** 2
            if squared < least:
                least = squared
                low = index
    return low


@kernel(forceinline=True)
def walk(line: np.ndarray, leg: int, x: float, y: float) -> int:
    """The last station that a place has passed, for one that was beside `leg` a moment ago."""
    while leg < len(line) - 1 and beside(line[leg + 1], x, y)[0] >= 0:
        leg += 1
    return leg


@kernel(forceinline=True)
def project_on(station: Station, x: float, y: float) -> Projection:
    """On the circle of one station."""
    along, left = beside(station, x, y)
    if station.curvature == 0:
        return Projection(left, station.heading, 0.0)
    # The place as seen from the circle's centre, in units of its radius.
    sine = station.curvature * along
    cosine = 1 - station.curvature * left
    radius = max(math.sqrt(sine * sine + cosine * cosine), 1e-6)
    heading = station.heading + math.atan2(sine, cosine)
    return Projection((1 - radius) / station.curvature, heading, station.curvature / radius)


@kernel()
def project(line: np.ndarray, x: float, y: float) -> Projection:
    return project_on(line[_station_before(line, x, y)], x, y)


@kernel()
def run_abreast(line: np.ndarray, x: float, y: float) -> float:
    """The distance along the line to abreast of a place."""
    station = line[_station_before(line, x, y)]
    if station.curvature == 0:
        return station.run + beside(station, x, y)[0]
    return station.run + (project_on(station, x, y).heading - station.heading) / station.curvature


@kernel()
def nearest_on_leg(line: np.ndarray, leg: int, x: float, y: float, runs_on: bool) -> Nearest:
    """Of a polyline. If it `runs_on`, its first and last legs have no outer end."""
    start = line[leg]
    low = -math.inf if runs_on and leg == 0 else 0.0
    high = math.inf if runs_on and leg == len(line) - 2 else line[leg + 1].run - start.run
    along, left = beside(start, x, y)
    on_the_leg = clip(along, low, high)
    return Nearest(math.sqrt((along - on_the_leg) ** 2 + left * left), start.run + on_the_leg)


@kernel()
def locate(line: np.ndarray, x: float, y: float, yaw: float) -> Nearest:
    """On a whole polyline, which runs on past its ends.

    Where it passes twice, the yaw decides the run. The distance is the least to any leg.
    """
    cos, sin = math.cos(yaw), math.sin(yaw)
    least_distance = least_cost = math.inf
    run = 0.0
    for leg in range(len(line) - 1):
        nearest = nearest_on_leg(line, leg, x, y, True)
        cost = nearest.distance + 1 - (line[leg].cos * cos + line[leg].sin * sin)
        least_distance = min(least_distance, nearest.distance)
        if cost < least_cost:
            least_cost, run = cost, nearest.run
    return Nearest(least_distance, run)


@kernel()
def leg_at(line: np.ndarray, run: float) -> int:
    """The leg at a distance along the line. Beyond the ends it is the first or the last."""
    low, high = 0, len(line) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if line[middle].run <= run:
            low = middle
        else:
            high = middle
    return low


@kernel()
def place_at(line: np.ndarray, run: float) -> tuple[float, float]:
    """At a distance along the chords between two or more stations, which run on past the ends."""
    leg = leg_at(line, run)
    start, end = line[leg], line[leg + 1]
    share = (run - start.run) / (end.run - start.run)
    return start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)
