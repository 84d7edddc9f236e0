"""What a report plays back of a finding."""

import math
from dataclasses import replace

import numpy as np

from hj_safety.analysis.closed_loop import Run
from hj_safety.analysis.futures import thinned
from hj_safety.analysis.last_moments import LastMoments
from hj_safety.analysis.lead_up import LeadUp
from hj_safety.evaluation.playback import Escape, Playback, Stretch
from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.model.result import Verdict

_BEFORE = 2.0  # s that are shown before the first thing to see
_AFTER = 1.5  # s that are shown after the encounter
_LEAST = 4.0  # s that are shown before it
_MOST_OTHERS = 50  # the nearest


def playback_of(log: Log, lead_up: LeadUp, moments: LastMoments, run: Run | None) -> Playback:
    time, other = lead_up.encounter.time, lead_up.encounter.other
    escapes = [] if moments.braking is None else [Escape(moments.braking, "last braking")]
    if moments.escape is not None and moments.escape is not moments.braking:
        escapes.append(Escape(moments.escape, "last escape"))
    shielded = run.car if run else None
    firsts = [it.rows[0, 0] for it in escapes] + ([shielded.times[0]] if shielded else [])
    start = max(min([time - _LEAST, *(it - _BEFORE for it in firsts)]), lead_up.times[-1])
    end = min(time + _AFTER, float(log.car.times[-1]))

    x, y, _ = log.car.poses_at(np.array([time]))[0]
    _, *rest = lead_up.futures_from(math.inf)
    nearest = sorted(rest, key=lambda it: it.distance_from(x, y))[:_MOST_OTHERS]
    others = (_cut(it, start, end) for it in (other, *(it.track for it in nearest)))
    return Playback(
        time=time,
        car=_cut(log.car, start, end),
        others=tuple(it for it in others if len(it.times)),
        other=other.name,
        road=lead_up.road,
        timeline=_timeline(float(start), time, moments),
        escapes=tuple(escapes),
        shielded=shielded,
    )


def _cut(track: LoggedTrack, start: float, end: float) -> LoggedTrack:
    start, end = max(start, track.times[0]), min(end, track.times[-1])
    times = np.unique(np.r_[start, track.between(start, end).times, end] if start <= end else [])
    times = times[thinned(times)] if len(times) else times
    poses, velocities = track.poses_at(times), track.velocities_at(times)
    return replace(track, times=times, poses=poses, velocities=velocities)


def _timeline(start: float, time: float, moments: LastMoments) -> tuple[Stretch, ...]:
    """Before the last escape the car could drive as recorded until then, and take that one."""
    last_escape = start if moments.escape is None else float(moments.escape[0, 0])
    proven = time if moments.proven_from is None else max(moments.proven_from, start)
    stretches = (
        Stretch(start, last_escape, Verdict.AVOIDABLE),
        Stretch(last_escape, proven, Verdict.UNKNOWN),
        Stretch(proven, time, Verdict.UNAVOIDABLE),
    )
    return tuple(it for it in stretches if it.end > it.start)
