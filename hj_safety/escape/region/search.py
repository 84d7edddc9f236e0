"""The best clearance from a state in which the car can react, by a few fans of manoeuvres.

1. Drive the plain manoeuvres. One of them holds the lane, and what that meets is the threat.
2. Ask the tables which ways past the threat promise more, and drive swerves into those.
3. While the clearance is thin, vary the most promising manoeuvre so far.

A table's value is never a margin itself. It is that of one corner of one obstacle beside one
straight edge, for a car that acts at once. No single motion need attain all such values together.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.region.driving import DEEPEST, NEAR_MISS, RESOLUTION, Origin, Outcomes, drive
from hj_safety.escape.region.manoeuvres import (
    ENDS_AT,
    HOLD,
    PASSING,
    PLAIN,
    ROWS,
    fill_endings,
    fill_neighbours,
    fill_swerves,
)
from hj_safety.escape.region.passing import Passing, fill_ways, passing_for
from hj_safety.escape.region.road_users import NOBODY
from hj_safety.escape.region.surroundings import Site, Surroundings
from hj_safety.escape.region.wide import WIDTH, greatest, item, where
from hj_safety.jit import kernel
from hj_safety.tables.lookup import Library

# All of these are tuning. They trade time against escapes that are missed.
_NEAR_ENOUGH = 0.9  # the share of what may be possible, beyond which nothing more is tried
_THIN = 0.5  # m; a greater clearance is not refined
_MOST_ROUNDS = 4  # of varying a manoeuvre
_MENDING = 1.0  # m of a contact's depth that a variation may take away, for each second until it
_FIRST_DEPTH = -1.0  # m; a contact that is deeper is no harder to mend, and is not followed
_CLEAR = 100.0  # m; this ranks a manoeuvre that touches nothing above all that do
_LATE = 1.0  # s after the car can react, from which a tight place may be left to another ending
_PASSED = 0.3  # s after the threat, likewise


class Workspace(NamedTuple):
    """The plain fan, and arrays that are filled anew for each state."""

    plain: np.ndarray
    fan: np.ndarray
    favourite: np.ndarray  # the most promising manoeuvre so far
    passing: Passing


class _Progress(NamedTuple):
    best: float  # the greatest clearance so far
    prospect: float  # the favourite's rank; below 0, no variation of it is likely to escape
    tightest_at: float  # the favourite's


def workspace_for(scene: Surroundings) -> Workspace:
    return Workspace(PLAIN, np.zeros_like(PLAIN), np.zeros(ROWS), passing_for(scene))


@kernel()
def best_clearance(
    scene: Surroundings, library: Library, work: Workspace, site: Site, origin: Origin
) -> float:
    """At most the origin's own."""
    progress = _Progress(DEEPEST, -math.inf, 0.0)
    progress, plain = _tried(scene, work, site, origin, work.plain, progress)
    promise = origin.clearance
    if promise <= _worth_trying(progress.best):
        return progress.best

    threat = int(item(plain.threat, HOLD)), int(item(plain.threat_step, HOLD))
    if threat[0] != NOBODY:
        least = _worth_trying(progress.best)
        count = fill_ways(scene, library, work.passing, site, origin, threat, least)
        ways = work.passing.ways[:count]
        promise = min(promise, ways[0].value) if count else -math.inf
        for way in ways:
            value = min(way.value, origin.clearance)
            if value <= _worth_trying(progress.best):
                break
            fill_swerves(way, value, scene.times[scene.reaction_index], work.fan)
            progress, _ = _tried(scene, work, site, origin, work.fan, progress)
    return _refined(scene, work, site, origin, progress, promise)


@kernel(forceinline=True)
def _worth_trying(best: float) -> float:
    """What something must promise, to be tried after a clearance of `best` has been found."""
    return (best + RESOLUTION) / _NEAR_ENOUGH if best > 0 else NEAR_MISS


@kernel(forceinline=True)
def _refined(
    scene: Surroundings,
    work: Workspace,
    site: Site,
    origin: Origin,
    progress: _Progress,
    promise: float,
) -> float:
    """The best clearance after varying the favourite: first its ending, if that is tight."""
    begins, has_tried_endings = scene.times[scene.reaction_index], False
    for _ in range(_MOST_ROUNDS):
        best, prospect, tightest_at = progress
        if prospect < 0 or best > _THIN or (best > 0 and promise <= _worth_trying(best)):
            break
        is_late = tightest_at > max(work.favourite[ENDS_AT + PASSING] + _PASSED, begins + _LATE)
        tries_endings = is_late and not has_tried_endings
        if tries_endings:
            fill_endings(work.favourite, begins, tightest_at, work.fan)
        else:
            fill_neighbours(work.favourite, begins, tightest_at, work.fan)
        progress = _tried(scene, work, site, origin, work.fan, progress)[0]
        has_tried_endings = progress.prospect == prospect
        if progress.prospect == prospect and not tries_endings:
            break
    return progress.best


@kernel(forceinline=True)
def _tried(
    scene: Surroundings,
    work: Workspace,
    site: Site,
    origin: Origin,
    fan: np.ndarray,
    progress: _Progress,
) -> tuple[_Progress, Outcomes]:
    """Drive a fan to the end. Its most promising manoeuvre may become the favourite."""
    steps = scene.reaction_index, len(scene.steps)
    has_escape = progress.best > 0
    to_beat = _worth_trying(progress.best) if has_escape else _FIRST_DEPTH
    outcomes = drive(scene, site, origin, fan, steps, to_beat)
    clearance, time_left = outcomes.clearance, outcomes.tightest_at - scene.times[steps[0]]
    if has_escape and greatest(clearance) <= to_beat:  # None was followed to its end.
        return progress, outcomes
    mended = max(clearance, _FIRST_DEPTH) + _MENDING * time_left
    prospects = where(clearance > 0, clearance + _CLEAR, mended)
    best, prospect = max(progress.best, greatest(clearance)), greatest(prospects)
    if prospect <= progress.prospect + RESOLUTION / 2:
        return _Progress(best, progress.prospect, progress.tightest_at), outcomes
    column = 0
    while column < WIDTH - 1 and item(prospects, column) < prospect:
        column += 1
    for row in range(ROWS):
        work.favourite[row] = fan[row, column]
    return _Progress(best, prospect, item(outcomes.tightest_at, column)), outcomes
