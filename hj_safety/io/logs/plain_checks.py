"""Signs that a plain CSV is in other units, or counts its headings in another way."""

import math
from collections.abc import Callable

import numpy as np

from hj_safety.io.logs.motion import Strides, strides_of
from hj_safety.io.logs.states import RoadUser, places_in
from hj_safety.io.text.syntax import Fault
from hj_safety.model.fields import MAX_WRITTEN_ANGLE

_LATEST = 1e10  # s; any clock's seconds are fewer, and the milliseconds since 1970 are more
_LONGEST_STEP = 0.99  # s. Whole milliseconds and the numbers of frames are at least 1 apart.
_LEAST_SPAN = 0.1  # m over which a log's positions spread; in degrees, that is 10 km
_ASKEW = 0.5  # rad between a vehicle's heading and its course, which only a skid exceeds
_NOISE = 0.002  # rad
_FASTEST_BACKING = 8.0  # m/s

_DEGREES = "yaw seems to be in degrees; give radians, or name the column `yaw [deg]`"
_OTHER_READINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    _DEGREES: np.radians,
    "yaw turns against the motion, as in a left-handed frame; y must point left, and yaw "
    "count counter-clockwise": np.negative,
    "yaw seems to be a compass bearing; count it counter-clockwise from the x axis": (
        lambda yaws: math.pi / 2 - yaws
    ),
}


def require_seconds_and_metres(users: list[RoadUser]) -> None:
    """Raises Fault."""
    hint = "give seconds, or name the unit, as in `time [ms]`"
    if (latest := max(abs(it.states["time"]).max() for it in users)) > _LATEST:
        raise Fault(f"a time of {latest:g} is too large; {hint}")
    steps = [np.median(np.diff(it.states["time"])) for it in users if len(it.states) > 1]
    if steps and min(steps) > _LONGEST_STEP:
        raise Fault(f"its times are {min(steps):g} apart, and must be less than 1 s apart; {hint}")
    places = np.concatenate([places_in(it.states) for it in users])
    if len(users) > 1 and 0 < abs(places - places[0]).max() < _LEAST_SPAN:
        raise Fault("all is in one place; x and y must be metres, not longitude and latitude")


def require_headings(users: list[RoadUser]) -> list[str]:
    """Notes on single vehicles, which may really skid. Raises Fault if the whole log is wrong."""
    strides = {it: strides_of(it.states) for it in users}
    for user, own in strides.items():
        # A yaw that has wound up is large too, but then it points the way of the motion.
        is_large = abs(user.states["yaw"]).max() > MAX_WRITTEN_ANGLE
        if is_large and not _mean_slip(own) < _mean_slip(own, np.radians):
            raise Fault(_DEGREES)
    vehicles = {it: own for it, own in strides.items() if it.is_a_vehicle and len(own.seen)}
    if not vehicles:
        return []
    together = Strides(*map(np.concatenate, zip(*vehicles.values(), strict=True)))
    # A reading must explain the motion better than a yaw of 0 does, to which degrees come near.
    to_beat = min(_mean_slip(together), _mean_slip(together, np.zeros_like)) / 2 - _NOISE
    cause = min(_OTHER_READINGS, key=lambda it: _mean_slip(together, _OTHER_READINGS[it]))
    if _mean_slip(together, _OTHER_READINGS[cause]) < to_beat:
        raise Fault(cause)
    notes = [
        f"{user.name} mostly points {np.median(_slips(own)):.1f} rad off the way that it moves"
        for user, own in vehicles.items()
        if np.median(_slips(own)) > _ASKEW
    ]
    if notes and np.median(_slips(together)) > _ASKEW:
        raise Fault(f"{notes[0]}; yaw must be in radians, counter-clockwise from the x axis")
    return notes


def _slips(strides: Strides, reading: Callable = np.positive) -> np.ndarray:
    """In rad, between its course and its heading. What is slow enough may be backing."""
    headings = np.exp(1j * reading(strides.yaws)).sum(axis=1)
    slips = abs(np.angle(strides.seen * headings.conj()))
    return np.where(abs(strides.seen) < _FASTEST_BACKING, np.minimum(slips, math.pi - slips), slips)


def _mean_slip(strides: Strides, reading: Callable = np.positive) -> float:
    return float(_slips(strides, reading).mean()) if len(strides.seen) else math.inf
