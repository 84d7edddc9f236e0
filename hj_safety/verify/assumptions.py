"""What is assumed of each hazard. This is the one place where that is decided.

With `traffic: yielding`, a road user that drives wholly behind the car, and goes its way, has a
duty. `yielding.py` then says whether that duty excuses a contact with a given trajectory.
"Behind", "its way" and "lane" are measured along the car's lane, so they follow the road's bend.

A road user that is nearly such a one might yield as well. An escape must clear it, and a proof
may not count on it, so that neither verdict rests on where the line is drawn.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import Body
from hj_safety.model.body_motion import placement_at, pose_at, uncertainty_at
from hj_safety.model.distance import extent, outline, unit
from hj_safety.model.lane import RoadDirections, extended_back
from hj_safety.model.line import SAME_WAY, STATION, project, run_abreast
from hj_safety.model.motion import columns, record_type
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.vehicles.car import Car
from hj_safety.model.world import World


class Duty(IntEnum):
    """What a road user must do for the car. A greater duty includes the lesser."""

    NONE = 0  # It moves as predicted.
    GIVES_WAY = 1  # In another lane: it brakes in an ordinary way for a car that is on its route.
    BRAKES = 2  # Partly in the car's lane: it brakes in an ordinary way.
    FOLLOWS = 3  # It keeps its distance, whatever that takes, from a car that keeps its lane.


ASSUMPTION = record_type(
    "duty"
    " counts_in_proof"  # whether it is surely where it is predicted, whatever the car does
    " follows_until"  # the time in s at which a follower's prediction leaves the car's lane
    " first_waypoint"  # of its predicted track in `Traffic.tracks`, if it has a duty
    " track_step"  # the time in s from one waypoint of that track to the next
    " reaction_time"  # in s, before it brakes
    " ordinary_brake"  # in m/s²
)
Assumption = Any  # one record of the type ASSUMPTION
WAYPOINTS_A_TRACK = 25

CREEPING = 0.5  # m/s; what is never faster within the horizon has no duty
REACTION_TIME = 1.0  # s
ORDINARY_BRAKE = 3.0  # m/s² on a dry road; on a slippery one, the same share of the grip
_DRY_GRIP = 8.0  # m/s²
# Without a route, a road user that is farther round a bend than this may not have the car in view,
# or be in another lane than was guessed. It is only trusted to brake in an ordinary way.
_GENTLE_BEND = math.cos(0.3)
_TRACK_PAST_HORIZON = 2.0  # s
_FARTHEST_BEHIND = 300.0  # m for which the lane is followed back; it then runs straight on


class Traffic(NamedTuple):
    """What is assumed of the other road users, and the tracks along which they may yield."""

    assumptions: np.ndarray  # for each hazard, with the roadside last
    tracks: np.ndarray  # the waypoints of all those that have a duty, in the car's frame


class _Rules(NamedTuple):
    """The constants above, for one scene."""

    horizon: float
    creeping: float
    ordinary_brake: float
    needed: float  # the clearance of an escape
    has_route: bool


def ordinary_brake(grip: float) -> float:
    """In m/s², on a road that gives the car this grip."""
    return ORDINARY_BRAKE * min(grip / _DRY_GRIP, 1.0)


def traffic_of(
    scene: Scene,
    world: World,
    directions: RoadDirections,
    lane: np.ndarray,
    needed: float,
    units: Units,
) -> Traffic:
    """Decide what is assumed of each hazard, and copy its duty to its bodies in `world`."""
    assumptions = np.zeros(len(world.hazards), ASSUMPTION)
    assumptions["counts_in_proof"] = True
    if scene.traffic != "yielding" or not len(world.obstacles):
        return Traffic(assumptions, np.empty(0, STATION))

    farthest = float(np.hypot(world.obstacles["x"], world.obstacles["y"]).max())
    lane = extended_back(lane, world, directions, min(1.2 * farthest, _FARTHEST_BEHIND), units)
    rules = _Rules(
        horizon=float(scene.horizon),
        creeping=CREEPING * min(units.length / units.time, 1.0),
        ordinary_brake=ordinary_brake(float(world.car["grip"])),
        needed=needed,
        has_route=scene.route is not None,
    )
    cut_off = np.array([it.cut_off for it in scene.obstacles])
    cut_off = cut_off[world.hazards["owner"][:-1].astype(int)]
    tracks = np.zeros(len(world.obstacles) * WAYPOINTS_A_TRACK, STATION)
    used = _assume_all(world, lane, rules, cut_off, assumptions, tracks)
    return Traffic(assumptions, columns(tracks)[:used].copy().view(STATION)[:, 0])


@kernel()
def _assume_all(
    world: World,
    lane: np.ndarray,
    rules: _Rules,
    cut_off: np.ndarray,
    assumptions: np.ndarray,
    tracks: np.ndarray,
) -> int:
    """Fill in the assumptions. Returns how many waypoints of `tracks` they use."""
    used = 0
    step = (rules.horizon + _TRACK_PAST_HORIZON) / (WAYPOINTS_A_TRACK - 1)
    for hazard, body in enumerate(world.obstacles):
        if not _centre_is_behind(lane, body, world.paths):
            continue
        track = tracks[used : used + WAYPOINTS_A_TRACK]
        _fill_track(body, world.paths, step, track)
        if _top_speed(track, step, rules.horizon) < rules.creeping:
            continue
        heading = project(lane, track[0].x, track[0].y)[1]
        faces_the_same_way = math.cos(pose_at(body, world.paths, 0.0)[2] - heading) > SAME_WAY
        moves_the_same_way = (
            track[0].cos * math.cos(heading) + track[0].sin * math.sin(heading) > SAME_WAY
        )
        if not (faces_the_same_way or moves_the_same_way):
            continue

        assumed = assumptions[hazard]
        assumed.counts_in_proof = False
        if faces_the_same_way and moves_the_same_way and not cut_off[hazard]:
            assumed.duty = _duty(world, lane, rules, body, track)
        if assumed.duty != Duty.NONE.value:
            assumed.follows_until = _time_in_lane(world.car, lane, body, track, step)
            assumed.first_waypoint = used
            assumed.track_step = step
            assumed.reaction_time = REACTION_TIME
            assumed.ordinary_brake = rules.ordinary_brake
            used += WAYPOINTS_A_TRACK
    for body in world.bodies:
        body.duty = assumptions[int(body.hazard)].duty
    return used


@kernel()
def _centre_is_behind(lane: np.ndarray, body: Body, paths: np.ndarray) -> bool:
    """By the origin of its own frame or by the middle of its shape, which may differ."""
    x, y, _ = pose_at(body, paths, 0.0)
    middle = placement_at(body, paths, 0.0)
    own_run = run_abreast(lane, 0.0, 0.0)
    return min(run_abreast(lane, x, y), run_abreast(lane, middle[0], middle[1])) < own_run


@kernel()
def _duty(world: World, lane: np.ndarray, rules: _Rules, body: Body, track: np.ndarray) -> int:
    """Of a road user that drives the car's way, with its centre behind the car's."""
    car = world.car
    at = placement_at(body, world.paths, 0.0)
    left, heading, _ = project(lane, at[0], at[1])
    own_left, own_heading, _ = project(lane, 0.0, 0.0)
    cos, sin = math.cos(heading), math.sin(heading)

    nose = run_abreast(lane, at[0], at[1]) + extent(outline(body), at, cos, sin)
    own_length = extent(
        outline(car), (0.0, 0.0, 1.0, 0.0), math.cos(own_heading), math.sin(own_heading)
    )
    if nose >= run_abreast(lane, 0.0, 0.0) - own_length:
        return Duty.NONE.value  # It is alongside.

    # It follows if the two overlap by half of the narrower one's width.
    own_half_width = car.half_width + car.radius
    half_width = min(extent(outline(body), at, -sin, cos), body.half_width + body.radius)
    aside = beside_own_line(left, own_left, own_half_width)
    in_view = rules.has_route or math.cos(heading - own_heading) > _GENTLE_BEND
    if aside <= max(own_half_width, half_width) and in_view:
        return Duty.FOLLOWS.value

    if aside < own_half_width + half_width + rules.needed + uncertainty_at(body, 0.0):
        return Duty.BRAKES.value
    return Duty.GIVES_WAY.value if rules.has_route else Duty.NONE.value


@kernel()
def beside_own_line(left: float, own_left: float, own_half_width: float) -> float:
    """How far an offset from the lane's line is beside where the car is, in m.

    A car that starts over the line is on its way to it, so all between the two is its own.
    """
    if abs(own_left) > own_half_width:
        return abs(left - own_left)
    return max(left - max(own_left, 0.0), min(own_left, 0.0) - left, 0.0)


@kernel()
def _time_in_lane(car: Car, lane: np.ndarray, body: Body, track: np.ndarray, step: float) -> float:
    """The last time of a track before it stops overlapping the car's lane."""
    own_half_width = car.half_width + car.radius
    own_left = project(lane, 0.0, 0.0)[0]
    for index, waypoint in enumerate(track):
        left = project(lane, waypoint.x, waypoint.y)[0]
        aside = beside_own_line(left, own_left, own_half_width)
        if aside > own_half_width + body.half_width + body.radius:
            return (index - 1) * step
    return math.inf


@kernel()
def _fill_track(body: Body, paths: np.ndarray, step: float, track: np.ndarray) -> None:
    """The middle of a body at even times. Where it stands, its direction is the one before."""
    for index, waypoint in enumerate(track):
        waypoint.x, waypoint.y, cos, sin = placement_at(body, paths, index * step)
        if index == 0:
            waypoint.run = 0.0
            waypoint.cos, waypoint.sin = cos, sin
            continue
        before = track[index - 1]
        length = math.hypot(waypoint.x - before.x, waypoint.y - before.y)
        if length > 1e-6:
            before.cos, before.sin = unit(waypoint.x - before.x, waypoint.y - before.y)
        waypoint.run = before.run + length
        waypoint.cos, waypoint.sin = before.cos, before.sin


@kernel()
def _top_speed(track: np.ndarray, step: float, horizon: float) -> float:
    """Over the legs of a track that begin within the horizon."""
    longest = 0.0
    for index in range(len(track) - 1):
        if index * step < horizon:
            longest = max(longest, track[index + 1].run - track[index].run)
    return longest / step
