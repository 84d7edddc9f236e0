"""A road user's states as tracks, which are broken wherever it is missing or is teleported."""

import numpy as np

from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.logs.states import RoadUser, places_in, velocities_in
from hj_safety.model.fields import MAX_SPEED

_LONGEST_GAP = 1.0  # s without a row, in a log that has no steps; a slower log's may be longer
_LEAST_JUMP = 1.0  # m; less is taken for noise
_HARDEST = 20.0  # m/s², which no road user exceeds by itself
# s over which positions give a velocity. Over less, their rounding or that of the times would.
_LEAST_SPAN = 0.095
_FEW_ROWS = 10  # among which one blow could pass for jitter


def tracks_of(user: RoadUser, steps: np.ndarray | None) -> list[LoggedTrack]:
    """`steps` are those of `Contents`."""
    is_a_break = _jumps_in(user.states)
    if user.kind != "static":
        is_a_break |= _gaps_in(user.states, steps)
    return [_track_of(user, it) for it in np.split(user.states, np.flatnonzero(is_a_break) + 1)]


def jitter_of(track: LoggedTrack) -> float:
    """In m/s: how far its speed mostly lies from the mean of those a moment before and after."""
    rows = np.unique((track.times - track.times[0]) // _LEAST_SPAN, return_index=True)[1]
    speeds = np.hypot(*track.velocities[rows].T)
    return float(np.median(abs(np.diff(speeds, 2)))) / 2 if len(rows) > _FEW_ROWS else 0.0


def _gaps_in(states: np.ndarray, steps: np.ndarray | None) -> np.ndarray:
    """For each leg between two states, whether the road user was away."""
    if steps is not None:
        return np.diff(steps.searchsorted(states["time"])) > 1
    lengths = np.diff(states["time"])
    return lengths > max(_LONGEST_GAP, 3 * float(np.median(lengths)) if len(lengths) else 0.0)


def _jumps_in(states: np.ndarray) -> np.ndarray:
    """For each leg, whether the nose or the tail gets where the legs around it cannot explain.

    A sudden stop or start is no jump: its leg's velocity lies between those of its neighbours.
    Logged velocities stand in only at the ends, since some simulators derive them from the jump.
    """
    lengths = np.diff(states["time"])
    is_a_jump = np.abs(np.diff(places_in(states))) > MAX_SPEED * lengths + _LEAST_JUMP
    if len(lengths) < 2:
        return is_a_jump
    to_nose = np.median(states["length"]) / 2 * np.exp(1j * states["yaw"])
    logged = velocities_in(states)[[0, -1]]
    for end in (places_in(states) + to_nose, places_in(states) - to_nose):
        legs = np.diff(end) / lengths
        first, last = np.where(np.isnan(logged), legs[[1, -2]], logged)
        around = np.array([np.r_[first, legs[:-1]], legs, np.r_[legs[1:], last]])
        usual = np.median(around.real, axis=0) + 1j * np.median(around.imag, axis=0)
        is_a_jump |= np.abs(legs - usual) * lengths > _LEAST_JUMP + _HARDEST / 2 * lengths**2
    return is_a_jump


def _track_of(user: RoadUser, states: np.ndarray) -> LoggedTrack:
    velocities = velocities_in(states)
    velocities = np.where(np.isnan(velocities), _velocities_by_places(states), velocities)
    velocities /= np.maximum(abs(velocities) / MAX_SPEED, 1)  # Jitter in a tiny step may pass it.
    return LoggedTrack(
        name=user.name,
        times=states["time"].copy(),
        poses=np.column_stack([states["x"], states["y"], np.unwrap(states["yaw"])]),
        velocities=np.column_stack([velocities.real, velocities.imag]),
        length=float(user.states["length"].max()),
        width=float(user.states["width"].max()),
        kind=user.kind,
        outline=user.outline,
    )


def _velocities_by_places(states: np.ndarray) -> np.ndarray:
    """Each is the mean over the span before, so that only the first span's know anything later."""
    times, places = states["time"], places_in(states)
    if len(times) < 2:
        return np.zeros(1)
    end_of_first = min(times.searchsorted(times[0] + _LEAST_SPAN), len(times) - 1)
    ends = np.maximum(np.arange(len(times)), end_of_first)
    starts = np.maximum(times.searchsorted(times[ends] - _LEAST_SPAN, "right") - 1, 0)
    return (places[ends] - places[starts]) / (times[ends] - times[starts])
