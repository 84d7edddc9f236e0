"""Messages with random values in every field, and any reader's message as nested dicts."""

import dataclasses

import numpy as np
from town_lists import pose_of

from hj_safety.io.cdr.layout import NUMBERS, SEQUENCE, SINGLE

LISTS = (
    "hj_safety/msg/ObstacleArray",
    "autoware_perception_msgs/msg/PredictedObjects",
    "autoware_perception_msgs/msg/TrackedObjects",
    "derived_object_msgs/msg/ObjectArray",
)


def random_fields(layouts, kind, chance):
    """`chance` is a `random.Random`. Strings and sequences vary in length, and so the padding."""
    if kind == "string":
        return "".join(chance.choices("abé", k=chance.randrange(9)))
    if kind in NUMBERS:
        number = chance.randrange(2 if kind == "bool" else 100)
        return np.array(number / 4 if "float" in kind else number, NUMBERS[kind]).item()
    fields = {}
    for name, member, length in layouts[kind]:
        most = 1 if name == "uncertainty_until" else 3
        count = chance.randint(0, most) if length == SEQUENCE else abs(length)
        values = [random_fields(layouts, member, chance) for _ in range(count)]
        fields[name] = values[0] if length == SINGLE else values
    return fields


def plain(value):
    if hasattr(value, "_fields"):  # ours
        return {name: plain(getattr(value, name)) for name in value._fields}
    if hasattr(value, "get_fields_and_field_types"):  # rclpy's
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if dataclasses.is_dataclass(value):  # rosbags', which has its constants as fields too
        names = (it.name for it in dataclasses.fields(value) if it.default is dataclasses.MISSING)
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return [pose_of(row) for row in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return [plain(it) for it in value] if isinstance(value, list) else value
