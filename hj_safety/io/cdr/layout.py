"""The order and types of a message's fields on the wire.

After a header of 4 bytes, each number starts at a multiple of its own size. A string and a sequence
start with their length as a uint32. An empty sequence has no padding after that.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

HEADER_SIZE = 4
SINGLE, SEQUENCE = -1, -2  # in place of the length of an array

# The codes that `struct` and NumPy both know.
NUMBERS = {
    "bool": "?",
    "byte": "B",
    "char": "B",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}


class Field(NamedTuple):
    name: str
    kind: str  # one of NUMBERS, "string", or the name of a message type
    length: int = SINGLE  # of an array


Layouts = Mapping[str, Sequence[Field]]  # by names such as geometry_msgs/msg/Pose


def leaves(layouts: Layouts, kind: str, prefix: str = "") -> list[Field]:
    """The fields of a type, with those of each single message in it under dotted names."""
    found = []
    for field in layouts[kind]:
        name = prefix + field.name
        if field.length == SINGLE and field.kind in layouts:
            found += leaves(layouts, field.kind, f"{name}.")
        else:
            found.append(field._replace(name=name))
    return found
