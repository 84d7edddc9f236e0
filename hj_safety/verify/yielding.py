"""Whether a road user's duty excuses its predicted contact with one trajectory of the car.

`assumptions.py` gives the duties. A contact is excused in two cases, and in no other:

1. A follower runs into a car that keeps its lane.
2. Ordinary braking, begun a reaction time after the car is in its way, keeps the road user behind.
   The car must have been in its lane from the start, or have come into it by keeping to its route.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.body_motion import gap_work, placement_at, uncertainty_at
from hj_safety.model.budget import GLANCE, spend
from hj_safety.model.clearance import begin_watch
from hj_safety.model.distance import extent, outline, placement_of, swept_gap
from hj_safety.model.line import beside, project, walk
from hj_safety.model.motion import Point
from hj_safety.model.route import NEAR_ROUTE, path_on_route
from hj_safety.model.vehicles.car import Car
from hj_safety.model.world import World, time_to_close
from hj_safety.verify.assumptions import WAYPOINTS_A_TRACK, Assumption, Duty, beside_own_line
from hj_safety.verify.problem import Problem

# As shares of the car's width, with what they are for the default car.
_IN_LANE = NEAR_ROUTE / 1.8  # 0.5 m, by which a car that keeps its lane may move sideways
_SIDESTEP = 0.14  # 0.25 m, by which it may come farther into someone's way unnoticed

_PLACING = 0.3  # the work of placing a point beside a line


class Encounter(IntEnum):
    """Whether a hazard stays clear of a trajectory, is excused by its duty to yield, or counts."""

    CLEAR = 0  # It keeps the needed clearance as it is predicted.
    EXCUSED = 1
    COUNTS = 2


class Approach(NamedTuple):
    """How near a trajectory comes to one hazard."""

    clearance: float  # the least in m, up to a ceiling
    too_near_at: float  # the first time with less than the needed clearance, or infinity


class _InTheWay(NamedTuple):
    """The car as a road user on its predicted track sees it, in m."""

    leg: int  # of the track
    rear: float  # the run along the track of the car's rearmost point
    aside: float  # of the car's centre from the track
    half_width: float  # of the car, across the track


@kernel()
def encounter(problem: Problem, hazard: int, points: np.ndarray) -> Encounter:
    """With a trajectory from the car's start up to the horizon."""
    assumed = problem.traffic.assumptions[hazard]
    too_near_at = approach(problem, hazard, points, problem.needed, problem.needed).too_near_at
    if too_near_at == math.inf:
        return Encounter.CLEAR
    follows = assumed.duty == Duty.FOLLOWS.value and too_near_at <= assumed.follows_until
    if follows and _keeps_its_lane(problem, points):
        return Encounter.EXCUSED
    if assumed.duty != Duty.NONE.value and _brakes_in_time(problem, hazard, points, too_near_at):
        return Encounter.EXCUSED
    return Encounter.COUNTS


@kernel()
def watch_all_but_excused(problem: Problem, watch: np.ndarray, points: np.ndarray) -> bool:
    """Begin to watch a trajectory that ends at the horizon. Returns whether anyone is excused."""
    begin_watch(problem.world, watch, True)
    any_excused = False
    for hazard, assumed in enumerate(problem.traffic.assumptions):
        if assumed.duty == Duty.NONE.value:
            continue
        if encounter(problem, hazard, points) == Encounter.EXCUSED:
            leave_out(problem.world, watch, hazard)
            any_excused = True
    return any_excused


@kernel()
def leave_out(world: World, watch: np.ndarray, hazard: int) -> None:
    """Make all the bodies of a hazard sleep for ever, so that no clearance counts them."""
    spend(world.budget, GLANCE * len(world.bodies))
    for index, body in enumerate(world.bodies):
        if body.hazard == hazard:
            watch[index].wake = math.inf


@kernel()
def approach(
    problem: Problem, hazard: int, points: np.ndarray, ceiling: float, give_up: float
) -> Approach:
    """How near a trajectory comes to the box around a hazard, until that is below `give_up`."""
    world = problem.world
    body = world.obstacles[hazard]
    spend(world.budget, GLANCE * len(points))
    least, too_near_at, wake = ceiling, math.inf, -math.inf
    for k in range(len(points) - 1):
        point, after = points[k], points[k + 1]
        if wake >= after.t:
            continue
        ends = placement_of(point), placement_of(after)
        allowance = point.corner_accel * (after.t - point.t) ** 2 / 8 + uncertainty_at(
            body, after.t
        )
        gap = swept_gap(world.car, ends, body, world.paths, (point.t, after.t), ceiling + allowance)
        gap -= allowance
        spend(world.budget, gap_work(body, world.paths, point.t, after.t))
        if gap > ceiling:
            wake = after.t + time_to_close(world.car, after, body, gap - ceiling)
        if not gap >= problem.needed:
            too_near_at = min(too_near_at, point.t)
        least = min(least, gap)
        if least < give_up:
            break
    return Approach(least, too_near_at)


