"""Lower bounds on the distance between the moving car and the bodies of a world.

The paper bounds the distance between two samples by the relative speed, which needs steps of a
millisecond to show a few centimetres. This bound is of second order. Along a fixed axis, the gap
between two convex shapes is the least gap between their corners, and a corner whose acceleration
is at most M strays from its chord by at most M h² / 8 in a step h. So throughout the step

    distance ≥ min(gap at the start, gap at the end) − (M_car + M_body) h² / 8

for every axis. Where the shapes overlap, the bound is minus the depth, which guides a search.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import (
    HALF_LENGTH,
    HALF_WIDTH,
    RADIUS,
    RING,
    SHAPE,
    TOP_SPEED,
    WALL,
    Outline,
    Placement,
    placement_at,
    sag,
)
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y, advance, clip
from hj_safety.model.scene import Scene
from hj_safety.model.world import World, build_world

Sweep = tuple[Placement, Placement]  # at the start and at the end of a step


@kernel()
def extent(outline: Outline, at: Placement, nx: float, ny: float) -> float:
    """How far a shape reaches from its centre along a unit vector."""
    along, across = nx * at[2] + ny * at[3], ny * at[2] - nx * at[3]
    return outline[0] * abs(along) + outline[1] * abs(across) + outline[2]


@kernel()
def _gap_along(nx: float, ny: float, a: Outline, at: Sweep, b: Outline, bt: Sweep) -> float:
    """The smaller of the gaps at both ends of a step, along an axis of any length and sign."""
    length = math.sqrt(nx * nx + ny * ny)
    if length < 1e-9:
        return -math.inf
    nx, ny = nx / length, ny / length
    first = nx * (at[0][0] - bt[0][0]) + ny * (at[0][1] - bt[0][1])
    last = nx * (at[1][0] - bt[1][0]) + ny * (at[1][1] - bt[1][1])
    sign = math.copysign(1.0, first + last)
    return min(
        sign * first - extent(a, at[0], nx, ny) - extent(b, bt[0], nx, ny),
        sign * last - extent(a, at[1], nx, ny) - extent(b, bt[1], nx, ny),
    )


@kernel()
def nearest_point(outline: Outline, at: Placement, x: float, y: float) -> tuple[float, float]:
    """The point of a shape's rectangle that is nearest to (x, y)."""
    along = clip((x - at[0]) * at[2] + (y - at[1]) * at[3], -outline[0], outline[0])
    across = clip((y - at[1]) * at[2] - (x - at[0]) * at[3], -outline[1], outline[1])
    return at[0] + along * at[2] - across * at[3], at[1] + along * at[3] + across * at[2]


@kernel()
def _box_gap(car: Outline, at: Sweep, box: Outline, bt: Sweep, enough: float) -> float:
    """The best gap over the axes that can separate two boxes; stops early at `enough`."""
    gap = max(
        _gap_along(bt[0][2], bt[0][3], car, at, box, bt),
        _gap_along(-bt[0][3], bt[0][2], car, at, box, bt),
    )
    if gap >= enough:
        return gap
    cos, sin = at[0][2] + at[1][2], at[0][3] + at[1][3]
    moved_x = at[1][0] - at[0][0] - bt[1][0] + bt[0][0]
    moved_y = at[1][1] - at[0][1] - bt[1][1] + bt[0][1]
    gap = max(
        gap,
        _gap_along(cos, sin, car, at, box, bt),
        _gap_along(-sin, cos, car, at, box, bt),
        _gap_along(-moved_y, moved_x, car, at, box, bt),
    )
    for end in range(2):
        if gap >= enough:
            break
        x, y = nearest_point(box, bt[end], at[end][0], at[end][1])
        x, y = nearest_point(car, at[end], x, y)
        box_x, box_y = nearest_point(box, bt[end], x, y)
        gap = max(gap, _gap_along(x - box_x, y - box_y, car, at, box, bt))
    return gap


@kernel()
def _gap_inside_ring(car: Outline, at: Placement, centre: Placement, radius: float) -> float:
    dx, dy = at[0] - centre[0], at[1] - centre[1]
    along, across = abs(dx * at[2] + dy * at[3]) + car[0], abs(dy * at[2] - dx * at[3]) + car[1]
    return radius - math.sqrt(along * along + across * across) - car[2]


