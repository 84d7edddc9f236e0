"""Closed forms that show a collision to be unavoidable, for any vehicle.

They rest on one fact: no control accelerates the centre by more than a known bound A. After t
seconds it is within A t² / 2 of where it would coast to.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import (
    PATH_END,
    RADIUS,
    RING,
    SHAPE,
    START_X,
    START_Y,
    TOP_ACCEL,
    TOP_SPEED,
    WALL,
    placement_at,
    sag,
)
from hj_safety.model.clearance import extent, placement_of
from hj_safety.model.motion import SPEED, T, acceleration_bound, shortest_nose
from hj_safety.online.problem import Problem
from hj_safety.online.view import (
    View,
    body_seen,
    car_seen,
    edge_bound,
    outline_at,
    span_on_line,
    tip_of,
)

INSTANT = 0.05  # s between the instants that are examined
_FINE = INSTANT / 4  # where a turning corner may stick out only briefly
_LONGEST = 10.0  # s that are examined
_SLACK = 0.02  # m by which a closed form must miss


@kernel()
def inner_radius(outline: tuple[float, float, float]) -> float:
    return min(outline[0], outline[1]) + outline[2]


@kernel()
def deepest_trap(problem: Problem, start: np.ndarray) -> tuple[float, int]:
    """The most that the car must overlap one body at some instant, whatever it does, and the body.

    The overlap is negative where this shows nothing.
    """
    world, limits, (x, y, cos, sin) = problem.world, problem.limits, placement_of(start)
    deepest, trap = -math.inf, -1
    span = problem.blank[problem.last, T] - start[T]
    for index in range(len(world.bodies)):
        body = world.bodies[index]
        car = inner_radius(world.car if index < world.obstacle_count else world.car_on_road)
        for instant in range(1, int(min(span, 6.0) / INSTANT + 1e-6) + 1):
            t = instant * INSTANT
            free = 0.5 * acceleration_bound(limits, start[SPEED] + limits.max_accel * t) * t * t
            coast_x, coast_y = x + start[SPEED] * t * cos, y + start[SPEED] * t * sin
            at = placement_at(body, world.paths, start[T] + t)
            dx, dy = coast_x - at[0], coast_y - at[1]
            along, across = dx * at[2] + dy * at[3], dy * at[2] - dx * at[3]
            if body[SHAPE] == WALL:
                distance = along
            elif body[SHAPE] == RING:
                distance = body[RADIUS] - math.hypot(
                    coast_x - body[START_X], coast_y - body[START_Y]
                )
            else:
                half_length, half_width, radius = outline_at(world, index)
                a, b = abs(along) - half_length, abs(across) - half_width
                distance = (
                    min(max(a, b), 0.0) + math.sqrt(max(a, 0.0) ** 2 + max(b, 0.0) ** 2) - radius
                )
                if free > inner_radius((half_length, half_width, radius)) + car:
                    break
            if car - distance - free - _SLACK > deepest:
                deepest, trap = car - distance - free - _SLACK, index
    return deepest, trap


@kernel()
def rearmost(problem: Problem, speed: float, yaw: float, t: float) -> float:
    """The least distance that the centre covers along x in t seconds."""
    limits, forward = problem.limits, speed * math.cos(yaw)
    braking = acceleration_bound(limits, speed + limits.max_accel * t) + 1e-9
    stop = min(t, forward / braking)
    # It cannot come back before it has turned across the road.
    turned = (math.pi / 2 - abs(yaw)) / (limits.max_yaw_rate + 1e-9)
    returning = max(t - max(stop, turned), 0.0)
    return (forward - 0.5 * braking * stop) * stop - 0.5 * braking * returning**2


@kernel()
def farthest(problem: Problem, speed: float, t: float) -> float:
    """The most that any point of the car gets ahead of where its centre starts."""
    half_length, half_width, radius = problem.world.car
    body = math.hypot(half_length, half_width) + radius
    return (speed + 0.5 * problem.limits.max_accel * t) * t + body


@kernel()
def is_steady(problem: Problem, index: int) -> bool:
    """Whether an obstacle keeps its velocity and does not turn."""
    body = problem.world.bodies[index]
    return body[TOP_ACCEL] == 0 and body[PATH_END] == 0


@kernel()
def one_side_until(problem: Problem, start: np.ndarray, view: View, index: int) -> float:
    """The time, at most the horizon, up to which the car cannot be on both sides of an obstacle.

    To change sides it must cease to be abreast and then be so again: either it drops behind an
    obstacle that is the faster, or it gets past and is caught up with. A steady obstacle needs no
    such limit, since each of its problems ends as soon as the car is past or drops behind.
    """
    world, outline = problem.world, outline_at(problem.world, index)
    horizon = problem.blank[problem.last, T]
    if is_steady(problem, index):
        return horizon
    x, _, yaw, speed = car_seen(view, start)
    radius, met, passed = inner_radius(world.car), False, False
    nose = shortest_nose(problem.limits, world.car[0], world.car[1], speed, yaw) + world.car[2]
    rear_before, front_before, tail = math.inf, math.inf, -farthest(problem, 0.0, 0.0)
    until = min(horizon, start[T] + _LONGEST)
    for instant in range(int((until - start[T]) / _FINE) + 2):
        t = instant * _FINE
        at = body_seen(world, index, view, start[T] + t)
        half, slowest = extent(outline, at, 1.0, 0.0), x + rearmost(problem, speed, yaw, t)
        rear, front = at[0] - half - slowest, at[0] + half - slowest
        # An end that gains on the car may go on gaining for most of the next instant.
        drops = met and rear > rear_before + 1e-6 and 2 * rear - rear_before > nose - _SLACK
        caught = passed and front > front_before + 1e-6 and 2 * front - front_before > tail
        if drops or caught:
            return min(start[T] + t - _FINE, until)
        reach = x + farthest(problem, speed, t + INSTANT) - slowest
        met, passed = met or reach >= rear, passed or reach - 2 * radius > front
        rear_before, front_before = rear, front
    return until


@kernel()
def sealed(
    problem: Problem, start: np.ndarray, view: View, index: int, tip: int, other: int, until: float
) -> float:
    """A bound on the clearance between a tip of an obstacle and what lies to its left.

    That is the road's edge, or the obstacle `other` if it is not -1. The bound is negative when
    even full braking carries more of the car's width across the tip's line than fits there, and
    infinite when the car need not reach the line by the time `until`.
    """
    world, outline = problem.world, outline_at(problem.world, index)
    x, _, yaw, speed = car_seen(view, start)
    if abs(yaw) > 0.5:
        return math.inf
    width, body = 2 * inner_radius(world.car), world.bodies[index]
    nose = shortest_nose(problem.limits, world.car[0], world.car[1], speed, yaw) + world.car[2]
    span = until - start[T]
    gap, best, first, last, lowest = -math.inf, math.inf, math.inf, -math.inf, math.inf
    stray = 0.0
    for instant in range(int(min(span, _LONGEST) / INSTANT + 1e-6) + 1):
        t, now = instant * INSTANT, start[T] + instant * INSTANT
        line, tip_y = tip_of(outline, body_seen(world, index, view, now), tip)
        if instant == 0 and line < x + nose - width / 2:
            return math.inf
        if line - body[TOP_SPEED] * INSTANT > x + farthest(problem, speed, t + INSTANT):
            continue
        overrun = x + rearmost(problem, speed, yaw, t) + nose - line
        first, last, lowest = min(first, line), max(last, line), min(lowest, tip_y)
        if other >= 0:
            at = body_seen(world, other, view, now)
            gap = max(gap, span_on_line(outline_at(world, other), at, line)[0] - tip_y)
        if overrun > 0:
            if other < 0:
                gap = edge_bound(world, view, not problem.directed, first, last) - lowest
            # A corner pokes in at best like a right angle; a disc does so with a wider chord.
            best = min(best, (gap + stray - min(2 * overrun, width)) / 2 + _SLACK)
        between = sag(body, world.paths, now, now + INSTANT)
        between += sag(world.bodies[other], world.paths, now, now + INSTANT) if other >= 0 else 0.0
        stray = max(stray, between)
        if 2 * overrun >= width or gap > width + 1:
            break
    return best
