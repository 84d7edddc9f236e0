"""The margin that the car can keep, by reacting, whatever any one road user does within `others`.

1. Straighten the road along the lane, and find the room beside it (`road_room.py`).
2. List the plans that the car can follow from its state (`plans.py`).
3. Against each road user in turn, find the greatest margin that some plan keeps (`duel.py`).

The least of those is the worst-case margin. docs/games.md says what is approximated.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.escape.duel import MARGIN_STEP, Duel, Opponent, best_plan, plan_control
from hj_safety.escape.plans import MOST_PLANS, PLAN, Start, fill_plans
from hj_safety.escape.road_room import RoadRoom, road_room, tightest
from hj_safety.io.maps import localised
from hj_safety.jit import kernel
from hj_safety.model.bodies import Body, placement_at, pose_at, uncertainty_at
from hj_safety.model.distance import extent, outline
from hj_safety.model.fields import MAX_SPEED
from hj_safety.model.lane import extended_back, lane_position, lane_run
from hj_safety.model.motion import Point, wrap
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL, not_modelled
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import admissible
from hj_safety.model.world import FARTHEST, ego_frame
from hj_safety.tables.game.lookup import Games, LoadedGame
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.problem import LONGEST_STOP, prepare, units_of

_WIDEST_ANGLE = math.pi / 4  # rad between the car's course and the road's
_LARGEST_STATE = (1e8, 1e8, 1e6, MAX_SPEED)  # as in a scene
_FARTHEST_STATE = 1000.0  # m from the scene's car on a road that is not straight
_LANE_BEHIND = 60.0  # m for which the lane is followed back past the states, to place followers
_CREEP = 1e-9  # m/s; a car that stands is given this speed, so that it keeps its heading
_INSTANT = 1e-3  # s over which a path's velocity is read
_BACKWARDS = 1e-4  # m/s; a road user that backs up more slowly than this stands
_PATH_SAMPLES = 20
_PERIOD = 0.05  # s


class _Board(NamedTuple):
    """What all states of one scene share, in the frame of the scene's car and in SI units."""

    car: Car
    ego: Point
    lane: np.ndarray
    room: RoadRoom
    obstacles: np.ndarray
    paths: np.ndarray
    yields: np.ndarray  # for each obstacle, whether it keeps its distance from the scene's car
    bounds: tuple[float, float, float]  # max_brake, max_accel, max_swerve
    open_ground: bool  # whether each state's own heading serves as the road's
    centre_only: bool
    horizon: float
    longest_stop: float  # s after the delay for which a car that needs them to stop plays on
    delay: float
    size: float
    speed_unit: float


def worst_case_margins(scene: Scene, games: Games, states: np.ndarray) -> np.ndarray:
    """In m, for rows (x, y, yaw, speed) in the scene's frame; NaN where it is not covered."""
    return _rate(scene, games, states, _PERIOD)[:, 0]


def worst_case_margin(scene: Scene, games: Games) -> tuple[float | None, str]:
    """The margin of the scene's own car, or None and a sentence that says why."""
    margin = float(worst_case_margins(scene, games, _own_state(scene))[0])
    if not math.isnan(margin):
        return margin, ""
    cause = not_covered(scene, games) or (
        "the car is off the road or over 45° to it, or the road bends too sharply for the game"
    )
    return None, f"No worst-case margin: {cause}."


def worst_case_control(
    scene: Scene, games: Games, period: float = _PERIOD, time_left: float | None = None
) -> tuple[float, float] | None:
    """The acceleration and yaw rate that keep the worst-case margin, or None if there is none.

    They are to be held for `period` seconds, once the reaction time is over, and then asked for
    again. They answer the road user who leaves the least margin, and no other.

    A margin holds until the horizon, or for as long as the car needs to stop. To keep it, count
    that time down in `time_left`. Otherwise each call starts a new game, which may be a lost one,
    and the control of a lost game leaves the road as readily as it touches the other.
    """
    margin, accel, yaw_rate = _rate(scene, games, _own_state(scene), period, time_left)[0].tolist()
    return None if math.isnan(margin) else (accel, yaw_rate)


def not_covered(scene: Scene, games: Games) -> str | None:
    """Why no state of this scene has a worst-case margin, if so."""
    if scene.others is None:
        return "the scene has no `others`"
    if not games:
        return "the database has no game class, and `hj-safety generate` adds the shipped one"
    if not_modelled(scene.ego, scene.vehicle):
        return "the car's state is not modelled"
    if _game_for(scene, games) is None:
        most = max(it.swerves[-1] for it in games) * _grip(scene)
        return f"no game class covers a max_swerve above {most:g} m/s² for this vehicle"
    return None


