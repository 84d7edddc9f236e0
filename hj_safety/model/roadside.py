"""What lies beside each kind of road, as bodies."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.model.bodies import BODY, BOX, PATH_ROW, RING, WALL, BodyRow, bodies_from, settle
from hj_safety.model.frame import Frame
from hj_safety.model.polylines import Lines, encloses, remembered, segments
from hj_safety.model.roads import (
    CrossingRoad,
    CurveRoad,
    PolygonRoad,
    Road,
    StraightRoad,
    WalledRoad,
    Walls,
    WideningRoad,
)

# The signs of x and y in which the block at each corner of a crossing lies, in the corners' order.
QUADRANTS = ((1, 1), (-1, 1), (-1, -1), (1, -1))
_ENDLESS = 1e6  # m; farther than a car can drive


class Roadside(NamedTuple):
    """The outcome of `roadside_bodies`."""

    bodies: np.ndarray
    starts_off_road: bool  # whether the car's centre is beyond an edge that has no thickness


def roadside_bodies(road: Road, frame: Frame, reach: float) -> Roadside:
    """The road's surroundings in the car's frame, at least as far as `reach` from its centre.

    `frame` is the road's own, seen from the car.
    """
    car = Frame(*frame.to_local(0.0, 0.0, 0.0))  # seen from the road
    if isinstance(road, WalledRoad):
        roadside = _wall_edges(road.walls, car, reach)
    elif isinstance(road, PolygonRoad):
        roadside = _polygon_edges(road, car, reach)
    else:
        roadside = Roadside(bodies_from(_rows(road, car)), _is_past_an_end(road, car))
    settle(roadside.bodies, np.empty(0, PATH_ROW), car)
    return roadside


def _polygon_edges(road: PolygonRoad, car: Frame, reach: float) -> Roadside:
    """A BOX with no width for each edge within reach, in the road's frame."""
    rings = remembered(Lines((road.outline, *road.holes)), True)
    if road.applies_to == "center":  # A point fits through a gap that thinning would close.
        rings = rings._replace(thinned=rings.whole, shape_error=0.0)
    rows = segments(rings.thinned, car.x, car.y, reach + rings.shape_error)
    bodies = np.zeros(len(rows), BODY)
    bodies["half_length"], bodies["x"], bodies["y"], bodies["yaw"] = rows.T
    bodies["shape_error"] = rings.shape_error
    return Roadside(bodies, starts_off_road=not encloses(rings.whole, car.x, car.y))


def _wall_edges(walls: Walls, car: Frame, reach: float) -> Roadside:
    """The same for walls, each of which has an error of its own."""
    half_length, x, y, _ = walls.edges.T
    is_near = np.maximum(abs(x - car.x), abs(y - car.y)) - half_length - walls.errors <= reach
    rows = walls.edges[is_near]
    bodies = np.zeros(len(rows), BODY)
    bodies["half_length"], bodies["x"], bodies["y"], bodies["yaw"] = rows.T
    bodies["shape_error"] = walls.errors[is_near]
    return Roadside(bodies, starts_off_road=not encloses(walls.rings, car.x, car.y))


def _is_past_an_end(road: Road, car: Frame) -> bool:
    """Whether the road is a bend with two ends, and the car's centre is not between them."""
    if not (isinstance(road, CurveRoad) and road.ends):
        return False
    low, high = road.ends
    return (math.atan2(car.y, car.x) - low) % math.tau > high - low


def _rows(road: Road, car: Frame) -> list[BodyRow]:
    """The bodies beside any road but a polygon, in the road's frame."""
    if isinstance(road, CurveRoad):
        return _curve(road)
    if isinstance(road, CrossingRoad):
        corners = zip(road.corners, QUADRANTS, strict=True)
        return [_quadrant(*corner, *signs, car) for corner, signs in corners]
    assert isinstance(road, StraightRoad | WideningRoad), "a map is localised first"
    rows = [BodyRow(WALL, x=car.x, y=road.y_max, yaw=-math.pi / 2)]
    lowest_y = road.y_min
    if isinstance(road, WideningRoad) and road.y_min != road.y_min_after:
        # The wall bounds the wider part, and a block fills in beside the narrower.
        lowest_y, narrow_y = sorted((road.y_min, road.y_min_after))
        narrow_side = 1 if lowest_y == road.y_min else -1
        rows.append(_quadrant(road.x_change, narrow_y, narrow_side, -1, car))
    return [*rows, BodyRow(WALL, x=car.x, y=lowest_y, yaw=math.pi / 2)]


def _quadrant(x: float, y: float, sign_x: int, sign_y: int, car: Frame) -> BodyRow:
    """The quarter plane at a corner, as a square that ends farther away than a car can drive."""
    half = _ENDLESS + math.hypot(x - car.x, y - car.y)
    return BodyRow(BOX, half_length=half, half_width=half, x=x + sign_x * half, y=y + sign_y * half)


def _curve(road: CurveRoad) -> list[BodyRow]:
    """All outside the outer edge, the disc within the inner, and a line across each end."""
    rows = [BodyRow(RING, radius=road.r_outer)]
    if road.r_inner > 0:
        rows.append(BodyRow(BOX, radius=road.r_inner))
    middle_radius = (road.r_outer + road.r_inner) / 2
    half_road_width = (road.r_outer - road.r_inner) / 2
    for angle in road.ends or ():
        x, y = middle_radius * math.cos(angle), middle_radius * math.sin(angle)
        rows.append(BodyRow(BOX, half_length=half_road_width, x=x, y=y, yaw=angle))
    return rows
