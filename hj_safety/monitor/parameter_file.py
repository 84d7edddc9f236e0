"""Reads the node's parameter file as ROS would, for those who run without ROS."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.monitor.settings import SPECS, Settings, Spec, settings_of
from hj_safety.monitor.tracks import about
from hj_safety.reading.records import refusal
from hj_safety.reading.syntax import Fault, parse_yaml
from hj_safety.reading.text import printable, read_text

_SECTION = "ros__parameters"


def read_settings(*paths: str | Path) -> Settings:
    """A later file overrides an earlier one; with none, the defaults. Raises InputError."""
    values = read_parameters(*paths)
    with about(printable(", ".join(map(str, paths)))):
        return settings_of(values)


def read_parameters(*paths: str | Path) -> dict[str, Any]:
    """The values that the files give the node hj_safety, by their dotted names."""
    values: dict[str, Any] = {}
    for path in map(Path, paths):
        try:
            sections = list(_sections(parse_yaml(read_text(path)), ""))
        except Fault as fault:
            raise refusal(fault, path, fault.line) from None
        with about(printable(path)):
            if not sections:
                raise InputError(f"has no {_SECTION} for the node hj_safety, or for /**")
            given = dict(pair for section in sections for pair in _flat(section, ""))
            require_known(given, SPECS)
        values |= {name: _typed(it, SPECS[name]) for name, it in given.items() if name in SPECS}
    return values


def require_known(names: Iterable[str], specs: Mapping[str, Spec]) -> None:
    """A name unlike any of ours may be meant for another node, in a file that they share."""
    groups = tuple(name.partition(".")[0] + "." for name in specs if "." in name)
    for name in sorted(set(names) - specs.keys() - {"use_sim_time"}):
        cutoff = 0.0 if name.startswith(groups) else 0.8
        if close := difflib.get_close_matches(name[:100], specs, 1, cutoff):
            raise InputError(f"there is no parameter {printable(name[:100])}; is it {close[0]}?")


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


def _typed(value: Any, spec: Spec) -> Any:
    """The parser leaves `0.10`, `.inf` and `yes` as text."""
    if isinstance(value, list):
        return [it if isinstance(it, list) else _typed(it, Spec(0.0, "")) for it in value]
    if isinstance(value, str) and isinstance(spec.default, bool):
        return {"yes": True, "on": True, "no": False, "off": False}.get(value.lower(), value)
    if isinstance(value, str) and isinstance(spec.default, float):
        with suppress(ValueError):
            return float(value.lower().replace(".inf", "inf"))
    return value
