"""The answer from a solved scene: an escape, a proof, a value beyond its error, or none."""

import math
from collections.abc import Callable

import numpy as np

from hj_safety.escape.escapes import Escapes
from hj_safety.escape.fallback import least_harm
from hj_safety.escape.reaction import latest_braking
from hj_safety.model.result import Result, Source
from hj_safety.model.scene import Scene
from hj_safety.model.start import not_modelled
from hj_safety.paper.descent import Descent
from hj_safety.paper.solver.equation import is_posed_exactly
from hj_safety.paper.solver.interpolation import interpolate
from hj_safety.tables.lookup import build_library
from hj_safety.verify import verdict
from hj_safety.verify.certificate import Certificate, reaction
from hj_safety.verify.problem import prepare

_WIDTHS = (100, 1000)  # states that the descent keeps, at first and when that fails
_QUICK_WIDTH = 20


def find_escape(descent: Descent) -> Certificate | None:
    return next(filter(None, map(descent.run, _WIDTHS)), None)


def answer_with(
    descent: Descent,
    find: Callable[[Descent], Certificate | None],
    bound: Callable[[], np.ndarray],
    source: Source,
) -> Result:
    """`bound` gives the lower bound on the value, and is called only if nothing else decides."""
    scene, solution, problem = descent.scene, descent.solution, prepare(descent.scene)
    if reason := not_modelled(scene.ego, scene.vehicle):
        return verdict.refused(scene.name, reason)
    escapes = Escapes(problem, build_library(()))
    free = descent.states(reaction(problem)[-1:])[0]
    off_grid, value = solution.grid.outside(free), float(solution.value_at(free, solution.start))
    margin = None if off_grid or not is_posed_exactly(scene) else scene.safety_margin - value
    arrival = scene.horizon if descent.at_horizon else earliest_arrival(scene)
    until, suspect = min(escapes.decided_by(0.5), arrival), escapes.owner(escapes.threat)
    evidence = verdict.already_lost(scene, problem, arrival)
    evidence = evidence or verdict.rule_out(scene, problem, until, suspect)
    if evidence:
        source = "geometry"
    elif escape := find(descent):
        return _avoidable(descent, escapes, escape, source, margin)
    elif scene.target and arrival > solution.start and margin is not None:
        evidence = verdict.beyond_error(float(interpolate(solution.grid, bound(), free)))
    cause = f"the value of {value:+.2f} m may be due to the grid's error or its edges"
    cause = f"the car is off the solved grid: {off_grid}" if off_grid else cause
    undecided = verdict.Undecided(f"No escape could be certified, and {cause}.", verdict.NOBODY)
    return verdict.not_avoidable(
        scene,
        problem,
        evidence or undecided,
        least_harm(scene, escapes),
        source=source,
        margin=margin,
        time_to_collision=escapes.time_to_collision(),
    )


def _avoidable(
    descent: Descent, escapes: Escapes, escape: Certificate, source: Source, margin: float | None
) -> Result:
    reason, arrival = "A certified trajectory stays clear for the whole horizon.", None
    if descent.scene.target is not None:
        arrival = float(escape.points["t"][-1])
        reason = f"A certified trajectory reaches the target after {arrival:.2f} s."
    braking = None if descent.scene.target else latest_braking(escapes)
    return verdict.avoidable(
        descent.scene,
        escapes.real,
        verdict.Evidence(escape, _latest_escape(descent), braking),
        reason,
        verdict.NOBODY,
        source=source,
        margin=margin,
        min_time=None if descent.at_horizon else arrival,
        time_to_collision=escapes.time_to_collision(),
    )


def earliest_arrival(scene: Scene) -> float:
    """No car is in the target sooner. What it would meet after that does not count."""
    ego, distances = scene.ego, [math.inf]
    for box in scene.target or ():
        away = (
            max(
                -math.inf if low is None else low - at,
                0.0,
                -math.inf if high is None else at - high,
            )
            for at, (low, high) in ((ego.x, box.x), (ego.y, box.y))
        )
        distances.append(math.hypot(*away))
    speed, accel = max(ego.speed, 1e-9), max(scene.vehicle.max_accel, ego.accel, 1e-9)
    return (math.sqrt(speed**2 + 2 * accel * min(distances)) - speed) / accel


def _latest_escape(descent: Descent) -> Certificate | None:
    """By bisection, the one that holds lane and speed for longest."""
    last = descent.task.problem.horizon_index
    works, fails, latest = 0, last + 1, None
    while fails - works > 1:
        middle = last if fails > last else (works + fails) // 2
        if escape := descent.run(_QUICK_WIDTH, middle):
            works, latest = middle, escape
        else:
            fails = middle
    return latest
