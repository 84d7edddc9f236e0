"""Follows objects from list to list: what is new, what is missing, and what is parked.

Objects are matched by where they were expected, since ids may be missing or change.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hj_safety.monitor.tracking.detections import Detection
from hj_safety.monitor.tracking.parked import Sightings, may_be_parked

_SAME_OBJECT = 2.0  # m from where it was expected; less than from one lane to the next
_FASTEST = 45.0  # m/s at which a new object may move without reporting it
_CANDIDATES = 4  # nearest known objects that each listed one may be
_VELOCITY_NOISE, _MOST_GRIP = 1.5, 10.0  # m/s and m/s²
_VEERS_FOR = 0.3  # s, after which a velocity is believed however it jumps
_KEPT_TO_MATCH = 1.0  # s for which a missing object is still recognised


class TrackerSettings(NamedTuple):
    confirm: bool = False  # whether an object that is in its first list may not start an escape
    memory: float = 0.0  # s for which a missing object is kept
    max_jump: float = 0.0  # m by which the car's pose may jump; 0 for any


@dataclass(slots=True)
class Known:
    """An object that has been in at least one list."""

    serial: int
    detection: Detection  # as last listed
    first_seen: float  # s
    last_seen: float
    is_confirmed: bool
    sightings: Sightings | None = None  # of a slow object
    stands: bool = False  # It reports a velocity, but has not been seen to move.
    is_too_new_to_tell: bool = False  # It is taken to stand, with no evidence yet.
    prediction: Any = None  # from `last_seen` on; the observer keeps it here
    # s; the last list in which its velocity followed from the one before
    steady_at: float = math.inf
    has_stopped_dead: bool = (
        False  # Its last list has it slower than any brakes could have made it.
    )

    def is_veering(self) -> bool:
        """Whether its velocity has just turned faster than tyres allow. That seldom lasts."""
        return 0 < self.last_seen - self.steady_at <= _VEERS_FOR + 1e-6

    def expected_at(self, t: float) -> complex:
        velocity = 0j if self.stands else self.detection.velocity
        return _place(self.detection) + velocity * (t - self.last_seen)


class Update(NamedTuple):
    listed: list[Known]  # in the list's order
    remembered: list[Known]  # missing from it, but taken to be still there


class Tracker:
    """Give it the lists of one drive, in one frame and in their order."""

    def __init__(self) -> None:
        self._known: list[Known] = []
        self._serials = count()
        self._last_list_at: float | None = None

    def update(
        self,
        t: float,
        detections: Sequence[Detection],
        left_out: Sequence[Detection],
        settings: TrackerSettings,
        jitter: float,
    ) -> Update:
        """`left_out` are in the list too, but no obstacles. `jitter` is in m/s."""
        kept_for = max(_KEPT_TO_MATCH, settings.memory)
        known = [it for it in self._known if 0 <= t - it.last_seen <= kept_for]
        # What is there when the drive begins, or after a pause, has not appeared from nowhere.
        has_watched = self._last_list_at is not None and 0 <= t - self._last_list_at <= kept_for
        self._last_list_at = t

        matches = _matched(t, [*detections, *left_out], known)
        listed = []
        for detection, it in zip(detections, matches, strict=False):
            if it is None:
                is_confirmed = not (settings.confirm and has_watched)
                it = Known(next(self._serials), detection, t, t, is_confirmed, steady_at=t)
            else:
                if not _has_veered(it, detection, t):
                    it.steady_at = t
                it.has_stopped_dead = _has_stopped_dead(it, detection, t)
                it.detection, it.last_seen, it.is_confirmed = detection, t, True
            _judge_motion(it, t, jitter)
            listed.append(it)

        found = {id(it) for it in matches}
        missing = [it for it in known if id(it) not in found]
        self._known = listed + missing
        return Update(listed, [it for it in missing if _is_remembered(it, t, settings.memory)])


def _has_veered(it: Known, detection: Detection, t: float) -> bool:
    before, now = it.detection.velocity, detection.velocity
    if not detection.is_vehicle or min(abs(before), abs(now)) < _VELOCITY_NOISE:
        return False
    turned_by = abs(cmath.phase(now / before)) * min(abs(before), abs(now))
    return turned_by > _VELOCITY_NOISE + _MOST_GRIP * (t - it.last_seen)


def _has_stopped_dead(it: Known, detection: Detection, t: float) -> bool:
    slowed_by = abs(it.detection.velocity) - abs(detection.velocity)
    return detection.is_vehicle and slowed_by > _VELOCITY_NOISE + _MOST_GRIP * (t - it.last_seen)


def _is_remembered(it: Known, t: float, memory: float) -> bool:
    """For no longer than twice the time that it was in view, so that a ghost fades fast."""
    lasts = min(memory, 2 * (it.last_seen - it.first_seen))
    return it.is_confirmed and it.prediction is not None and 0 < t - it.last_seen <= lasts + 1e-6


def _judge_motion(it: Known, t: float, jitter: float) -> None:
    it.stands = it.is_too_new_to_tell = False
    if not jitter or not may_be_parked(it.detection, jitter):
        it.sightings = None
        return
    it.sightings = it.sightings or Sightings()
    it.sightings.add(t, it.detection)
    it.stands = it.sightings.stands(it.detection, jitter)
    it.is_too_new_to_tell = it.stands and it.sightings.are_too_few


def _place(detection: Detection) -> complex:
    return complex(detection.pose.x, detection.pose.y)


def _matched(
    t: float, detections: Sequence[Detection], known: Sequence[Known]
) -> list[Known | None]:
    """For each detection the known object that it is, nearest pairs first.

    Those that are left then get a wide gate: one with the same id, and one that is unconfirmed.
    Else a fast object that reports no velocity would be new in every list, and never confirmed.
    """
    matches: list[Known | None] = [None] * len(detections)
    if not detections or not known:
        return matches
    expected = np.array([it.expected_at(t) for it in known])
    places = [(it.pose.x, it.pose.y) for it in detections]
    tree = KDTree(np.column_stack([expected.real, expected.imag]))
    distances, nearest = tree.query(places, k=_CANDIDATES, distance_upper_bound=_FASTEST)
    taken = set()

    def pair_up(pairs: np.ndarray, is_wide: bool) -> None:
        rows, columns = np.nonzero(pairs)
        order = distances[rows, columns].argsort(kind="stable")
        rows, columns = rows[order], columns[order]
        for row, index, distance in zip(
            rows.tolist(),
            nearest[rows, columns].tolist(),
            distances[rows, columns].tolist(),
            strict=True,
        ):
            if matches[row] is not None or index in taken:
                continue
            it = known[index]
            if is_wide:
                may_be_it = not it.is_confirmed or it.detection.name == detections[row].name
                if not (may_be_it and distance <= _SAME_OBJECT + _FASTEST * (t - it.last_seen)):
                    continue
            matches[row] = it
            taken.add(index)

    pair_up(distances <= _SAME_OBJECT, is_wide=False)
    unmatched = np.array([it is None for it in matches])
    if unmatched.any():
        pair_up(unmatched[:, None] & (distances < math.inf), is_wide=True)
    return matches
