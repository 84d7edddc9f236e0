"""Finds the ways through a group of obstacles, each as a set of gates."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.escape.driving import Task
from hj_safety.escape.gates import View, nearest_class, seen
from hj_safety.jit import kernel
from hj_safety.model.bodies import RING, WALL, Body, Outline
from hj_safety.model.body_motion import Placement, placement_at
from hj_safety.model.budget import GAP, GLANCE, spend
from hj_safety.model.distance import extent, nearest_point, outline
from hj_safety.model.line import project
from hj_safety.model.motion import Point, clip
from hj_safety.model.world import World
from hj_safety.tables.lookup import Library
from hj_safety.verify.assumptions import Duty

MOST_IN_GROUP = 5
# An obstacle of the group. `t` is when a driver who holds the lane comes abreast of it, and `right`
# and `left` are its two sides then, as offsets to the left of the lane.
MEMBER = np.dtype([("hazard", np.int64), ("t", float), ("right", float), ("left", float)])
_NO_SLOT = -1

# All of these are tuning.
_NEAR_IN_TIME = 0.8  # s from the threat, within which a member comes abreast
_FARTHEST_MEMBER = 12.0  # m from the lane
_FAR_AHEAD = 60.0  # m along the lane, when the threat is met: too far to come abreast in time
_FAR_ASIDE = 40.0  # m from the lane, likewise
_ABREAST = 0.35  # s between two members that bound one gap
_VELOCITY_STEP = 0.1  # s, over which a member's velocity is measured
_SLOWING = 0.5  # m by which a member that counts as slowing falls behind its present speed
_CROSSING = 1.0  # m/s across the lane, from which a member will not stay in the way
_SLOWER = 0.5  # m/s by which a member must be slower than the car to need gates
_COMFORT = 0.8  # m that the car would like to keep from a corridor's sides


class _Beside(NamedTuple):
    """An obstacle as a driver who holds the lane sees it, in m."""

    ahead: float  # along the lane, from being abreast of the car; below 0 behind it
    right: float  # its two sides, as offsets to the left of the lane
    left: float


class BuiltCorridor(NamedTuple):
    """The outcome of `build_corridor`."""

    gate_count: int
    offset: float  # m to the left of the lane, well within the corridor


@kernel()
def _beside(task: Task, body: Body, point: Point) -> _Beside:
    """Where an obstacle is at one point of the held lane."""
    world = task.problem.world
    at = placement_at(body, world.paths, point.t)
    x, y, _, _ = at
    course = point.yaw + point.slip
    cos, sin = math.cos(course), math.sin(course)
    between_centres = (x - point.x) * cos + (y - point.y) * sin
    abreast_within = extent(outline(body), at, cos, sin) + world.car.half_length + world.car.radius
    offset = project(task.problem.lane, x, y)[0]
    half_width = extent(outline(body), at, -sin, cos)
    return _Beside(
        ahead=math.copysign(max(abs(between_centres) - abreast_within, 0.0), between_centres),
        right=offset - half_width,
        left=offset + half_width,
    )


@kernel()
def gather(task: Task, held: np.ndarray, threat: int, step: int, group: np.ndarray) -> int:
    """Fill `group` with the threat, met at `step` of `held`, and the nearest obstacles beside it.

    Returns their number.
    """
    count = 0
    near_steps = int(_NEAR_IN_TIME / (held[-1].t - held[-2].t) + 0.5)
    assumptions = task.problem.traffic.assumptions
    for hazard, body in enumerate(task.problem.world.obstacles):
        is_threat = hazard == threat
        follows = assumptions[hazard].duty == Duty.FOLLOWS.value and not is_threat
        ahead, right, left = _beside(task, body, held[step])
        if follows or abs(ahead) > _FAR_AHEAD or min(right, -left) > _FAR_ASIDE:
            continue
        spend(task.problem.world.budget, GAP * near_steps)
        ahead_before = math.nan
        for k in range(max(step - near_steps, 0), min(step + near_steps, len(held))):
            ahead, right, left = _beside(task, body, held[k])
            comes_abreast = ahead == 0 or ahead * ahead_before < 0
            if comes_abreast or (is_threat and k > step):
                from_lane = -1.0 if is_threat else max(right, -left, 0.0)  # The threat comes first.
                slot = count if count < len(group) else _farthest(group, threat, from_lane)
                if slot != _NO_SLOT and from_lane < _FARTHEST_MEMBER:
                    member = group[slot]
                    member.hazard = hazard
                    member.t = held[k].t
                    member.right, member.left = right, left
                    count = max(count, slot + 1)
                break
            ahead_before = ahead
    return count


@kernel()
def _farthest(group: np.ndarray, threat: int, distance: float) -> int:
    """The slot of the member farthest from the lane, if that is over `distance`; else _NO_SLOT."""
    farthest = _NO_SLOT
    for slot, member in enumerate(group):
        from_lane = max(member.right, -member.left, 0.0)
        if member.hazard != threat and from_lane > distance:
            farthest = slot
            distance = from_lane
    return farthest


@kernel()
def _room_beside(world: World, view: View, x: float, y: float) -> float:
    """The y of the nearest roadside to the left of a point, in a view."""
    spend(world.budget, 4 * GLANCE * len(world.bodies))
    car = world.car
    nearest = math.inf
    for body in world.bodies:
        is_obstacle = body.hazard < len(world.obstacles)
        if is_obstacle:
            continue
        at = seen(view, (body.x, body.y, body.cos, body.sin))
        body_x, body_y, cos, sin = at
        edge_y = math.inf
        if body.shape == WALL:
            if sin < -0.5:  # It faces the point from the left, to within 60°.
                edge_y = body_y - cos / sin * (x - body_x)
        elif body.shape == RING:
            edge_y = body_y + body.radius
        else:
            near_x, near_y = nearest_point(outline(body), at, x, y)
            is_abreast = abs(near_x - x) < 1 + car.half_length
            if is_abreast and near_y >= y - 1e-6 and body_y > y:
                edge_y = near_y - body.radius
        if body.centre_only:
            edge_y += car.half_width + car.radius
        nearest = min(nearest, edge_y)
    return nearest


@kernel()
def _tip(shape: Outline, at: Placement, index: int) -> tuple[float, float]:
    """One of the four points that stand for a shape: its corners, or two on each side of a disc."""
    half_length, half_width, radius = shape
    x, y, cos, sin = at
    front = 1 if index & 1 else -1
    left = 1 if index & 2 else -1
    if half_length == 0:
        return x + 0.6 * front * radius, y + left * radius
    along = front * (half_length + radius)
    across = left * (half_width + radius)
    return x + along * cos - across * sin, y + along * sin + across * cos


@kernel()
def _neighbour(group: np.ndarray, split: int, member: Any, side: float, half_width: float) -> float:
    """The offset, towards `side`, of the nearest member abreast on the corridor's other side."""
    nearest = math.inf
    for other in group[split:] if side > 0 else group[:split]:
        inner_side = min(side * other.right, side * other.left)
        # It serves as an edge, unless the car has yet to get inside of it.
        if abs(other.t - member.t) < _ABREAST and inner_side > half_width:
            nearest = min(nearest, inner_side)
    return nearest


