"""A recorded drive as frames, one for each instant at which the monitor is asked.

A format only has to give these. It needs no checker and no monitor: `replay.py` does the rest.
Most formats list where everything is at each instant, and so give `States`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.inputs import Inputs

ROAD_OF_PARAMETERS: Any = object()  # in place of a road, while the drive has given none


class States(NamedTuple):
    """The car and the others at time t in s, as `Monitor.step` takes them. It vets the values."""

    t: float
    ego: Ego | Mapping[str, Any]
    obstacles: Sequence[Obstacle | Mapping[str, Any]]
    road: Any = ROAD_OF_PARAMETERS  # the one in force; the same object while it does not change
    plan: Mapping[str, Any] = {}  # `route` and `speeds`, only in a frame that brings them
    parameters: Mapping[str, Any] = {}  # of this car, such as its size; read in its first frame
    scan: Any = None


class Messages(NamedTuple):
    """What the node would have received by `now`. `inputs` moves on with the next frame."""

    inputs: Inputs
    now: Now


class DriveFrame(NamedTuple):
    """A `Scene` comes with its recorded future, so nothing in it is tracked or predicted."""

    time: float  # s from the first frame
    keys: dict[str, Any]  # that `--json` adds to the result
    given: States | Messages | Scene  # of one type all through a drive
    fault: str = ""  # why it could not be read; then the action is `stop`
    place: str = ""  # as file:line, if a refusal of this frame makes the file bad input
    driver: int | str | None = None  # where several drives follow each other
    unwatched: float = 0.0  # s driven since the frame before, if that is over the timeout
    logged: int | None = None  # ns by the recorder's clock, in a bag


class Frames(NamedTuple):
    """An open drive. Iterate over its `frames` once."""

    frames: Iterable[DriveFrame]
    length: int
    notes: list[str]  # for the user; it grows as the frames are read
    topics: str = ""  # which feeds which input, in a bag
