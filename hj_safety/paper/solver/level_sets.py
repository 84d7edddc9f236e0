"""Level sets of roads and targets: Lipschitz functions that are at most 0 on their set.

They measure metres near the boundary, so that a value can be read as a clearance.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
import shapely

from hj_safety.model.bodies import Outline
from hj_safety.model.roads import CrossingRoad, CurveRoad, PolygonRoad, Road, WideningRoad
from hj_safety.model.roadside import QUADRANTS
from hj_safety.model.scene import TargetBox
from hj_safety.paper.solver.grid import STATES

# The metres that a unit of x, y, yaw and speed counts for in a target's level set.
TARGET_SCALES = (1.0, 1.0, 10.0, 1.0)
UNBOUNDED = 1e4  # stands for infinity


def intersection(*levels: Any) -> np.ndarray:
    return reduce(np.maximum, levels)


def union(*levels: Any) -> np.ndarray:
    return reduce(np.minimum, levels)


def road_level(road: Road, car: Outline, x: np.ndarray, y: np.ndarray, yaw: float) -> np.ndarray:
    """At most 0 where a car at (x, y, yaw), in the road's frame, is wholly on the road.

    For a polygon this covers only the disc within the car; its edges are obstacles as well.
    """
    if isinstance(road, PolygonRoad):
        return _polygon(road, x, y) + min(car[:2]) + car[2]
    if isinstance(road, CurveRoad):
        return _curve(road, car, x, y, yaw)
    if isinstance(road, CrossingRoad):
        corners = zip(road.corners, QUADRANTS, strict=True)
        return intersection(*(_beside(at, signs, car, x, y, yaw) for at, signs in corners))
    half_width = _extent(car, yaw - math.pi / 2) + car[2]
    if not isinstance(road, WideningRoad):
        return intersection(road.y_min - y, y - road.y_max) + half_width
    lowest, step = sorted((road.y_min, road.y_min_after))
    block = _beside((road.x_change, step), (1 if lowest == road.y_min else -1, -1), car, x, y, yaw)
    return intersection(lowest - y + half_width, y - road.y_max + half_width, block)


def _extent(car: Outline, yaw: float) -> float:
    """How far the car's rectangle reaches along x."""
    return car[0] * abs(math.cos(yaw)) + car[1] * abs(math.sin(yaw))


def _from_box(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The signed distance to a box, from how far a point is beyond it along each axis."""
    return np.hypot(np.maximum(u, 0), np.maximum(v, 0)) + np.minimum(np.maximum(u, v), 0)


def _beside(
    corner: tuple[float, float], signs: tuple[int, int], car: Outline,
    x: np.ndarray, y: np.ndarray, yaw: float,
) -> np.ndarray:  # fmt: skip
    """Keeps the car out of the quarter plane that opens from `corner` towards `signs`."""
    dx, dy = signs[0] * (corner[0] - x), signs[1] * (corner[1] - y)
    gap = _from_box(dx - _extent(car, yaw), dy - _extent(car, yaw - math.pi / 2))
    # A turned car can also pass the corner with the one side that faces it.
    quarters, facing = divmod(signs[0] * signs[1] * yaw, math.pi / 2)
    side = dx * math.cos(facing) + dy * math.sin(facing) - car[int(quarters) % 2]
    return car[2] - np.maximum(gap, side)


def _curve(road: CurveRoad, car: Outline, x: np.ndarray, y: np.ndarray, yaw: float) -> np.ndarray:
    seen = (x + 1j * y) * np.exp(-1j * yaw)
    along, across = abs(seen.real), abs(seen.imag)
    levels = [np.hypot(along + car[0], across + car[1]) - road.r_outer]
    if road.r_inner > 0:
        levels.append(road.r_inner - _from_box(along - car[0], across - car[1]))
    if road.ends:
        middle, half = sum(road.ends) / 2, (road.ends[1] - road.ends[0]) / 2
        for corner in {complex(a * car[0], b * car[1]) for a, b in QUADRANTS}:
            point = (seen + corner) * np.exp(1j * (yaw - middle))
            beyond = np.clip(abs(np.angle(point)) - half, -math.pi / 2, math.pi / 2)
            levels.append(abs(point) * np.sin(beyond))
    return intersection(*levels) + car[2]


def _polygon(road: PolygonRoad, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    tree = shapely.STRtree(shapely.linestrings(road.edges().reshape(-1, 2, 2)))
    points = shapely.points(x.ravel(), y.ravel())
    distance = tree.query_nearest(points, return_distance=True, all_matches=False)[1]
    rings = (shapely.Polygon(ring) for ring in (road.outline, *road.holes))
    inside = reduce(np.logical_xor, (shapely.contains_xy(ring, x, y) for ring in rings))
    return np.where(inside, -1, 1) * distance.reshape(x.shape)


def yaw_interval(box: TargetBox) -> tuple[float, float] | None:
    """The middle and half the width of a box's yaws, None if it has them all. Open ends are ±π."""
    low, high = box.yaw
    if low is None:
        low = -math.pi if high is None else min(high, -math.pi)
    if high is None:
        high = max(low, math.pi)
    return ((low + high) / 2, (high - low) / 2) if high - low < math.tau else None


def box_term(box: TargetBox, axis: int, values: np.ndarray) -> np.ndarray:
    """The level set of a box's interval on one axis."""
    level = np.full(np.shape(values), -UNBOUNDED)
    if STATES[axis] == "yaw":
        if yaws := yaw_interval(box):
            level = abs((values - yaws[0] + math.pi) % math.tau - math.pi) - yaws[1]
    else:
        low, high = getattr(box, STATES[axis])
        if low is not None:
            level = np.maximum(level, low - values)
        if high is not None:
            level = np.maximum(level, values - high)
    return np.clip(TARGET_SCALES[axis] * level, -UNBOUNDED, UNBOUNDED)


def target_level(target: tuple[TargetBox, ...], states: np.ndarray) -> np.ndarray:
    """φ at rows (x, y, yaw, speed) in the scene's frame."""
    return union(
        *(intersection(*(box_term(box, i, states[..., i]) for i in range(4))) for box in target)
    )
