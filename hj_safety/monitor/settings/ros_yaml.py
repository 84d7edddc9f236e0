"""The syntax of a ROS 2 parameter file, by the rules of rcl's parser.

They are not YAML's: `y` is true, `010` is eight, `1e3` is a number, a list has one type, and there
are no aliases. A file that ROS itself never reads may be read as plain YAML instead.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable, read_text
from hj_safety.io.text.syntax import MAX_DEPTH, Fault, parse_yaml

SECTION_KEY = "ros__parameters"

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TRUE = ("y", "Y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON")
_FALSE = ("n", "N", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF")
# What C's strtoll and strtod take whole, and YAML's spellings of infinity and NaN.
_INTEGERS = (
    (re.compile(r"[-+]?0[xX][0-9a-fA-F]{1,15}"), 16),
    (re.compile(r"[-+]?0[0-7]{0,20}"), 8),
    (re.compile(r"[-+]?[1-9][0-9]{0,17}"), 10),
)
_REAL = re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.I)
_YAML_REAL = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_NODE_NAME = re.compile(r"(/(\*\*?|[A-Za-z_][A-Za-z0-9_]*))+")


class Section(NamedTuple):
    """The values under one `ros__parameters`."""

    nodes: str  # as written: a node's name, with or without namespaces and wildcards
    values: dict[str, Any]  # by dotted name

    @property
    def pattern(self) -> str:
        return "/" + self.nodes.removeprefix("/")

    def applies_to(self, node: str) -> bool:
        """`node` is a full name. `*` stands for one part of it, and `**` for any number."""
        parts = node.split("/")[1:]
        matched = {0}  # how many parts the pattern may have taken so far
        for word in self.pattern.split("/")[1:]:
            if word == "**":
                matched = set(range(min(matched, default=len(parts) + 1), len(parts) + 1))
            else:
                matched = {k + 1 for k in matched if k < len(parts) and word in ("*", parts[k])}
        return len(parts) in matched

    def names(self, node: str) -> bool:
        """Whether it is for nodes of that one's name alone, in whatever namespace."""
        return self.pattern.rpartition("/")[2] == node.rpartition("/")[2]


def read_sections(path: Path) -> list[Section]:
    """A file's sections in their order, for all nodes. Raises InputError."""
    text = read_text(path)
    try:
        events = _events(text)
        return [it for event in events for it in _sections(event, events, "", 0)]
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None


def read_plain_sections(path: Path) -> list[Section]:
    """As plain YAML, with aliases and mixed lists, and without what is outside every section.

    Some numbers are still text: see `as_type_of`. What is not YAML has no sections.
    """
    try:
        return list(_plain_sections(parse_yaml(read_text(path)), ""))
    except (Fault, RecursionError):  # A chain of aliases can nest deeper than any text may.
        return []


def names_outside_sections(path: Path) -> list[str]:
    """Of the values that `read_plain_sections` leaves out, dotted from the top of the file."""
    try:
        data = parse_yaml(read_text(path))
        names = [name for name, _ in _plain_values(data, "")] if isinstance(data, dict) else []
    except (Fault, RecursionError):
        return []
    return [it for it in names if SECTION_KEY not in it.split(".")]


def as_type_of(default: Any, value: Any) -> Any:
    """Text as the number or truth value that it spells, if `default` is one. Else as it is."""
    if isinstance(default, list) and isinstance(value, list):
        return [as_type_of(0.0, it) for it in value]
    if not isinstance(value, str):
        return value
    if isinstance(default, bool) and value.lower() in _TRUE + _FALSE:
        return value.lower() in _TRUE
    if isinstance(default, float):
        with suppress(ValueError):
            return float(value.lower().replace(".inf", "inf"))
    return value


def read_value(text: str) -> Any:
    """The value in a command line's `-p name:=value`. Raises InputError."""
    events = _events(text)
    first = next(events, None)
    return "" if first is None else _value(first, events, 0)


