"""The margin of each state: the best of the tables' value and the plain manoeuvres' clearance."""

import math

import numpy as np

from hj_safety.escape.region.manoeuvres import BRAKE, HOLD, Origin, drive, moved
from hj_safety.escape.region.passing import Workspace, passing_value
from hj_safety.escape.region.road import (
    fill_distances,
    is_off_polygon,
    road_clearance,
    road_direction,
)
from hj_safety.escape.region.road_users import NOBODY, mark_followers, obstacle_gap
from hj_safety.escape.region.surroundings import Pose, Surroundings, placed
from hj_safety.jit import kernel
from hj_safety.model.manoeuvre import LAST_PHASE
from hj_safety.tables.lookup import Library

_RESOLUTION = 0.02  # m; a manoeuvre that can gain no more than this is left undone
_NEAR_MISS = -0.1  # m; below this only braking and the tables say how bad a state is
_DEEPEST = -2.0  # m; braking is not followed further into an obstacle than this


@kernel(allocates=True)
def rate_states(
    scene: Surroundings,
    library: Library,
    manoeuvres: np.ndarray,
    work: Workspace,
    states: np.ndarray,
) -> np.ndarray:
    """The margin for each row (x, y, yaw, speed)."""
    margins = np.empty(len(states))
    distances = np.empty(len(scene.roadside))
    follows = np.empty(len(scene.obstacles), np.bool_)
    _fill_margins(scene, library, manoeuvres, work, states, distances, follows, margins)
    return margins


@kernel()
def _fill_margins(
    scene: Surroundings,
    library: Library,
    manoeuvres: np.ndarray,
    work: Workspace,
    states: np.ndarray,
    distances: np.ndarray,
    follows: np.ndarray,
    margins: np.ndarray,
) -> None:
    for row in range(len(states)):
        x, y, speed = states[row, 0], states[row, 1], states[row, 3]
        cos, sin = math.cos(states[row, 2]), math.sin(states[row, 2])
        fill_distances(scene.roadside, x, y, distances)
        lane_cos, lane_sin = road_direction(scene, distances, (x, y, cos, sin), 0.0)
        start = Pose(x, y, cos, sin, speed, lane_cos, lane_sin, 0.0, 0.0)
        margin = _clearance_now(scene, distances, start)
        if margin > 0:
            mark_followers(scene, start, follows)
            pose, margin = _react(scene, Origin(start, distances, follows), margin)
            if margin > 0:
                origin = Origin(pose, distances, follows)
                margin = _best_clearance(scene, library, manoeuvres, work, origin, margin)
        margins[row] = margin


@kernel()
def _clearance_now(scene: Surroundings, distances: np.ndarray, start: Pose) -> float:
    least = road_clearance(scene, distances, start, start, scene.sight)
    if is_off_polygon(scene, start.x, start.y):
        # Seen from outside, the gap is to the car's near side, and its far side is the deepest.
        width = 2 * (scene.car.half_width + scene.car.radius)
        return min(least, -least if scene.polygon[0].centre_only else -least - width)
    ends = placed(start), placed(start)
    for hazard in range(len(scene.obstacles)):
        least = min(least, obstacle_gap(scene, hazard, ends, (0, 0), least))
    return least


@kernel()
def _react(scene: Surroundings, origin: Origin, ceiling: float) -> tuple[Pose, float]:
    """The pose at which the car can react, and its clearance until then, at most `ceiling`."""
    pose, least = origin.pose, ceiling
    for step in range(scene.reaction_index):
        duration = scene.times[step + 1] - scene.times[step]
        accel = max(scene.held_accel, -pose.speed / duration)
        yaw_rate = scene.held_yaw_rate if pose.speed > 0 else 0.0
        after = moved(pose, (pose.lane_cos, pose.lane_sin), accel, yaw_rate, duration)
        least = road_clearance(scene, origin.distances, pose, after, least)
        ends = placed(pose), placed(after)
        for hazard in range(len(scene.obstacles)):
            if not origin.follows[hazard]:
                least = min(least, obstacle_gap(scene, hazard, ends, (step, step + 1), least))
        pose = after
    x, y, cos, sin = placed(pose)
    lane_cos, lane_sin = road_direction(
        scene, origin.distances, (x, y, pose.lane_cos, pose.lane_sin), pose.travelled
    )
    return Pose(x, y, cos, sin, pose.speed, lane_cos, lane_sin, 0.0, pose.travelled), least


@kernel()
def _best_clearance(
    scene: Surroundings,
    library: Library,
    manoeuvres: np.ndarray,
    work: Workspace,
    origin: Origin,
    ceiling: float,
) -> float:
    """Of braking, of holding the lane, of passing what that meets, and of the other manoeuvres."""
    braking = drive(scene, origin, manoeuvres[BRAKE], ceiling, _DEEPEST, False)
    best = max(braking.clearance, _DEEPEST)
    if best + _RESOLUTION >= ceiling:
        return best

    # The held course is followed until it hits something, since that is the threat.
    held = drive(scene, origin, manoeuvres[HOLD], ceiling, 0.0, False)
    if held.clearance > 0:
        best = max(best, held.clearance)
    if held.threat != NOBODY and best + _RESOLUTION < ceiling:
        value = passing_value(scene, library, work, origin, manoeuvres[HOLD], held, best)
        best = _on_the_road(scene, manoeuvres, origin, min(value, ceiling), best)

    for manoeuvre in manoeuvres[HOLD + 1 :]:
        to_beat = max(best + _RESOLUTION, _NEAR_MISS)
        if to_beat >= ceiling:
            break
        clearance = drive(scene, origin, manoeuvre, ceiling, to_beat, False).clearance
        if clearance > to_beat:
            best = clearance
    return best


@kernel()
def _on_the_road(
    scene: Surroundings, manoeuvres: np.ndarray, origin: Origin, ceiling: float, floor: float
) -> float:
    """The best clearance from the real road alone, between two bounds.

    It limits the tables' value, since a class knows only one straight edge.
    """
    best = floor
    for manoeuvre in manoeuvres:
        if manoeuvre.pedal[LAST_PHASE] < 0 and best + _RESOLUTION < ceiling:
            best = max(best, drive(scene, origin, manoeuvre, ceiling, best, True).clearance)
    return best
