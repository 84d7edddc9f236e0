"""The least harmful manoeuvre, for when there is no escape.

Full braking in the lane is the yardstick. Another manoeuvre takes its place only if it touches
nothing that braking spares, hits nothing harder, and does less harm in all. Each is followed past
the horizon until the car stands.
"""

import math

import numpy as np

from hj_safety.escape.choice import choose, improvements
from hj_safety.escape.driving import BRAKE_HERE, Plan, Task, drive_plan, overstrain
from hj_safety.escape.escapes import Escapes, Proposal
from hj_safety.escape.search import SEEDS
from hj_safety.jit import kernel
from hj_safety.model.bodies import ALWAYS
from hj_safety.model.motion import copied
from hj_safety.model.outline import overhang, widened
from hj_safety.model.scene import Scene
from hj_safety.verify.certificate import is_at_rest, watch_the_stop
from hj_safety.verify.contact import Log, clear, new_log, note_step
from hj_safety.verify.problem import Problem, prepare

_TOUCH = 1.0  # m/s that any contact counts for
_WORTH_SWERVING = 0.25  # m/s by which a later manoeuvre must beat an earlier, plainer one
_LEEWAY = 0.15  # m that a car which is over the edge may go farther over it


def least_harm(scene: Scene, escapes: Escapes, best: Proposal | None = None) -> np.ndarray:
    """Its points up to the horizon, in SI units. `best` is the best proposal for an escape."""
    if escapes.gap < escapes.needed:
        # What the car is already too near must not make it hit anything else.
        escapes = Escapes(prepare(_excused(scene, escapes.real)), escapes.library)
        *_, (best, _) = improvements(escapes, choose(escapes, escapes.brake, False))
    task, last = escapes.task, escapes.problem.last
    trajectory, log = copied(task.problem.blank), new_log(task.problem.world)
    harm = _harm(task, BRAKE_HERE, trajectory, 0, log, log.contacts[:0], math.inf)
    braking = copied(log.contacts)
    if best is not None and best.clearance > 0:
        other = copied(best.trajectory)
        if _harm(task, BRAKE_HERE, other, last, log, braking, math.inf) == 0:
            trajectory, harm = other, 0.0
    if harm > 0 and (index := _gentlest(task, SEEDS, copied(trajectory), log, braking, harm)) >= 0:
        _harm(task, SEEDS[index], trajectory, 0, log, braking, math.inf)
    return escapes.units.restored(trajectory[: last + 1])


def _excused(scene: Scene, problem: Problem) -> Scene:
    """With no margin, without what the car touches, and with room where it is over the edge."""
    things, road, apart = problem.world.things, scene.road, []
    for owner, obstacle in enumerate(scene.obstacles):
        own = things[things["owner"] == owner]
        if own["room"].min() > 0:
            apart.append(obstacle)
        elif own["gap"].max() > 0:
            apart.append(obstacle.model_copy(update={"uncertainty": None}))
    if road is not None and (things["gap"][-1] < _LEEWAY / 2 or problem.leeway):
        road = widened(road, overhang(scene) + _LEEWAY)
    changes = {"obstacles": tuple(apart), "road": road, "safety_margin": 0.0, "tolerance": 0.0}
    return scene.model_copy(update=changes)


@kernel()
def _gentlest(
    task: Task,
    plans: np.ndarray,
    trajectory: np.ndarray,
    log: Log,
    braking: np.ndarray,
    harm: float,
) -> int:
    """The plan that does least harm, if that is less than `harm`; else -1."""
    chosen = -1
    for index in range(len(plans)):
        found = _harm(task, plans[index], trajectory, 0, log, braking, harm - _WORTH_SWERVING)
        if found < harm - _WORTH_SWERVING:
            harm, chosen = found, index
    return chosen


@kernel()
def _harm(
    task: Task,
    plan: Plan,
    trajectory: np.ndarray,
    start: int,
    log: Log,
    braking: np.ndarray,
    give_up: float,
) -> float:
    """Drive a plan from `start`, and sum up its impact speeds; infinite if it wrongs anything."""
    problem, harm = task.problem, 0.0
    horizon, begun = trajectory[problem.last].t, trajectory[problem.free].t
    clear(problem.world, log)
    for k in range(len(trajectory) - 1):
        if k >= problem.last and is_at_rest(trajectory[k]):
            break
        if k == problem.last:
            watch_the_stop(problem.world, log.watch, trajectory[k])
        if k >= start:
            drive_plan(task, plan, trajectory, k, begun)
            if len(braking) and overstrain(problem.world.car, trajectory[k], trajectory[k + 1]) > 0:
                return math.inf
        if note_step(problem.world, log, trajectory[k], trajectory[k + 1]):
            harm = _weigh(problem.world.things, log.contacts, braking, horizon)
            if harm >= give_up and give_up < math.inf:
                break
    return harm


@kernel()
def _weigh(things: np.ndarray, contacts: np.ndarray, braking: np.ndarray, horizon: float) -> float:
    """`braking` is empty while the yardstick itself is weighed."""
    harm = 0.0
    for thing, contact in enumerate(contacts):
        if contact.grazed < math.inf:
            harm += _TOUCH + contact.speed if things[thing].yields < ALWAYS else 0.0
            if len(braking):
                spared = braking[thing].time > (horizon if contact.grazed <= horizon else 1e9)
                if spared or contact.speed > braking[thing].speed + 0.05:
                    return math.inf
    return harm
