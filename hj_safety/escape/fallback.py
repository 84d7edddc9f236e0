"""The least harmful manoeuvre, for when there is no escape.

Full braking is the yardstick, both in the lane and straight on. A manoeuvre may touch nothing that
either spares, hit nothing harder than both do, and get no farther into a body that the car already
overlaps. Among those, the one that does least harm is taken. If there is none, as when the lane
holds an obstacle and straight on is off the road, it is the less harmful of the two yardsticks.
Each manoeuvre is followed past the horizon until the car stands.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.escape.choice import choose, improvements
from hj_safety.escape.driving import Task, drive_plan, task_of
from hj_safety.escape.escapes import Escapes, Proposal
from hj_safety.escape.harm import ALLOWANCE, Scales, harm_of
from hj_safety.escape.search import SEEDS
from hj_safety.jit import kernel
from hj_safety.model.body_motion import pose_at
from hj_safety.model.budget import spend
from hj_safety.model.edges import overhang, with_edge_moved
from hj_safety.model.manoeuvre import BRAKE_HERE, BRAKE_STRAIGHT, Manoeuvre
from hj_safety.model.motion import copied
from hj_safety.model.scene import Scene
from hj_safety.model.verge import with_verge
from hj_safety.model.world import World, reach_of
from hj_safety.verify.contact import new_log
from hj_safety.verify.preparation_work import work_to_move_an_edge
from hj_safety.verify.problem import Problem, units_of

_WORTH_SWERVING = 0.25  # m/s by which a later manoeuvre must beat an earlier, plainer one
_GIVEN = 2**31  # as the point from which a plan drives: the whole trajectory is given
_LEEWAY = 0.15  # m that a car which is over the edge may go farther over it
# A body that overlaps the car is taken for a part of it, such as a mirror, if it is this small,
# and has the velocity of a car that is faster than a person walks.
_PART_SIZE, _PART_SLIP, _PART_SPEED = 0.25, 0.5, 3.0  # m from its middle, m/s, m/s
_WORK_PER_OVERLAP = 200.0


class _Weighed(NamedTuple):
    harm: float
    trajectory: np.ndarray


def least_harm(
    scene: Scene, escapes: Escapes, best: Proposal | None = None, *, may_steer: bool = True
) -> np.ndarray:
    """Its points up to the horizon, in SI units. `best` is the best proposal for an escape."""
    if escapes.gap < escapes.needed:
        # What the car is already too near must not make it hit anything else.
        scene = _without_margins(scene, escapes.real)
        escapes = escapes.from_scene(scene)
        best = _best_apart_from_overlaps(scene, escapes) if may_steer else None
    task, last = escapes.task, escapes.problem.horizon_index
    yardsticks, scales = _yardsticks(task)
    # Across a median, the road's edge is touched from the start, and no other would be noticed.
    # The same goes for what a scan hits.
    world = task.problem.world
    may_steer = may_steer and world.hazards["gap"][len(world.obstacles) :].min() >= 0

    chosen = _Weighed(math.inf, yardsticks[0].trajectory)
    for yardstick in yardsticks:
        harm = harm_of(task, BRAKE_HERE, yardstick.trajectory, _GIVEN, scales, math.inf)
        if harm < chosen.harm - _WORTH_SWERVING:
            chosen = _Weighed(harm, yardstick.trajectory)
    if may_steer and best is not None and best.clearance > 0:
        trajectory = copied(best.trajectory)
        harm = harm_of(task, BRAKE_HERE, trajectory, last, scales, math.inf)
        if harm < chosen.harm - _WORTH_SWERVING or harm == 0:
            chosen = _Weighed(harm, trajectory)
    if may_steer and chosen.harm > 0:
        trajectory = copied(task.problem.blank)
        if (index := _gentlest(task, SEEDS, trajectory, scales, chosen.harm)) >= 0:
            harm = harm_of(task, SEEDS[index], trajectory, 0, scales, math.inf)
            chosen = _Weighed(harm, trajectory)
    if chosen.harm == math.inf:
        chosen = min(yardsticks, key=lambda it: it.harm)
    return escapes.units.restored(chosen.trajectory[: last + 1])


def braking_in_the_lane(problem: Problem) -> np.ndarray:
    """Full braking up to the horizon, in SI units. It looks at nothing, so it takes no budget."""
    units = units_of(problem.world.car)
    task = task_of(problem, units)
    trajectory = copied(task.problem.blank[: problem.horizon_index + 1])
    _drive_throughout(task, BRAKE_HERE, trajectory)
    return units.restored(trajectory)


@kernel()
def _drive_throughout(task: Task, plan: Manoeuvre, trajectory: np.ndarray) -> None:
    for k in range(len(trajectory) - 1):
        drive_plan(task, plan, trajectory, k, 0.0)


def _yardsticks(task: Task) -> tuple[list[_Weighed], Scales]:
    """Full braking in the lane and straight on, and what they allow any manoeuvre."""
    world = task.problem.world
    allowances = np.zeros(len(world.hazards), ALLOWANCE)
    scales = Scales(new_log(world), np.zeros(len(world.hazards), ALLOWANCE), allowances[:0])
    yardsticks = []
    for plan in (BRAKE_HERE, BRAKE_STRAIGHT):
        trajectory = copied(task.problem.blank)
        harm = harm_of(task, plan, trajectory, 0, scales, math.inf)
        yardsticks.append(_Weighed(harm, trajectory))
        contacts, intrusions = scales.log.contacts, scales.intrusions
        done = contacts["time"], contacts["speed"], intrusions["depth"], intrusions["sliding"]
        for key, figures in zip(ALLOWANCE.names or (), done, strict=True):
            allowances[key] = np.maximum(allowances[key], figures)
    return yardsticks, scales._replace(allowances=allowances)


def _without_margins(scene: Scene, problem: Problem) -> Scene:
    """With no margin, no uncertainty about what is too near, and room at the car's own edge."""
    world, obstacles = problem.world, []
    first_hazards = np.flatnonzero(np.diff(world.hazards["owner"], prepend=-1))
    rooms = np.minimum.reduceat(world.hazards["room"], first_hazards)
    for obstacle, hazard, room in zip(scene.obstacles, first_hazards, rooms, strict=False):
        if room > 0:
            obstacles.append(obstacle)
            continue
        spend(world.budget, _WORK_PER_OVERLAP)
        if not _is_part_of_the_car(world, int(hazard)):
            obstacles.append(obstacle.model_copy(update={"uncertainty": None}))
    changes: dict[str, Any] = {
        "obstacles": tuple(obstacles),
        "safety_margin": 0.0,
        "tolerance": 0.0,
    }
    gap = float(world.hazards["gap"][-1])
    reach = reach_of(world.car, world.start, float(problem.blank["t"][-1])) + world.sight
    if scene.road is not None and scene.verge and (gap < _LEEWAY / 2 or problem.leeway):
        scene = scene.model_copy(update={"road": with_verge(scene, reach).road, "verge": 0.0})
    if scene.road is not None and (gap < _LEEWAY / 2 or problem.leeway):
        spend(world.budget, work_to_move_an_edge(scene, _LEEWAY))
        over = max(overhang(scene), -gap)
        changes["road"] = with_edge_moved(scene, over + _LEEWAY, reach).road
    return scene.model_copy(update=changes)


