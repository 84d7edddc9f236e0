"""The solved tables of one class, as the database stores them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

VALUE_UNIT = 0.002  # m for each count of the int16 value table
TIME_UNIT = 0.02  # s for each count of the uint8 minimal-time table


class Axis(NamedTuple):
    name: str
    unit: str
    points: np.ndarray


@dataclass(frozen=True)
class ClassTable:
    """Both tables have six dimensions, and there are seven axes.

    The first five are shared: two parameters and three states. The sixth is the last dimension of
    `value`, and the seventh the last of `min_time`.
    """

    name: str
    definition: dict[str, Any]
    axes: tuple[Axis, ...]
    value: np.ndarray
    min_time: np.ndarray
    error_bound: float  # m; infinite until it has been measured
