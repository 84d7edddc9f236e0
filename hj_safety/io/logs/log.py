"""A whole drive as tracks: where the car and each other road user were, and when."""

from dataclasses import dataclass, replace

import numpy as np

from hj_safety.model.obstacle import Kind
from hj_safety.model.roads import Road


@dataclass(frozen=True, eq=False)
class LoggedTrack:
    """One road user, which is there from its first row to its last, and linear between rows.

    Its shape is its `outline` if it has one, else a disc if `is_disc`, else a rectangle.
    """

    name: str
    times: np.ndarray  # (n,) in s, rising, on the log's clock
    poses: np.ndarray  # (n, 3): x, y and yaw of the shape's centre; the yaw has no jumps of 2π
    velocities: np.ndarray  # (n, 2) in m/s along x and y, of that centre
    length: float  # m; a disc's diameter stands as its length and its width
    width: float
    kind: Kind = "unknown"
    is_disc: bool = False
    outline: tuple[tuple[float, float], ...] | None = None  # in its own frame

    def poses_at(self, times: np.ndarray) -> np.ndarray:
        """Rows x, y, yaw. Outside its rows, it is at the nearest."""
        return np.column_stack([np.interp(times, self.times, it) for it in self.poses.T])

    def velocities_at(self, times: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(times, self.times, it) for it in self.velocities.T])

    def between(self, start: float, end: float) -> "LoggedTrack":
        """With only its rows from `start` to `end`, which may be none."""
        rows = slice(self.times.searchsorted(start - 1e-9), self.times.searchsorted(end + 1e-9))
        kept = {key: getattr(self, key)[rows].copy() for key in ("times", "poses", "velocities")}
        return replace(self, **kept)


@dataclass(frozen=True, eq=False)
class Log:
    """A road user that leaves and comes back has several tracks, under one name."""

    car: LoggedTrack
    others: tuple[LoggedTrack, ...]
    # Each road with the time from which it holds, in order. With none, all ground is open.
    roads: tuple[tuple[float, Road | None], ...] = ()
    notes: tuple[str, ...] = ()  # for the user

    def road_at(self, time: float) -> Road | None:
        """The first road holds before its time too."""
        in_force = [it for since, it in self.roads if since <= time]
        return in_force[-1] if in_force else next((it for _, it in self.roads), None)
