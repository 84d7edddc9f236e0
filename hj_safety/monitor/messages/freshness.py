"""Whether an input is of the present, by the node's clock."""

from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds

_ANOTHER_CLOCK = 3600.0  # s; a stamp that arrives further off was not merely delayed


class Now(NamedTuple):
    clock: int  # ns, on the node's clock
    wall: float  # s, on a steady clock that runs even if /clock does not
    simulated: bool  # whether use_sim_time is on


class Received(NamedTuple):
    message: Any
    at: Now

    @property
    def stamp(self) -> int:
        # Autoware's vehicle reports have a stamp but no header.
        return nanoseconds(getattr(self.message, "header", self.message).stamp)

    def age(self, now: Now) -> float:
        return (now.clock - self.stamp) / SECOND


class ClockWatch:
    """Notices a clock that jumps back or stands still."""

    def __init__(self) -> None:
        self._moved: Now | None = None

    def jump_back(self, now: Now) -> float:
        """By how many seconds the clock went back since the last call, or 0."""
        last = self._moved or now
        if self._moved is None or now.clock != last.clock:
            self._moved = now
        return max(last.clock - now.clock, 0) / SECOND

    def still_for(self, now: Now) -> float:
        return now.wall - (self._moved or now).wall


def require_fresh(
    received: Received, now: Now, timeout: float, future_tolerance: float, still_for: float
) -> None:
    """Raises InputError with the cause. `still_for` is how long the clock has not moved, in s."""
    age, on_arrival = received.age(now), received.age(received.at)
    if -future_tolerance <= age <= timeout:
        if min(still_for, now.wall - received.at.wall) > timeout:
            raise InputError("the messages have stopped, and /clock stands still")
        return
    if abs(on_arrival) > _ANOTHER_CLOCK:
        hint = "on" if now.simulated else "off"
        raise InputError(
            f"the stamp is {received.stamp / SECOND:.1f} s but the node's clock reads "
            f"{now.clock / SECOND:.1f} s; use_sim_time is {hint}, is that right?"
        )
    if age < 0:
        raise InputError(f"stamped {-age:.2f} s in the future of the node's clock")
    raise InputError(
        f"stale: {age:.2f} s old by the node's clock, and the timeout is {timeout:g} s"
    )
