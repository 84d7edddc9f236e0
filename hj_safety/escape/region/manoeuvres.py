"""The clearance of a few fixed manoeuvres, for what no class of tables is about.

A class is about passing an obstacle. These stop, keep to the real road, and leave room for whoever
comes from behind. They are a point car's, in coarse steps, and nothing is searched for.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.region.road import road_clearance, road_direction
from hj_safety.escape.region.road_users import NOBODY, obstacle_gap
from hj_safety.escape.region.surroundings import Pose, Surroundings, placed
from hj_safety.jit import FAST_MATH, kernel
from hj_safety.model.manoeuvre import LAST_PHASE, Manoeuvre, steady
from hj_safety.model.motion import clip
from hj_safety.model.vehicles.point import admissible, yaw_rate_limit

# The offset of each is from where the car starts. With 0, the car only turns along the road.
BRAKE, HOLD = 0, 1
MANOEUVRES = np.array(
    [
        steady(0.0, -1.0, effort=1.0),  # BRAKE
        steady(0.0, 0.0, effort=1.0),  # HOLD
        steady(0.0, -1.0, effort=0.0),
        steady(0.0, -1.0, effort=0.6),
        steady(0.0, 1.0, effort=1.0),
        *(steady(offset, -1.0, effort=0.7) for offset in (1.0, -1.0, 3.0, -3.0)),
        *(steady(offset, 0.0, effort=1.0) for offset in (1.0, -1.0, 3.0, -3.0)),
    ]
)

_STEEPEST = 0.7  # rad from the road's direction, in a sidestep
_EASING = 0.8  # the share of its steering with which a sidestep plans to end


class Origin(NamedTuple):
    """The state that is being rated, once the car can react."""

    pose: Pose
    distances: np.ndarray  # as in `road.py`
    follows: np.ndarray  # for each hazard: whether it yields to a car that keeps its lane


class Outcome(NamedTuple):
    clearance: float
    threat: int  # the first hazard that is hit, or else the last to set the clearance; or NOBODY
    step: int  # in which that happens


@kernel(fastmath=FAST_MATH, forceinline=True)
def moved(
    pose: Pose, lane: tuple[float, float], accel: float, yaw_rate: float, duration: float
) -> Pose:
    """After holding both controls. The turn is small, so series stand for its sine and cosine."""
    run = (pose.speed + 0.5 * accel * duration) * duration
    half = 0.5 * yaw_rate * duration
    half_cos = 1 - half * half * (1 / 2 - half * half / 24)
    half_sin = half * (1 - half * half * (1 / 6 - half * half / 120))
    chord_cos = pose.cos * half_cos - pose.sin * half_sin
    chord_sin = pose.sin * half_cos + pose.cos * half_sin
    leftward = chord_sin * (pose.lane_cos + lane[0]) - chord_cos * (pose.lane_sin + lane[1])
    speed = pose.speed + accel * duration
    return Pose(
        x=pose.x + run * chord_cos,
        y=pose.y + run * chord_sin,
        cos=chord_cos * half_cos - chord_sin * half_sin,
        sin=chord_sin * half_cos + chord_cos * half_sin,
        speed=speed if speed > 1e-6 else 0.0,
        lane_cos=lane[0],
        lane_sin=lane[1],
        sidestep=pose.sidestep + run * leftward / 2,
        travelled=pose.travelled + run,
    )


@kernel(fastmath=FAST_MATH, forceinline=True)
def next_pose(
    scene: Surroundings, distances: np.ndarray, manoeuvre: Manoeuvre, pose: Pose, step: int
) -> Pose:
    """At the end of a step. Past the horizon, every manoeuvre brakes."""
    car, speed = scene.car, pose.speed
    duration = scene.times[step + 1] - scene.times[step]
    pedal = manoeuvre.pedal[LAST_PHASE] if step < scene.horizon_index else -1.0
    if speed == 0 and pedal <= 0:
        return pose
    accel = pedal * (car.max_accel if pedal > 0 else car.max_brake)
    braking = min(-accel, car.grip)
    if speed < braking * duration:
        duration = speed / braking

    lane = pose.lane_cos, pose.lane_sin
    if manoeuvre.effort > 0 and (scene.directions.ring or scene.directions.by_edges):
        run = speed * duration
        ahead = pose.x + run * pose.cos, pose.y + run * pose.sin, lane[0], lane[1]
        lane = road_direction(scene, distances, ahead, pose.travelled + run)
    sine = pose.sin * lane[0] - pose.cos * lane[1]
    askew = sine * (1 + sine * sine / 6)

    fastest_turn = manoeuvre.effort * yaw_rate_limit(car, speed)
    wished = 0.0
    if manoeuvre.offset[LAST_PHASE] != 0 and speed > 0:
        # Aim from where the present heading leads in half a step.
        to_go = manoeuvre.offset[LAST_PHASE] - pose.sidestep - 0.5 * speed * askew * duration
        closing = math.sqrt(2 * _EASING * speed * fastest_turn * abs(to_go))
        closing = min(closing, 0.7 * abs(to_go) / duration)
        wished = math.copysign(min(closing / speed, _STEEPEST), to_go)
    yaw_rate = clip((wished - askew) / duration, -fastest_turn, fastest_turn)
    accel, yaw_rate = admissible(car, speed, accel, yaw_rate, duration)
    return moved(pose, lane, accel, yaw_rate, duration)


@kernel(fastmath=FAST_MATH)
def drive(
    scene: Surroundings,
    origin: Origin,
    manoeuvre: Manoeuvre,
    ceiling: float,
    give_up: float,
    road_only: bool,
) -> Outcome:
    """The least clearance until the car stands past the horizon, at most `ceiling`.

    Once it falls to `give_up`, the rest is left undone.
    """
    pose, least = origin.pose, ceiling
    threat, threat_step, has_hit = NOBODY, 0, False
    keeps_lane = manoeuvre.offset[LAST_PHASE] == 0
    for step in range(scene.reaction_index, len(scene.times) - 1):
        past_horizon = step >= scene.horizon_index
        if pose.speed == 0 and (past_horizon or (road_only and manoeuvre.pedal[LAST_PHASE] <= 0)):
            break
        after = next_pose(scene, origin.distances, manoeuvre, pose, step)
        if after.travelled > pose.travelled:
            least = road_clearance(scene, origin.distances, pose, after, least)
        ends = placed(pose), placed(after)
        for hazard in range(0 if road_only else len(scene.obstacles)):
            if keeps_lane and origin.follows[hazard]:
                continue
            other = scene.predictions[step, hazard]
            # Past the horizon, whoever is behind has their own room to keep.
            if past_horizon and (other.x - pose.x) * pose.cos + (other.y - pose.y) * pose.sin < 0:
                continue
            gap = obstacle_gap(scene, hazard, ends, (step, step + 1), least)
            if gap < least:
                least = gap
                if not has_hit:
                    threat, threat_step, has_hit = hazard, step, gap < 0
        if least <= give_up:
            break
        pose = after
    return Outcome(least, threat, threat_step)
