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
    brake_index = _first_by_strides(partial(works, foresight.braking_from), times)
    # Nor can the other escapes, since the search may miss one and find a later one.
    escape_index = _first_by_strides(partial(works, foresight.escape_from), times[:brake_index])
    braking, escape = found.get(brake_index), found.get(escape_index)
    if not is_a_collision:
        return LastMoments(braking, escape, None)
    unproven_index = _bisected(
        lambda k: not foresight.is_proven_from(float(times[k])), -1, escape_index
    )
    proven_from = float(times[unproven_index - 1]) if unproven_index else None
    return LastMoments(braking, escape, proven_from)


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
