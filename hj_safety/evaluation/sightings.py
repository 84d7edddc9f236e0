"""What a tracker would report of a logged road user at one instant, from nothing later.

The results have the keys of `Monitor.step`.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.recorded_car import ego_in
from hj_safety.model.vehicle import Ego, Vehicle

_SAME_TIME = 1e-6  # s
_MOST_RATE = 100.0  # that a scene takes, in m/s² and rad/s
# A rate is the median over three legs of at least this many seconds. So one jump in a heading
# or a speed is not predicted to go on, and a change that lasts is seen after two legs.
_LEG = 0.095


def sightings_at(tracks: Iterable[LoggedTrack], t: float) -> list[dict[str, Any]]:
    """The obstacles for those that are there at time t, on the log's clock."""
    there = (it for it in tracks if it.times[0] - _SAME_TIME <= t <= it.times[-1] + _SAME_TIME)
    return [{"id": it.name, "kind": it.kind, **shape_of(it), **_state_at(it, t)} for it in there]


def ego_at(track: LoggedTrack, t: float, car: Vehicle) -> Ego:
    """Its rates are held within the car's limits. Its speed is below 0 if it backs."""
    state = _state_at(track, t)
    vx, vy = state.pop("velocity")
    ahead = vx * math.cos(state["yaw"]) + vy * math.sin(state["yaw"])
    sign = -1.0 if ahead < 0 else 1.0
    return ego_in(state | {"speed": sign * math.hypot(vx, vy), "accel": sign * state["accel"]}, car)


def shape_of(track: LoggedTrack) -> dict[str, Any]:
    if track.outline is not None:
        return {"outline": track.outline}
    if track.is_disc:
        return {"radius": track.length / 2}
    return {"length": track.length, "width": track.width}


def _state_at(track: LoggedTrack, t: float) -> dict[str, Any]:
    """Its latest row, moved on to t. `accel` is along the velocity."""
    row = _row_at(track, t)
    accel, yaw_rate = _rates_before(track, row)
    (x, y, yaw), (vx, vy) = track.poses[row].tolist(), track.velocities[row].tolist()
    age = max(t - float(track.times[row]), 0.0)
    return {
        "x": x + vx * age,
        "y": y + vy * age,
        "yaw": math.remainder(yaw + yaw_rate * age, math.tau),
        "velocity": (vx, vy),
        "accel": accel,
        "yaw_rate": yaw_rate,
    }


def _row_at(track: LoggedTrack, t: float) -> int:
    return max(int(track.times.searchsorted(t + _SAME_TIME)) - 1, 0)


def _rates_before(track: LoggedTrack, row: int) -> tuple[float, float]:
    """Of its speed and of its yaw. Before the track began, they were 0."""
    accels, yaw_rates = [0.0] * 3, [0.0] * 3
    for leg in range(3):
        if row == 0:
            break
        earlier = _row_at(track, track.times[row] - _LEG)
        seconds = track.times[row] - track.times[earlier]
        gain = np.hypot(*track.velocities[row]) - np.hypot(*track.velocities[earlier])
        accels[leg] = gain / seconds
        yaw_rates[leg] = (track.poses[row, 2] - track.poses[earlier, 2]) / seconds
        row = earlier
    return _median_within_limits(accels), _median_within_limits(yaw_rates)


def _median_within_limits(three: list[float]) -> float:
    return min(max(float(sorted(three)[1]), -_MOST_RATE), _MOST_RATE)
