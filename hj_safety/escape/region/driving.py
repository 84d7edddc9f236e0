"""Drives a fan of manoeuvres in coarse steps, and measures the clearance of each.

Every margin of the region comes from here. So it is that of a motion which this car can make,
among all the obstacles at once and on the real road.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.escape.region.manoeuvres import (
    EFFORT,
    ENDING,
    ENDS_AT,
    OFFSET,
    PASSING,
    PEDAL,
    WAITING,
)
from hj_safety.escape.region.motion import (
    Chassis,
    Handling,
    footprint_at,
    handling_of,
    moved,
    point_step,
    single_track_step,
    skids,
    speed_midway,
)
from hj_safety.escape.region.road import reset_wakes, road_clearance, road_direction
from hj_safety.escape.region.road_users import NOBODY, obstacle_gap
from hj_safety.escape.region.steering import turn_towards
from hj_safety.escape.region.surroundings import UNWATCHED, Pose, Site, Surroundings
from hj_safety.escape.region.wide import Mask, Wide, any_of, greatest, spread, where, wide_of
from hj_safety.jit import kernel
from hj_safety.model.distance import Ends

DEEPEST = -2.0  # m; no manoeuvre is followed further into an obstacle than this
NEAR_MISS = -0.15  # m; a manoeuvre is followed on past a contact that is no deeper
RESOLUTION = 0.02  # m; a manoeuvre that can gain no more than this is left undone


class Origin(NamedTuple):
    """The state from which a fan is driven. It is the same in all its manoeuvres."""

    pose: Pose
    chassis: Chassis
    odometer: float  # no less than the car has travelled since t = 0
    clearance: float  # the least that it has had until then


class Outcomes(NamedTuple):
    """Of each manoeuvre of a fan."""

    clearance: Wide  # for one that hits something, minus the depth of that contact
    tightest_at: Wide  # the time of the first contact, or else of the least clearance
    threat: Wide  # the hazard that is hit, or else the last to set the clearance; or NOBODY
    threat_step: Wide  # in which that happens
    end: Origin  # of use only if all the manoeuvres are the same so far


@kernel()
def drive(
    scene: Surroundings,
    site: Site,
    origin: Origin,
    fan: np.ndarray,
    steps: tuple[int, int],
    to_beat: float,
) -> Outcomes:
    """Through a range of steps, or until the car stands past the horizon.

    A manoeuvre is no longer followed once its clearance falls to `to_beat`, or to that of one
    which has come to its end. One that is past a near miss is followed while it goes deeper.
    The drive ends early once all that are followed have touched something, and none goes deeper.
    """
    car = handling_of(scene.car)
    pose, chassis, odometer, _ = origin
    at, least = footprint_at(car, pose, chassis), spread(origin.clearance)
    tightest_at, threat, threat_step = spread(0.0), spread(NOBODY), spread(0)
    is_followed = least > UNWATCHED
    keeps_lane = (wide_of(fan[OFFSET + PASSING]) == 0) & (wide_of(fan[OFFSET + ENDING]) == 0)
    reset_wakes(site)
    for index in range(steps[0], steps[1]):
        pedal = _in_phase(scene, fan, PEDAL, index) if index < scene.horizon_index else spread(-1.0)
        can_react = index >= scene.reaction_index
        after, ends, gap = pose, (at, at), where(is_followed, least, UNWATCHED)
        if not can_react or any_of(is_followed & ((pose.speed > 0) | (pedal > 0))):
            if len(site.edges):
                odometer += _longest_run(scene, where(is_followed, pose.speed, 0.0), index)
            before = chassis
            after, chassis = _advanced(scene, car, site, odometer, fan, pedal, pose, chassis, index)
            ends = at, footprint_at(car, after, chassis)
            if car.single_track and can_react:
                gap = where(skids(car, after, before, chassis), min(gap, DEEPEST), gap)
            gap = road_clearance(scene, site, odometer, ends, gap)
        is_in_lane = keeps_lane if can_react else is_followed
        gap, nearest = _among_obstacles(scene, site, pose, ends, is_in_lane, index, gap)

        is_falling = is_followed & (gap < least)
        is_tighter = is_falling & (least >= 0)
        tightest_at = where(is_tighter, scene.times[index + 1], tightest_at)
        is_threat = is_tighter & (nearest > NOBODY)
        threat, threat_step = (
            where(is_threat, nearest, threat),
            where(is_threat, index, threat_step),
        )
        pose, at, least = after, ends[1], where(is_falling, gap, least)

        if index + 1 >= scene.horizon_index:
            has_escaped = is_followed & (pose.speed == 0) & (least > 0)
            to_beat = max(to_beat, greatest(where(has_escaped, least + RESOLUTION, to_beat)))
            is_followed = is_followed & (pose.speed > 0)
        is_followed = is_followed & (least > to_beat) & ((least > NEAR_MISS) | is_falling)
        if not any_of(is_followed & ((least > 0) | is_falling)):
            break
    end = Origin(pose, chassis, odometer, greatest(least))
    return Outcomes(least, tightest_at, threat, threat_step, end)


@kernel(forceinline=True)
def _in_phase(scene: Surroundings, fan: np.ndarray, field: int, index: int) -> Wide:
    """The offset or the pedal position of the phase that holds in the middle of a step."""
    t = (scene.times[index] + scene.times[index + 1]) / 2
    is_waiting, is_passing = (
        wide_of(fan[ENDS_AT + WAITING]) > t,
        wide_of(fan[ENDS_AT + PASSING]) > t,
    )
    later = where(is_passing, wide_of(fan[field + PASSING]), wide_of(fan[field + ENDING]))
    return where(is_waiting, wide_of(fan[field + WAITING]), later)


@kernel(forceinline=True)
def _longest_run(scene: Surroundings, speed: Wide, index: int) -> float:
    duration, accel = scene.steps[index].duration, max(scene.car.max_accel, scene.held_accel)
    return (greatest(speed) + 0.5 * accel * duration) * duration


@kernel(forceinline=True)
def _advanced(
    scene: Surroundings,
    car: Handling,
    site: Site,
    odometer: float,
    fan: np.ndarray,
    pedal: Wide,
    pose: Pose,
    chassis: Chassis,
    index: int,
) -> tuple[Pose, Chassis]:
    """At the end of a step."""
    step = scene.steps[index]
    lane, bend = (pose.lane_cos, pose.lane_sin), spread(0.0)
    if scene.directions.ring or scene.directions.by_edges:
        run = speed_midway(pose, chassis, step) * step.duration
        ahead = pose.x + run * pose.cos, pose.y + run * pose.sin, lane[0], lane[1]
        lane = road_direction(scene, site, odometer, ahead)
        bend = (lane[1] * pose.lane_cos - lane[0] * pose.lane_sin) * step.per_duration
    offset, effort = _in_phase(scene, fan, OFFSET, index), wide_of(fan[EFFORT])
    accel = pedal * where(pedal > 0, car.max_accel, car.max_brake)
    # Each car steers in its own branch, where the compiler can overlap that with its tyres.
    if car.single_track:  # Until it can react, the step lets its actuators go nowhere.
        turn = turn_towards(car, pose, chassis, offset, effort, bend, step)
        return single_track_step(car, pose, chassis, lane, accel, turn, step)
    if index < scene.reaction_index:
        return moved(pose, lane, spread(0.0), chassis.turn, spread(step.duration)), chassis
    turn = turn_towards(car, pose, chassis, offset, effort, bend, step)
    return point_step(car, pose, chassis, lane, accel, turn, step)


@kernel(forceinline=True)
def _among_obstacles(
    scene: Surroundings, site: Site, pose: Pose, ends: Ends, is_in_lane: Mask, index: int, gap: Wide
) -> tuple[Wide, Wide]:
    """The clearance in a step from `pose`, at most `gap`, and the hazard that sets it or NOBODY."""
    nearest = spread(NOBODY)
    for hazard in range(len(scene.obstacles)):
        enough = where(is_in_lane, UNWATCHED, gap) if site.follows[hazard] else gap
        if index >= scene.horizon_index:  # Whoever is behind then has their own room to keep.
            other = scene.predictions[index, hazard]
            dx, dy = other.x - site.x - pose.x, other.y - site.y - pose.y
            enough = where(dx * pose.cos + dy * pose.sin < 0, UNWATCHED, enough)
        its_gap = obstacle_gap(scene, site, hazard, ends, (index, index + 1), enough)
        is_nearer = its_gap < enough
        gap, nearest = where(is_nearer, its_gap, gap), where(is_nearer, hazard, nearest)
    return gap, nearest
