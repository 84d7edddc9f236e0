"""The wire layout of a message type as it is installed, for reading and writing its bytes."""

from importlib import import_module
from typing import Any

from rosidl_parser import definition

from hj_safety.io.cdr.layout import SEQUENCE, SINGLE, Field, Layouts
from hj_safety.io.cdr.reader import Reader

_IDL_NAMES = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}


def reader_of(message_type: Any) -> Reader:
    return Reader(*layouts_of(message_type))


def layouts_of(message_type: Any) -> tuple[Layouts, str]:
    """Those of the type and of all types in it, and its own name."""
    name = f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"
    layouts: dict[str, Any] = {name: []}
    slots = zip(message_type.get_fields_and_field_types(), message_type.SLOT_TYPES, strict=True)
    for field, slot in slots:
        length = SINGLE
        if isinstance(slot, definition.AbstractNestedType):
            length = slot.size if isinstance(slot, definition.Array) else SEQUENCE
            slot = slot.value_type
        if isinstance(slot, definition.NamespacedType):
            inner, kind = layouts_of(getattr(import_module(".".join(slot.namespaces)), slot.name))
            layouts.update(inner)
        elif isinstance(slot, definition.AbstractString):
            kind = "string"
        else:
            kind = _IDL_NAMES.get(slot.typename, slot.typename)
        layouts[name].append(Field(field, kind, length))
    return layouts, name
