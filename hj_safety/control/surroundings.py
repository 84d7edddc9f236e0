"""The road and the futures that a plan must clear, as plain arrays that a message can carry.

An *expected* future is a prediction, which a plan must not touch.
A *possible* one is what a road user might do instead. The driver is held back from it if that can
be done, but nothing is risked for its sake.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.body_motion import Placement
from hj_safety.model.distance import unit
from hj_safety.model.motion import copied, record_type

TRACK_STEP, TRACK_ROWS = 0.2, 41  # s between two rows of a track, and their number


class Kind(IntEnum):
    EXPECTED = 0
    POSSIBLE = 1
    ROAD = 2


class Yields(IntEnum):
    """What a road user behind the car does for it."""

    NOT = 0
    BY_BRAKING = 1  # in an ordinary way, once the car is in its way
    IN_THE_LANE = 2  # that, and it keeps clear of a car that does not swerve


FUTURE = record_type(
    "owner"  # the index of its name
    " kind yields"
    " first_shape end_shape"
    " half_length half_width"  # of a box round all its shapes, at its track
    " top_speed"  # of any of its points
    " uncertainty uncertainty_rate uncertainty_until"  # as a body's
)
Future = Any  # one record of the type FUTURE

# As in BODY. The place is in the frame of its future's track. `error` is a body's `shape_error`.
SHAPE = record_type("shape half_length half_width radius x y cos sin centre_only error")
Shape = Any  # one record of the type SHAPE


class Surroundings(NamedTuple):
    """In the frame of the drive, from the time of the guidance on."""

    futures: np.ndarray = np.empty(0, FUTURE)
    shapes: np.ndarray = np.empty(0, SHAPE)
    tracks: np.ndarray = np.empty((0, TRACK_ROWS, 4))  # for each future, rows (x, y, cos, sin)

    def as_last_seen(self) -> "Surroundings":
        """With everyone standing where their track begins."""
        futures = copied(self.futures)
        futures["top_speed"] = 0.0
        return Surroundings(futures, self.shapes, self.tracks[:, :1].repeat(TRACK_ROWS, axis=1))


@kernel(forceinline=True)
def frame_at(track: np.ndarray, t: float) -> Placement:
    """After its last row a track keeps its velocity, and stops turning."""
    rows = max(t, 0.0) / TRACK_STEP
    row = min(int(rows), len(track) - 2)
    share = rows - row
    x = track[row, 0] + share * (track[row + 1, 0] - track[row, 0])
    y = track[row, 1] + share * (track[row + 1, 1] - track[row, 1])
    share = min(share, 1.0)
    cos, sin = unit(
        track[row, 2] + share * (track[row + 1, 2] - track[row, 2]),
        track[row, 3] + share * (track[row + 1, 3] - track[row, 3]),
    )
    return x, y, cos, sin


@kernel(forceinline=True)
def velocity_at(track: np.ndarray, t: float) -> tuple[float, float]:
    """It changes evenly from the middle of one row's step to that of the next."""
    rows = min(max(t / TRACK_STEP - 0.5, 0.0), len(track) - 2.0)
    row = min(int(rows), len(track) - 3)
    late, early = (rows - row) / TRACK_STEP, (1 - rows + row) / TRACK_STEP
    vx = early * (track[row + 1, 0] - track[row, 0]) + late * (
        track[row + 2, 0] - track[row + 1, 0]
    )
    vy = early * (track[row + 1, 1] - track[row, 1]) + late * (
        track[row + 2, 1] - track[row + 1, 1]
    )
    return vx, vy


@kernel(forceinline=True)
def doubt_at(future: Future, t: float) -> float:
    """How far from its track a future may be, in m."""
    return future.uncertainty + future.uncertainty_rate * min(t, future.uncertainty_until)
