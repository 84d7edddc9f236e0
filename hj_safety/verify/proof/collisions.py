"""Chooses the collision of a candidate motion on which the proof branches next.

No verdict rests on this choice, since a clear car keeps out of every body at every instant. So the
depths here are estimates, and the constants are tuning.
"""

import math
from typing import NamedTuple

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, Body
from hj_safety.model.distance import box_gap, footprint, outline, side_gap
from hj_safety.model.motion import clip, wrap
from hj_safety.verify.proof.cases import Candidate, Setting, inscribed_radius
from hj_safety.verify.proof.encounters import Encounter, distance_to
from hj_safety.verify.proof.keep_out import Core, core_of

# In shares of the car's inscribed radius:
_DEEP = 0.2  # a collision that is dealt with before an earlier, slighter one
_SLIGHT = 0.03  # the least that counts as a collision
_NARROW_BOX = 0.9  # the half width of a core's box below which its disc is tested too


class Collision(NamedTuple):
    """An encounter at which a candidate's footprint overlaps the body, if one was `found`."""

    found: bool
    encounter: int  # its index in the setting's encounters
    depth: float  # m; 0 if none was found


@kernel()
def choose_collision(setting: Setting, candidate: Candidate, latest_cut_instant: int) -> Collision:
    """The collision that is likely to be refuted soonest. In order of preference:

    1. A deep one at the instant of the case's latest cut, which has just pushed the car there.
    2. The first deep one.
    3. The first slight one.
    """
    radius = inscribed_radius(setting.car)
    count = len(setting.encounters)
    begin = 0
    while begin < count and setting.encounters[begin].instant < latest_cut_instant:
        begin += 1
    end = begin
    while end < count and setting.encounters[end].instant == latest_cut_instant:
        end += 1
    collision = _first_collision(setting, candidate, begin, end, _DEEP * radius)
    if not collision.found:
        collision = _first_collision(setting, candidate, 0, count, _DEEP * radius)
    if not collision.found:
        collision = _first_collision(setting, candidate, 0, count, _SLIGHT * radius)
    return collision


@kernel()
def _first_collision(
    setting: Setting, candidate: Candidate, begin: int, end: int, least_depth: float
) -> Collision:
    """The deepest collision in the first unbroken run of instants that have one.

    Only the encounters from `begin` to before `end` count, and only depths over `least_depth`.
    """
    car = setting.car
    deepest = Collision(found=False, encounter=0, depth=0.0)
    run_ends_at = 0
    for index in range(begin, end):
        encounter = setting.encounters[index]
        if deepest.found and encounter.instant > run_ends_at + 1:
            break
        state = candidate.motion[encounter.instant]
        if distance_to(encounter.body, state.x, state.y) > car.reach + car.radius - least_depth:
            continue
        depth = _depth_at_best_yaw(setting, candidate, encounter, least_depth)
        if depth > least_depth:
            run_ends_at = encounter.instant
            if depth > deepest.depth:
                deepest = Collision(found=True, encounter=index, depth=depth)
    return deepest


@kernel(forceinline=True)
def _depth_at_best_yaw(
    setting: Setting, candidate: Candidate, encounter: Encounter, least_depth: float
) -> float:
    """About how deep the footprint is in the body, in m. It stops early at `least_depth`.

    The point mass has no yaw. So the car is tried along its course and at the most slip to either
    side, each as nearly as the case allows, and the least depth counts.
    """
    body = encounter.body
    state = candidate.motion[encounter.instant]
    yaws = candidate.yaws[encounter.instant]
    most_slip = setting.envelope[encounter.instant].slip
    middle_yaw = 0.5 * (yaws.low + yaws.high)
    course = middle_yaw + wrap(math.atan2(state.vy, state.vx) - middle_yaw)
    depth = math.inf
    for slip in (0.0, most_slip, -most_slip):
        yaw = clip(course + slip, yaws.low, yaws.high)
        core = core_of(footprint(setting.car, body), yaw, yaw)
        depth = min(depth, _overlap(core, state.x, state.y, body) - body.shape_error)
        if most_slip == 0 or depth <= least_depth:
            break
    return depth


@kernel()
def _overlap(core: Core, x: float, y: float, body: Body) -> float:
    """About how deep the core lies in an encounter's body, in m, with its centre at (x, y)."""
    car_at = (x, y, core.cos, core.sin)
    disc = (0.0, 0.0, core.disc_radius)
    if body.shape != BOX:
        return -min(side_gap(core.box, car_at, body), side_gap(disc, car_at, body))
    body_at = (body.x, body.y, body.cos, body.sin)
    depth = -box_gap(core.box, (car_at, car_at), outline(body), (body_at, body_at), 0.0)
    _, half_width, radius = core.box
    if half_width + radius < _NARROW_BOX * core.disc_radius:
        depth = max(depth, -box_gap(disc, (car_at, car_at), outline(body), (body_at, body_at), 0.0))
    return depth
