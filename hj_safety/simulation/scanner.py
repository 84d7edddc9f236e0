"""A planar laser scanner. It shares no geometry with the code that reads a scan."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import body_area
from hj_safety.model.roads import Road
from hj_safety.simulation.floor import true_area

BEAMS, FIELD_OF_VIEW, RANGE = 1080, math.radians(270), 10.0  # The range is in m.
ANGLE_MIN, ANGLE_INCREMENT = -FIELD_OF_VIEW / 2, FIELD_OF_VIEW / (BEAMS - 1)

_DIRECTIONS = np.exp(1j * (ANGLE_MIN + ANGLE_INCREMENT * np.arange(BEAMS)))
_ROAMING = 10.0  # m that the scanner may move before its walls are fetched anew
_GRAZING = 1e-9  # rad by which a side is widened, so that no beam slips through a corner


class Scanner:
    """It sees the obstacles, and the road's edge as a wall. Every future of an obstacle is there.

    `noise` is the standard deviation of a range, and `mount` is how far the scanner stands ahead
    of the footprint's centre. Both are in m.
    """

    def __init__(
        self,
        road: Road | None,
        obstacles: Sequence[Obstacle] = (),
        noise: float = 0.0,
        seed: int = 0,
        mount: float = 0.0,
    ) -> None:
        self._road, self._noise, self._mount = road, noise, mount
        self._random = np.random.default_rng(seed)
        futures = [it for each in obstacles for it in each.futures()]
        self._bodies = [(it, _sides_of(body_area(it, 0.0, 0.0, 0.0))) for it in futures]
        self._walls, self._fetched_at = np.zeros((0, 2), complex), complex(math.inf)

    def scan(self, t: float, x: float, y: float, yaw: float) -> dict[str, Any]:
        """From a car with that pose at the time t, with the keys of a scene's `scan`.

        A beam that hits nothing within the range gives infinity, as REP 117 asks.
        """
        heading = np.exp(1j * yaw)
        eye = complex(x, y) + self._mount * heading
        sides = np.vstack([self._walls_around(eye), *self._bodies_at(t)])
        ranges = _first_hits((sides - eye) / heading)
        ranges = np.maximum(ranges + self._random.normal(0.0, self._noise, BEAMS), 0.0)
        return {
            "angle_min": ANGLE_MIN,
            "angle_increment": ANGLE_INCREMENT,
            "range_max": RANGE,
            "ranges": np.where(ranges < RANGE, ranges, np.inf),
            "x": self._mount,
        }

    def _walls_around(self, eye: complex) -> np.ndarray:
        if self._road is not None and abs(eye - self._fetched_at) > _ROAMING:
            far = 2 * RANGE + _ROAMING  # The sides of this cut stay out of range.
            bounds = eye.real - far, eye.imag - far, eye.real + far, eye.imag + far
            self._walls, self._fetched_at = _sides_of(true_area(self._road, bounds)), eye
        return self._walls

    def _bodies_at(self, t: float) -> list[np.ndarray]:
        placed = []
        for obstacle, sides in self._bodies:
            x, y, yaw = obstacle_poses(obstacle, np.array([t]))[0]
            placed.append(complex(x, y) + np.exp(1j * yaw) * sides)
        return placed


def _sides_of(area: shapely.Geometry) -> np.ndarray:
    """Rows of a start and an end, each as x + iy."""
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(area)), return_index=True
    )
    corners = points @ (1, 1j)
    return np.column_stack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]


def _first_hits(sides: np.ndarray) -> np.ndarray:
    """Each beam's distance to the nearest of the sides, which are in the scanner's frame.

    A side is tested only against the beams between the bearings of its ends.
    """
    turn = _cross(sides[:, 0], sides[:, 1])
    counter_clockwise = np.where(turn[:, None] > 0, sides, sides[:, ::-1])
    start, end = counter_clockwise[turn != 0].T  # One that is seen edge-on hides nothing.
    low = np.angle(start)
    high = low + np.abs(np.angle(end / start))
    ranges = np.full(BEAMS, np.inf)
    for shift in (0.0, -math.tau):  # A side may reach round behind the scanner.
        side, beam = _beams_between(low + shift - _GRAZING, high + shift + _GRAZING)
        along = end[side] - start[side]
        with np.errstate(divide="ignore"):
            distance = np.abs(_cross(start[side], along) / _cross(_DIRECTIONS[beam], along))
        np.minimum.at(ranges, beam, distance)
    return ranges


def _beams_between(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of an interval of bearings and a beam within it, as two arrays of indices."""
    first = np.maximum(np.ceil((low - ANGLE_MIN) / ANGLE_INCREMENT), 0).astype(int)
    last = np.minimum(np.floor((high - ANGLE_MIN) / ANGLE_INCREMENT), BEAMS - 1).astype(int)
    counts = np.maximum(last - first + 1, 0)
    interval = np.repeat(np.arange(len(counts)), counts)
    earlier_pairs = counts.cumsum() - counts
    return interval, first[interval] + np.arange(len(interval)) - earlier_pairs[interval]


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.imag - a.imag * b.real
