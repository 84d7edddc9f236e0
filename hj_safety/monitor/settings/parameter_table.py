"""The node's parameters: the default, the description and the range of each."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from hj_safety.control.command import WALKING_PACE
from hj_safety.errors import InputError
from hj_safety.model.scene import Others, Scene
from hj_safety.model.vehicle import (
    ACTUATOR_KEYS,
    LATEST,
    SINGLE_TRACK_KEYS,
    Vehicle,
)
from hj_safety.monitor.action import Thresholds
from hj_safety.monitor.messages.adapters import ADAPTERS, Trust
from hj_safety.monitor.messages.filters import Filters
from hj_safety.monitor.messages.roads import APPLIES_TO, KINDS
from hj_safety.monitor.tracking.tracker import TrackerSettings
from hj_safety.online.decision import Manoeuvres


class Spec(NamedTuple):
    default: Any
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def accept(self, value: Any) -> Any:
        if self.choices and value not in self.choices:
            raise InputError(f"must be one of {', '.join(self.choices)}, not {value!r}")
        if isinstance(self.default, list):
            if isinstance(value, str) or not isinstance(value, Sequence):
                raise InputError(f"must be a list of numbers, not {value!r}")
            return [self._replace(default=0.0).accept(it) for it in value] or list(self.default)
        if not isinstance(self.default, float):
            if type(value) is not type(self.default):
                raise InputError(f"must be of type {type(self.default).__name__}, not {value!r}")
            return value
        if type(value) not in (int, float) or not self.low <= value <= self.high:
            raise InputError(f"must be a number from {self.low:g} to {self.high:g}, not {value!r}")
        return float(value)


def field_spec(model: type[BaseModel], key: str, description: str | None = None) -> Spec:
    """A parameter with the default and the range of a model's field."""
    field, schema = model.model_fields[key], model.model_json_schema()["properties"][key]
    low = schema.get("minimum", schema.get("exclusiveMinimum"))
    return Spec(field.default, description or field.description or "", low, schema["maximum"])


def _place(description: str) -> Spec:
    return Spec(0.0, f"{description}, in m", -1e8, 1e8)


def _angle(description: str) -> Spec:
    return Spec(0.0, f"{description}, in rad", -math.tau, math.tau)


# Both in the order of their codes in the messages.
MODELS, TRAFFIC = ("point", "single_track"), ("as_predicted", "yielding")

_ANGLES = ("roll", "pitch", "yaw")
NOT_KNOWN = -1.0  # in place of a delay or a lag
_ON_CONFIGURE = "; read on configure"