def _grip(scene: Scene) -> float:
    return scene.vehicle.grip or scene.vehicle.max_brake


def _game_for(scene: Scene, games: Games) -> LoadedGame | None:
    assert scene.others is not None
    swerve = scene.others.max_swerve
    return next((it for it in games if swerve <= it.swerves[-1] * _grip(scene)), None)


def _own_state(scene: Scene) -> np.ndarray:
    return np.array([[scene.ego.x, scene.ego.y, scene.ego.yaw, scene.ego.speed]])


def _rate(
    scene: Scene, games: Games, states: np.ndarray, period: float, time_left: float | None = None
) -> np.ndarray:
    """Rows (margin, accel, yaw_rate), with NaN for a state that is not covered."""
    states = np.asarray(states, dtype=float).reshape(-1, 4)
    rated = np.full((len(states), 3), math.nan)
    in_range = (np.abs(states) <= _LARGEST_STATE).all(axis=1)  # which NaN is not
    usable = np.flatnonzero(in_range & (states[:, 3] >= -STANDSTILL))
    if not_covered(scene, games) or not len(usable):
        return rated
    try:
        scene = localised(scene)
    except InputError:
        return rated
    x, y, yaw, speed = states[usable].T
    local = np.column_stack([*ego_frame(scene).to_local(x, y, yaw), np.maximum(speed, _CREEP)])
    table, answers = _game_for(scene, games), rated[usable]
    assert table is not None
    plans = np.zeros(MOST_PLANS, PLAN)
    _rate_states(_board(scene, local, time_left), table, local, float(period), plans, answers)
    rated[usable] = answers
    return rated


def _board(scene: Scene, states: np.ndarray, time_left: float | None) -> _Board:
    others, vehicle = scene.others, scene.vehicle
    assert others is not None
    problem = prepare(scene)
    world = problem.world
    units = units_of(world.car)
    brake = min(vehicle.max_brake, _grip(scene))
    delay = vehicle.reaction_time
    if vehicle.model == "single_track":  # It is taken to do nothing while its brakes build up.
        delay += brake / vehicle.max_jerk

    farthest = _FARTHEST_STATE * units.length
    spread = min(float(np.hypot(states[:, 0], states[:, 1]).max()) * math.pi / 2, farthest)
    fastest = float(states[:, 3].max()) + max(scene.ego.accel, 0.0) * delay
    duration = max(
        time_left or scene.horizon, delay + min(fastest / max(brake, 1e-9), LONGEST_STOP)
    )
    travel = min((fastest + vehicle.max_accel * duration / 2) * duration, 2 * farthest)
    behind = spread + _LANE_BEHIND * units.length
    lane = problem.lane
    if len(lane) > 1:
        lane = extended_back(lane, world, problem.directions, behind, units)
    return _Board(
        car=world.car,
        ego=world.start,
        lane=lane.copy(),
        room=road_room(scene, lane, behind, behind + travel, units.length),
        obstacles=world.obstacles.copy(),
        paths=world.paths,
        yields=problem.traffic.assumptions["duty"][:-1] == Duty.FOLLOWS,
        bounds=(float(others.max_brake), float(others.max_accel), float(others.max_swerve)),
        open_ground=scene.road is None and scene.route is None,
        centre_only=scene.road is not None and scene.road.applies_to == "center",
        horizon=float(scene.horizon if time_left is None else time_left),
        longest_stop=LONGEST_STOP if time_left is None else 0.0,
        delay=float(delay),
        size=float(units.length),
        speed_unit=float(units.length / units.time),
    )


@kernel()
def _rate_states(
    board: _Board,
    table: LoadedGame,
    states: np.ndarray,
    period: float,
    plans: np.ndarray,
    answers: np.ndarray,
) -> None:
    """Fill a row (margin, accel, yaw_rate) for each state that is covered."""
    for row in range(len(states)):
        x, y, yaw, speed = states[row, 0], states[row, 1], states[row, 2], states[row, 3]
        if board.open_ground:
            _lay_lane(board.lane, x, y, yaw + board.ego.slip)
        offset, heading, curvature = lane_position(board.lane, x, y)
        run = lane_run(board.lane, x, y)
        course = wrap(yaw + board.ego.slip - heading)
        left, right, _ = tightest(board.room, run, run)
        if left == right or not abs(course) <= _WIDEST_ANGLE:
            continue
        start = _start(board, run, offset, course, speed, curvature)
        count = fill_plans(board.car, board.room, start, plans)
        steps, chosen, opponent = _worst_opponent(board, table, start, plans[:count])
        if chosen < 0:
            continue
        margin = steps * MARGIN_STEP * board.size
        duel = Duel(board.car, start, opponent, board.centre_only)
        accel, turn = plan_control(duel, table, plans[chosen], margin, period)
        accel, yaw_rate = admissible(
            board.car, speed, accel, turn + start.speed * curvature, period
        )
        answers[row, 0], answers[row, 1], answers[row, 2] = margin, accel, yaw_rate


