"""Drives the car by a plan, within its limits, and estimates the clearance as it goes."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.escape.actuators import aim_of, controls_for, for_planning
from hj_safety.escape.lane import STATION, lane_position, road_lane, route_lane
from hj_safety.jit import kernel
from hj_safety.model.bodies import ALWAYS, ON_ROUTE
from hj_safety.model.clearance import WATCH, begin_watch, step_clearance
from hj_safety.model.distance import unit
from hj_safety.model.frame import Frame
from hj_safety.model.motion import POINT, Point, clip, copied, rows_in, wrap
from hj_safety.model.route import NEAR_ROUTE, path_on_route, step_on_route
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.vehicle import SINGLE_TRACK_KEYS, Vehicle
from hj_safety.model.vehicles import excess, held_controls, mean_excess, step
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import extreme_controls, yaw_rate_limit
from hj_safety.model.world import World, ego_frame
from hj_safety.verify.certificate import (
    ALONG_ROAD,
    astray,
    is_at_rest,
    may_run_on,
    watch_the_stop,
)
from hj_safety.verify.problem import Problem, prepare

# Three phases, each with an offset from the lane to steer for (NaN: where the car is) and a pedal
# position from -1 to 1; the last lasts for ever. The steering plans to stop its sideways motion
# with the share `effort` of what it can do. It gets the grip first, unless the plan is `sharing`:
# then a pedal below -1 gives braking more of the grip than steering.
PLAN = np.dtype(
    [("offset", float, 3), ("pedal", float, 3), ("duration", float, 2)]
    + [("effort", float), ("sharing", float)]
)
Plan = Any  # one record of the type PLAN

_PARTS = 3  # of a step that sets the clearance


def steady_plan(offset: float, pedal: float, effort: float = 0.5) -> Plan:
    return np.array([*[offset] * 3, *[pedal] * 3, 0, 0, effort, 0]).view(PLAN)[0]


HOLD, BRAKE, BRAKE_HERE = steady_plan(0, 0), steady_plan(0, -1), steady_plan(math.nan, -1)


class Task(NamedTuple):
    """A problem in the units that it is planned in, with what it takes to drive in it."""

    problem: Problem
    lane: np.ndarray
    stop_lane: np.ndarray  # after the horizon; empty for straight on
    near_route: float  # how near the route others yield; 0 if that makes no difference
    watch: np.ndarray
    parts: np.ndarray  # the points within a step
    decided_by: float = math.inf  # after which a trajectory that has hit something is not followed


def task_of(problem: Problem, units: Units) -> Task:
    world, ways, length = problem.world, problem.ways, units.length
    car = units.scaled_one(world.car)
    car = for_planning(car, reserve=0.03, steering=0.95)
    arrays = dict(zip(World._fields[2:-1], map(units.scaled, world[2:-1]), strict=True))
    world = World(car, units.scaled_one(world.start), sight=world.sight / length, **arrays)
    ways = ways._replace(frame=Frame(ways.frame.x / length, ways.frame.y / length, ways.frame.yaw))
    blank, needed = units.scaled(problem.blank), problem.needed / length
    problem = problem._replace(world=world, blank=blank, needed=needed, ways=ways)
    speed, braking = float(world.start["speed"]), max(min(car["max_brake"], car["grip"]), 1e-6)
    distance = min((speed + 2) * (blank[problem.last]["t"] + speed / (2 * braking)), 2000.0)
    near_route = 0.0
    if len(world.route):
        lane = route_lane(world.route, speed, distance)
        near_route = 0.95 * NEAR_ROUTE / length * (ON_ROUTE in world.things["yields"])
    else:
        lane = road_lane(world, ways, distance)
    stop_lane = lane
    if ways.endless:
        stop_lane = road_lane(world, ways, 0.0) if ways.period else np.empty(0, STATION)
    watch, parts = np.empty(len(world.bodies), WATCH), np.zeros(_PARTS + 1, POINT)
    return Task(problem, lane, stop_lane, near_route, watch, parts)


def lane_keeping(scene: Scene, duration: float) -> np.ndarray:
    """Rows (t, x, y, yaw, speed, accel, yaw_rate), in the scene's frame, of holding the lane.

    They are a point car's, whatever the scene's model.
    """
    car = Vehicle(
        **scene.vehicle.model_dump(exclude={"model", "reaction_time", *SINGLE_TRACK_KEYS})
    )
    scene = scene.model_copy(update={"horizon": duration, "vehicle": car})
    task = task_of(prepare(scene), Units())
    return rows_in(ego_frame(scene), held_course(task)[: task.problem.last + 1])


def held_course(task: Task) -> np.ndarray:
    """The trajectory of a driver who keeps lane and speed, on past the horizon too."""
    trajectory = copied(task.problem.blank)
    _hold_on(task, trajectory)
    return trajectory


@kernel()
def _hold_on(task: Task, trajectory: np.ndarray) -> None:
    for k in range(len(trajectory) - 1):
        turn = steer_to(task.problem.world.car, task.lane, trajectory[k], 0.0, 0.5)
        drive(task.problem, trajectory, k, 0.0, turn)


@kernel(forceinline=True)
def drive(problem: Problem, trajectory: np.ndarray, k: int, accel: float, turn: float) -> None:
    """Make the step from point k, as near to the wishes as the car's limits and reaction allow."""
    car, point, after = problem.world.car, trajectory[k], trajectory[k + 1]
    if k < problem.free:
        point.pedal, point.wheel = held_controls(car, point)
    else:
        point.pedal, point.wheel = controls_for(car, point, accel, turn, after.t - point.t)
    step(car, point, after)


