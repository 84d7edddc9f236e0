"""CommonRoad's lanelets as one drivable area, and as a lane to follow."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from shapely.ops import nearest_points

from hj_safety.model.roads import PolygonRoad

BEYOND_MAP = 2000.0  # m for which a road runs on where the map ends
HAIRLINE = 0.3  # m; narrower gaps between lanelets are closed
SLIVER = 1.0  # m; a narrower hole is a flaw of the map, not an island
TOLERANCE = 0.03  # m by which an edge may move to save points

_GRID = 50.0  # m, on which a cut's edges lie
_FOOTWAYS = {"sidewalk", "crosswalk"}


def drivable_area(network: Any) -> shapely.Geometry:
    lanelets = [
        lanelet
        for lanelet in network.lanelets
        if not _FOOTWAYS & {kind.value for kind in lanelet.lanelet_type}
    ]
    rings = (np.vstack([it.left_vertices, it.right_vertices[::-1]])[:, :2] for it in lanelets)
    mapped = _closed([shapely.make_valid(shapely.Polygon(ring)) for ring in rings])
    ends = [end for lanelet in lanelets for end in _open_ends(lanelet, network)]
    holes = [shapely.Polygon(it) for part in shapely.get_parts(mapped) for it in part.interiors]
    slivers = [hole for hole in holes if hole.buffer(-SLIVER / 2).is_empty]
    return _closed([mapped, *slivers, *_continuations(ends, mapped)]).simplify(TOLERANCE)


class Cuts:
    """Pieces of an area as roads. Nearby places share one, so that it is indexed once."""

    def __init__(self, area: shapely.Geometry) -> None:
        self._area = area
        self._within = lru_cache(32)(self._cut)

    def around(self, x: float, y: float, reach: float) -> PolygonRoad | None:
        """The connected piece at (x, y), cut off farther away than `reach`."""
        car = shapely.Point(x, y)
        reach += shapely.distance(self._area, car)
        if math.isnan(reach):
            return None
        low = (math.floor((it - reach) / _GRID) * _GRID for it in (x, y))
        high = (math.ceil((it + reach) / _GRID) * _GRID for it in (x, y))
        return min(self._within(*low, *high), key=lambda it: car.distance(it[0]))[1]

    def _cut(self, *bounds: float) -> list[tuple[shapely.Polygon, PolygonRoad]]:
        near = shapely.set_precision(self._area.intersection(shapely.box(*bounds)), 1e-3)
        pieces = []
        for piece in (it for it in shapely.get_parts(near) if it.area):
            outline, *holes = (tuple(it.coords[:-1]) for it in (piece.exterior, *piece.interiors))
            pieces.append((piece, PolygonRoad(outline=outline, holes=tuple(holes))))
        return pieces


def follow_lane(network: Any, x: float, y: float, yaw: float, distances: np.ndarray) -> np.ndarray:
    """Rows (x, y, yaw) of a car that keeps its offset in its lane, and forks straightest."""
    car, needed = shapely.Point(x, y), distances[-1] + 10
    lines = [_route(network, it, car, needed) for it in _lanelets_at(network, car, yaw)]
    if not lines:
        ahead = (x + needed * math.cos(yaw), y + needed * math.sin(yaw))
        lines = [shapely.LineString([(x, y), ahead])]
    line = min(lines, key=lambda it: _turn(_headings(it, it.project(car) + 20), yaw))
    start = line.project(car)
    along = start + distances
    centres, yaws = shapely.get_coordinates(line.interpolate(along)), _headings(line, along)
    left = np.column_stack([-np.sin(yaws), np.cos(yaws)])
    poses = np.column_stack([centres + left * (left[0] @ ((x, y) - centres[0])), yaws])
    # The car starts with its own heading, and takes up the lane's over the first metres.
    poses += ((x, y, yaw) - poses[0]) * (1, 1, 0)
    poses[:, 2] += math.remainder(yaw - yaws[0], math.tau) * np.exp(-distances / 5)
    return poses


def _closed(areas: list[shapely.Geometry]) -> shapely.Geometry:
    grown = shapely.union_all(shapely.buffer(areas, HAIRLINE / 2, join_style="mitre"))
    return grown.buffer(-HAIRLINE / 2, join_style="mitre")


def _open_ends(lanelet: Any, network: Any) -> Iterator[tuple[shapely.LineString, np.ndarray]]:
    """The edge and outward direction of each end at which the map stops, rather than the lane."""
    sides = (
        (lanelet.adj_left, lanelet.adj_left_same_direction),
        (lanelet.adj_right, lanelet.adj_right_same_direction),
    )
    beside = [network.find_lanelet_by_id(it) for it, same_way in sides if it and same_way]
    centre = shapely.LineString(lanelet.center_vertices[:, :2])
    for link, index, line in (("successor", -1, centre), ("predecessor", 0, centre.reverse())):
        if not any(getattr(it, link, None) for it in (lanelet, *beside)):
            corners = [lanelet.left_vertices[index, :2], lanelet.right_vertices[index, :2]]
            inner = line.interpolate(max(line.length - 5, 0))
            outward = np.subtract(line.coords[-1], inner.coords[0])
            if outward.any():
                yield shapely.LineString(corners), outward / np.hypot(*outward)


def _continuations(
    ends: list[tuple[shapely.LineString, np.ndarray]], mapped: shapely.Geometry
) -> Iterator[shapely.Geometry]:
    """Lanes that end side by side run on as one road, so that no wedge opens between them."""
    for group in shapely.get_parts(shapely.union_all([edge.buffer(HAIRLINE) for edge, _ in ends])):
        edges, directions = zip(*(end for end in ends if group.intersects(end[0])), strict=True)
        direction, corners = np.mean(directions, axis=0), shapely.get_coordinates(edges)
        middle = corners.mean(axis=0)
        ray = shapely.LineString([middle + direction, middle + BEYOND_MAP * direction])
        length = BEYOND_MAP
        if ray.intersects(mapped):
            # Stop short of another road, with which the map shows no junction.
            met = nearest_points(shapely.Point(middle), ray.intersection(mapped))[1]
            length = math.dist(middle, met.coords[0]) - 5
        if length > 0:
            yield shapely.MultiPoint([*corners, *(corners + length * direction)]).convex_hull


def _lanelets_at(network: Any, car: shapely.Point, yaw: float) -> Iterator[Any]:
    for number in network.find_lanelet_by_position([np.array(car.coords[0])])[0]:
        lanelet = network.find_lanelet_by_id(number)
        centre = shapely.LineString(lanelet.center_vertices[:, :2])
        if _turn(_headings(centre, centre.project(car)), yaw) < math.pi / 4:
            yield lanelet


def _route(network: Any, lanelet: Any, car: shapely.Point, length: float) -> shapely.LineString:
    line = shapely.LineString(lanelet.center_vertices[:, :2])
    length += line.project(car)
    while line.length < length:
        end, heading = np.array(line.coords[-1]), _headings(line, line.length)
        options = [it for it in map(network.find_lanelet_by_id, lanelet.successor) if it]
        options = [it for it in options if it.distance[-1] > 0]
        onward = [end + length * np.array([np.cos(heading), np.sin(heading)])]
        if options:
            lanelet = min(options, key=lambda it: _turn(_bearing(it), heading))
            onward = lanelet.center_vertices[:, :2]
        line = shapely.LineString([*line.coords, *onward])
    return line


def _bearing(lanelet: Any) -> float:
    dx, dy = (lanelet.center_vertices[-1] - lanelet.center_vertices[0])[:2]
    return math.atan2(dy, dx)


def _headings(line: shapely.LineString, along: Any) -> Any:
    """Taken over 4 m, which rounds off the polyline's corners."""
    along = np.minimum(along, line.length)
    behind, ahead = (line.interpolate(np.maximum(along + it, 0)) for it in (-2, 2))
    return np.arctan2(
        shapely.get_y(ahead) - shapely.get_y(behind), shapely.get_x(ahead) - shapely.get_x(behind)
    )


def _turn(heading: float, other: float) -> float:
    return abs(math.remainder(heading - other, math.tau))
