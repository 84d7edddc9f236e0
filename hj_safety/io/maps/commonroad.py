"""The lanelets of a CommonRoad XML file, 2018b or 2020a, for maps and for replays alike."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps.lanes import MAX_BYTES, MAX_POINTS, Lane, lane_between, number
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.xml import top_elements

# The values of <laneletType>. A lanelet may have several, or none.
_FOR_CARS = {
    *("urban", "country", "highway", "interstate", "mainCarriageWay", "accessRamp", "exitRamp"),
    *("driveWay", "intersection", "shoulder", "parking", "unknown"),
}
_FOR_BUSES = {"busLane", "busStop"}
_CLOSED = {"sidewalk", "crosswalk", "bicycleLane", "border", "restricted", "restricted_area"}

_CAR_USERS = {"vehicle", "car"}  # among the values of <userOneWay> and <userBidirectional>


class Lanelet(NamedTuple):
    """Its links are ids of other lanelets."""

    id: str
    lane: Lane
    types: set[str]
    is_for_cars: bool
    successors: list[str]
    predecessors: list[str]
    neighbours: list[str]  # beside it, and going its way


def refuse_protobuf(path: Path) -> None:
    """Raises InputError for CommonRoad's other format."""
    if path.suffix.lower() == ".pb":
        raise InputError(
            f"{path}: CommonRoad's protobuf format is not read; save it as XML with commonroad-io"
        )


def read_lanelets(path: Path) -> list[Lanelet]:
    """All of them, whether or not they are for cars. Raises InputError."""
    lanelets = []
    points = 0
    for element in top_elements(path, "commonRoad", MAX_BYTES):
        if element.tag != "lanelet":
            continue
        lanelets.append(_lanelet(element, path))
        points += len(lanelets[-1].lane.left) + len(lanelets[-1].lane.right)
        if points > MAX_POINTS:
            raise InputError(f"{path}: its lanes have more than {MAX_POINTS:,} points")
    types = {name for lanelet in lanelets for name in lanelet.types}
    if unknown := types - _FOR_CARS - _FOR_BUSES - _CLOSED:
        warning = f"{path}: lanelets of the unknown type {min(unknown)[:40]} are not road"
        logging.getLogger(__name__).warning("%s", printable(warning))
    return lanelets


def lanes_for_cars(lanelets: Sequence[Lanelet]) -> list[Lane]:
    """With their successors, whichever of the two lanelets states the link."""
    for_cars = [lanelet for lanelet in lanelets if lanelet.is_for_cars]
    index_of = {lanelet.id: index for index, lanelet in enumerate(for_cars)}
    successors: dict[int, set[int]] = defaultdict(set)
    for index, lanelet in enumerate(for_cars):
        successors[index] |= {index_of[it] for it in lanelet.successors if it in index_of}
        for predecessor in lanelet.predecessors:
            if predecessor in index_of:
                successors[index_of[predecessor]].add(index)
    return [
        lanelet.lane._replace(stated_successors=tuple(successors[index]))
        for index, lanelet in enumerate(for_cars)
    ]


def _lanelet(element: Element, path: Path) -> Lanelet:
    lanelet_id = element.get("id", "").strip()
    name = f"{path}: lanelet {lanelet_id[:40]}"
    lane = lane_between(_bound(element, "leftBound"), _bound(element, "rightBound"), name)
    types = _texts(element, "laneletType")
    two_way_users = _texts(element, "userBidirectional")
    beside = [*element.iterfind("adjacentLeft"), *element.iterfind("adjacentRight")]
    return Lanelet(
        id=lanelet_id,
        lane=lane._replace(is_two_way=bool(two_way_users & _CAR_USERS)),
        types=types,
        is_for_cars=_is_for_cars(types, two_way_users | _texts(element, "userOneWay")),
        successors=[_reference(it) for it in element.iterfind("successor")],
        predecessors=[_reference(it) for it in element.iterfind("predecessor")],
        neighbours=[_reference(it) for it in beside if it.get("drivingDir") == "same"],
    )


def _is_for_cars(types: set[str], users: set[str]) -> bool:
    """A list of users may open a bus lane or close a road, but it opens no other closed type."""
    if not types <= _FOR_CARS | _FOR_BUSES:
        return False
    if users:
        return bool(users & _CAR_USERS)
    return not types & _FOR_BUSES


def _bound(lanelet: Element, side: str) -> np.ndarray:
    points = lanelet.iterfind(f"{side}/point")
    return np.array([(number(it.findtext("x")), number(it.findtext("y"))) for it in points])


def _texts(element: Element, tag: str) -> set[str]:
    return {(child.text or "").strip() for child in element.iterfind(tag)} - {""}


def _reference(link: Element) -> str:
    return link.get("ref", "").strip()