@kernel()
def steer_to(car: Car, lane: np.ndarray, point: Point, offset: float, effort: float) -> float:
    """The rate of turn that brings the car to run `offset` left of the lane; NaN is where it is."""
    speed = point.speed
    if speed == 0:
        return 0.0
    left, heading, curvature = lane_position(lane, point.x, point.y)
    askew, wished, patience = wrap(point.yaw + point.slip - heading), 0.0, 0.2 - 0.1 * effort
    sideways, gain, swerve = effort * speed * yaw_rate_limit(car, speed), 3 * effort, math.inf
    if car.lag:
        # Steer from where the car will be once its tyres respond, and no faster than it can undo.
        # Half of that turning is yet to be chosen; to take it all as given makes the wheel chatter.
        turning = (aim_of(car, point) - speed * curvature) * 0.5 * car.lag
        left, askew = left + speed * (askew + 0.5 * turning) * car.lag, askew + turning
        swerve = speed * car.max_steer_rate / (car.front_axle + car.rear_axle)
        patience, gain = patience + 0.02 + 0.5 * car.lag, 0.75 * gain
    if not math.isnan(offset):
        away = abs(offset - left)
        closing = min(math.sqrt(2 * sideways * away), gain * away)
        if closing**3 > 0.3 * swerve * speed * away * away:
            closing = (0.3 * swerve * speed * away * away) ** (1 / 3)
        wished = math.copysign(clip(closing / speed, 0.0, 0.7), offset - left)
    turn = (wished - askew) / patience
    if turn * turn > swerve * abs(wished - askew):
        turn = math.copysign(math.sqrt(swerve * abs(wished - askew)), turn)
    return speed * curvature + turn


@kernel()
def wishes(
    car: Car, lane: np.ndarray, plan: Plan, point: Point, elapsed: float, dt: float
) -> tuple[float, float]:
    """The acceleration and rate of turn for a step that begins `elapsed` after the plan does."""
    most, ends, rest, pedal, wheel = yaw_rate_limit(car, point.speed), -elapsed, 1.0, 0.0, 0.0
    # A step in which the phase changes mixes the two, so that a duration acts smoothly.
    for phase in range(3):
        ends += max(plan.duration[phase], 0.0) if phase < 2 else math.inf
        share = clip(ends / dt - (1 - rest), 0.0, rest)
        if share > 0:
            turn = steer_to(car, lane, point, plan.offset[phase], plan.effort)
            wheel += share * clip(turn / (most + 1e-9), -1.0, 1.0)
            pedal += share * clip(plan.pedal[phase], -4.0, 1.0)
            rest -= share
    if plan.sharing:
        return extreme_controls(car, point.speed, pedal, wheel)
    return pedal * (car.max_accel if pedal > 0 else car.max_brake), wheel * most


@kernel(forceinline=True)
def drive_plan(task: Task, plan: Plan, trajectory: np.ndarray, k: int, begun: float) -> None:
    """Make the step from point k: by a plan that began at a time, or past the horizon to stop."""
    car, point = task.problem.world.car, trajectory[k]
    if k < task.problem.last:
        dt = trajectory[k + 1].t - point.t
        accel, turn = wishes(car, task.lane, plan, point, point.t - begun, dt)
    else:
        accel = -car.max_brake
        turn = steer_to(car, task.stop_lane, point, math.nan, 0.5) if len(task.stop_lane) else 0.0
    drive(task.problem, trajectory, k, accel, turn)


