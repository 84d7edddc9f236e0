"""Tells a simulator that pauses from a /clock that has frozen while the car drives on.

In a pause nothing moves and no message comes, so no input ages.
If commands or odometry keep coming on a clock that stands, time passes all the same.
"""

from hj_safety.monitor.messages.freshness import Now


class Stall:
    """Counts the seconds that the clock has missed, and how many each input has been silent for."""

    def __init__(self, longest_gap: float) -> None:
        """A silence of over `longest_gap` seconds between two signs of life is a pause."""
        self._longest_gap = longest_gap
        self._last: Now | None = None
        self._missed = 0.0  # s since the clock last moved
        self._heard_at: dict[str, float] = {}  # by input, in missed seconds

    def note_life(self, now: Now) -> None:
        """A message has come that only a running car or controller sends."""
        self._follow(now)
        if self._last is not None and (gap := now.wall - self._last.wall) <= self._longest_gap:
            self._missed += gap
        self._last = now

    def note(self, name: str, now: Now) -> None:
        self._follow(now)
        self._heard_at[name] = self._missed

    def silence_of(self, name: str, now: Now) -> float:
        """In s that the clock does not show."""
        self._follow(now)
        return self._missed - self._heard_at.get(name, 0.0)

    def _follow(self, now: Now) -> None:
        if self._last is not None and now.clock != self._last.clock:
            self._last, self._missed = None, 0.0
            self._heard_at.clear()
