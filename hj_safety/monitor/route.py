"""The route that the car means to follow, with the planner's speeds if it gives any."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.errors import InputError
from hj_safety.model.fields import MAX_SPEED
from hj_safety.model.line import Nearest, line_through, locate
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.vetting import ANY_EGO, validated

_ASTRAY = 5.0  # m from a route, beyond which the car is evidently not following it


class Route(NamedTuple):
    line: tuple[tuple[float, float], ...]  # as in a scene
    points: np.ndarray  # rows (x, y, z)
    runs: np.ndarray  # m from the first point to each
    stations: np.ndarray  # the distinct points as a polyline
    speeds: np.ndarray | None = None  # m/s at each point

    def locate(self, ego: Ego) -> Nearest:
        """It runs on past its ends. Where it passes twice, the car's direction decides."""
        return locate(self.stations, float(ego.x), float(ego.y), float(ego.yaw))

    def leads(self, ego: Ego) -> bool:
        return self.locate(ego).distance <= _ASTRAY


def route_of(line: object, heights: ArrayLike = 0.0, speeds: object = None) -> Route:
    """From rows (x, y), and a speed in m/s for each if any. Raises InputError."""
    rows = validated(Scene, {"ego": ANY_EGO, "route": line}).route
    assert rows is not None
    points = np.empty((len(rows), 3))
    points[:, :2], points[:, 2] = rows, heights
    runs = np.r_[0.0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))]
    stations = line_through((points[:, :2] @ (1, 1j))[np.r_[True, np.diff(runs) > 0]])
    planned = None if speeds is None else _speeds_of(speeds, len(rows))
    return Route(rows, points, runs, stations, planned)


def _speeds_of(given: object, count: int) -> np.ndarray:
    try:
        speeds = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError("speeds: they are not a list of numbers") from None
    if speeds.shape != (count,):
        raise InputError(f"speeds: there must be one for each of the route's {count} points")
    if not (abs(speeds) <= MAX_SPEED).all():
        raise InputError(f"speeds: one is not finite, or is above {MAX_SPEED:g} m/s")
    return np.maximum(speeds, 0.0)  # The car stops before it reverses.
