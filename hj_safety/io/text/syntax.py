"""YAML and JSON text to plain dicts, lists and scalars, within limits.

PyYAML builds the YAML. Its stock loaders have no limit on nesting or aliases, let a repeated key
win in silence, and read `no` as false and `010` as eight. The two classes here change that.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml
from yaml.composer import Composer
from yaml.constructor import BaseConstructor

from hj_safety.machine import no_garbage_collection

MAX_DEPTH = 32
MAX_VALUES = 1_000_000  # with every alias written out

Place = tuple[str | int, ...]

_LOADER: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TAGS = (":str", ":int", ":float", ":map", ":seq")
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


@no_garbage_collection()
def parse_yaml(text: str) -> Any:
    """The values of the one document. Raises Fault."""
    constructor = _Constructor()
    documents = [(it, constructor.construct_document(it)) for it in compose_yaml(text)]
    documents = [(node, value) for node, value in documents if value != ""]
    if not documents:
        raise Fault("is empty")
    if len(documents) > 1:
        raise fault_at(documents[1][0], "a second document starts here; a file holds one")
    return documents[0][1]


@no_garbage_collection()
def compose_yaml(text: str, without_aliases: str = "") -> list[yaml.Node]:
    """The top node of each document. Only a tag that was written is set. Raises Fault.

    `without_aliases` names a reader that takes none, if they are to be refused for its sake.
    """
    try:
        loader = _Loader(text, without_aliases)
        return [loader.get_node() for _ in iter(loader.check_node, False)]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = " ".join(filter(None, [error.problem, error.context]))
        if "nesting depth" in cause:  # newer libyaml scans ahead, and meets its own limit first
            raise Fault(_TOO_DEEP, line=line + 1) from None
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            cause += "; indent with spaces, not tabs"
        before, pasted, _ = text.partition(":\N{NO-BREAK SPACE}")
        if pasted and (earlier := before.count("\n")) <= line:
            cause += f"; line {earlier + 1} has a no-break space after a colon"
        raise Fault(f"not valid YAML: {cause}", line=line + 1) from None
    except yaml.YAMLError:
        raise Fault("is not text: it holds control characters") from None


def fault_at(part: Any, cause: str) -> Fault:
    """On the line where a node or an event starts."""
    return Fault(cause, line=part.start_mark.line + 1)


def line_of(text: str, place: Place) -> int | None:
    """The line on which the value at `place` starts, or the nearest one around it.

    It reads events, and only as far as that: a refusal must not wait for a large file's nodes.
    """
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


class _LimitedComposer(Composer):
    """Stops at a limit before the nodes are made. libyaml's own composer has no place for that."""

    def __init__(self, without_aliases: str) -> None:
        Composer.__init__(self)
        self._without_aliases = without_aliases
        self._depth = self._values = 0
        self._sizes: dict[str, int] = {}  # in values, of the anchors that are complete

    def compose_node(self: Any, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._values
        kind = type(event)
        if kind is yaml.AliasEvent:
            self._values += self._size_of(event)
        elif kind is not yaml.ScalarEvent or index is not None:  # A plain key is no value.
            self._values += 1
        if self._values > MAX_VALUES:
            limit = f"the limit of {MAX_VALUES:,} values"
            raise fault_at(event, f"has more than {limit}, counting what aliases repeat")
        if kind is yaml.AliasEvent:
            return super().compose_node(parent, index)
        if event.anchor:  # YAML lets a name be given again, and PyYAML does not.
            self.anchors.pop(event.anchor, None)
            self._sizes.pop(event.anchor, None)
        if kind is yaml.ScalarEvent:
            node = self.compose_scalar_node(event.anchor)
        elif self._depth == MAX_DEPTH:
            raise fault_at(event, _TOO_DEEP)
        else:
            self._depth += 1
            node = super().compose_node(parent, index)
            self._depth -= 1
        node.tag = event.tag  # A value's type is left to whoever reads the nodes.
        # Only the line of its start is used. Marks of its own would double the memory.
        node.end_mark = None
        if parent and parent.start_mark.line == node.start_mark.line:
            node.start_mark = parent.start_mark
        if event.anchor:
            self._sizes[event.anchor] = self._values - before
        return node

    def resolve(self, kind: Any, value: Any, implicit: Any) -> None:
        """No tag is guessed."""

    def _size_of(self, alias: yaml.AliasEvent) -> int:
        if self._without_aliases:
            cause = f"{self._without_aliases} reads no aliases, such as *{alias.anchor}"
            raise fault_at(alias, cause)
        if alias.anchor not in self._sizes:
            raise fault_at(alias, f"*{alias.anchor} refers to nothing complete above it")
        return self._sizes[alias.anchor]


class _Loader(_LimitedComposer, _LOADER):
    def __init__(self, text: str, without_aliases: str) -> None:
        _LOADER.__init__(self, text)
        _LimitedComposer.__init__(self, without_aliases)


class _Constructor(BaseConstructor):
    def construct_object(self, node: Any, deep: bool = False) -> Any:
        if node.tag and not node.tag.endswith(_TAGS):
            raise fault_at(node, f"the tag {node.tag[:60]} is not supported")
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node)
        return super().construct_object(node, deep)

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        mapping: dict[str, Any] = {}
        for key, value_node in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise fault_at(key, "a key must be a plain word")
            value = self.construct_object(value_node)
            if key.value[:1].isdigit() and value == "":
                raise fault_at(key, f"a decimal comma before {key.value[:20]}; write a point")
            if key.value in mapping:
                raise fault_at(key, f"the key {key.value[:40]!r} is given twice")
            mapping[key.value] = value
        merged = mapping.get("<<")
        bases: Any = merged if isinstance(merged, list) else [merged]
        if all(isinstance(base, dict) for base in bases):
            del mapping["<<"]
            for base in bases:
                mapping |= {name: it for name, it in base.items() if name not in mapping}
        return mapping


def _scalar(node: yaml.ScalarNode) -> Any:
    """Numbers that would print differently, such as `007` or `1e3`, stay text.

    They may be names. `tidy` converts them where a number belongs. An empty value stays empty
    too: read as null, a forgotten `grip:` would lift a limit.
    """
    text = node.value
    if node.style or len(text) > 30:
        return text
    if not text[-1:].isdigit():
        return _WORDS.get(text.lower(), text)
    try:
        number = float(text) if "." in text or "e" in text else int(text)
    except ValueError:
        return text
    return number if repr(number) == text else text
