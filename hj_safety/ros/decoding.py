"""From hj_safety's messages to the model. Whatever cannot be used raises InputError."""

import math
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from hj_safety import msg
from hj_safety.model.result import TRAJECTORY_COLUMNS, Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.adapters import NATIVE, Trust
from hj_safety.monitor.geometry import points_of
from hj_safety.monitor.odometry import settled
from hj_safety.monitor.roads import decode_road
from hj_safety.monitor.settings import MODELS, TRAFFIC, vehicle_of
from hj_safety.monitor.tracks import about, obstacles_of, read_tracks, validated

VERDICTS = (Verdict.UNKNOWN, Verdict.AVOIDABLE, Verdict.UNAVOIDABLE)  # by their codes
FIGURES = ("margin", "clearance", "min_time", "time_to_react", "impact_speed")
_EGO, _VEHICLE = tuple(Ego.model_fields), tuple(Vehicle.model_fields)


def _target_box(box: msg.TargetBox) -> dict[str, Any]:
    data = {}
    for key in ("x", "y", "yaw", "speed"):
        if ends := getattr(box, key):
            pairs = zip(ends, (-math.inf, math.inf), strict=False)
            data[key] = [None if end == open_end else end for end, open_end in pairs]
    return data


@lru_cache(maxsize=4)
def _vehicle(values: tuple) -> Vehicle:
    fields = dict(zip(_VEHICLE, values, strict=True))
    return vehicle_of(fields | {"model": dict(enumerate(MODELS)).get(fields["model"])})


def decode_scene(message: msg.Scene, defaults: Scene) -> Scene:
    """`defaults` has the values of the parameters, for what the message leaves to them."""
    ego = {key: getattr(message.ego, key) for key in _EGO}
    data: dict[str, Any] = {
        "ego": ego | {"steer": next(iter(ego["steer"]), None), "slip": sum(ego["slip"], 0.0)},
        "target": [_target_box(box) for box in message.target] or None,
    }
    for key in ("horizon", "safety_margin", "tolerance"):
        given = getattr(message, key)
        data[key] = getattr(defaults, key) if given == msg.Scene.FROM_PARAMETER else given
    data["traffic"] = dict(enumerate(TRAFFIC)).get(message.traffic, message.traffic)
    if message.traffic == msg.Scene.TRAFFIC_FROM_PARAMETER:
        data["traffic"] = defaults.traffic
    with about("route"):
        data["route"] = points_of(message.route) or None
    with about("vehicle"):
        cars = message.vehicle
        data["vehicle"] = _vehicle(attrgetter(*_VEHICLE)(*cars)) if cars else defaults.vehicle
    with about("road"):
        data["road"] = decode_road(message.road)
    scene = validated(Scene, data)
    tracks = read_tracks(message.obstacles, NATIVE.name_of, partial(NATIVE.report_of, Trust()))
    state = scene.ego if ego["slip"] else settled(scene.ego, scene.vehicle)
    return scene.model_copy(update={"ego": state, "obstacles": obstacles_of(tracks, scene.horizon)})


def decode_result(status: msg.SafetyStatus, escape: msg.EscapeTrajectory) -> Result:
    figures: dict[str, Any] = {key: getattr(status, key) for key in FIGURES}
    return Result(
        verdict=VERDICTS[status.verdict],
        reason=status.reason,
        source=status.source or "geometry",
        compute_ms=status.compute_ms,
        trajectory=np.column_stack([getattr(escape, key) for key in TRAJECTORY_COLUMNS]),
        steer=np.array(escape.steer) if escape.steer else None,
        slip=np.array(escape.slip) if escape.slip else None,
        assumes=tuple(status.assumes),
        **{key: value for key, value in figures.items() if not math.isnan(value)},
    )
