"""A map's lanes, indexed so that the cost of a cut does not grow with the map."""

import math
from functools import lru_cache
from itertools import product
from pathlib import Path

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.io.maps.centre_lines import centre_lines_of
from hj_safety.io.maps.lanes import Drivable
from hj_safety.io.maps.polygons import HAIRLINE, polygons_in, without_hairlines
from hj_safety.io.text.encoding import printable
from hj_safety.model.roads import MAX_POLYGON_POINTS, MapRoad, PolygonRoad, Pose

CELL = 50.0  # m, the side of the squares of which cuts are made
MAX_CELLS = 40_000  # in one cut
TOLERANCE = 0.01  # m by which an edge may move to save points
FAR = 25.0  # m from every lane, where a wrong frame is likelier than a car off the road

_Window = tuple[int, int, int, int]  # the first and the last cell in x and in y
_Decks = frozenset[int]  # pieces of road that pass over or under the car's, and are left out


class LaneMap:
    """All in the map's own frame. What it returns depends on the question alone.

    `lanes` has the bounds of each lane for cars, and `areas` the car parks and junction areas.
    `centre_lines` is the lane graph: it has an entry for each direction of travel on each lane.
    """

    def __init__(self, path: Path, drivable: Drivable) -> None:
        grounds = [lane.polygon() for lane in drivable.lanes] + drivable.areas
        areas = polygons_in(np.array(grounds, dtype=object))
        if not len(areas):
            raise InputError(f"{path}: has no lane for cars")
        self.name = printable(path.name)
        self.lanes = drivable.lanes
        self.areas = drivable.areas
        self.centre_lines = centre_lines_of(drivable.lanes)
        self.bounds = shapely.total_bounds(areas).tolist()
        self._tree = shapely.STRtree(areas)
        self._levels = drivable.levels
        self._decks_in = lru_cache(MAX_CELLS)(self._find_decks)
        self._cell = lru_cache(2 * MAX_CELLS)(self._make_cell)
        self._pieces = lru_cache(64)(self._make_pieces)
        self._road = lru_cache(64)(self._make_road)

    def road_around(
        self, x: float, y: float, reach: float, road: MapRoad, yaw: float = 0.0
    ) -> PolygonRoad:
        """The connected piece of road at (x, y), cut off farther away than `reach`.

        Where one road passes over another, the car's `yaw` tells which of them it is on.
        """
        reach, car = max(reach, FAR), shapely.Point(x, y)
        window = self._window(x - reach, y - reach, x + reach, y + reach)
        hidden = self._levels.hidden_decks(x, y, yaw) if self._levels else _Decks()
        distances = shapely.distance(self._pieces(window, hidden), car)
        if not len(distances) or distances.min() > FAR:
            (away,) = self._tree.query_nearest(car, return_distance=True, all_matches=False)[1]
            x_min, y_min, x_max, y_max = self.bounds
            raise InputError(
                f"the car at ({x:.0f}, {y:.0f}) is {away:,.0f} m from every lane of {self.name}, "
                f"which spans x {x_min:.0f} to {x_max:.0f} and y {y_min:.0f} to {y_max:.0f}; "
                "their frames probably differ"
            )
        return self._road(window, hidden, int(distances.argmin()), road.pose, road.applies_to)

    def area(self, bounds: tuple[float, float, float, float]) -> shapely.Geometry:
        """For drawing: the lanes that meet (x_min, y_min, x_max, y_max), however many."""
        return without_hairlines(self._tree.geometries[self._tree.query(shapely.box(*bounds))])

    def _window(self, *bounds: float) -> _Window:
        x_min, y_min, x_max, y_max = self.bounds
        x0, y0, x1, y1 = (
            math.floor(min(max(edge, low), high) / CELL)
            for edge, (low, high) in zip(bounds, 2 * ((x_min, x_max), (y_min, y_max)), strict=True)
        )
        if (x1 - x0 + 1) * (y1 - y0 + 1) > MAX_CELLS:
            raise InputError(f"too much of {self.name} is within the car's reach")
        return x0, y0, x1, y1

    def _find_decks(self, i: int, j: int) -> _Decks:
        return self._levels.decks_in(_cell_and_surroundings(i, j)[1]) if self._levels else _Decks()

    def _make_cell(self, i: int, j: int, hidden: _Decks) -> np.ndarray:
        square, around = _cell_and_surroundings(i, j)
        if self._levels and hidden:
            near = self._levels.grounds_in(around, hidden)
        else:
            near = self._tree.geometries[np.sort(self._tree.query(around))]
        road = without_hairlines(polygons_in(shapely.intersection(near, around)))
        return polygons_in(road & square)

    def _make_pieces(self, window: _Window, hidden: _Decks) -> np.ndarray:
        x0, y0, x1, y1 = window
        cells = product(range(x0, x1 + 1), range(y0, y1 + 1))
        parts = [self._cell(*it, hidden & self._decks_in(*it)) for it in cells]
        whole = shapely.union_all(np.concatenate(parts))
        return polygons_in(shapely.make_valid(whole.simplify(TOLERANCE)))

    def _make_road(
        self, window: _Window, hidden: _Decks, piece: int, pose: Pose, applies_to: str
    ) -> PolygonRoad:
        polygon = self._pieces(window, hidden)[piece]
        if shapely.get_num_coordinates(polygon) > MAX_POLYGON_POINTS:
            raise InputError(
                f"the part of {self.name} within the car's reach has more than the limit of "
                f"{MAX_POLYGON_POINTS:,} points"
            )
        outline, *holes = (ring.coords[:-1] for ring in (polygon.exterior, *polygon.interiors))
        keys = {"outline": outline, "holes": holes, "pose": pose, "applies_to": applies_to}
        return PolygonRoad.model_validate(keys)


def _cell_and_surroundings(i: int, j: int) -> tuple[shapely.Polygon, shapely.Polygon]:
    """Closing a gap looks at its surroundings, so that neighbouring cells agree on their seam."""
    square = shapely.box(i * CELL, j * CELL, (i + 1) * CELL, (j + 1) * CELL)
    return square, square.buffer(10 * HAIRLINE, join_style="mitre")
