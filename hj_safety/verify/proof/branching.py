"""Replaces a case that could not be refuted by children that rule out its candidate motion.

Soundness needs one thing here: every clear motion of the real car that is in the case is in one of
its children. Each of the three rules says why. Which rule is used decides only how soon a proof is
found.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.distance import footprint
from hj_safety.verify.proof.cases import (
    NO_HAZARD,
    Candidate,
    Case,
    Setting,
    YawRange,
    inscribed_radius,
)
from hj_safety.verify.proof.collisions import choose_collision
from hj_safety.verify.proof.cuts import (
    Cut,
    course_at_least_cut,
    course_at_most_cut,
    store_cut,
    velocity_weight,
    worst_barrier_violation,
    worst_limit_violation,
)
from hj_safety.verify.proof.encounters import Encounter
from hj_safety.verify.proof.keep_out import core_of, fill_sides
from hj_safety.verify.proof.relaxation import CutRecord, shortfall

# The share of the car's inscribed radius by which every keep-out polygon is drawn in. It is 30
# times the step to which `encounters.py` rounds positions, and 2.7 mm for a car 1.8 m wide.
_ROUNDING_SLACK = 0.003

# The rest is tuning. A candidate may miss a cut by KEPT_WITHIN and still count as keeping it, so
# a rule is used only on a larger fault, which its children are sure to rule out. In the same share:
KEPT_WITHIN = 0.01
_LEAST_DEPTH_IN_POLYGON = 2 * KEPT_WITHIN
_LEAST_BARRIER_VIOLATION = 3 * KEPT_WITHIN
_LEAST_LIMIT_VIOLATION = 6 * KEPT_WITHIN
_LIMIT_BEFORE_COLLISION = 0.5  # of a collision's depth: a limit broken by more is dealt with first
_NARROWEST_YAW_RANGE = 0.02  # rad; one that is not halved again


class Rule(IntEnum):
    """How a case was replaced."""

    NONE_APPLIES = 0  # The candidate may be an escape, so there is no proof.
    ADD_CUT = 1
    PASS_EACH_SIDE = 2
    HALVE_YAW_RANGE = 3


class Branching(NamedTuple):
    """The outcome of `branch`."""

    rule: Rule
    child_count: int  # 0 with PASS_EACH_SIDE refutes the case: no side is within reach
    hazard: int  # whose sides the children pass, or NO_HAZARD


@kernel()
def branch(
    setting: Setting,
    candidate: Candidate,
    latest_cut_instant: int,
    sides: np.ndarray,
    children: np.ndarray,
) -> Branching:
    """Fill in the conditions that the children add. `sides` is working memory.

    1. If the candidate crosses the barrier, add that cut.
    2. Choose a collision. If the candidate plainly breaks a limit of the car by then, add that cut.
    3. If its centre is in the collision's keep-out polygon, make a child for each side.
    4. Else it collides only at some of the case's yaws. Halve their range, so that the core grows.
    """
    radius = inscribed_radius(setting.car)
    crossing = worst_barrier_violation(setting.barrier, candidate.motion)
    if crossing.shortfall > _LEAST_BARRIER_VIOLATION * radius:
        return _add_cut(crossing.cut, children)

    collision = choose_collision(setting, candidate, latest_cut_instant)
    last_instant = len(candidate.motion) - 1
    if collision.found:
        last_instant = setting.encounters[collision.encounter].instant
    broken = worst_limit_violation(setting, candidate, last_instant)
    worth_a_cut = max(_LIMIT_BEFORE_COLLISION * collision.depth, _LEAST_LIMIT_VIOLATION * radius)
    if broken.shortfall > worth_a_cut:
        return _add_cut(broken.cut, children)
    if not collision.found:
        return Branching(Rule.NONE_APPLIES, 0, NO_HAZARD)

    encounter = setting.encounters[collision.encounter]
    polygon = sides[: _fill_keep_out_polygon(setting, candidate, encounter, sides)]
    if _depth_inside(polygon, candidate.motion) > _LEAST_DEPTH_IN_POLYGON * radius:
        return _pass_each_side(setting, polygon, int(encounter.body.hazard), children)

    yaws = candidate.yaws[encounter.instant]
    if yaws.high - yaws.low <= _NARROWEST_YAW_RANGE:
        return Branching(Rule.NONE_APPLIES, 0, NO_HAZARD)
    return _halve_yaw_range(setting, encounter.instant, yaws, children)


@kernel()
def _clear(child: Case) -> None:
    """Make a record a child that adds no condition yet."""
    child.has_cut = False
    child.has_second_cut = False
    child.has_split = False


@kernel()
def _add_cut(cut: Cut, children: np.ndarray) -> Branching:
    """The first rule: one child, with a cut that every clear motion of the case keeps anyway."""
    child = children[0]
    _clear(child)
    child.has_cut = True
    store_cut(cut, child.cut)
    return Branching(Rule.ADD_CUT, 1, NO_HAZARD)


@kernel()
def _fill_keep_out_polygon(
    setting: Setting, candidate: Candidate, encounter: Encounter, sides: np.ndarray
) -> int:
    """Fill in cuts, one of which each clear motion of the case keeps. Returns how many, or 0.

    They are drawn in for rounding, and by how far the body may lie from what it stands for. A
    centre that is some depth inside the polygon still collides if each point of the body is moved
    by as much: see "Keep-out polygons" in docs/proof.md.
    """
    body = encounter.body
    state = candidate.motion[encounter.instant]
    yaws = candidate.yaws[encounter.instant]
    core = core_of(footprint(setting.car, body), yaws.low, yaws.high)
    count = fill_sides(core, state.x, state.y, body, sides)
    for side in sides[:count]:
        side.instant = encounter.instant
        side.on_velocity = False
        side.bound = side.bound - _ROUNDING_SLACK * inscribed_radius(setting.car) - body.shape_error
    return count


@kernel()
def _depth_inside(polygon: np.ndarray, motion: np.ndarray) -> float:
    """How far a motion is from the nearest side of a polygon, in m; at most 0 if not inside one."""
    if len(polygon) == 0:
        return 0.0
    depth = math.inf
    for side in polygon:
        depth = min(depth, shortfall(side, motion))
    return depth


@kernel()
def _is_within_reach(setting: Setting, side: CutRecord) -> bool:
    """Whether the centre may be beyond a side. It strays at most `from_coasting` from coasting."""
    coasted_x = setting.speed * setting.elapsed[side.instant]
    return side.nx * coasted_x + setting.strides[side.instant].from_coasting >= side.bound


@kernel()
def _pass_each_side(
    setting: Setting, polygon: np.ndarray, hazard: int, children: np.ndarray
) -> Branching:
    """The second rule: a child for each side of a keep-out polygon that is within reach.

    A clear motion is beyond some side. So that children overlap less, each is also *not* beyond
    the side of the child before. A motion is still in the child of the first side it is beyond.
    """
    count = 0
    for side in polygon:
        if not _is_within_reach(setting, side):
            continue
        child = children[count]
        _clear(child)
        child.has_cut = True
        child.cut = side
        if count > 0:
            child.has_second_cut = True
            store_cut(_opposite(children[count - 1].cut), child.second_cut)
        count += 1
    return Branching(Rule.PASS_EACH_SIDE, count, hazard)


@kernel()
def _opposite(side: CutRecord) -> Cut:
    """The cut that the centre is not beyond a side. A centre on the side keeps both."""
    return Cut(side.instant, on_velocity=False, nx=-side.nx, ny=-side.ny, bound=-side.bound)


@kernel()
def _halve_yaw_range(
    setting: Setting, instant: int, yaws: YawRange, children: np.ndarray
) -> Branching:
    """The third rule: a child for each half of the yaw's range at an instant.

    The course is within `slip` of the yaw. So in the lower half it is at most middle + slip, and in
    the upper at least middle - slip. Each is a cut, if the half's courses span less than π.
    """
    middle = 0.5 * (yaws.low + yaws.high)
    slip = setting.envelope[instant].slip
    weight = velocity_weight(setting, instant)

    lower = children[0]
    _restrict_yaw(lower, instant, yaws.low, middle)
    lower.has_cut = middle - yaws.low + 2 * slip < math.pi
    store_cut(course_at_most_cut(instant, weight, middle + slip), lower.cut)

    upper = children[1]
    _restrict_yaw(upper, instant, middle, yaws.high)
    upper.has_cut = yaws.high - middle + 2 * slip < math.pi
    store_cut(course_at_least_cut(instant, weight, middle - slip), upper.cut)
    return Branching(Rule.HALVE_YAW_RANGE, 2, NO_HAZARD)


@kernel()
def _restrict_yaw(child: Case, instant: int, low: float, high: float) -> None:
    """Make a record a child whose yaw at an instant is from `low` to `high`, in rad."""
    _clear(child)
    child.has_split = True
    child.split.instant = instant
    child.split.low = low
    child.split.high = high
