"""From a bag's bytes to messages that read as those of rclpy do."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from hj_safety.io.bags.files import Topic
from hj_safety.io.bags.layouts import field_of, known_layouts, known_types
from hj_safety.io.bags.storage import unpacked_message
from hj_safety.io.cdr.layout import SEQUENCE, SINGLE, Field, Layouts
from hj_safety.io.cdr.reader import MAX_MESSAGE, Reader, damaged

ENCODINGS = ("cdr", "ros1")
MAX_DEFINITION = 200_000  # characters
_LISTS = ("/ObstacleArray", "/ObjectArray", "/TrackedObjects", "/PredictedObjects")
_ARRAYS = ("/LaserScan", "/OccupancyGrid")  # Their numbers are too many to become Python's.
_LONGEST_ARRAY = 1000  # of fixed length, for each of whose members rosbags writes code
_TIME_TYPES = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")


class Decoder:
    """For a topic of a known type. Without a usable definition, it tries the known layouts."""

    def __init__(self, topic: Topic) -> None:
        self._type = topic.type
        self._is_ros1 = topic.encoding == "ros1"
        stores = []
        with suppress(Exception):  # The parsers fail with whatever the damage happens to raise.
            stores = [_store(topic.type, _parsed(topic).__getitem__)]
        if not stores and not self._is_ros1:
            with suppress(KeyError):  # The type is not known.
                stores = [_store(topic.type, it) for it in known_layouts()]
        self._reads = [self._read_by(it) for it in stores]

    def __call__(self, data: bytes) -> Any:
        """Raises InputError."""
        for read in self._reads:
            with suppress(Exception):
                plain = data if self._is_ros1 else unpacked_message(data)
                if len(plain) > MAX_MESSAGE:
                    break
                return read(plain)
        raise damaged(self._type)

    def _read_by(self, store: Typestore) -> Callable[[bytes], Any]:
        """What may be large is read as the node reads it, and all else by rosbags."""
        if self._is_ros1:
            _drop_leading_slashes(store)
            return lambda data: store.deserialize_ros1(data, self._type)
        if self._type.endswith(_LISTS + _ARRAYS):
            gained = {name: _gained(name, it) for name, (_, it) in store.fielddefs.items()}
            with suppress(ValueError):
                return Reader(layouts_in(store), self._type, gained)
        return lambda data: store.deserialize_cdr(data, self._type)


def layouts_in(store: Typestore) -> Layouts:
    return {name: [_field(*it) for it in fields] for name, (_, fields) in store.fielddefs.items()}


def _field(name: str, definition: Any) -> Field:
    (node, detail), length = definition, SINGLE
    if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
        length = detail[1] if node == Nodetype.ARRAY else SEQUENCE
        node, detail = detail[0]
    return Field(name, detail if node == Nodetype.NAME else detail[0], length)


def _parsed(topic: Topic) -> dict[str, Any]:
    text = topic.definition
    if not 0 < len(text) <= MAX_DEFINITION:
        return {}
    if not re.search(r"^\s*module \w+\s*{", text, re.MULTILINE):
        # In ROS 1 these are built in, so its definitions leave them out.
        built_in = {name: known_types().fielddefs[name] for name in _TIME_TYPES}
        return built_in | get_types_from_msg(text, topic.type)
    # rosbags cannot parse these lines. A bag embeds the files that they name as further parts.
    text = re.sub(r"^\s*#include\b.*$", "", text, flags=re.MULTILINE)
    parts = filter(str.strip, re.split(r"^=+\nIDL: .*\n", text, flags=re.MULTILINE))
    return {name: it for part in parts for name, it in get_types_from_idl(part).items()}


def _store(root: str, layout_of: Callable[[str], Any]) -> Typestore:
    layouts, wanted = {}, [root]
    while wanted:
        if (name := wanted.pop()) in layouts:
            continue
        layouts[name] = layout_of(name)
        for _, (node, detail) in layouts[name][1]:
            if node == Nodetype.ARRAY and detail[1] > _LONGEST_ARRAY:
                raise ValueError(f"{name} has too long an array")
            if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                node, detail = detail[0]
            if node == Nodetype.NAME:
                wanted.append(detail)
    store = get_typestore(Stores.EMPTY)
    store.register(layouts)
    for name, (_, fields) in layouts.items():
        _modernise(store.types[name], name, fields)
    store.get_msgdef(root)
    return store


def _gained(name: str, fields: list) -> dict[str, Any]:
    """The constants of a type, and the fields that it has gained since the recording."""
    constants, present = known_types().fielddefs.get(name, ((), ()))
    gained = {key: value for key, _, value in constants}
    if name.startswith("hj_safety/") or name.endswith("/SolidPrimitive"):
        gained |= {key: field_of(it) for key, it in present}
    return {key: _plain(it) for key, it in gained.items() if key not in dict(fields)}


def _modernise(kind: Any, name: str, fields: list) -> None:
    """Add what a type has gained since the recording, and give its sequences as lists."""
    for key, value in _gained(name, fields).items():
        if not hasattr(kind, key):
            setattr(kind, key, value)
    sequences = [key for key, it in fields if it[0] == Nodetype.SEQUENCE]
    if sequences and not name.endswith(_ARRAYS):
        fill = kind.__init__

        def fill_with_lists(self: Any, *values: Any) -> None:
            fill(self, *values)
            for key in sequences:
                setattr(self, key, _plain(getattr(self, key)))

        kind.__init__ = fill_with_lists


def _drop_leading_slashes(store: Typestore) -> None:
    """To ROS 1, the frames `/map` and `map` are the same."""

    def dropping(fill: Callable[..., None], key: str) -> Callable[..., None]:
        def fill_without_slash(self: Any, *values: Any) -> None:
            fill(self, *values)
            setattr(self, key, getattr(self, key).lstrip("/"))

        return fill_without_slash

    for name, (_, fields) in store.fielddefs.items():
        kind: Any = store.types[name]
        for key in {"frame_id", "child_frame_id"} & dict(fields).keys():
            kind.__init__ = dropping(kind.__init__, key)


def _plain(value: Any) -> Any:
    if hasattr(value, "__msgtype__"):
        vars(value).update({key: _plain(it) for key, it in vars(value).items()})
    return value.tolist() if isinstance(value, np.ndarray) else value