@kernel()
def swept_gap(
    world: World, index: int, at: Sweep, start: float, end: float, enough: float
) -> float:
    """The bound for one body, if the car moves evenly along its chord from `start` to `end`."""
    body = world.bodies[index]
    car = world.car if index < world.obstacle_count else world.car_on_road
    first = placement_at(body, world.paths, start)
    if body[SHAPE] == WALL:
        x, y, nx, ny = first
        return min(
            nx * (at[0][0] - x) + ny * (at[0][1] - y) - extent(car, at[0], nx, ny),
            nx * (at[1][0] - x) + ny * (at[1][1] - y) - extent(car, at[1], nx, ny),
        )
    if body[SHAPE] == RING:
        return min(
            _gap_inside_ring(car, at[0], first, body[RADIUS]),
            _gap_inside_ring(car, at[1], first, body[RADIUS]),
        )
    box = body[HALF_LENGTH], body[HALF_WIDTH], body[RADIUS]
    stray = sag(body, world.paths, start, end)
    last = placement_at(body, world.paths, end)
    return _box_gap(car, at, box, (first, last), enough + stray) - stray


@kernel()
def placement_of(point: np.ndarray) -> Placement:
    """Where the car is at a point of a trajectory."""
    return point[X], point[Y], math.cos(point[YAW]), math.sin(point[YAW])


@kernel()
def _corner_acceleration(world: World, point: np.ndarray, dt: float) -> float:
    fastest = point[SPEED] + max(point[ACCEL], 0.0) * dt
    centre = math.sqrt(point[ACCEL] ** 2 + (fastest * point[YAW_RATE]) ** 2)
    return centre + (world.car[0] + world.car[1]) * point[YAW_RATE] ** 2


@kernel()
def _subdivided_gap(
    world: World, index: int, point: np.ndarray, dt: float, parts: int, enough: float
) -> float:
    h = dt / parts
    stray = _corner_acceleration(world, point, dt) * h * h / 8
    x, y, yaw, speed = point[X], point[Y], point[YAW], point[SPEED]
    before, least = placement_of(point), math.inf
    for part in range(parts):
        x, y, yaw, speed = advance(x, y, yaw, speed, point[ACCEL], point[YAW_RATE], h)
        after, t = (x, y, math.cos(yaw), math.sin(yaw)), point[T] + part * h
        gap = swept_gap(world, index, (before, after), t, t + h, min(least, enough) + stray)
        before, least = after, min(least, gap - stray)
    return least


@kernel()
def path_clearance(
    world: World,
    trajectory: np.ndarray,
    wake: np.ndarray,
    ceiling: float,
    give_up: float,
    parts: int,
) -> tuple[float, int, int]:
    """A lower bound, at most `ceiling`, on the clearance at every instant of a trajectory.

    Also returns the body and the step that set it, or -1. It stops at the first step that falls
    to `give_up`. Steps that matter are cut into `parts`. `wake` holds, for each body, the time
    before which it is ignored, and is overwritten: a far body sleeps until it can be near.
    """
    top_speed = 0.0
    for k in range(len(trajectory)):
        swing = abs(trajectory[k, YAW_RATE]) * (world.car[0] + world.car[1])
        top_speed = max(top_speed, trajectory[min(k + 1, len(trajectory) - 1), SPEED] + swing)
        top_speed = max(top_speed, trajectory[k, SPEED] + swing)
    least, nearest, when = ceiling, -1, -1
    after = placement_of(trajectory[0])
    for k in range(len(trajectory) - 1):
        point, start, end = trajectory[k], trajectory[k, T], trajectory[k + 1, T]
        before, after = after, placement_of(trajectory[k + 1])
        stray = _corner_acceleration(world, point, end - start) * (end - start) ** 2 / 8
        for index in range(len(wake)):
            if wake[index] >= end:
                continue
            gap = swept_gap(world, index, (before, after), start, end, least + stray) - stray
            if parts > 1 and gap < least - 0.02 / parts:
                gap = max(gap, _subdivided_gap(world, index, point, end - start, parts, least))
            if gap < least:
                least, nearest, when = gap, index, k
            wake[index] = end + (gap - least) / (top_speed + world.bodies[index, TOP_SPEED] + 1e-9)
        if least <= give_up:
            break
    return least, nearest, when


@kernel()
def gap_at_start(world: World) -> tuple[float, int]:
    """The car's clearance at t = 0, and the nearest body; infinity and -1 in an empty world."""
    here = (0.0, 0.0, 1.0, 0.0)
    least, nearest = math.inf, -1
    for index in range(len(world.bodies)):
        gap = swept_gap(world, index, (here, here), 0.0, 0.0, least)
        if world.starts_off_road and index >= world.obstacle_count:
            gap = min(gap, -1e-3)
        if gap < least:
            least, nearest = gap, index
    return least, nearest


def clearance_now(scene: Scene) -> float:
    """The distance from the car to the nearest obstacle or road edge; negative in an overlap."""
    return gap_at_start(build_world(scene))[0]
