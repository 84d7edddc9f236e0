"""The seconds around one moment of a drive, as a report plays them back."""

from typing import Literal, NamedTuple

import numpy as np

from hj_safety.io.logs.log import LoggedTrack
from hj_safety.model.result import Verdict
from hj_safety.model.roads import Road


class Stretch(NamedTuple):
    """A span of the drive's clock, in s, over which one verdict holds."""

    start: float
    end: float
    verdict: Verdict
    action: str = ""  # the monitor's; empty for a verdict with the recorded future


class Escape(NamedTuple):
    """A certified escape, from the recorded state at the time of its first row."""

    rows: np.ndarray  # (n, 5): t on the drive's clock, x, y, yaw, speed
    label: str  # such as "last braking"


class Sketch(NamedTuple):
    """What the monitor saw or planned at one step, which is shown until the next."""

    start: float  # s on the drive's clock
    end: float
    kind: Literal["escape", "fallback", "prediction", "route", "scan"]
    lines: tuple[np.ndarray, ...]  # each has rows x, y; a scan's are its hits, and are not joined


class Playback(NamedTuple):
    """The tracks are cut to the seconds that are shown."""

    time: float  # of the moment itself
    car: LoggedTrack
    others: tuple[LoggedTrack, ...]
    other: str | None  # the name of the one that it is about
    road: Road | None
    timeline: tuple[Stretch, ...]  # in order
    escapes: tuple[Escape, ...]  # in the order of their starts
    shielded: LoggedTrack | None = None  # the car as it drove behind the shield
    sketches: tuple[Sketch, ...] = ()
