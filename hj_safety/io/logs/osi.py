"""A trace of ASAM OSI: its moving and its stationary objects, and its host."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hj_safety.io.logs.osi_lanes import OsiLanes, word_for
from hj_safety.io.logs.osi_messages import ground_truths
from hj_safety.io.logs.states import (
    FIELDS,
    MAX_ROAD_USERS,
    STATE,
    Collector,
    Contents,
    RoadUser,
    ghosts_among,
    one_at_each_time,
)
from hj_safety.io.text.syntax import Fault
from hj_safety.model.obstacle import MAX_OUTLINE_POINTS, Kind

_CARS = ("SMALL_CAR", "COMPACT_CAR", "CAR", "LUXURY_CAR", "DELIVERY_VAN")
_TRUCKS = ("HEAVY_TRUCK", "SEMITRACTOR", "SEMITRAILER", "TRAILER", "BUS", "TRAM", "TRAIN")
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(_CARS, "car"),
    **dict.fromkeys(_TRUCKS, "truck"),
    "MOTORBIKE": "motorcycle",
    "BICYCLE": "bicycle",
}
_NO_OBSTACLES = ("BRIDGE", "OVERHEAD_STRUCTURE", "SPEED_BUMP")
_NAME_TAGS = ("entity_name", "object_name")  # in esmini's references to a scenario
_NOBODY = 2**64 - 1  # OSI's invalid id
_THIN = 0.02  # m to either side of an outline that encloses nothing


@dataclass
class _Stay:
    """Of a stationary object in one place. `first` and `last` count the messages."""

    thing: Any
    state: tuple[float, ...]  # without the time
    first: int
    last: int
    listings: int = 0
    has_moved_on: int | None = None


def read_osi(path: Path) -> Contents:
    """Raises Fault."""
    contents = Contents([], lanes=(lanes := OsiLanes()))
    collector, stationary = Collector(FIELDS), _Stationary()
    firsts: dict[int, Any] = {}
    times: list[float] = []
    host = None
    for truth in ground_truths(path, contents.notes):
        time = truth.timestamp.seconds + truth.timestamp.nanos / 1e9 if truth.timestamp else 0.0
        for it in truth.moving_object:
            firsts.setdefault(number := _id_of(it), it)
            collector.add(number, (time, *_state_of(it, time, it.base and it.base.velocity)))
        stationary.add(truth.stationary_object, len(times), time)
        lanes.add(truth)
        if host is None and truth.host_vehicle_id and truth.host_vehicle_id.value != _NOBODY:
            host = truth.host_vehicle_id.value
        times.append(time)

    uses = Counter(map(_name_of, firsts.values()))
    ghosts, users = ghosts_among(uses), {}
    for number, rows in collector.tables().items():
        if (name := _name_of(firsts[number])) not in ghosts:
            label = name if uses[name] == 1 else f"{name} ({number})"
            states = one_at_each_time(rows, label)
            users[number] = RoadUser(label, states, _kind_of(firsts[number]), alias=str(number))
    things = stationary.users(times)
    for thing in (it for it in things if it.name in uses):  # Some writers number each list from 0.
        thing.name += " (stationary)"
    contents.users = [*users.values(), *things]
    contents.steps = np.unique(np.concatenate([[], *(it.states["time"] for it in users.values())]))
    if host is not None:
        contents.host = users[host].name if host in users else str(host)
    return contents


class _Stationary:
    """Some writers list these in every message, and others only once, or now and then."""

    def __init__(self) -> None:
        self._stays: list[_Stay] = []
        self._latest: dict[int, _Stay] = {}  # by id

    def add(self, things: list[Any], message: int, time: float) -> None:
        for it in things:
            if it.classification and word_for(it.classification.type) in _NO_OBSTACLES:
                continue
            state, stay = _state_of(it, time, None), self._latest.get(_id_of(it))
            if stay is None or stay.state[:3] != state[:3]:
                if stay is not None and stay.last < message:  # Else two things share an id.
                    stay.has_moved_on = message
                self._stays.append(stay := _Stay(it, state, message, message))
                self._latest[_id_of(it)] = stay
            stay.last, stay.listings = message, stay.listings + 1
        if len(self._stays) > MAX_ROAD_USERS:
            raise Fault(f"has more than the limit of {MAX_ROAD_USERS:,} stationary objects")

    def users(self, times: list[float]) -> list[RoadUser]:
        """Only what was in every message is gone once it is missing."""
        users = []
        for it in self._stays:
            last = len(times) - 1 if it.has_moved_on is None else it.has_moved_on - 1
            if 1 < it.listings == it.last - it.first + 1:
                last = it.last
            ends = sorted({times[it.first], times[last]})
            states = np.array([(time, *it.state) for time in ends], STATE)
            if outline := _outline_of(it.thing.base.base_polygon):
                states["length"], states["width"] = 2 * np.abs(outline).max(axis=0)
            users.append(RoadUser(_name_of(it.thing), states, "static", outline))
        return users


def _id_of(thing: Any) -> int:
    return thing.id.value if thing.id else 0


def _name_of(thing: Any) -> str:
    for reference in thing.source_reference:
        for tag, _, name in (it.partition(":") for it in reference.identifier):
            if tag in _NAME_TAGS and name:
                return name
    return str(_id_of(thing))


def _kind_of(thing: Any) -> Kind:
    if word_for(thing.type) == "PEDESTRIAN":
        return "pedestrian"
    vehicle = thing.vehicle_classification
    return _KINDS.get(word_for(vehicle.type), "unknown") if vehicle else "unknown"


def _state_of(thing: Any, time: float, velocity: Any) -> tuple[float, ...]:
    """The fields of STATE after the time. OSI's position is the centre of the box."""
    base = thing.base
    if not (base and base.position):
        raise Fault(f"object {_name_of(thing)} has no position at {time:g} s")
    place, box = base.position, base.dimension
    yaw = base.orientation.yaw if base.orientation else 0.0
    vx, vy = (velocity.x, velocity.y) if velocity else (math.nan, math.nan)
    length, width = (box.length, box.width) if box else (0.0, 0.0)
    height = box.height if box and box.has_field("height") else math.nan
    return place.x, place.y, yaw, vx, vy, length, width, place.z - height / 2, place.z + height / 2


def _outline_of(polygon: list[Any]) -> tuple[tuple[float, float], ...] | None:
    """A guard rail's runs there and back, so it gets a width. Raises Fault."""
    points = np.array([(it.x, it.y) for it in polygon])
    if len(points) < 3:
        return None
    if not (np.abs(points) <= 1e4).all():
        raise Fault("a stationary object has an outline that is not finite, or is over 10 km long")
    area = shapely.Polygon(points)
    if not area.is_valid:
        area = shapely.LineString([*points, points[0]]).buffer(_THIN, quad_segs=1)
    ring = area.exterior.simplify(_THIN / 2).coords[:-1]
    if len(ring) > MAX_OUTLINE_POINTS:
        raise Fault(f"an outline has more than the limit of {MAX_OUTLINE_POINTS:,} points")
    return tuple(ring)
