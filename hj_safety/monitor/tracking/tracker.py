"""Follows objects from list to list, and says whether each exists.

A detection that no track foresaw begins a new one, be it a newcomer, a ghost or a box that is
wrong. So one list alone changes nothing that may start an escape.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from hj_safety.monitor.tracking.belief import BELIEF, ESTIMATE
from hj_safety.monitor.tracking.blind_zone import BlindZone
from hj_safety.monitor.tracking.detections import Detection
from hj_safety.monitor.tracking.filter import begin_all, estimate_all
from hj_safety.monitor.tracking.matching import (
    CLUTTER,
    KEPT_TO_MATCH,
    Knowledge,
    Matches,
    is_recognised,
    matches_of,
    measured,
    parents_of,
)
from hj_safety.monitor.tracking.track import NEW, Track, believed

_USUAL_JITTER = 0.5  # m/s, by which detections are matched if they are to be taken as they come
_MOST_JITTER = 2.0  # deviations
# A score is the log-likelihood ratio of a track against clutter (Sittler, 1964), from 0 to 1.
_CERTAIN = 20.0  # the ratio's logarithm at a score of 1; three or four good lists give it
_BARELY = 1e-9  # the score of a new object that needs no second list
_LEAST_GAIN = -0.6 * NEW  # of the score, so that any object exists by its third list


class TrackerSettings(NamedTuple):
    confirm: bool = False  # whether an object that is in its first list may not start an escape
    memory: float = 0.0  # s for which a missing object is kept
    max_jump: float = 0.0  # m by which the car's pose may jump; 0 for any
    blind_zone: float = 3.0  # m ahead of the car, in which perception may lose what is small


class _Serials:
    """Counts from 0. From Python 3.12 on, `itertools.count` is not to be copied or pickled."""

    def __init__(self) -> None:
        self._last = -1

    def __next__(self) -> int:
        self._last += 1
        return self._last


class Tracker:
    """Give it the lists of one drive, in one frame and in their order."""

    def __init__(self) -> None:
        self._before = self._latest = Knowledge()
        self._serials = _Serials()

    def update(
        self,
        t: float,
        detections: Sequence[Detection],
        settings: TrackerSettings,
        jitter: float,
        left_out: Sequence[Detection] = (),
        blind_zone: BlindZone | None = None,
        pose_is_frozen: bool = False,
    ) -> list[Track]:
        """A track for each detection, in their order, and then those that are missing but exist.

        `left_out` are in the list too, but no obstacles. `jitter` is in m/s.
        A list with the time of the last takes its place.
        While the car's `pose_is_frozen`, positions do not show how things move over the ground.
        They then overrule only a velocity that may be jitter.
        """
        if t != self._latest.t:
            self._before = self._latest if t > self._latest.t else Knowledge()
        before = self._before
        reports = measured([*detections, *left_out])
        matches = matches_of(before, t, reports, settings.memory)
        parents = parents_of(before, t, detections, matches)
        beliefs = _beliefs(before, reports, matches, parents, jitter)[: len(detections)]
        estimates = np.empty(len(beliefs), ESTIMATE)
        estimate_all(beliefs, estimates)
        histories = self._histories(t, len(detections), matches, parents, settings)
        listed, rows = [], cast(list[tuple], estimates.tolist())
        for it, (serial, parent, since, score), row in zip(
            detections, histories, rows, strict=True
        ):
            may_be_jitter = 0 < abs(it.velocity) <= _MOST_JITTER * jitter
            is_filtered = may_be_jitter if pose_is_frozen else jitter > 0
            it, place_doubt, velocity_doubt = believed(it, row) if is_filtered else (it, 0.0, 0.0)
            listed.append(
                Track(serial, parent, since, t, score, score, it, place_doubt, velocity_doubt)
            )

        missing = _missing(before, matches, listed, t, settings.memory, blind_zone)
        beliefs = _joined(beliefs, before.beliefs.take(list(missing)))
        self._latest = Knowledge(t, (*listed, *missing.values()), beliefs)
        return listed + [it for it in missing.values() if it.exists]

    def undo(self) -> None:
        """As if the latest list had not come."""
        self._latest = self._before

    def clear_blind_zone(self) -> int:
        """Forget what is only there because it cannot be seen. Returns how many that were."""

        def cleared(state: Knowledge) -> Knowledge:
            kept = [k for k, it in enumerate(state.tracks) if it.serial not in hidden]
            return Knowledge(state.t, tuple(state.tracks[k] for k in kept), state.beliefs[kept])

        hidden = {it.serial for it in self._latest.tracks if it.is_hidden}
        self._before, self._latest = cleared(self._before), cleared(self._latest)
        return len(hidden)

    def _histories(
        self,
        t: float,
        listed: int,
        matches: Matches,
        parents: dict[int, int],
        settings: TrackerSettings,
    ) -> Iterator[tuple[int, int | None, float, float]]:
        """For each detection, its track's serial, parent, first time and score."""
        tracks = self._before.tracks
        gains = np.maximum((matches.fits["place"] - CLUTTER) / _CERTAIN, _LEAST_GAIN)
        pairs = zip(matches.tracks.tolist(), gains.tolist(), strict=True)
        matched = dict(zip(matches.detections.tolist(), pairs, strict=True))
        # What is there when the drive begins, or after a pause, has not appeared from nowhere.
        has_watched = t - self._before.t <= max(KEPT_TO_MATCH, settings.memory)
        least = NEW if settings.confirm and has_watched else _BARELY
        for index in range(listed):
            if index in matched:
                it, gain = tracks[matched[index][0]], matched[index][1]
                parent = it.parent if t - it.first_seen <= KEPT_TO_MATCH else None
                yield it.serial, parent, it.first_seen, min(max(it.score + gain, least), 1.0)
            elif index not in parents:
                yield next(self._serials), None, t, least
            elif (it := tracks[parents[index]]).is_established:
                yield next(self._serials), it.serial, t, least
            else:  # The parent could not outlast the wait, so this counts as its next list.
                parent = it.serial if it.exists else it.parent
                yield next(self._serials), parent, t, max(it.score + _LEAST_GAIN, least)