def _events(text: str) -> Iterator[Any]:
    """Those of scalars and collections."""
    try:
        for event in yaml.parse(text, _LOADER):
            if isinstance(event, yaml.AliasEvent):
                raise _fault(f"ROS reads no aliases, such as *{event.anchor}", event)
            if isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent):
                yield event
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}: not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise InputError("is not text: it holds control characters") from None


def _children(start: Any, events: Iterator[Any], depth: int) -> Iterator[Any]:
    """The first event of each item of the collection that `start` opened."""
    if depth > MAX_DEPTH:
        raise _fault(f"is nested more than the limit of {MAX_DEPTH} levels deep", start)
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        yield event


def _entries(start: Any, events: Iterator[Any], depth: int) -> Iterator[tuple[str, Any]]:
    """Each key of a mapping, and the first event of its value."""
    for key in _children(start, events, depth):
        if not isinstance(key, yaml.ScalarEvent) or not key.value:
            raise _fault("a key must be a plain word", key)
        yield key.value, next(events)


def _sections(start: Any, events: Iterator[Any], nodes: str, depth: int) -> Iterator[Section]:
    """The keys above `ros__parameters` are the parts of a node's name."""
    if not isinstance(start, yaml.MappingStartEvent):
        raise _fault(f"{nodes or 'the file'} has no {SECTION_KEY} above this value", start)
    for key, first in _entries(start, events, depth):
        if key != SECTION_KEY:
            yield from _sections(first, events, _joined(nodes, key), depth + 1)
            continue
        section = Section(nodes, {})
        if not _NODE_NAME.fullmatch(section.pattern):
            raise _fault(f"{SECTION_KEY} needs a node's name above it, not {nodes!r}", first)
        if not isinstance(first, yaml.MappingStartEvent):
            raise _fault(f"{nodes} has no {SECTION_KEY} of the form name: value", first)
        section.values.update(_flattened(first, events, "", depth + 1))
        yield section


def _joined(nodes: str, key: str) -> str:
    separator = "/" if nodes and not nodes.endswith("/") else ""
    return nodes + separator + key


def _plain_sections(data: Any, nodes: str) -> Iterator[Section]:
    if not isinstance(data, dict):
        return
    for key, value in data.items():
        if key != SECTION_KEY:
            yield from _plain_sections(value, _joined(nodes, key))
        elif isinstance(value, dict):
            yield Section(nodes, dict(_plain_values(value, "")))


def _plain_values(values: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _plain_values(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _flattened(
    start: Any, events: Iterator[Any], prefix: str, depth: int
) -> Iterator[tuple[str, Any]]:
    for key, first in _entries(start, events, depth):
        if isinstance(first, yaml.MappingStartEvent):
            yield from _flattened(first, events, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, _value(first, events, depth + 1)


def _value(start: Any, events: Iterator[Any], depth: int) -> Any:
    """No parameter takes nested collections, but another node's are no reason to refuse a file."""
    if isinstance(start, yaml.ScalarEvent):
        return _scalar(start)
    if isinstance(start, yaml.MappingStartEvent):
        return dict(_flattened(start, events, "", depth))
    items = [_value(it, events, depth + 1) for it in _children(start, events, depth)]
    if len(set(map(type, items))) > 1:
        raise _fault("ROS needs a list to be of one type; write 2.0 for 2 beside 2.5", start)
    return items


def _scalar(event: Any) -> bool | int | float | str:
    text = event.value
    if event.style in ("'", '"') or event.tag == "tag:yaml.org,2002:str":
        return text
    if not text:
        raise _fault("a value is missing", event)
    if text in _TRUE or text in _FALSE:
        return text in _TRUE
    for form, base in _INTEGERS:
        if form.fullmatch(text):
            return int(text, base)
    if _YAML_REAL.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if _REAL.fullmatch(text) else text


def _fault(cause: str, event: Any) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")
