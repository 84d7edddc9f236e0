"""The one type of manoeuvre: where to steer beside a line, and what to do with the pedals."""

import math
from typing import Any

import numpy as np

# Three phases, each with an offset to the left of the line to steer for (NaN: where the car is)
# and a pedal position from -1 to 1. The last phase lasts for ever.
# `effort` is the share of its steering that the car counts on. With none it does not steer by the
# line. Steering gets the grip first, unless the manoeuvre is `sharing`: then a pedal below -1
# gives braking more of the grip than steering.
MANOEUVRE = np.dtype(
    [("offset", float, 3), ("pedal", float, 3), ("duration", float, 2)]
    + [("effort", float), ("sharing", float)]
)
Manoeuvre = Any  # one record of the type MANOEUVRE
LAST_PHASE = 2


def steady(offset: float, pedal: float, effort: float = 0.5) -> Manoeuvre:
    """One that has only its last phase."""
    return np.array([*[offset] * 3, *[pedal] * 3, 0, 0, effort, 0]).view(MANOEUVRE)[0]


HOLD, BRAKE, BRAKE_HERE = steady(0, 0), steady(0, -1), steady(math.nan, -1)
BRAKE_STRAIGHT = steady(math.nan, -1, effort=0)