@kernel()
def _lay_lane(lane: np.ndarray, x: float, y: float, heading: float) -> None:
    station = lane[0]
    station.x, station.y, station.heading = x, y, heading
    station.cos, station.sin = math.cos(heading), math.sin(heading)


@kernel()
def _start(
    board: _Board, run: float, offset: float, course: float, speed: float, curvature: float
) -> Start:
    """The scene's acceleration and yaw rate are held at first, from any state."""
    cos, sin = math.cos(course), math.sin(course)
    turning = speed * (board.ego.turn - speed * cos * curvature)
    accel = board.ego.accel * cos - turning * sin
    if board.delay > 0:
        accel = max(accel, -speed * cos / board.delay)
    brake = min(board.car.max_brake, board.car.grip)
    stopping = min((speed + max(accel, 0.0) * board.delay) / max(brake, 1e-9), board.longest_stop)
    return Start(
        run,
        offset,
        speed * cos,
        speed * sin,
        accel,
        board.ego.accel * sin + turning * cos,
        board.delay,
        max(board.horizon, board.delay + stopping),
        board.size,
        board.speed_unit,
    )


@kernel()
def _worst_opponent(
    board: _Board, table: LoadedGame, start: Start, plans: np.ndarray
) -> tuple[int, int, Opponent]:
    """The least margin in steps, the plan that keeps it, and against whom."""
    worst = Opponent(start.run + 1e9, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0)
    road_alone = Duel(board.car, start, worst, board.centre_only)
    least, chosen = best_plan(road_alone, table, plans, int(FARTHEST / MARGIN_STEP))
    for index, body in enumerate(board.obstacles):
        opponent = _opponent(board, body, start.horizon)
        if board.yields[index] and _still_follows(board, start, opponent):
            continue
        duel = Duel(board.car, start, opponent, board.centre_only)
        steps, plan = best_plan(duel, table, plans, least)
        # On a tie the later plan is kept: the earlier one has just failed against someone.
        if steps < least or plan > chosen:
            least, chosen, worst = steps, plan, opponent
    return least, chosen, worst


@kernel()
def _still_follows(board: _Board, start: Start, opponent: Opponent) -> bool:
    """Whether a state is ahead of one who yields to the scene's car, and in that car's lane."""
    car = board.car
    in_lane = abs(start.offset - lane_position(board.lane, 0.0, 0.0)[0]) <= car.half_width
    tail = start.run - car.half_length - car.radius
    return in_lane and opponent.run + opponent.half_length < tail


@kernel()
def _opponent(board: _Board, body: Body, horizon: float) -> Opponent:
    """Its bounds are widened to what is predicted for it."""
    at = placement_at(body, board.paths, 0.0)
    offset, heading, curvature = lane_position(board.lane, at[0], at[1])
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
    return Opponent(
        run=lane_run(board.lane, at[0], at[1]),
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


@kernel()
def _path_bounds(
    board: _Board, body: Body, angle: float, speed: float, side_speed: float, horizon: float
) -> tuple[float, float, float]:
    """The steady braking, acceleration and swerve that reach as far as its path does.

    `angle` is that of its heading to the road. The path is sampled, which evens out its noise.
    """
    x, y, _ = pose_at(body, board.paths, 0.0)
    first_run, first_offset = lane_run(board.lane, x, y), lane_position(board.lane, x, y)[0]
    cos, sin = math.cos(angle), math.sin(angle)
    brake = accel = swerve = 0.0
    for sample in range(1, _PATH_SAMPLES + 1):
        t = horizon * sample / _PATH_SAMPLES
        x, y, _ = pose_at(body, board.paths, t)
        run = lane_run(board.lane, x, y) - first_run
        offset = lane_position(board.lane, x, y)[0] - first_offset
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
