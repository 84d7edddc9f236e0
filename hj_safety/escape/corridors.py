"""Finds the ways through a group of obstacles, each as a set of gates."""

import math
from typing import Any

import numpy as np

from hj_safety.escape.driving import Task
from hj_safety.escape.gates import View, nearest_class, seen
from hj_safety.escape.lane import lane_position
from hj_safety.jit import kernel
from hj_safety.model.bodies import ALWAYS, RING, WALL, Body, Outline, Placement, placement_at
from hj_safety.model.distance import extent, nearest_point, outline
from hj_safety.model.motion import Point, clip
from hj_safety.model.world import World
from hj_safety.tables.lookup import Library

MOST_IN_GROUP = 5
# An obstacle where the driver who holds the lane comes abreast of it; offsets from the lane.
MEMBER = np.dtype([("thing", np.int64)] + [(name, float) for name in ("t", "right", "left")])

_NEAR_IN_TIME = 0.8  # s
_COMFORT = 0.8  # m


@kernel()
def _abreast(task: Task, body: Body, point: Point) -> tuple[float, float, float]:
    """An obstacle's distance along the lane from being beside the car, and its two sides."""
    world = task.problem.world
    at, heading = placement_at(body, world.paths, point.t), point.yaw + point.slip
    cos, sin = math.cos(heading), math.sin(heading)
    ahead = (at[0] - point.x) * cos + (at[1] - point.y) * sin
    reach = extent(outline(body), at, cos, sin) + world.car.half_length + world.car.radius
    offset, half = lane_position(task.lane, at[0], at[1])[0], extent(outline(body), at, -sin, cos)
    return math.copysign(max(abs(ahead) - reach, 0.0), ahead), offset - half, offset + half


@kernel()
def gather(task: Task, held: np.ndarray, threat: int, step: int, group: np.ndarray) -> int:
    """Fill `group` with the threat, met at `step` of `held`, and the nearest obstacles beside it.

    Returns their number.
    """
    count, span = 0, int(_NEAR_IN_TIME / (held[-1].t - held[-2].t) + 0.5)
    things = task.problem.world.things
    for thing, body in enumerate(task.problem.world.obstacles):
        ahead, right, left = _abreast(task, body, held[step])
        if abs(ahead) > 60 or min(right, -left) > 40 or things[thing].yields == ALWAYS:
            continue
        before = math.nan
        for k in range(max(step - span, 0), min(step + span, len(held))):
            ahead, right, left = _abreast(task, body, held[k])
            if ahead == 0 or ahead * before < 0 or (thing == threat and k > step):
                distance = -1.0 if thing == threat else max(right, -left, 0.0)
                slot = count if count < len(group) else _farthest(group, threat, distance)
                if slot >= 0 and distance < 12:
                    it, count = group[slot], max(count, slot + 1)
                    it.thing, it.t, it.right, it.left = thing, held[k].t, right, left
                break
            before = ahead
    return count


@kernel()
def _farthest(group: np.ndarray, threat: int, distance: float) -> int:
    """The member that is farthest from the lane, if that is more than `distance`; else -1."""
    slot = -1
    for i in range(len(group)):
        away = max(group[i].right, -group[i].left, 0.0)
        if group[i].thing != threat and away > distance:
            slot, distance = i, away
    return slot


@kernel()
def _room_beside(world: World, view: View, x: float, y: float) -> float:
    """The y of the nearest roadside to the left of a point."""
    car, edge = world.car, math.inf
    for body in world.bodies:
        if body.thing < len(world.obstacles):
            continue
        at, side = seen(view, (body.x, body.y, body.cos, body.sin)), math.inf
        if body.shape == WALL:
            side = at[1] - at[2] / at[3] * (x - at[0]) if at[3] < -0.5 else math.inf
        elif body.shape == RING:
            side = at[1] + body.radius
        else:
            near_x, near_y = nearest_point(outline(body), at, x, y)
            if abs(near_x - x) < 1 + car.half_length and near_y >= y - 1e-6 and at[1] > y:
                side = near_y - body.radius
        edge = min(edge, side + body.centre_only * (car.half_width + car.radius))
    return edge


@kernel()
def _tip(shape: Outline, at: Placement, index: int) -> tuple[float, float]:
    """One of the four points that stand for a shape: its corners, or for a disc its left side."""
    (half_length, half_width, radius), (x, y, cos, sin) = shape, at
    a, b = 1 if index & 1 else -1, 1 if index & 2 else -1
    if half_length == 0:
        return x + 0.6 * a * radius, y + b * radius
    along, across = a * (half_length + radius), b * (half_width + radius)
    return x + along * cos - across * sin, y + along * sin + across * cos


@kernel()
def _neighbour(group: np.ndarray, split: int, member: Any, side: float, half: float) -> float:
    """The offset, towards `side`, of the nearest member abreast on the corridor's other side."""
    nearest = math.inf
    for other in group[split:] if side > 0 else group[:split]:
        inner = min(side * other.right, side * other.left)
        # It serves as an edge, unless the car has yet to get inside of it.
        if abs(other.t - member.t) < 0.35 and inner > half:
            nearest = min(nearest, inner)
    return nearest


@kernel()
def build_corridor(
    task: Task, library: Library, group: np.ndarray, split: int, gates: np.ndarray
) -> tuple[int, float]:
    """Fill `gates` for passing left of the first `split` members and right of the others.

    Returns their number, and an offset from the lane that lies well within the corridor.
    """
    problem, world, count, low, high = task.problem, task.problem.world, 0, -math.inf, math.inf
    horizon, half = problem.blank[problem.last].t, world.car.half_width + world.car.radius
    for slot, member in enumerate(group):
        body, side = world.obstacles[member.thing], 1.0 if slot < split else -1.0
        at = placement_at(body, world.paths, member.t)
        offset, heading, curvature = lane_position(task.lane, at[0], at[1])
        view, shape = (math.cos(heading), math.sin(heading), side), outline(body)
        at, later = seen(view, at), seen(view, placement_at(body, world.paths, member.t + 0.1))
        along, across = (later[0] - at[0]) / 0.1, (later[1] - at[1]) / 0.1
        onward = seen(view, placement_at(body, world.paths, horizon))[0] - at[0]
        slows = onward < along * (horizon - member.t) - 0.5
        to_lane, top = side * offset - at[1], at[1] + extent(shape, at, 0.0, 1.0)
        edge = _room_beside(world, view, at[0] - extent(shape, at, 1.0, 0.0), min(top, -to_lane))
        near, far = top + to_lane if abs(across) < 1 else -math.inf, edge + to_lane
        low, high = (
            (max(low, near), min(high, far)) if side > 0 else (max(low, -far), min(high, -near))
        )
        edge = min(edge, _neighbour(group, split, member, side, half) - to_lane)
        for index in range(4 if along <= world.start.speed - 0.5 else 0):
            (tip_x, tip_y), gate = _tip(shape, at, index), gates[count]
            blend = gate.blend
            if tip_y > at[1] + 1e-6 and nearest_class(world.car, library, along, across, blend):
                gate.cos, gate.sin, gate.side = view
                gate.x, gate.y = tip_x - blend.along * member.t, tip_y - blend.across * member.t
                gate.edge, gate.bend = edge, max(side * curvature, 0.0)
                gate.rest = tip_x + onward if slows else math.inf
                count += 1
    half += problem.needed + _COMFORT
    return count, clip(0.0, low + half, high - half) if high - low > 2 * half else (low + high) / 2
