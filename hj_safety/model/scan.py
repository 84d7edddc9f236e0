"""A planar laser scan, as sensor_msgs/LaserScan and REP 117 mean it."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from hj_safety.model.fields import Angle, Number, Record, Size
from hj_safety.model.readings import Distances

_Offset = Annotated[float, Field(strict=True, ge=-1e4, le=1e4)]
_MOST_TURNS = 1.05  # that the beams may span; some scanners overlap a little


class Remembered(Record):
    """What earlier scans showed, in equal sectors round the scanner, anticlockwise from its yaw.

    It is read only where the scan itself is blind.
    """

    free: Distances = Field(description="m up to which each sector is free")
    hits: Distances = Field(description="m to the nearest hit in each sector; inf for none")

    @model_validator(mode="after")
    def _is_complete(self) -> "Remembered":
        free, hits = self.free.array, self.hits.array
        if len(free) != len(hits) or len(free) < 90:
            raise ValueError("needs as many hits as free distances, and at least 90 of each")
        if not ((free >= 0) & (free <= 1e4) & (hits >= 0) & ((hits <= 1e4) | np.isinf(hits))).all():
            raise ValueError("its distances must be from 0 to 10,000 m, or inf for no hit")
        return self


class Scan(Record):
    """Beam k points at `angle_min + k · angle_increment` from the scanner's yaw.

    A range of inf met nothing up to `range_max`, and one of -inf met something too near to measure.
    NaN, null, 0 and any other range outside the scanner's limits are discarded: they saw nothing.
    """

    angle_min: Angle
    angle_increment: Number = Field(ge=-math.pi, le=math.pi, description="rad; it may be negative")
    range_min: Number = Field(0.0, ge=0, description="m")
    range_max: Size = Field(description="m")
    ranges: Distances = Field(description="m, one for each beam")
    x: _Offset = Field(0.0, description="m by which the scanner is ahead of the footprint's centre")
    y: _Offset = Field(0.0, description="m by which the scanner is left of the footprint's centre")
    yaw: Angle = Field(0.0, description="Of the scanner, from the car's")
    remembered: Remembered | None = Field(None, description="The monitor fills this in")

    @model_validator(mode="after")
    def _has_seen_something(self) -> "Scan":
        count, step = len(self.ranges), abs(self.angle_increment)
        if count == 0:
            raise ValueError("is empty: it has no ranges")
        if self.range_min >= self.range_max:
            raise ValueError("its range_min must be less than its range_max")
        if step < 1e-9 and count > 1:
            raise ValueError("its angle_increment is 0, so all its beams point one way")
        if (count - 1) * step > _MOST_TURNS * math.tau:
            raise ValueError(
                f"its {count:,} beams span {(count - 1) * step / math.tau:.2f} turns; "
                "is angle_increment in degrees?"
            )
        if not (self.measured() | np.isinf(self.ranges.array)).any():
            raise ValueError(
                "has no valid beam: every range is NaN, 0, or outside range_min and range_max"
            )
        return self

    def measured(self) -> np.ndarray:
        """Marks the beams whose range is the distance to something."""
        ranges = self.ranges.array
        return (ranges >= max(self.range_min, 1e-9)) & (ranges <= self.range_max)
