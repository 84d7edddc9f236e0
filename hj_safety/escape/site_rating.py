"""Rates states of the car by a site's table. All is in SI units, in the frame of the scene."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.escape.actuators import LAG
from hj_safety.jit import kernel
from hj_safety.model.motion import clip
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.vehicles.car import car_of
from hj_safety.tables.site.lookup import Site, time_at, value_at
from hj_safety.verify.problem import units_of

_RIM = 2  # cells round the nodes, in which the car is in a wall and not on other ground
_OVERSPEED = 1.02  # times the top speed still count as that, for a speedometer's noise


class _Reaction(NamedTuple):
    """What the car does until its controls take effect."""

    duration: float  # s
    accel: float  # m/s²
    yaw_rate: float  # rad/s
    curvature: float  # 1/m, the most that a slower state is given
    drift: float  # rad from the yaw to the pivot's course


def site_margins(scene: Scene, site: Site, states: np.ndarray) -> np.ndarray:
    """In m, for finite rows (x, y, yaw, speed). NaN where the table does not cover the state.

    The table's car has no delay. So a state is also looked up where the controls take effect.
    """
    margins = np.empty(len(states))
    _fill_margins(site, _reaction_of(scene), np.require(states, float, ("C", "W")), margins)
    return margins


def site_margin(scene: Scene, site: Site) -> float | None:
    """That of the scene's own car, or None."""
    ego = scene.ego
    margin = float(site_margins(scene, site, np.array([[ego.x, ego.y, ego.yaw, ego.speed]]))[0])
    return None if math.isnan(margin) else margin


def site_time(scene: Scene, site: Site) -> float | None:
    """The table's minimal time in s for the scene's own car, with its reaction; None for never."""
    ego, reaction = scene.ego, _reaction_of(scene)
    time = _time_after(site, reaction, np.array([ego.x, ego.y, ego.yaw, ego.speed], float))
    return reaction.duration + time if time < math.inf else None


def _reaction_of(scene: Scene) -> _Reaction:
    vehicle = scene.vehicle
    ego, drift = vehicle.dynamics.completed(scene.ego), 0.0
    if ego.speed > STANDSTILL:
        drift = min(max(ego.slip - ego.yaw_rate * vehicle.dynamics.pivot() / ego.speed, -0.5), 0.5)
    curvature = 1 / max(vehicle.min_turn_radius, 1e-6)
    return _Reaction(*map(float, (_delay_of(vehicle), ego.accel, ego.yaw_rate, curvature, drift)))


@lru_cache(maxsize=16)
def _delay_of(vehicle: Vehicle) -> float:
    """In s: its reaction time, and about what its actuators and its tyres take after that."""
    car = car_of(vehicle)
    if not car["single_track"]:
        return vehicle.reaction_time
    lags = LAG * units_of(car).time + max(car["steer_lag"], car["pedal_lag"])
    return float(vehicle.reaction_time + lags)


@kernel()
def _fill_margins(site: Site, reaction: _Reaction, states: np.ndarray, margins: np.ndarray) -> None:
    for row in range(len(states)):
        now = _pivot_of(site, reaction, states[row])
        x, y, course, speed = now
        if speed > _OVERSPEED * site.top_speed or not _is_near_a_node(site, x, y):
            margins[row] = math.nan
            continue
        margins[row] = value_at(site, x, y, course, speed)
        if reaction.duration > 0:
            x, y, course, speed = _reacted(reaction, now)
            margins[row] = min(margins[row], value_at(site, x, y, course, speed))


@kernel()
def _time_after(site: Site, reaction: _Reaction, state: np.ndarray) -> float:
    x, y, course, speed = _reacted(reaction, _pivot_of(site, reaction, state))
    return time_at(site, x, y, course, speed)


@kernel(forceinline=True)
def _pivot_of(site: Site, reaction: _Reaction, state: np.ndarray) -> tuple[float, ...]:
    """Its x, y, course and speed."""
    yaw = state[2]
    x, y = state[0] - site.pivot * math.cos(yaw), state[1] - site.pivot * math.sin(yaw)
    return x, y, yaw + reaction.drift, max(state[3], 0.0)


@kernel(forceinline=True)
def _reacted(reaction: _Reaction, pivot: tuple[float, ...]) -> tuple[float, ...]:
    x, y, course, speed = pivot
    later = max(speed + reaction.accel * reaction.duration, 0.0)
    way = (speed + later) / 2 * reaction.duration
    most = way * reaction.curvature
    half = clip(reaction.yaw_rate * reaction.duration, -most, most) / 2
    chord = way * math.sin(half) / half if half else way
    x, y = x + chord * math.cos(course + half), y + chord * math.sin(course + half)
    return x, y, course + 2 * half, later


@kernel(forceinline=True)
def _is_near_a_node(site: Site, x: float, y: float) -> bool:
    dx, dy = (x - site.x) / site.cell, (y - site.y) / site.cell
    column, row = dx * site.cos + dy * site.sin, dy * site.cos - dx * site.sin
    rows, columns = site.index.shape
    if not (-_RIM <= column < columns + _RIM and -_RIM <= row < rows + _RIM):
        return False
    i, j = math.floor(column), math.floor(row)
    for near_row in range(max(j - _RIM, 0), min(j + _RIM + 2, rows)):
        for near_column in range(max(i - _RIM, 0), min(i + _RIM + 2, columns)):
            if site.index[near_row, near_column] >= 0:
                return True
    return False
