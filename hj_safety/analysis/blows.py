"""What a contact does to the two, in a simulator that has physics or that stops them."""

import math
from collections.abc import Iterator

import numpy as np

from hj_safety.analysis.footprints import direction_between, gaps_between, reach_of
from hj_safety.io.logs.log import LoggedTrack

_HARDEST = 12.0  # m/s² by which a road user can change its own velocity
_LEAST_BLOW = 0.3  # m/s; a smaller change is noise
_JITTERS = 3.0  # times a track's usual jitter, which noise does not reach
_APPROACH = 0.005  # s before a contact, at which the gap shows the direction of the blow
_BLOW = 0.2  # s within which a collision has changed a velocity
# A car that hits one four times its mass changes that one's velocity by this share of the closing
# speed. A smaller change needs another sign that it is a blow.
_SHARE_OF_A_BLOW = 0.2
_SKIN = 0.02  # m that a physics engine may keep between two bodies in contact
_SHARES = np.linspace(0.0, 1.0, 201)[1:]  # of the time between two rows


def velocity_before(track: LoggedTrack, time: float) -> np.ndarray:
    """Carried on from the last row before `time`, with the acceleration that led up to it."""
    last = max(int(track.times.searchsorted(time)) - 1, 0)
    since = track.times[last]
    step = max(time - since, 0.1)
    earlier, latest = track.velocities_at(np.array([since - step, since]))
    velocity = latest + (latest - earlier) * (time - since) / step
    return velocity if velocity @ latest > 0 else np.zeros(2)  # What brakes, stops.


def up_to(track: LoggedTrack, time: float) -> LoggedTrack:
    """Its rows before that time, or else its first."""
    return track.between(-math.inf, max(time - 1e-6, float(track.times[0])))


def is_knocked(track: LoggedTrack, by: LoggedTrack, time: float) -> bool:
    """Whether the contact at that time changed its motion.

    A lorry is hardly pushed by a car. But what pushes the one back has pushed the other too.
    """
    if _is_jolted(track, time, time + _BLOW):
        return True
    away = direction_between(by, track, time - _APPROACH)
    closing = (velocity_before(by, time) - velocity_before(track, time)) @ away
    plain = max(_SHARE_OF_A_BLOW * closing, _LEAST_BLOW)
    push, push_back = _change(track, time) @ away, -_change(by, time) @ away
    return bool(push > _LEAST_BLOW and max(push, push_back) > plain)


def hidden_contacts(car: LoggedTrack, other: LoggedTrack, rows: np.ndarray) -> Iterator[float]:
    """The times of contacts between two of those rows, which only the blow gives away.

    Bodies that bounce are apart in the row before, and again in the row after.
    """
    poses = car.poses_at(rows), other.poses_at(rows)
    velocities = car.velocities_at(rows), other.velocities_at(rows)
    spans, closing = np.diff(rows), np.hypot(*(velocities[0] - velocities[1]).T)
    apart = np.hypot(*(poses[0] - poses[1])[:, :2].T) - reach_of(car) - reach_of(other)
    near = np.flatnonzero(apart[:-1] <= closing[:-1] * spans + _SKIN)
    if not len(near):
        return
    jolts = _jolts(car, rows), _jolts(other, rows)
    for k in near[(jolts[0] | jolts[1])[near]]:
        away = direction_between(car, other, rows[k])
        # One alone that comes to a sudden stop may be scripted to. It takes a blow to throw it.
        thrown = (
            it[k + 1] @ way - max(it[k] @ way, 0.0) > _LEAST_BLOW
            for it, way in zip(velocities, (-away, away), strict=True)
        )
        if away.any() and ((jolts[0][k] and jolts[1][k]) or any(thrown)):
            ahead = _SHARES * spans[k]
            unhit = [poses[n][k] + np.outer(ahead, np.r_[velocities[n][k], 0]) for n in (0, 1)]
            gaps = gaps_between(car, unhit[0], other, unhit[1], _SKIN)
            if gaps.min() <= _SKIN:
                yield float(rows[k] + ahead[gaps.argmin()])


def _change(track: LoggedTrack, time: float) -> np.ndarray:
    """Of its velocity just after that time, from what the rows before lead up to."""
    after = min(int(track.times.searchsorted(time + _BLOW)), len(track.times) - 1)
    if track.times[after] < time:
        return np.zeros(2)
    return track.velocities[after] - velocity_before(up_to(track, time), float(track.times[after]))


def _is_jolted(track: LoggedTrack, start: float, end: float) -> bool:
    first = max(int(track.times.searchsorted(start)) - 1, 0)
    return bool(_jolts(track, track.times[first : track.times.searchsorted(end) + 1]).any())


def _jolts(track: LoggedTrack, times: np.ndarray) -> np.ndarray:
    """From each time to the next: whether its velocity changes by more than it can bring about."""
    jitters = np.hypot(*np.diff(track.velocities, 2, axis=0).T)
    noise = _LEAST_BLOW + _JITTERS * (np.median(jitters) if len(jitters) else 0.0)
    changes = np.hypot(*np.diff(track.velocities_at(times), axis=0).T)
    return changes > _HARDEST * np.diff(times) + noise
