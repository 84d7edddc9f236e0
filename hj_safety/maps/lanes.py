"""A lane, whichever kind of file it came from, and the limits on those files."""

from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.errors import InputError

MAX_BYTES = 500_000_000
MAX_POINTS = 5_000_000  # on the bounds of all lanes, a shared bound counted for each
MAX_COORDINATE = 9e7  # m; inside a scene's own limit


class Lane(NamedTuple):
    """Rows (x, y) of its two bounds, which run the same way."""

    left: np.ndarray
    right: np.ndarray

    def polygon(self) -> shapely.Polygon:
        return shapely.Polygon(np.vstack([self.left, self.right[::-1], self.left[:1]]))

    def middle(self, points: int) -> np.ndarray:
        shares = np.linspace(0, 1, points)
        sides = (shapely.LineString(it).interpolate(shares, normalized=True) for it in self)
        return np.mean([shapely.get_coordinates(it) for it in sides], axis=0)


def lane_between(left: np.ndarray, right: np.ndarray, name: str) -> Lane:
    """The bounds may be stored in opposite directions. Raises InputError, with `name` first."""
    if min(len(left), len(right)) < 2:
        raise InputError(f"{name}: needs a left and a right bound of two points or more")
    if not (np.abs(np.vstack([left, right])) <= MAX_COORDINATE).all():
        raise InputError(f"{name}: has a point that is not a number, or is out of range")
    along, against = (np.hypot(*(left[[0, -1]] - right[it]).T).sum() for it in ([0, -1], [-1, 0]))
    return Lane(left, right if along <= against else right[::-1])


def number(text: str | None) -> float:
    """NaN for what is none, which matters only if a lane uses it."""
    try:
        return float(text or "nan")
    except ValueError:
        return float("nan")