SPECS = {
    "autostart": Spec(True, "Configure and activate on starting"),
    "tables": Spec("", f"The database; empty for the default one{_ON_CONFIGURE}"),
    "obstacle_type": Spec(
        "hj_safety", f"The messages on ~/input/obstacles{_ON_CONFIGURE}", choices=tuple(ADAPTERS)
    ),
    "obstacle_qos": Spec(
        "auto",
        f"The reliability of ~/input/obstacles; auto follows its publishers{_ON_CONFIGURE}",
        choices=("auto", "reliable", "best_effort"),
    ),
    "route_type": Spec(
        "path", f"The messages on ~/input/route{_ON_CONFIGURE}", choices=("path", "autoware")
    ),
    "steering_type": Spec(
        "hj_safety",
        f"The messages on ~/input/steering{_ON_CONFIGURE}",
        choices=("hj_safety", "autoware"),
    ),
    "rate": Spec(20.0, f"Statuses a second, in Hz{_ON_CONFIGURE}", 1, 200),
    "require.obstacles": Spec(False, "Give no verdict before the first list of obstacles"),
    "require.scan": Spec(False, "Give no verdict before the first scan"),
    "require.grid": Spec(False, "Give no verdict before the first occupancy grid"),
    "timeout": Spec(0.5, "Age beyond which an input is refused, in s", 0.01, 10),
    "future_tolerance": Spec(0.1, "How far a stamp may be ahead of the clock, in s", 0, 10),
    "max_pose_deviation": Spec(
        2.0, "Largest standard deviation of the odometry's position, in m; .inf for any", 0.001
    ),
    "base_link_offset": Spec(
        0.0, "From the odometry's child frame forward to the footprint's centre, in m", -25, 25
    ),
    "horizon": field_spec(Scene, "horizon", "How far to look ahead, in s"),
    "safety_margin": field_spec(Scene, "safety_margin", "Kept from everything, in m"),
    "traffic": Spec(
        TRAFFIC[0], "With yielding, road users behind keep their distance", choices=TRAFFIC
    ),
    "tolerance": field_spec(Scene, "tolerance"),
    "verge": field_spec(Scene, "verge"),
    "action.weigh_others": Spec(
        False, "Escape only if it is due with no margin, and with others doing what they easily can"
    ),
    "action.manoeuvres": Spec(
        Manoeuvres.ANY.value,
        "Which escapes are given",
        choices=tuple(it.value for it in Manoeuvres),
    ),
    "action.escape": Spec(Thresholds().escape, "Time to react at which to escape, in s", 0.1, 60),
    "action.warn": Spec(Thresholds().warn, "Time to react at which to warn, in s", 0, 60),
    "action.hold": Spec(Thresholds().hold, "Quiet time that ends either, in s", 0, 60),
    "filter.min_size": Spec(Filters().min_size, "Given to a size of zero, in m", 0.01, 25),
    "filter.headroom": Spec(
        0.0, "The car passes under what is higher, in m; 0 for 1.6 widths, .inf for never", 0
    ),
    "filter.min_height": Spec(Filters().min_height, "It drives over what is flatter, in m", 0, 1),
    "filter.self": Spec(
        [0.0] * 4, "x_min, x_max, y_min, y_max of each part of the car that perception sees, in m"
    ),
    "filter.jitter": Spec(0.0, "Noise of a reported velocity, in m/s; 0 to filter nothing", 0, 2),
    "filter.min_confidence": Spec(0.0, "Of a predicted path other than the likeliest", 0, 1),
    "uncertainty.sigmas": Spec(0.0, "Standard deviations of the covariances to keep clear", 0, 10),
    "uncertainty.until": Spec(Trust().until, "For how long that grows, in s", 0, 60),
    "predict_along_road": Spec(False, "Traffic that reports no yaw rate follows the road's bends"),
    "predict_by_kind": Spec(False, "Vehicles follow the road's lanes, and measured rates fade"),
    "follow_intent": Spec(False, "The car goes on braking, or keeps to the planner's speeds"),
    "use_slope": Spec(False, "The odometry's pitch changes what the brakes can do"),
    "tracker.confirm": Spec(False, "An object that is in its first list starts no escape"),
    "tracker.memory": Spec(0.0, "For how long a missing object is kept, in s", 0, 5),
    "tracker.max_jump": Spec(
        0.0, "A pose that jumps farther starts no escape, in m; 0 for any", 0, 10
    ),
    "tracker.blind_zone": Spec(
        TrackerSettings().blind_zone,
        "With a memory, what is lost so near the bumper stays, in m; 0 for nothing",
        0,
        25,
    ),
    "vehicle_info": Spec("", "Autoware's vehicle description, for what is left at its default"),
    "sensor.frame": Spec("", "A frame that is fixed to the car at the pose below; empty for none"),
    **{f"sensor.{it}": _place("The sensor's origin in the odometry's child frame") for it in "xyz"},
    **{f"sensor.{it}": _angle("The sensor's rotation, as in URDF") for it in _ANGLES},
    "sensor.use_time_increment": Spec(
        True, "Place each beam of a scan by the car's pose at that beam's own time"
    ),
    "vehicle.length": field_spec(Vehicle, "length", "Length of the footprint, in m"),
    "vehicle.width": field_spec(Vehicle, "width", "Width of the footprint, in m"),
    "vehicle.radius": Spec(0.0, "Above 0 makes the footprint a disc, in m", 0, 25),
    "vehicle.max_brake": field_spec(Vehicle, "max_brake", "Hardest braking, in m/s^2"),
    "vehicle.max_accel": field_spec(Vehicle, "max_accel", "Hardest acceleration, in m/s^2"),
    "vehicle.grip": Spec(
        Vehicle().grip, "Radius of the friction circle, in m/s^2; .inf for none", 0, math.inf
    ),
    "vehicle.max_yaw_rate": field_spec(Vehicle, "max_yaw_rate", "Fastest turning, in rad/s"),
    "vehicle.min_turn_radius": field_spec(
        Vehicle, "min_turn_radius", "Tightest turn, in m; 0 for no such limit"
    ),
    "vehicle.reaction_time": field_spec(
        Vehicle, "reaction_time", "How long after the stamp speed and yaw rate are held, in s"
    ),
    "vehicle.model": Spec(MODELS[0], "How the car answers its controls", choices=MODELS),
    **{
        f"vehicle.{key}": field_spec(
            Vehicle, key, f"Of the single-track car: {Vehicle.model_fields[key].description}"
        )
        for key in SINGLE_TRACK_KEYS
    },
    **{
        f"vehicle.{key}": Spec(
            NOT_KNOWN, f"{Vehicle.model_fields[key].description}; -1 if not known", -1, LATEST
        )
        for key in ACTUATOR_KEYS
    },
    "others.max_brake": field_spec(Others, "max_brake", "How hard others may brake, in m/s^2"),
    "others.max_accel": field_spec(Others, "max_accel", "How hard they may speed up, in m/s^2"),
    "others.max_swerve": field_spec(Others, "max_swerve", "How hard they may swerve, in m/s^2"),
    "shield.enabled": Spec(False, "Test every command, and not only around an escape"),
    "shield.response_time": Spec(0.3, "For how long a command is taken to be held, in s", 0.05, 5),
    "shield.gap": Spec(
        2.0, "Kept behind another, in m; the default shrinks for a small car", 0, 100
    ),
    "shield.margin": Spec(0.3, "Kept from all, in m; the default shrinks for a small car", 0, 5),
    "shield.reverse_speed": Spec(
        0.0, "Up to which the car may back away, in m/s; 0 for not at all", 0, WALKING_PACE
    ),
    "record.folder": Spec(
        "", f"Where each intervention is saved; empty for nowhere{_ON_CONFIGURE}"
    ),
    "record.before": Spec(10.0, f"Saved before an intervention, in s{_ON_CONFIGURE}", 1, 120),
    "record.after": Spec(3.0, f"Saved after it, in s{_ON_CONFIGURE}", 0.1, 30),
    "record.max_mb": Spec(
        1000.0, f"Of all records in the folder; the oldest go, in MB{_ON_CONFIGURE}", 1, 1e6
    ),
    "road.kind": Spec("none", "The road until one arrives by topic", choices=(*KINDS[:-1], "map")),
    "road.frame": Spec("", "The fixed frame that the road is in; empty for the odometry's"),
    "road.file": Spec("", "A Lanelet2 .osm, CommonRoad .xml, OpenDRIVE .xodr or map_server .yaml"),
    "road.max_occupancy": Spec(
        0.0, f"The highest value of a free cell on ~/input/grid{_ON_CONFIGURE}", 0, 99
    ),
    "road.origin": Spec([0.0, 0.0], "Latitude and longitude of a map's origin; both 0 for none"),
    "road.applies_to": Spec("footprint", "What must stay on the road", choices=APPLIES_TO),
    "road.pose.x": _place("Origin of the road's frame in the odometry's"),
    "road.pose.y": _place("Origin of the road's frame in the odometry's"),
    "road.pose.yaw": _angle("Heading of the road's frame in the odometry's"),
    "road.y_min": _place("Lower edge of a straight or widening road"),
    "road.y_max": _place("Upper edge of a straight or widening road"),
    "road.x_change": _place("Where the lower edge of a widening road steps"),
    "road.y_min_after": _place("Lower edge of a widening road after the step"),
    "road.r_inner": _place("Inner radius of a curve"),
    "road.r_outer": _place("Outer radius of a curve"),
    "road.angle_min": _angle("Where a curve begins; with both angles 0 it is a whole ring"),
    "road.angle_max": _angle("Where a curve ends"),
    "road.corners": Spec(
        [0.0] * 8,
        "x, y of a crossing's upper right, upper left, lower left and lower right corner, in m",
    ),
}