@kernel()
def roll(
    task: Task,
    plan: Plan,
    trajectory: np.ndarray,
    span: tuple[int, int],
    ceiling: float,
    give_up: float,
) -> float:
    """Estimate the clearance from the point `span[0]` on, with the ending, up to `ceiling`.

    The trajectory is given up to the point `span[1]`, and is driven by the plan from there until
    the car stands. Once the clearance falls to `give_up`, the rest is left undone.
    """
    (first, start), least = span, math.nan
    if task.near_route:
        given = trajectory[: min(start, task.problem.last) + 1]
        leg = path_on_route(task.problem.world.route, given, task.near_route)
        if leg >= 0:
            least = _roll(task, plan, trajectory, (first, start, leg), ceiling, give_up)
        first = 0
    if math.isnan(least):
        return _roll(task, plan, trajectory, (first, start, -1), ceiling, give_up)
    return least


@kernel()
def _roll(
    task: Task,
    plan: Plan,
    trajectory: np.ndarray,
    span: tuple[int, int, int],
    ceiling: float,
    give_up: float,
) -> float:
    """Given a leg of the route as the span's third, others yield, and straying gives NaN."""
    problem, (first, start, leg), least = task.problem, span, ceiling
    world, begun = problem.world, trajectory[max(start, problem.free)].t
    begin_watch(world, task.watch, ON_ROUTE if leg >= 0 else ALWAYS)
    for k in range(min(first, problem.last), len(trajectory) - 1):
        point, after = trajectory[k], trajectory[k + 1]
        if k >= problem.last and is_at_rest(point):
            return least
        if k == problem.last:
            beyond = astray(problem.ways, point) - ALONG_ROAD
            least = min(least, -beyond) if beyond > 0 else least
            watch_the_stop(world, task.watch, point)
        if k >= start:
            drive_plan(task, plan, trajectory, k, begun)
            if leg >= 0 and k < problem.last:
                leg = step_on_route(world.route, leg, point, after, task.near_route)
                if leg < 0:
                    return math.nan
        least = estimate(task, point, after, least, give_up)
        if least <= give_up or (least < 0 and after.t > task.decided_by):
            return least
    end = trajectory[-1]
    fine = is_at_rest(end) or may_run_on(problem, trajectory[problem.last], end)
    return least if fine else min(least, -1.0)


@kernel()
def excused(task: Task, points: np.ndarray) -> int:
    """Who yields to a car that drives through these points."""
    if task.near_route and path_on_route(task.problem.world.route, points, task.near_route) >= 0:
        return ON_ROUTE
    return ALWAYS


@kernel(forceinline=True)
def overstrain(car: Car, point: Point, after: Point) -> float:
    """By how much a step that `drive` made goes beyond the limits. A point car's never does."""
    if not car.single_track:
        return 0.0
    return max(excess(car, point, after), mean_excess(car, point, after)) - 1e-6


@kernel(forceinline=True)
def estimate(task: Task, point: Point, after: Point, ceiling: float, give_up: float) -> float:
    """A step's clearance, up to `ceiling`: quicker than the certificate's, and slightly lower."""
    world, parts = task.problem.world, task.parts
    beyond = overstrain(world.car, point, after)
    if beyond > 0:
        ceiling = min(ceiling, -0.05 - 0.1 * beyond)
    least = step_clearance(world, task.watch, point, after, ceiling)[0]
    if least > ceiling - 0.005 or least < give_up - 0.3:
        return least
    _subdivide(point, after, parts)
    for part in range(_PARTS):
        ceiling = step_clearance(world, task.watch, parts[part], parts[part + 1], ceiling)[0]
    return max(least, ceiling)


@kernel()
def _subdivide(point: Point, after: Point, parts: np.ndarray) -> None:
    """Points on the parabola from one point to the next."""
    dt = after.t - point.t
    run = point.speed * dt
    dx, dy = run * (point.cos - point.sin * point.slip), run * (point.sin + point.cos * point.slip)
    for index in range(len(parts)):
        part, s = parts[index], index / (len(parts) - 1)
        part.t, part.bend = point.t + s * dt, point.bend
        part.x = point.x + s * (dx + s * (after.x - point.x - dx))
        part.y = point.y + s * (dy + s * (after.y - point.y - dy))
        part.speed = point.speed + s * (after.speed - point.speed)
        part.cos, part.sin = unit(
            point.cos + s * (after.cos - point.cos), point.sin + s * (after.sin - point.sin)
        )
