"""What to do about a stream of results: it rises at once, and falls only after a quiet while."""

import math
from enum import Enum
from typing import NamedTuple

from hj_safety.model.result import Result, Verdict

_FLICKER = 0.15  # s for which a call for a warning must last, and the longest gap in it
_OUT_OF_ORDER = 1e-3  # s by which sums of a stamp and an age may be rounded


class Action(str, Enum):
    """In the order of their codes in the status."""

    STOP = "stop"  # the input cannot be trusted, and there is no trajectory
    NONE = "none"
    WARN = "warn"
    ESCAPE = "escape"  # follow the trajectory now

    def __str__(self) -> str:
        return self.value


class Thresholds(NamedTuple):
    """In s. The first two are times to react."""

    escape: float = 0.3
    warn: float = 1.2
    hold: float = 0.5  # for which the time to react must stay above `warn` to end either

    def action_for(self, left: float) -> Action:
        """What so many seconds before the last chance call for."""
        if left <= self.escape + 1e-6:
            return Action.ESCAPE
        return Action.WARN if left <= self.warn + 1e-6 else Action.NONE


class Latch:
    """Give it the calls of one drive in their order."""

    def __init__(self, thresholds: Thresholds | None = None) -> None:
        self.thresholds = thresholds or Thresholds()
        self._action, self._alarmed_at = Action.NONE, -math.inf
        self._warning_since = self._warning_last_at = -math.inf

    @property
    def escaping(self) -> bool:
        """Whether an escape has begun and not ended, whatever was refused since."""
        return self._action is Action.ESCAPE

    def decide(self, result: Result, t: float, age: float = 0.0) -> Action:
        """By the time to react alone: at time `t`, about the instant `age` seconds earlier."""
        if not len(result.trajectory):
            return Action.STOP
        return self.update(self.thresholds.action_for(seconds_to_react(result) - max(age, 0.0)), t)

    def update(self, wanted: Action, t: float, confirms: bool = False) -> Action:
        """One that `confirms` gives no warning that is called for only briefly."""
        if wanted is Action.WARN and confirms and self._is_a_flicker(t):
            wanted = Action.NONE
        if t < self._alarmed_at - _OUT_OF_ORDER:  # The clock jumped back: this is another drive.
            self._action, self._alarmed_at = Action.NONE, -math.inf
        if wanted is not Action.NONE:
            self._alarmed_at = t
            # An escape buys time to react. To end it for that would start the next one.
            if self._action is not Action.ESCAPE:
                self._action = wanted
        elif t - self._alarmed_at >= self.thresholds.hold - 1e-6:
            self._action = Action.NONE
        return self._action

    def _is_a_flicker(self, t: float) -> bool:
        if t - self._warning_last_at > _FLICKER:
            self._warning_since = t
        self._warning_last_at = t
        return self._action is Action.NONE and t - self._warning_since < _FLICKER


def seconds_to_react(result: Result) -> float:
    """0 with no escape, and infinite if none is needed."""
    if result.verdict is not Verdict.AVOIDABLE or result.time_to_react is None:
        return 0.0
    if result.time_to_react >= result.trajectory[-1, 0] - 1e-6:
        return math.inf  # Nothing threatens, however short the horizon.
    return result.time_to_react
