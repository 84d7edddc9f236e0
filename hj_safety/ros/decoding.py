"""From hj_safety's messages to the model. Whatever cannot be used raises InputError."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hj_safety import msg
from hj_safety.errors import InputError
from hj_safety.model import roads
from hj_safety.model.frame import Frame
from hj_safety.model.result import TRAJECTORY_COLUMNS, Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.ros.adapters import NATIVE
from hj_safety.ros.geometry import level_frame
from hj_safety.ros.tracks import read_obstacles, validated

VERDICTS = {
    msg.SafetyStatus.UNKNOWN: Verdict.UNKNOWN,
    msg.SafetyStatus.AVOIDABLE: Verdict.AVOIDABLE,
    msg.SafetyStatus.UNAVOIDABLE: Verdict.UNAVOIDABLE,
}
ROAD_KINDS: dict[int, type[roads.Road]] = {
    msg.Road.STRAIGHT: roads.StraightRoad,
    msg.Road.WIDENING: roads.WideningRoad,
    msg.Road.CURVE: roads.CurveRoad,
    msg.Road.CROSSING: roads.CrossingRoad,
    msg.Road.POLYGON: roads.PolygonRoad,
}
APPLIES_TO = {msg.Road.FOOTPRINT: "footprint", msg.Road.CENTER: "center"}
FIGURES = ("margin", "clearance", "min_time", "time_to_react", "impact_speed")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the input in any refusal from inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def _points(polygon: msg.Polygon) -> list[tuple[float, float]]:
    if len(polygon.x) != len(polygon.y):
        raise InputError("x and y of a polygon differ in length")
    return list(zip(polygon.x, polygon.y, strict=True))


def decode_road(message: msg.Road) -> roads.Road | None:
    if message.kind == msg.Road.NONE:
        # A forgotten kind must not turn a road into open ground.
        sizes = message.y_min, message.y_max, message.r_inner, message.r_outer
        if any(sizes) or message.corners.x or message.outline.x:
            raise InputError("it has edges but no kind")
        return None
    if message.kind not in ROAD_KINDS:
        raise InputError(f"there is no kind {message.kind}")
    model = ROAD_KINDS[message.kind]
    data: dict[str, Any] = {
        "pose": level_frame(message.pose.position, message.pose.orientation)._asdict(),
        "applies_to": APPLIES_TO.get(message.applies_to, message.applies_to),
    }
    for key in model.model_fields.keys() - {"kind", *data}:
        value = getattr(message, key)
        if key == "holes":
            data[key] = [_points(hole) for hole in value]
        else:
            data[key] = _points(value) if isinstance(value, msg.Polygon) else value
    if model is roads.CurveRoad and data["angle_min"] == data["angle_max"] == 0:
        del data["angle_min"], data["angle_max"]
    return validated(model, data)


def placed_road(road: roads.Road, frame: Frame) -> roads.Road:
    """The road in the parent of `frame`, which it was measured in."""
    pose = Frame(*frame.to_parent(road.pose.x, road.pose.y, road.pose.yaw))
    return road.model_copy(update={"pose": validated(roads.Pose, pose._asdict())})


def decode_vehicle(message: msg.Vehicle) -> Vehicle:
    data = {key: getattr(message, key) for key in Vehicle.model_fields}
    data["radius"] = data["radius"] or None
    data["grip"] = None if data["grip"] == math.inf else data["grip"]
    return validated(Vehicle, data)


def _target_box(box: msg.TargetBox) -> dict[str, Any]:
    data = {}
    for key in ("x", "y", "yaw", "speed"):
        if ends := getattr(box, key):
            pairs = zip(ends, (-math.inf, math.inf), strict=False)
            data[key] = [None if end == open_end else end for end, open_end in pairs]
    return data


def decode_scene(message: msg.Scene, defaults: Scene) -> Scene:
    """`defaults` has the vehicle, horizon and safety margin for a message that gives none."""
    data: dict[str, Any] = {
        "ego": {key: getattr(message.ego, key) for key in ("x", "y", "yaw", "speed", "yaw_rate")},
        "target": [_target_box(box) for box in message.target] or None,
    }
    for key in ("horizon", "safety_margin"):
        given = getattr(message, key)
        data[key] = getattr(defaults, key) if given == msg.Scene.FROM_PARAMETER else given
    with about("vehicle"):
        data["vehicle"] = decode_vehicle(*message.vehicle) if message.vehicle else defaults.vehicle
    with about("road"):
        data["road"] = decode_road(message.road)
    scene = validated(Scene, data)
    obstacles = read_obstacles(message.obstacles, NATIVE.name_of, NATIVE.track_of, scene.horizon)
    return scene.model_copy(update={"obstacles": obstacles})


def decode_result(status: msg.SafetyStatus, escape: msg.EscapeTrajectory) -> Result:
    figures: dict[str, Any] = {key: getattr(status, key) for key in FIGURES}
    return Result(
        verdict=VERDICTS[status.verdict],
        reason=status.reason,
        source=status.source or "geometry",
        compute_ms=status.compute_ms,
        trajectory=np.column_stack([getattr(escape, key) for key in TRAJECTORY_COLUMNS]),
        **{key: value for key, value in figures.items() if not math.isnan(value)},
    )
