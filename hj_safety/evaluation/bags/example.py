"""Makes up drives on a ring road, with a map and parameters, for the guide and benchmarks."""

import cmath
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from rosbags.rosbag2 import StoragePlugin, Writer

from hj_safety.io.bags.layouts import known_types, message_of
from hj_safety.io.maps.example import write_lanes
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.paths import shipped

Entry = tuple[int, str, str, dict[str, Any]]  # when it was recorded in ns, topic, type, fields

RATE, LAP = 20, 30  # Hz, and the seconds after which the events repeat
_START = 1_800_000_000 * SECOND
_RADIUS, _LANE, _SHOULDER = 120.0, 3.5, 2.6  # m; the radius is that of the car's lane's middle
_SIGHT = 70.0  # m
_CAR, _WALKER = {"length": 4.5, "width": 1.8}, {"radius": 0.3}

# The driver brakes in good time for a van, and late for someone who crosses.
_TIMES = np.arange(LAP * RATE + 1) / RATE
_SPEEDS = np.interp(_TIMES, (0, 6, 8.5, 10, 16, 21, 22.9, 25, 30), (13, 13, 0, 0, 13, 13, 0, 0, 13))
_DRIVEN = np.r_[0, np.cumsum(_SPEEDS[1:] + _SPEEDS[:-1]) / (2 * RATE)]


def write_example(folder: Path, seconds: float = LAP) -> None:
    """map.osm, params.yaml and the bag `drive`, in a folder that exists."""
    edges = _RADIUS + np.array([-1.5 * _LANE, -_LANE / 2, _LANE / 2, _LANE / 2 + _SHOULDER])
    arcs = [np.exp(1j * np.linspace(k, k + 1, 25) * math.tau / 12) / 1j for k in range(12)]
    kinds = enumerate(("road", "road", "road_shoulder"))
    lanes = [(edges[k] * arc, edges[k + 1] * arc, kind) for k, kind in kinds for arc in arcs]
    # The inner lane is for oncoming traffic, whose left is the other bound.
    lanes[: len(arcs)] = [(right, left, kind) for left, right, kind in lanes[: len(arcs)]]
    write_lanes(folder / "map.osm", lanes)
    recommended = yaml.safe_load((shipped("config") / "road_traffic.yaml").read_text("utf-8"))
    (node,) = recommended.values()
    node["ros__parameters"]["vehicle"] |= _CAR
    node["ros__parameters"]["base_link_offset"] = 0.0
    text = f"# road_traffic.yaml, and this car.\n{yaml.safe_dump(recommended, sort_keys=False)}"
    (folder / "params.yaml").write_text(text, encoding="utf-8")
    write_bag(folder / "drive", _entries(range(round(seconds * RATE))))


def write_fleet(folder: Path) -> None:
    """Three short bags in `fleet`, and wet.yaml to compare with, beside the example."""
    write_drive(folder / "fleet" / "monday", LAP + 4, LAP + 10)
    write_drive(folder / "fleet" / "tuesday", 2 * LAP + 18, 2 * LAP + 24)
    write_drive(folder / "fleet" / "wednesday", 3 * LAP + 18, 3 * LAP + 24, room=4.0)
    wet = {"vehicle": {"max_brake": 5.5, "grip": 5.5}}
    text = yaml.safe_dump({"/**/hj_safety": {"ros__parameters": wet}})
    (folder / "wet.yaml").write_text(f"# The car on a wet road.\n{text}", encoding="utf-8")


def write_drive(path: Path, start: int, end: int, room: float = 0.0) -> None:
    """A bag of the drive between two times, in s. The walker crosses `room` m farther on."""
    write_bag(path, _entries(range(start * RATE, end * RATE), room))


def write_bag(path: Path, entries: Iterable[Entry], writer: Writer | None = None) -> None:
    """As MCAP, unless a writer for that path is given."""
    store, connections = known_types(), {}
    with writer or Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as bag:
        for logged, topic, kind, fields in entries:
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, kind, typestore=store)
            data = store.serialize_cdr(message_of(kind, fields), kind)
            bag.write(connections[topic], logged, data)


def _entries(steps: range, room: float = 0.0) -> Iterator[Entry]:
    for step in steps:
        stamp, (laps, row) = _START + step * SECOND // RATE, divmod(step, LAP * RATE)
        header = {"stamp": {"sec": stamp // SECOND, "nanosec": stamp % SECOND}, "frame_id": "map"}
        start, speed = laps * _DRIVEN[-1], _SPEEDS[row]
        along = start + _DRIVEN[row]
        twist = {"linear": {"x": speed}, "angular": {"z": speed / _RADIUS}}
        state = {"pose": {"pose": _pose(along, 0, 0)}, "twist": {"twist": twist}}
        odometry = {"header": header, "child_frame_id": "base_link"} | state
        yield stamp, "/odometry", "nav_msgs/msg/Odometry", odometry
        if row % (RATE // 5) == 0:
            poses = [{"pose": _pose(along + ahead, 0, 0)} for ahead in range(-4, 90, 3)]
            yield stamp, "/plan", "nav_msgs/msg/Path", {"header": header, "poses": poses}
        near = (it for it in _others(step / RATE, start, room) if _apart(it[1], along) < _SIGHT)
        listing = {"header": header, "obstacles": [_obstacle(*it) for it in near]}
        yield stamp + SECOND // 50, "/objects", "hj_safety/msg/ObstacleArray", listing


def _others(time: float, start: float, room: float) -> Iterator[tuple]:
    """The arguments of `_obstacle`, in the lap that began `start` m along the road."""
    t, ring = time % LAP, math.tau * _RADIUS
    for k in range(36):
        yield f"parked {k}", k * ring / 36, -3.1, 0.0, 0.0, _CAR
    for k in range(8):
        yield f"oncoming {k}", k * ring / 8 - 10 * time, _LANE, math.pi, 10.0, _CAR
    if t < 16:
        away = max(t - 9, 0)
        yield "van", start + _DRIVEN[9 * RATE] + 13 + 1.2 * away**2, 0.0, 0.0, 2.4 * away, _CAR
    if 19.5 < t < 27:
        across = 1.5 * (t - 22.2)
        yield "walker", start + _DRIVEN[23 * RATE] + 3.6 + room, across, math.pi / 2, 1.5, _WALKER


def _obstacle(name: str, along: float, left: float, turn: float, speed: float, shape: dict) -> dict:
    velocity = cmath.rect(speed, along / _RADIUS + turn)
    yaw_rate = speed * math.cos(turn) / (_RADIUS - left)
    twist = {"linear": {"x": velocity.real, "y": velocity.imag}, "angular": {"z": yaw_rate}}
    return {"id": name, "pose": _pose(along, left, turn), "twist": twist} | shape


def _pose(along: float, left: float, turn: float) -> dict:
    place, yaw = cmath.rect(_RADIUS - left, along / _RADIUS) / 1j, along / _RADIUS + turn
    orientation = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    return {"position": {"x": place.real, "y": place.imag}, "orientation": orientation}


def _apart(first: float, second: float) -> float:
    return abs(math.remainder(first - second, math.tau * _RADIUS))
