"""Roads and bodies as Shapely shapes, for drawing and other work that is not in a hurry."""

import math

import numpy as np
import shapely

from hj_safety.model.bodies import outline_of
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.polylines import Line
from hj_safety.model.roads import CrossingRoad, CurveRoad, MapRoad, PolygonRoad, Road, WideningRoad
from hj_safety.model.roadside import QUADRANTS
from hj_safety.model.vehicle import Vehicle

Bounds = tuple[float, float, float, float]  # x_min, y_min, x_max, y_max, as Shapely orders them

_ARC_POINTS = 2881  # of a bend's edge: one for every eighth of a degree of a full circle


def road_area(road: Road, bounds: Bounds) -> shapely.Geometry:
    """The part of the road within `bounds`, in the scene's frame. It is not a map."""
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    x_min, y_min, x_max, y_max = bounds
    offsets = (x_min - frame.x, y_min - frame.y, x_max - frame.x, y_max - frame.y)
    far = 10 + 2 * max(map(abs, offsets))  # m; well beyond every corner of the bounds
    return placed(_area(road, far), frame).intersection(shapely.box(*bounds))


def body_area(shape: Obstacle | Vehicle, x: float, y: float, yaw: float) -> shapely.Geometry:
    """The footprint of an obstacle or of the car, at a pose."""
    if isinstance(shape, Obstacle) and shape.outline:
        return placed(shapely.Polygon(shape.outline), Frame(x, y, yaw))
    half_length, half_width, radius = outline_of(shape)
    if radius:
        return shapely.Point(x, y).buffer(radius)
    box = shapely.box(-half_length, -half_width, half_length, half_width)
    return placed(box, Frame(x, y, yaw))


def rings_of(area: shapely.Geometry) -> list[Line]:
    """The outlines and holes of all its parts, each without its closing point."""
    return [tuple(ring.coords[:-1]) for ring in shapely.get_rings(shapely.get_parts(area))]


def placed(area: shapely.Geometry, frame: Frame) -> shapely.Geometry:
    """An area that is given in `frame`, in that frame's parent."""
    return shapely.transform(area, lambda xy: np.c_[frame.to_parent(xy[:, 0], xy[:, 1], 0.0)[:2]])


def _area(road: Road, far: float) -> shapely.Geometry:
    """The road in its own frame. One with no end goes at least `far` m from the origin."""
    assert not isinstance(road, MapRoad)
    if isinstance(road, PolygonRoad):
        return shapely.make_valid(shapely.Polygon(road.outline, road.holes))
    if isinstance(road, CurveRoad):
        angles = np.linspace(*(road.ends or (-math.pi, math.pi)), _ARC_POINTS)
        arc = np.column_stack([np.cos(angles), np.sin(angles)])
        if road.ends:
            return shapely.Polygon(np.vstack([road.r_outer * arc, road.r_inner * arc[::-1]]))
        holes = [road.r_inner * arc[:-1]] if road.r_inner else []
        return shapely.Polygon(road.r_outer * arc[:-1], holes)
    if isinstance(road, CrossingRoad):
        far += float(np.abs(road.corners).max())
        corners = zip(road.corners, QUADRANTS, strict=True)
        blocks = [
            shapely.box(x, y, x + 3 * sx * far, y + 3 * sy * far) for (x, y), (sx, sy) in corners
        ]
        return shapely.box(-far, -far, far, far).difference(shapely.union_all(blocks))
    if isinstance(road, WideningRoad):
        far += abs(road.x_change)
        before = shapely.box(-far, road.y_min, road.x_change, road.y_max)
        return before.union(shapely.box(road.x_change, road.y_min_after, far, road.y_max))
    return shapely.box(-far, road.y_min, far, road.y_max)
