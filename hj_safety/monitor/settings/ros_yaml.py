"""The meaning of a ROS 2 parameter file, by the rules of rcl's parser.

They are not YAML's: `y` is true, `010` is eight, `1e3` is a number, a list has one type, a key may
come twice, and there are no aliases. So PyYAML gives the nodes, and their values are read here.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from yaml import MappingNode, Node, ScalarNode

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable, read_text
from hj_safety.io.text.syntax import Fault, compose_yaml, fault_at

SECTION_KEY = "ros__parameters"

TRUE_WORDS = ("y", "Y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON")
FALSE_WORDS = ("n", "N", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF")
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


def read_sections(path: Path, text: str | None = None) -> list[Section]:
    """A file's sections in their order, for all nodes. Raises InputError.

    `text` is the file's, if it has been read already.
    """
    try:
        documents = compose_yaml(read_text(path) if text is None else text, without_aliases="ROS")
        return [it for document in documents for it in _sections(document, "")]
    except Fault as fault:
        raise InputError(printable(f"{path}: {_with_line(fault)}")) from None


def read_value(text: str) -> Any:
    """The value in a command line's `-p name:=value`. Raises InputError."""
    try:
        documents = compose_yaml(text, without_aliases="ROS")
        return _value(documents[0]) if documents else ""
    except Fault as fault:
        raise InputError(_with_line(fault)) from None


def joined(nodes: str, key: str) -> str:
    """The keys above `ros__parameters` are the parts of a node's name."""
    separator = "/" if nodes and not nodes.endswith("/") else ""
    return nodes + separator + key


def _sections(part: Node, nodes: str) -> Iterator[Section]:
    if not isinstance(part, MappingNode):
        raise fault_at(part, f"{nodes or 'the file'} has no {SECTION_KEY} above this value")
    for key, inner in _entries(part):
        if key != SECTION_KEY:
            yield from _sections(inner, joined(nodes, key))
            continue
        section = Section(nodes, {})
        if not _NODE_NAME.fullmatch(section.pattern):
            raise fault_at(inner, f"{SECTION_KEY} needs a node's name above it, not {nodes!r}")
        if not isinstance(inner, MappingNode):
            raise fault_at(inner, f"{nodes} has no {SECTION_KEY} of the form name: value")
        section.values.update(_flattened(inner, ""))
        yield section


def _entries(mapping: MappingNode) -> Iterator[tuple[str, Node]]:
    for key, inner in mapping.value:
        if not isinstance(key, ScalarNode) or not key.value:
            raise fault_at(key, "a key must be a plain word")
        yield key.value, inner


def _flattened(mapping: MappingNode, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, inner in _entries(mapping):
        if isinstance(inner, MappingNode):
            yield from _flattened(inner, f"{prefix}{key}.")
        else:
            yield prefix + key, _value(inner)


def _value(part: Node) -> Any:
    """No parameter takes nested collections, but another node's are no reason to refuse a file."""
    if isinstance(part, ScalarNode):
        return _scalar(part)
    if isinstance(part, MappingNode):
        return dict(_flattened(part, ""))
    items = [_value(it) for it in part.value]
    if len(set(map(type, items))) > 1:
        raise fault_at(part, "ROS needs a list to be of one type; write 2.0 for 2 beside 2.5")
    return items


def _scalar(scalar: ScalarNode) -> bool | int | float | str:
    text = scalar.value
    if scalar.style in ("'", '"') or scalar.tag == "tag:yaml.org,2002:str":
        return text
    if not text:
        raise fault_at(scalar, "a value is missing")
    if text in TRUE_WORDS or text in FALSE_WORDS:
        return text in TRUE_WORDS
    for form, base in _INTEGERS:
        if form.fullmatch(text):
            return int(text, base)
    if _YAML_REAL.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if _REAL.fullmatch(text) else text


def _with_line(fault: Fault) -> str:
    return f"line {fault.line}: {fault.cause}" if fault.line else fault.cause
