"""The edge of the road that the car is at, and the same road with only that edge moved out.

On a straight road or a ring, an edge is one of its two sides. On any other road it runs both ways
from the car for as long as it has not turned by a right angle, so it never includes the other side.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.model.outline import body_area, placed, rings_of, road_area
from hj_safety.model.polylines import polylines, segments
from hj_safety.model.roads import CurveRoad, PolygonRoad, Pose, Road, StraightRoad, WalledRoad
from hj_safety.model.scene import Scene

MEDIAN_KEPT = 0.02  # m of a median that stay off the road, however far its near side is moved
_SAME_WAY = 0.05  # the cosine of an angle that is just short of a right angle
_JOINED = 1e-6  # m between the end of one segment and the start of the next
_SIGHT = 100.0  # m


class MovedEdge(NamedTuple):
    """`road` covers all that it was asked to, and at most `error` more, in m."""

    road: Road
    error: float


def overhang(scene: Scene) -> float:
    """How far the farthest corner of the car is from the road, in m."""
    ego, road = scene.ego, scene.road
    assert road is not None
    area = road_area(road, (ego.x - _SIGHT, ego.y - _SIGHT, ego.x + _SIGHT, ego.y + _SIGHT))
    if area.is_empty:
        return _SIGHT
    corners = shapely.get_coordinates(_held_to_the_road(scene, Frame(ego.x, ego.y, ego.yaw)))
    return float(shapely.distance(area, shapely.points(corners)).max())


def overhangs_by_more(scene: Scene, limit: float) -> bool:
    """Whether any part of the car, a side too, is surely farther than `limit` from the road."""
    assert scene.road is not None
    car = _held_to_the_road(scene, Frame(scene.ego.x, scene.ego.y, scene.ego.yaw))
    near = road_area(scene.road, car.buffer(2 * limit + 1).bounds)
    # The buffer's round corners are chords, which fall short by 0.5%.
    return not near.buffer(1.01 * limit, quad_segs=8).covers(car)


def with_edge_moved(scene: Scene, by: float, reach: float) -> MovedEdge:
    """Move out the edge that the car is over, or else the nearest one, by so many metres.

    The road that is returned is true only within `reach` of the car. A wall stays where it is.
    """
    road = scene.road
    assert road is not None
    if isinstance(road, WalledRoad):
        return MovedEdge(road, 0.0)
    if isinstance(road, StraightRoad) or (isinstance(road, CurveRoad) and not road.ends):
        return MovedEdge(_with_side_moved(scene, road, by), 0.0)
    # Shapely's round corners, and its arcs for a curve, are chords.
    chord_error = 0.01 * by + (1e-6 * road.r_outer if isinstance(road, CurveRoad) else 0.0)
    ego, far = Frame(scene.ego.x, scene.ego.y, scene.ego.yaw), reach + by + 1
    area = road_area(road, (ego.x - far, ego.y - far, ego.x + far, ego.y + far))
    area = placed(area, Frame(*ego.to_local(0.0, 0.0, 0.0)))
    if area.area == 0:
        return MovedEdge(road, 0.0)
    car = _held_to_the_road(scene, Frame(0.0, 0.0, 0.0))
    first, *others = rings_of(area.union(_strip_beyond(area, car, by + chord_error)))
    # It may be in several parts: a point is on it if it is inside an odd number of rings.
    keys: dict[str, Any] = {"outline": first, "holes": tuple(others), "pose": Pose(**ego._asdict())}
    moved = PolygonRoad.model_construct(applies_to=road.applies_to, **keys)
    return MovedEdge(moved, 3 * chord_error)


def _held_to_the_road(scene: Scene, at: Frame) -> shapely.Geometry:
    """The part of the car that must stay on the road."""
    assert scene.road is not None
    if scene.road.applies_to == "center":
        return shapely.Point(at.x, at.y)
    return body_area(scene.vehicle, *at)


def _with_side_moved(scene: Scene, road: StraightRoad | CurveRoad, by: float) -> Road:
    """The road with each edge that the car is over, or else the nearest, moved out by `by` m."""
    pose = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    car = _held_to_the_road(scene, Frame(*pose.to_local(scene.ego.x, scene.ego.y, scene.ego.yaw)))
    corners = shapely.get_coordinates(car)
    if isinstance(road, StraightRoad):
        gaps = {
            "y_min": corners[:, 1].min() - road.y_min,
            "y_max": road.y_max - corners[:, 1].max(),
        }
        moved = {"y_min": road.y_min - by, "y_max": road.y_max + by}
    else:
        gaps = {
            "r_inner": car.distance(shapely.Point(0, 0)) - road.r_inner,
            "r_outer": road.r_outer - np.hypot(*corners.T).max(),
        }
        moved = {"r_inner": max(road.r_inner - by, 0.0), "r_outer": road.r_outer + by}
    at_the_car = [key for key, gap in gaps.items() if gap <= max(min(gaps.values()), 0.0)]
    return road.model_copy(update={key: moved[key] for key in at_the_car})


def _strip_beyond(area: shapely.Geometry, car: shapely.Geometry, width: float) -> shapely.Geometry:
    """The ground along the edge that a car at the origin is at, short of a median's far side."""
    edges = segments(polylines(rings_of(area), True).whole)
    half, x, y, yaw = edges.T
    along = np.exp(1j * yaw)
    ends = (x + 1j * y)[:, None] + (half * along)[:, None] * (-1, 1)
    lines = shapely.linestrings(np.stack([ends.real, ends.imag], -1))
    gaps = shapely.distance(car, lines)
    own = own_edge(edges, gaps <= gaps.min())

    strip = shapely.line_merge(shapely.multilinestrings(lines[own])).buffer(width, quad_segs=8)
    others = np.flatnonzero(~own & shapely.intersects(lines, strip))
    if len(others):
        facing = np.flatnonzero(own)[shapely.STRtree(lines[own]).nearest(lines[others])]
        # An edge across the way, such as a median's end, is no far side.
        far_sides = lines[others[abs((along[others] / along[facing]).real) > 0.5]]
        strip = strip.difference(shapely.multilinestrings(far_sides).buffer(MEDIAN_KEPT))
    return strip


