"""What lies beside each kind of road, as bodies."""

import math

import numpy as np

from hj_safety.model.bodies import (
    BOX,
    HALF_LENGTH,
    RING,
    START_COS,
    START_SIN,
    START_X,
    START_Y,
    START_YAW,
    TOP_ACCEL,
    WALL,
    fixed_body,
)
from hj_safety.model.frame import Frame
from hj_safety.model.roads import CrossingRoad, CurveRoad, PolygonRoad, Road, WideningRoad

QUADRANTS = ((1, 1), (-1, 1), (-1, -1), (1, -1))
_POINT = (0.0, 0.0, 0.0)


def roadside_bodies(road: Road, frame: Frame) -> np.ndarray:
    """The road's surroundings in the car's frame; `frame` is the road's own, seen from the car."""
    if isinstance(road, PolygonRoad):
        return _segments(road.edges(), frame)
    if isinstance(road, CurveRoad):
        return _curve(road, frame)
    if isinstance(road, CrossingRoad):
        corners = zip(road.corners, QUADRANTS, strict=True)
        return np.array([_quadrant(*corner, *signs, frame) for corner, signs in corners])
    rows = [fixed_body(WALL, _POINT, *frame.to_parent(0.0, road.y_max, -math.pi / 2))]
    lowest = road.y_min
    if isinstance(road, WideningRoad) and road.y_min != road.y_min_after:
        lowest, step = sorted((road.y_min, road.y_min_after))
        rows.append(_quadrant(road.x_change, step, 1 if lowest == road.y_min else -1, -1, frame))
    rows.append(fixed_body(WALL, _POINT, *frame.to_parent(0.0, lowest, math.pi / 2)))
    return np.array(rows)


def behind_thin_edge(road: Road, frame: Frame) -> bool:
    """Whether the car starts on the wrong side of an edge that has no thickness."""
    x, y, _ = frame.to_local(0.0, 0.0, 0.0)
    if isinstance(road, CurveRoad) and road.ends:
        low, high = road.ends
        return (math.atan2(y, x) - low) % math.tau > high - low
    if isinstance(road, PolygonRoad):
        x0, y0, x1, y1 = road.edges().T
        upward, downward = (y0 <= y) & (y < y1), (y1 <= y) & (y < y0)
        side = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        return np.count_nonzero(upward & (side > 0) | downward & (side < 0)) % 2 == 0
    return False


def _quadrant(x: float, y: float, sign_x: int, sign_y: int, frame: Frame) -> tuple[float, ...]:
    """The quarter plane at a corner, as a square that ends farther away than a car can drive."""
    half = 1e5 + math.hypot(*frame.to_parent(x, y, 0.0)[:2])
    centre = frame.to_parent(x + sign_x * half, y + sign_y * half, 0.0)
    return fixed_body(BOX, (half, half, 0.0), *centre)


def _curve(road: CurveRoad, frame: Frame) -> np.ndarray:
    rows = [fixed_body(RING, (0.0, 0.0, road.r_outer), *frame)]
    if road.r_inner > 0:
        rows.append(fixed_body(BOX, (0.0, 0.0, road.r_inner), *frame))
    middle, half = (road.r_outer + road.r_inner) / 2, (road.r_outer - road.r_inner) / 2
    for angle in road.ends or ():
        centre = frame.to_parent(middle * math.cos(angle), middle * math.sin(angle), angle)
        rows.append(fixed_body(BOX, (half, 0.0, 0.0), *centre))
    return np.array(rows)


def _segments(edges: np.ndarray, frame: Frame) -> np.ndarray:
    x0, y0, x1, y1 = edges.T
    rows = np.zeros((len(edges), TOP_ACCEL + 1))
    x, y, yaw = frame.to_parent((x0 + x1) / 2, (y0 + y1) / 2, np.arctan2(y1 - y0, x1 - x0))
    rows[:, HALF_LENGTH] = np.hypot(x1 - x0, y1 - y0) / 2
    rows[:, START_X], rows[:, START_Y], rows[:, START_YAW] = x, y, yaw
    rows[:, START_COS], rows[:, START_SIN] = np.cos(yaw), np.sin(yaw)
    return rows[rows[:, HALF_LENGTH] > 0]
