"""What it costs to prepare a scene, in the unit of `model/budget.py`. It is known beforehand."""

from functools import lru_cache

import numpy as np

from hj_safety.model.polylines import Lines, remembered
from hj_safety.model.roads import PolygonRoad
from hj_safety.model.scene import Scene

_OBSTACLE = 70.0
_FUTURE = 15.0
_OUTLINE = 400.0  # for each future
_OUTLINE_POINT = 15.0
_PATH_ROW = 0.25
_ROAD_POINT = 40.0  # when an edge is moved
_CROWDED_PAIR = 10.0


def work_on_obstacles(scene: Scene) -> float:
    work = _OBSTACLE * len(scene.obstacles)
    for obstacle in scene.obstacles:
        paths = obstacle.every_path
        each = _FUTURE + (
            _OUTLINE + _OUTLINE_POINT * len(obstacle.outline) if obstacle.outline else 0.0
        )
        work += each * (len(paths) or 1) + _PATH_ROW * sum(map(len, paths))
    return work


def work_to_grow_the_road(scene: Scene, by: float) -> float:
    """By so many metres. Corners that are nearer to each other than that must all be untangled."""
    road = scene.road
    if not (by and isinstance(road, PolygonRoad)):
        return 0.0
    return _CROWDED_PAIR * _crowded_pairs(Lines((road.outline, *road.holes)), by)


def work_to_move_an_edge(scene: Scene, by: float) -> float:
    road = scene.road
    if not isinstance(road, PolygonRoad):
        return 0.0
    points = len(road.outline) + sum(map(len, road.holes))
    return _ROAD_POINT * points + work_to_grow_the_road(scene, by)


@lru_cache(maxsize=16)
def _crowded_pairs(rings: Lines, size: float) -> int:
    """The ordered pairs of corners that share a square of that size in a grid."""
    corners = remembered(rings, True).thinned
    squares = np.floor(corners[~np.isnan(corners[:, 0])] / max(size, 1e-6)) @ (1, 1j)
    counts = np.unique(squares, return_counts=True)[1]
    return int((counts * (counts - 1)).sum())
