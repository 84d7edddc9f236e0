"""From nested dicts to the bytes of a message.

A field that is left out is 0 or empty. A sequence may be any iterable. One of messages whose
fields are all float64, such as points, may be an array with a row for each.
"""

import struct
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hj_safety.io.cdr.layout import NUMBERS, SEQUENCE, SINGLE, Field, Layouts, leaves

Write = Callable[[bytearray, Any], None]  # appends a value, or the default for None

_HEADER = b"\0\1\0\0"  # little-endian


class Writer:
    """Writes messages of one type."""

    def __init__(self, layouts: Layouts, kind: str) -> None:
        self._layouts = layouts
        self._length = _number("uint32")
        self._write = self._message(kind)

    def __call__(self, values: Mapping[str, Any]) -> bytes:
        """Raises KeyError for a field that the type lacks."""
        body = bytearray()
        self._write(body, values)
        return _HEADER + body

    def _message(self, kind: str) -> Write:
        writes = {it.name: self._field(it) for it in self._layouts[kind]}

        def write(body: bytearray, values: Mapping[str, Any] | None) -> None:
            values = values or {}
            if not values.keys() <= writes.keys():
                raise KeyError(f"{kind} has no field {min(values.keys() - writes.keys())}")
            for name, write_field in writes.items():
                write_field(body, values.get(name))

        return write

    def _field(self, field: Field) -> Write:
        write_one = self._single(field.kind)
        if field.length == SINGLE:
            return write_one
        columns = leaves(self._layouts, field.kind) if field.kind in self._layouts else []
        takes_rows = all(it == (it.name, "float64", SINGLE) for it in columns)

        def write_members(body: bytearray, members: Any) -> int:
            if takes_rows and isinstance(members, np.ndarray) and members.ndim == 2:
                if members.size:
                    body += bytes(-len(body) % 8)
                body += members.astype("<f8").reshape(len(members), len(columns)).tobytes()
                return len(members)
            count = 0
            for member in members:
                write_one(body, member)
                count += 1
            return count

        def write_sequence(body: bytearray, members: Any) -> None:
            self._length(body, 0)
            if members is not None:
                length_at = len(body) - 4
                struct.pack_into("<I", body, length_at, write_members(body, members))

        def write_array(body: bytearray, members: Any) -> None:
            given = [None] * field.length if members is None else members
            if write_members(body, given) != field.length:
                raise ValueError(f"{field.name} must have {field.length} members")

        return write_sequence if field.length == SEQUENCE else write_array

    def _single(self, kind: str) -> Write:
        if kind == "string":
            return self._string
        return _number(kind) if kind in NUMBERS else self._message(kind)

    def _string(self, body: bytearray, text: str | None) -> None:
        ended = (text or "").encode() + b"\0"
        self._length(body, len(ended))
        body += ended


def _number(kind: str) -> Write:
    form = struct.Struct("<" + NUMBERS[kind])
    pack, size = form.pack, form.size

    def write(body: bytearray, value: Any) -> None:
        if padding := -len(body) % size:
            body += bytes(padding)
        body += pack(value or 0)

    return write
