"""Makes the surroundings from a prepared scene: each prediction, and what it might be instead."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.surroundings import (
    FUTURE,
    SHAPE,
    TRACK_ROWS,
    TRACK_STEP,
    Future,
    Kind,
    Shape,
    Surroundings,
    Yields,
    frame_at,
)
from hj_safety.jit import kernel
from hj_safety.model.bodies import Body
from hj_safety.model.body_motion import composed, pose_at
from hj_safety.model.frame import Frame
from hj_safety.model.line import SAME_WAY, project, run_abreast
from hj_safety.model.scene import Others
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.problem import Problem

_MOST_A_HAZARD = 4  # futures: as predicted, braking, speeding up and swerving


class Scope(NamedTuple):
    """What is kept of a scene."""

    beside: float  # m from the lane, within which a road user must come
    around: float  # m from the car, within which a road user may come instead
    edges: float  # m from the car, within which a piece of the road's edge must be
    half_width: float  # m, of the car
    half_length: float


def surroundings_of(
    problem: Problem, frame: Frame, labels: np.ndarray, others: Others | None, scope: Scope
) -> Surroundings:
    """`frame` is the problem's in the drive's.

    `labels` has a row (name, Kind, may yield) for each obstacle, and a last one for the road.
    """
    world, others = problem.world, others or Others()
    bodies = world.bodies[np.argsort(world.bodies["hazard"], kind="stable")]
    most = _MOST_A_HAZARD * len(world.obstacles) + 1
    found = Surroundings(
        np.zeros(most, FUTURE), np.zeros(len(bodies), SHAPE), np.empty((most, TRACK_ROWS, 4))
    )
    bounds = float(others.max_brake), float(others.max_accel), float(others.max_swerve)
    labels = labels[world.hazards["owner"].astype(int)]
    duties = np.ascontiguousarray(problem.traffic.assumptions["duty"])
    futures, shapes = _fill(
        world.obstacles, world.paths, bodies, problem.lane, labels, duties, bounds, scope, found
    )
    _move_out_of(frame, found.tracks[:futures], found.futures[futures - 1], found.shapes)
    return Surroundings(found.futures[:futures], found.shapes[:shapes], found.tracks[:futures])


@kernel()
def _fill(
    obstacles: np.ndarray,
    paths: np.ndarray,
    bodies: np.ndarray,
    lane: np.ndarray,
    labels: np.ndarray,
    duties: np.ndarray,
    bounds: tuple[float, float, float],
    scope: Scope,
    found: Surroundings,
) -> tuple[int, int]:
    """`bodies` are in the order of their hazards. Returns the numbers of futures and shapes."""
    count = shapes = index = 0
    for hazard in range(len(labels)):
        future, track = found.futures[count], found.tracks[count]
        future.owner, future.kind, future.first_shape = labels[hazard, 0], labels[hazard, 1], shapes
        is_road = hazard == len(obstacles)
        is_kept = is_road or _follow(obstacles[hazard], paths, lane, scope, future, track)
        while index < len(bodies) and bodies[index].hazard == hazard:
            body, index = bodies[index], index + 1
            apart = math.hypot(body.x, body.y) - body.reach - body.radius
            if is_kept and not (is_road and body.half_length > 0 and apart > scope.edges):
                _set_shape(body, is_road, found.shapes[shapes])
                shapes += 1
        future.end_shape = shapes
        if is_road:
            future.top_speed = future.uncertainty = future.uncertainty_rate = 0.0
            return count + 1, shapes
        if is_kept and shapes > future.first_shape:
            future.yields = labels[hazard, 2] * Yields.BY_BRAKING.value
            if duties[hazard] >= Duty.BRAKES.value:
                future.yields = Yields.IN_THE_LANE.value
            count = _add_possible(lane, scope, bounds, found, count)
    return count, shapes


@kernel()
def _follow(
    body: Body, paths: np.ndarray, lane: np.ndarray, scope: Scope, future: Future, track: np.ndarray
) -> bool:
    """Fill in a body's track and size. Returns whether it ever comes near enough to matter."""
    reach, is_near = body.reach + body.radius, False
    for row in range(len(track)):
        x, y, yaw = pose_at(body, paths, row * TRACK_STEP)
        track[row, 0], track[row, 1] = x, y
        track[row, 2], track[row, 3] = math.cos(yaw), math.sin(yaw)
        if not is_near:
            beyond = reach + body.uncertainty + body.uncertainty_rate * row * TRACK_STEP
            is_near = math.hypot(x, y) < scope.around + beyond
            is_near |= abs(project(lane, x, y).left) < scope.beside + beyond
    future.half_length = reach if body.is_hull else body.half_length + body.radius
    future.half_width = reach if body.is_hull else body.half_width + body.radius
    future.uncertainty, future.uncertainty_rate = body.uncertainty, body.uncertainty_rate
    future.uncertainty_until = body.uncertainty_until
    _set_top_speed(future, track)
    return is_near


@kernel()
def _set_top_speed(future: Future, track: np.ndarray) -> None:
    reach, future.top_speed = math.hypot(future.half_length, future.half_width), 0.0
    for row in range(len(track) - 1):
        turn = abs(track[row + 1, 2] - track[row, 2]) + abs(track[row + 1, 3] - track[row, 3])
        future.top_speed = max(future.top_speed, (_step(track, row) + reach * turn) / TRACK_STEP)


