"""YAML and JSON text to plain dicts, lists and scalars, within limits.

YAML is built from libyaml's events, because its loaders let a repeated key win in silence, read
`no` as false and `010` as eight, and have no limit on nesting or aliases.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml

MAX_DEPTH = 32
MAX_VALUES = 1_000_000  # with every alias written out

Place = tuple[str | int, ...]

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"null": None, "~": None, "true": True, "false": False}
_TOO_DEEP = f"is nested more than the limit of {MAX_DEPTH} levels deep"


class Fault(Exception):
    """What is wrong in a document, and where: at a `place` in its data, or on a `line`."""

    def __init__(self, cause: str, place: Place = (), line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.place, self.line = cause, place, line


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole_number)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}"
        if text[error.pos - 1 : error.pos] == "," and text[error.pos : error.pos + 1].isdigit():
            cause = f"a decimal comma at column {error.colno - 1}; write a point"
        raise Fault(cause, line=error.lineno) from None
    except RecursionError:
        raise Fault(_TOO_DEEP) from None


def parse_yaml(text: str) -> Any:
    try:
        return _Builder(yaml.parse(text, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = " ".join(filter(None, [error.problem, error.context]))
        if "nesting depth" in cause:  # newer libyaml scans ahead, and meets its own limit first
            raise Fault(_TOO_DEEP, line=line + 1) from None
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            cause += "; indent with spaces, not tabs"
        raise Fault(f"not valid YAML: {cause}", line=line + 1) from None
    except yaml.YAMLError:
        raise Fault("is not text: it holds control characters") from None


def line_of(text: str, place: Place) -> int | None:
    """The line on which the value at `place` starts, or the nearest one around it."""
    line = None
    with suppress(yaml.YAMLError, StopIteration):
        events: Iterator[Any] = yaml.parse(text, _LOADER)
        event: Any = next(event for event in events if isinstance(event, yaml.NodeEvent))
        for step in place:
            if not isinstance(event, yaml.CollectionStartEvent):
                break
            is_mapping, index = isinstance(event, yaml.MappingStartEvent), 0
            while not isinstance(first := next(events), yaml.CollectionEndEvent):
                event = next(events) if is_mapping else first
                if (folded(getattr(first, "value", "")) if is_mapping else index) == folded(step):
                    line = first.start_mark.line + 1
                    break
                depth, index = int(isinstance(event, yaml.CollectionStartEvent)), index + 1
                while depth:
                    inner = next(events)
                    depth += isinstance(inner, yaml.CollectionStartEvent)
                    depth -= isinstance(inner, yaml.CollectionEndEvent)
                    if depth > MAX_DEPTH:
                        return line
            else:
                break
    return line


def folded(word: Any) -> Any:
    """The same for `yaw_rate`, `Yaw Rate`, `yaw-rate` and `yawRate`."""
    if not isinstance(word, str):
        return word
    return "".join(word.casefold().replace("_", "").replace("-", "").split())


def _whole_number(text: str) -> int | float:
    return int(text) if len(text) < 100 else float(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise Fault(f"the key {key[:40]!r} is given twice")
        mapping[key] = value
    return mapping


def _scalar(event: yaml.ScalarEvent) -> Any:
    """Numbers that would print differently, such as `007` or `1e3`, stay text.

    They may be names. `tidy` converts them where a number belongs. An empty value stays empty
    too: read as null, a forgotten `grip:` would lift a limit.
    """
    text = event.value
    if event.style or len(text) > 30:
        return text
    for kind in (float, int):
        with suppress(ValueError):
            if repr(number := kind(text)) == text and not text[-1].isalpha():
                return number
    return _WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        found = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 1)) != "":
                found.append(value)
                if len(found) > 1:
                    raise _fault("a second document starts here; a file holds one", event)
        if not found:
            raise Fault("is empty")
        return found[0]

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fault(f"*{event.anchor} refers to nothing complete above it", event)
            value, size = self._anchors[event.anchor]
            self._count(size, event)
            return value
        self._count(1, event)
        if event.tag and not event.tag.endswith((":str", ":int", ":float", ":map", ":seq")):
            raise _fault(f"the tag {event.tag[:60]} is not supported", event)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif depth > MAX_DEPTH:
            raise _fault(_TOO_DEEP, event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _fault("a key must be a plain word", key)
            value = self._value(next(self._events), depth)
            if key.value[:1].isdigit() and value == "":
                raise _fault(f"a decimal comma before {key.value[:20]}; write a point", key)
            if key.value in mapping:
                raise _fault(f"the key {key.value[:40]!r} is given twice", key)
            mapping[key.value] = value
        merged = mapping.get("<<")
        bases = merged if isinstance(merged, list) else [merged]
        if all(isinstance(base, dict) for base in bases):
            mapping.pop("<<")
            for base in bases:
                for name, value in base.items():  # type: ignore[union-attr]
                    mapping.setdefault(name, value)
        return mapping

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            cause = (
                f"has more than the limit of {MAX_VALUES:,} values, counting what aliases repeat"
            )
            raise _fault(cause, event)


def _fault(cause: str, event: Any) -> Fault:
    return Fault(cause, line=event.start_mark.line + 1)
