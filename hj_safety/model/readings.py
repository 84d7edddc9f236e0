"""A row of distances that stays an array from its message to the kernels, and reads as a tuple."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, SerializationInfo, WithJsonSchema

MAX_BEAMS = 20_000

# JSON has no number for these, so its writers spell them out.
_WORDS = {"inf": math.inf, "infinity": math.inf, "nan": math.nan}


class Readings(Sequence[float]):
    """`array` has contiguous floats, and cannot be changed. Two NaN count as equal."""

    __slots__ = ("_bytes", "array")

    def __init__(self, values: np.ndarray) -> None:
        values = np.asarray(values, float)
        self._bytes = np.where(np.isnan(values), math.nan, values + 0.0).tobytes()
        self.array = np.frombuffer(self._bytes)

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].tolist()

    def __iter__(self) -> Iterator[float]:
        return iter(self.array.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Readings) and self._bytes == other._bytes

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Readings, (self.array,)

    def __repr__(self) -> str:
        return f"<{len(self):,} readings>"


def _read(given: Any) -> Readings:
    if isinstance(given, Readings):
        return given
    is_array = isinstance(given, np.ndarray) and given.ndim == 1
    if not is_array and (isinstance(given, str | bytes) or not isinstance(given, Sequence)):
        raise ValueError("must be a list of distances")
    if len(given) > MAX_BEAMS:
        raise ValueError(f"has {len(given):,} readings, more than the limit of {MAX_BEAMS:,}")
    if np.ma.isMaskedArray(given):
        given = given.tolist()  # What is masked becomes None.
    elif is_array and given.dtype.kind in "fiu":
        return Readings(given)
    if set(map(type, given)) != {float}:
        given = [_number(index, it) for index, it in enumerate(given)]
    return Readings(np.array(given, float))


def _number(index: int, given: Any) -> float:
    if given is None:
        return math.nan
    if isinstance(given, str) and (word := given.lower().lstrip("+-.")) in _WORDS:
        return -_WORDS[word] if given.startswith("-") else _WORDS[word]
    if isinstance(given, Real) and not isinstance(given, bool):
        try:
            return float(given)
        except OverflowError:
            raise ValueError(f"reading {index} is too large for a number") from None
    raise ValueError(f"reading {index} must be a number, inf, -inf, nan or null")


def _written(readings: Readings, info: SerializationInfo) -> list[Any]:
    if not info.mode_is_json():
        return list(readings)
    return [it if math.isfinite(it) else None if math.isnan(it) else str(it) for it in readings]


Distances = Annotated[
    Readings,
    PlainValidator(_read),
    PlainSerializer(_written),
    WithJsonSchema(
        {"type": "array", "items": {"type": ["number", "string", "null"]}, "maxItems": MAX_BEAMS}
    ),
]