def _is_part_of_the_car(world: World, hazard: int) -> bool:
    body, speed = world.obstacles[hazard], float(world.start["speed"])
    if body["reach"] + body["radius"] > _PART_SIZE or speed < _PART_SPEED:
        return False
    now, soon = (complex(*pose_at(body, world.paths, t)[:2]) for t in (0.0, 0.1))
    return abs((soon - now) / 0.1 - speed) <= _PART_SLIP


def _best_apart_from_overlaps(scene: Scene, escapes: Escapes) -> Proposal:
    """The best escape from all but the bodies that the car is too near to be clear of."""
    hazards = escapes.problem.world.hazards
    overlapped = set(hazards["owner"][hazards["room"] < escapes.needed].tolist())
    if overlapped:
        apart = tuple(it for owner, it in enumerate(scene.obstacles) if owner not in overlapped)
        escapes = escapes.from_scene(scene.model_copy(update={"obstacles": apart}))
    *_, (best, _) = improvements(escapes, choose(escapes, escapes.brake, False))
    return best


@kernel()
def _gentlest(
    task: Task, plans: np.ndarray, trajectory: np.ndarray, scales: Scales, harm: float
) -> int:
    """The plan that does least harm, if that is less than `harm`; else -1."""
    chosen = -1
    for index in range(len(plans)):
        found = harm_of(task, plans[index], trajectory, 0, scales, harm - _WORTH_SWERVING)
        if found < harm - _WORTH_SWERVING:
            harm, chosen = found, index
    return chosen
