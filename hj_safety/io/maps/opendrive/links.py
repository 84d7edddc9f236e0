"""Which lanes join: from section to section, from road to road, and through junctions.

A file may state a link on either lane, on both, or in a junction. Each of those counts.
A link to something that the file lacks leads nowhere, as at the rim of a map that was cut out.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from hj_safety.io.maps.opendrive.records import whole_number, word
from hj_safety.io.maps.opendrive.roads import Section

_START, _END = "start", "end"  # as a contactPoint names them


class LaneKey(NamedTuple):
    road: str
    section: int  # counted on the lane's own side of the road
    lane: int


class LaneEnd(NamedTuple):
    key: LaneKey
    is_last: bool  # whether it is the end with the larger s

    @property
    def opposite(self) -> "LaneEnd":
        return LaneEnd(self.key, not self.is_last)


class _RoadEnd(NamedTuple):
    road: str
    contact: str


class Links:
    """Is told of each road and junction, in any order."""

    def __init__(self) -> None:
        self._sections: dict[str, dict[int, list[Section]]] = {}
        self._next_road: dict[_RoadEnd, _RoadEnd] = {}
        self._next_junction: dict[_RoadEnd, str] = {}
        # Rows: the junction, the incoming road and its lane, the other road's end and its lane.
        self._connections: list[tuple[str, str, int, _RoadEnd, int]] = []

    def add_road(self, road_id: str, road: Element, sections: dict[int, list[Section]]) -> None:
        self._sections[road_id] = sections
        for tag, contact, usual in (("predecessor", _START, _END), ("successor", _END, _START)):
            for link in road.iterfind(f"link/{tag}"):
                end, other = _RoadEnd(road_id, contact), link.get("elementId", "").strip()
                if word(link, "elementType") == "junction":
                    self._next_junction[end] = other
                else:
                    self._next_road[end] = _RoadEnd(other, word(link, "contactPoint", usual))

    def add_junction(self, junction_id: str, junction: Element) -> None:
        for connection in junction.iterfind("connection"):
            incoming = connection.get("incomingRoad", "").strip()
            # A direct junction has no roads of its own, and links the next road at once.
            other = connection.get("connectingRoad") or connection.get("linkedRoad", "")
            end = _RoadEnd(other.strip(), word(connection, "contactPoint", _START))
            for link in connection.iterfind("laneLink"):
                lane, other_lane = whole_number(link, "from"), whole_number(link, "to")
                self._connections.append((junction_id, incoming, lane, end, other_lane))

    def joined(self) -> dict[LaneEnd, set[LaneEnd]]:
        """For each end of a lane, the ends that touch it, whichever way traffic goes."""
        joined: dict[LaneEnd, set[LaneEnd]] = defaultdict(set)
        for one, other in (*self._on_lanes(), *self._in_junctions()):
            joined[one].add(other)
            joined[other].add(one)
        return joined

    def _on_lanes(self) -> Iterator[tuple[LaneEnd, LaneEnd]]:
        for road, sides in self._sections.items():
            for sections in sides.values():
                for index, section in enumerate(sections):
                    for lane_id, lane in section.items():
                        key = LaneKey(road, index, lane_id)
                        yield from self._beyond(LaneEnd(key, False), lane.predecessors)
                        yield from self._beyond(LaneEnd(key, True), lane.successors)

    def _beyond(self, end: LaneEnd, lanes: list[int]) -> Iterator[tuple[LaneEnd, LaneEnd]]:
        road, section, own_lane = end.key
        section += 1 if end.is_last else -1
        next_road = self._next_road.get(_RoadEnd(road, _END if end.is_last else _START))
        for lane in lanes:
            if 0 <= section < self._count(road, own_lane):
                yield end, LaneEnd(LaneKey(road, section, lane), not end.is_last)
            elif next_road is not None:
                yield end, self._lane_at(next_road, lane)

    def _in_junctions(self) -> Iterator[tuple[LaneEnd, LaneEnd]]:
        for junction, road, lane, other, other_lane in self._connections:
            for end in (_RoadEnd(road, _START), _RoadEnd(road, _END)):
                if self._next_junction.get(end) == junction:
                    yield self._lane_at(end, lane), self._lane_at(other, other_lane)

    def _lane_at(self, end: _RoadEnd, lane: int) -> LaneEnd:
        is_last = end.contact == _END
        section = self._count(end.road, lane) - 1 if is_last else 0
        return LaneEnd(LaneKey(end.road, section, lane), is_last)

    def _count(self, road: str, lane: int) -> int:
        """Of the sections on that lane's side."""
        return len(self._sections[road][1 if lane > 0 else -1]) if road in self._sections else 0
