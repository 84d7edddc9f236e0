"""The settings that the node's parameters add up to, and the parameters that give a scene."""

import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import (
    ACTUATOR_KEYS,
    SINGLE_TRACK_KEYS,
    Ego,
    Vehicle,
    half_width_of,
)
from hj_safety.monitor.action import Thresholds
from hj_safety.monitor.messages.adapters import Trust
from hj_safety.monitor.messages.filters import Filters
from hj_safety.monitor.messages.geometry import Rigid
from hj_safety.monitor.messages.roads import road_of
from hj_safety.monitor.settings.parameter_table import MODELS, NOT_KNOWN, SPECS
from hj_safety.monitor.settings.vehicle_info import vehicle_parameters
from hj_safety.monitor.tracking.tracker import TrackerSettings
from hj_safety.monitor.vetting import about, validated
from hj_safety.online.decision import Manoeuvres

_QUESTION = ("horizon", "safety_margin", "traffic", "tolerance", "verge")


class ShieldSettings(NamedTuple):
    enabled: bool
    response_time: float
    gap: float
    margin: float
    reverse_speed: float


class RecordSettings(NamedTuple):
    folder: str
    before: float
    after: float
    max_mb: float


class Settings(NamedTuple):
    """`scene` has the vehicle, the road and what is asked about them, and no state."""

    autostart: bool
    tables: str
    obstacle_type: str
    obstacle_qos: str
    route_type: str
    steering_type: str
    rate: float
    required: tuple[str, ...]  # the inputs, beside the odometry, that must come before any verdict
    timeout: float
    future_tolerance: float
    max_pose_deviation: float
    base_link_offset: float
    predict_along_road: bool
    predict_by_kind: bool
    follow_intent: bool
    use_slope: bool
    weigh_others: bool
    manoeuvres: Manoeuvres
    tracker: TrackerSettings
    shield: ShieldSettings
    record: RecordSettings
    road_frame: str
    max_occupancy: float
    use_time_increment: bool
    action: Thresholds
    filters: Filters
    trust: Trust
    mounts: dict[str, Rigid]  # by frame, in the odometry's child frame
    scene: Scene


def settings_of(values: Mapping[str, Any]) -> Settings:
    """The rest are defaults. Raises InputError unless all are good, alone and together."""
    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    values = with_the_described_vehicle(values)
    for name, spec in SPECS.items():
        group, _, key = name.rpartition(".")
        with about(f"parameter {name}"):
            groups[group][key] = spec.accept(values.get(name, spec.default))
    own, road = groups[""], groups["road"]
    scene = {key: own.pop(key) for key in _QUESTION}
    scene["others"] = groups["others"] if any(groups["others"].values()) else None
    del own["vehicle_info"]
    own["trust"] = Trust(groups["filter"].pop("min_confidence"), **groups["uncertainty"])
    own["weigh_others"] = groups["action"].pop("weigh_others")
    own["manoeuvres"] = Manoeuvres(groups["action"].pop("manoeuvres"))
    own["tracker"] = TrackerSettings(**groups["tracker"])
    own["shield"] = ShieldSettings(**groups["shield"])
    own["record"] = RecordSettings(**groups["record"])
    own["road_frame"], own["action"] = road["frame"], Thresholds(**groups["action"])
    own["required"] = tuple(name for name, is_required in groups["require"].items() if is_required)
    own["max_occupancy"] = road["max_occupancy"]
    own["use_time_increment"] = groups["sensor"].pop("use_time_increment")
    with about("parameters of the sensor"):
        own["mounts"] = _mounts(**groups["sensor"])
    with about("parameters of the vehicle"):
        scene["vehicle"] = vehicle_of(groups["vehicle"])
    with about("parameter filter.self"):
        own["filters"] = _filters(groups["filter"], scene["vehicle"])
    with about("parameters of the road"):
        flat = list(road["corners"]) if any(road["corners"]) else []
        road["corners"] = [flat[k : k + 2] for k in range(0, len(flat), 2)]
        road["origin"] = road["origin"] if any(road["origin"]) else None
        scene["road"] = road_of(road["kind"], road | {"pose": groups["road.pose"]})
    return Settings(scene=validated(Scene, scene | {"ego": Ego(x=0, y=0, speed=0)}), **own)


def with_the_described_vehicle(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """With what `vehicle_info` says of the parameters at their defaults. Raises InputError."""
    with about("parameter vehicle_info"):
        if not (file := SPECS["vehicle_info"].accept(values.get("vehicle_info", ""))):
            return values
        described = vehicle_parameters(Path(file), values.get("vehicle.model") == MODELS[1])
    return described | {k: it for k, it in values.items() if k in SPECS and it != SPECS[k].default}


def _filters(values: dict[str, Any], vehicle: Vehicle) -> Filters:
    flat = values.pop("self")
    boxes = tuple(tuple(flat[k : k + 4]) for k in range(0, len(flat), 4)) if any(flat) else ()
    if not all(len(it) == 4 and it[0] < it[1] and it[2] < it[3] for it in boxes):
        raise InputError("must be x_min, x_max, y_min, y_max for each box, each below the next")
    # A car of 1.8 m gets 2.9 m, and a lorry of 2.55 m the 4 m that it may be high.
    headroom = values["headroom"] or max(1.6 * 2 * half_width_of(vehicle), 2.0)
    return Filters(self_boxes=boxes, **values | {"headroom": headroom})


def _mounts(frame: str, x: float, y: float, z: float, **angles: float) -> dict[str, Rigid]:
    if not frame and any((x, y, z, *angles.values())):
        raise InputError("it has a pose but no frame")
    return {frame: Rigid.from_angles((x, y, z), **angles)} if frame else {}


def vehicle_of(values: dict[str, Any]) -> Vehicle:
    """From parameters or a message, which have 0 for no radius and infinity for no grip.

    They have -1 for a delay or a lag that is not known.
    """
    unset = [key for key in SINGLE_TRACK_KEYS if values[key] == Vehicle.model_fields[key].default]
    unset += [key for key in ACTUATOR_KEYS if values[key] == NOT_KNOWN]
    values = {key: value for key, value in values.items() if key not in unset}
    grip = None if values["grip"] == math.inf else values["grip"]
    return validated(Vehicle, values | {"radius": values["radius"] or None, "grip": grip})


def vehicle_values(vehicle: Vehicle) -> dict[str, Any]:
    values = dict(vehicle) | {"radius": vehicle.radius or 0.0, "grip": vehicle.grip or math.inf}
    return values | {key: NOT_KNOWN for key in ACTUATOR_KEYS if values[key] is None}


def values_for(scene: Scene) -> dict[str, Any]:
    """The parameters with which the node asks a scene's question about its vehicle and map."""
    values = {f"vehicle.{key}": it for key, it in vehicle_values(scene.vehicle).items()}
    values |= {f"others.{key}": it for key, it in scene.others or ()}
    if isinstance(road := scene.road, MapRoad):
        values |= {f"road.pose.{key}": it for key, it in road.pose}
        values |= {"road.kind": "map", "road.file": str(Path(road.file).absolute())}
        values |= {
            "road.origin": _origin_parameter(road.origin),
            "road.applies_to": road.applies_to,
        }
    return values | {key: getattr(scene, key) for key in _QUESTION}


def _origin_parameter(origin: tuple[float, float] | None) -> list[float]:
    """Two zeros mean none, so an origin at that very place is moved by a tenth of a micrometre."""
    if origin is None:
        return [0.0, 0.0]
    return list(origin) if any(origin) else [0.0, 1e-12]
