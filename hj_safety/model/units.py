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

_WIDTH = 1.8  # m, of the default car
_GRIP = 8.0  # m/s², likewise

# The least and the most times the default that a car is taken to have. They keep the units finite
# for a car with no width or no brakes.
_WIDTH_RATIOS = (0.02, 10.0)
_GRIP_RATIOS = (0.05, 5.0)

# The fields of records, by their powers of (length, time): (1, -1) is m/s. A new field with a unit
# needs only its name added here. All others have no unit, but see `_powers` for `long_control`.
_FIELDS = {
    (1, 0): "x y half_length half_width radius reach min_turn_radius front_axle rear_axle cg_height"
    " gyration_radius pivot uncertainty shape_error part_x part_y gap room run offset_low"
    " offset_step",
    (0, 1): "t earliest uncertainty_until reacts_at settled lag lookahead follows_until track_step"
    " reaction_time steer_lag pedal_lag",
    (-1, 0): "curvature",
    (0, -1): "yaw_rate turn lat_control max_yaw_rate top_yaw_rate max_steer_rate",
    (1, -1): "speed top_speed uncertainty_rate speed_step top_lateral_speed",
    (1, -2): "accel corner_accel tyre_load max_brake max_accel grip gravity reserve held_accel"
    " held_load ordinary_brake",
    (1, -3): "max_jerk",
    (2, -3): "max_power",
}
_POWERS = {name: powers for powers, names in _FIELDS.items() for name in names.split()}


class Units(NamedTuple):
    """In m and s. `jerks` says that a point's `long_control` is a jerk and not an acceleration."""

    length: float = 1.0
    time: float = 1.0
    jerks: bool = False

    @classmethod
    def of(cls, half_width: float, grip: float, max_brake: float, jerks: bool = False) -> "Units":
        """Those of a car. With no friction circle, its brakes stand for its grip."""
        strength = (grip if grip < ENDLESS_GRIP else max_brake) or _GRIP
        length = _within(2 * half_width / _WIDTH, *_WIDTH_RATIOS)
        accel = _within(strength / _GRIP, *_GRIP_RATIOS)
        return cls(length=length, time=math.sqrt(length / accel), jerks=jerks)

    @property
    def is_si(self) -> bool:
        """Whether these are metres and seconds, so that nothing need be scaled."""
        return self.length == 1 and self.time == 1

    def of_field(self, name: str) -> float:
        """The unit of the field with that name, in SI units."""
        length, time = _POWERS.get(name, (0, 0))
        return float(self.length**length * self.time**time)

    def scaled(self, records: np.ndarray) -> np.ndarray:
        """Records of floats in SI units, in these."""
        if self.is_si:
            return records
        return (columns(records) / _factors(self, records.dtype)).view(records.dtype)[:, 0]

    def scaled_one(self, record: Any) -> Any:
        """The same for one record. The result is always a copy."""
        return self.scaled(np.frombuffer(bytearray(record.tobytes()), record.dtype))[0]

    def restored(self, records: np.ndarray) -> np.ndarray:
        """Records of floats in these units, in SI units."""
        return Units(1 / self.length, 1 / self.time, self.jerks).scaled(records)


def _within(value: float, low: float, high: float) -> float:
    """The nearest value from `low` to `high`."""
    return min(max(value, low), high)


@lru_cache(maxsize=64)
def _factors(units: Units, kind: np.dtype) -> np.ndarray:
    """The unit of each field of a record type, in SI units."""
    lengths, times = _powers(kind, units.jerks)
    return units.length**lengths * units.time**times


@cache
def _powers(kind: np.dtype, jerks: bool) -> np.ndarray:
    """Two rows, with each field's power of length and its power of time."""
    powers = _POWERS | {"long_control": (1, -3) if jerks else (1, -2)}
    return np.array([powers.get(name, (0, 0)) for name in kind.names or ()], float).T
