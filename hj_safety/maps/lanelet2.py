"""The lanes and shoulders for cars in a Lanelet2 `.osm` file.

The lanelet2 library is not used: it has wheels for one platform, and ignores `local_x`.
"""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hj_safety.errors import InputError
from hj_safety.maps.lanes import MAX_BYTES, MAX_POINTS, Lane, lane_between, number
from hj_safety.maps.projection import Nodes, projected
from hj_safety.reading.xml import top_elements

# A lanelet with no subtype is a road.
_FOR_CARS = {"", "road", "highway", "play_street", "exit", "emergency_lane", "road_shoulder"}
_NEVER = {"bicycle_lane", "crosswalk", "walkway", "shared_walkway", "pedestrian_lane", "stairs"}


def read_lanes(path: Path, projector: Path, origin: tuple[float, float] | None) -> list[Lane]:
    """`projector` is Autoware's file, which need not exist. Raises InputError."""
    nodes: dict[str, tuple[float, ...]] = {}
    ways: dict[str, list[str]] = {}
    lanelets: list[tuple[str, list[str]]] = []
    for element in top_elements(path, "osm", MAX_BYTES):
        if element.get("action") == "delete":  # JOSM keeps what was deleted
            continue
        name = element.get("id", "")
        tags = {it.get("k", ""): it.get("v", "") for it in element.iterfind("tag")}
        if (element.tag == "node" and name in nodes) or (element.tag == "way" and name in ways):
            raise InputError(f"{path}: has two {element.tag}s with the id {name[:40]}")
        if element.tag == "node":
            place = element.get("lat"), element.get("lon")
            nodes[name] = tuple(map(number, (*place, *map(tags.get, Nodes._fields[2:]))))
        elif element.tag == "way":
            ways[name] = [it.get("ref", "") for it in element.iterfind("nd")]
        elif element.tag == "relation" and tags.get("type") == "lanelet" and _is_for_cars(tags):
            label = f"{path}: lanelet {name[:40]}"
            lanelets.append((label, [_bound(element, it, label) for it in ("left", "right")]))
    if not lanelets:
        return []
    rows = _rows_of_bounds(lanelets, ways, nodes, path)
    used = {node: nodes[node] for way in rows for node in ways[way]}
    table = np.array(list(used.values())).reshape(-1, len(Nodes._fields))
    points = projected(Nodes(*table.T), path, projector, origin)
    return [lane_between(points[rows[a]], points[rows[b]], label) for label, (a, b) in lanelets]


def _is_for_cars(tags: dict[str, str]) -> bool:
    subtype = tags.get("subtype", "")
    allowed = tags.get("participant:vehicle:car") or tags.get("participant:vehicle")
    return subtype not in _NEVER and (
        allowed in ("yes", "true", "1") if allowed else subtype in _FOR_CARS
    )


def _bound(lanelet: Element, side: str, label: str) -> str:
    members = [it for it in lanelet.iterfind("member") if it.get("role") == side]
    if len(members) != 1:
        raise InputError(f"{label}: has {len(members)} {side} bounds, not one")
    return members[0].get("ref", "")


def _rows_of_bounds(
    lanelets: list[tuple[str, list[str]]], ways: dict[str, list[str]], nodes: dict, path: Path
) -> dict[str, list[int]]:
    """For each way that bounds a lane, its nodes, numbered in the order of their first use."""
    rows: dict[str, list[int]] = {}
    numbers: dict[str, int] = {}
    total = 0
    for label, bounds in lanelets:
        for way in bounds:
            if way not in ways:
                raise InputError(f"{label}: its bound, way {way[:40]}, is not in the file")
            if (total := total + len(ways[way])) > MAX_POINTS:
                raise InputError(f"{path}: its lanes have more than {MAX_POINTS:,} points")
            if missing := [node for node in ways[way] if node not in nodes]:
                raise InputError(f"{label}: its node {missing[0][:40]} is not in the file")
            rows[way] = [numbers.setdefault(node, len(numbers)) for node in ways[way]]
    return rows
