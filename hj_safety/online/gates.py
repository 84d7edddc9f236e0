"""Matches obstacles to classes, to guide an escape.

A *gate* is one corner of an obstacle with the side to pass it on and the room there: one instance
of a class's problem. A *corridor* is a way through a group of obstacles, as a set of gates. Gates
only guide, so they round freely, and mostly to the harder side; `proof.py` may not.
"""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, RING, SHAPE, WALL, placement_at
from hj_safety.model.clearance import extent, nearest_point, placement_of
from hj_safety.model.motion import SPEED, T, X, Y, acceleration_bound, clip
from hj_safety.online.lane import lane_position
from hj_safety.online.problem import Problem
from hj_safety.online.view import (
    LEFT,
    RIGHT,
    View,
    body_seen,
    outline_at,
    seen,
    tip_of,
)
from hj_safety.tables.chart import approach_of, approach_scales
from hj_safety.tables.lookup import BLEND, Library, locate, set_blend, time_at, value_at

MOST_IN_GROUP = 5

Gate = Any  # one record of the type GATE; `rest` is the x that a slowing tip does not get past
GATE = np.dtype(
    BLEND.descr
    + [(name, float) for name in ("cos", "sin", "side", "x", "y", "edge", "bend", "rest")]
)
# An obstacle where the driver who holds the lane comes abreast of it; offsets from the lane.
MEMBER = np.dtype([("index", np.int64)] + [(name, float) for name in ("t", "right", "left")])

_NEAR_IN_TIME = 0.8  # s
_COMFORT = 0.8  # m


@kernel()
def _abreast(problem: Problem, index: int, point: np.ndarray) -> tuple[float, float, float]:
    """An obstacle's distance along the lane from being beside the car, and its two sides."""
    world = problem.world
    at, outline = placement_at(world.bodies[index], world.paths, point[T]), outline_at(world, index)
    heading = lane_position(problem.lane, point[X], point[Y])[1]
    cos, sin = math.cos(heading), math.sin(heading)
    ahead = (at[0] - point[X]) * cos + (at[1] - point[Y]) * sin
    reach = extent(outline, at, cos, sin) + world.car[0] + world.car[2]
    offset, half = lane_position(problem.lane, at[0], at[1])[0], extent(outline, at, -sin, cos)
    return math.copysign(max(abs(ahead) - reach, 0.0), ahead), offset - half, offset + half


@kernel()
def gather(problem: Problem, held: np.ndarray, threat: int, step: int, group: np.ndarray) -> int:
    """Fill `group` with the threat, met at `step` of `held`, and the nearest obstacles beside it.

    Returns their number. They are ordered from right to left.
    """
    count, span = 0, int(_NEAR_IN_TIME / 0.1)
    for index in range(problem.world.obstacle_count):
        if abs(_abreast(problem, index, held[step])[0]) > 60:
            continue
        before = math.nan
        for k in range(max(step - span, 0), min(step + span, len(held))):
            ahead, right, left = _abreast(problem, index, held[k])
            if ahead == 0 or ahead * before < 0 or (index == threat and k > step):
                distance = -1.0 if index == threat else max(right, -left, 0.0)
                slot = count if count < len(group) else _farthest(group, threat, distance)
                if slot >= 0 and distance < 12:
                    member, count = group[slot], max(count, slot + 1)
                    member.index, member.t, member.right, member.left = (
                        index,
                        held[k, T],
                        right,
                        left,
                    )
                break
            before = ahead
    for i in range(count):
        for j in range(count - 1, i, -1):
            a, b = group[j - 1], group[j]
            if a.right + a.left > b.right + b.left:
                a.index, b.index, a.t, b.t = b.index, a.index, b.t, a.t
                a.right, b.right, a.left, b.left = b.right, a.right, b.left, a.left
    return count


@kernel()
def _farthest(group: np.ndarray, threat: int, distance: float) -> int:
    """The member that is farthest from the lane, if that is more than `distance`; else -1."""
    slot = -1
    for i in range(len(group)):
        away = max(group[i].right, -group[i].left, 0.0)
        if group[i].index != threat and away > distance:
            slot, distance = i, away
    return slot


@kernel()
def _room_beside(problem: Problem, view: View, x: float, y: float) -> float:
    """The y of the nearest roadside to the left of a point."""
    world, edge = problem.world, math.inf
    for index in range(world.obstacle_count, len(world.bodies)):
        at, outline = body_seen(world, index, view, 0.0), outline_at(world, index)
        shape = world.bodies[index, SHAPE]
        if shape == WALL and at[3] < -0.5:
            edge = min(edge, at[1] - at[2] / at[3] * (x - at[0]))
        elif shape == RING:
            edge = min(edge, at[1] + outline[2])
        elif shape == BOX:
            near_x, near_y = nearest_point(outline, at, x, y)
            if abs(near_x - x) < 1 + world.car[0] and near_y >= y - 1e-6 and at[1] > y:
                edge = min(edge, near_y - outline[2])
    return edge + (world.car[1] + world.car[2]) - (world.car_on_road[1] + world.car_on_road[2])


@kernel()
def nearest_class(library: Library, along: float, across: float, gate: Gate) -> bool:
    """Set the gate to the class that best covers a velocity. False if none comes near it."""
    best, least = -1, 5.0
    for table in range(len(library.entries)):
        set_blend(library, table, along, across, gate)
        misfit = 0.1 * min(library.entries[table].error_bound, 1.0)
        misfit += abs(gate.along - along) + abs(gate.across - across)
        misfit += 0.0 if library.charts[table].offsets > 1 else 0.5
        if misfit < least:
            best, least = table, misfit
    if best >= 0:
        set_blend(library, best, along, across, gate)
    return best >= 0