@kernel()
def build_corridor(
    task: Task, library: Library, group: np.ndarray, split: int, gates: np.ndarray
) -> BuiltCorridor:
    """Fill `gates` for passing left of the first `split` members and right of the others.

    For each member, in the view along the lane in which it is passed on the side of +y:

    1. Measure its velocity, and how much farther it goes until the horizon.
    2. Narrow the corridor to the room between it and the roadside.
    3. If it is slower than the car, make a gate of each of its tips on that side.
    """
    problem = task.problem
    world = problem.world
    horizon = problem.blank[problem.horizon_index].t
    half_width = world.car.half_width + world.car.radius
    count = 0
    rightmost, leftmost = -math.inf, math.inf  # the corridor, as offsets to the left of the lane
    for slot, member in enumerate(group):
        body = world.obstacles[member.hazard]
        shape = outline(body)
        side = 1.0 if slot < split else -1.0
        in_world = placement_at(body, world.paths, member.t)
        offset, heading, curvature = project(problem.lane, in_world[0], in_world[1])
        view = (math.cos(heading), math.sin(heading), side)
        at = seen(view, in_world)
        x, y, _, _ = at

        soon_x, soon_y, _, _ = seen(
            view, placement_at(body, world.paths, member.t + _VELOCITY_STEP)
        )
        along = (soon_x - x) / _VELOCITY_STEP
        across = (soon_y - y) / _VELOCITY_STEP
        final_x, _, _, _ = seen(view, placement_at(body, world.paths, horizon))
        onward = final_x - x
        slows = onward < along * (horizon - member.t) - _SLOWING

        y_to_offset = side * offset - y  # Added to a y, it gives the offset towards `side`.
        near_side_y = y + extent(shape, at, 0.0, 1.0)
        rear_x = x - extent(shape, at, 1.0, 0.0)
        edge_y = _room_beside(world, view, rear_x, min(near_side_y, -y_to_offset))
        inner = near_side_y + y_to_offset if abs(across) < _CROSSING else -math.inf
        outer = edge_y + y_to_offset
        if side > 0:
            rightmost, leftmost = max(rightmost, inner), min(leftmost, outer)
        else:
            rightmost, leftmost = max(rightmost, -outer), min(leftmost, -inner)

        if not along <= world.start.speed - _SLOWER:
            continue
        edge_y = min(edge_y, _neighbour(group, split, member, side, half_width) - y_to_offset)
        for index in range(4):
            tip_x, tip_y = _tip(shape, at, index)
            gate = gates[count]
            blend = gate.blend
            if tip_y > y + 1e-6 and nearest_class(world.car, library, along, across, blend):
                gate.cos, gate.sin, gate.side = view
                gate.x = tip_x - blend.along * member.t
                gate.y = tip_y - blend.across * member.t
                gate.edge = edge_y
                gate.curvature = max(side * curvature, 0.0)
                gate.rest = tip_x + onward if slows else math.inf
                count += 1

    wished_room = half_width + (problem.needed + _COMFORT)
    if leftmost - rightmost > 2 * wished_room:
        return BuiltCorridor(count, clip(0.0, rightmost + wished_room, leftmost - wished_room))
    return BuiltCorridor(count, (rightmost + leftmost) / 2)
