"""The work that one answer may take. It is counted and not timed, so that an answer repeats.

The unit is one swept gap between the car and one body. Whatever grows with the scene is charged to
the budget in that unit, by the prices below, which are rough and decide no verdict.
"""

import math

import numpy as np

from hj_safety.jit import kernel

GAP = 1.0
GAP_ON_A_LONG_PATH = 4.0
GLANCE = 0.05  # at a body or a hazard, to skip it or to reset what is known of it
STEP = 4.0  # of the car
PATH_ROW_PASSED = 0.1  # by a body within a step

Budget = np.ndarray  # one number: the work that is left


class OverBudget(Exception):
    """The work was given up, and nothing follows from the part that was done."""


def budget_of(work: float = math.inf) -> Budget:
    return np.array([float(work)])


@kernel(forceinline=True)
def spend(budget: Budget, work: float) -> None:
    """Raises OverBudget. No kernel that `allocates` may lead here, since it would leak."""
    budget[0] -= work
    if budget[0] < 0:
        raise OverBudget
