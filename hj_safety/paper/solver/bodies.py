"""Level sets of the obstacles: the exact signed distance, or the paper's corner function.

A body is a rectangle grown by a radius, (half length, half width, radius), which covers discs.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as at

from hj_safety.jit import kernel
from hj_safety.paper.solver.layout import Layout
from hj_safety.paper.solver.schemes import FINITE_MATH, Array, f32

Shape = tuple[f32, f32, f32]


class Bodies(NamedTuple):
    """The car and some obstacles. Positions count from the grid's first point."""

    car: Array  # (3,) shape
    shapes: Array  # (obstacles, 3)
    poses: Array  # (obstacles, times, 3): x, y and unwrapped yaw at 0, interval, 2 interval...
    interval: float
    margin: float
    far: float  # clearance counts up to this, so that an obstacle touches only the cells near it
    corners: bool
    x_step: float
    y_step: float


@kernel(fastmath=FINITE_MATH, forceinline=True)
def _corners_to_box(
    x: f32, y: f32, cos: f32, sin: f32, body: Shape, box: Shape
) -> tuple[f32, f32, f32]:
    """Measure a body at (x, y) against a box at the origin, in the frame of the box.

    Returns the gap along the box's axes, the squared distance of the body's nearest corner, and
    that corner's distance in the maximum norm, negative inside (the paper's -d).
    """
    ax, ay, bx, by = body[0] * cos, body[0] * sin, -body[1] * sin, body[1] * cos
    gap = max(abs(x) - abs(ax) - abs(bx) - box[0], abs(y) - abs(ay) - abs(by) - box[1])

    def corner(dx: f32, dy: f32) -> tuple[f32, f32]:
        u, v = abs(x + dx) - box[0], abs(y + dy) - box[1]
        return max(u, f32(0)) * max(u, f32(0)) + max(v, f32(0)) * max(v, f32(0)), max(u, v)

    a, b = corner(ax + bx, ay + by), corner(ax - bx, ay - by)
    c, d = corner(bx - ax, by - ay), corner(-ax - bx, -ay - by)
    return gap, min(a[0], b[0], c[0], d[0]), min(a[1], b[1], c[1], d[1])


@kernel(fastmath=FINITE_MATH)
def stamp(plane: Array, layout: Layout, yaw: float, bodies: Bodies, time: float) -> None:
    """Raise a plane to g = margin - distance, for the car at this yaw and each obstacle."""
    car = (bodies.car[0], bodies.car[1], bodies.car[2])
    car_cos, car_sin = f32(np.cos(yaw)), f32(np.sin(yaw))
    position = max(time, 0.0) / bodies.interval
    before = min(int(position), bodies.poses.shape[1] - 2)
    share = position - before
    for index in range(len(bodies.shapes)):
        other = (bodies.shapes[index, 0], bodies.shapes[index, 1], bodies.shapes[index, 2])
        a, b = bodies.poses[index, before], bodies.poses[index, before + 1]
        x, y = a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])
        heading = a[2] + share * (b[2] - a[2])
        cos, sin = f32(np.cos(heading)), f32(np.sin(heading))
        turn_cos, turn_sin = car_cos * cos + car_sin * sin, car_sin * cos - car_cos * sin
        grown = f32(bodies.margin + car[2] + other[2])
        corners = bodies.corners and car[2] == 0 and other[2] == 0

        near = (bodies.far + grown) * (np.sqrt(2.0) if corners else 1.0)
        wide = near + abs(car_cos) * car[0] + abs(car_sin) * car[1]
        wide += abs(cos) * other[0] + abs(sin) * other[1]
        high = near + abs(car_sin) * car[0] + abs(car_cos) * car[1]
        high += abs(sin) * other[0] + abs(cos) * other[1]
        if not -wide < x < layout.columns * bodies.x_step + wide:
            continue
        # Whole vectors: a scalar remainder would cost more than the cells that it saves.
        left = max(int((x - wide) / bodies.x_step), 0) // 16 * 16
        count = min((int((x + wide) / bodies.x_step) + 16) // 16 * 16, layout.stride) - left
        bottom = max(int((y - high) / bodies.y_step), 0)
        for row in range(bottom, min(int((y + high) / bodies.y_step) + 1, layout.rows)):
            start = layout.first + row * layout.stride + left
            left_x, dy = f32(left * bodies.x_step - x), f32(row * bodies.y_step - y)
            for i in range(count):
                dx = left_x + f32(np.int32(i)) * f32(bodies.x_step)
                ours = _corners_to_box(
                    cos * dx + sin * dy, cos * dy - sin * dx, turn_cos, turn_sin, car, other
                )
                u, v = car_cos * dx + car_sin * dy, car_cos * dy - car_sin * dx
                theirs = _corners_to_box(u, v, turn_cos, -turn_sin, other, car)
                gap = max(ours[0], theirs[0])
                exact = np.sqrt(min(ours[1], theirs[1])) if gap > 0 else gap
                distance = min(ours[2], theirs[2]) if corners else exact
                plane[at(start + i)] = max(plane[at(start + i)], grown - distance)
