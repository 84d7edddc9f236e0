"""What the other road users do around an encounter, as the obstacles of a scene.

A scene's obstacles neither appear nor vanish. So before its first row a road user comes at its
first velocity, and after its last row it carries on.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hj_safety.analysis.blows import up_to
from hj_safety.analysis.footprints import reach_of
from hj_safety.analysis.ground import steps_on
from hj_safety.evaluation.sightings import shape_of
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.path_array import PathArray
from hj_safety.model.roads import Road

_FINEST = 0.05  # s between the rows that are kept; braking at 8 m/s² strays 3 mm from the chord
_MEMORY = 0.3  # s over which the last rates of a track are taken
_ONWARD = np.arange(1, 111) * 0.1  # s after its last row
_TURNING = 1.0  # s for which it keeps turning, unless the road says otherwise


def thinned(times: np.ndarray) -> np.ndarray:
    """The indices of the first time in each `_FINEST` seconds, and of the last of all."""
    slots = np.floor((times - times[0]) / _FINEST + 1e-3)
    return np.union1d(np.unique(slots, return_index=True)[1], [len(times) - 1])


class Future:
    """One road user, recorded from `start` to `end`. `onward` is its `track`, carried on."""

    def __init__(
        self, track: LoggedTrack, earliest: float, known_until: float, road: Road | None
    ) -> None:
        """`earliest` is the first time, in s, that a scene is made for.

        Its rows from `known_until` on are left out. With a `road`, it goes on along its bend.
        """
        self.start, self.end = float(track.times[0]), float(track.times[-1])
        self.track = track = up_to(track, known_until)
        self.onward = carried_on(track, road)
        rows = np.column_stack([self.onward.times, self.onward.poses])
        rows = np.vstack([rows[thinned(track.times)], rows[len(track.times) :]])
        if self.start > earliest:
            arrival = rows[0] - (self.start - earliest) * np.r_[1, track.velocities[0], 0]
            rows = np.vstack([arrival, rows])
        self._rows, self._obstacle = rows, _at_rest(track)
        self._stands = not np.ptp(rows[:, 1:], axis=0).any()
        self._low = (rows[:, 1:3].min(axis=0) - reach_of(track)).tolist()
        self._high = (rows[:, 1:3].max(axis=0) + reach_of(track)).tolist()

    def distance_from(self, x: float, y: float) -> float:
        """It never comes nearer to that place, in m, within its rows."""
        (x_min, y_min), (x_max, y_max) = self._low, self._high
        return math.hypot(max(x_min - x, x - x_max, 0.0), max(y_min - y, y - y_max, 0.0))

    def seen_from(self, time: float) -> Obstacle:
        """In a scene whose instant is `time`."""
        if self._stands:
            return self._obstacle
        first = int(self._rows[:, 0].searchsorted(time + 1e-9)) - 1
        rows = self._rows[min(max(first, 0), len(self._rows) - 2) :] - (time, 0, 0, 0)
        moving = {"x": None, "y": None, "yaw": 0.0, "path": PathArray(rows)}
        return self._obstacle.model_copy(update=moving)


def _at_rest(track: LoggedTrack) -> Obstacle:
    """At its first pose. The log's readers have vetted the values."""
    x, y, yaw = track.poses[0].tolist()
    pose: dict[str, Any] = {"x": x, "y": y, "yaw": math.remainder(yaw, math.tau)}
    return Obstacle.model_construct(id=track.name, kind=track.kind, **pose, **shape_of(track))


def carried_on(track: LoggedTrack, road: Road | None) -> LoggedTrack:
    """With rows after its last. One that brakes stops and stays, and none speeds up.

    In a bend it goes on turning, if that keeps it on the road for longer.
    """
    briefly = turning_for(track, _TURNING)
    if road is None or np.ptp(briefly.poses[-len(_ONWARD) :, 2]) == 0:
        return briefly
    ways = briefly, turning_for(track, math.inf)
    return max(ways, key=lambda it: steps_on(road, it.poses[-len(_ONWARD) :, :2]))


def turning_for(track: LoggedTrack, turning: float) -> LoggedTrack:
    """Carried on, and keeping its yaw rate for `turning` seconds."""
    end = float(track.times[-1])
    since = np.array([max(min(end - _MEMORY, track.times[-2:][0]), track.times[0]), end])
    span = max(end - float(since[0]), 1e-9)
    before, last = track.velocities_at(since) @ (1, 1j)
    yaw_before, yaw = track.poses_at(since)[:, 2]
    braking = max(abs(before) - abs(last), 0.0) / span
    moving = np.minimum(_ONWARD, abs(last) / braking if braking else math.inf)
    runs = abs(last) * moving - braking * moving**2 / 2
    turns = (yaw - yaw_before) / span * np.minimum(moving, turning)
    legs = np.diff(runs, prepend=0) * np.exp(
        1j * (np.angle(last) + (turns + np.r_[0, turns[:-1]]) / 2)
    )
    places = complex(*track.poses[-1, :2]) + legs.cumsum()
    velocities = (abs(last) - braking * moving) * np.exp(1j * (np.angle(last) + turns))
    return replace(
        track,
        times=np.r_[track.times, end + _ONWARD],
        poses=np.vstack([track.poses, np.column_stack([places.real, places.imag, yaw + turns])]),
        velocities=np.vstack(
            [track.velocities, np.column_stack([velocities.real, velocities.imag])]
        ),
    )
