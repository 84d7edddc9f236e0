"""What the other road users do around an encounter, as the obstacles of a scene.

A scene's obstacles neither appear nor vanish. So before its first row a road user comes at its
first velocity, and after its last row it carries on. A proof does not count on either.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hj_safety.analysis.encounters import velocity_before
from hj_safety.analysis.footprints import direction_between, reach_of
from hj_safety.evaluation.sightings import shape_of
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.path_array import PathArray

_FINEST = 0.05  # s between the rows that are kept; braking at 8 m/s² strays 3 mm from the chord
_MEMORY = 0.3  # s over which the last rates of a track are taken
_ONWARD = np.arange(1, 111) * 0.1  # s after its last row
_TURNING = 1.0  # s for which it keeps turning
_APPROACH = 0.005  # s before a contact, at which the gap shows the direction of the blow
_BLOW = 0.2  # s within which a collision has changed a velocity
# A car that hits one four times its mass changes that one's velocity by this share of the closing
# speed. A smaller change moves nothing out of the way.
_SHARE_OF_A_BLOW = 0.2
_LEAST_BLOW = 0.3  # m/s; a smaller change is noise


def is_knocked(track: LoggedTrack, by: LoggedTrack, time: float) -> bool:
    """Whether the contact at that time pushed it away, as in a simulator with physics."""
    after = min(int(track.times.searchsorted(time + _BLOW)), len(track.times) - 1)
    if track.times[after] < time:
        return False
    away = direction_between(by, track, time - _APPROACH)
    closing = (velocity_before(by, time) - velocity_before(track, time)) @ away
    unhit = velocity_before(up_to(track, time), float(track.times[after]))
    push = (track.velocities[after] - unhit) @ away
    return bool(push > max(_SHARE_OF_A_BLOW * closing, _LEAST_BLOW))


def up_to(track: LoggedTrack, time: float) -> LoggedTrack:
    """Its rows before that time, or else its first."""
    return track.between(-math.inf, max(time - 1e-6, float(track.times[0])))


def thinned(times: np.ndarray) -> np.ndarray:
    """The indices of the first time in each `_FINEST` seconds, and of the last of all."""
    slots = np.floor((times - times[0]) / _FINEST + 1e-3)
    return np.union1d(np.unique(slots, return_index=True)[1], [len(times) - 1])


class Future:
    """One road user over the seconds of `track`. `onward` is that track, carried on."""

    def __init__(self, track: LoggedTrack, earliest: float) -> None:
        """`earliest` is the first time, in s, that a scene is made for."""
        self.track, self.onward = track, _carried_on(track)
        self.start, self.end = float(track.times[0]), float(track.times[-1])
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


def _carried_on(track: LoggedTrack) -> LoggedTrack:
    """With rows after its last. One that brakes stops and stays, and none speeds up."""
    end = float(track.times[-1])
    since = np.array([max(min(end - _MEMORY, track.times[-2:][0]), track.times[0]), end])
    span = max(end - float(since[0]), 1e-9)
    before, last = track.velocities_at(since) @ (1, 1j)
    yaw_before, yaw = track.poses_at(since)[:, 2]
    braking = max(abs(before) - abs(last), 0.0) / span
    moving = np.minimum(_ONWARD, abs(last) / braking if braking else math.inf)
    runs = abs(last) * moving - braking * moving**2 / 2
    turns = (yaw - yaw_before) / span * np.minimum(moving, _TURNING)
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
