"""Slow moves that end exactly on a node, so that a narrow loop keeps its value.

An arc ends between nodes. Interpolating there is like a random nudge of up to a cell, and over an
endless drive the worst nudges do come. So arcs alone would wear the value away, lap after lap.
At the lowest speed the car therefore also has *crawls*: gentle bends that end on a node and a
course. A chain of them loses nothing, however long it is.

For the same reason, the clearance of circling for ever is measured at once, in `clearance.py`.
"""

import math

import numpy as np

from hj_safety.tables.site.driving import Driving
from hj_safety.tables.site.window import Crawls

_SHORTEST = 2.0  # cells
_MOST_ASKEW = 0.5  # rad, up to which the shapes below hold


def crawls_of(driving: Driving, time_unit: float, to_target: bool) -> Crawls:
    """For each turn, to the nearest node on either side of the arcs that make that turn.

    The heading is quadratic in the distance. The chord of an arc points along the mean of its two
    headings, and that of a crawl is *askew* by a small angle. Its heading then bulges by 1.5 times
    that angle, and its curvature is greatest at one end.
    """
    longest = driving.longest_crawl
    most = int(driving.most_turn(longest * driving.cell))
    turns = np.repeat(np.arange(-most, most + 1), 2)
    starts, angles = np.arange(driving.courses)[:, None], turns[:, None] * driving.course_cell
    ends, askew, exists = _nearest_ends(driving, starts[..., None] * driving.course_cell, angles)

    done = driving.checks(longest * driving.cell)
    bulge = done * (1 - done)
    points = ends[..., None] * (done + 1j * bulge * (askew * (2 * done - 1) - angles / 2))
    courses = starts[..., None] + turns[:, None] * done + 6 * askew * bulge / driving.course_cell
    durations = np.where(exists, driving.from_rest_to_rest(abs(ends) * driving.cell), np.inf)

    # Rocking on the spot is no way to drive on, so only the way to a target has these turns.
    if driving.spins and to_target:
        turns = np.r_[turns, 1, -1]
        ends, points = _with_spins(ends, 0), _with_spins(points, 0)
        courses = _with_spins(courses, starts[..., None] + turns[-2:, None] * done)
        durations = _with_spins(durations, driving.course_cell / driving.vehicle.max_yaw_rate)
    return Crawls(
        ends=((starts + turns) % driving.courses).astype(np.int32),
        offsets=driving.offsets(ends.real, ends.imag),
        durations=(durations / time_unit).astype(np.float32),
        poses=driving.poses(points, courses),
    )


def _nearest_ends(
    driving: Driving, headings: np.ndarray, angles: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each heading and turn: the end in cells, how far it is askew, and whether there is one.

    The turns come in pairs, of which the first ends to the left of its arcs.
    """
    reach = np.arange(-driving.rim, driving.rim + 1)
    nodes = (reach + 1j * reach[:, None]).ravel()
    nodes = nodes[(abs(nodes) >= _SHORTEST) & (abs(nodes) <= driving.longest_crawl)]
    askew = np.round(np.angle(nodes * np.exp(-1j * (headings + angles / 2))), 9)
    lengths = abs(nodes) * driving.cell / np.sinc(angles / math.tau)
    curvatures = (abs(angles) + 6 * abs(askew)) / lengths
    sides = np.resize([1, -1], len(angles))[:, None]
    fits = curvatures <= driving.curvature(np.zeros(1), 0.0)
    fits &= (abs(askew) < _MOST_ASKEW) & (sides * askew >= 0)
    aside = np.round(abs(askew * nodes), 6) + 1e-3 * abs(nodes)  # Of equals, the shorter wins.
    best = np.where(fits, aside, np.inf).argmin(axis=2)
    return nodes[best], np.take_along_axis(askew, best[..., None], axis=2), fits.any(axis=2)


def _with_spins(crawls: np.ndarray, spins: np.ndarray | float) -> np.ndarray:
    """With two more entries for each course: a turn on the spot to either side."""
    return np.concatenate([crawls, np.broadcast_to(spins, crawls[:, :2].shape)], axis=1)
