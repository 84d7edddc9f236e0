"""A road's lanes as arrays for kernels, indexed once."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from hj_safety.io.maps import load_map
from hj_safety.model.line import STATION
from hj_safety.model.roads import Lane, MapRoad, Road

ONCOMING = math.cos(0.75 * math.pi)  # of the angle to the car's heading, or less
SPACING = 2.0  # m, the most between two points of a lane
_NEAR = 4.6  # m within which a vehicle finds its own lane and the next
_NEIGHBOURS = 24
# A lane goes on in those that start near its end: ahead of it, in line with it, and not much
# farther than the nearest that does.
_GAP, _OVERLAP, _IN_LINE, _NEARLY_NEAREST = 6.0, 2.0, 1.5, 1.0  # m
_SHARPEST_JOINT = math.cos(1.0)
_WIDEST_GAP = 8.0  # m to an exit, across the lane beside it
_MOST_SUCCESSORS = 16

# A station with its lane's index. Its `run` is from that lane's start.
LANE_POINT = np.dtype([*STATION.descr, ("lane", float)])
LANE = np.dtype(
    [(name, np.int64) for name in ("first", "last", "first_successor", "end_of_successors")]
    + [("width", float)]
)


class LaneGraph(NamedTuple):
    """In the road's own frame."""

    points: np.ndarray
    lanes: np.ndarray
    successors: np.ndarray  # indices of lanes


NO_LANES = LaneGraph(np.empty(0, LANE_POINT), np.empty(0, LANE), np.empty(0, np.int64))


class LaneIndex:
    def __init__(
        self,
        lines: Sequence[np.ndarray],
        widths: Sequence[float],
        successors: Sequence[Sequence[int]] | None = None,
    ) -> None:
        """`lines` have rows (x, y). With no `successors`, the lanes' ends say which they are."""
        parts = [_points_of(line, index) for index, line in enumerate(lines)]
        points = np.concatenate(parts).view(LANE_POINT)[:, 0]
        lanes = np.zeros(len(parts), LANE)
        lanes["last"] = np.cumsum([len(it) for it in parts]) - 1
        lanes["first"][1:] = lanes["last"][:-1] + 1
        lanes["width"] = widths
        if successors is None:
            successors = _by_their_ends(points[lanes["first"]], points[lanes["last"]])
        lanes["end_of_successors"] = np.cumsum([len(it) for it in successors])
        lanes["first_successor"][1:] = lanes["end_of_successors"][:-1]
        flat = np.array([it for each in successors for it in each], np.int64)
        self.graph = LaneGraph(points, lanes, flat)
        self._tree = KDTree(np.column_stack([points["x"], points["y"]]))
        self._orphans = np.setdiff1d(np.arange(len(lanes)), flat)

    def ways_on(self, lane: int) -> list[int]:
        """A lane's successors, and any lane near its end that nothing is known to lead into.

        A drawing may leave a gap or a kink at an exit, which is then no lane's successor.
        """
        points, lanes, successors = self.graph
        end, starts = points[lanes[lane]["last"]], points[lanes["first"][self._orphans]]
        apart = starts["x"] - end["x"] + 1j * (starts["y"] - end["y"])
        fits = (abs(apart) < _WIDEST_GAP) & (np.cos(starts["heading"] - end["heading"]) > 0)
        own = successors[lanes[lane]["first_successor"] : lanes[lane]["end_of_successors"]]
        return [*own.tolist(), *self._orphans[fits & (self._orphans != lane)].tolist()]

    def near(self, places: np.ndarray) -> np.ndarray:
        """For each row (x, y) the indices of the nearest points, filled up with their number."""
        return self._tree.query(places, k=_NEIGHBOURS, distance_upper_bound=_NEAR)[1]


class LaneIndexes:
    """Remembers the index of the latest road."""

    _of_maps: "WeakKeyDictionary[object, LaneIndex | None]" = WeakKeyDictionary()

    def __init__(self) -> None:
        self._lanes: tuple[Lane, ...] = ()
        self._index: LaneIndex | None = None

    def of(self, road: Road | None) -> LaneIndex | None:
        """None if the road has no lanes. Raises InputError if its map cannot be read."""
        if road is None:
            return None
        if isinstance(road, MapRoad) and not road.lanes:
            return self._of_map(road)
        if road.lanes is not self._lanes and road.lanes != self._lanes:
            lines = [np.array(it.line) for it in road.lanes]
            self._index = LaneIndex(lines, [it.width for it in road.lanes]) if lines else None
        self._lanes = road.lanes
        return self._index

    def _of_map(self, road: MapRoad) -> LaneIndex | None:
        lane_map = load_map(road)
        if lane_map not in self._of_maps:
            columns = list(zip(*lane_map.centre_lines, strict=True))
            self._of_maps[lane_map] = LaneIndex(*columns) if columns else None
        return self._of_maps[lane_map]


def _points_of(line: np.ndarray, index: int) -> np.ndarray:
    """Plain rows with the fields of LANE_POINT, evenly spaced."""
    places = line @ (1, 1j)
    runs = np.r_[0.0, np.cumsum(abs(np.diff(places)))]
    even = np.linspace(0.0, runs[-1], max(math.ceil(runs[-1] / SPACING), 1) + 1)
    places = np.interp(even, runs, places)
    # Of second order at the ends too, where a joint in a bend would else seem to be a kink.
    headings = np.unwrap(np.angle(np.gradient(places, edge_order=2 if len(places) > 2 else 1)))
    curvatures = np.gradient(headings) / max(even[1], 1e-3)
    stations = places.real, places.imag, headings, curvatures, np.cos(headings), np.sin(headings)
    return np.column_stack([*stations, even, np.full(len(even), index)])


def _by_their_ends(starts: np.ndarray, ends: np.ndarray) -> list[list[int]]:
    tree = KDTree(np.column_stack([starts["x"], starts["y"]]))
    queried = np.column_stack([ends["x"], ends["y"]])
    distances, nearest = tree.query(queried, k=_MOST_SUCCESSORS, distance_upper_bound=_GAP)
    found = starts[np.minimum(nearest, len(starts) - 1)]
    end = ends[:, None]
    apart = (found["x"] - end["x"] + 1j * (found["y"] - end["y"])) * np.exp(-1j * end["heading"])
    fits = np.isfinite(distances) & (apart.real > -_OVERLAP) & (abs(apart.imag) < _IN_LINE)
    fits &= np.cos(found["heading"] - end["heading"]) > _SHARPEST_JOINT
    fits &= (nearest != np.arange(len(ends))[:, None]) | (end["run"] > _GAP)
    least = np.where(fits, distances, math.inf).min(axis=1, keepdims=True)
    fits &= distances <= least + _NEARLY_NEAREST
    return [row[keep].tolist() for row, keep in zip(nearest, fits, strict=True)]
