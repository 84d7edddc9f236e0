"""Roads and bodies as Shapely shapes, for drawing and other work that is not in a hurry."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from hj_safety.model.bodies import outline_of
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.polylines import Line, Lines
from hj_safety.model.roads import CrossingRoad, CurveRoad, MapRoad, PolygonRoad, Road, WideningRoad
from hj_safety.model.roadside import QUADRANTS
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Vehicle

Bounds = tuple[float, float, float, float]  # x_min, y_min, x_max, y_max, as Shapely orders them
_SIGHT, _FAR = 100.0, 1e6  # m


def road_area(road: Road, bounds: Bounds) -> shapely.Geometry:
    """The part of the road within `bounds`, in the scene's frame. It is not a map."""
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    far = 10 + 2 * max(abs(edge - frame[i % 2]) for i, edge in enumerate(bounds))
    return placed(_area(road, far), frame).intersection(shapely.box(*bounds))


def body_area(shape: Obstacle | Vehicle, x: float, y: float, yaw: float) -> shapely.Geometry:
    if isinstance(shape, Obstacle) and shape.outline:
        return placed(shapely.Polygon(shape.outline), Frame(x, y, yaw))
    half_length, half_width, radius = outline_of(shape)
    if radius:
        return shapely.Point(x, y).buffer(radius)
    box = shapely.box(-half_length, -half_width, half_length, half_width)
    return placed(box, Frame(x, y, yaw))


def overhang(scene: Scene) -> float:
    """How far the farthest corner of the car is from the road, in m."""
    ego, road = scene.ego, scene.road
    assert road is not None
    corners = np.array([[ego.x, ego.y]])
    if road.applies_to == "footprint":
        corners = shapely.get_coordinates(body_area(scene.vehicle, ego.x, ego.y, ego.yaw))
    area = road_area(road, (ego.x - _SIGHT, ego.y - _SIGHT, ego.x + _SIGHT, ego.y + _SIGHT))
    return _SIGHT if area.is_empty else float(shapely.distance(area, shapely.points(corners)).max())


def tolerated(scene: Scene) -> tuple[Road, float]:
    """A road that covers all within `tolerance` of the scene's, and how much more it may cover."""
    road, ego, by = scene.road, scene.ego, scene.tolerance
    assert road is not None
    if road.kind == "straight" or isinstance(road, CurveRoad) and not road.ends:
        return widened(road, by), 0.0
    # Shapely's round corners, and its arcs for a curve, are chords.
    error = 0.01 * by + (1e-6 * road.r_outer if isinstance(road, CurveRoad) else 0.0)
    if isinstance(road, PolygonRoad):
        return widened(road, by + error), 3 * error
    area = road_area(road, (ego.x - _FAR, ego.y - _FAR, ego.x + _FAR, ego.y + _FAR))
    first, *others = _rings(area.buffer(by + error, quad_segs=8))
    # It may be in several parts: a point is on it if it is inside an odd number of rings.
    rings: dict[str, Any] = {"outline": first, "holes": tuple(others)}
    return PolygonRoad.model_construct(applies_to=road.applies_to, **rings), 3 * error


def widened(road: Road, by: float) -> Road:
    """A road of the same kind, with its sides moved out. The ends of a curve stay."""
    moved: dict[str, Any]
    if isinstance(road, PolygonRoad):
        outline, *holes = _buffered(Lines((road.outline, *road.holes)), by)
        moved = {"outline": outline, "holes": tuple(holes)}
    elif isinstance(road, CurveRoad):
        moved = {"r_inner": max(road.r_inner - by, 0.0), "r_outer": road.r_outer + by}
    elif isinstance(road, CrossingRoad):
        corners = zip(road.corners, QUADRANTS, strict=True)
        moved = {"corners": tuple((x + sx * by, y + sy * by) for (x, y), (sx, sy) in corners)}
    else:
        assert not isinstance(road, MapRoad)
        moved = {"y_min": road.y_min - by, "y_max": road.y_max + by}
        if isinstance(road, WideningRoad):
            moved["y_min_after"] = road.y_min_after - by
            moved["x_change"] = road.x_change + math.copysign(by, road.y_min_after - road.y_min)
    return road.model_copy(update=moved)


@lru_cache(maxsize=4)
def _buffered(rings: Lines, by: float) -> list[Line]:
    return _rings(shapely.Polygon(rings[0], rings[1:]).buffer(by, quad_segs=8))


def _rings(area: shapely.Geometry) -> list[Line]:
    return [tuple(ring.coords[:-1]) for ring in shapely.get_rings(shapely.get_parts(area))]


def placed(area: shapely.Geometry, frame: Frame) -> shapely.Geometry:
    return shapely.transform(area, lambda xy: np.c_[frame.to_parent(xy[:, 0], xy[:, 1], 0.0)[:2]])


def _area(road: Road, far: float) -> shapely.Geometry:
    assert not isinstance(road, MapRoad)
    if isinstance(road, PolygonRoad):
        return shapely.make_valid(shapely.Polygon(road.outline, road.holes))
    if isinstance(road, CurveRoad):
        angles = np.linspace(*(road.ends or (-math.pi, math.pi)), 2881)
        arc = np.column_stack([np.cos(angles), np.sin(angles)])
        if road.ends:
            return shapely.Polygon(np.vstack([road.r_outer * arc, road.r_inner * arc[::-1]]))
        holes = [road.r_inner * arc[:-1]] if road.r_inner else []
        return shapely.Polygon(road.r_outer * arc[:-1], holes)
    if isinstance(road, CrossingRoad):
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
