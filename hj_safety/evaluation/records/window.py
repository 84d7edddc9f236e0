"""Keeps the calls of the last seconds, and hands over those around each intervention."""

import math
from collections import deque
from collections.abc import Callable

from hj_safety.evaluation.records.calls import (
    ANSWER,
    INPUTS,
    INTERVENTION,
    PARAMETERS,
    STATUS,
    Call,
)
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.settings.parameters import RecordSettings

_LEAD_IN = 3.0  # s of calls before the first status, in which a new monitor's tracks settle
_LONGEST = 30.0  # s from the start of an intervention, after which no more of it is recorded
_MOST_BYTES = 400e6  # of one record
_MOST_STATIC_TRANSFORMS = 100


class Window:
    """Times are in s of the node's clock, so a slow simulation loses nothing."""

    def __init__(self, settings: RecordSettings, save: Callable[[list[Call]], None]) -> None:
        self._settings, self._save = settings, save
        self._most_bytes = min(settings.max_mb * 1e6 / 2, _MOST_BYTES)
        self._calls: deque[tuple[float, Call]] = deque()
        self._bytes = 0
        self._earlier: dict[str, deque[Call]] = {}  # by name, what still holds from before those
        self._hiding: list[Call] = []  # those before an object was lost in the blind zone
        self._is_whole = True  # whether no call has been dropped yet
        self._t = 0.0  # It does not go back if the clock does.
        self._moved: Now | None = None  # when the clock last did
        self._is_on: dict[str, bool] = {}  # by kind of intervention
        self._open: Call | None = None  # the INTERVENTION of a record that is not yet complete
        self._kinds: set[str] = set()  # that began during it
        self._began_at = self._ends_at = math.inf

    def add(self, call: Call) -> None:
        now, moved = call.now, self._moved or call.now
        if self._moved is None or now.clock != moved.clock:
            self._t += max(now.clock - moved.clock, 0) / SECOND
            self._moved = moved = now
        self._calls.append((self._t, call))
        self._bytes += call.size
        is_paused = now.wall - moved.wall > self._settings.after
        if self._t > self._ends_at or is_paused or self._bytes > self._most_bytes:
            self.close()
        if self._open is None:
            self._drop_the_old()

    def note(self, kind: str, is_on: bool, now: Now, cause: str, reason: str) -> None:
        """Whether that kind of intervention is under way.

        One that was on from the start begins no record: so is the wait for the first inputs.
        """
        begins = is_on and self._is_on.get(kind) is False
        self._is_on[kind] = is_on
        if begins and self._open is None:
            self._open = Call(INTERVENTION, now, values={"cause": cause, "reason": reason})
            self._began_at = self._t
        if begins:
            self._kinds.add(kind)
        if is_on and kind in self._kinds:
            self._ends_at = min(self._t + self._settings.after, self._began_at + _LONGEST)

    def note_hidden(self, count: int) -> None:
        """What is in the blind zone stays for any time, so the calls that lost it must stay too."""
        if not count:
            self._hiding = []
        elif not self._hiding:
            recent = (it for t, it in self._calls if t >= self._t - _LEAD_IN)
            self._hiding = [it for it in recent if it.name in (*INPUTS, ANSWER)]

    def close(self) -> None:
        """Save the record that is open, if there is one."""
        if self._open is None:
            return
        kept = {id(it): it for each in (*self._earlier.values(), self._hiding) for it in each}
        first = _wall_of(self._calls[0][1]) if self._calls else math.inf
        earlier = sorted((it for it in kept.values() if _wall_of(it) < first), key=_wall_of)
        shown_from = -math.inf
        if self._calls and not self._is_whole:
            shown_from = min(self._calls[0][0] + _LEAD_IN, self._began_at)
        calls = [it for t, it in self._calls if it.name != STATUS or t >= shown_from]
        self._save([self._open, *earlier, *calls])
        self._open, self._kinds = None, set()
        self._began_at = self._ends_at = math.inf

    def _drop_the_old(self) -> None:
        """Half of a record's bytes are left for the time after its intervention begins."""
        oldest = self._t - self._settings.before - _LEAD_IN
        while self._calls and (self._calls[0][0] < oldest or self._bytes > self._most_bytes / 2):
            _, call = self._calls.popleft()
            self._bytes -= call.size
            self._is_whole = False
            if call.name in (*INPUTS, PARAMETERS):
                kept = _MOST_STATIC_TRANSFORMS if call.name == "tf_static" else 1
                self._earlier.setdefault(call.name, deque(maxlen=kept)).append(call)


def _wall_of(call: Call) -> float:
    return call.now.wall
