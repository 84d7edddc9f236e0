"""Reads the node's parameter file as ROS would, for those who run without ROS."""

import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.monitor.ros_yaml import as_number, read_section
from hj_safety.monitor.settings import SPECS, Settings, Spec, settings_of
from hj_safety.monitor.tracks import about
from hj_safety.reading.text import printable


def read_settings(*paths: str | Path) -> Settings:
    """A later file overrides an earlier one; with none, the defaults. Raises InputError."""
    values = read_parameters(*paths)
    with about(printable(", ".join(map(str, paths)))):
        return settings_of(values)


def read_parameters(*paths: str | Path) -> dict[str, Any]:
    """The values that the files give the node hj_safety, by their dotted names."""
    values: dict[str, Any] = {}
    for path in map(Path, paths):
        given = read_section(path)
        with about(printable(path)):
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


def _typed(value: Any, spec: Spec) -> Any:
    if isinstance(value, list):
        return [as_number(it) for it in value]
    if isinstance(value, str) and isinstance(spec.default, bool):
        return {"yes": True, "on": True, "no": False, "off": False}.get(value.lower(), value)
    return as_number(value) if isinstance(spec.default, float) else value
