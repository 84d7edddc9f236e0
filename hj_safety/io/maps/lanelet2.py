"""The lanes and areas for cars in a Lanelet2 map, which is one `.osm` file or several tiles.

The lanelet2 library is not used: it has wheels for one platform, ignores `local_x`, and drops a
bound that comes in pieces.
"""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.io.maps import lanelet2_rules as rules
from hj_safety.io.maps.lanes import (
    MAX_POINTS,
    Drivable,
    Lane,
    lane_between,
    number,
    require_coordinates,
)
from hj_safety.io.maps.osm import Nodes, OsmFile, Relation, Tags, joined, read_osm
from hj_safety.io.maps.polygons import enclosed_by
from hj_safety.io.maps.projection import projected
from hj_safety.io.text.encoding import printable

_WIDEST_PARKING_SPACE = 100.0  # m


class _Feature(NamedTuple):
    """A lanelet or an area whose nodes are not yet in metres."""

    name: str  # its file and id, for messages
    tags: Tags
    ways: dict[str, list[list[int]]]  # by role; each way is its nodes' rows in `_Features.nodes`

    def lines(self, role: str, points: np.ndarray) -> list[np.ndarray]:
        """The ways of one role, joined end to end. Raises InputError."""
        pieces = [points[rows] for rows in self.ways[role]]
        for piece in pieces:
            require_coordinates(piece, self.name)
        return joined(pieces)


class _Features:
    """Gathers what matters to a car from each tile. An id holds only within its own tile."""

    def __init__(self) -> None:
        self.nodes: list[tuple[float, ...]] = []
        self.lanelets: list[_Feature] = []
        self.areas: list[_Feature] = []
        self.islands: list[_Feature] = []
        self.faults: list[str] = []  # of the areas that are left out
        self._row_of_node: dict[str, int] = {}
        self._points = 0

    def add(self, tile: OsmFile) -> None:
        """Raises InputError."""
        self._row_of_node = {}
        for relation in tile.relations:
            if rules.is_lanelet_for_cars(relation.tags):
                self.lanelets.append(self._feature(tile, "lanelet", relation, ("left", "right")))
            elif rules.is_area_for_cars(relation.tags):
                self._add_area(self.areas, tile, relation)
            elif rules.is_island(relation.tags):
                self._add_area(self.islands, tile, relation)
        for way_id, way in tile.ways.items():
            if rules.is_polygon_for_cars(way.tags) or rules.is_parking_space(way.tags):
                self._add_area(self.areas, tile, Relation(way_id, {"outer": [way_id]}, way.tags))
        self._require_few_points(tile)

    def _add_area(self, areas: list[_Feature], tile: OsmFile, relation: Relation) -> None:
        try:
            areas.append(self._feature(tile, "area", relation, ("outer", "inner")))
        except InputError as error:
            self.faults.append(str(error))

    def _feature(
        self, tile: OsmFile, kind: str, relation: Relation, roles: Sequence[str]
    ) -> _Feature:
        name = f"{tile.path}: {kind} {relation.id[:40]}"
        ways = {}
        for role in roles:
            way_ids = dict.fromkeys(relation.members.get(role, ()))  # each once, in order
            ways[role] = [self._rows(tile, way_id, name) for way_id in way_ids]
        return _Feature(name, relation.tags, ways)

    def _rows(self, tile: OsmFile, way_id: str, name: str) -> list[int]:
        if way_id not in tile.ways:
            raise InputError(f"{name}: its bound, way {way_id[:40]}, is not in the file")
        node_ids = tile.ways[way_id].nodes
        self._points += len(node_ids)
        self._require_few_points(tile)
        for node_id in node_ids:
            if node_id not in tile.nodes:
                raise InputError(f"{name}: its node {node_id[:40]} is not in the file")
            if node_id not in self._row_of_node:
                self._row_of_node[node_id] = len(self.nodes)
                self.nodes.append(tile.nodes[node_id])
        return [self._row_of_node[node_id] for node_id in node_ids]

    def _require_few_points(self, tile: OsmFile) -> None:
        if self._points > MAX_POINTS:
            raise InputError(f"{tile.path}: the map's lanes have more than {MAX_POINTS:,} points")