@kernel()
def build_corridor(
    problem: Problem, library: Library, group: np.ndarray, split: int, gates: np.ndarray
) -> tuple[int, float]:
    """Fill `gates` for passing left of the first `split` members and right of the others.

    Returns their number, and an offset from the lane that lies well within the corridor.
    """
    world, count, low, high = problem.world, 0, -math.inf, math.inf
    for slot in range(len(group)):
        member, side = group[slot], LEFT if slot < split else RIGHT
        x, y, _, _ = placement_at(world.bodies[member.index], world.paths, member.t)
        offset, heading, curvature = lane_position(problem.lane, x, y)
        view, outline = (
            (math.cos(heading), math.sin(heading), side),
            outline_at(world, member.index),
        )
        at = body_seen(world, member.index, view, member.t)
        later = body_seen(world, member.index, view, member.t + 0.1)
        along, across = (later[0] - at[0]) / 0.1, (later[1] - at[1]) / 0.1
        horizon = problem.blank[problem.last, T]
        onward = body_seen(world, member.index, view, horizon)[0] - at[0]
        slows = onward < along * (horizon - member.t) - 0.5
        to_lane = side * offset - at[1]
        top = at[1] + extent(outline, at, 0.0, 1.0)
        edge = _room_beside(
            problem, view, at[0] - extent(outline, at, 1.0, 0.0), min(top, -to_lane)
        )
        near, far = top + to_lane if abs(across) < 1 else -math.inf, edge + to_lane
        low, high = (
            (max(low, near), min(high, far)) if side > 0 else (max(low, -far), min(high, -near))
        )
        for other in range(len(group)):
            # A neighbour serves as the edge, unless the car has yet to get inside of it.
            inner = min(side * group[other].right, side * group[other].left)
            abreast = abs(group[other].t - member.t) < 0.35
            if (
                (other < split) != (slot < split)
                and abreast
                and inner > world.car[1] + world.car[2]
            ):
                edge = min(edge, inner - to_lane)
        if along > problem.blank[0, SPEED] - 0.5:
            continue
        for tip in range(4):
            tip_x, tip_y = tip_of((outline[0] + outline[2], outline[1] + outline[2], 0.0), at, tip)
            if outline[2] > 0:
                tip_x, tip_y = (
                    at[0] + outline[2] * (0.6 if tip & 1 else -0.6),
                    top if tip & 2 else at[1],
                )
            gate = gates[count]
            if tip_y > at[1] + 1e-6 and nearest_class(library, along, across, gate):
                gate.cos, gate.sin, gate.side = view
                gate.x, gate.y = tip_x - gate.along * member.t, tip_y - gate.across * member.t
                gate.edge, gate.bend = edge, max(side * curvature, 0.0)
                gate.rest = tip_x + onward if slows else math.inf
                count += 1
    half = world.car[1] + world.car[2] + problem.margin + _COMFORT
    return count, clip(0.0, low + half, high - half) if high - low > 2 * half else (low + high) / 2


@kernel()
def gate_value(
    problem: Problem,
    library: Library,
    gate: Gate,
    t: float,
    at: tuple[float, float, float, float],
    speed: float,
    timed: bool,
) -> tuple[float, float]:
    """The best clearance left at a gate, by passing or by stopping short, and the minimal time.

    The time is 0 once the gate is no danger. Unless `timed`, it only tells that apart, as 0 or 1.
    """
    car, chart = problem.world.car, library.charts[gate.table]
    x, y, cos, sin = seen((gate.cos, gate.sin, gate.side), at)
    # The differences to the class's car move the tip and the edge instead.
    longer, wider = car[0] + car[2] - chart.half_length, car[1] + car[2] - chart.half_width
    ahead, closing = gate.x + gate.along * t - x - longer, speed * cos - gate.along
    room = gate.edge + 0.5 * gate.bend * ahead * ahead - y - wider
    braking = acceleration_bound(problem.limits, speed)
    drift = max(speed * sin, 0.0) ** 2 / (2 * braking + 1e-9)
    at_edge = room + wider - extent(car, (x, y, cos, sin), 0.0, 1.0) - drift
    scales = approach_scales(chart, gate.along, speed, max(cos, 0.0), sin)
    approach = approach_of(ahead, scales)
    if approach < -1 or (approach > 0 and closing <= 0):
        return at_edge, 0.0
    node = locate(chart, approach, speed, math.atan2(sin, cos))
    aside = y - gate.y - gate.across * t - wider
    value = min(value_at(library, gate, node, aside, room), at_edge)
    time = 1.0
    if timed:
        beyond = max(ahead - scales[0] - scales[2], 0.0) / max(closing, 1e-3)
        time = max(time_at(library, gate, node, value) + beyond, 1e-3)
    if gate.along > -0.01 and approach > 0:
        slowing = max(min(problem.limits.max_brake, problem.limits.grip), 1e-9)
        short = min(ahead - scales[0] - closing * closing / (2 * slowing), at_edge)
        short = min(short, gate.rest - x - longer - scales[0] - (speed * cos) ** 2 / (2 * slowing))
        if timed and short > 0:
            time = closing / slowing if value < 0 else min(time, closing / slowing)
        value = max(value, short)
    return value, time


@kernel()
def corridor_value(
    problem: Problem, library: Library, gates: np.ndarray, point: np.ndarray
) -> tuple[float, float]:
    """The least value and the longest minimal time over the gates, at a point of a trajectory."""
    value, time, at = math.inf, 0.0, placement_of(point)
    for index in range(len(gates)):
        here = gate_value(problem, library, gates[index], point[T], at, point[SPEED], True)
        value, time = min(value, here[0]), max(time, here[1])
    return value, time
