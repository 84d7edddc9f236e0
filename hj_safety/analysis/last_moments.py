"""Until when braking, or any manoeuvre, still worked, and from when the collision is proven.

Each time that is given was certified or proven by itself. The search only decides which are tried.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hj_safety.analysis.foresight import Foresight

_ONE_BY_ONE = 2.0  # s before the encounter within which every state is tried
_STRIDE = 0.5  # s between those that are tried before that


class LastMoments(NamedTuple):
    """The escapes are as `Foresight` gives them, and so begin with their times."""

    braking: np.ndarray | None
    escape: np.ndarray | None
    proven_from: float | None  # s on the log's clock


def last_moments(foresight: Foresight, times: np.ndarray, is_a_collision: bool) -> LastMoments:
    """`times` are those of the recorded states, the latest first."""
    found: dict[int, np.ndarray] = {}

    def works(escape_from: Callable[[float], np.ndarray | None], index: int) -> bool:
        if (escape := escape_from(float(times[index]))) is not None:
            found[index] = escape
        return escape is not None

    # Braking may work late and not early, as with a car close behind. So it cannot be bisected.
    brakes = _first_by_strides(partial(works, foresight.braking_from), times)
    braking = found.get(brakes)
    # Nor can the other escapes, since the search may miss one and find a later one.
    escapes = _first_by_strides(partial(works, foresight.escape_from), times[:brakes])
    if not is_a_collision:
        return LastMoments(braking, found.get(escapes), None)
    unproven = _bisected(lambda k: not foresight.is_proven_from(float(times[k])), -1, escapes)
    return LastMoments(
        braking, found.get(escapes), float(times[unproven - 1]) if unproven else None
    )


def _first_by_strides(holds: Callable[[int], bool], times: np.ndarray) -> int:
    """The first index for which it holds, or the number of times."""
    failed = -1
    for index, time in enumerate(times):
        is_due = times[0] - time <= _ONE_BY_ONE or times[failed] - time >= _STRIDE - 1e-6
        if is_due or index == len(times) - 1:
            if holds(index):
                return _bisected(holds, failed, index)
            failed = index
    return len(times)


def _bisected(holds: Callable[[int], bool], fails: int, known: int) -> int:
    """An index up to `known` for which it holds, and not for the one before."""
    while known - fails > 1:
        middle = (fails + known) // 2
        if holds(middle):
            known = middle
        else:
            fails = middle
    return known
