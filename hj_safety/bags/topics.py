"""Which of a bag's topics feeds which of the node's inputs."""

from collections.abc import Mapping

from hj_safety.bags.salvage import Topic
from hj_safety.bags.storage import Bag
from hj_safety.errors import InputError
from hj_safety.monitor.adapters import ADAPTERS

NONE = "none"  # in place of a topic's name: go without that input
OBSTACLE_TYPES = {f"{it.package}/msg/{it.message}": key for key, it in ADAPTERS.items()}

_REQUIRED = ("obstacles", "odometry")
_TYPES = {
    "obstacles": tuple(OBSTACLE_TYPES),
    "odometry": ("nav_msgs/msg/Odometry",),
    "route": ("nav_msgs/msg/Path", "autoware_planning_msgs/msg/Trajectory"),
    "road": ("hj_safety/msg/Road",),
    "steering": ("hj_safety/msg/Steering", "autoware_vehicle_msgs/msg/SteeringReport"),
    "acceleration": ("geometry_msgs/msg/AccelWithCovarianceStamped",),
}
_BY_NAME = {
    "tf": "tf2_msgs/msg/TFMessage",
    "tf_static": "tf2_msgs/msg/TFMessage",
    "clock": "rosgraph_msgs/msg/Clock",
}
# Autoware publishes each type on many topics. Its planner and controller read these.
_OF_AUTOWARE = {
    "/localization/kinematic_state",
    "/localization/acceleration",
    "/perception/object_recognition/objects",
    "/perception/object_recognition/tracking/objects",
    "/planning/trajectory",
    "/planning/scenario_planning/trajectory",
    "/vehicle/status/steering_status",
}
_MOST_LISTED = 60


def choose_topics(
    bag: Bag, named: Mapping[str, str | None], obstacle_type: str | None = None
) -> dict[str, Topic]:
    """By input. `obstacle_type` settles a choice between types, and for Autoware between topics.

    Raises InputError.
    """
    topics = [it for it in bag.topics.values() if it.messages]
    chosen = {}
    for role, types in _TYPES.items():
        name = named.get(role)
        if name == NONE and role not in _REQUIRED:
            continue
        fitting = [it for it in topics if it.type in types]
        if name:
            fitting = [it for it in fitting if it.name.strip("/") == name.strip("/")]
        else:
            # The node's own escape is a path too, but not where the car meant to go.
            fitting = [it for it in fitting if not _last_part(it).startswith("escape_")]
            fitting = [it for it in fitting if it.name.endswith(f"/input/{role}")] or fitting
            if role == "obstacles":
                asked = [it for it in fitting if OBSTACLE_TYPES[it.type] == obstacle_type]
                fitting = asked or fitting
            if str(obstacle_type).startswith("autoware"):
                usual = [it for it in fitting if it.name in _OF_AUTOWARE]
                fitting = sorted(usual, key=lambda it: len(it.name))[:1] or fitting
        if len(fitting) > 1:
            without = "" if role in _REQUIRED else f", or give --{role} {NONE}"
            names = ", ".join(it.name for it in fitting[:_MOST_LISTED])
            raise _refusal(bag, f"several {role} topics ({names}); name one with --{role}{without}")
        if fitting:
            chosen[role] = fitting[0]
        elif name or role in _REQUIRED:
            missing = f"{role} topic {name}" if name else f"{role} topic"
            raise _refusal(bag, f"no {missing} with messages of type {' or '.join(types)}")
    for role, kind in _BY_NAME.items():
        fitting = [it for it in topics if it.type == kind and _last_part(it) == role]
        if fitting:
            chosen[role] = min(fitting, key=lambda it: len(it.name))
    return chosen


def _last_part(topic: Topic) -> str:
    return topic.name.rpartition("/")[2]


def _refusal(bag: Bag, fault: str) -> InputError:
    usable = {kind for types in _TYPES.values() for kind in types}
    topics = sorted(bag.topics.values(), key=lambda it: (it.type not in usable, it.name))
    listed = [f"{it.name} ({it.type}, {it.messages:,} messages)" for it in topics[:_MOST_LISTED]]
    if len(topics) > _MOST_LISTED:
        listed.append(f"and {len(topics) - _MOST_LISTED} more")
    notes = "".join(f" {note}." for note in bag.notes)
    return InputError(f"{bag.path}: has {fault}. Its topics: {', '.join(listed)}.{notes}")
