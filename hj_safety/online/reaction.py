"""The time to react: how long lane and speed may be held with an escape still certified."""

import numpy as np

from hj_safety.model.motion import T
from hj_safety.online.certificate import estimate_clearance, examine
from hj_safety.online.escapes import Escapes
from hj_safety.online.search import drive_plan


def time_to_react(escapes: Escapes, plan: np.ndarray | None) -> float:
    """Bisect over the points of the held course, given that an escape starts at the first.

    `plan` is the search's, if the escape is. The car's own reaction time is not counted in: the
    result is how long the decision may wait.
    """
    problem = escapes.problem
    early, late, latest = problem.free, problem.last, None
    if escapes.threat >= 0:
        late = min(late, escapes.threat_step + 1)
    while late - early > 1:
        middle = (early + late) // 2
        trajectory = _escape_from(escapes, middle, plan)
        if trajectory is None:
            late = middle
        else:
            early, latest = middle, trajectory
    if latest is None or examine(problem, latest)[0] is not None:
        return 0.0
    return round(float(problem.blank[early, T] - problem.blank[problem.free, T]), 9)


def _escape_from(escapes: Escapes, start: int, plan: np.ndarray | None) -> np.ndarray | None:
    needed = escapes.needed + 0.005
    braking = escapes.brake(start, needed)
    if braking.clearance >= needed:
        return braking.trajectory
    for proposal in escapes.descents(start, needed + 0.01):
        if proposal.clearance >= needed:
            return proposal.trajectory
    if plan is not None:
        trajectory = escapes.held.copy()
        drive_plan(escapes.problem, plan, trajectory, start)
        if estimate_clearance(escapes.problem, trajectory, needed, 0.0) >= needed:
            return trajectory
    return None
