"""Until when braking, or any manoeuvre, still worked, and from when the collision is proven.

Each time that is given was certified or proven by itself. The search only decides which are tried.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hj_safety.analysis.foresight import Foresight

_ONE_BY_ONE = 2.0  # s before the encounter within which every state is tried for braking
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
    brakes = _first_by_strides(lambda k: works(foresight.braking_from, k), times)
    braking = found.get(brakes)
    # Whoever can escape later can do so sooner, by driving as recorded until then.
    escapes = _first(lambda k: works(foresight.escape_from, k), -1, brakes, len(times))
    escape = found.get(escapes)
    if not is_a_collision:
        return LastMoments(braking, escape, None)
    # The proofs fail from some way back on, and the last that holds is the first in time.
    unproven = _first(
        lambda k: not foresight.is_proven_from(float(times[k])), -1, escapes, len(times)
    )
    return LastMoments(braking, escape, float(times[unproven - 1]) if unproven else None)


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


def _first(holds: Callable[[int], bool], fails: int, known: int, count: int) -> int:
    """The first index after `fails` for which it holds, which it does for `known` and beyond.

    If `known` is `count`, it is known for none, and is looked for in ever longer leaps.
    """
    leap = 8
    while known == count and fails < count - 1:
        index = min(fails + leap, count - 1)
        if holds(index):
            known = index
        else:
            fails, leap = index, 2 * leap
    return _bisected(holds, fails, known)


def _bisected(holds: Callable[[int], bool], fails: int, known: int) -> int:
    while known - fails > 1:
        middle = (fails + known) // 2
        if holds(middle):
            known = middle
        else:
            fails = middle
    return known
