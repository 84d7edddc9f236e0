"""A site's solved tables, as they are stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hj_safety.model.frame import Frame

ABSENT = -1  # in the index, for a node at which the car cannot be
NEVER = 2**16 - 1  # as a minimal time; in a table of uint8 it is 255


@dataclass(frozen=True, eq=False)
class SiteTable:
    """Over the place and the course of the car's *pivot*, and its speed.

    The pivot is the point that moves straight ahead in a slow turn: the middle of the rear axle,
    or the centre of a point car.

    The node `index[j, i]` lies at (i, j) times `cell` in the frame `origin`, which is given in the
    road's own frame. Its course k is k / courses of a full turn from that frame's x axis.
    The squares of the speeds are evenly spaced, from 0 to that of `top_speed`.

    The minimal time is that to the class's target, or without one to a stop within the region.
    A stop is never far off, so its times take one byte each, and those to a target take two.
    """

    name: str
    definition: Mapping[str, Any]  # the class, as JSON holds it
    road_digest: str  # of the road's shape, wherever its file lies and whatever its pose
    origin: Frame
    cell: float  # m
    top_speed: float  # m/s
    pivot: float  # m behind the footprint's centre
    value_unit: float  # m
    time_unit: float  # s
    index: np.ndarray  # int32 (rows, columns): a row of the two tables, or ABSENT
    value: np.ndarray  # int8 (nodes, courses, speeds); a clearance beyond its range is cut off
    min_time: np.ndarray  # uint8 or uint16, of the same shape; the type's largest means never
    error_bound: float  # m, of the value; infinite until it has been measured
