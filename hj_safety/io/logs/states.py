"""What every format of log is read into first: the states of each road user, not yet vetted."""

from array import array
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from hj_safety.io.text.syntax import Fault
from hj_safety.model.obstacle import Kind

if TYPE_CHECKING:
    from hj_safety.io.logs.osi_lanes import OsiLanes

MAX_STATES = 2_000_000  # of all road users together
MAX_ROAD_USERS = 10_000

_SHORTEST_VEHICLE = 2.5  # m, as for the monitor

# SI units. x, y and the velocity are those of the box's centre. `bottom` and `top` are heights in
# the world. A log that lacks those, or the velocity, has NaN there.
FIELDS = ("time", "x", "y", "yaw", "vx", "vy", "length", "width", "bottom", "top")
STATE = np.dtype([(name, float) for name in FIELDS])


@dataclass(eq=False)
class RoadUser:
    name: str
    states: np.ndarray  # of STATE, with rising times
    kind: Kind = "unknown"
    outline: tuple[tuple[float, float], ...] | None = None
    alias: str = ""  # by which `--ego` finds it too

    @property
    def is_a_vehicle(self) -> bool:
        """Whether it is a motor vehicle. Where the log has no kind, its size tells."""
        if self.kind == "unknown":
            return bool(self.states["length"].max() >= _SHORTEST_VEHICLE)
        return self.kind in ("car", "truck", "motorcycle")


@dataclass
class Contents:
    users: list[RoadUser]  # in the log's order
    host: str | None = None  # its name or its alias
    # The times of the steps, if each step lists everybody, so that who is missing is not there.
    steps: np.ndarray | None = None
    is_first_by_chance: bool = False  # A simulator lists its car first, but a script need not.
    lanes: "OsiLanes | None" = None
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


def one_at_each_time(rows: np.ndarray, name: str) -> np.ndarray:
    """Of rows in a simulator's order. Raises Fault.

    A step of no length may place a road user anew, but not time after time. The last row holds.
    """
    times, lengths = rows["time"], np.diff(rows["time"])
    if len(back := np.flatnonzero(lengths < 0)):
        raise Fault(
            f"its time goes back from {times[back[0]]:g} s to {times[back[0] + 1]:g} s; "
            "were its rows sorted, or two runs joined?"
        )
    moves_in_no_time = (lengths == 0) & (np.diff(places_in(rows)) != 0)
    if moves_in_no_time.sum() > 1 + len(rows) / 20:
        raise Fault(
            f"its time stands at {times[1:][moves_in_no_time][0]:g} s while {name} moves; "
            "were its times rounded, or never set?"
        )
    return rows[np.r_[lengths > 0, True]]


def ghosts_among(names: Collection[str]) -> set[str]:
    """For some of its drivers, esmini sends an unseen twin ahead, which it names in this way."""
    return {ghost for it in names if (ghost := f"{it}_ghost") in names}


def places_in(states: np.ndarray) -> np.ndarray:
    """As complex numbers."""
    return states["x"] + 1j * states["y"]


def velocities_in(states: np.ndarray) -> np.ndarray:
    return states["vx"] + 1j * states["vy"]
