"""Drives the car by a plan, within its limits, and estimates the clearance as it goes."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.actuators import CREEP, aim_of, controls_for, for_planning, overstrain
from hj_safety.escape.aftermath import clearance_afterwards, is_run_down
from hj_safety.jit import kernel
from hj_safety.model.clearance import WATCH, begin_watch, step_clearance
from hj_safety.model.distance import unit
from hj_safety.model.frame import Frame
from hj_safety.model.lane import road_lane
from hj_safety.model.line import STATION, project
from hj_safety.model.manoeuvre import Manoeuvre
from hj_safety.model.motion import POINT, Point, clip, copied, rows_in, wrap
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.dispatch import held_controls, step
from hj_safety.model.vehicles.point import extreme_controls, yaw_rate_limit
from hj_safety.model.world import ego_frame
from hj_safety.verify.assumptions import Duty, Traffic
from hj_safety.verify.ending import (
    ALONG_ROAD,
    angle_to_road,
    is_at_rest,
    is_behind,
    may_run_on,
    watch_the_stop,
)
from hj_safety.verify.problem import Problem, prepare
from hj_safety.verify.yielding import Encounter, approach, encounter, leave_out

_PLAN_GAIN = 2.0  # 1/s, towards the planned speed
_PARTS = 3  # of a step that sets the clearance


class Task(NamedTuple):
    """A problem in the units that it is planned in, with what it takes to drive in it."""

    problem: Problem
    stop_lane: np.ndarray  # after the horizon; empty for straight on
    watch: np.ndarray
    parts: np.ndarray  # the points within a step
    decided_by: float = math.inf  # after which a trajectory that has hit something is not followed
    aftermath: float = 0.0  # for how long after the horizon nothing should run into the car
    pursuer: int = -1  # a hazard that must never run into the car where it has stopped


def task_of(problem: Problem, units: Units) -> Task:
    problem = _in_units(problem, units)
    world, directions = problem.world, problem.directions
    stop_lane = problem.lane
    if directions.endless:
        stop_lane = np.empty(0, STATION)
        if directions.period:
            stop_lane = road_lane(world, directions, Frame(0.0, 0.0, 0.0), 0.0, 1.0)
    return Task(problem, stop_lane, np.empty(len(world.bodies), WATCH), np.zeros(_PARTS + 1, POINT))


def _in_units(problem: Problem, units: Units) -> Problem:
    """With a car that keeps a little of its grip and its steering rate in reserve."""
    world, length = problem.world, units.length
    car = for_planning(units.scaled_one(world.car), reserve=0.03, steering=0.95)
    if units.is_si:
        return problem._replace(world=world._replace(car=car))
    arrays = {
        name: units.scaled(getattr(world, name))
        for name in ("bodies", "obstacles", "paths", "hazards", "route")
    }
    x, y, yaw = problem.directions.frame
    return problem._replace(
        world=world._replace(
            car=car, start=units.scaled_one(world.start), sight=world.sight / length, **arrays
        ),
        traffic=Traffic(*map(units.scaled, problem.traffic)),
        lane=units.scaled(problem.lane),
        directions=problem.directions._replace(frame=Frame(x / length, y / length, yaw)),
        speed_plan=units.scaled(problem.speed_plan),
        blank=units.scaled(problem.blank),
        needed=problem.needed / length,
    )


def lane_keeping(scene: Scene, duration: float) -> np.ndarray:
    """Rows (t, x, y, yaw, speed, accel, yaw_rate), in the scene's frame, of holding the lane.

    They are a point car's, whatever the scene's model.
    """
    car = scene.vehicle.as_an_ideal_point()
    scene = scene.model_copy(update={"horizon": duration, "vehicle": car, "speed_plan": None})
    task = task_of(prepare(scene), Units())
    return rows_in(ego_frame(scene), held_course(task)[: task.problem.horizon_index + 1])


def held_course(task: Task) -> np.ndarray:
    """The trajectory of a driver who keeps lane and speed, on past the horizon too."""
    trajectory = copied(task.problem.blank)
    _hold_on(task, trajectory)
    return trajectory


@kernel()
def _hold_on(task: Task, trajectory: np.ndarray) -> None:
    for k in range(len(trajectory) - 1):
        turn = steer_to(task.problem.world.car, task.problem.lane, trajectory[k], 0.0, 0.5)
        accel = 0.0
        if len(task.problem.speed_plan):
            accel = _accel_for_the_plan(task.problem, trajectory, k)
        drive(task.problem, trajectory, k, accel, turn)


@kernel()
def _accel_for_the_plan(problem: Problem, trajectory: np.ndarray, k: int) -> float:
    planned, next_planned = problem.speed_plan[k].speed, problem.speed_plan[k + 1].speed
    accel = (next_planned - planned) / (trajectory[k + 1].t - trajectory[k].t)
    accel += _PLAN_GAIN * (planned - trajectory[k].speed)
    # A pull that fades with the speed would never quite stop the car.
    return min(accel, -0.5) if next_planned == 0 else accel


@kernel(forceinline=True)
def drive(problem: Problem, trajectory: np.ndarray, k: int, accel: float, turn: float) -> None:
    """Make the step from point k, as near to the wishes as the car's limits and reaction allow."""
    car, point, after = problem.world.car, trajectory[k], trajectory[k + 1]
    if k < problem.reaction_index:
        point.long_control, point.lat_control = held_controls(car, point)
    else:
        point.long_control, point.lat_control = controls_for(
            car, point, accel, turn, after.t - point.t, CREEP
        )
    step(car, point, after)


