"""How long the guard may put off stepping in, for a driver who has been doing well.

The test of a command keeps a reserve of time and of brakes. A surprise, or one noisy list, can take
that reserve at once. Waiting for the next list lets the driver answer, or the noise pass.
The wait is itself tested, so it never costs more than the reserve.
"""

import math

from hj_safety.control.course import INSTANT

_EARNED_IN = 1.0  # s for which commands must have passed outright
_SHARE = 1 / 3  # of the response time


class Patience:
    """Ask how much is `left` before each test, and then `note` how the command fared."""

    def __init__(self) -> None:
        self._passing_since = math.inf
        self._ends_at = -math.inf

    def left(self, t: float, response_time: float, cycle: float) -> float:
        """In s. It is none or at least a `cycle`, since a command holds for that long."""
        if t - self._passing_since >= _EARNED_IN - INSTANT:
            self._ends_at = t + _SHARE * response_time
        remaining = self._ends_at - t
        return max(remaining, cycle) if remaining >= cycle / 2 else 0.0

    def note(self, t: float, passed_outright: bool) -> None:
        self._passing_since = min(self._passing_since, t) if passed_outright else math.inf
