"""Descends a site's table: the car brakes to a stop, and steers to where the value is highest.

A slower car can do all that a faster one can. So a descent that keeps the value ends in the region,
from where the car can drive on. The table knows only the walls, and the caller tests the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.driving import Task, drive
from hj_safety.jit import kernel
from hj_safety.model.budget import spend
from hj_safety.model.frame import Frame
from hj_safety.model.motion import Point, clip
from hj_safety.model.units import Units
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import grip_left, yaw_rate_limit
from hj_safety.tables.site.lookup import Site, value_at
from hj_safety.verify.ending import is_at_rest

State = tuple[float, float, float, float]  # x, y, course and speed of the pivot


class Steering(NamedTuple):
    """How a descent allows for a car that is not the table's."""

    anticipation: float  # the table is read so many lags of the car's steering ahead
    share: float  # of the tightest turn that is used, which leaves grip for braking


# All of these are tuning, in the units of planning.
STEERINGS = (Steering(0.5, 0.85), Steering(1.5, 1.0), Steering(0.0, 1.0))
_TURNS = 5  # to either side
_LOOKS = 3  # at which a turn is judged, each twice as far ahead as the one before
_FIRST_LOOK = 0.05  # s, but at least a cell
_CALM = 0.02  # m of value that full steering must gain
_WORK_PER_STEP = 30.0


def as_planned(site: Site, car: Frame, units: Units) -> Site:
    """The same site as seen from a car's frame, in that car's units."""
    x, y, yaw = map(float, car.to_local(site.x, site.y, site.yaw))
    return site._replace(
        x=x / units.length,
        y=y / units.length,
        cell=site.cell / units.length,
        pivot=site.pivot / units.length,
        value_unit=site.value_unit / units.length,
        yaw=yaw,
        cos=math.cos(yaw),
        sin=math.sin(yaw),
        top_speed=site.top_speed / units.of_field("speed"),
        time_unit=site.time_unit / units.time,
    )


@kernel()
def pivot_after(site: Site, point: Point, duration: float) -> State:
    """The pivot's state, once the car has kept its speed and its rate of turn for that long."""
    drift = clip(point.slip - point.yaw_rate * site.pivot / max(point.speed, 1e-6), -0.5, 0.5)
    course = point.yaw + (drift if point.speed else 0.0)
    x, y = point.x - site.pivot * point.cos, point.y - site.pivot * point.sin
    way, turned = point.speed * duration, point.turn * duration
    middle = course + turned / 2
    return x + way * math.cos(middle), y + way * math.sin(middle), course + turned, point.speed


@kernel()
def value_of(site: Site, point: Point) -> float:
    """The clearance that the car can keep from a point of a trajectory on."""
    x, y, course, speed = pivot_after(site, point, 0.0)
    return value_at(site, x, y, course, speed)


@kernel()
def descend_site(
    task: Task, site: Site, trajectory: np.ndarray, start: int, steering: Steering
) -> None:
    """Drive from the point `start` until the car stands after the horizon."""
    problem, car = task.problem, task.problem.world.car
    for k in range(start, len(trajectory) - 1):
        point, turn = trajectory[k], 0.0
        if k >= problem.horizon_index and is_at_rest(point):
            return
        if point.speed > 0 and k >= problem.reaction_index:
            spend(problem.world.budget, _WORK_PER_STEP)
            state = pivot_after(site, point, steering.anticipation * car.lag)
            turn = _best_turn(car, site, state, steering.share * yaw_rate_limit(car, point.speed))
        drive(problem, trajectory, k, -car.max_brake, turn)


@kernel()
def _best_turn(car: Car, site: Site, state: State, most: float) -> float:
    """The rate of turn whose arc keeps the most value, with the rest of the grip for braking."""
    speed = state[3]
    stride = max(site.cell, _FIRST_LOOK * speed)
    best, chosen = -math.inf, 0.0
    for count in range(-_TURNS, _TURNS + 1):
        share = count / _TURNS
        turn = share * most
        braking = min(car.max_brake, grip_left(car, speed * turn))
        score, least = -_LOOKS * _CALM * share * share, math.inf
        for look in range(_LOOKS):
            x, y, course, slower = _along_arc(state, turn / speed, braking, stride * 2**look)
            least = min(least, value_at(site, x, y, course, slower))
            score += least
        if score > best:
            best, chosen = score, turn
    return chosen


@kernel(forceinline=True)
def _along_arc(state: State, curvature: float, braking: float, way: float) -> State:
    """A car that stops short of `way` is taken to crawl the rest."""
    x, y, course, speed = state
    half = clip(curvature * way / 2, -0.7, 0.7)
    chord = way * (1 - half * half / 6)
    x, y = x + chord * math.cos(course + half), y + chord * math.sin(course + half)
    return x, y, course + 2 * half, math.sqrt(max(speed * speed - 2 * braking * way, 0.0))