def read_drivable(
    path: Path, tiles: Sequence[Path], projector: Path, origin: tuple[float, float] | None
) -> Drivable:
    """`path` names the whole map. `projector` is Autoware's file, which need not exist.

    Raises InputError. An area that cannot be read is only left out, with a warning.
    """
    features = _Features()
    for tile in tiles:
        features.add(read_osm(tile))
    if not features.lanelets and not features.areas:
        return Drivable([], [])
    table = np.array(features.nodes).reshape(-1, len(Nodes._fields))
    points = projected(Nodes(*table.T), path, projector, origin) if len(table) else table[:, :2]

    # A lanelet that reaches into two tiles is in both.
    lanes = (_lane(lanelet, points) for lanelet in features.lanelets)
    distinct = {(it.left.tobytes(), it.right.tobytes(), it.is_two_way): it for it in lanes}
    return Drivable(list(distinct.values()), _open_areas(features, points))


def _lane(lanelet: _Feature, points: np.ndarray) -> Lane:
    """The format's direction of travel is the one in which the left bound is on the left."""
    bounds = []
    for side in ("left", "right"):
        lines = lanelet.lines(side, points)
        if not lines:
            raise InputError(f"{lanelet.name}: has no {side} bound")
        if len(lines) > 1:
            raise InputError(f"{lanelet.name}: the ways of its {side} bound do not join end to end")
        bounds += lines
    lane = lane_between(bounds[0], bounds[1], lanelet.name)
    if lane.signed_area() < 0:
        lane = Lane(lane.left[::-1], lane.right[::-1])
    return lane._replace(is_two_way=rules.is_two_way(lanelet.tags))


def _open_areas(features: _Features, points: np.ndarray) -> list[shapely.Geometry]:
    """The car parks and junction areas, less the islands in them."""
    faults = list(features.faults)
    areas = []
    for area in features.areas:
        try:
            areas.append(_ground(area, points))
        except InputError as error:
            faults.append(str(error))
    if faults:
        others = f", and so are {len(faults) - 1} more" if len(faults) > 1 else ""
        logging.getLogger(__name__).warning("%s; it is left out%s", printable(faults[0]), others)
    if not areas:
        return []
    islands = shapely.STRtree([_island(it, points) for it in features.islands])
    return [area - shapely.union_all(islands.geometries[islands.query(area)]) for area in areas]


def _island(island: _Feature, points: np.ndarray) -> shapely.Geometry:
    """If its outline is broken, all that lies between its points is closed."""
    try:
        return _ground(island, points)
    except InputError:
        corners = points[[row for way in island.ways["outer"] for row in way]]
        return shapely.MultiPoint(corners[np.isfinite(corners).all(axis=1)]).convex_hull


def _ground(area: _Feature, points: np.ndarray) -> shapely.Geometry:
    """Raises InputError."""
    outer = area.lines("outer", points)
    if rules.is_parking_space(area.tags):
        width = number(area.tags["width"])
        if len(outer[0]) < 2 or not 0 < width <= _WIDEST_PARKING_SPACE:
            raise InputError(f"{area.name}: a parking space needs two points and a width in m")
        return shapely.LineString(outer[0]).buffer(width / 2, cap_style="flat")
    inner = area.lines("inner", points)
    # A polygon that is one way closes by itself. The ways of a relation must meet.
    must_meet = not rules.is_polygon_for_cars(area.tags)
    for ring in (*outer, *inner):
        if len(ring) < 3 or (must_meet and (ring[0] != ring[-1]).any()):
            raise InputError(f"{area.name}: its outline is not a closed ring")
    holes = shapely.union_all([enclosed_by(ring) for ring in inner])
    return shapely.union_all([enclosed_by(ring) for ring in outer]) - holes
