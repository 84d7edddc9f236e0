"""A road user as a player of the game: a box on the straightened road, with its bounds."""

import math

import numpy as np

from hj_safety.escape.duel import Opponent
from hj_safety.escape.game_board import Board
from hj_safety.jit import kernel
from hj_safety.model.bodies import Body
from hj_safety.model.body_motion import placement_at, pose_at, uncertainty_at
from hj_safety.model.distance import extent, outline
from hj_safety.model.line import project, run_abreast

_INSTANT = 1e-3  # s over which a path's velocity is read
_BACKWARDS = 1e-4  # m/s; a road user that backs up more slowly than this stands
_PATH_SAMPLES = 20
_DRIFTING, _WANDERING = 0.3, 0.5  # m/s and m/s² across the road, of one who keeps to a lane


@kernel()
def opponent_of(board: Board, body: Body, horizon: float) -> Opponent:
    """Its bounds are widened to what is predicted for it."""
    at = placement_at(body, board.paths, 0.0)
    offset, heading, curvature = project(board.lane, at[0], at[1])
    cos, sin = math.cos(heading), math.sin(heading)
    yaw, speed, side_speed = _present_motion(body, board.paths)
    accel = body.accel
    if speed < -_BACKWARDS:
        yaw += math.pi
        speed, side_speed, accel = -speed, -side_speed, -accel
    brake = -accel
    swerve = speed**2 * abs(body.curvature - curvature * math.cos(yaw - heading))
    if body.path_end > 0:
        brake, accel, swerve = _path_bounds(board, body, yaw - heading, speed, side_speed, horizon)
    uncertainty = uncertainty_at(body, horizon)
    overhang = abs(curvature) * body.reach**2 / 2  # of a straight body in a bend
    max_brake, max_accel, max_swerve = board.bounds
    opponent = Opponent(
        run=run_abreast(board.lane, at[0], at[1]),
        offset=offset,
        half_length=extent(outline(body), at, cos, sin) + uncertainty,
        half_width=extent(outline(body), at, -sin, cos) + uncertainty + overhang,
        speed=max(speed, 0.0),
        side_speed=side_speed,
        cos=math.cos(yaw - heading),
        sin=math.sin(yaw - heading),
        max_brake=max(max_brake, brake),
        max_accel=max(max_accel, accel),
        max_swerve=max(max_swerve, swerve),
    )
    if board.sweeps and not keeps_its_lane(board, opponent):
        return _swept(board, body, opponent, horizon)
    return opponent


@kernel()
def keeps_its_lane(board: Board, it: Opponent) -> bool:
    """Whether it is predicted neither to move across the road, nor to swerve beyond the bound."""
    is_crossing = abs(it.speed * it.sin + it.side_speed * it.cos) > _DRIFTING
    return not is_crossing and it.max_swerve <= board.bounds[2] + _WANDERING


@kernel()
def _swept(board: Board, body: Body, it: Opponent, horizon: float) -> Opponent:
    """As one that drives along the road, and is as wide as all that it is predicted to cross."""
    least = most = it.offset
    for sample in range(1, _PATH_SAMPLES + 1):
        at = placement_at(body, board.paths, horizon * sample / _PATH_SAMPLES)
        offset = project(board.lane, at[0], at[1])[0]
        least, most = min(least, offset), max(most, offset)
    along = it.speed * it.cos - it.side_speed * it.sin
    return Opponent(
        run=it.run,
        offset=(least + most) / 2,
        half_length=it.half_length,
        half_width=it.half_width + (most - least) / 2,
        speed=abs(along),
        side_speed=0.0,
        cos=math.copysign(1.0, along),
        sin=0.0,
        max_brake=it.max_brake,
        max_accel=it.max_accel,
        max_swerve=board.bounds[2],
    )


@kernel()
def _path_bounds(
    board: Board, body: Body, angle: float, speed: float, side_speed: float, horizon: float
) -> tuple[float, float, float]:
    """The steady braking, acceleration and swerve that reach as far as its path does.

    `angle` is that of its heading to the road. The path is sampled, which evens out its noise.
    """
    x, y, _ = pose_at(body, board.paths, 0.0)
    first_run, first_offset = run_abreast(board.lane, x, y), project(board.lane, x, y)[0]
    cos, sin = math.cos(angle), math.sin(angle)
    brake = accel = swerve = 0.0
    for sample in range(1, _PATH_SAMPLES + 1):
        t = horizon * sample / _PATH_SAMPLES
        x, y, _ = pose_at(body, board.paths, t)
        run = run_abreast(board.lane, x, y) - first_run
        offset = project(board.lane, x, y)[0] - first_offset
        ahead, left = run * cos + offset * sin, offset * cos - run * sin
        steady_accel = 2 * (ahead - speed * t) / t**2
        accel = max(accel, steady_accel)
        has_stopped = ahead < speed * t / 2
        brake = max(brake, speed**2 / (2 * max(ahead, 1e-3)) if has_stopped else -steady_accel)
        swerve = max(swerve, 2 * abs(left - side_speed * t) / t**2)
    return brake, accel, swerve


@kernel()
def _present_motion(body: Body, paths: np.ndarray) -> tuple[float, float, float]:
    """Its yaw, and its speeds along and to the left of that, at t = 0."""
    if body.path_end == 0:
        return body.yaw, body.speed, 0.0
    x, y, yaw = pose_at(body, paths, 0.0)
    next_x, next_y, _ = pose_at(body, paths, _INSTANT)
    vx, vy = (next_x - x) / _INSTANT, (next_y - y) / _INSTANT
    cos, sin = math.cos(yaw), math.sin(yaw)
    return yaw, vx * cos + vy * sin, vy * cos - vx * sin
