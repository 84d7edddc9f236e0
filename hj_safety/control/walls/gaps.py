"""The room that a trajectory keeps from all that stands: walls, a scan's hits, and the unseen.

A rollout's error grows with the distance that it covers. So the room to keep grows from the least
at the start to the margin a few widths later, and a stop counts as a margin longer than it is.
A car that crawls may therefore pass closely, and never creeps up to what is ahead.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.choice import NOBODY
from hj_safety.control.late_car import LateCar, steady_curvature, tightest_curvature
from hj_safety.control.outcome import TOUCH, Room, gap_to, placed_at
from hj_safety.control.surroundings import SHAPE, Future, Kind, Shape, Surroundings
from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX
from hj_safety.model.body_motion import Placement
from hj_safety.model.distance import placement_of
from hj_safety.model.motion import Point, clip, deviation_from_chord
from hj_safety.verify.problem import TRACKING

# A shape in the frame of the drive. `floor` is the room in m that it needs at the start of a plan.
WALL = np.dtype(SHAPE.descr + [("owner", float), ("floor", float)])

_STRIDE = 2  # points of a trajectory from one test to the next
_CRAWLED, _FULL_MARGIN_AFTER = 1.5, 5.0  # m for the default car, between which the room grows
_ROUNDING = 1e-6  # m


class Gaps(NamedTuple):
    harm: float  # m/s: 0 with no contact, and else TOUCH and the closing speed of the hardest
    shortfall: float  # m: the sum over the walls of the most room that is missing
    owner: int  # of the wall that fares worst, or NOBODY


@kernel(forceinline=True)
def stands(future: Future) -> bool:
    """One whose uncertainty grows does not."""
    return future.top_speed + future.uncertainty_rate == 0 and future.kind != Kind.POSSIBLE.value


@kernel()
def gather(
    car: LateCar, surroundings: Surroundings, room: Room, here: Point, walls: np.ndarray
) -> int:
    """Fill in `walls` with the shapes that stand, for a car in that state. Returns their number.

    A plan need not keep more room at its start than the car has, from any wall.
    To turn away from a wall swings the tail towards it, so it may keep less by that much.
    That never takes it below the least room of any car that is steered.
    """
    count, at = 0, (here.x, here.y, math.cos(here.yaw), math.sin(here.yaw))
    side = 1 / tightest_curvature(car) + car.half_width
    swing = math.hypot(side, car.half_length - car.pivot) - side
    nearest, lowest = TRACKING * 2 * (car.half_width + car.radius), room.least
    for index, future in enumerate(surroundings.futures):
        if not stands(future):
            continue
        for shape in surroundings.shapes[int(future.first_shape) : int(future.end_shape)]:
            wall, count = walls[count], count + 1
            wall.shape, wall.centre_only, wall.owner = shape.shape, shape.centre_only, future.owner
            wall.half_length, wall.half_width = shape.half_length, shape.half_width
            wall.radius, wall.error = shape.radius, shape.error + future.uncertainty
            track = surroundings.tracks[index]
            wall.x, wall.y, wall.cos, wall.sin = placed_at(future, track, shape, 0.0)
            wall.floor, enough = room.least, room.least + swing
            if surely_apart(car, wall, here.x, here.y) < enough:
                gap = swept(car, wall, at, at, enough)
                wall.floor = min(max(gap - swing, nearest), gap, room.least)
                lowest = min(lowest, max(wall.floor, nearest))
    for wall in walls[:count]:
        wall.floor = min(wall.floor, lowest)
    return count


@kernel(forceinline=True)
def surely_apart(car: LateCar, wall: Shape, x: float, y: float) -> float:
    """A quick lower bound on the gap in m, for a car at that place with any yaw."""
    dx, dy = x - wall.x, y - wall.y
    along, across = dx * wall.cos + dy * wall.sin, dy * wall.cos - dx * wall.sin
    if wall.shape == BOX:
        along = max(abs(along) - wall.half_length, 0.0)
        across = max(abs(across) - wall.half_width, 0.0)
        apart = math.sqrt(along * along + across * across) - wall.radius
    else:
        apart = wall.radius - math.sqrt(dx * dx + dy * dy) if wall.radius > 0 else along
    return apart - car.reach - car.radius - wall.error


@kernel()
def swept(car: LateCar, wall: Shape, first: Placement, last: Placement, enough: float) -> float:
    """The gap in m while the car moves evenly between two placements, up to `enough`."""
    its = wall.x, wall.y, wall.cos, wall.sin
    return gap_to(car, wall, (first, last), (its, its), enough)


@kernel(forceinline=True)
def rolled_on(car: LateCar, stop: Point, curvature: float, run: float) -> Placement:
    """Where the car is once its pivot has gone so many m along an arc."""
    half_turn = curvature * run / 2
    chord, yaw = run * (1 - half_turn**2 / 6), stop.yaw + 2 * half_turn
    cos, sin = math.cos(yaw), math.sin(yaw)
    x = stop.x + chord * math.cos(yaw - half_turn) + car.pivot * (cos - stop.cos)
    y = stop.y + chord * math.sin(yaw - half_turn) + car.pivot * (sin - stop.sin)
    return x, y, cos, sin


@kernel()
def gaps_of(
    car: LateCar, walls: np.ndarray, room: Room, points: np.ndarray, runs: np.ndarray
) -> Gaps:
    """Of a trajectory that ends at rest. `runs` is room to work in, as long as the points."""
    last = len(points) - 1
    runs[0] = 0.0
    for k in range(last):
        dx, dy = points[k + 1].x - points[k].x, points[k + 1].y - points[k].y
        runs[k + 1] = runs[k] + math.sqrt(dx * dx + dy * dy)
    if runs[last] == 0:
        return Gaps(0.0, 0.0, NOBODY)
    stop = points[last]
    beyond = rolled_on(car, stop, steady_curvature(car, stop.steer), room.margin)
    harm, shortfall, worst, owner = 0.0, 0.0, 0.0, NOBODY
    for wall in walls:
        speed, missing = _with_a_wall(car, wall, room, points, runs, beyond)
        harm, shortfall = max(harm, speed), shortfall + missing
        if speed + missing > worst:
            worst, owner = speed + missing, int(wall.owner)
    return Gaps(harm, shortfall, owner)


@kernel(forceinline=True)
def _with_a_wall(
    car: LateCar, wall: Shape, room: Room, points: np.ndarray, runs: np.ndarray, beyond: Placement
) -> tuple[float, float]:
    """The harm and the shortfall. Steps in which the gap cannot have closed are skipped."""
    last, k, missing = len(points) - 1, 0, 0.0
    while True:
        point = points[k]
        far_until = runs[k] + surely_apart(car, wall, point.x, point.y) - room.margin
        if far_until > runs[last] + 2 * room.margin:
            return 0.0, missing
        if k == last:
            gap = swept(car, wall, placement_of(point), beyond, room.least)
            return 0.0, max(missing, wall.floor - gap - _ROUNDING)
        end = min(k + _STRIDE, last)
        if runs[end] < far_until:
            while end < last and runs[end + 1] < far_until:
                end += 1
        else:
            after = points[end]
            share = clip((runs[end] / car.size - _CRAWLED) / (_FULL_MARGIN_AFTER - _CRAWLED), 0, 1)
            needed = wall.floor + share * (room.margin - wall.floor)
            turning = point.speed * abs(point.yaw_rate)
            sag = deviation_from_chord(turning, after.t - point.t)
            gap = swept(car, wall, placement_of(point), placement_of(after), needed + sag) - sag
            if gap < min(wall.floor, 0.0) - _ROUNDING:
                return TOUCH + _closing_speed(car, wall, point), room.margin + runs[last] - runs[k]
            missing = max(missing, needed - gap - _ROUNDING)
        k = end


@kernel()
def _closing_speed(car: LateCar, wall: Shape, point: Point) -> float:
    """In m/s. It is low for a graze, which more steering may yet avoid and braking would not."""
    here, course, step = placement_of(point), point.yaw + point.slip, 1e-2 * car.size
    x, y = point.x - step * math.cos(course), point.y - step * math.sin(course)
    before = x, y, point.cos, point.sin
    gained = swept(car, wall, before, before, math.inf) - swept(car, wall, here, here, math.inf)
    return point.speed * max(gained / step, 0.0)
