"""From a simulator's log in any format to a `Log`."""

from pathlib import Path

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.logs.formats import contents_of, is_a_log
from hj_safety.io.logs.levels import is_out_of_the_way
from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.io.logs.placement import require_on_map
from hj_safety.io.logs.states import Contents, RoadUser
from hj_safety.io.logs.tracks import jitter_of, tracks_of
from hj_safety.io.logs.vetting import mended, require_in_range
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.records import refusal
from hj_safety.io.text.syntax import Fault
from hj_safety.model.roads import Road

__all__ = ["is_a_log", "read_log"]

_SETTLING = 0.5  # s at the start, within which a simulator may still put the car in its place
_MOST_JITTER = 0.25  # m/s; at 50 km/h, that much changes the way to a stop by 0.4 m
_MOST_NAMES = 20  # in one message
_MOST_NOTES = 20


def read_log(path: Path, ego: str | None, road: Road | None) -> Log:
    """`ego` names the car. Without a `road`, an OSI trace's lanes are used. Raises InputError."""
    try:
        with np.errstate(all="ignore"):  # A damaged number may overflow before it is refused.
            contents = contents_of(path)
            car, others = _tracks_in(contents, ego)
    except Fault as fault:
        raise refusal(fault, path, fault.line) from None
    except OSError as error:
        raise InputError(printable(f"{path}: cannot be read: {error.strerror}")) from None
    if road is None:
        road = _own_road(contents, car)
    else:
        try:
            contents.notes[:0] = require_on_map(car, road)
        except InputError as error:
            raise InputError(printable(f"{path}: {error}")) from None
    notes = [printable(it) for it in dict.fromkeys(contents.notes)]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more such notes"]
    roads = () if road is None else ((float(car.times[0]), road),)
    return Log(car, tuple(others), roads, tuple(notes))


def _tracks_in(contents: Contents, ego: str | None) -> tuple[LoggedTrack, list[LoggedTrack]]:
    """The car's and the others'. It adds to the notes. Raises Fault."""
    for user in contents.users:
        require_in_range(user)
    car = _car_in(contents, ego)
    contents.notes += mended(car, is_the_car=True)
    own = _one_track_of(car, contents)
    others, left_out, broken = [], [], []
    for user in (it for it in contents.users if it is not car):
        if is_out_of_the_way(user, car):
            left_out.append(user)
            continue
        contents.notes += mended(user, is_the_car=False)
        others += (tracks := tracks_of(user, contents.steps))
        if len(tracks) > 1 or len(user.states) == 1:
            broken.append(user)
    if left_out:
        contents.notes.append(f"left out, as flat or on another level: {_names_of(left_out)}")
    if broken:
        contents.notes.append(
            f"taken to be away between rows, as they jump or are missing: {_names_of(broken)}"
        )
    return own, others


def _car_in(contents: Contents, ego: str | None) -> RoadUser:
    choices = [it for it in contents.users if it.kind != "static"]
    if (wanted := contents.host if ego is None else ego) is None:
        found = [it for it in choices if it.is_a_vehicle]
        cause = "has no car: none of its road users is a vehicle"
    else:
        found = [it for it in choices if it.name == wanted]
        found = found or [it for it in choices if it.alias and it.alias == wanted]
        cause = f"has no road user {wanted[:100]!r}"
        if ego is None:
            cause = f"has no car: its host, {wanted}, is none of its moving objects"
    if not found:
        raise Fault(f"{cause}; the choices for --ego are: {_names_of(choices) or 'none'}")
    if len(found) > 1 and contents.is_first_by_chance:
        contents.notes.append(
            f"its first vehicle, {found[0].name}, is taken for the car; --ego picks another"
        )
    return found[0]


def _one_track_of(car: RoadUser, contents: Contents) -> LoggedTrack:
    """What happens after a teleport is another drive, and to drop either might hide a collision."""
    *earlier, track = tracks_of(car, contents.steps)
    for before, after in zip(earlier, [*earlier, track][1:], strict=True):
        if before.times[-1] - earlier[0].times[0] > _SETTLING:
            raise Fault(
                f"the car, {car.name}, jumps or is missing between {before.times[-1]:g} s and "
                f"{after.times[0]:g} s; split the log there"
            )
    if len(track.times) < 2:
        raise Fault(f"the car, {car.name}, is there for only one step; is the log cut off?")
    if earlier:
        contents.notes.append(
            f"the car jumps at its start, so it is read from {track.times[0]:g} s"
        )
    if jitter_of(track) > _MOST_JITTER:
        contents.notes.append(
            "the car's speed jitters, so the answers are rough; log its true speed, or its "
            "times and positions with more decimals"
        )
    return track


def _own_road(contents: Contents, car: LoggedTrack) -> Road | None:
    try:
        road = contents.lanes.road_around(car.poses[:, :2]) if contents.lanes else None
        contents.notes[:0] = [] if road is None else require_on_map(car, road)
    except InputError as error:
        contents.notes.insert(0, f"its own lanes are not used, so give --map: {error}")
        return None
    return road


def _names_of(users: list[RoadUser]) -> str:
    more = f" and {len(users) - _MOST_NAMES:,} more" if len(users) > _MOST_NAMES else ""
    return ", ".join(it.name for it in users[:_MOST_NAMES]) + more
