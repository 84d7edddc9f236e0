"""Receives a bag's messages on the bag's clock, and gives a frame for each list of obstacles.

In a bag with no such lists, its scans take their place.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.bags.inputs import BagInputs
from hj_safety.evaluation.bags.topics import pacing_input
from hj_safety.evaluation.frames import DriveFrame, Messages
from hj_safety.io.bags.files import Raw
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds
from hj_safety.monitor.messages.inputs import Inputs
from hj_safety.monitor.messages.perception import LEFT_OUT
from hj_safety.monitor.settings.parameters import Settings

_SAME_CLOCK = 10 * SECOND  # between the first odometry's stamp and the time of its recording
_RESTART = 2 * SECOND  # a stamp that much before the newest is not late: the clock was set back
_OVERLAP = SECOND // 2  # by which a part of a recording may begin before the last one ends
_SLOWEST_ODOMETRY = 2 * SECOND  # between two messages; after a longer gap the driving is not known
# The other changes are asked for, and happen all the time.
_MENDED = ("enlarged", "repaired", "height_ignored")
# There is no answer while one of these cannot be read.
_NEEDED = ("odometry", "pose", "twist", "obstacles", "scan", "road", "grid", "route")


class _Question(NamedTuple):
    stamp: int  # ns, of the message that is to be answered
    logged: int  # ns


class BagFrames:
    """Iterate over it once. What the user should know is added to the bag's notes.

    If the odometry outlasts the obstacles by more than the timeout, one more frame says so.
    """

    def __init__(self, inputs: BagInputs, settings: Settings, by_stamps: bool = False) -> None:
        self._bag, self._inputs, self._settings = inputs.bag, inputs, settings
        self._received = Inputs(settings)
        self._pacer = pacing_input(inputs.topics)
        self._odometry_source = inputs.odometry_source()
        self._source = "stamps" if by_stamps else self._clock_source()
        self._now = Now(0, 0.0, self._source == "clock")
        self._timeout = round(settings.timeout * SECOND)
        self._odometry = 0  # ns, its latest stamp
        self._unread: dict[str, str] = {}  # by input, why its latest message could not be read
        self._asked: int | None = None  # ns, the clock at the last frame
        self._recorded_until = 0  # ns, by the recorder's clock
        self._logged = 0  # ns, when the obstacles of the last frame were recorded
        self._elapsed = 0  # ns since the first frame, which a clock that is set back cannot undo
        self._driven = 0  # ns for which the odometry has gone on since the last frame

    def __iter__(self) -> Iterator[DriveFrame]:
        question, patience = None, SECOND / self._settings.rate
        roles = [it for it in self._inputs.topics if it != "clock" or self._source == "clock"]
        for role, raw in self._inputs.messages(roles):
            self._require_one_recording(role, raw)
            if question and (role == self._pacer or raw.logged > question.logged + patience):
                yield self._frame(question)
                question = None
            message = self._receive(role, raw)
            if role == self._pacer:
                question = _Question(_stamp(message) if message else self._now.clock, raw.logged)
            # Until its next status, the node too would take in the odometry of the same instant.
            if question and min(self._odometry, self._now.clock) >= question.stamp:
                yield self._frame(question)
                question = None
        if question:
            yield self._frame(question)
        if self._asked is not None and self._driven > self._timeout:
            yield self._stop_after(self._asked)
        totals = self._received.totals
        for what, names in (("left out", (*LEFT_OUT, "late")), ("mended", _MENDED)):
            if counts := ", ".join(f"{totals[it]:,} {it}" for it in names if totals[it]):
                self._bag.note(f"{what}, over all messages: {counts}")

    def _require_one_recording(self, role: str, raw: Raw) -> None:
        """Each file is read in the order of recording, so a time that goes back begins a file.

        Its messages would all be dropped as late, and its dangers with them.
        """
        if role not in ("odometry", "pose", self._pacer):  # Others may be latched and repeated.
            return
        if raw.logged < self._recorded_until - _OVERLAP:
            raise InputError(
                f"{self._bag.path}: its files overlap in time, or their names are out of order, "
                "so they are not the parts of one recording; replay each by itself"
            )
        self._recorded_until = max(self._recorded_until, raw.logged)

    def _clock_source(self) -> str:
        """A recorder beside a simulator, or beside a bag that plays, has a clock of its own."""
        if first := self._inputs.first_odometry():
            logged, odometry = first
            with suppress(InputError):
                if abs(_stamp(odometry) - logged) <= _SAME_CLOCK:
                    return "recorder"
        return "clock" if "clock" in self._inputs.topics else "stamps"

    def _receive(self, role: str, raw: Raw) -> Any:
        """The message, or None if it cannot be read."""
        if self._source == "recorder":
            self._set_clock(max(self._now.clock, raw.logged), raw)
        try:
            message = self._inputs.decoded(raw)
            if role == "clock":
                self._set_clock(nanoseconds(message.clock), raw)
            elif role not in ("odometry", "pose", "twist"):
                self._deliver(role, message, raw)
            if role in self._odometry_source.roles:
                odometry = self._odometry_source.add(role, message)
                if odometry is not None:
                    self._deliver("odometry", odometry, raw)
        except (InputError, AttributeError, TypeError) as error:  # The last two: other fields.
            self._bag.note(cause := f"{raw.topic.name}: {error}")
            if role in _NEEDED:
                self._unread[role] = cause
            return None
        self._unread.pop(role, None)
        return message

    def _deliver(self, role: str, message: Any, raw: Raw) -> None:
        clock = self._now.clock
        if role in ("odometry", "obstacles", "scan"):
            stamp = _stamp(message)
            if self._source == "stamps" and not clock - _RESTART < stamp < clock:
                clock = stamp
        self._set_clock(clock, raw)
        if role == "odometry":
            if 0 < stamp - self._odometry <= max(self._timeout, _SLOWEST_ODOMETRY):
                self._driven += stamp - self._odometry
            if not stamp < self._odometry < stamp + self._timeout:  # Else it merely came late.
                self._odometry = stamp
        self._received.receive(role, message, self._now)

    def _set_clock(self, clock: int, raw: Raw) -> None:
        if clock < self._now.clock:
            self._odometry = 0
        self._now = Now(clock, raw.logged / SECOND, self._now.simulated)

    def _frame(self, question: _Question) -> DriveFrame:
        clock = self._now.clock
        pause = max(clock - self._asked, 0) if self._asked else 0
        self._asked, self._elapsed = clock, self._elapsed + pause
        if pause > self._timeout:
            self._bag.note(
                f"the {self._pacer} paused for over the timeout of {self._settings.timeout:g} s; "
                "the node would have said stop meanwhile"
            )
        unwatched = self._driven / SECOND if self._driven > self._timeout else 0.0
        self._driven, self._logged = 0, question.logged
        return DriveFrame(
            time=round(self._elapsed / SECOND, 6),
            keys={"stamp": question.stamp / SECOND},
            given=Messages(self._received, self._now),
            fault=next(iter(self._unread.values()), ""),
            unwatched=unwatched,
            logged=self._logged,
        )

    def _stop_after(self, last_asked: int) -> DriveFrame:
        """The instant at which the last message that was answered is too old for the node."""
        instant = last_asked + self._timeout
        unwatched = self._driven / SECOND
        ended = "they stop" if self._pacer == "obstacles" else "it stops"
        fault = (
            f"{self._pacer}: stale: {ended} for good, "
            f"and the odometry goes on for {unwatched:.1f} s"
        )
        return DriveFrame(
            time=round((self._elapsed + self._timeout) / SECOND, 6),
            keys={"stamp": instant / SECOND},
            given=Messages(self._received, self._now._replace(clock=instant)),
            fault=fault,
            unwatched=unwatched,
            logged=self._logged + self._timeout,
        )


def _stamp(message: Any) -> int:
    try:
        return int(nanoseconds(message.header.stamp))
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise InputError("its definition has no header with a stamp") from None
