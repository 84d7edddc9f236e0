"""Feeds a bag to the node's monitor on the bag's clock, and asks once for each obstacle message."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from hj_safety.bags.decoding import Decoder
from hj_safety.bags.salvage import Raw, Topic
from hj_safety.bags.storage import Bag
from hj_safety.errors import InputError
from hj_safety.formats.drive import Step
from hj_safety.monitor.freshness import Now
from hj_safety.monitor.geometry import SECOND, nanoseconds
from hj_safety.monitor.monitor import Monitor, refused
from hj_safety.monitor.perception import LEFT_OUT

_SAME_CLOCK = 10 * SECOND  # between the first odometry's stamp and the time of its recording
_RESTART = 2 * SECOND  # a stamp that much before the newest is not late: the clock was set back
_MENDED = ("enlarged", "repaired")  # The other changes are asked for, and happen all the time.


class _Question(NamedTuple):
    stamp: int  # ns, of the obstacle message
    logged: int  # ns


class Replay:
    """Iterate over it once. What the user should know is added to the bag's notes."""

    def __init__(
        self, bag: Bag, topics: dict[str, Topic], monitor: Monitor, by_stamps: bool = False
    ) -> None:
        self._bag, self._monitor = bag, monitor
        self._inputs = {it.name: (role, Decoder(it)) for role, it in topics.items()}
        self._source = "stamps" if by_stamps else self._clock_source(topics)
        if self._source != "clock" and "clock" in topics:
            del self._inputs[topics["clock"].name]
        self._now = Now(0, 0.0, self._source == "clock")
        self._odometry = 0  # ns, its latest stamp
        self._unread: dict[str, str] = {}  # by input, why its latest message could not be read
        self._asked: int | None = None  # ns, the clock at the last answer
        self._elapsed = 0  # ns since the first answer, which a clock that is set back cannot undo

    def __iter__(self) -> Iterator[Step]:
        question, patience = None, SECOND / self._monitor.settings.rate
        for raw in self._bag.messages(self._inputs):
            role = self._inputs[raw.topic][0]
            if question and (role == "obstacles" or raw.logged > question.logged + patience):
                yield self._answer(question)
                question = None
            message = self._receive(raw)
            if role == "obstacles":
                question = _Question(_stamp(message) if message else self._now.clock, raw.logged)
            # Until its next status, the node too would take in the odometry of the same instant.
            if question and min(self._odometry, self._now.clock) >= question.stamp:
                yield self._answer(question)
                question = None
        if question:
            yield self._answer(question)
        totals = self._monitor.inputs.totals
        for what, names in (("left out", (*LEFT_OUT, "late")), ("mended", _MENDED)):
            if counts := ", ".join(f"{totals[it]:,} {it}" for it in names if totals[it]):
                self._bag.note(f"{what}, over all messages: {counts}")

    def _clock_source(self, topics: dict[str, Topic]) -> str:
        """A recorder beside a simulator, or beside a bag that plays, has a clock of its own."""
        for raw in self._bag.messages([topics["odometry"].name]):
            with suppress(InputError):
                if abs(_stamp(self._inputs[raw.topic][1](raw.data)) - raw.logged) <= _SAME_CLOCK:
                    return "recorder"
                break
        return "clock" if "clock" in topics else "stamps"

    def _receive(self, raw: Raw) -> Any:
        """The message, or None if it cannot be read."""
        (role, decode), clock = self._inputs[raw.topic], self._now.clock
        if self._source == "recorder":
            clock = max(clock, raw.logged)
        try:
            message = decode(raw.data)
            if role == "clock":
                clock = nanoseconds(message.clock)
            elif role in ("odometry", "obstacles"):
                stamp = _stamp(message)
                if self._source == "stamps" and not clock - _RESTART < stamp < clock:
                    clock = stamp
            if role == "odometry":
                self._odometry = stamp
            elif clock < self._now.clock:
                self._odometry = 0
            self._now = Now(clock, raw.logged / SECOND, self._now.simulated)
            if role != "clock":
                self._monitor.receive(role, message, self._now)
        except (InputError, AttributeError, TypeError) as error:  # The last two: other fields.
            self._now = self._now._replace(clock=clock)
            self._bag.note(cause := f"{raw.topic}: {error}")
            if role in ("odometry", "obstacles", "road", "route"):
                self._unread[role] = cause
            return None
        self._unread.pop(role, None)
        return message

    def _answer(self, question: _Question) -> Step:
        monitor, clock = self._monitor, self._now.clock
        try:
            for cause in self._unread.values():
                raise InputError(cause)
            answer = monitor.answer(self._now)
        except Exception as error:  # As in the node, whatever goes wrong costs one answer.
            cause = str(error) if isinstance(error, InputError) else f"internal error: {error!r}"
            answer = refused(clock, monitor.frame, cause)
        pause = max(clock - self._asked, 0) if self._asked else 0
        self._asked, self._elapsed = clock, self._elapsed + pause
        if pause > monitor.settings.timeout * SECOND:
            self._bag.note(
                f"the obstacles paused for over the timeout of {monitor.settings.timeout:g} s; "
                "the node would have said stop meanwhile"
            )
        keys = {"stamp": question.stamp / SECOND, "instant": answer.stamp / SECOND}
        time = round(self._elapsed / SECOND, 6)
        return Step(time, keys, answer.scene, answer.result, answer.action.value)


def _stamp(message: Any) -> int:
    try:
        return int(nanoseconds(message.header.stamp))
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise InputError("its definition has no header with a stamp") from None