def _missing(
    before: Knowledge,
    matches: Matches,
    listed: list[Track],
    t: float,
    memory: float,
    blind_zone: BlindZone | None,
) -> dict[int, Track]:
    """By their indices before, the tracks that have no detection and are still kept."""
    found, serials = set(matches.tracks.tolist()), {it.serial for it in listed}
    children: dict[int | None, list[Track]] = defaultdict(list)
    for it in listed:
        children[it.parent].append(it)
    missing = {}
    for index, old in enumerate(before.tracks):
        # A box that began in the place of another was wrong, if that other is back.
        is_refuted = old.parent in serials and not old.is_established
        if (
            index in found
            or is_refuted
            or any(map(old.is_succeeded_by, children.get(old.serial, ())))
        ):
            continue
        track = old.missed_at(t, memory, blind_zone)
        if track.exists or is_recognised(track, t, memory):
            missing[index] = track
    return missing


def _beliefs(
    state: Knowledge, reports: np.ndarray, matches: Matches, parents: dict[int, int], jitter: float
) -> np.ndarray:
    if len(matches.detections) == len(reports):
        return matches.beliefs
    new = np.delete(np.arange(len(reports)), matches.detections)
    begun, inherited = np.zeros((2, len(new)), BELIEF)
    for index, parent in parents.items():
        inherited[new.searchsorted(index)] = state.beliefs[parent]
    begin_all(begun, reports.take(new), inherited, jitter or _USUAL_JITTER)
    return _joined(matches.beliefs, begun).take(np.r_[matches.detections, new].argsort())


def _joined(*beliefs: np.ndarray) -> np.ndarray:
    """As plain numbers, since NumPy would copy records field by field."""
    return np.concatenate([it.view(float) for it in beliefs]).view(BELIEF)
