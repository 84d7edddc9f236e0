"""The least harmful manoeuvre, for when nothing avoids the collision."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import pose_at
from hj_safety.model.clearance import path_clearance, swept_gap
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y, advance
from hj_safety.online.problem import Problem
from hj_safety.online.search import SEEDS, drive_plan

_INSTANTS = 10
_WORTH_SWERVING = 0.25  # m/s by which a later seed must beat an earlier, plainer one


@kernel()
def first_contact(problem: Problem, trajectory: np.ndarray, end: int) -> tuple[float, float, int]:
    """The time, relative speed and body of the first overlap up to the point `end`.

    Instants are sampled, so an overlap that it reports is real. (inf, 0, -1) if there is none.
    """
    world, start = problem.world, 0
    while start < end:
        problem.wake[:] = -math.inf
        _, body, step = path_clearance(
            world, trajectory[start : end + 1], problem.wake, 0.0, -1e-9, 1
        )
        if body < 0:
            break
        point, start = trajectory[start + step], start + step + 1
        for instant in range(_INSTANTS + 1):
            dt = (trajectory[start, T] - point[T]) * instant / _INSTANTS
            x, y, yaw, speed = advance(
                point[X], point[Y], point[YAW], point[SPEED], point[ACCEL], point[YAW_RATE], dt
            )
            at, t = (x, y, math.cos(yaw), math.sin(yaw)), point[T] + dt
            if swept_gap(world, body, (at, at), t, t, 0.0) < -1e-6:
                x0, y0, _ = pose_at(world.bodies[body], world.paths, t)
                x1, y1, _ = pose_at(world.bodies[body], world.paths, t + 1e-3)
                vx, vy = speed * at[2] - (x1 - x0) / 1e-3, speed * at[3] - (y1 - y0) / 1e-3
                return t, math.hypot(vx, vy), body
    return math.inf, 0.0, -1


def least_harm(problem: Problem, best: np.ndarray | None) -> tuple[np.ndarray, float | None]:
    """The trajectory with the lowest impact speed among the search's seeds and `best`.

    Also that speed, relative to what is hit; None if nothing is hit within the horizon.
    """
    trajectory = problem.blank.copy()
    speed, body = _gentlest_seed(problem, trajectory)
    if best is not None:
        _, other_speed, other_body = first_contact(problem, best, problem.last)
        if other_speed <= speed:
            trajectory, speed, body = best, other_speed, other_body
    return trajectory[: problem.last + 1], speed if body >= 0 else None


@kernel()
def _gentlest_seed(problem: Problem, trajectory: np.ndarray) -> tuple[float, int]:
    least, chosen, hit = math.inf, 0, -1
    for index in range(len(SEEDS)):
        drive_plan(problem, SEEDS[index], trajectory, 0)
        _, speed, body = first_contact(problem, trajectory, problem.last)
        if speed < least - _WORTH_SWERVING or (body < 0 <= hit):
            least, chosen, hit = speed, index, body
    drive_plan(problem, SEEDS[chosen], trajectory, 0)
    return least, hit
