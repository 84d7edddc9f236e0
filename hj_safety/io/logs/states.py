"""What every format of log is read into first: the states of each road user, not yet vetted."""

from array import array
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hj_safety.io.text.syntax import Fault
from hj_safety.model.obstacle import Kind
from hj_safety.model.roads import Road

MAX_STATES = 2_000_000  # of all road users together
MAX_ROAD_USERS = 10_000

# SI units. x, y and the velocity are those of the box's centre. `bottom` and `top` are heights in
# the world. A log that lacks those, or the velocity, has NaN there.
_FIELDS = ("time", "x", "y", "yaw", "vx", "vy", "length", "width", "bottom", "top")
STATE = np.dtype([(name, float) for name in _FIELDS])


@dataclass(eq=False)
class RoadUser:
    name: str
    states: np.ndarray  # of STATE, with rising times
    kind: Kind = "unknown"
    outline: tuple[tuple[float, float], ...] | None = None
    alias: str = ""  # by which `--ego` finds it too


@dataclass
class Contents:
    users: list[RoadUser]  # in the log's order
    host: RoadUser | None = None
    # The times of the steps, if each step lists everybody, so that who is missing is not there.
    steps: np.ndarray | None = None
    roads: tuple[tuple[float, Road | None], ...] = ()
    notes: list[str] = field(default_factory=list)


class Collector:
    """Gathers rows of numbers for each road user, within the limits."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._type = np.dtype([(name, float) for name in columns])
        self._rows: dict[Hashable, array[float]] = {}
        self._count = 0

    def add(self, key: Hashable, numbers: Sequence[float]) -> None:
        """Raises Fault."""
        if key not in self._rows:
            if len(self._rows) == MAX_ROAD_USERS:
                raise Fault(f"has more than the limit of {MAX_ROAD_USERS:,} road users")
            self._rows[key] = array("d")
        self._count += 1
        if self._count > MAX_STATES:
            raise Fault(f"has more than the limit of {MAX_STATES:,} states of road users")
        self._rows[key].extend(numbers)

    def tables(self) -> dict:
        """Each key's rows as a structured array, in the order in which they came."""
        return {key: np.frombuffer(rows, self._type) for key, rows in self._rows.items()}


def states_of(**columns: np.ndarray | float) -> np.ndarray:
    """An array of STATE, with NaN for the fields that are not given."""
    states = np.full(np.shape(columns["time"]), np.nan, STATE)
    for name, column in columns.items():
        states[name] = column
    return states


def last_at_each_time(rows: np.ndarray) -> np.ndarray:
    """A simulator may log a step of no length. The rows' times must not fall."""
    return rows[np.r_[np.diff(rows["time"]) > 0, True]]


def places_in(states: np.ndarray) -> np.ndarray:
    """As complex numbers."""
    return states["x"] + 1j * states["y"]


def velocities_in(states: np.ndarray) -> np.ndarray:
    return states["vx"] + 1j * states["vy"]
