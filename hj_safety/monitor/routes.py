"""The route, from a nav_msgs/Path or from Autoware's Trajectory."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.scene import MAX_ROUTE_POINTS, Scene
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.geometry import Rigid, rigid_of, vector_of
from hj_safety.monitor.tracks import about, validated

_ASTRAY = 5.0  # m from a route, beyond which the car is evidently not following it
_ANY_EGO = Ego(x=0, y=0, speed=0)


class Route(NamedTuple):
    line: tuple[tuple[float, float], ...]  # as in a scene
    points: np.ndarray  # rows (x, y, z)

    def leads(self, ego: Ego) -> bool:
        """Whether the car is near it. It runs on past its ends."""
        xy = (self.points[:, 0] - ego.x) + 1j * (self.points[:, 1] - ego.y)
        steps = np.diff(xy)
        starts, steps = xy[:-1][steps != 0], steps[steps != 0]
        low, high = np.zeros(len(steps)), np.ones(len(steps))
        low[0], high[-1] = -math.inf, math.inf
        shares = np.clip((-starts / steps).real, low, high)
        return bool(abs(starts + shares * steps).min() <= _ASTRAY)


def decode_route(message: Any, frame: Rigid | None, offset: float) -> Route:
    """Autoware plans for its base_link, `offset` behind the centre."""
    planned = hasattr(message, "points")
    entries = message.points if planned else message.poses
    if len(entries) > MAX_ROUTE_POINTS:
        raise InputError(f"route: it has more than the limit of {MAX_ROUTE_POINTS:,} points")
    if planned and offset:
        with about("route"):
            points = [rigid_of(it.pose).place((offset, 0.0, 0.0)) for it in entries]
    else:
        points = [vector_of(it.pose.position) for it in entries]
    if frame is not None:
        points = [frame.place(it) for it in points]
    line = validated(Scene, {"ego": _ANY_EGO, "route": [it[:2] for it in points]}).route
    assert line is not None
    return Route(line, np.array(points))
