"""The world as a class sees it: turned so that x runs along the road, and mirrored for a side."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import (
    BOX,
    HALF_LENGTH,
    HALF_WIDTH,
    RADIUS,
    RING,
    SHAPE,
    WALL,
    Outline,
    Placement,
    placement_at,
)
from hj_safety.model.clearance import extent
from hj_safety.model.motion import SPEED, YAW, X, Y
from hj_safety.model.world import World

LEFT, RIGHT = 1.0, -1.0
View = tuple[float, float, float]  # cos and sin of its heading, and the side that counts as +y

_INSET = 0.01  # m, so that rounding cannot put a tip outside its body


@kernel()
def seen(view: View, at: Placement) -> Placement:
    cos, sin, side = view
    return (
        at[0] * cos + at[1] * sin,
        side * (at[1] * cos - at[0] * sin),
        at[2] * cos + at[3] * sin,
        side * (at[3] * cos - at[2] * sin),
    )


@kernel()
def car_seen(view: View, point: np.ndarray) -> tuple[float, float, float, float]:
    """x, y, yaw and speed at a point of a trajectory."""
    x, y, cos, sin = seen(view, (point[X], point[Y], math.cos(point[YAW]), math.sin(point[YAW])))
    return x, y, math.atan2(sin, cos), point[SPEED]


@kernel()
def body_seen(world: World, index: int, view: View, t: float) -> Placement:
    return seen(view, placement_at(world.bodies[index], world.paths, t))


@kernel()
def outline_at(world: World, index: int) -> Outline:
    body = world.bodies[index]
    return body[HALF_LENGTH], body[HALF_WIDTH], body[RADIUS]


@kernel()
def tip_count(outline: Outline) -> int:
    return 7 if outline[2] > 0 else 4


@kernel()
def flank_tip_count(outline: Outline, at: Placement) -> int:
    """How many more tips lie along a rectangle's left flank, about a metre apart.

    They matter where the flank closes the gap: the car may be able to stop short of the far
    corner, and to get past the near one, but not both past a point in between.
    """
    return min(int(2 * outline[0]), 12) if abs(at[2]) > 0.5 else 0


@kernel()
def tip_of(outline: Outline, at: Placement, tip: int) -> tuple[float, float]:
    """A point on the left half of a disc; or a rectangle's corner, and from 4 on its flank."""
    if outline[2] > 0:
        radius, angle = max(outline[2] - _INSET, 0.0), math.pi * (tip + 1) / 8
        return at[0] + radius * math.cos(angle), at[1] + radius * math.sin(angle)
    along, across = max(outline[0] - _INSET, 0.0), max(outline[1] - _INSET, 0.0)
    if tip < 4:
        along, across = along if tip & 1 else -along, across if tip & 2 else -across
    else:
        along *= min(2 * (tip - 3) / (flank_tip_count(outline, at) + 1) - 1, 1.0)
        across = math.copysign(across, at[2])
    return at[0] + along * at[2] - across * at[3], at[1] + along * at[3] + across * at[2]


@kernel()
def span_on_line(outline: Outline, at: Placement, line: float) -> tuple[float, float]:
    """The least and greatest y of a rectangle or disc on x = line; (inf, -inf) if it misses."""
    dx = line - at[0]
    if outline[2] > 0:
        if abs(dx) > outline[2]:
            return math.inf, -math.inf
        half = math.sqrt(outline[2] ** 2 - dx * dx)
        return at[1] - half, at[1] + half
    low, high = -math.inf, math.inf
    for half, nx, ny in ((outline[0], at[2], at[3]), (outline[1], -at[3], at[2])):
        if abs(ny) > 1e-12:
            low = max(low, -half / abs(ny) - nx * dx / ny)
            high = min(high, half / abs(ny) - nx * dx / ny)
        elif abs(nx * dx) > half:
            return math.inf, -math.inf
    return (at[1] + low, at[1] + high) if low <= high else (math.inf, -math.inf)


@kernel()
def edge_bound(world: World, view: View, polygon: bool, start: float, end: float) -> float:
    """A y that no part of the car can exceed while between two values of x, or infinity."""
    bound, highest = math.inf, -math.inf
    for index in range(world.obstacle_count, len(world.bodies)):
        at, outline = body_seen(world, index, view, 0.0), outline_at(world, index)
        shape = world.bodies[index, SHAPE]
        if shape == RING:
            bound = min(bound, at[1] + outline[2])
        elif shape == WALL and at[3] < -1e-6:
            slope = -at[2] / at[3]
            bound = min(bound, at[1] + max(slope * (start - at[0]), slope * (end - at[0])))
        elif polygon:
            reach = extent(outline, at, 1.0, 0.0)
            if at[0] + reach >= start and at[0] - reach <= end:
                highest = max(highest, at[1] + extent(outline, at, 0.0, 1.0))
        elif shape == BOX and 0 < span_on_line(outline, at, 0.0)[0] < math.inf:
            # A convex roadside that is already on the car's left is highest at one of the ends.
            ends = max(span_on_line(outline, at, start)[0], span_on_line(outline, at, end)[0])
            bound = min(bound, ends)
    if highest > -math.inf:
        bound = highest
    if world.car_on_road[0] + world.car_on_road[2] == 0:
        bound += math.hypot(world.car[0], world.car[1]) + world.car[2]
    return bound
