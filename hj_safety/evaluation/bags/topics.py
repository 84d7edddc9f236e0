"""Which of a bag's topics feeds which of the node's inputs."""

import re
from collections.abc import Collection, Mapping

from hj_safety.errors import InputError
from hj_safety.io.bags.files import Topic
from hj_safety.io.bags.storage import Bag
from hj_safety.monitor.messages.adapters import ADAPTERS

NONE = "none"  # in place of a topic's name: go without that input


def _with_former_name(kind: str) -> tuple[str, ...]:
    """Autoware's messages were once in the packages `autoware_auto_*`, with the same fields."""
    if kind.startswith("autoware_"):
        return kind, kind.replace("autoware_", "autoware_auto_", 1)
    return (kind,)


OBSTACLE_TYPES = {
    kind: key
    for key, adapter in ADAPTERS.items()
    for kind in _with_former_name(f"{adapter.package}/msg/{adapter.message}")
}

_TF = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
# What may place the car, best first.
_PLACE_TYPES = {
    "odometry": ("nav_msgs/msg/Odometry",),
    "pose": ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped"),
    "tf": _TF,
}
_TWIST_TYPES = ("geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/TwistWithCovarianceStamped")
_WALL_TYPES = {"scan": ("sensor_msgs/msg/LaserScan",), "grid": ("nav_msgs/msg/OccupancyGrid",)}
_OPTIONAL_TYPES = {
    "route": ("nav_msgs/msg/Path", *_with_former_name("autoware_planning_msgs/msg/Trajectory")),
    "road": ("hj_safety/msg/Road",),
    "steering": (
        "hj_safety/msg/Steering",
        *_with_former_name("autoware_vehicle_msgs/msg/SteeringReport"),
    ),
    "acceleration": ("geometry_msgs/msg/AccelWithCovarianceStamped",),
}
_BY_NAME = {"tf": _TF, "tf_static": _TF, "clock": ("rosgraph_msgs/msg/Clock",)}
_USABLE_TYPES = {
    *OBSTACLE_TYPES,
    *_TWIST_TYPES,
    *(kind for types in (_PLACE_TYPES | _WALL_TYPES | _OPTIONAL_TYPES).values() for kind in types),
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
# Poses and twists that say what the car should do, and not what it does.
_WISHES = re.compile(r"cmd|command|goal|initial_?pose|target|setpoint|desired")
_MOST_LISTED = 60


def choose_topics(
    bag: Bag,
    named: Mapping[str, str | None],
    obstacle_type: str | None = None,
    required: Collection[str] = (),
) -> dict[str, Topic]:
    """By input. `obstacle_type` settles a choice between types, and for Autoware between topics.

    The car's place comes from "odometry", or else from "pose" and perhaps "twist", or else from
    "tf". There are "obstacles", a "scan" or both, and all that is `required`. Raises InputError.
    """
    chooser = _Chooser(bag, named, obstacle_type, required)
    chosen = chooser.sources() | chooser.place()
    for role, types in _OPTIONAL_TYPES.items():
        if topic := chooser.optional(role, types):
            chosen[role] = topic
    if topic := chooser.of_walls("grid", may_guess="scan" in chosen and "road" not in chosen):
        chosen["grid"] = topic
    for role, types in _BY_NAME.items():
        fitting = [it for it in chooser.of_types(types) if _last_part(it) == role]
        if fitting and role not in chosen:
            chosen[role] = min(fitting, key=lambda it: len(it.name))
    return chosen


def pacing_input(topics: Collection[str]) -> str:
    """The input of which each message gets an answer."""
    return "obstacles" if "obstacles" in topics else "scan"


class _Chooser:
    """A role is the name of an input, and of the option that names its topic."""

    def __init__(
        self,
        bag: Bag,
        named: Mapping[str, str | None],
        obstacle_type: str | None,
        required: Collection[str],
    ) -> None:
        self._bag = bag
        self._named = named
        self._obstacle_type = obstacle_type
        self._required = required

    def of_types(self, types: Collection[str]) -> list[Topic]:
        return [it for it in self._bag.topics.values() if it.messages and it.type in types]

    def required(self, role: str, types: Collection[str]) -> Topic:
        topic = self._only(role, types)
        if topic is None:
            raise self._missing(role, types)
        return topic

    def optional(self, role: str, types: Collection[str]) -> Topic | None:
        if self._named.get(role) == NONE:
            return None
        if self._named.get(role) or role in self._required:
            return self.required(role, types)
        return self._only(role, types, other_remedy=f", or give --{role} {NONE}")

    def sources(self) -> dict[str, Topic]:
        """The topics that tell what is in the car's way, by input."""
        obstacles = self.optional("obstacles", OBSTACLE_TYPES)
        scan = self.of_walls("scan", may_guess=obstacles is None)
        if obstacles is None and scan is None:
            raise self._missing("obstacles", [*OBSTACLE_TYPES, *_WALL_TYPES["scan"]])
        return {role: it for role, it in (("obstacles", obstacles), ("scan", scan)) if it}

    def of_walls(self, role: str, may_guess: bool) -> Topic | None:
        """A scan or a grid. A stack that tracks objects often records these for other ends."""
        types = _WALL_TYPES[role]
        fitting = [it.name for it in self.of_types(types) if _may_be_guessed(it)]
        fed_the_node = any(it.endswith(f"/input/{role}") for it in fitting)
        if may_guess or fed_the_node or self._named.get(role) or role in self._required:
            return self.optional(role, types)
        if fitting:
            self._bag.note(f"{fitting[0]} is not used; to use it, give --{role} {fitting[0]}")
        return None

    def place(self) -> dict[str, Topic]:
        """The topics that tell where the car is and how it moves, by input."""
        for role, types in _PLACE_TYPES.items():
            topic = self._only("odometry", types)
            if topic is None:
                continue
            if role == "pose":
                twist = self.optional("twist", _TWIST_TYPES)
                return {"pose": topic, "twist": twist} if twist else {"pose": topic}
            if self._named.get("twist") not in (None, NONE):
                raise self._refusal("no use for --twist, unless --odometry names a pose")
            return {role: topic}
        raise self._missing("odometry", [it for types in _PLACE_TYPES.values() for it in types])

    def _only(self, role: str, types: Collection[str], other_remedy: str = "") -> Topic | None:
        fitting = self.of_types(types)
        if name := self._named.get(role):
            fitting = [it for it in fitting if it.name.strip("/") == name.strip("/")]
        else:
            fitting = self._likeliest(role, [it for it in fitting if _may_be_guessed(it)])
        if len(fitting) > 1:
            names = ", ".join(it.name for it in fitting[:_MOST_LISTED])
            remedy = f"name one with --{role}{other_remedy}"
            raise self._refusal(f"several {role} topics ({names}); {remedy}")
        return fitting[0] if fitting else None

    def _likeliest(self, role: str, fitting: list[Topic]) -> list[Topic]:
        fitting = [it for it in fitting if it.name.endswith(f"/input/{role}")] or fitting
        if role == "obstacles":
            asked = [it for it in fitting if OBSTACLE_TYPES[it.type] == self._obstacle_type]
            fitting = asked or fitting
        if role == "grid":  # Beside the map, Nav2 publishes its costmaps.
            fitting = [it for it in fitting if _last_part(it) == "map"] or fitting
        if str(self._obstacle_type).startswith("autoware"):
            usual = [it for it in fitting if it.name in _OF_AUTOWARE]
            fitting = sorted(usual, key=lambda it: len(it.name))[:1] or fitting
        return fitting

    def _missing(self, role: str, types: Collection[str]) -> InputError:
        name = self._named.get(role)
        topic = f"{role} topic {name}" if name else f"{role} topic"
        return self._refusal(f"no {topic} with messages of type {' or '.join(types)}")

    def _refusal(self, fault: str) -> InputError:
        bag = self._bag
        topics = sorted(bag.topics.values(), key=lambda it: (it.type not in _USABLE_TYPES, it.name))
        listed = [
            f"{it.name} ({it.type}, {it.messages:,} messages)" for it in topics[:_MOST_LISTED]
        ]
        if len(topics) > _MOST_LISTED:
            listed.append(f"and {len(topics) - _MOST_LISTED} more")
        notes = "".join(f" {note}." for note in bag.notes)
        return InputError(f"{bag.path}: has {fault}. Its topics: {', '.join(listed)}.{notes}")


def _may_be_guessed(topic: Topic) -> bool:
    """Whether it may be taken without being named."""
    if topic.type in _TF:
        return _last_part(topic) == "tf"
    if topic.type in (*_PLACE_TYPES["pose"], *_TWIST_TYPES):
        return topic.messages > 1 and not _WISHES.search(topic.name)
    # The node's own escape is a path too, and its safe region a grid, but neither is an input.
    return not _last_part(topic).startswith(("escape_", "safe_region"))


def _last_part(topic: Topic) -> str:
    return topic.name.rpartition("/")[2]
