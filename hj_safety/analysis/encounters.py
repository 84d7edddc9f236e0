"""Finds the collisions and near misses of a log, by plain geometry."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hj_safety.analysis.blows import hidden_contacts, velocity_before
from hj_safety.analysis.footprints import gaps_between, reach_of
from hj_safety.io.logs.log import Log, LoggedTrack

# It is a near miss if the two come so near, or would have touched so soon at steady speeds.
NEAR = 0.8  # m
SOON = 1.0  # s
BRISK = 2.0  # m/s; while neither is faster, they are parking or queueing
APART = 3.0  # s without danger, after which the same two have a new encounter

_FINE = 0.02  # m by which two bodies that are near each other move between two looks
_MOST_LOOKS = 1000  # between two rows
_GLANCES = np.linspace(0.0, SOON, 21)[1:]  # s ahead
_AS_NEAR = 0.005  # m; a car that has stopped so near its least distance has reached it
_CHUNK = 5000  # rows that are examined at once, which bounds the memory


class Encounter(NamedTuple):
    time: float  # s on the log's clock: of the first contact, or of the nearest approach
    other: LoggedTrack
    distance: float  # m; 0 for a collision
    is_inferred: bool = False  # from the blow, since the rows show no contact

    @property
    def is_a_collision(self) -> bool:
        return self.distance == 0


def encounters_in(log: Log) -> list[Encounter]:
    """In order of time."""
    found = (it for other in log.others for it in _encounters_with(log.car, other))
    by_name: dict[str, list[Encounter]] = {}
    for it in sorted(found, key=lambda it: it.time):
        so_far = by_name.setdefault(it.other.name, [])
        if so_far and _goes_on_in(so_far[-1], it):
            it = min(so_far.pop(), it, key=lambda it: it.distance)
        so_far.append(it)
    return sorted((it for each in by_name.values() for it in each), key=lambda it: it.time)


def first_contact(car: LoggedTrack, other: LoggedTrack) -> float | None:
    """Its time in s, if they touch while both are there."""
    return _first_contact(car, other, *_looks(car, other, _shared_times(car, other), 0.0))


def closing_speed(car: LoggedTrack, other: LoggedTrack, time: float) -> float:
    """Of the two centres, in m/s. It is from the rows before, since the next may show the blow."""
    return math.hypot(*(velocity_before(car, time) - velocity_before(other, time)))


def _goes_on_in(earlier: Encounter, later: Encounter) -> bool:
    """Whether they are one, of a road user that is missing for a moment and so has two tracks."""
    return earlier.other.times[-1] < later.other.times[0] and later.time - earlier.time <= APART


def _encounters_with(car: LoggedTrack, other: LoggedTrack) -> Iterator[Encounter]:
    times = _shared_times(car, other)
    chunks = (times[k : k + _CHUNK + 1] for k in range(0, len(times), _CHUNK))
    hidden = np.array([*hidden_contacts(car, other, times)] if len(times) else [])
    dangerous = np.sort(np.concatenate([hidden, *(_in_danger(car, other, it) for it in chunks)]))
    if not len(dangerous):
        return
    for spell in np.split(dangerous, np.flatnonzero(np.diff(dangerous) > APART) + 1):
        first = max(int(times.searchsorted(spell[0])) - 1, 0)
        end = max(times.searchsorted(spell[-1]) + 1, times.searchsorted(spell[-1] + APART))
        seen, blows = _nearest(car, other, times[first:end]), np.intersect1d(hidden, spell)
        if len(blows) and not (seen.is_a_collision and seen.time <= blows[0]):
            yield Encounter(float(blows[0]), other, 0.0, is_inferred=not seen.is_a_collision)
        else:
            yield seen


def _shared_times(car: LoggedTrack, other: LoggedTrack) -> np.ndarray:
    """Those of the rows of either, while both are there. Between two, both move linearly."""
    start, end = max(car.times[0], other.times[0]), min(car.times[-1], other.times[-1])
    rows = (
        it[it.searchsorted(start) : it.searchsorted(end, "right")]
        for it in (car.times, other.times)
    )
    return np.union1d(*rows)


def _in_danger(car: LoggedTrack, other: LoggedTrack, rows: np.ndarray) -> np.ndarray:
    """The times at which they touch, pass too near, or are about to touch."""
    times, gaps = _looks(car, other, rows, NEAR)
    is_near = (gaps == 0) | ((gaps < NEAR) & _is_brisk(car, other, times))
    rows = np.setdiff1d(rows[_is_brisk(car, other, rows)], times[is_near])
    return np.r_[times[is_near], rows[_would_touch(car, other, rows)]]


def _speeds(track: LoggedTrack, times: np.ndarray) -> np.ndarray:
    return np.hypot(*track.velocities_at(times).T)


def _is_brisk(car: LoggedTrack, other: LoggedTrack, times: np.ndarray) -> np.ndarray:
    return np.maximum(_speeds(car, times), _speeds(other, times)) > BRISK


def _would_touch(car: LoggedTrack, other: LoggedTrack, times: np.ndarray) -> np.ndarray:
    """For each time: within SOON, if both kept their speeds along the ways that they then took."""
    apart = np.hypot(*(car.poses_at(times) - other.poses_at(times))[:, :2].T)
    closable = (
        reach_of(car) + reach_of(other) + SOON * (_speeds(car, times) + _speeds(other, times))
    )
    would = apart <= closable
    if would.any():
        ahead = [_at_steady_speed(it, times[would]) for it in (car, other)]
        gaps = gaps_between(car, ahead[0], other, ahead[1], 0.0)
        would[would] = (gaps.reshape(-1, len(_GLANCES)) == 0).any(axis=1)
    return would


def _at_steady_speed(track: LoggedTrack, times: np.ndarray) -> np.ndarray:
    """Its poses at all glances from each time. Past the end of its way it goes straight on."""
    speeds = np.hypot(*track.velocities.T)
    # By its speeds, since the positions of a body that stands may jitter.
    runs = np.r_[0.0, np.cumsum(np.diff(track.times) * (speeds[:-1] + speeds[1:]) / 2)]
    wished = np.interp(times, track.times, runs)[:, None] + np.outer(
        _speeds(track, times), _GLANCES
    )
    poses = np.column_stack([np.interp(wished.ravel(), runs, it) for it in track.poses.T])
    moving = track.velocities[speeds > BRISK / 2]
    if len(moving):
        beyond = np.maximum(wished.ravel() - runs[-1], 0.0)
        poses[:, :2] += np.outer(beyond, moving[-1] / math.hypot(*moving[-1]))
    return poses


def _gaps(car: LoggedTrack, other: LoggedTrack, times: np.ndarray, within: float) -> np.ndarray:
    return gaps_between(car, car.poses_at(times), other, other.poses_at(times), within)


def _looks(
    car: LoggedTrack, other: LoggedTrack, rows: np.ndarray, within: float
) -> tuple[np.ndarray, np.ndarray]:
    """Times and gaps, with so many between the rows that no gap up to `within` slips through.

    Between two rows the gap changes by no more than any point of one body moves against the other.
    """
    if not len(rows):
        return rows, rows
    moves = np.diff(car.poses_at(rows), axis=0), np.diff(other.poses_at(rows), axis=0)
    change = np.hypot(*(moves[0] - moves[1])[:, :2].T)
    change += reach_of(car) * abs(moves[0][:, 2]) + reach_of(other) * abs(moves[1][:, 2])
    gaps = _gaps(car, other, rows, within)
    is_open = ((gaps[:-1] + gaps[1:] - change) / 2 <= within) & (gaps[:-1] + gaps[1:] > 0)
    counts = np.minimum(np.ceil(change / _FINE), _MOST_LOOKS).astype(int)
    spans = zip(rows[:-1][is_open], rows[1:][is_open], counts[is_open], strict=True)
    more = np.concatenate([[], *(np.linspace(a, b, n + 1)[1:-1] for a, b, n in spans)])
    times = np.r_[rows, more]
    order = times.argsort()
    return times[order], np.r_[gaps, _gaps(car, other, more, within)][order]


def _nearest(car: LoggedTrack, other: LoggedTrack, rows: np.ndarray) -> Encounter:
    least = float(_gaps(car, other, rows, math.inf).min())
    times, gaps = _looks(car, other, rows, least)
    if (contact := _first_contact(car, other, times, gaps)) is not None:
        return Encounter(contact, other, 0.0)
    least = float(gaps.min())
    return Encounter(float(times[(gaps <= least + _AS_NEAR).argmax()]), other, least)


def _first_contact(
    car: LoggedTrack, other: LoggedTrack, times: np.ndarray, gaps: np.ndarray
) -> float | None:
    if gaps.all():
        return None
    first = int(gaps.argmin())
    finer = np.linspace(times[max(first - 1, 0)], times[first], 21)
    return float(finer[_gaps(car, other, finer, 0.0).argmin()])
