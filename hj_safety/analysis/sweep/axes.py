"""The two axes of a sweep, as `--vary KEY=LOW:HIGH` gives them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hj_safety.analysis.sweep.grid import STEPS
from hj_safety.analysis.sweep.keys import locate
from hj_safety.errors import InputError
from hj_safety.io.text.syntax import Fault, Place
from hj_safety.model.scene import Scene

_LARGEST = 1e9  # beyond any number that a scene may hold
_NARROWEST = 1e-6  # of a range


class Axis(NamedTuple):
    """A number of a scene, and its range. `key` is as the user wrote it."""

    key: str
    place: Place
    unit: str
    low: float
    high: float

    @property
    def label(self) -> str:
        return f"{self.key} ({self.unit})"

    def value(self, step: int) -> float:
        """At a step of the grid. The ends are exactly `low` and `high`."""
        share = step / STEPS
        return (1 - share) * self.low + share * self.high

    def shown(self, step: int) -> str:
        """That value, with just enough decimals to tell it from its neighbours."""
        decimals = math.ceil(math.log10(STEPS) - math.log10(self.high - self.low))
        return f"{self.value(step):.{max(decimals, 0)}f}"


def parse_axes(options: Sequence[str], scene: Scene) -> tuple[Axis, Axis]:
    """Raises InputError."""
    if len(options) != 2:
        raise InputError(
            f"give --vary KEY=LOW:HIGH exactly twice; it is given {len(options)} times"
        )
    first, second = (_axis(it, scene) for it in options)
    if first.place == second.place:
        raise InputError(f"--vary: {first.key} and {second.key} are the same number")
    return first, second


def _axis(option: str, scene: Scene) -> Axis:
    key, _, bounds = (it.strip() for it in option.rpartition("="))
    try:
        if not key or bounds.count(":") != 1:
            raise Fault("must be KEY=LOW:HIGH, such as ego.speed=5:30")
        low, high = map(_bound, bounds.split(":"))
        if high - low < _NARROWEST:
            raise Fault(f"LOW must be less than HIGH, by at least {_NARROWEST:f}")
        return Axis(key, *locate(key, scene), low, high)
    except Fault as fault:
        raise InputError(f"--vary {option[:200]}: {fault.cause}") from None


def _bound(text: str) -> float:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise Fault(f"{text!r:.40} is no number; write a decimal point, and no unit") from None
    if not abs(number) <= _LARGEST:
        raise Fault(f"a bound must be a finite number, at most {_LARGEST:g} in size")
    return number
