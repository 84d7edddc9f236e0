"""CommonRoad's lanelets as one drivable area, and as a lane to follow."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pydantic import ValidationError
from shapely.ops import nearest_points

from hj_safety.io.maps.centre_lines import CentreLine, centre_lines_of
from hj_safety.io.maps.commonroad import Lanelet, lanes_for_cars
from hj_safety.io.maps.polygons import HAIRLINE, polygons_in, without_hairlines
from hj_safety.model.roads import Lane, PolygonRoad

BEYOND_MAP = 2000.0  # m for which a road runs on where the map ends
SLIVER = 1.0  # m; a narrower hole is a flaw of the map, not an island
TOLERANCE = 0.03  # m by which an edge may move to save points

_GRID = 50.0  # m, on which a cut's edges lie

_OpenEnd = tuple[shapely.LineString, np.ndarray]  # a lane's last edge, and the unit vector out


class RoadNetwork:
    """A scenario's lanes, as a map has them. A scenario is a cutting, so its road runs on."""

    def __init__(self, lanelets: Sequence[Lanelet]) -> None:
        self._lanelets = lanelets
        lanes = lanes_for_cars(lanelets)
        self._grounds = [lane.polygon() for lane in lanes]
        self._centre_lines = centre_lines_of(lanes)
        two_way = [it for it, lane in zip(self._grounds, lanes, strict=True) if lane.is_two_way]
        self._ground_of_line = self._grounds + two_way

    def drivable_area(self) -> shapely.Geometry:
        """The lanes for cars, the slivers between them, and their way on past the map's end."""
        mapped = without_hairlines(self._grounds)
        holes = [shapely.Polygon(it) for part in polygons_in(mapped) for it in part.interiors]
        slivers = [hole for hole in holes if hole.buffer(-SLIVER / 2).is_empty]
        unmapped = [*slivers, *_continuations(list(self._open_ends()), mapped)]
        # A crosswalk lies across a road, and does not end it.
        closed = shapely.union_all(
            [
                lanelet.lane.polygon()
                for lanelet in self._lanelets
                if not lanelet.is_for_cars and "crosswalk" not in lanelet.types
            ]
        )
        return without_hairlines([mapped, *(it - closed for it in unmapped)]).simplify(TOLERANCE)

    def lanes(self) -> tuple[Lane, ...]:
        """As a scene has them."""
        lanes = []
        for it in self._centre_lines:
            with suppress(ValidationError):  # With no length or no width, it guides nobody.
                lanes.append(Lane(line=it.line.round(3).tolist(), width=round(it.width, 3)))
        return tuple(lanes)

    def follow_lane(self, x: float, y: float, yaw: float, distances: np.ndarray) -> np.ndarray:
        """Rows (x, y, yaw) of a car that keeps its offset in its lane, and forks straightest."""
        car, needed = shapely.Point(x, y), distances[-1] + 10
        lines = [self._route(it, car, needed) for it in self._lanes_at(car, yaw)]
        if not lines:
            ahead = (x + needed * math.cos(yaw), y + needed * math.sin(yaw))
            lines = [shapely.LineString([(x, y), ahead])]
        line = min(lines, key=lambda it: _turn(_headings(it, it.project(car) + 20), yaw))
        along = line.project(car) + distances
        centres, yaws = shapely.get_coordinates(line.interpolate(along)), _headings(line, along)
        left = np.column_stack([-np.sin(yaws), np.cos(yaws)])
        poses = np.column_stack([centres + left * (left[0] @ ((x, y) - centres[0])), yaws])
        # The car starts with its own heading, and takes up the lane's over the first metres.
        poses += ((x, y, yaw) - poses[0]) * (1, 1, 0)
        poses[:, 2] += math.remainder(yaw - yaws[0], math.tau) * np.exp(-distances / 5)
        return poses

    def _open_ends(self) -> Iterator[_OpenEnd]:
        """The ends at which the map stops, rather than the lane: no lane beside it goes on."""
        by_id = {lanelet.id: lanelet for lanelet in self._lanelets}
        for_cars = (lanelet for lanelet in self._lanelets if lanelet.is_for_cars)
        for lanelet, centre in zip(for_cars, self._centre_lines, strict=False):
            abreast = [lanelet, *(by_id[it] for it in lanelet.neighbours if it in by_id)]
            left, right = lanelet.lane.left, lanelet.lane.right
            if not any(it.successors for it in abreast):
                yield from _end_of(centre.line, left[-1], right[-1])
            if not any(it.predecessors for it in abreast):
                yield from _end_of(centre.line[::-1], left[0], right[0])

    def _lanes_at(self, car: shapely.Point, yaw: float) -> Iterator[CentreLine]:
        for lane, ground in zip(self._centre_lines, self._ground_of_line, strict=True):
            if ground.intersects(car):
                centre = shapely.LineString(lane.line)
                if _turn(_headings(centre, centre.project(car)), yaw) < math.pi / 4:
                    yield lane

    def _route(self, lane: CentreLine, car: shapely.Point, length: float) -> shapely.LineString:
        """From the lane's start to `length` m past the car, and straight on where lanes end."""
        line = shapely.LineString(lane.line)
        length += line.project(car)
        while line.length < length:
            end, heading = np.array(line.coords[-1]), _headings(line, line.length)
            options = [self._centre_lines[it] for it in lane.successors]
            options = [it for it in options if np.ptp(it.line, axis=0).any()]
            onward = np.array([end + length * np.array([np.cos(heading), np.sin(heading)])])
            if options:
                lane = min(options, key=lambda it: _turn(_bearing(it), heading))
                onward = lane.line
            line = shapely.LineString([*line.coords, *onward])
        return line


class Cuts:
    """Pieces of an area as roads. Nearby places share one, so that it is indexed once."""

    def __init__(self, area: shapely.Geometry, lanes: tuple[Lane, ...] = ()) -> None:
        """Every piece has all the `lanes`, as one object, so that they too are indexed once."""
        self._area, self._lanes = area, lanes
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
            road = PolygonRoad(outline=outline, holes=tuple(holes))
            if self._lanes:
                road = road.model_copy(update={"lanes": self._lanes})
            pieces.append((piece, road))
        return pieces


def _end_of(line: np.ndarray, left: np.ndarray, right: np.ndarray) -> Iterator[_OpenEnd]:
    """The end of a centre line between two corners; none if the line has no direction."""
    centre = shapely.LineString(line)
    inner = centre.interpolate(max(centre.length - 5, 0))
    outward = line[-1] - inner.coords[0]
    if outward.any():
        yield shapely.LineString([left, right]), outward / np.hypot(*outward)


def _continuations(ends: list[_OpenEnd], mapped: shapely.Geometry) -> Iterator[shapely.Geometry]:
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


def _bearing(lane: CentreLine) -> float:
    dx, dy = lane.line[-1] - lane.line[0]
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
