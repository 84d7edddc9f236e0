"""How a road user moves by its positions alone, against which its other columns are checked."""

from typing import NamedTuple

import numpy as np

from hj_safety.io.logs.states import places_in, velocities_in

_STRIDE = 0.25  # s; over less, the rounding of positions would look like motion
_CREEPING = 0.5  # m/s
_MOST_ERROR = 0.2  # of a velocity, as a share of it


class Strides(NamedTuple):
    """The stretches of a track on which it moves, or is said to. Velocities are complex."""

    seen: np.ndarray  # m/s, by the positions
    told: np.ndarray  # m/s, the mean of the logged velocities, or NaN
    yaws: np.ndarray  # (n, 2): at the start and at the end, as logged


def strides_of(states: np.ndarray) -> Strides:
    times, velocities = states["time"], velocities_in(states)
    rows = np.unique((times - times[0]) // _STRIDE, return_index=True)[1]
    way = np.r_[0, np.cumsum((velocities[1:] + velocities[:-1]) / 2 * np.diff(times))]
    seen, told = (np.diff(it[rows]) / np.diff(times[rows]) for it in (places_in(states), way))
    yaws = np.column_stack([states["yaw"][rows[:-1]], states["yaw"][rows[1:]]])
    moves = np.fmax(abs(seen), abs(told)) > _CREEPING
    return Strides(seen[moves], told[moves], yaws[moves])


def contradiction_in(states: np.ndarray) -> str:
    """How its logged velocities mostly differ from its motion; empty if they do not."""
    seen, told, _ = strides_of(states)
    errors = abs(seen - told) / np.maximum(abs(seen), abs(told))
    if len(errors) < 3 or not np.median(errors) > _MOST_ERROR:  # Fewer may be a teleport.
        return ""
    speed, logged = np.median(abs(seen)), np.median(abs(told))
    if abs(speed - logged) < _MOST_ERROR * max(speed, logged):
        return "does not move the way that its logged velocity points"
    return f"moves at {speed:.3g} m/s, but its logged speed is {logged:.3g}"
