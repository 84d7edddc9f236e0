"""The records that the parts of the proof share.

A *case* is the set of the real car's motions that keep some cuts and whose yaw lies in some ranges.
Cases form a tree: a child has the conditions of its parent, and up to two cuts or one range more.
"""

from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import record_type
from hj_safety.model.vehicles.car import Car
from hj_safety.verify.proof.relaxation import CUT

NO_HAZARD = -1  # in place of an index into the world's hazards

# The yaw in the start frame is from `low` to `high`, in rad. It is continuous, and never wraps.
YAW_RANGE = record_type("low high")
YawRange = Any  # one record of the type YAW_RANGE

# A case's condition that the yaw at one instant lies in a range.
YAW_SPLIT = np.dtype([("instant", np.int64), *YAW_RANGE.descr])

# A case that is yet to be examined, by how it differs from the stacks of cuts and of splits.
CASE = np.dtype(
    [
        ("parent_cuts", np.int64),  # how many at the bottom of each stack are its parent's
        ("parent_splits", np.int64),
        ("has_cut", np.int64),  # which of the three conditions below it adds
        ("has_second_cut", np.int64),
        ("has_split", np.int64),
        ("cut", CUT),
        ("second_cut", CUT),
        ("split", YAW_SPLIT),
    ]
)
Case = Any  # one record of the type CASE


class Setting(NamedTuple):
    """What is the same in every case of one proof, in the start frame."""

    car: Car
    start_slip: float  # rad; the yaw starts at minus this
    speed: float  # m/s, at the start
    elapsed: np.ndarray  # s since the start, at each instant
    envelope: np.ndarray  # ENVELOPE, at each instant
    strides: np.ndarray  # STRIDE, at each instant
    barrier: np.ndarray  # m; the most x of a clear centre, at each instant
    encounters: np.ndarray  # ENCOUNTER, in the order of their instants


class Candidate(NamedTuple):
    """A motion of the point mass that the present case has failed to rule out."""

    motion: np.ndarray  # STATE, at each instant
    yaws: np.ndarray  # YAW_RANGE that the case allows, at each instant but the first


@kernel()
def inscribed_radius(car: Car) -> float:
    """That of the largest disc in the footprint, in m. The proof's tolerances are shares of it."""
    return min(car.half_length, car.half_width) + car.radius
