"""From hj_safety's messages to the model. Whatever cannot be used raises InputError."""

import math
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from hj_safety import msg
from hj_safety.errors import InputError
from hj_safety.model.result import TRAJECTORY_COLUMNS, Result, Verdict
from hj_safety.model.scene import Others, Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.messages.adapters import NATIVE, Trust
from hj_safety.monitor.messages.geometry import points_of
from hj_safety.monitor.messages.roads import decode_road
from hj_safety.monitor.prediction.as_reported import obstacles_of
from hj_safety.monitor.settings.parameter_table import MODELS, TRAFFIC
from hj_safety.monitor.settings.parameters import vehicle_of
from hj_safety.monitor.tracking.detections import read_detections
from hj_safety.monitor.vetting import about, validated

VERDICTS = (Verdict.UNKNOWN, Verdict.AVOIDABLE, Verdict.UNAVOIDABLE)  # by their codes
FIGURES = (
    "margin",
    "clearance",
    "min_time",
    "time_to_react",
    "impact_speed",
    "time_to_collision",
    "time_to_brake",
    "worst_case_margin",
)
SCAN_NUMBERS = ("angle_min", "angle_increment", "range_min", "range_max", "x", "y", "yaw")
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


def decode_vehicle(message: msg.Vehicle) -> Vehicle:
    return _vehicle(attrgetter(*_VEHICLE)(message))


def _speed_plan(plan: msg.SpeedPlan) -> list[tuple[float, float]] | None:
    if len(plan.t) != len(plan.speed):
        raise InputError("speed_plan: t and speed differ in length")
    return list(zip(plan.t, plan.speed, strict=True)) or None


def _scan(message: msg.Scan) -> dict[str, Any]:
    data = {key: getattr(message, key) for key in SCAN_NUMBERS}
    data["ranges"] = np.asarray(message.ranges)
    free, hits = np.asarray(message.remembered_free), np.asarray(message.remembered_hits)
    if len(free) or len(hits):
        data["remembered"] = {"free": free, "hits": hits}
    return data


def decode_scene(message: msg.Scene, defaults: Scene) -> Scene:
    """`defaults` has the values of the parameters, for what the message leaves to them."""
    ego = {key: getattr(message.ego, key) for key in _EGO}
    for key in ("steer", "slip"):  # Each is a list of one angle, or of none.
        if angles := list(ego.pop(key)):
            ego[key] = angles[0]
    data: dict[str, Any] = {
        "ego": ego,
        "target": [_target_box(box) for box in message.target] or None,
    }
    for key in ("horizon", "safety_margin", "tolerance", "verge"):
        given = getattr(message, key)
        data[key] = getattr(defaults, key) if given == msg.Scene.FROM_PARAMETER else given
    data["traffic"] = dict(enumerate(TRAFFIC)).get(message.traffic, message.traffic)
    if message.traffic == msg.Scene.TRAFFIC_FROM_PARAMETER:
        data["traffic"] = defaults.traffic
    data["others"] = defaults.others
    for others in message.others:  # A list of one, or of none.
        data["others"] = {key: getattr(others, key) for key in Others.model_fields}
    with about("route"):
        data["route"] = points_of(message.route) or None
    data["speed_plan"] = _speed_plan(message.speed_plan)
    for scan in message.scan:  # A list of one, or of none.
        data["scan"] = _scan(scan)
    with about("vehicle"):
        cars = message.vehicle
        data["vehicle"] = decode_vehicle(*cars) if cars else defaults.vehicle
    with about("road"):
        data["road"] = decode_road(message.road)
    scene = validated(Scene, data)
    detections = read_detections(
        message.obstacles, NATIVE.name_of, partial(NATIVE.report_of, Trust())
    )
    return scene.model_copy(update={"obstacles": obstacles_of(detections, scene.horizon)})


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
