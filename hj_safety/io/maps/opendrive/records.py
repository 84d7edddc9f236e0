"""The numbers in OpenDRIVE's elements, and the piecewise cubics that many of them make up."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps.lanes import number

_LARGEST = 1e50  # far beyond any coefficient, and small enough that no product overflows


def numbers(element: Element, *names: str) -> list[float]:
    """Those attributes. Raises InputError if one is missing or is no number."""
    values = [number(element.get(name)) for name in names]
    for name, value in zip(names, values, strict=True):
        if not abs(value) <= _LARGEST:
            text = element.get(name)
            fault = f"has no {name}" if text is None else f'has {name}="{text[:40]}"'
            raise InputError(f"a <{element.tag}> {fault}, where a number is needed")
    return values


def whole_number(element: Element, name: str) -> int:
    (value,) = numbers(element, name)
    if not value.is_integer():
        raise InputError(f"a <{element.tag}> has {name}={value:g}, where a whole number is needed")
    return int(value)


def word(element: Element, name: str, default: str = "") -> str:
    """An attribute that is one of the format's fixed words, in lower case."""
    return element.get(name, "").strip().lower() or default


def is_true(element: Element, name: str) -> bool:
    return word(element, name) in ("true", "1")


class Cubics:
    """A function of s. Each record holds from its own start to the next, and before all it is 0."""

    def __init__(self, records: Iterable[Element], start: str = "s", origin: float = 0.0) -> None:
        """The attribute `start` of a record counts from s = `origin`."""
        rows = sorted((numbers(it, start, *"abcd") for it in records), key=lambda row: row[0])
        table = np.array([[0.0] * 5, *rows])
        self.starts = origin + table[1:, 0]
        self.is_zero = not table[:, 1:].any()
        table[:, 0] += origin
        self._table = table

    def __call__(self, s: np.ndarray) -> np.ndarray:
        start, a, b, c, d = self._table[self.starts.searchsorted(s, side="right")].T
        ds = s - start
        return a + ds * (b + ds * (c + ds * d))
