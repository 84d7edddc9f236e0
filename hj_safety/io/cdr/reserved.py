"""The size of the buffer that ROS 2 reserves for a message, which may be more than it fills.

With Fast DDS, `serialize_message` returns that whole buffer, so it reaches topics and bags. Its
size follows the wire's rules but for one: an empty sequence of numbers is padded as a full one is.
"""

import struct
from typing import Any

import numpy as np

from hj_safety.io.cdr.layout import NUMBERS, SEQUENCE, SINGLE, Layouts

_SIZES = {kind: struct.calcsize(f"<{code}") for kind, code in NUMBERS.items()}
_LENGTH = _SIZES["uint32"]


def reserved_end(layouts: Layouts, kind: str, value: Any, at: int = 0) -> int:
    """The offset after the room for a value, as `Reader` gives it, that starts at offset `at`."""
    if kind in _SIZES:
        return _after(at, _SIZES[kind])
    if kind == "string":
        return _after(at, _LENGTH) + len(value.encode()) + 1
    for field, members in zip(layouts[kind], value, strict=True):
        if field.length == SEQUENCE:
            at = _after(at, _LENGTH)
        if isinstance(members, np.ndarray):
            if field.kind in NUMBERS or members.size:  # Rows stand for messages, not for numbers.
                at = _after(at, members.itemsize, members.size)
        else:
            for member in [members] if field.length == SINGLE else members:
                at = reserved_end(layouts, field.kind, member, at)
    return at


def _after(at: int, size: int, count: int = 1) -> int:
    return at + -at % size + count * size
