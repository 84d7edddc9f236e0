"""The road together with its verge: all ground within a distance of it, but for a median's core."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from hj_safety.model.edges import MEDIAN_KEPT, MovedEdge
from hj_safety.model.frame import Frame
from hj_safety.model.outline import placed, rings_of, road_area
from hj_safety.model.polylines import Line, Lines
from hj_safety.model.roads import CurveRoad, PolygonRoad, Road, StraightRoad, WalledRoad
from hj_safety.model.scene import Scene

# What is smaller is a gap in the drawing or an island, which the verge covers like other ground.
NARROWEST_MEDIAN = 0.15  # m
SHORTEST_MEDIAN = 10.0  # m
_SPACING = 1.0  # m between two looks across a median
_MOST_LOOKS = 200_000  # A longer edge gets a wider spacing.
_TILE = 100.0  # m; nearby cars share one cut of a road that has no end
_CHORD_ERROR = 0.01  # of the verge; round corners are made of 6 chords, which fall short by 0.86%


class _Edges(NamedTuple):
    """Segments, as x + iy."""

    starts: np.ndarray
    steps: np.ndarray


def with_verge(scene: Scene, reach: float) -> MovedEdge:
    """The road that is returned is true only within `reach` of the car, in m."""
    road, verge = scene.road, scene.verge
    assert road is not None
    if isinstance(road, WalledRoad):  # A wall has no verge.
        return MovedEdge(road, 0.0)
    if isinstance(road, StraightRoad):
        sides = {"y_min": road.y_min - verge, "y_max": road.y_max + verge}
        return MovedEdge(road.model_copy(update=sides), 0.0)
    if isinstance(road, CurveRoad) and not road.ends:
        sides = {"r_inner": max(road.r_inner - verge, 0.0), "r_outer": road.r_outer + verge}
        return MovedEdge(road.model_copy(update=sides), 0.0)

    error = _CHORD_ERROR * verge + (1e-6 * road.r_outer if isinstance(road, CurveRoad) else 0.0)
    if isinstance(road, PolygonRoad):
        rings = _grown_polygon(Lines((road.outline, *road.holes)), verge + error)
    else:
        x, y, radius = (round(it / _TILE) for it in (scene.ego.x, scene.ego.y, reach))
        rings = _grown_tile(road.model_copy(update={"lanes": ()}), x, y, radius + 2, verge + error)
    if not rings:
        return MovedEdge(road, 0.0)
    # It may be in several parts: a point is on it if it is inside an odd number of rings.
    keys: dict[str, Any] = {"outline": rings[0], "holes": rings[1:], "pose": road.pose}
    return MovedEdge(PolygonRoad.model_construct(applies_to=road.applies_to, **keys), 3 * error)


@lru_cache(maxsize=16)
def _grown_polygon(rings: Lines, by: float) -> tuple[Line, ...]:
    return _grown(shapely.Polygon(rings[0], rings[1:]), by)


@lru_cache(maxsize=4)
def _grown_tile(road: Road, x: int, y: int, radius: int, by: float) -> tuple[Line, ...]:
    """The square of so many tiles around one, in the road's own frame."""
    left, bottom, right, top = (
        _TILE * it for it in (x - radius, y - radius, x + radius, y + radius)
    )
    area = road_area(road, (left, bottom, right, top))
    to_road = Frame(*Frame(road.pose.x, road.pose.y, road.pose.yaw).to_local(0.0, 0.0, 0.0))
    return _grown(placed(area, to_road), by) if area.area else ()


def _grown(area: shapely.Geometry, by: float) -> tuple[Line, ...]:
    cores = _median_cores(area, by).buffer(MEDIAN_KEPT, quad_segs=1).simplify(MEDIAN_KEPT / 2)
    return tuple(rings_of(area.buffer(by, quad_segs=6).difference(cores.difference(area))))


def _median_cores(area: shapely.Geometry, by: float) -> shapely.Geometry:
    """Lines along the middle of all ground that two verges would cover from both sides."""
    polygons = [it for it in shapely.get_parts(area) if isinstance(it, shapely.Polygon)]
    polygons = [orient(it) for it in polygons]  # The road is now on the left of every ring.
    rings = [ring for it in polygons for ring in (it.exterior, *it.interiors)]
    corners = [shapely.get_coordinates(it) @ (1, 1j) for it in rings]
    edges = _Edges(
        starts=np.concatenate([it[:-1] for it in corners]),
        steps=np.concatenate([np.diff(it) for it in corners]),
    )
    tree = shapely.STRtree(_segments(*edges))
    spacing = max(_SPACING, area.length / _MOST_LOOKS)

    cores: list[shapely.Geometry] = []
    for ring in rings:
        if not ring.is_ccw and ring.length < 2 * SHORTEST_MEDIAN:
            continue  # an island
        points = shapely.get_coordinates(ring.segmentize(spacing)) @ (1, 1j)
        steps = np.diff(points)
        places, steps = (points[:-1] + steps / 2)[steps != 0], steps[steps != 0]
        outwards = -1j * steps / abs(steps)
        # A little farther than two verges reach, so that a core runs into the ground left over.
        widths = _widths_across(edges, tree, places, outwards, 2.2 * by + spacing / 4)
        is_median = np.isfinite(widths) & (widths >= NARROWEST_MEDIAN)
        middles = places + outwards * np.where(is_median, widths, 0.0) / 2
        # Each look gives a piece of its own length, and is joined to the look before it.
        cores += [*_segments((middles - steps / 2)[is_median], steps[is_median])]
        follows = is_median & np.roll(is_median, 1)
        cores += [*_segments(middles[follows], (np.roll(middles, 1) - middles)[follows])]
    return shapely.MultiLineString(cores)


def _widths_across(
    edges: _Edges, tree: shapely.STRtree, places: np.ndarray, outwards: np.ndarray, most: float
) -> np.ndarray:
    """From each place on an edge straight out to the next road; infinite if not within `most`."""
    rays = _segments(places + 1e-6 * outwards, most * outwards)
    ray, edge = tree.query(rays, predicate="intersects")
    normals = 1j * edges.steps[edge]
    closing = (outwards[ray] * normals.conjugate()).real
    apart = ((edges.starts[edge] - places[ray]) * normals.conjugate()).real
    widths = np.full(len(places), np.inf)
    crosses = closing != 0
    np.minimum.at(widths, ray[crosses], apart[crosses] / closing[crosses])
    return widths


def _segments(starts: np.ndarray, steps: np.ndarray) -> np.ndarray:
    ends = np.column_stack([starts, starts + steps])
    return shapely.linestrings(np.stack([ends.real, ends.imag], -1))
