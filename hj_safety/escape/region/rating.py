"""The margin of each state: its clearance now, until the car can react, and at best after."""

import math

import numpy as np

from hj_safety.escape.region.driving import DEEPEST, Origin, drive
from hj_safety.escape.region.motion import Chassis, chassis_at, turned
from hj_safety.escape.region.road import (
    fill_edges,
    is_off_polygon,
    reset_wakes,
    road_clearance,
    road_direction,
)
from hj_safety.escape.region.road_users import mark_followers, obstacle_gap
from hj_safety.escape.region.search import Workspace, best_clearance
from hj_safety.escape.region.surroundings import EDGE, Pose, Site, Surroundings
from hj_safety.escape.region.wide import item, spread
from hj_safety.jit import kernel
from hj_safety.model.body_motion import Placement
from hj_safety.tables.lookup import Library


@kernel(allocates=True)
def rate_states(
    scene: Surroundings, library: Library, work: Workspace, states: np.ndarray
) -> np.ndarray:
    """The margin for each row (x, y, yaw, speed, yaw rate)."""
    margins, edges = np.empty(len(states)), len(scene.edges)
    follows = np.empty(len(scene.obstacles), np.bool_)
    blank = Site(0.0, 0.0, np.empty(edges, EDGE), np.empty(edges, np.uint32), follows)
    _fill_margins(scene, library, work, blank, states, margins)
    return margins


@kernel()
def _fill_margins(
    scene: Surroundings,
    library: Library,
    work: Workspace,
    blank: Site,
    states: np.ndarray,
    margins: np.ndarray,
) -> None:
    for row, state in enumerate(states):
        site = Site(state[0], state[1], blank.edges, blank.shortlist, blank.follows)
        fill_edges(scene, site, state[3])
        at = spread(0.0), spread(0.0), spread(math.cos(state[2])), spread(math.sin(state[2]))
        margin = _clearance_now(scene, site, at)
        if margin > 0:
            origin = _start(
                scene, site, at, chassis_at(scene, state[3], state[4]), state[3], margin
            )
            if scene.reaction_index:
                origin = _reacted(scene, work, site, origin)
            margin = origin.clearance
            if margin > 0:
                margin = best_clearance(scene, library, work, site, origin)
        margins[row] = margin


@kernel(forceinline=True)
def _clearance_now(scene: Surroundings, site: Site, at: Placement) -> float:
    reset_wakes(site)
    least = road_clearance(scene, site, 0.0, (at, at), spread(scene.sight))
    if is_off_polygon(scene, site.x, site.y):
        # Seen from outside, the gap is to the car's near side, and its far side is the deepest.
        gap, width = item(least, 0), 2 * (scene.car.half_width + scene.car.radius)
        return min(gap, -gap if scene.polygon[0].centre_only else -gap - width)
    for hazard in range(len(scene.obstacles)):
        least = obstacle_gap(scene, site, hazard, (at, at), (0, 0), least)
    return item(least, 0)


@kernel(forceinline=True)
def _start(
    scene: Surroundings, site: Site, at: Placement, chassis: Chassis, speed: float, clearance: float
) -> Origin:
    """The state at t = 0. Also marks who follows it."""
    lane_cos, lane_sin = road_direction(scene, site, 0.0, at)
    mark_followers(scene, site, (item(lane_cos, 0), item(lane_sin, 0)), speed)
    cos, sin = turned(at[2], at[3], chassis.slip)
    pose = Pose(at[0], at[1], cos, sin, spread(speed), lane_cos, lane_sin, spread(0.0))
    return Origin(pose, chassis, 0.0, clearance)


@kernel(forceinline=True)
def _reacted(scene: Surroundings, work: Workspace, site: Site, start: Origin) -> Origin:
    """The state in which the car can react. Until then, every manoeuvre is the same."""
    end = drive(scene, site, start, work.plain, (0, scene.reaction_index), DEEPEST).end
    x, y, cos, sin, speed, lane_cos, lane_sin, _ = end.pose
    pose = Pose(x, y, cos, sin, speed, lane_cos, lane_sin, spread(0.0))
    return Origin(pose, end.chassis, end.odometer, end.clearance)
