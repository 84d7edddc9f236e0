"""The syntax of a ROS 2 parameter file."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.reading.records import refusal
from hj_safety.reading.syntax import Fault, parse_yaml
from hj_safety.reading.text import printable, read_text

_SECTION = "ros__parameters"


def read_section(path: Path) -> dict[str, Any]:
    """What a file gives the node hj_safety, by dotted names. Some numbers are still text."""
    try:
        sections = list(_sections(parse_yaml(read_text(path)), ""))
    except Fault as fault:
        raise refusal(fault, path, fault.line) from None
    if not sections:
        raise InputError(f"{printable(path)}: has no {_SECTION} for the node hj_safety, or for /**")
    return dict(pair for section in sections for pair in _flat(section, ""))


def as_number(value: Any) -> Any:
    """The parser leaves `0.10` and `.inf` as text. What is no number stays as it is."""
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value.lower().replace(".inf", "inf"))
    return value


def _sections(data: Any, node: str) -> Iterator[dict]:
    for key, value in data.items() if isinstance(data, dict) else ():
        if key != _SECTION:
            yield from _sections(value, key)
        elif isinstance(value, dict) and node.rpartition("/")[2] in ("hj_safety", "*", "**"):
            yield value


def _flat(values: dict, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
