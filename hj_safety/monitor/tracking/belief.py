"""The records of a track's filter. Vectors are complex numbers x + iy."""

from enum import IntEnum
from typing import Any

import numpy as np

PLACE, VELOCITY, TURN, SIZE = range(4)  # what is reported; the first two are states too


class Mode(IntEnum):
    STANDS = 0
    CRUISES = 1
    MANOEUVRES = 2
    MISREPORTS = 3  # It moves as its positions show, whatever velocity it reports.


MODES = len(Mode)

MEASURED = np.dtype(
    [
        ("place", complex),
        ("velocity", complex),
        ("acceleration", complex),
        ("size", complex),  # length + i width
        ("yaw", float),
        ("yaw_rate", float),
        ("place_noise", float),  # its deviation, if the message gives one; else 0
        ("velocity_noise", float),
        ("may_walk", float),
        ("has_wheels", float),
    ]
)
BELIEF = np.dtype(
    [
        ("last", MEASURED),
        ("probability", float, MODES),  # of each mode
        ("mean", complex, (MODES, 4)),  # by mode: place, velocity, and the error of each
        ("covariance", float, (MODES, 4, 4)),
        ("yaw", float),
        ("turn_variance", float),  # m², at its ends
        ("size", complex),
        ("size_variance", float),
        ("noise", float, 4),  # the logarithms of the variances that its reports have shown
        ("samples", float),
        ("trend", complex, 4),  # how fast its last report changed, beyond what the rates explain
        ("lately", complex),  # m/s², along + i across its course, as its velocity has shown
    ]
)
ESTIMATE = np.dtype(
    [
        ("place", complex),
        ("velocity", complex),
        ("acceleration", complex),
        ("size", complex),
        ("yaw", float),
        ("place_doubt", float),  # deviations
        ("velocity_doubt", float),
        ("mode", np.int64),  # the likeliest
    ]
)
FIT = np.dtype(
    [
        ("place", float),  # the logarithm of the density, per m², at which it was expected there
        ("velocity", float),  # likewise, once the place is known
        ("box", float),  # by how many deviations its yaw and size are off, squared
    ]
)
# One record of each of the first three.
Measured = Any
Belief = Any
Estimate = Any