@kernel()
def _keeps_its_lane(problem: Problem, points: np.ndarray) -> bool:
    """Whether the centre stays near its own line along the lane, at every one of the points."""
    spend(problem.world.budget, _PLACING * len(points))
    car = problem.world.car
    half_width = car.half_width + car.radius
    allowed = min(_IN_LANE * 2 * half_width, NEAR_ROUTE)
    own_left = project(problem.lane, 0.0, 0.0)[0]
    for point in points:
        left = project(problem.lane, point.x, point.y)[0]
        if beside_own_line(left, own_left, half_width) > allowed:
            return False
    return True


@kernel()
def _brakes_in_time(problem: Problem, hazard: int, points: np.ndarray, too_near_at: float) -> bool:
    """Whether ordinary braking keeps a road user behind the car for as long as that is in its way.

    Its reaction time begins when the car gets in its way, and again whenever a car that is only
    partly in its way moves farther in. A car that has left its way may not come back, since
    nothing says where the road user is by then.
    """
    world = problem.world
    body = world.obstacles[hazard]
    assumed = problem.traffic.assumptions[hazard]
    spend(world.budget, _PLACING * len(points))
    first = int(assumed.first_waypoint)
    track = problem.traffic.tracks[first : first + WAYPOINTS_A_TRACK]
    at = placement_at(body, world.paths, 0.0)
    half_length = extent(outline(body), at, track[0].cos, track[0].sin)
    half_width = extent(outline(body), at, -track[0].sin, track[0].cos)
    own_half_width = world.car.half_width + world.car.radius
    sidestep = _SIDESTEP * 2 * own_half_width

    noticed_at, noticed_aside = math.inf, math.inf
    has_left, leg = False, 0
    for point in points:
        seen = _seen_from_track(world.car, track, leg, point)
        leg = seen.leg
        kept_clear = problem.needed + uncertainty_at(body, point.t)
        if seen.aside >= seen.half_width + half_width + kept_clear:
            has_left = noticed_at < math.inf
            continue
        if has_left:
            return False
        only_partly = noticed_aside > max(own_half_width, half_width)
        if only_partly and seen.aside < noticed_aside - sidestep:
            noticed_at, noticed_aside = point.t, seen.aside
        nose = _run_when_braking(assumed, track, noticed_at, point.t) + half_length
        if seen.rear - nose < kept_clear:
            return False
    if noticed_at > too_near_at:
        return False
    shared_its_lane = noticed_at == 0 and assumed.duty >= Duty.BRAKES.value
    if shared_its_lane:
        return True
    spend(world.budget, _PLACING * (len(points) + len(world.route)))
    return path_on_route(world.route, points, NEAR_ROUTE) >= 0


@kernel()
def _seen_from_track(car: Car, track: np.ndarray, leg: int, point: Point) -> _InTheWay:
    """`leg` is the one that the car was beside at the point before. The last runs on for ever."""
    leg = walk(track, leg, point.x, point.y)
    waypoint = track[leg]
    along, left = beside(waypoint, point.x, point.y)
    run = waypoint.run + along
    return _InTheWay(
        leg=leg,
        rear=run - extent(outline(car), placement_of(point), waypoint.cos, waypoint.sin),
        aside=abs(left),
        half_width=extent(outline(car), placement_of(point), -waypoint.sin, waypoint.cos),
    )


@kernel()
def _run_when_braking(assumed: Assumption, track: np.ndarray, noticed_at: float, t: float) -> float:
    """How far a road user has come at time t. It is never ahead of its own prediction."""
    predicted = _predicted(track, assumed.track_step, t)[0]
    brakes_at = noticed_at + assumed.reaction_time
    if t <= brakes_at:
        return predicted
    run, speed = _predicted(track, assumed.track_step, brakes_at)
    braking = min(t - brakes_at, speed / assumed.ordinary_brake)
    return min(predicted, run + (speed - 0.5 * assumed.ordinary_brake * braking) * braking)


@kernel()
def _predicted(track: np.ndarray, step: float, t: float) -> tuple[float, float]:
    """The run along a track and the speed at time t."""
    leg = min(int(t / step), len(track) - 2)
    speed = (track[leg + 1].run - track[leg].run) / step
    return track[leg].run + speed * (t - leg * step), speed
