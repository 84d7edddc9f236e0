"""A parameter file as plain YAML, with aliases and mixed lists, where ROS itself never reads it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from hj_safety.io.text.syntax import Fault, parse_yaml
from hj_safety.monitor.settings.ros_yaml import (
    FALSE_WORDS,
    SECTION_KEY,
    TRUE_WORDS,
    Section,
    joined,
)


class PlainFile(NamedTuple):
    sections: list[Section]  # Some of their numbers are still text: see `as_type_of`.
    outside: list[str]  # the names of the values in no section, dotted from the top of the file


def parse_plain(text: str) -> PlainFile:
    """What is not YAML has no sections."""
    # A chain of aliases can nest deeper than any text may.
    with suppress(Fault, RecursionError):
        if isinstance(data := parse_yaml(text), dict):
            outside = [name for name, _ in _flattened(data) if SECTION_KEY not in name.split(".")]
            return PlainFile(list(_sections(data, "")), outside)
    return PlainFile([], [])


def as_type_of(default: Any, value: Any) -> Any:
    """Text as the number or truth value that it spells, if `default` is one. Else as it is."""
    if isinstance(default, list) and isinstance(value, list):
        return [as_type_of(0.0, it) for it in value]
    if not isinstance(value, str):
        return value
    if isinstance(default, bool) and value.lower() in TRUE_WORDS + FALSE_WORDS:
        return value.lower() in TRUE_WORDS
    if isinstance(default, float):
        with suppress(ValueError):
            return float(value.lower().replace(".inf", "inf"))
    return value


def _sections(data: dict[str, Any], nodes: str) -> Iterator[Section]:
    for key, value in data.items():
        if isinstance(value, dict) and key == SECTION_KEY:
            yield Section(nodes, dict(_flattened(value)))
        elif isinstance(value, dict):
            yield from _sections(value, joined(nodes, key))


def _flattened(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
