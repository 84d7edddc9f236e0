"""Whether a drive ends before a collision, which is the only sign of a cut between two rows."""

from collections.abc import Iterator

import numpy as np

from hj_safety.analysis.footprints import gaps_between
from hj_safety.io.logs.log import Log, LoggedTrack

_AHEAD = np.linspace(0.0, 3.0, 151)  # s after the end
_TURN_SPAN = 0.2  # s before the end, over which a yaw rate is taken


def notes_on_the_end(log: Log) -> Iterator[str]:
    """For the user. There is at most one."""
    end = float(log.car.times[-1])
    onwards = _carried_on(log.car, end)
    for other in (it for it in log.others if it.times[0] <= end <= it.times[-1] + _TURN_SPAN):
        gaps = gaps_between(log.car, onwards, other, _carried_on(other, end), 0.0)
        if gaps[0] > 0 and not gaps.all():
            yield (
                f"it ends with the car on course to hit {other.name} within {_AHEAD[-1]:g} s; "
                "if it is cut off, a collision may be missing"
            )
            return


def _carried_on(track: LoggedTrack, end: float) -> np.ndarray:
    """Rows x, y, yaw at the times ahead. It keeps its speed, and its yaw rate as in a bend."""
    times = np.array([end - _TURN_SPAN, end])
    before, (x, y, yaw) = track.poses_at(times)
    turns = (yaw - before[2]) / _TURN_SPAN * _AHEAD
    velocity = complex(*track.velocities_at(times)[-1])
    chords = velocity * _AHEAD * np.sinc(turns / (2 * np.pi)) * np.exp(0.5j * turns)
    return np.column_stack([x + chords.real, y + chords.imag, yaw + turns])
