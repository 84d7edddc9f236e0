"""The answer from a solved scene: an escape, a proof, a value beyond its error, or none."""

import math
from collections.abc import Callable

import numpy as np

from hj_safety.escape.escapes import Escapes
from hj_safety.escape.fallback import least_harm
from hj_safety.exact.descent import Descent
from hj_safety.model.result import Result, Source
from hj_safety.model.scene import Scene
from hj_safety.solver.equation import is_posed_exactly
from hj_safety.solver.interpolation import interpolate
from hj_safety.tables.lookup import build_library
from hj_safety.verify import verdict
from hj_safety.verify.certificate import Certificate, reaction
from hj_safety.verify.problem import not_modelled, prepare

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
    if reason := not_modelled(scene, problem):
        return verdict.refused(scene.name, reason)
    escapes = Escapes(problem, build_library(()))
    free = descent.states(reaction(problem)[-1:])[0]
    off_grid, value = solution.grid.outside(free), float(solution.value_at(free, solution.start))
    margin = None if off_grid or not is_posed_exactly(scene) else scene.safety_margin - value
    arrival = scene.horizon if descent.at_horizon else _earliest_arrival(scene)
    until, suspect = min(escapes.decided_by(0.5), arrival), escapes.owner(escapes.threat)
    evidence = verdict.already_lost(scene, problem, arrival)
    evidence = evidence or verdict.rule_out(scene, problem, until, suspect)
    if evidence:
        source = "geometry"
    elif escape := find(descent):
        return _avoidable(descent, escape, source, margin)
    elif scene.target and arrival > solution.start and margin is not None:
        evidence = verdict.beyond_error(scene, float(interpolate(solution.grid, bound(), free)))
    cause = f"the value of {value:+.2f} m may be due to the grid's error or its edges"
    cause = f"the car is off the solved grid: {off_grid}" if off_grid else cause
    undecided = f"No escape could be certified, and {cause}.", -1
    fallback = least_harm(scene, escapes)
    return verdict.not_avoidable(scene, problem, evidence or undecided, source, fallback, margin)


def _avoidable(
    descent: Descent, escape: Certificate, source: Source, margin: float | None
) -> Result:
    reason, arrival = "A certified trajectory stays clear for the whole horizon.", None
    if descent.scene.target is not None:
        arrival = float(escape.points["t"][-1])
        reason = f"A certified trajectory reaches the target after {arrival:.2f} s."
    figures = {"margin": margin, "min_time": None if descent.at_horizon else arrival}
    figures["time_to_react"] = _time_to_react(descent)
    scene, problem = descent.scene, descent.task.problem
    return verdict.avoidable(scene, problem, [escape], reason, -1, source=source, **figures)


def _earliest_arrival(scene: Scene) -> float:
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


def _time_to_react(descent: Descent) -> float:
    """By bisection, the longest that lane and speed were held with an escape still certified."""
    problem = descent.task.problem
    times, works, fails = problem.blank["t"], problem.free, problem.last + 1
    while fails - works > 1:
        middle = problem.last if fails > problem.last else (works + fails) // 2
        works, fails = (middle, fails) if descent.run(_QUICK_WIDTH, middle) else (works, middle)
    return float(times[works] - times[problem.free])
