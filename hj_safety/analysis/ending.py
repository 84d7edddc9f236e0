"""Whether a recording ends before a collision, which is the only sign of a cut between two rows."""

from collections.abc import Iterator

from hj_safety.analysis.encounters import first_contact
from hj_safety.analysis.futures import turning_for
from hj_safety.io.logs.log import Log, LoggedTrack

_AHEAD = 3.0  # s after the end
_LAST_ROW = 0.2  # s before the car's, within which another's counts as the end of the drive


def are_on_course(car: LoggedTrack, other: LoggedTrack) -> bool:
    """Whether they are apart where the first of their recordings ends, and would soon touch."""
    end = min(float(car.times[-1]), float(other.times[-1]))
    onward = turning_for(car, _AHEAD).between(end - _LAST_ROW, end + _AHEAD)
    contact = first_contact(onward, turning_for(other, _AHEAD))
    return contact is not None and contact > end


def notes_on_the_end(log: Log) -> Iterator[str]:
    """For the user. There is at most one."""
    end = float(log.car.times[-1])
    for other in (it for it in log.others if it.times[0] <= end <= it.times[-1] + _LAST_ROW):
        if are_on_course(log.car, other):
            yield (
                f"it ends with the car on course to hit {other.name} within {_AHEAD:g} s; "
                "if it is cut off, a collision may be missing"
            )
            return
