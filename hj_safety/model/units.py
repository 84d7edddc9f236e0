"""Units of length and time in which any car has the default car's width and grip.

The change is exact: it turns a problem into one with the same answer. So one set of tables, and
one set of constants, serves a model car, a bus and a wet road.
"""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from hj_safety.model.motion import columns
from hj_safety.model.vehicles.car import ENDLESS_GRIP

_WIDTH, _GRIP = 1.8, 8.0

# The fields of records, by their powers of length and time. All others have no unit.
_FIELDS = {
    (1, 0): "x y half_length half_width radius reach min_turn_radius front_axle rear_axle cg_height"
    " gyration_radius doubt blur part_x part_y gap room run offset_low offset_step",
    (0, 1): "t earliest doubt_until settled lag lookahead",
    (-1, 0): "curvature",
    (0, -1): "yaw_rate turn wheel max_yaw_rate max_steer_rate",
    (1, -1): "speed top_speed doubt_rate speed_step top_lateral_speed",
    (1, -2): "accel bend load max_brake max_accel grip gravity reserve",
    (1, -3): "max_jerk",
    (2, -3): "max_power",
}
_POWERS = {name: powers for powers, names in _FIELDS.items() for name in names.split()}


class Units(NamedTuple):
    """In m and s. `jerks` says that a point's `pedal` is a jerk and not an acceleration."""

    length: float = 1.0
    time: float = 1.0
    jerks: bool = False

    @classmethod
    def of(cls, half_width: float, grip: float, max_brake: float, jerks: bool = False) -> "Units":
        strength = (grip if grip < ENDLESS_GRIP else max_brake) or _GRIP
        length = min(max(2 * half_width / _WIDTH, 0.02), 10.0)
        return cls(length, math.sqrt(length / min(max(strength / _GRIP, 0.05), 5.0)), jerks)

    def of_field(self, name: str) -> float:
        length, time = _POWERS.get(name, (0, 0))
        return float(self.length**length * self.time**time)

    def scaled(self, records: np.ndarray) -> np.ndarray:
        """Records of floats in SI units, in these."""
        if self[:2] == (1, 1):
            return records
        return (columns(records) / _factors(self, records.dtype)).view(records.dtype)[:, 0]

    def scaled_one(self, record: Any) -> Any:
        return self.scaled(np.frombuffer(bytearray(record.tobytes()), record.dtype))[0]

    def restored(self, records: np.ndarray) -> np.ndarray:
        return Units(1 / self.length, 1 / self.time, self.jerks).scaled(records)


@lru_cache(maxsize=64)
def _factors(units: Units, kind: np.dtype) -> np.ndarray:
    lengths, times = _powers(kind, units.jerks)
    return units.length**lengths * units.time**times


@cache
def _powers(kind: np.dtype, jerks: bool) -> np.ndarray:
    powers = _POWERS | {"pedal": (1, -2 - jerks)}
    return np.array([powers.get(name, (0, 0)) for name in kind.names or ()], float).T
