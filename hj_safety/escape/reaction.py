"""The time to react: how long lane and speed may be held with an escape still certified."""

import numpy as np

from hj_safety.escape.driving import BRAKE, Plan
from hj_safety.escape.escapes import Escapes, first_step_within
from hj_safety.jit import kernel
from hj_safety.model.motion import copied
from hj_safety.model.vehicles import held_controls, step
from hj_safety.verify.certificate import Certificate
from hj_safety.verify.problem import Problem

_ATTEMPTS = 3


def time_to_react(escapes: Escapes, plan: Plan | None) -> tuple[float, list[Certificate]]:
    """Bisect over the points of the held course, given that an escape starts at the first.

    `plan` is the search's, if the escape is. Returns how long the decision may wait, in s, and the
    escape that is left then. The car's own reaction time comes on top.
    """
    problem = escapes.problem
    hit = first_step_within(escapes.task, escapes.held, escapes.needed - 0.1)
    late = hit + 1 if 0 <= hit < problem.last else problem.last + 1
    for _ in range(_ATTEMPTS):
        early, latest = 0, None
        while late - early > 1:
            # In ordinary driving the answer is the horizon.
            middle = problem.last if late > problem.last else (early + late) // 2
            trajectory = _escape_from(escapes, middle, plan)
            if trajectory is None:
                late = middle
            else:
                early, latest = middle, trajectory
        if latest is None:
            break
        if (escape := escapes.certified(latest)).fault is None:
            return round(float(escapes.real.blank["t"][early]), 9), [escape]
        late = early
    return 0.0, []


def _escape_from(escapes: Escapes, decided: int, plan: Plan | None) -> np.ndarray | None:
    base, start, needed = escapes.held, decided, escapes.needed + 0.002
    if escapes.problem.free:
        base = copied(base)
        start = _react(escapes.problem, base, decided)
    span = (0, start)
    for known in (BRAKE,) if plan is None else (plan, BRAKE):
        if (found := escapes.by_plan(known, base, span, needed)).clearance >= needed:
            return found.trajectory
    # Where the search did better than the tables, they seldom do better later.
    for proposal in escapes.descents(base, span, needed + 0.01, most=3 if plan is None else 2):
        if proposal.clearance >= needed:
            return proposal.trajectory
    return None


@kernel()
def _react(problem: Problem, trajectory: np.ndarray, k: int) -> int:
    """Hold the controls for the reaction time from point k on. Returns the point that is free."""
    car, until = problem.world.car, trajectory[k].t + trajectory[problem.free].t - 1e-9
    while trajectory[k].t < until:
        trajectory[k].pedal, trajectory[k].wheel = held_controls(car, trajectory[k])
        step(car, trajectory[k], trajectory[k + 1])
        k += 1
    return k
