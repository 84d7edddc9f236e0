"""A whole file: its roads, moved by the header's offset, as lanes that follow each other."""

import cmath
import logging
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps.lanes import MAX_BYTES, MAX_POINTS, Drivable, Lane, require_coordinates
from hj_safety.io.maps.levels import Ribbon, levels_of
from hj_safety.io.maps.opendrive.links import LaneEnd, LaneKey, Links
from hj_safety.io.maps.opendrive.records import numbers
from hj_safety.io.maps.opendrive.roads import Strip, read_sections
from hj_safety.io.maps.opendrive.rules import KNOWN_TYPES, Use, type_of
from hj_safety.io.maps.opendrive.traffic import successors_by_entry
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.xml import top_elements

_ELSEWHERE = 0.5  # m between two readings of the header's offset, beyond which a warning is due


def read_drivable(path: Path) -> Drivable:
    """Raises InputError, which names the road that cannot be placed."""
    network = _Network(path)
    for element in top_elements(path, "OpenDRIVE", MAX_BYTES, in_any_namespace=True):
        element_id = element.get("id", "").strip()
        try:
            network.add(element, element_id)
        except InputError as error:
            name = f"{element.tag[:40]} {element_id[:40]}".strip()
            raise InputError(f"{path}: {name}: {error}") from None
    return network.drivable()


class _Network:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._strips: dict[LaneKey, Strip] = {}
        self._links = Links()
        self._road_ids: set[str] = set()
        self._types: set[str] = set()
        self._points = 0
        self._shift, self._turn = 0j, 1 + 0j

    def add(self, element: Element, element_id: str) -> None:
        if next(element.iter("include"), None) is not None:
            raise InputError("names another file, which is not read")
        if element.tag == "road":
            self._add_road(element, element_id)
        elif element.tag == "junction":
            self._links.add_junction(element_id, element)
        elif element.tag == "header" and (offset := element.find("offset")) is not None:
            self._set_offset(offset)

    def drivable(self) -> Drivable:
        if unknown := self._types - KNOWN_TYPES:
            self._warn(f"lanes of the unknown type {min(unknown)[:40]} are not road")
        lanes = [
            self._lane(entry)._replace(stated_successors=successors)
            for entry, successors in successors_by_entry(self._strips, self._links.joined()).items()
        ]
        areas = [
            self._lane(LaneEnd(key, is_last=False)).polygon()
            for key, strip in self._strips.items()
            if strip.use is Use.PULL_OVER
        ]
        try:
            return Drivable(lanes, areas, levels_of([self._moved(key) for key in self._strips]))
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None

    def _add_road(self, road: Element, road_id: str) -> None:
        if road_id in self._road_ids:
            raise InputError("another road has the same id")
        self._road_ids.add(road_id)
        self._types |= {type_of(lane) for lane in road.iterfind("lanes/laneSection/*/lane")}
        sides = read_sections(road)
        self._links.add_road(road_id, road, sides)
        for sections in sides.values():
            for index, section in enumerate(sections):
                for lane_id, lane in section.items():
                    if lane.strip is not None:
                        self._strips[LaneKey(road_id, index, lane_id)] = lane.strip
                        self._points += 2 * len(lane.strip.left)
        if self._points > MAX_POINTS:
            raise InputError(f"with it, the lanes have more than {MAX_POINTS:,} points")

    def _set_offset(self, offset: Element) -> None:
        """The map is shifted and then turned, as esmini does it, so that its logs lie on the map.

        The standard's words allow that, but its formula turns first.
        """
        x, y = numbers(offset, "x", "y")
        (heading,) = numbers(offset, "hdg") if "hdg" in offset.attrib else (0.0,)
        self._shift, self._turn = complex(x, y), cmath.rect(1, heading)
        if abs(apart := self._shift - self._turn * self._shift) > _ELSEWHERE:
            self._warn(
                "its offset shifts the map and then turns it, as in esmini. For a simulator that "
                f"turns it first, give the road the pose x: {apart.real:.3f}, y: {apart.imag:.3f}"
            )

    def _moved(self, key: LaneKey) -> Ribbon:
        left, right, heights, _ = self._strips[key]
        return Ribbon(
            self._turn * (left + self._shift), self._turn * (right + self._shift), heights
        )

    def _lane(self, entry: LaneEnd) -> Lane:
        """As it is driven from that end."""
        moved = self._moved(entry.key)
        left, right = (np.column_stack([it.real, it.imag]) for it in (moved.left, moved.right))
        require_coordinates(np.vstack([left, right]), f"{self._path}: road {entry.key.road[:40]}")
        return Lane(right[::-1], left[::-1]) if entry.is_last else Lane(left, right)

    def _warn(self, warning: str) -> None:
        logging.getLogger(__name__).warning("%s", printable(f"{self._path}: {warning}"))
