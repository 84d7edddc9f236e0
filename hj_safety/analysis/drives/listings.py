"""The lists of obstacles in a bag, a record or a `.jsonl`, read by the monitor's own code.

So frames, stamps, heights and the filters mean here what they mean to the node.
Its tracker only says which entry is which road user. Every state stays as it was recorded.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.frames import ROAD_OF_PARAMETERS, DriveFrame, Frames, Messages, States
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import Ego
from hj_safety.monitor import plain
from hj_safety.monitor.message_monitor import Answer, MessageMonitor, refused
from hj_safety.monitor.messages.filters import enlarged
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.messages.inputs import Inputs
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.tracking.track import Track
from hj_safety.monitor.tracking.tracker import Tracker, TrackerSettings

if TYPE_CHECKING:
    from hj_safety.evaluation.records.replay import RecordReplay

# With these parameters the monitor smooths nothing, remembers nobody, and predicts the least.
AS_RECORDED = {
    "filter.jitter": 0.0,
    "tracker.memory": 0.0,
    "predict_along_road": False,
    "predict_by_kind": False,
}

_NO_SCANS = "laser scans are not analysed, so what only they show is neither hit nor avoided"
_ONLY_SCANS = "has laser scans and no lists of obstacles, and scans cannot be analysed"
_OVERTAKEN = "an older line came after a newer one"
_LATE = 1.0  # s by which a list may be older than the one before; more begins a new run
_KINDS, _MOST_CAUSES = 100, 3  # of causes for leaving a step out: counted, and told


class Listing(NamedTuple):
    """One list, and the car as of `age` seconds after it."""

    time: float  # s on the drive's clock; it goes back where a new run begins
    age: float
    ego: Ego
    tracks: Sequence[Track]  # whose detections are as they were recorded
    road: Road | None


class Listings:
    """Iterate over it once, and then ask what was left out. The drive is opened `AS_RECORDED`."""

    def __init__(self, drive: "Frames | RecordReplay", settings: Settings) -> None:
        self._drive, self._settings = drive, settings
        self._is_empty, self._has_scans = True, False
        self._left_out: dict[str, tuple[str, int]] = {}  # by kind of cause: the first, how often
        self._bad_lines, self._first_bad_line = 0, ""
        self._steps = _StepReader(settings)
        self._origin, self._last_stamp = 0.0, math.inf  # s, by a bag's stamps

    def __iter__(self) -> Iterator[Listing]:
        """Raises InputError if none can be used."""
        yield from filter(None, self._each_frame_read())
        if self._is_empty:
            causes = [self._first_bad_line, *(it for it, _ in self._commonest()), "there are none"]
            raise InputError(f"none of its steps can be used: {next(filter(None, causes))}")

    def notes(self) -> list[str]:
        # A replay would take the scans if their topic were named, and its note says so.
        notes = [_NO_SCANS if "give --scan" in it else it for it in self._drive.notes]
        notes += [f"{count:,} of its steps left out: {it}" for it, count in self._commonest()]
        return notes + [_NO_SCANS] * self._has_scans

    def fault(self) -> str | None:
        """About the lines that are bad input."""
        if not self._bad_lines:
            return None
        return f"{self._first_bad_line} (analysed without {self._bad_lines:,} of its lines)"

    def _each_frame_read(self) -> Iterator[Listing | None]:
        if isinstance(self._drive, Frames):
            yield from map(self._read, self._drive.frames)
            return
        read: list[Listing | None] = []
        listener = _Listener(self._settings, lambda frame: read.append(self._read(frame)))
        for _ in self._drive.steps(listener):
            yield from read
            read.clear()

    def _read(self, frame: DriveFrame) -> Listing | None:
        """None if it is left out. Raises InputError if the drive has only scans."""
        if self._is_empty and _is_of_a_scan(frame):
            raise InputError(_ONLY_SCANS)
        try:
            listing = self._listing_of(frame)
        except InputError as error:
            self._leave_out(frame, str(error))
            return None
        self._is_empty = False
        return listing

    def _listing_of(self, frame: DriveFrame) -> Listing:
        """Raises InputError."""
        given = frame.given
        if isinstance(given, States):
            self._has_scans |= given.scan is not None
            return self._steps.listing_of(given, frame.keys["stamp"], frame.fault)
        assert isinstance(given, Messages)
        if frame.fault:
            raise InputError(frame.fault)
        self._has_scans |= bool(given.inputs.latest["scan"])
        instant, stamp = given.inputs.snapshot(given.now, spare=math.inf)
        outlook, scene = instant.outlook, instant.scene
        # The stamps time the motion better than the recorder does, which adds the latency.
        listed = stamp / SECOND - outlook.age
        if listed < self._last_stamp - _LATE:
            self._origin = listed - frame.time
        self._last_stamp = listed
        time = round(listed - self._origin, 6)
        return Listing(time, outlook.age, scene.ego, outlook.tracks, scene.road)

    def _leave_out(self, frame: DriveFrame, cause: str) -> None:
        if frame.place and cause != _OVERTAKEN:
            self._bad_lines += 1
            self._first_bad_line = self._first_bad_line or f"line {frame.keys['line']}: {cause}"
        elif (kind := re.sub(r"[-\d.,]+", "", cause)) in self._left_out or len(
            self._left_out
        ) < _KINDS:
            first, count = self._left_out.get(kind, (cause, 0))
            self._left_out[kind] = first, count + 1

    def _commonest(self) -> list[tuple[str, int]]:
        return sorted(self._left_out.values(), key=lambda it: -it[1])[:_MOST_CAUSES]


def _is_of_a_scan(frame: DriveFrame) -> bool:
    """A bag has a frame for each list of obstacles, or else for each scan."""
    if frame.fault or not isinstance(frame.given, Messages):
        return False
    latest = frame.given.inputs.latest
    return bool(latest["scan"]) and not latest["obstacles"]


class _StepReader:
    """Vets the arguments of `Monitor.step` as that does."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._tracker, self._last = settings, Tracker(), -math.inf
        self._road, self._given_road = plain.Held(plain.road_of, None), ROAD_OF_PARAMETERS
        self._road.give(settings.scene.road)

    def listing_of(self, given: States, stamp: float | None, fault: str) -> Listing:
        """Raises InputError. The road of a line with a fault still holds for the later ones."""
        if given.road is not self._given_road:
            self._given_road = given.road
            self._road.give(given.road)
        if fault or stamp is None:
            raise InputError(fault or "t: it must be a finite number of seconds")
        ego = plain.ego_of(given.ego, self._settings.scene.vehicle).ego
        road, detections = self._road.get(), plain.detections_of(given.obstacles)
        if self._last - _LATE < stamp < self._last:
            raise InputError(_OVERTAKEN)
        self._last, least = stamp, self._settings.filters.min_size
        detections = [it if all(it.shape.values()) else enlarged(it, least) for it in detections]
        tracks = self._tracker.update(stamp, detections, TrackerSettings(), jitter=0.0)
        return Listing(float(stamp), 0.0, ego, tracks, road)


class _Listener(MessageMonitor):
    """It takes a record's calls. Where the node was asked, it gives a frame and checks nothing."""

    def __init__(self, settings: Settings, take: Callable[[DriveFrame], None]) -> None:
        self.inputs, self._take = Inputs(settings), take
        self.receive = self.inputs.receive
        self._start: int | None = None  # ns

    def answer(self, now: Now, spare: float = 0.0) -> Answer:
        self._start = now.clock if self._start is None else self._start
        self._take(DriveFrame((now.clock - self._start) / SECOND, {}, Messages(self.inputs, now)))
        return refused(now.clock, self.frame, "nothing is checked")
