"""Tells a parked object whose reported velocity jitters from one that moves: by its positions."""

import math
from collections import deque

import numpy as np

from hj_safety.monitor.geometry import SECOND
from hj_safety.monitor.tracks import Track

_WINDOWS = (0.35, 1.0)  # s; the short one sees a brisk start, the long one a crawl through noise
_FEWEST = 4  # positions that can show a trend
_SIGNIFICANT = 5.0  # standard errors
_CRAWL = 0.15  # m/s
_SAME_OBJECT = 1.0  # m from one list to the next
_VEHICLE = 2.5  # m of length; what is smaller may be a person, who can start at once
_GATES = 1.5, 4.0  # times the jitter, above which a small object and a vehicle are believed

_Past = deque[tuple[int, complex, complex]]  # stamp, position and velocity


class Jitter:
    """Follows slow objects by their place, since not every tracker keeps its ids."""

    def __init__(self) -> None:
        self._pasts: list[_Past] = []

    def standing(self, tracks: list[Track], stamp: int, jitter: float) -> dict[int, bool]:
        """The indices of those that report a velocity, but have not been seen to move.

        With each comes whether it is too new to have shown that.
        """
        oldest = stamp - _WINDOWS[-1] * SECOND
        pasts = [it for it in self._pasts if oldest <= it[-1][0] <= stamp]
        places, self._pasts = np.array([it[-1][1] for it in pasts], dtype=complex), []
        found = {}
        for index, track in enumerate(tracks):
            if track.paths or abs(track.velocity) > _GATES[1] * jitter:
                continue
            place, past = complex(track.pose.x, track.pose.y), deque[tuple](maxlen=200)
            if pasts and abs(places[k := abs(places - place).argmin()] - place) < _SAME_OBJECT:
                past.extend(it for it in pasts[k] if oldest <= it[0] < stamp)
                places[k] = math.inf
            past.append((stamp, place, track.velocity))
            self._pasts.append(past)
            gate = _GATES[max(track.extent) >= _VEHICLE] * jitter
            if 0 < abs(track.velocity) <= gate and not any(_moves(past, it) for it in _WINDOWS):
                found[index] = len(past) < _FEWEST or stamp - past[0][0] < _WINDOWS[0] * SECOND
        # One that a list or two has missed is still the same object.
        self._pasts += [it for it, place in zip(pasts, places, strict=True) if place != math.inf]
        return found


def _moves(past: _Past, window: float) -> bool:
    """Whether a line through its positions rises out of their scatter, the way that it reports."""
    now, here, _ = past[-1]
    rows = [((t - now) / SECOND, place - here, velocity) for t, place, velocity in past]
    rows = rows[-max(_FEWEST, sum(it[0] >= -window for it in rows)) :]
    if len(rows) < _FEWEST:
        return False
    mean_t, mean_place, reported = (sum(it) / len(rows) for it in zip(*rows, strict=True))
    spread = sum(abs(t - mean_t) ** 2 for t, _, _ in rows)
    slope = sum((t - mean_t) * place for t, place, _ in rows) / spread
    scatter = sum(abs(place - mean_place - slope * (t - mean_t)) ** 2 for t, place, _ in rows)
    error = math.sqrt(scatter / (2 * len(rows) - 4) / spread)
    # Few positions underrate their own scatter.
    needed = max(_CRAWL, _SIGNIFICANT * error * (1 + _FEWEST / len(rows)))
    return abs(slope) > needed and (slope * reported.conjugate()).real > 0
