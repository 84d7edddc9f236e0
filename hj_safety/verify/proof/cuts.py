"""Conditions that every clear motion of the real car keeps, though the point mass need not.

Each function `…_cut` is one such inequality, in the start frame. The searches at the end pick the
one that a candidate breaks most, and which they pick has no bearing on soundness.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.distance import unit
from hj_safety.verify.proof.cases import Candidate, Setting
from hj_safety.verify.proof.relaxation import CutRecord, shortfall

# A cut on the velocity is multiplied by this share of the time since the start, so that its
# shortfall is a length like the others'. It is tuning: any positive factor gives the same cut.
_VELOCITY_WEIGHT = 0.3


class Cut(NamedTuple):
    """The fields of `relaxation.CUT` as a value, which a kernel can return."""

    instant: int
    on_velocity: bool
    nx: float
    ny: float
    bound: float


class Violation(NamedTuple):
    """A cut, and by how much a motion misses it."""

    cut: Cut
    shortfall: float  # m


@kernel()
def store_cut(cut: Cut, record: CutRecord) -> None:
    """Write a cut into a record."""
    record.instant = cut.instant
    record.on_velocity = cut.on_velocity
    record.nx = cut.nx
    record.ny = cut.ny
    record.bound = cut.bound


@kernel()
def fill_yaw_ranges(setting: Setting, splits: np.ndarray, yaws: np.ndarray) -> None:
    """Fill in the range of the yaw at each instant but the first, in a case with these splits.

    It is where three kinds of range overlap:

    1. The yaw starts at minus the slip, and turns by at most the envelope's `yaw`.
    2. It is within `slip` of the course, which is within `course` of 0.
    3. From the instant of a split to this one, it turns by at most the difference in `yaw`.

    If they do not overlap, the case holds no real motion, and any range will do.
    """
    for instant in range(1, len(yaws)):
        limits = setting.envelope[instant]
        low = max(-setting.start_slip - limits.yaw, -limits.course - limits.slip)
        high = min(-setting.start_slip + limits.yaw, limits.course + limits.slip)
        for split in splits:
            turn = abs(limits.yaw - setting.envelope[split.instant].yaw)
            low = max(low, split.low - turn)
            high = min(high, split.high + turn)
        yaws[instant].low = low
        yaws[instant].high = max(high, low)


@kernel(forceinline=True)
def velocity_weight(setting: Setting, instant: int) -> float:
    """The factor, in s, of a cut on the velocity at an instant."""
    return _VELOCITY_WEIGHT * setting.elapsed[instant]


@kernel()
def _barrier_cut(instant: int, barrier_x: float) -> Cut:
    """x ≤ `barrier_x`: a clear centre stays behind the barrier."""
    return Cut(instant, on_velocity=False, nx=-1.0, ny=0.0, bound=-barrier_x)


@kernel()
def _path_length_cut(instant: int, state: Any, run: float) -> Cut:
    """n · position ≤ `run`, the path's greatest length. Of all unit n, the state's own is taken."""
    nx, ny = unit(state.x, state.y)
    return Cut(instant, on_velocity=False, nx=-nx, ny=-ny, bound=-run)


@kernel()
def _top_speed_cut(instant: int, weight: float, state: Any, fastest: float) -> Cut:
    """n · velocity ≤ `fastest`. Of all unit vectors n, that of the state's velocity is taken."""
    nx, ny = unit(state.vx, state.vy)
    return Cut(instant, on_velocity=True, nx=-nx * weight, ny=-ny * weight, bound=-fastest * weight)


@kernel()
def course_at_least_cut(instant: int, weight: float, course: float) -> Cut:
    """The velocity points to the left of `course`: speed · sin(χ - course) ≥ 0.

    It holds if the real course χ is from `course` to `course` + π, as the car never reverses.
    """
    nx = -weight * math.sin(course)
    ny = weight * math.cos(course)
    return Cut(instant, on_velocity=True, nx=nx, ny=ny, bound=0.0)


@kernel()
def course_at_most_cut(instant: int, weight: float, course: float) -> Cut:
    """The velocity points to the right of `course`: speed · sin(course - χ) ≥ 0.

    It holds if the real course χ is from `course` - π to `course`.
    """
    nx = weight * math.sin(course)
    ny = -weight * math.cos(course)
    return Cut(instant, on_velocity=True, nx=nx, ny=ny, bound=0.0)


@kernel()
def _least_speed_cut(instant: int, weight: float, low: float, high: float, slowest: float) -> Cut:
    """Along the middle of a range of courses, the velocity is at least slowest · cos(half of it).

    It holds if the real course is from `low` to `high`, and that range is narrower than π.
    """
    middle = 0.5 * (low + high)
    nx = weight * math.cos(middle)
    ny = weight * math.sin(middle)
    bound = weight * slowest * math.cos(0.5 * (high - low))
    return Cut(instant, on_velocity=True, nx=nx, ny=ny, bound=bound)


@kernel()
def _no_violation() -> Violation:
    """A cut that is always kept, 0 ≥ 0, to start a search from."""
    return Violation(Cut(0, on_velocity=False, nx=0.0, ny=0.0, bound=0.0), 0.0)


@kernel(forceinline=True)
def _worse(violation: Violation, cut: Cut, motion: np.ndarray) -> Violation:
    """The motion's violation of `cut` if that is greater than the given one, else the given one."""
    missed_by = shortfall(cut, motion)
    if missed_by > violation.shortfall:
        return Violation(cut, missed_by)
    return violation


@kernel()
def worst_barrier_violation(barrier: np.ndarray, motion: np.ndarray) -> Violation:
    """Where a motion is farthest beyond the barrier. The shortfall is 0 if it stays behind."""
    worst = _no_violation()
    for instant in range(len(barrier)):
        worst = _worse(worst, _barrier_cut(instant, barrier[instant]), motion)
    return worst


@kernel()
def worst_limit_violation(setting: Setting, candidate: Candidate, last_instant: int) -> Violation:
    """The limit on path, speed or course that a candidate breaks most, up to `last_instant`."""
    motion = candidate.motion
    worst = _no_violation()
    for instant in range(1, last_instant + 1):
        state = motion[instant]
        limits = setting.envelope[instant]
        weight = velocity_weight(setting, instant)
        run = setting.strides[instant].run
        worst = _worse(worst, _path_length_cut(instant, state, run), motion)
        worst = _worse(worst, _top_speed_cut(instant, weight, state, limits.fastest), motion)
        # The course is within `slip` of the case's yaws, and within `course` of 0.
        low = max(candidate.yaws[instant].low - limits.slip, -limits.course)
        high = min(candidate.yaws[instant].high + limits.slip, limits.course)
        if 0 <= high - low < math.pi:
            worst = _worse(worst, course_at_least_cut(instant, weight, low), motion)
            worst = _worse(worst, course_at_most_cut(instant, weight, high), motion)
            least_speed = _least_speed_cut(instant, weight, low, high, limits.slowest)
            worst = _worse(worst, least_speed, motion)
    return worst
