"""The latest message of each input, and whether it is of the present."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from hj_safety.errors import InputError
from hj_safety.monitor.messages.freshness import ClockWatch, Now, Received, require_fresh
from hj_safety.monitor.settings.parameters import Settings

Value = TypeVar("Value")

STREAMS = ("odometry", "obstacles", "scan", "steering", "acceleration")  # Each must keep coming.
SENT_ONCE = ("road", "grid", "route")  # or whenever they change


class Mailbox:
    """`perishable` are the messages of the latest snapshot that can go stale, by input."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.latest: dict[str, Received | None] = dict.fromkeys((*STREAMS, *SENT_ONCE))
        self.perishable: dict[str, Received] = {}
        self._unreadable: dict[str, str] = {}  # by input, why its latest message could not be read
        self._watch = ClockWatch()

    def put(self, name: str, received: Received) -> bool:
        """False if it is dropped, since a later one has overtaken it."""
        self._unreadable.pop(name, None)
        held, settings = self.latest[name], self.settings
        # Only a fresh message outranks a late one, or one wrong stamp would shut out all after it.
        if name in STREAMS and held is not None and received.stamp < held.stamp:
            held_is_fresh = -settings.future_tolerance <= held.age(received.at) <= settings.timeout
            if held_is_fresh:
                return False
        self.latest[name] = received
        return True

    def refuse(self, name: str, cause: str) -> None:
        """A message came that cannot be read. That holds until a good one follows."""
        self._unreadable[name] = cause

    def require_readable(self) -> None:
        for name, cause in self._unreadable.items():
            raise InputError(f"{name}: {cause}")

    def follow_the_clock(self, now: Now) -> bool:
        """True if it has jumped back. The streams are then dropped, or they would turn fresh."""
        has_jumped = bool(self._watch.jump_back(now))
        if has_jumped:
            self.latest |= dict.fromkeys(STREAMS)
        return has_jumped

    def clock_stands(self, now: Now) -> bool:
        return self._watch.still_for(now) > self.settings.timeout

    def rely_on(self, name: str, received: Received, now: Now) -> None:
        """For a message that the snapshot rests on. Raises InputError unless it is fresh."""
        self.require_fresh(received, now)
        self.perishable[name] = received

    def require_fresh(self, received: Received, now: Now) -> None:
        limits = self.settings.timeout, self.settings.future_tolerance
        require_fresh(received, now, *limits, self._watch.still_for(now))


class LastReading(Generic[Value]):
    """What one input's latest message was read as."""

    def __init__(self) -> None:
        self._known: tuple[Received, Any, Value] | None = None

    def of(self, received: Received, key: Any, read: Callable[[], Value]) -> Value:
        """A message is read again only if `key` has changed."""
        if self._known is None or self._known[0] is not received or self._known[1] != key:
            self._known = received, key, read()
        return self._known[2]

    def forget(self) -> None:
        self._known = None
