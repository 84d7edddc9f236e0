"""Places the lanes of one road on the ground."""

from collections.abc import Callable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps.lanes import MAX_COORDINATE, MAX_POINTS
from hj_safety.io.maps.opendrive.records import Cubics, is_true, numbers
from hj_safety.io.maps.opendrive.reference_line import ReferenceLine
from hj_safety.io.maps.polygons import HAIRLINE

MAX_WIDTH = 1000.0  # m from the reference line to the edge of a lane
_TOLERANCE = 0.003  # m between an edge and the chord that stands for it, at the chord's thirds
_LONGEST_CHORD = 10.0  # m
_SHORTEST_CHORD = 0.01  # m
_JUST = 1e-6  # m from a record's end, where it still holds
_STEEPEST = 1.4  # rad; a road that is banked more is a wall
_STEEPEST_WITH_SHAPE = 0.1  # rad; a <shape> moves a banked road sideways by its height times this


class Edges(NamedTuple):
    """Of the lanes on one side of the centre. Row 0 is the centre, and row n is outside lane n."""

    points: np.ndarray  # (lanes + 1, stations): x + iy in m
    heights: np.ndarray  # (lanes + 1, stations), in m
    widths: np.ndarray  # (lanes, stations), in m


class Surface:
    """Raises InputError for what cannot be placed."""

    def __init__(self, road: Element) -> None:
        self._line = ReferenceLine(road)
        self._offset = Cubics(road.iterfind("lanes/laneOffset"))
        self._elevation = Cubics(road.iterfind("elevationProfile/elevation"))
        self._bank = Cubics(road.iterfind("lateralProfile/superelevation"))
        self._has_shape = not Cubics(road.iterfind("lateralProfile/shape")).is_zero
        (self.length,) = numbers(road, "length")
        if abs(self.length - self._line.end) > HAIRLINE:
            raise InputError(
                f"is {self.length:g} m long, but its reference line has {self._line.end:g} m"
            )

    def edges(self, lanes: Sequence[Element], side: int, start: float, end: float) -> Edges:
        """Of `lanes`, from the centre outwards. `side` is 1 on the left and -1 on the right."""
        sizes = [self._size(lane, start) for lane in lanes]

        def edges_at(s: np.ndarray) -> Edges:
            points, headings = self._line(s)
            bank = self._checked_bank(s)
            t = np.empty((len(lanes) + 1, len(s)))
            t[0] = self._offset(s)
            for row, size in enumerate(sizes, start=1):
                t[row] = size.cubics(s) if size.is_border else t[row - 1] + side * size.cubics(s)
            if not (abs(t) <= MAX_WIDTH).all():
                raise InputError(f"has a lane over {MAX_WIDTH:g} m from its reference line")
            # Widths are measured on the banked surface, but for lanes that are kept level.
            steps = np.diff(t, axis=0, prepend=0)
            banks = np.outer([True, *(not size.is_level for size in sizes)], bank)
            aside, up = ((steps * part(banks)).cumsum(axis=0) for part in (np.cos, np.sin))
            points = points + 1j * np.exp(1j * headings) * aside
            if not (abs(points) <= MAX_COORDINATE).all():
                raise InputError("has a point that is out of range")
            return Edges(points, self._elevation(s) + up, side * steps[1:])

        profiles = (self._offset, self._bank, *(size.cubics for size in sizes))
        changes = np.concatenate([self._line.starts, *(it.starts for it in profiles)])
        s = _first_stations(changes, start, end)
        s = _refined(s, lambda s: edges_at(s).points, MAX_POINTS // (2 * len(lanes)))
        edges = _without_twins(s, edges_at(s))
        if (least := edges.widths.min()) < -HAIRLINE:
            lane_id = lanes[edges.widths.min(axis=1).argmin()].attrib["id"]
            raise InputError(f"lane {lane_id[:40]} has a width of {least:.3g} m")
        return edges

    def _size(self, lane: Element, start: float) -> "_Size":
        records = lane.findall("width") or lane.findall("border")
        if not records:
            raise InputError(f"lane {lane.attrib['id'][:40]} has no <width> and no <border>")
        is_border = records[0].tag == "border"
        if is_border and not self._offset.is_zero:
            raise InputError("has both a <border> and a <laneOffset>, which the format forbids")
        return _Size(Cubics(records, "sOffset", start), is_border, is_true(lane, "level"))

    def _checked_bank(self, s: np.ndarray) -> np.ndarray:
        bank = self._bank(s)
        steepest = abs(bank).max()
        if steepest > (_STEEPEST_WITH_SHAPE if self._has_shape else _STEEPEST):
            also = " and has a <shape>" if self._has_shape else ""
            raise InputError(f"is banked by {steepest:.3g} rad{also}, so it cannot be laid flat")
        return bank


class _Size(NamedTuple):
    cubics: Cubics
    is_border: bool  # they give the t of its outer edge, and not its width
    is_level: bool


def _first_stations(changes: np.ndarray, start: float, end: float) -> np.ndarray:
    """Values of s. One lies on each side of a change of record, where an edge may step."""
    first, last = start + _JUST, end - _JUST
    changes = changes[(changes > first + _JUST) & (changes < last - _JUST)]
    regular = np.linspace(first, last, int((end - start) / _LONGEST_CHORD) + 2)
    return np.unique(np.concatenate([regular, changes - _JUST, changes + _JUST]))


def _without_twins(s: np.ndarray, edges: Edges) -> Edges:
    """Where no edge steps at a change, one station will do. A tiny chord may point anywhere."""
    is_twin = (np.diff(s) < 3 * _JUST) & (abs(np.diff(edges.points)).max(axis=0) < _SHORTEST_CHORD)
    return Edges(*(it[:, np.append(True, ~is_twin)] for it in edges))


def _refined(s: np.ndarray, points_at: Callable[[np.ndarray], np.ndarray], most: int) -> np.ndarray:
    """With more stations wherever a chord strays from one of the curves that `points_at` gives.

    A chord is tested at its thirds, since an S-bend passes through its middle.
    """
    stations, starts, ends = [s], s[:-1], s[1:]
    while (is_long := ends - starts > _SHORTEST_CHORD).any():
        if sum(map(len, stations)) > most:
            raise InputError(f"its lanes have more than {MAX_POINTS:,} points")
        thirds = np.linspace(starts[is_long], ends[is_long], 4, axis=1)
        a, b, c, d = np.moveaxis(points_at(thirds.ravel()).reshape(-1, len(thirds), 4), 2, 0)
        errors = np.maximum(abs(b - (2 * a + d) / 3), abs(c - (a + 2 * d) / 3)).max(axis=0)
        split = thirds[errors > _TOLERANCE]
        stations.append(split[:, 1:3].ravel())
        starts, ends = split[:, :3].ravel(), split[:, 1:].ravel()
    return np.sort(np.concatenate(stations))
