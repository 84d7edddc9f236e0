"""Tells a parked object whose reported velocity jitters from one that moves: by its positions."""

import math
from collections.abc import Sequence

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import record_type
from hj_safety.model.path_array import PathArray, Row
from hj_safety.monitor.tracking.detections import Detection
from hj_safety.monitor.tracking.path_rows import top_speed

_SHORT_WINDOW = 0.35  # s, which sees a brisk start
_LONG_WINDOW = 1.0  # s, which sees a crawl through noise
_FEWEST = 4  # positions that can show a trend
_MOST = 128  # positions that are kept
_SIGNIFICANT = 5.0  # standard errors
_CRAWL = 0.15  # m/s
# Times the jitter, above which a velocity is believed at once. A person can start at once.
_BELIEVED_OF_A_VEHICLE, _BELIEVED_OF_OTHERS = 4.0, 1.5
_FASTER_THAN_REPORTED = 0.1  # m/s, from which a path shows an intent and not only the velocity

_SIGHTING = record_type("t x y vx vy")


def may_be_parked(detection: Detection, jitter: float) -> bool:
    """Whether it is slow, and has no path that says more than its velocity does."""
    speed = abs(detection.velocity)
    if speed > _BELIEVED_OF_A_VEHICLE * jitter:
        return False
    return all(_top_speed(path) <= speed + _FASTER_THAN_REPORTED for path in detection.paths)


def _top_speed(path: Sequence[Row]) -> float:
    return top_speed(path.rows if isinstance(path, PathArray) else np.array(path, float))


class Sightings:
    """The latest positions and reported velocities of one slow object."""

    def __init__(self) -> None:
        self._rows = np.empty(_MOST, _SIGHTING)
        self._count = 0
        self._first_at = self._last_at = math.nan

    def add(self, t: float, detection: Detection) -> None:
        if t == self._last_at:
            self._count -= 1
        if self._count == _MOST:
            self._count = _MOST // 2
            self._rows[: self._count] = self._rows[self._count :]
        velocity = detection.velocity
        self._rows[self._count] = (
            t,
            detection.pose.x,
            detection.pose.y,
            velocity.real,
            velocity.imag,
        )
        self._count += 1
        self._last_at = t
        if self._count == 1:
            self._first_at = t

    @property
    def are_too_few(self) -> bool:
        return self._count < _FEWEST or self._last_at - self._first_at < _SHORT_WINDOW

    def stands(self, detection: Detection, jitter: float) -> bool:
        """Whether it reports a velocity that may be jitter, and its positions do not show it."""
        may_be_a_person = detection.report.kind != "static" and not detection.is_vehicle
        believed = jitter * (_BELIEVED_OF_OTHERS if may_be_a_person else _BELIEVED_OF_A_VEHICLE)
        return 0 < abs(detection.velocity) <= believed and not moves(self._rows[: self._count])


@kernel()
def moves(sightings: np.ndarray) -> bool:
    return _has_a_trend(sightings, _SHORT_WINDOW) or _has_a_trend(sightings, _LONG_WINDOW)


@kernel()
def _has_a_trend(sightings: np.ndarray, window: float) -> bool:
    """Whether a line through the positions rises out of their scatter, the way that is reported."""
    if len(sightings) < _FEWEST:
        return False
    latest = sightings[-1]
    first = len(sightings) - _FEWEST
    while first > 0 and latest.t - sightings[first - 1].t <= window:
        first -= 1
    rows = sightings[first:]

    mean_t, mean_place, reported = 0.0, 0j, 0j
    for it in rows:
        mean_t += (it.t - latest.t) / len(rows)
        mean_place += complex(it.x - latest.x, it.y - latest.y) / len(rows)
        reported += complex(it.vx, it.vy)
    spread, covariance, variance = 0.0, 0j, 0.0
    for it in rows:
        t = it.t - latest.t - mean_t
        place = complex(it.x - latest.x, it.y - latest.y) - mean_place
        spread += t * t
        covariance += t * place
        variance += abs(place) ** 2
    slope = covariance / spread
    scatter = max(variance - abs(slope) ** 2 * spread, 0.0)
    standard_error = math.sqrt(scatter / (2 * len(rows) - 4) / spread)
    # Few positions underrate their own scatter.
    needed = max(_CRAWL, _SIGNIFICANT * standard_error * (1 + _FEWEST / len(rows)))
    return abs(slope) > needed and (slope * reported.conjugate()).real > 0


def compile_kernels() -> None:
    moves(np.zeros(1, _SIGHTING))
