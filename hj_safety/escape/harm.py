"""What a manoeuvre touches and how hard, and whether that wrongs anything that braking spares."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.actuators import overstrain
from hj_safety.escape.driving import Task, drive_plan
from hj_safety.jit import kernel
from hj_safety.model.body_motion import placement_at
from hj_safety.model.budget import GAP, GLANCE, spend
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.manoeuvre import Manoeuvre
from hj_safety.model.motion import record_type
from hj_safety.model.world import World
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.contact import Log, clear, note_step
from hj_safety.verify.ending import is_at_rest, watch_the_stop

_TOUCH = 1.0  # m/s that any contact counts for
_AS_HARD = 0.05  # m/s
_AS_DEEP = 0.05  # m, and m²/s

# What a manoeuvre may do to one hazard. It may not touch it before `first_touch`, nor harder than
# `speed`. The other two are for a body that the car overlaps at the start: how deep it may get
# into it, and how far it may slide forward over it, weighted by the speed of that.
ALLOWANCE = record_type("first_touch speed depth sliding")


class Scales(NamedTuple):
    """Room to weigh manoeuvres in. With no `allowances`, nothing is forbidden."""

    log: Log
    intrusions: np.ndarray  # an ALLOWANCE for each hazard: the `depth` and `sliding` that it got
    allowances: np.ndarray


@kernel()
def harm_of(
    task: Task, plan: Manoeuvre, trajectory: np.ndarray, start: int, scales: Scales, give_up: float
) -> float:
    """Drive a plan from the point `start` until the car stands, and sum up its impact speeds.

    It is infinite if the manoeuvre goes beyond an allowance, and stops counting at `give_up`.
    """
    problem, world = task.problem, task.problem.world
    horizon, begun = trajectory[problem.horizon_index].t, trajectory[problem.reaction_index].t
    is_bound = len(scales.allowances) > 0
    clear(world, scales.log)
    harm, end = 0.0, 0
    while end < len(trajectory) - 1 and not (
        end >= problem.horizon_index and is_at_rest(trajectory[end])
    ):
        point, after = trajectory[end], trajectory[end + 1]
        if end == problem.horizon_index:
            watch_the_stop(world, scales.log.watch, point)
        if end >= start:
            drive_plan(task, plan, trajectory, end, begun)
            if is_bound and overstrain(world.car, point, after) > 0:
                return math.inf
        if note_step(world, scales.log, point, after):
            spend(world.budget, GLANCE * len(world.hazards))
            harm = _sum_of_contacts(problem.traffic.assumptions, scales, horizon)
            if harm >= give_up:
                return harm
        end += 1
    _measure_intrusions(world, trajectory[: end + 1], scales.intrusions)
    for hazard, allowed in enumerate(scales.allowances):
        got = scales.intrusions[hazard]
        if got.depth > allowed.depth + _AS_DEEP or got.sliding > allowed.sliding + _AS_DEEP:
            return math.inf
    return harm


@kernel()
def _sum_of_contacts(assumptions: np.ndarray, scales: Scales, horizon: float) -> float:
    harm = 0.0
    for hazard, contact in enumerate(scales.log.contacts):
        if contact.grazed == math.inf:
            continue
        if assumptions[hazard].duty != Duty.FOLLOWS.value:
            harm += _TOUCH + contact.speed
        if len(scales.allowances):
            allowed = scales.allowances[hazard]
            # What braking touches only in its stop after the horizon is spared until then.
            too_soon = contact.grazed <= horizon < allowed.first_touch
            if too_soon or allowed.first_touch == math.inf:
                return math.inf
            if contact.speed > allowed.speed + _AS_HARD:
                return math.inf
    return harm


@kernel()
def _measure_intrusions(world: World, points: np.ndarray, intrusions: np.ndarray) -> None:
    for it in intrusions:
        it.depth = it.sliding = 0.0
    for body in world.bodies:
        if body.earliest > 0:
            break
        hazard = int(body.hazard)
        if hazard >= len(world.obstacles) or world.hazards[hazard].gap > 0:
            continue
        spend(world.budget, 2 * GAP * len(points))
        it = intrusions[hazard]
        for k in range(len(points) - 1):
            point, after = points[k], points[k + 1]
            gap = math.inf
            for end in (point, after):
                here = placement_of(end)
                gap = min(
                    gap, swept_gap(world.car, (here, here), body, world.paths, (end.t, end.t), 0.0)
                )
            if gap < 0:
                x0, y0, _, _ = placement_at(body, world.paths, point.t)
                x1, y1, _, _ = placement_at(body, world.paths, after.t)
                dx, dy = after.x - point.x - (x1 - x0), after.y - point.y - (y1 - y0)
                forward = max(dx * point.cos + dy * point.sin, 0.0)
                it.depth = max(it.depth, -gap)
                it.sliding += forward * forward / (after.t - point.t)
