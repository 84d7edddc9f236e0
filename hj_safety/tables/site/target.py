"""Which states of a site's grid lie in its target.

A step could jump over a box that is thinner than itself, and interpolation would blur one that is
narrower than two nodes. So a box counts as at least a step wide in x and y, and as at least two
courses wide. A range of speeds that holds none of the grid's counts as the nearest.
The minimal time to a smaller box is too short by what it takes to cross the difference.
"""

import math

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.scene import TargetBox
from hj_safety.tables.site.classes import SiteClass
from hj_safety.tables.site.driving import Driving
from hj_safety.tables.site.ground import Ground, frame_of
from hj_safety.tables.site.table import ABSENT

_Interval = tuple[float | None, float | None]


def in_target(site: SiteClass, ground: Ground, driving: Driving) -> np.ndarray:
    """Bool (nodes, courses, speeds). Raises InputError, with the cause alone, if there is none."""
    rows, columns = np.nonzero(ground.index != ABSENT)
    courses = np.linspace(0, math.tau, driving.courses, endpoint=False)
    pivots = ground.origin.to_parent(
        site.cell * columns[:, None], site.cell * rows[:, None], courses
    )
    x, y, yaw = frame_of(site.road).to_parent(*pivots)
    x, y = x + site.pivot * np.cos(yaw), y + site.pivot * np.sin(yaw)
    inside = np.zeros((*x.shape, len(driving.speeds)), bool)
    for box in site.target or ():
        is_there = _within(x, box.x, driving.step) & _within(y, box.y, driving.step)
        inside[is_there & _faces(yaw, box, 2 * courses[1])] |= _is_as_fast(driving.speeds, box)
    if not inside.any():
        raise InputError(
            "the target lies outside the ground that is solved, or above top_speed; "
            "move it, or give a `start` on its piece of the road"
        )
    return inside


def _ends(interval: _Interval) -> tuple[float, float]:
    low, high = interval
    return -math.inf if low is None else low, math.inf if high is None else high


def _within(values: np.ndarray, interval: _Interval, least_width: float) -> np.ndarray:
    low, high = _ends(interval)
    more = max(least_width - (high - low), 0) / 2
    return (values >= low - more) & (values <= high + more)


def _faces(yaw: np.ndarray, box: TargetBox, least_width: float) -> np.ndarray:
    """As in a scene, an open end of the yaw is at ±π."""
    low, high = box.yaw
    if low is None:
        low = -math.pi if high is None else min(high, -math.pi)
    if high is None:
        high = max(low, math.pi)
    off_middle = abs((yaw - (low + high) / 2 + math.pi) % math.tau - math.pi)
    return off_middle <= max(high - low, least_width) / 2 + 1e-9


def _is_as_fast(speeds: np.ndarray, box: TargetBox) -> np.ndarray:
    low, high = _ends(box.speed)
    off = np.maximum(np.maximum(low - speeds, speeds - high), 0)
    return (off == off.min()) & (low <= speeds[-1]) & (high >= 0)
