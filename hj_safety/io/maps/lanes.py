"""Lanes and areas, whichever kind of file they came from, and the limits on those files."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.io.maps.polygons import enclosed_by

if TYPE_CHECKING:
    from hj_safety.io.maps.levels import Levels

MAX_BYTES = 500_000_000  # of a map's file, or of all its tiles together
MAX_TILES = 10_000
MAX_POINTS = 5_000_000  # on the bounds of all lanes and areas, a shared bound counted for each
MAX_COORDINATE = 9e7  # m; inside a scene's own limit

_SHARES = np.linspace(0, 1, 7)  # of two bounds' lengths, at which their directions are compared


class Lane(NamedTuple):
    """A strip between two bounds, each rows (x, y) in m, in the direction of travel."""

    left: np.ndarray
    right: np.ndarray
    is_two_way: bool = False
    # Indices of the lanes that the file says follow it. None: those that start where it ends.
    stated_successors: tuple[int, ...] | None = None

    def outline(self) -> np.ndarray:
        """Rows (x, y), along the left bound and back along the right one."""
        return np.vstack([self.left, self.right[::-1]])

    def polygon(self) -> shapely.Geometry:
        """The ground that it covers. That is valid even if the lane crosses itself."""
        return enclosed_by(self.outline())

    def signed_area(self) -> float:
        """In m². It is negative if `left` in fact lies to the right of the direction of travel."""
        x, y = (self.outline() - self.left[0]).T
        return float(x[1:] @ y[:-1] - x[:-1] @ y[1:]) / 2


class Drivable(NamedTuple):
    """All that a map opens to cars."""

    lanes: list[Lane]
    areas: list[shapely.Geometry]  # car parks and other ground with no direction
    levels: "Levels | None" = None  # if it is known that some roads pass over others


def lane_between(left: np.ndarray, right: np.ndarray, name: str) -> Lane:
    """It runs the way that `left` does, even if `right` is stored the other way round.

    Raises InputError, with `name` first.
    """
    if min(len(left), len(right)) < 2:
        raise InputError(f"{name}: needs a left and a right bound of two points or more")
    require_coordinates(np.vstack([left, right]), name)
    on_left = _evenly_spaced(left)
    on_right = _evenly_spaced(right)
    apart_as_stored = np.abs(on_left - on_right).sum()
    apart_if_reversed = np.abs(on_left - on_right[::-1]).sum()
    return Lane(left, right if apart_as_stored <= apart_if_reversed else right[::-1])


def require_coordinates(points: np.ndarray, name: str) -> None:
    """Raises InputError, with `name` first."""
    if not (np.abs(points) <= MAX_COORDINATE).all():
        raise InputError(f"{name}: has a point that is not a number, or is out of range")


def number(text: str | None) -> float:
    """NaN for what is none, which matters only if a lane uses it."""
    try:
        return float(text or "nan")
    except ValueError:
        return float("nan")


def _evenly_spaced(line: np.ndarray) -> np.ndarray:
    """Points x + iy along a line, from its start to its end."""
    points = line @ (1, 1j)
    distances = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
    return np.interp(_SHARES * distances[-1], distances, points)
