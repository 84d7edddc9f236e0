"""pydantic's errors in the words of someone who wrote a file."""

import re
import reprlib
from typing import Any

from pydantic import ValidationError

from hj_safety.io.text.syntax import Fault, Place

_CAUSES = {
    "missing": "is missing",
    "finite_number": "must be a finite number, not {given}",
    "float_type": "must be a number, not {given}",
    "float_parsing": "must be a number, not {given}",
    "int_type": "must be a whole number, not {given}",
    "int_parsing": "must be a whole number, not {given}",
    "int_from_float": "must be a whole number, not {given}",
    "string_type": "must be text, not {given}",
    "string_too_long": "is longer than the limit of {max_length:,} characters",
    "greater_than": "must be more than {gt:g}, not {given}",
    "greater_than_equal": "must be at least {ge:g}, not {given}",
    "less_than": "must be less than {lt:g}, not {given}",
    "less_than_equal": "must be at most {le:g}, not {given}",
    "tuple_type": "must be a list, not {given}; an empty one is written []",
    "model_type": "must be keys with values, not {given}",
    "model_attributes_type": "must be keys with values, not {given}",
    "too_short": "needs at least {min_length} entries",
    "too_long": "has more than the limit of {max_length:,} entries",
    "literal_error": "must be {expected}, not {given}",
    "union_tag_invalid": "{discriminator} must be one of {expected_tags}, not {tag!r:.40}",
    "union_tag_not_found": "needs the key {discriminator}",
    "value_error": "{error}",
}


def explain(error: ValidationError, data: Any) -> Fault:
    """The first thing wrong with `data`."""
    first = error.errors(include_url=False)[0]
    kind, given, context = first["type"], first["input"], first.get("ctx", {})
    place = _place(first["loc"], data)
    if kind == "missing" and isinstance(first["loc"][-1], int):
        return Fault(f"has too few entries: {_shown(given)}", place)
    if kind == "missing":
        place = (*place, first["loc"][-1])
    cause = _CAUSES.get(kind, "{message}").format(
        **context, given=_shown(given), message=first["msg"]
    )
    if kind == "too_long" and context["max_length"] <= 4:
        cause = f"needs {context['max_length']} entries, not {_shown(given)}; is a comma a point?"
    elif kind.startswith(("float_", "int_")) and isinstance(given, str):
        cause += _number_hint(given.strip()[:100])
    return Fault(cause, place)


def describe(place: Place) -> str:
    """Such as `obstacles[2].speed`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:40]}" for step in place)
    return "".join(steps).removeprefix(".")


def _place(location: Place, data: Any) -> Place:
    """The steps that exist in the data; pydantic adds others to name the members of a union."""
    place = []
    for step in location:
        in_list = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, dict) and step in data):
            place.append(step)
            data = data[step]
    return tuple(place)


def _number_hint(text: str) -> str:
    if re.fullmatch(r"[-+]?[\d. ]*,[\d,.]+([eE][-+]?\d+)?", text):
        return "; write a decimal point, not a comma, and no thousands separator"
    if re.fullmatch(r"[-+]?[\d.]+\s*[a-zA-Z°][a-zA-Z/°²]*", text):
        return "; leave the unit out: all are SI, and angles are radians"
    return ""


def _shown(value: Any) -> str:
    if value is None:
        return "null"
    if isinstance(value, dict):
        return "keys with values"
    if isinstance(value, str) and not value.strip():
        return "empty"
    if isinstance(value, int) and abs(value) > 1e30:
        return "so large a number"
    return reprlib.repr(value)[:80]
