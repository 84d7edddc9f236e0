"""The lanes that an OSI trace carries, as a road."""

from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from pydantic import ValidationError
from shapely.ops import substring

from hj_safety.errors import InputError
from hj_safety.io.maps.centre_lines import centre_lines_of
from hj_safety.io.maps.lanes import lane_between, require_coordinates
from hj_safety.io.maps.polygons import HAIRLINE, polygons_in, without_hairlines
from hj_safety.io.text.messages import explain
from hj_safety.model.roads import Lane, PolygonRoad

_REACH = 500.0  # m around the car's way, within which the road is kept
_TOLERANCE = 0.02  # m by which an edge may move to save points
_LONGEST_GAP = 30.0  # m between a line's last dash and the end of its lane
_MOUTH = 1.0  # m by which the lanes at an intersection may end behind its kerbs' ends
_ALSO_FOR_CARS = ("SHOULDER", "STOP", "PARKING")
_NOT_FOR_CARS = ("BIKING", "SIDEWALK")


def word_for(value: Any) -> str:
    """The name of an enum's value. A later version of OSI may have values with none."""
    return getattr(value, "name", None) or ""


class OsiLanes:
    """Gathers them from all messages, since a writer may send them once, or as they come near."""

    def __init__(self) -> None:
        self._lanes: dict[int, Any] = {}  # the classification of each
        self._boundaries: dict[int, list[Any]] = {}
        self._do_change = False

    def add(self, truth: Any) -> None:
        for lane in truth.lane:
            if lane.id and lane.classification:
                self._lanes.setdefault(lane.id.value, lane.classification)
        for it in truth.lane_boundary:
            if it.id and (line := it.boundary_line):
                first = self._boundaries.setdefault(it.id.value, line)
                ends = (line[0].position, line[-1].position)
                self._do_change |= ends != (first[0].position, first[-1].position)

    def road_around(self, places: np.ndarray) -> PolygonRoad | None:
        """The piece that a way of rows x, y is on. None if the trace has no lanes for cars.

        Raises InputError, with the cause alone, if they cannot be placed.
        """
        if self._do_change:
            raise InputError("their boundaries change from one message to the next")
        for_cars = {key: it for key, it in self._lanes.items() if _is_for_cars(it)}
        if not for_cars:
            return None
        junctions = {key for key, it in for_cars.items() if it.free_lane_boundary_id}
        strips = [self._strip(key, it) for key, it in for_cars.items() if key not in junctions]
        area = without_hairlines([ground for ground, _ in strips])
        middles = [self._junction(key, for_cars[key], area) for key in sorted(junctions)]
        window = shapely.box(*(places.min(axis=0) - _REACH), *(places.max(axis=0) + _REACH))
        pieces = polygons_in((without_hairlines([area, *middles]) & window).simplify(_TOLERANCE))
        used = [it for it in pieces if shapely.contains_xy(it, places).any()]
        if len(used) != 1:
            raise InputError("the car crosses a gap in them" if used else "the car is not on them")
        outline, *holes = (it.coords[:-1] for it in (used[0].exterior, *used[0].interiors))
        lanes = [lane for ground, lane in strips if lane and ground.intersects(window)]
        try:
            return PolygonRoad.model_validate({"outline": outline, "holes": holes, "lanes": lanes})
        except ValidationError as error:
            raise InputError(f"their area {explain(error, None).cause}") from None

    def _strip(self, key: int, lane: Any) -> tuple[shapely.Geometry, Lane | None]:
        """Its ground, and its centre line if it says which way its traffic goes."""
        centre = _points_of(lane.centerline, key)
        sides = (lane.left_lane_boundary_id, lane.right_lane_boundary_id)
        left, right = (_side_of(self._lines(it, key), centre, key) for it in sides)
        strip = lane_between(left, right, f"lane {key}")
        ground = strip.polygon()
        if len(centre) < 2:
            return ground, None
        line = shapely.LineString(centre)
        if (line - ground.buffer(HAIRLINE)).length > 0.1 * line.length + HAIRLINE:
            raise InputError(f"lane {key} does not lie between its boundaries")
        if word_for(lane.type) == "DRIVING":
            centre = shapely.get_coordinates(line.simplify(_TOLERANCE))
            directed = centre if lane.centerline_is_driving_direction else centre[::-1]
            with suppress(ValidationError):  # With no length or no width, it guides nobody.
                return ground, Lane(line=directed.tolist(), width=centre_lines_of([strip])[0].width)
        return ground, None

    def _junction(self, key: int, lane: Any, strips: shapely.Geometry) -> shapely.Geometry:
        """What its kerbs enclose together with the ends of the lanes that meet there."""
        lines = [shapely.LineString(it) for it in self._lines(lane.free_lane_boundary_id, key)]
        kerbs = shapely.union_all(shapely.buffer(lines, HAIRLINE / 2))
        hull = kerbs.convex_hull.buffer(_MOUTH)
        holes = _holes_in(kerbs | (strips & hull))
        ground = shapely.union_all(shapely.buffer(holes, HAIRLINE / 2, join_style="mitre"))
        islands = shapely.union_all(shapely.buffer(_holes_in(kerbs), HAIRLINE / 2))
        if not (ground := ground - islands).intersects(strips):
            raise InputError(f"the boundaries of intersection {key} enclose nothing")
        return ground

    def _lines(self, ids: list[Any], key: int) -> list[np.ndarray]:
        found = [self._boundaries.get(it.value, []) for it in ids]
        if not found or min(map(len, found)) < 2:
            raise InputError(f"lane {key} lacks a boundary")
        return [_points_of([point.position for point in it], key) for it in found]


def _is_for_cars(lane: Any) -> bool:
    if word_for(lane.type) in ("DRIVING", "INTERSECTION"):
        return word_for(lane.subtype) not in _NOT_FOR_CARS
    return word_for(lane.subtype) in _ALSO_FOR_CARS


def _holes_in(area: shapely.Geometry) -> list[shapely.Polygon]:
    return [shapely.Polygon(ring) for it in polygons_in(area) for ring in it.interiors]


def _points_of(vectors: list[Any], key: int) -> np.ndarray:
    points = np.array([(it.x, it.y) if it else (np.nan, np.nan) for it in vectors]).reshape(-1, 2)
    require_coordinates(points, f"lane {key}")
    return points


def _side_of(pieces: list[np.ndarray], centre: np.ndarray, key: int) -> np.ndarray:
    """From end to end of the lane. OSI gives its pieces in no order, and in either direction."""
    if len(centre) < 2:
        if len(pieces) > 1:
            raise InputError(f"lane {key} has a boundary in pieces, and no centre line")
        return pieces[0]
    line, points = shapely.LineString(centre), np.vstack(pieces)
    along = shapely.line_locate_point(line, shapely.points(points))
    # Of the points beyond an end of the lane, the nearest stands for all.
    order = np.lexsort((shapely.distance(line, shapely.points(points)), along))
    along, firsts = np.unique(along[order], return_index=True)
    points = points[order[firsts]]
    if max(along[0], line.length - along[-1]) > _LONGEST_GAP:
        raise InputError(f"a boundary of lane {key} ends before the lane does")
    # A dashed line ends with its last dash, so it is carried on beside the centre line.
    before = shapely.get_coordinates(substring(line, 0, along[0]))
    after = shapely.get_coordinates(substring(line, along[-1], line.length))
    return np.vstack([before - before[-1] + points[0], points, after - after[0] + points[-1]])
