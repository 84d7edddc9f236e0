"""A plan among walls is a stop along a line. This rolls one out, and says how it fares.

Stops are ranked by their harm, then by the room that they lack, and then by their way on.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.choice import NOBODY
from hj_safety.control.late_car import LateCar, speed_unit, steady_curvature
from hj_safety.control.order import prepare
from hj_safety.control.outcome import TOUCH, Room, meeting
from hj_safety.control.rollout import Rolled, Trial, roll
from hj_safety.control.surroundings import Surroundings
from hj_safety.control.walls.descent import descend
from hj_safety.control.walls.gaps import gaps_of, stands
from hj_safety.control.walls.way_on import way_on
from hj_safety.jit import kernel
from hj_safety.tables.site.lookup import Site

SKID = -2  # in place of an owner

_SAME = 1e-4  # m and m/s
_MOST_SLIP = 1.3  # times that at which linear tyres give all of the grip; it is tuning


class Ground(NamedTuple):
    """All that one ruling is about, and room to work in."""

    car: LateCar
    careful: LateCar  # with only the tyres that a stop counts on while the driver keeps the car
    keen: LateCar  # with better tyres than were declared
    history: np.ndarray  # as `Actuators` keeps it
    surroundings: Surroundings
    walls: np.ndarray  # WALL: all of the surroundings that stands
    site: Site
    room: Room
    seen_at: float  # s on the guard's clock, at which the tracks begin
    points: np.ndarray  # the first is the car's state
    runs: np.ndarray  # as long as the points
    line: np.ndarray  # STATION
    plan: np.ndarray  # one PLAN
    no_escape: np.ndarray
    may_drive_on: bool  # whether a stop may first get out of someone's way


class Stop(NamedTuple):
    """Its line begins at a place with a heading. It is an arc, or else it `descends` the table."""

    x: float
    y: float
    heading: float  # rad
    curvature: float  # 1/m
    speed: float  # m/s, there
    descends: bool
    brakes_at: float  # s on the guard's clock, until which the car drives on
    throttle: float  # from 0 to 1, for that time


class Fare(NamedTuple):
    harm: float  # m/s, as in `Meeting`
    shortfall: float  # m
    lack: float  # m, of a way on
    owner: int  # who fares worst; SKID for the car itself, and NOBODY for the site's table
    accel: float  # the command that it begins with
    steer: float


@kernel(forceinline=True)
def flawless() -> Fare:
    return Fare(0.0, 0.0, 0.0, NOBODY, 0.0, 0.0)


@kernel(forceinline=True)
def worst() -> Fare:
    return Fare(math.inf, math.inf, math.inf, NOBODY, math.nan, math.nan)


@kernel(forceinline=True)
def is_as_safe(fare: Fare, other: Fare) -> bool:
    if abs(fare.harm - other.harm) > _SAME:
        return fare.harm < other.harm
    return fare.shortfall <= other.shortfall + _SAME * (other.shortfall > 0)


@kernel(forceinline=True)
def is_no_worse(fare: Fare, other: Fare) -> bool:
    return is_as_safe(fare, other) and (fare.lack <= other.lack or not is_as_safe(other, fare))


@kernel()
def rolled_out(ground: Ground, car: LateCar, stop: Stop, trial: Trial, until: float) -> Rolled:
    """Into the ground's points. On an arc the car keeps its course, wherever it then is."""
    line, plan = ground.line, ground.plan[0]
    if stop.descends:
        descend(ground.careful, ground.site, stop.x, stop.y, stop.heading, stop.speed, line)
    else:
        line = line[:1]
        arc = line[0]
        arc.x, arc.y, arc.heading, arc.curvature = stop.x, stop.y, stop.heading, stop.curvature
        arc.cos, arc.sin = math.cos(stop.heading), math.sin(stop.heading)
    drives_for = stop.brakes_at - ground.points[0].t
    for phase in range(3):
        plan.offset[phase], plan.pedal[phase] = 0.0 if stop.descends else math.nan, -1.0
    plan.effort, plan.duration[0] = 1.0, max(drives_for, 0.0)
    if drives_for > 0:
        plan.pedal[0] = stop.throttle
    return roll(car, ground.history, line, ground.no_escape, plan, trial, ground.points, until)


@kernel()
def fare_of(ground: Ground, stop: Stop, trial: Trial, to_beat: Fare) -> Fare:
    """A trial with a reserve of brakes has one of grip too. It gives up once it is the less safe.

    Less grip is not always worse: a car that ploughs on cannot spin, or dart into a wall beside it.
    So after the command that the careful car begins with, the stop must work for a keen one too.
    """
    has_reserve = trial.braking < 1
    fare = _driven(ground, ground.careful if has_reserve else ground.car, stop, trial, to_beat)
    if not (has_reserve and is_as_safe(fare, to_beat)):
        return fare
    held = Trial(fare.accel, fare.steer, 0.0, 0.0, trial.lasts, math.inf, 1.0)
    unbeatable = Fare(-1.0, 0.0, 0.0, NOBODY, 0.0, 0.0)
    keen = _driven(ground, ground.keen, stop, held, unbeatable)
    if is_as_safe(keen, fare):
        return fare
    return Fare(keen.harm, keen.shortfall, fare.lack, keen.owner, fare.accel, fare.steer)


@kernel()
def _driven(ground: Ground, car: LateCar, stop: Stop, trial: Trial, to_beat: Fare) -> Fare:
    surroundings, room = ground.surroundings, ground.room
    rolled = rolled_out(ground, car, stop, trial, math.inf)
    points, now = ground.points[: rolled.length], ground.points[0].t
    harm, shortfall, owner = gaps_of(car, ground.walls, room, points, ground.runs)
    most = harm + shortfall
    skid = _skid(car, points)
    shortfall, owner = shortfall + skid, SKID if skid > most else owner
    if points[-1].speed > 0:  # It is too long to be followed to its end.
        harm += TOUCH + points[-1].speed
    prepare(car, points, ground.seen_at)
    for index, future in enumerate(surroundings.futures):
        if not stands(future):
            met = meeting(car, surroundings, index, room, ground.plan[0], points, False, False)
            harm, shortfall = harm + met.harm, shortfall + met.shortfall
            if met.harm + met.shortfall > most:
                most, owner = met.harm + met.shortfall, int(future.owner)
    points[0].t = now

    fare = Fare(harm, shortfall, math.inf, owner, rolled.accel, rolled.steer)
    if not is_as_safe(fare, to_beat):
        return fare
    wished = steady_curvature(car, trial.steer)
    lack, _, blocker = way_on(car, ground.site, ground.walls, room, points[-1], wished)
    owner = owner if harm + shortfall > 0 else blocker
    return Fare(harm, shortfall, lack, owner, rolled.accel, rolled.steer)


@kernel()
def _skid(car: LateCar, points: np.ndarray) -> float:
    """How far the tail slides in m, beyond the slip at which a rollout can still be trusted.

    A linear tyre gives c g α of side force at the slip angle α, so all of the grip at grip / (c g).
    The rear axle's slip angle is its sideways speed over the car's. One `speed_unit` is added to
    that, since the angle means little at a crawl.
    """
    if not car.single_track:
        return 0.0
    most, skid = _MOST_SLIP * car.grip / (car.cornering_stiffness * car.gravity), 0.0
    for k in range(1, len(points)):
        it = points[k]
        sideways = abs(it.speed * math.sin(it.slip) - car.pivot * it.yaw_rate)
        skid += max(sideways - most * (it.speed + speed_unit(car)), 0.0) * (it.t - points[k - 1].t)
    return skid