@kernel()
def steer_to(car: Car, lane: np.ndarray, point: Point, offset: float, effort: float) -> float:
    """The rate of turn that brings the car to run `offset` left of the lane; NaN is where it is."""
    speed = point.speed
    if speed == 0:
        return 0.0
    left, heading, curvature = project(lane, point.x, point.y)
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
    car: Car, lane: np.ndarray, plan: Manoeuvre, point: Point, elapsed: float, dt: float
) -> tuple[float, float]:
    """The acceleration and rate of turn for a step that begins `elapsed` after the plan does."""
    most, ends, rest, pedal, wheel = yaw_rate_limit(car, point.speed), -elapsed, 1.0, 0.0, 0.0
    # A step in which the phase changes mixes the two, so that a duration acts smoothly.
    for phase in range(3):
        ends += max(plan.duration[phase], 0.0) if phase < 2 else math.inf
        share = clip(ends / dt - (1 - rest), 0.0, rest)
        if share > 0:
            turn = 0.0
            if plan.effort:
                turn = steer_to(car, lane, point, plan.offset[phase], plan.effort)
            wheel += share * clip(turn / (most + 1e-9), -1.0, 1.0)
            pedal += share * clip(plan.pedal[phase], -4.0, 1.0)
            rest -= share
    if plan.sharing:
        return extreme_controls(car, point.speed, pedal, wheel)
    return pedal * (car.max_accel if pedal > 0 else car.max_brake), wheel * most


@kernel(forceinline=True)
def drive_plan(task: Task, plan: Manoeuvre, trajectory: np.ndarray, k: int, begun: float) -> None:
    """Make the step from point k: by a plan that began at a time, or past the horizon to stop."""
    car, point = task.problem.world.car, trajectory[k]
    if k < task.problem.horizon_index:
        dt = trajectory[k + 1].t - point.t
        accel, turn = wishes(car, task.problem.lane, plan, point, point.t - begun, dt)
    else:
        accel, turn = -car.max_brake, 0.0
        if len(task.stop_lane) and plan.effort:
            turn = steer_to(car, task.stop_lane, point, math.nan, 0.5)
    drive(task.problem, trajectory, k, accel, turn)


