"""Turns places on the ground into those of a player's SVG, and draws the road there.

The SVG's origin is the middle of the still picture, and its y points down. A browser draws with
single precision, so it never sees a map's own coordinates.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.io.maps import drawn_area, is_walled, load_map
from hj_safety.io.maps.grid_map import GridMap
from hj_safety.model.frame import Frame
from hj_safety.model.outline import placed
from hj_safety.model.roads import MapRoad, Road
from hj_safety.plots.view import View

WIDTH = 1000  # units across the picture; about one pixel each
_DETAIL = 0.2  # units by which a line may move to save points


class Canvas:
    def __init__(self, view: View) -> None:
        self._view = view
        self.scale = WIDTH / view.width  # units in one m
        self.height = round(view.height * self.scale)

    def of(self, points: np.ndarray) -> np.ndarray:
        """Rows x, y of the ground, as the SVG has them."""
        middle = np.reshape(self._view.bounds, (2, 2)).mean(axis=0)
        return (self._view.of(points) - middle) * (self.scale, -self.scale)

    def degrees(self, yaws: np.ndarray) -> np.ndarray:
        """Clockwise from the picture's right, as SVG turns."""
        return np.degrees(self._view.frame.yaw - yaws)

    def lines(self, lines: Iterable[np.ndarray]) -> str:
        """A path's data. Each line has rows x, y of the ground."""
        drawn = (shapely.LineString(self.of(it)) for it in lines if len(it) > 1)
        simpler = (it.simplify(_DETAIL, preserve_topology=False) for it in drawn)
        return "".join(path_through(shapely.get_coordinates(it)) for it in simpler)

    def dots(self, points: np.ndarray) -> str:
        """A path of strokes with no length, which round caps show as dots."""
        places = np.unique(2 * np.round(self.of(points) / 2).astype(int), axis=0)
        return "".join(f"M{x} {y}h0" for x, y in places.tolist())


def path_through(points: np.ndarray) -> str:
    return "M" + " ".join(f"{it:.1f}" for it in points.ravel().tolist()) if len(points) else ""


class Ground(NamedTuple):
    """Paths' data. With no road, all ground is open."""

    road: str | None = None
    lanes: str = ""
    is_walled: bool = False


def ground_of(road: Road | None, seen: shapely.Polygon, canvas: Canvas) -> Ground:
    """The part of the road that can be `seen`. Raises InputError if its map cannot be read."""
    if road is None:
        return Ground()
    rings = shapely.get_rings(shapely.get_parts(drawn_area(road, seen.bounds)))
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    edges = shapely.get_parts(shapely.clip_by_rect(placed(_lane_edges(road), frame), *seen.bounds))
    outline, lanes = (canvas.lines(map(shapely.get_coordinates, it)) for it in (rings, edges))
    return Ground(outline, lanes, is_walled(road))


def _lane_edges(road: Road) -> shapely.Geometry:
    """In the road's own frame."""
    edges = [
        shapely.LineString(lane.line).offset_curve(side * lane.width / 2)
        for lane in road.lanes
        for side in (-1, 1)
    ]
    if isinstance(road, MapRoad) and not isinstance(loaded := load_map(road), GridMap):
        edges += [shapely.LineString(it) for lane in loaded.lanes for it in (lane.left, lane.right)]
    return shapely.GeometryCollection(edges)