@kernel(forceinline=True)
def _step(track: np.ndarray, row: int) -> float:
    dx, dy = track[row + 1, 0] - track[row, 0], track[row + 1, 1] - track[row, 1]
    return math.sqrt(dx * dx + dy * dy)


@kernel()
def _set_shape(body: Body, is_road: bool, shape: Shape) -> None:
    shape.shape, shape.centre_only, shape.error = body.shape, body.centre_only, body.shape_error
    shape.half_length, shape.half_width = body.half_length, body.half_width
    shape.radius = body.radius
    if is_road:
        shape.x, shape.y, shape.cos, shape.sin = body.x, body.y, body.cos, body.sin
    else:
        is_at_origin = body.part_cos == 0 and body.part_sin == 0
        shape.x, shape.y, shape.sin = body.part_x, body.part_y, body.part_sin
        shape.cos = 1.0 if is_at_origin else body.part_cos


@kernel()
def _add_possible(
    lane: np.ndarray,
    scope: Scope,
    bounds: tuple[float, float, float],
    found: Surroundings,
    index: int,
) -> int:
    """After the future of that index, add what it might be instead. Returns the new count.

    Whoever is wholly behind the car is left to look out for it. What stands is taken to stay.
    One who crosses is taken to brake only once it is in the lane.
    """
    max_brake, max_accel, max_swerve = bounds
    future, track, count = found.futures[index], found.tracks[index], index + 1
    speed = _step(track, 0) / TRACK_STEP
    if future.kind != Kind.EXPECTED.value or speed == 0:
        return count
    left, heading, _ = project(lane, track[0, 0], track[0, 1])
    dx, dy = track[1, 0] - track[0, 0], track[1, 1] - track[0, 1]
    along = (dx * math.cos(heading) + dy * math.sin(heading)) / (speed * TRACK_STEP)
    nose = run_abreast(lane, track[0, 0], track[0, 1]) + future.half_length
    if along > SAME_WAY and nose < run_abreast(lane, 0.0, 0.0) - scope.half_length:
        return count
    is_parallel = abs(along) > SAME_WAY
    is_in_the_lane = abs(left) < scope.half_width + math.hypot(
        future.half_length, future.half_width
    )
    for accel, swerve, is_wanted in (
        (-max_brake, 0.0, max_brake > 0 and (along > SAME_WAY or is_in_the_lane)),
        (max_accel, 0.0, max_accel > 0 and along < SAME_WAY),
        (-max_brake * (along > 0), max_swerve, max_swerve > 0 and is_parallel),
    ):
        if is_wanted:
            found.futures[count] = future
            found.futures[count].kind = Kind.POSSIBLE.value
            _retime(track, accel, found.tracks[count])
            _drift(lane, left, swerve, found.tracks[count])
            _set_top_speed(found.futures[count], found.tracks[count])
            count += 1
    return count


@kernel()
def _retime(track: np.ndarray, accel: float, retimed: np.ndarray) -> None:
    """The same path at a steady acceleration, or as predicted where that goes further still."""
    speed = _step(track, 0) / TRACK_STEP
    leg, leg_run, predicted_run = 0, 0.0, 0.0
    for row in range(len(track)):
        t = min(row * TRACK_STEP, speed / -accel) if accel < 0 else row * TRACK_STEP
        run = (speed + accel * t / 2) * t
        run = min(run, predicted_run) if accel <= 0 else max(run, predicted_run)
        while leg < len(track) - 2 and leg_run + _step(track, leg) < run:
            leg_run, leg = leg_run + _step(track, leg), leg + 1
        share = (run - leg_run) / _step(track, leg) if _step(track, leg) > 0 else 0.0
        x, y, cos, sin = frame_at(track, (leg + share) * TRACK_STEP)
        retimed[row, 0], retimed[row, 1], retimed[row, 2], retimed[row, 3] = x, y, cos, sin
        predicted_run += _step(track, min(row, len(track) - 2))


@kernel()
def _drift(lane: np.ndarray, left: float, swerve: float, track: np.ndarray) -> None:
    """Move a track that starts `left` of the lane sideways, until it is in the lane."""
    for row in range(len(track) if swerve > 0 else 0):
        shift = math.copysign(min(swerve * (row * TRACK_STEP) ** 2 / 2, abs(left)), -left)
        heading = project(lane, track[row, 0], track[row, 1]).heading
        track[row, 0] -= shift * math.sin(heading)
        track[row, 1] += shift * math.cos(heading)


@kernel()
def _move_out_of(frame: Frame, tracks: np.ndarray, road: Future, shapes: np.ndarray) -> None:
    """From `frame` to its parent. The road's track is the last, and stays at the origin."""
    at = frame.x, frame.y, math.cos(frame.yaw), math.sin(frame.yaw)
    for track in tracks[:-1]:
        for row in track:
            row[0], row[1], row[2], row[3] = composed(at, (row[0], row[1], row[2], row[3]))
    for row in tracks[-1]:
        row[0], row[1], row[2], row[3] = 0.0, 0.0, 1.0, 0.0
    for it in shapes[int(road.first_shape) : int(road.end_shape)]:
        it.x, it.y, it.cos, it.sin = composed(at, (it.x, it.y, it.cos, it.sin))
