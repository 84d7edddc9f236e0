"""One <road>, as a strip of ground for each lane that is open to cars in each lane section."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps.opendrive.records import is_true, numbers, whole_number
from hj_safety.io.maps.opendrive.rules import Use, uses_across
from hj_safety.io.maps.opendrive.surface import Surface
from hj_safety.io.maps.polygons import HAIRLINE

MAX_LANES = 100  # on one side of a road
_NOTHING = 1e-3  # m; a lane that is nowhere wider, or no longer, has no ground
_SIDES = {"left": 1, "right": -1}  # the sign of their lanes' ids


class Strip(NamedTuple):
    """Its edges are points x + iy in m, in pairs that face each other, the way that s grows."""

    left: np.ndarray
    right: np.ndarray
    heights: np.ndarray  # (2, pairs): of both edges, in m
    use: Use


class SectionLane(NamedTuple):
    """Its links are the ids of lanes before and after it, the way that s grows."""

    strip: Strip | None  # None if it has no ground for cars
    predecessors: list[int]
    successors: list[int]


Section = dict[int, SectionLane]  # the lanes on one side of a road, by id


def read_sections(road: Element) -> dict[int, list[Section]]:
    """In order of s, for the left side (1) and the right side (-1). Raises InputError."""
    if len(road.findall("lanes")) != 1:
        raise InputError("needs exactly one <lanes>")
    if abs(numbers(road, "length")[0]) < _NOTHING:
        return {side: [] for side in _SIDES.values()}
    surface = Surface(road)
    elements = sorted(road.iterfind("lanes/laneSection"), key=lambda it: numbers(it, "s"))
    return {side: list(_side(road, elements, tag, surface)) for tag, side in _SIDES.items()}


def _side(road: Element, elements: list[Element], tag: str, surface: Surface) -> Iterator[Section]:
    # A section for only the other side does not end the one on this side.
    own = [it for it in elements if it.find(tag) is not None or not is_true(it, "singleSide")]
    starts = [numbers(it, "s")[0] for it in own]
    if not all(-HAIRLINE <= it <= surface.length + HAIRLINE for it in starts):
        raise InputError("has a <laneSection> that starts beyond its ends")
    for element, (start, end) in zip(own, pairwise([*starts, surface.length]), strict=True):
        both = {it: _from_the_centre(element, it) for it in _SIDES}
        lanes, uses = both[tag], uses_across(both["left"] | both["right"], road)
        strips = _strips(lanes, uses, surface, start, end)
        yield {
            lane_id: SectionLane(
                strips.get(lane_id), _linked(lane, "predecessor"), _linked(lane, "successor")
            )
            for lane_id, lane in lanes.items()
        }


def _from_the_centre(section: Element, tag: str) -> dict[int, Element]:
    elements = section.findall(f"{tag}/lane")
    if len(elements) > MAX_LANES:
        raise InputError(f"has more than the limit of {MAX_LANES} lanes on one side")
    lanes = {whole_number(lane, "id"): lane for lane in elements}
    ids = [_SIDES[tag] * count for count in range(1, len(elements) + 1)]
    if set(lanes) != set(ids):
        raise InputError(f"its lanes on the {tag} are not numbered from {ids[0]} to {ids[-1]}")
    return {lane_id: lanes[lane_id] for lane_id in ids}


def _strips(
    lanes: dict[int, Element], uses: dict[int, Use], surface: Surface, start: float, end: float
) -> dict[int, Strip]:
    for_cars = [lane_id for lane_id in lanes if uses[lane_id] is not Use.NOTHING]
    if not for_cars or end - start < _NOTHING:
        return {}
    outermost = for_cars[-1]
    side = 1 if outermost > 0 else -1
    points, heights, widths = surface.edges([*lanes.values()][: abs(outermost)], side, start, end)
    strips = {}
    for lane_id in for_cars:
        row = abs(lane_id) - 1
        if widths[row].max() < _NOTHING:
            continue
        # A lane that tapers to nothing may overshoot a little.
        inner, outer = points[row], np.where(widths[row] > 0, points[row + 1], points[row])
        left, right = (outer, inner) if side > 0 else (inner, outer)
        strips[lane_id] = Strip(left, right, heights[row : row + 2], uses[lane_id])
    return strips


def _linked(lane: Element, tag: str) -> list[int]:
    return [whole_number(it, "id") for it in lane.iterfind(f"link/{tag}")]
