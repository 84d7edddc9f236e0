"""Which detection is which track: the assignment that is likeliest by the tracks' filters.

Ids play no part, since they may be missing or change.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from hj_safety.monitor.tracking.belief import BELIEF, FIT, MEASURED
from hj_safety.monitor.tracking.detections import Detection
from hj_safety.monitor.tracking.filter import follow_all
from hj_safety.monitor.tracking.track import Track

KEPT_TO_MATCH = 1.0  # s for which a missing object is still recognised
CLUTTER = math.log(1e-3)  # false detections per m²
_CANDIDATES = 4  # nearest tracks that a detection may belong to
_FASTEST = 50.0  # m/s, faster than any road user that is followed by its positions alone
_MOST_NOISE = 3.0  # m between a track and its detection, beyond that speed or the nearest
_LEAST_FIT = math.log(1e-5)  # per m²; a new object is likelier than a track that fits worse
_MOST_BOX_MISFIT = 5.0**2  # deviations, squared
_WORST_FIT = -20.0  # of place, velocity and box together; worse ones rank alike


class Knowledge(NamedTuple):
    """After one list. There is a belief for each track."""

    t: float = -math.inf
    tracks: tuple[Track, ...] = ()
    beliefs: np.ndarray = np.zeros(0, BELIEF)


class Matches(NamedTuple):
    """Pairs of a detection and a track, by their indices, with the belief and fit of each.

    They are in the order of the detections.
    """

    detections: np.ndarray = np.zeros(0, int)
    tracks: np.ndarray = np.zeros(0, int)
    beliefs: np.ndarray = np.zeros(0, BELIEF)
    fits: np.ndarray = np.zeros(0, FIT)


def measured(detections: Sequence[Detection]) -> np.ndarray:
    rows = []
    for it in detections:
        is_vehicle = it.is_vehicle
        may_walk = not is_vehicle and it.report.kind != "static"
        # A disc has no yaw to follow.
        yaw = 0.0 if "radius" in it.shape else it.pose.yaw
        state = complex(it.pose.x, it.pose.y), it.velocity, it.acceleration, complex(*it.extent)
        rows.append(
            (
                *state,
                yaw,
                it.yaw_rate,
                *it.report.noise,
                may_walk,
                is_vehicle and "length" in it.shape,
            )
        )
    return np.array(rows, MEASURED)


def matches_of(state: Knowledge, t: float, reports: np.ndarray, memory: float) -> Matches:
    """The likeliest assignment, among the pairs that fit at all."""
    known = [k for k, it in enumerate(state.tracks) if is_recognised(it, t, memory)]
    if not known or not len(reports):
        return Matches()
    gaps = np.array([t - it.last_seen for it in state.tracks])
    places = np.column_stack([reports["place"].real, reports["place"].imag])
    distances, nearest = _tree_of(state, known, t).query(places, k=_CANDIDATES)
    nearest = np.array([*known, 0])[nearest]
    reach = np.minimum(_FASTEST * gaps[nearest], distances[:, :1]) + _MOST_NOISE
    rows, ranks = np.nonzero(distances <= reach)
    columns = nearest[rows, ranks]

    after, fits = state.beliefs.take(columns), np.empty(len(rows), FIT)
    follow_all(state.beliefs.take(columns), after, reports.take(rows), gaps[columns], fits)
    # One list shows too little of a box's noise to rule anything out by it.
    box_misfit = np.minimum(fits["box"], _MOST_BOX_MISFIT)
    is_new = np.array([it.first_seen == it.last_seen for it in state.tracks])[columns]
    fit = fits["place"] - box_misfit / 2 + fits["velocity"]
    # A track that has been missing for long foresees so vaguely that it could take any ghost.
    least_fit = np.array([CLUTTER if it.lists_missed > 1 else _LEAST_FIT for it in state.tracks])[
        columns
    ]
    is_possible = (fits["place"] > least_fit) & (is_new | (box_misfit < _MOST_BOX_MISFIT))
    pairs = np.flatnonzero(is_possible & np.isfinite(fit))
    pairs = pairs[_best_pairs(rows[pairs], columns[pairs], fit[pairs])]
    return Matches(rows[pairs], columns[pairs], after.take(pairs), fits.take(pairs))


def parents_of(
    state: Knowledge, t: float, detections: Sequence[Detection], matches: Matches
) -> dict[int, int]:
    """By the index of a detection that begins a track, that of the missing one in its place.

    One that was in the last list goes before one that is only remembered.
    """
    found, matched = set(matches.tracks.tolist()), set(matches.detections.tolist())
    missing = [(k, it) for k, it in enumerate(state.tracks) if k not in found]
    new = [k for k in range(len(detections)) if k not in matched]
    parents: dict[int, int] = {}
    remembered = [k for k, it in missing if it.lists_missed and it.exists]
    for olds in (remembered, [k for k, it in missing if not it.lists_missed]):
        if olds and new:
            nearest = _tree_of(state, olds, t).query([detections[k].pose[:2] for k in new])[1]
            for k, old in zip(new, np.array(olds)[nearest].tolist(), strict=True):
                if state.tracks[old].may_have_become(detections[k], t):
                    parents[k] = old
    return parents


def is_recognised(track: Track, t: float, memory: float) -> bool:
    return t - track.last_seen <= max(KEPT_TO_MATCH, memory)


def _best_pairs(rows: np.ndarray, columns: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """Marks those with the greatest sum of fits, of which no two share a row or a column."""
    is_best = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
    if len(contested := np.flatnonzero(~is_best)):
        row, column = (np.unique(it[contested], return_inverse=True)[1] for it in (rows, columns))
        gains, pair = np.zeros((2, row.max() + 1, column.max() + 1))
        gains[row, column], pair[row, column] = (
            np.maximum(fits[contested] - _WORST_FIT, 1e-3),
            contested,
        )
        chosen = linear_sum_assignment(gains, maximize=True)
        is_best[pair[chosen][gains[chosen] > 0].astype(int)] = True
    return is_best


def _tree_of(state: Knowledge, indices: list[int], t: float) -> KDTree:
    places = np.array([state.tracks[k].place_at(t) for k in indices])
    return KDTree(places.view(float).reshape(-1, 2), balanced_tree=False)
