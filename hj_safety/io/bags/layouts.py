"""The message types that a replay knows without being told: older bags embed no definitions."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from hj_safety.paths import shipped

_HEADER = "std_msgs/Header header"
_OBJECT = (
    "unique_identifier_msgs/UUID object_id; float32 existence_probability; "
    "ObjectClassification[] classification; {0}ObjectKinematics kinematics; Shape shape"
)
_STATE = (
    "geometry_msgs/PoseWithCovariance {0}pose_with_covariance; "
    "geometry_msgs/TwistWithCovariance {0}twist_with_covariance; "
    "geometry_msgs/AccelWithCovariance {0}acceleration_with_covariance"
)


def _codes(names: str, prefix: str = "") -> str:
    return "; ".join(f"uint8 {prefix}{name}={code}" for code, name in enumerate(names.split()))


# The order and types of the fields on the wire, by package.
_OTHER_STACKS: dict[str, dict[str, str]] = {
    "autoware_perception_msgs": {
        "PredictedObjects": f"{_HEADER}; PredictedObject[] objects",
        "TrackedObjects": f"{_HEADER}; TrackedObject[] objects",
        "PredictedObject": _OBJECT.format("Predicted"),
        "TrackedObject": _OBJECT.format("Tracked"),
        "PredictedObjectKinematics": _STATE.format("initial_")
        + "; PredictedPath[] predicted_paths",
        "TrackedObjectKinematics": _STATE.format("")
        + "; uint8 orientation_availability; bool is_stationary; "
        + _codes("UNAVAILABLE SIGN_UNKNOWN AVAILABLE"),
        "PredictedPath": "geometry_msgs/Pose[] path; builtin_interfaces/Duration time_step; "
        "float32 confidence",
        "ObjectClassification": "uint8 label; float32 probability; "
        + _codes(
            "UNKNOWN CAR TRUCK BUS TRAILER MOTORCYCLE BICYCLE PEDESTRIAN ANIMAL HAZARD "
            "OVER_DRIVABLE UNDER_DRIVABLE"
        ),
        "Shape": "uint8 type; geometry_msgs/Polygon footprint; geometry_msgs/Vector3 dimensions; "
        + _codes("BOUNDING_BOX CYLINDER POLYGON"),
    },
    "autoware_planning_msgs": {
        "Trajectory": f"{_HEADER}; TrajectoryPoint[] points",
        "TrajectoryPoint": "builtin_interfaces/Duration time_from_start; geometry_msgs/Pose pose; "
        "float32 longitudinal_velocity_mps; float32 lateral_velocity_mps; "
        "float32 acceleration_mps2; float32 heading_rate_rps; float32 front_wheel_angle_rad; "
        "float32 rear_wheel_angle_rad",
    },
    "autoware_vehicle_msgs": {
        "SteeringReport": "builtin_interfaces/Time stamp; float32 steering_tire_angle"
    },
    "derived_object_msgs": {
        "ObjectArray": f"{_HEADER}; Object[] objects",
        "Object": f"{_HEADER}; uint32 id; uint8 detection_level; bool object_classified; "
        "geometry_msgs/Pose pose; geometry_msgs/Twist twist; geometry_msgs/Accel accel; "
        "geometry_msgs/Polygon polygon; shape_msgs/SolidPrimitive shape; uint8 classification; "
        "uint8 classification_certainty; uint32 classification_age; "
        + _codes(
            "UNKNOWN UNKNOWN_SMALL UNKNOWN_MEDIUM UNKNOWN_BIG PEDESTRIAN BIKE CAR TRUCK "
            "MOTORCYCLE OTHER_VEHICLE BARRIER SIGN",
            "CLASSIFICATION_",
        ),
    },
}

# Autoware's former packages. On the wire, only one message differs from its present form.
_OTHER_STACKS |= {
    f"autoware_auto_{part}_msgs": dict(_OTHER_STACKS[f"autoware_{part}_msgs"])
    for part in ("perception", "planning", "vehicle")
}
_OTHER_STACKS["autoware_auto_perception_msgs"]["TrackedObjectKinematics"] = (
    "geometry_msgs/PoseWithCovariance pose_with_covariance; uint8 orientation_availability; "
    "geometry_msgs/TwistWithCovariance twist_with_covariance; "
    "geometry_msgs/AccelWithCovariance acceleration_with_covariance; bool is_stationary; "
    + _codes("UNAVAILABLE SIGN_UNKNOWN AVAILABLE")
)

# The last field of each type that has since gained more. The oldest come first.
_ONCE_ENDED_WITH = (
    {  # in Foxy, and in our release 0.1
        "shape_msgs/msg/SolidPrimitive": "dimensions",
        "hj_safety/msg/Obstacle": "path",
        "hj_safety/msg/Road": "holes",
    },
    {"hj_safety/msg/Obstacle": "cut_off", "hj_safety/msg/Road": "holes"},  # in 0.2
)


@cache
def known_types() -> Typestore:
    """Jazzy's messages, ours, and those of Autoware and CARLA that the node reads."""
    types: dict[str, Any] = {}
    for path in shipped("msg").glob("*.msg"):
        types |= get_types_from_msg(path.read_text("utf-8"), f"hj_safety/msg/{path.stem}")
    for package, messages in _OTHER_STACKS.items():
        for name, text in messages.items():
            types |= get_types_from_msg(text.replace("; ", "\n"), f"{package}/msg/{name}")
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(types)
    return store


def known_layouts() -> list[Callable[[str], tuple[Any, Any]]]:
    """Each gives a type's constants and fields, as they were at one time. The newest is first."""
    former = [partial(former_layout, era=it) for it in reversed(range(len(_ONCE_ENDED_WITH)))]
    return [known_types().fielddefs.__getitem__, *former]


def former_layout(name: str, era: int = 0) -> tuple[Any, Any]:
    """The constants and fields of a known type, without the fields that it gained later."""
    constants, fields = known_types().fielddefs[name]
    names = [field for field, _ in fields]
    return constants, fields[: names.index(_ONCE_ENDED_WITH[era].get(name, names[-1])) + 1]


def message_of(name: str, values: dict[str, Any]) -> Any:
    """A message of a known type from nested dicts and lists. What is left out is as in ROS."""
    store = known_types()
    fields = store.fielddefs[name][1]
    if name == "geometry_msgs/msg/Quaternion":
        values = {"w": 1.0} | values
    if unknown := values.keys() - dict(fields):
        raise KeyError(f"{name} has no field {min(unknown)}")
    return store.types[name](*(field_of(kind, values.get(key)) for key, kind in fields))


def field_of(kind: Any, value: Any = None) -> Any:
    node, detail = kind
    if node == Nodetype.NAME:
        return message_of(detail, value or {})
    if node == Nodetype.BASE:
        return value or ("" if detail[0] == "string" else 0.0 if "float" in detail[0] else 0)
    member, length = detail
    values = [None] * length * (node == Nodetype.ARRAY) if value is None else value
    items = [field_of(member, it) for it in values]
    is_number = member[0] == Nodetype.BASE and member[1][0] != "string"
    return np.array(items, member[1][0]) if is_number else items
