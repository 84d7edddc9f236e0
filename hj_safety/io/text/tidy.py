"""Rewrites what is plainly meant into what a model expects, and refuses keys that it lacks."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

from hj_safety.io.text.syntax import MAX_DEPTH, MAX_VALUES, Fault, Place, folded

_NUMBER = re.compile(r"[+-]?(\d{1,400}(\.\d{0,400})?|\.\d{1,400})([eE][+-]?\d{1,4})?", re.ASCII)

# Words for the same thing that no spelling distance would find.
_SYNONYMS = {
    "speed": ("v", "vel", "velocity"),
    "yaw": ("heading", "theta", "psi", "orientation", "angle"),
    "accel": ("a", "acc", "acceleration"),
    "obstacles": ("objects", "agents", "actors"),
    "path": ("trajectory", "prediction"),
    "kind": ("type",),
    "vehicle": ("car",),
}


@dataclass(frozen=True)
class _Slot:
    """What a field may hold, at any depth of lists."""

    types: frozenset[Any]
    words: dict[str, str]
    models: tuple[type[BaseModel], ...]


def tidy(data: Any, model: type[BaseModel]) -> Any:
    """A copy of `data` with keys, words and numbers spelt as `model` has them. Raises Fault."""
    return _Tidier().value(data, _slot([model]), ())


class _Tidier:
    def __init__(self) -> None:
        self._values = 0

    def value(self, value: Any, slot: _Slot, place: Place) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise Fault(f"has more than the limit of {MAX_VALUES:,} values")
        if Any in slot.types:
            return value
        if isinstance(value, list | tuple):
            if len(place) > MAX_DEPTH:
                raise Fault(f"is nested more than the limit of {MAX_DEPTH} levels deep", place[:2])
            return [self.value(item, slot, (*place, index)) for index, item in enumerate(value)]
        if isinstance(value, dict) and slot.models:
            return self._record(value, slot.models, place)
        return _scalar(value, slot)

    def _record(self, given: dict, models: tuple[type[BaseModel], ...], place: Place) -> dict:
        if len(models) > 1:
            by_name = {folded(key): folded(value) for key, value in given.items()}
            models = tuple(model for model in models if _is_named(model, by_name)) or models
        fields, record = _fields(models), {}
        for key, value in given.items():
            if (field := fields.get(key) or fields.get(folded(key))) is None:
                raise Fault(_unknown_key(key, models), (*place, str(key)))
            name, slot = field
            if name in record:
                raise Fault(f"the key {name!r} is given twice", (*place, name))
            record[name] = self.value(value, slot, (*place, name))
        return record


def _scalar(value: Any, slot: _Slot) -> Any:
    if isinstance(value, bool):
        # As text it is refused where a number belongs, and kept as a name.
        return value if bool in slot.types else str(value).lower()
    if isinstance(value, int | float):
        is_name = str in slot.types and not slot.types & {float, type(value)}
        return str(value) if is_name else value
    if not isinstance(value, str) or str in slot.types:
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if slot.types & {int, float} and _NUMBER.fullmatch(text):
        number = float(text)
        return int(number) if int in slot.types and number.is_integer() else number
    return slot.words.get(folded(value), value)


def _is_named(model: type[BaseModel], given: dict[Any, Any]) -> bool:
    """Whether `given` has this model's tag, such as `kind: curve`."""
    return any(
        len(slot.words) == 1 and [given.get(folded(name))] == list(slot.words)
        for name, slot in _fields((model,)).values()
    )


def _unknown_key(key: Any, models: tuple[type[BaseModel], ...]) -> str:
    names = list(dict.fromkeys(name for model in models for name in model.model_fields))
    word = str(key)[:60].lower()
    if ":" in word:
        return "unknown key; put a space after the colon"
    nearest = [name for name in names if word in _SYNONYMS.get(name, ())]
    if nearest := nearest or get_close_matches(word, names, n=1, cutoff=0.55):
        return f"unknown key; did you mean {nearest[0]!r}?"
    for name, slot in _fields(models).values():
        if any(word in inner.model_fields for inner in slot.models):
            return f"unknown key here; it belongs under {name!r}"
    return f"unknown key; the keys here are {', '.join(names)}"


@cache
def _fields(models: tuple[type[BaseModel], ...]) -> dict[str, tuple[str, _Slot]]:
    """Each field's name and slot, under that name and under its folded form."""
    annotations: dict[str, list[Any]] = {}
    for model in models:
        for name, field in model.model_fields.items():
            annotations.setdefault(name, []).append(field.annotation)
    fields = {name: (name, _slot(kinds)) for name, kinds in annotations.items()}
    return {folded(name): field for name, field in fields.items()} | fields


def _slot(annotations: list[Any]) -> _Slot:
    words: dict[str, str] = {}
    types, pending = [], list(annotations)
    while pending:
        annotation = pending.pop(0)
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Literal:
            words |= {folded(word): word for word in arguments}
        elif origin is Annotated:
            pending.append(arguments[0])
        elif origin is not None and origin is not dict:
            pending += arguments
        else:
            types.append(annotation)
            # A named tuple is a list in a file.
            if hasattr(annotation, "_fields"):
                pending += annotation.__annotations__.values()
    models = (kind for kind in types if hasattr(kind, "model_fields"))
    return _Slot(frozenset(types), words, tuple(dict.fromkeys(models)))
