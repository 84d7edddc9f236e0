"""Looks for the best stop: the committed one, the table's, a fan of arcs, and then nearby arcs."""

import math
from typing import NamedTuple

from hj_safety.control.late_car import speed_unit
from hj_safety.control.rollout import Trial
from hj_safety.control.walls.stops import (
    Fare,
    Ground,
    Stop,
    fare_of,
    is_no_worse,
    rolled_out,
    worst,
)
from hj_safety.jit import kernel
from hj_safety.model.line import project_on
from hj_safety.model.motion import clip, wrap

_TURNS = 0.0, 0.15, -0.15, 0.45, -0.45, 1.0, -1.0, 2.0, -2.0  # rad, to the headings of the fan
_DRIVES_ON = 1.2, 2.5, 4.5  # s for the default car, to get out of someone's way
_FIRST_NUDGE = 2.0  # m for the default car, by which an arc's end is moved sideways
# Of the heading and the curvature: move the end by turning, by bending, or bow the middle alone.
_NUDGES = (1.0, 0.0), (-1.0, 0.0), (0.0, 2.0), (0.0, -2.0), (2.0, -4.0), (-2.0, 4.0)
_ROUNDS = 4


class Found(NamedTuple):
    stop: Stop
    fare: Fare


@kernel()
def best_stop(ground: Ground, trial: Trial, committed: Stop, goal: Fare) -> Found:
    """The first that is no worse than `goal`, or else the best that is found."""
    best = _better(ground, trial, Found(committed, worst()), committed, goal)
    if is_no_worse(best.fare, goal):
        return best
    as_steered = _as_steered(ground, trial, committed)
    x, y, course, curvature, speed = as_steered[:5]
    best_arc = Found(as_steered, worst())
    if not committed.descends:
        best_arc = Found(_begun_at(ground, committed, as_steered), best.fare)
    if len(ground.site.value):
        best = _better(
            ground, trial, best, Stop(x, y, course, 0.0, speed, True, -math.inf, 0.0), goal
        )
    if is_no_worse(best.fare, goal):
        return best

    best_arc = _better(ground, trial, best_arc, as_steered, goal)
    for turn in _TURNS:
        straight = Stop(x, y, course + turn, 0.0, speed, False, -math.inf, 0.0)
        best_arc = _better(ground, trial, best_arc, straight, goal)
    if ground.may_drive_on and _someone_moves(ground):
        drivers_throttle = clip(trial.accel / (ground.car.max_accel + 1e-9), 0.0, 1.0)
        for seconds in _DRIVES_ON:
            brakes_at = ground.points[0].t + seconds * ground.car.tick
            for throttle in (0.0, drivers_throttle / 2, drivers_throttle):
                onwards = Stop(x, y, course, curvature, speed, False, brakes_at, throttle)
                best_arc = _better(ground, trial, best_arc, onwards, goal)
    best_arc = _refined(ground, trial, best_arc, goal)
    return best if is_no_worse(best.fare, best_arc.fare) else best_arc


@kernel()
def _better(ground: Ground, trial: Trial, best: Found, stop: Stop, goal: Fare) -> Found:
    """Of the two. Once the best has met the goal, no other is tried."""
    if is_no_worse(best.fare, goal):
        return best
    fare = fare_of(ground, stop, trial, best.fare)
    return best if is_no_worse(best.fare, fare) else Found(stop, fare)


@kernel()
def _as_steered(ground: Ground, trial: Trial, committed: Stop) -> Stop:
    """The arc that the car is on when the stop takes over from the commands before it."""
    held_for = trial.lasts * (1 - trial.wheel_share)
    point = ground.points[rolled_out(ground, ground.car, committed, trial, held_for).length - 1]
    curvature = point.yaw_rate / (point.speed + 1e-3 * speed_unit(ground.car))
    course = point.yaw + point.slip
    return Stop(point.x, point.y, course, curvature, point.speed, False, -math.inf, 0.0)


@kernel()
def _begun_at(ground: Ground, arc: Stop, start: Stop) -> Stop:
    """The same turn, described from a later place."""
    station = ground.line[0]
    station.x, station.y, station.heading = arc.x, arc.y, arc.heading
    station.cos, station.sin = math.cos(arc.heading), math.sin(arc.heading)
    station.curvature = arc.curvature
    _, heading, curvature = project_on(station, start.x, start.y)
    heading = start.heading + wrap(heading - start.heading)
    return Stop(
        start.x, start.y, heading, curvature, start.speed, False, arc.brakes_at, arc.throttle
    )


@kernel(forceinline=True)
def _someone_moves(ground: Ground) -> bool:
    moves = False
    for future in ground.surroundings.futures:
        moves |= future.top_speed > 0
    return moves


@kernel()
def _refined(ground: Ground, trial: Trial, best: Found, goal: Fare) -> Found:
    """A pattern search, whose steps are halved after a round that gains nothing."""
    car = ground.car
    length = best.stop.speed**2 / (1.5 * min(car.max_brake, car.grip)) + 2 * car.reach + car.radius
    nudge = _FIRST_NUDGE * car.size
    for _ in range(_ROUNDS):
        before = best.fare
        for turn, bend in _NUDGES:
            x, y, heading, curvature, speed, _, brakes_at, throttle = best.stop
            heading, curvature = (
                heading + turn * nudge / length,
                curvature + bend * nudge / length**2,
            )
            arc = Stop(x, y, heading, curvature, speed, False, brakes_at, throttle)
            best = _better(ground, trial, best, arc, goal)
        if is_no_worse(before, best.fare):
            nudge /= 2
    return best