@kernel(allocates=True)
def own_edge(edges: np.ndarray, at_the_car: np.ndarray) -> np.ndarray:
    """Which segments belong to the edges that a car at the origin is at.

    `edges` has rows (half length, x, y, yaw) in the order of their rings, with any left out.
    """
    own = np.zeros(len(edges), np.bool_)
    for seed in range(len(edges)):
        if not at_the_car[seed] or own[seed] or _is_hidden(edges, at_the_car, seed):
            continue
        own[seed] = True
        for way in (1, -1):
            index = _next_segment(edges, seed, way)
            while index >= 0 and not own[index]:
                if math.cos(edges[index, 3] - edges[seed, 3]) < _SAME_WAY:
                    break
                own[index] = True
                index = _next_segment(edges, index, way)
    return own


@kernel()
def _is_hidden(edges: np.ndarray, at_the_car: np.ndarray, index: int) -> bool:
    """Whether another segment at the car lies between the origin and this one's nearest point."""
    half, x, y, yaw = edges[index]
    along = min(max(-(x * math.cos(yaw) + y * math.sin(yaw)), -half), half)
    x, y = x + along * math.cos(yaw), y + along * math.sin(yaw)
    for other in range(len(edges)):
        if at_the_car[other] and other != index:
            other_half, other_x, other_y, other_yaw = edges[other]
            cos, sin = math.cos(other_yaw), math.sin(other_yaw)
            origin_aside = other_x * sin - other_y * cos
            point_aside = (y - other_y) * cos - (x - other_x) * sin
            if origin_aside * point_aside < 0 and abs(point_aside) > _JOINED:
                share = origin_aside / (origin_aside - point_aside)
                if abs((share * x - other_x) * cos + (share * y - other_y) * sin) <= other_half:
                    return True
    return False


@kernel()
def _next_segment(edges: np.ndarray, index: int, way: int) -> int:
    """The one that goes on from a segment's end, for a `way` of 1, or its start, for -1; or -1."""
    x, y = _end(edges, index, way)
    for count in range(1, len(edges)):
        other = (index + way * count) % len(edges)
        other_x, other_y = _end(edges, other, -way)
        if abs(other_x - x) + abs(other_y - y) < _JOINED:
            return other
    return -1


@kernel()
def _end(edges: np.ndarray, index: int, way: int) -> tuple[float, float]:
    """The (x, y) of an edge's front end if `way` is 1, and of its back end if it is -1."""
    half, x, y, yaw = edges[index]
    return x + way * half * math.cos(yaw), y + way * half * math.sin(yaw)
