"""What lies beside each kind of road, as bodies."""

import math

import numpy as np

from hj_safety.model.bodies import BODY, BOX, PATH_ROW, RING, WALL, bodies_from, settle
from hj_safety.model.frame import Frame
from hj_safety.model.polylines import Lines, encloses, remembered, segments
from hj_safety.model.roads import (
    CrossingRoad,
    CurveRoad,
    PolygonRoad,
    Road,
    StraightRoad,
    WideningRoad,
)

QUADRANTS = ((1, 1), (-1, 1), (-1, -1), (1, -1))

Row = tuple[float, ...]  # shape, half length, half width, radius, x, y, yaw


def roadside_bodies(road: Road, frame: Frame, reach: float) -> tuple[np.ndarray, bool]:
    """The road's surroundings in the car's frame, at least as far as `reach` from its centre.

    `frame` is the road's own, seen from the car. Also returns whether the car starts on the wrong
    side of an edge that has no thickness.
    """
    car, beyond = Frame(*frame.to_local(0.0, 0.0, 0.0)), False
    if isinstance(road, PolygonRoad):
        rings = remembered(Lines((road.outline, *road.holes)), True)
        rows = segments(rings.thinned, car.x, car.y, reach + rings.blur)
        bodies = np.zeros(len(rows), BODY)
        bodies["half_length"], bodies["x"], bodies["y"], bodies["yaw"] = rows.T
        bodies["blur"], beyond = rings.blur, not encloses(rings.whole, car.x, car.y)
    else:
        bodies = bodies_from(_rows(road, car))
    if isinstance(road, CurveRoad) and road.ends:
        low, high = road.ends
        beyond = (math.atan2(car.y, car.x) - low) % math.tau > high - low
    settle(bodies, np.empty(0, PATH_ROW), car)
    return bodies, beyond


def _rows(road: Road, car: Frame) -> list[Row]:
    if isinstance(road, CurveRoad):
        return _curve(road)
    if isinstance(road, CrossingRoad):
        corners = zip(road.corners, QUADRANTS, strict=True)
        return [_quadrant(*corner, *signs, car) for corner, signs in corners]
    assert isinstance(road, StraightRoad | WideningRoad), "a map is localised first"
    rows: list[Row] = [(WALL, 0, 0, 0, car.x, road.y_max, -math.pi / 2)]
    lowest = road.y_min
    if isinstance(road, WideningRoad) and road.y_min != road.y_min_after:
        lowest, step = sorted((road.y_min, road.y_min_after))
        rows.append(_quadrant(road.x_change, step, 1 if lowest == road.y_min else -1, -1, car))
    return [*rows, (WALL, 0, 0, 0, car.x, lowest, math.pi / 2)]


def _quadrant(x: float, y: float, sign_x: int, sign_y: int, car: Frame) -> Row:
    """The quarter plane at a corner, as a square that ends farther away than a car can drive."""
    half = 1e6 + math.hypot(x - car.x, y - car.y)
    return BOX, half, half, 0, x + sign_x * half, y + sign_y * half, 0


def _curve(road: CurveRoad) -> list[Row]:
    rows: list[Row] = [(RING, 0, 0, road.r_outer, 0, 0, 0)]
    if road.r_inner > 0:
        rows.append((BOX, 0, 0, road.r_inner, 0, 0, 0))
    middle, half = (road.r_outer + road.r_inner) / 2, (road.r_outer - road.r_inner) / 2
    for angle in road.ends or ():
        rows.append((BOX, half, 0, 0, middle * math.cos(angle), middle * math.sin(angle), angle))
    return rows
