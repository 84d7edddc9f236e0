"""Carries an earlier escape over to the present, so that the output does not flip sides."""

import math

import numpy as np

from hj_safety.escape.driving import Task, drive
from hj_safety.escape.escapes import Escapes, Proposal
from hj_safety.escape.tracking import wishes_to_follow
from hj_safety.jit import kernel
from hj_safety.model.body_motion import pose_at
from hj_safety.model.frame import Frame
from hj_safety.model.manoeuvre import steady
from hj_safety.model.motion import POINT, SAME_TIME, YAW, YAW_RATE, T, X, columns, copied
from hj_safety.model.result import Result, Source
from hj_safety.model.vehicles.dispatch import fill_turns
from hj_safety.model.world import World

# Farther than these from the earlier escape, the car is on another course. They are tuning.
_MOST_DISTANCE = 1.0  # m
_MOST_SPEED_DIFFERENCE = 2.0  # m/s
_BRAKING = -0.1  # m/s²; an escape that ends with less goes on to brake in full


def course_of(previous: Result, frame: Frame, elapsed: float) -> tuple[np.ndarray, Source] | None:
    """What is left of an earlier trajectory, in the present frame and time, and its source."""
    earlier = previous.trajectory
    if len(earlier) < 2 or not np.isfinite(earlier).all() or not 0 <= elapsed < earlier[-1, T]:
        return None
    course = np.zeros(len(earlier), POINT)
    columns(course)[:, : YAW_RATE + 1] = earlier
    course["x"], course["y"], course["yaw"] = frame.to_local(*earlier[:, X : YAW + 1].T)
    course["t"] -= elapsed
    if previous.steer is not None and previous.slip is not None:
        course["steer"], course["slip"] = previous.steer, previous.slip
    return course, previous.source


def side_taken(escapes: Escapes, course: np.ndarray) -> str | None:
    """The side of the present threat on which a course lies when it comes nearest."""
    if escapes.threat < 0:
        return None
    return "left" if _leftness(escapes.problem.world, escapes.threat, course) > 0 else "right"


@kernel()
def _leftness(world: World, hazard: int, course: np.ndarray) -> float:
    """How far to the left of a hazard the car is where its course comes nearest, in m."""
    least_square = math.inf
    left = 0.0
    for point in course:
        x, y, _ = pose_at(world.obstacles[hazard], world.paths, max(point.t, 0.0))
        dx, dy = point.x - x, point.y - y
        if dx * dx + dy * dy < least_square:
            least_square = dx * dx + dy * dy
            left = dy * math.cos(point.yaw) - dx * math.sin(point.yaw)
    return left


def carry_over(escapes: Escapes, course: np.ndarray, source: Source) -> Proposal | None:
    """What is left of an escape, if the car is still on its course."""
    x, y, speed = (np.interp(0.0, course["t"], course[key]) for key in ("x", "y", "speed"))
    start = escapes.problem.world.start
    if math.hypot(x, y) > _MOST_DISTANCE or abs(speed - start["speed"]) > _MOST_SPEED_DIFFERENCE:
        return None
    trajectory = copied(escapes.problem.blank)
    end = _track(escapes.task, course, trajectory)
    ends_braking = course["accel"][-2] < _BRAKING
    onward = steady(math.nan, -1.0 if ends_braking else 0.0)
    kept = escapes.by_plan(onward, trajectory, (0, end), escapes.enough)
    return kept._replace(source=source, manoeuvre="keeping to the previous escape")


@kernel()
def _track(task: Task, course: np.ndarray, trajectory: np.ndarray) -> int:
    """Drive the course's controls, with feedback towards its states. Returns where it ends."""
    car = task.problem.world.car
    fill_turns(car, course)
    row = 0
    for k in range(task.problem.horizon_index):
        point = trajectory[k]
        end_time = trajectory[k + 1].t
        if end_time > course[-1].t + SAME_TIME:
            return k
        while row < len(course) - 2 and course[row + 1].t <= point.t:
            row += 1
        accel, turn = wishes_to_follow(car, course, row, point, end_time)
        drive(task.problem, trajectory, k, accel, turn)
    return task.problem.horizon_index