@kernel()
def roll(
    task: Task,
    plan: Manoeuvre,
    trajectory: np.ndarray,
    span: tuple[int, int],
    ceiling: float,
    give_up: float,
) -> float:
    """Estimate the clearance from the point `span[0]` on, with the ending, up to `ceiling`.

    The trajectory is given up to the point `span[1]`, and is driven by the plan from there until
    the car stands. Once the clearance falls to `give_up`, the rest is left undone.
    """
    problem, (first, start), least = task.problem, span, ceiling
    begun = trajectory[max(start, problem.reaction_index)].t
    begin_watch(problem.world, task.watch, False)
    end = min(first, problem.horizon_index)
    while end < len(trajectory) - 1 and not (
        end >= problem.horizon_index and is_at_rest(trajectory[end])
    ):
        point, after = trajectory[end], trajectory[end + 1]
        if end == problem.horizon_index:
            beyond = angle_to_road(problem, point) - ALONG_ROAD
            least = min(least, -beyond) if beyond > 0 else least
            watch_the_stop(problem.world, task.watch, point)
        if end >= start:
            drive_plan(task, plan, trajectory, end, begun)
        least = estimate(task, point, after, least, give_up)
        if least <= give_up or (least < 0 and after.t > task.decided_by):
            return least
        end += 1
    stop = trajectory[end]
    if not (is_at_rest(stop) or may_run_on(problem, trajectory[problem.horizon_index], stop)):
        least = min(least, -1.0)
    if len(problem.traffic.tracks):
        least = _clearance_with_duties(problem, trajectory[: end + 1], least, give_up)
    if task.aftermath and least > give_up:
        points = trajectory[: end + 1]
        least = clearance_afterwards(problem, task.watch, task.parts, points, task.aftermath, least)
    if task.pursuer >= 0 and least > give_up and is_run_down(problem.world, task.pursuer, stop):
        return min(least, -1.0)
    return least


@kernel()
def _clearance_with_duties(
    problem: Problem, points: np.ndarray, ceiling: float, give_up: float
) -> float:
    """From the road users who have a duty, but are not excused for these points."""
    world, horizon = problem.world, points[problem.horizon_index]
    nose = world.car.half_length + world.car.radius
    for hazard, assumed in enumerate(problem.traffic.assumptions):
        if assumed.duty == Duty.NONE.value or _is_no_concern(problem, hazard, points):
            continue
        ahead = not is_behind(world, world.obstacles[hazard], horizon.t, horizon, nose)
        watched = points if ahead else points[: problem.horizon_index + 1]
        ceiling = approach(problem, hazard, watched, ceiling, give_up).clearance
        if ceiling <= give_up:
            break
    return ceiling


@kernel()
def _is_no_concern(problem: Problem, hazard: int, points: np.ndarray) -> bool:
    """Whether a road user with a duty is excused, or is a follower that is merely close."""
    outcome = encounter(problem, hazard, points[: problem.horizon_index + 1])
    follows = problem.traffic.assumptions[hazard].duty == Duty.FOLLOWS.value
    return outcome == Encounter.EXCUSED or (follows and outcome == Encounter.CLEAR)


@kernel()
def watch_all_that_concern(task: Task, points: np.ndarray) -> None:
    """Begin to watch a trajectory that reaches the horizon."""
    problem = task.problem
    begin_watch(problem.world, task.watch, True)
    for hazard, assumed in enumerate(problem.traffic.assumptions):
        if assumed.duty != Duty.NONE.value and _is_no_concern(problem, hazard, points):
            leave_out(problem.world, task.watch, hazard)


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
        part.t, part.corner_accel = point.t + s * dt, point.corner_accel
        part.x = point.x + s * (dx + s * (after.x - point.x - dx))
        part.y = point.y + s * (dy + s * (after.y - point.y - dy))
        part.speed = point.speed + s * (after.speed - point.speed)
        part.cos, part.sin = unit(
            point.cos + s * (after.cos - point.cos), point.sin + s * (after.sin - point.sin)
        )
