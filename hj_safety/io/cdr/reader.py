"""From the bytes of a message to named tuples with its fields.

An array of numbers becomes a NumPy array. So does a sequence of geometry_msgs/Pose, with the rows
(x, y, z, qx, qy, qz, qw), since an object for each pose costs far more than all the rest.
"""

import struct
from collections import namedtuple
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.cdr.layout import HEADER_SIZE, NUMBERS, SEQUENCE, SINGLE, Field, Layouts, leaves
from hj_safety.io.cdr.reserved import reserved_end

MAX_MESSAGE = 2**25  # bytes
_MOST_PADDING = 3  # bytes after the last field
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # by the header's first bytes
_POSE = [
    *(Field(f"position.{axis}", "float64") for axis in "xyz"),
    *(Field(f"orientation.{axis}", "float64") for axis in "xyzw"),
]

Read = Callable[[bytearray, int], tuple[Any, int]]  # from an offset to a value and the next offset
Gained = Mapping[str, Mapping[str, Any]]


class Reader:
    """Reads messages of one type."""

    def __init__(self, layouts: Layouts, kind: str, gained: Gained | None = None) -> None:
        """`gained` has, by type, the values of fields that are not on the wire.

        Raises ValueError for a layout that it cannot read, such as one with a wide string.
        """
        self._layouts, self._kind = layouts, kind
        self._reads = {
            start: _Parts(layouts, order, gained or {}).message(kind)
            for start, order in _BYTE_ORDERS.items()
        }

    def __call__(self, data: bytes) -> Any:
        """Raises InputError if the bytes do not fit the fields.

        They must end with the last field, or with the buffer that ROS 2 reserves for this very
        message. Any other rest may be members that a wrong count hides, or unknown fields.
        """
        if len(data) > MAX_MESSAGE:
            raise damaged(self._kind)
        # A copy that starts after the header, so that the numbers are aligned in memory too.
        body = bytearray(memoryview(data)[HEADER_SIZE:])
        try:
            message, end = self._reads[bytes(data[:2])](body, 0)
        except (KeyError, ValueError, TypeError, struct.error):
            raise damaged(self._kind) from None
        if len(body) - end > _MOST_PADDING:
            end = reserved_end(self._layouts, self._kind, message)
        if not 0 <= len(body) - end <= _MOST_PADDING:
            raise damaged(self._kind)
        return message


def damaged(kind: str) -> InputError:
    return InputError(
        f"a message is damaged, is over {MAX_MESSAGE >> 20} MB, or is of another version of {kind}"
    )


class _Parts:
    """Makes the function that reads each part of a message, in one byte order.

    Each such function takes at least one byte or raises, so its work is bounded by the bytes.
    """

    def __init__(self, layouts: Layouts, order: str, gained: Gained) -> None:
        self._layouts, self._order, self._gained = layouts, order, gained
        self._length = self._number("uint32")
        self._messages: dict[str, Read] = {}

    def message(self, kind: str) -> Read:
        if kind not in self._messages:
            fields = self._layouts.get(kind)
            if not fields or any(it.length == 0 for it in fields):
                raise ValueError(f"{kind} cannot be read")
            named: Any = namedtuple("Message", [it.name for it in fields])  # type: ignore[misc]
            for name, value in self._gained.get(kind, {}).items():
                setattr(named, name, value)
            first = fields[0].kind
            is_flat = first in NUMBERS and all(it == (it.name, first, SINGLE) for it in fields)
            if is_flat:
                self._messages[kind] = self._numbers(named, first, len(fields))
            else:
                self._messages[kind] = _one_after_another(named, [*map(self._field, fields)])
        return self._messages[kind]

    def _field(self, field: Field) -> Read:
        if field.length == SINGLE:
            return self._single(field.kind)
        if field.kind in NUMBERS:
            return self._array(field.kind, field.length, ())
        if field.kind == "geometry_msgs/msg/Pose" and leaves(self._layouts, field.kind) == _POSE:
            return self._array("float64", field.length, (len(_POSE),))
        return self._list(self._single(field.kind), field.length)

    def _single(self, kind: str) -> Read:
        if kind == "string":
            return self._string
        return self._number(kind) if kind in NUMBERS else self.message(kind)

    def _number(self, kind: str) -> Read:
        form = struct.Struct(self._order + NUMBERS[kind])
        unpack, size = form.unpack_from, form.size

        def read(data: bytearray, at: int) -> tuple[Any, int]:
            at += -at % size
            return unpack(data, at)[0], at + size

        return read

    def _numbers(self, named: type, kind: str, count: int) -> Read:
        """A message of so many numbers of one kind, such as a point."""
        form = struct.Struct(f"{self._order}{count}{NUMBERS[kind]}")
        unpack, size, alignment = form.unpack_from, form.size, form.size // count
        new = tuple.__new__

        def read(data: bytearray, at: int) -> tuple[Any, int]:
            at += -at % alignment
            return new(named, unpack(data, at)), at + size

        return read

    def _string(self, data: bytearray, at: int) -> tuple[str, int]:
        """Its length counts the zero that ends it."""
        length, at = self._length(data, at)
        end = at + length
        if end > len(data) or (length and data[end - 1]):
            raise ValueError("a string has no end")
        return data[at : max(end - 1, at)].decode(), end

    def _array(self, kind: str, length: int, row: tuple[int, ...]) -> Read:
        dtype, read_length = np.dtype(self._order + NUMBERS[kind]), self._length
        size, is_native = dtype.itemsize, dtype.isnative

        def read(data: bytearray, at: int) -> tuple[Any, int]:
            count = length
            if length == SEQUENCE:
                count, at = read_length(data, at)
            if count:
                at += -at % size
            values: np.ndarray = np.ndarray((count, *row), dtype, data, at)
            return values if is_native else values.astype(dtype.char), at + values.nbytes

        return read

    def _list(self, read_member: Read, length: int) -> Read:
        read_length = self._length

        def read(data: bytearray, at: int) -> tuple[Any, int]:
            count = length
            if length == SEQUENCE:
                count, at = read_length(data, at)
            if count > len(data) - at:
                raise ValueError("a sequence is longer than the message")
            members = []
            for _ in range(count):
                member, at = read_member(data, at)
                members.append(member)
            return members, at

        return read


def _one_after_another(named: type, reads: list[Read]) -> Read:
    new = tuple.__new__

    def read(data: bytearray, at: int) -> tuple[Any, int]:
        values = []
        for read_field in reads:
            value, at = read_field(data, at)
            values.append(value)
        return new(named, values), at

    return read
