"""The compiled steps of the descent through a solved scene. A step is its two points."""

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.clearance import path_clearance, placement_of, swept_gap
from hj_safety.model.motion import (
    SPEED,
    YAW,
    T,
    X,
    Y,
    admissible,
    advance,
    extreme_controls,
    wrap,
)
from hj_safety.model.world import World
from hj_safety.online.driving import apply_controls, steer_to
from hj_safety.online.lane import lane_position
from hj_safety.online.problem import Problem

COMFORT = 1.0  # m; more clearance is no better


@kernel()
def branch(
    problem: Problem, k: int, points: np.ndarray, controls: np.ndarray, hold: bool,
    steps: np.ndarray, gaps: np.ndarray, astray: np.ndarray,
) -> None:  # fmt: skip
    """Drive step k from each point with each control, or with `hold` as a driver in lane would.

    Fills each branch's two points, its clearance, and its final angle to the lane.
    """
    for index in range(len(steps)):
        step, (along, across) = steps[index], controls[index % len(controls)]
        for column in range(7):
            step[0, column] = points[index // len(controls), column]
        step[1, T] = problem.blank[k + 1, T]
        turn = 0.0 if np.isnan(across) else across
        accel, yaw_rate = extreme_controls(problem.limits, step[0, SPEED], along, turn)
        if hold:
            accel, yaw_rate = 0.0, steer_to(problem, step[0], 0.0, 0.5)
        elif np.isnan(across):
            yaw_rate = steer_to(problem, step[0], np.nan, 0.5)
        dt = step[1, T] - step[0, T]
        accel, yaw_rate = admissible(problem.limits, step[0, SPEED], accel, yaw_rate, dt)
        if k < problem.free:
            accel, yaw_rate = 0.0, problem.held_yaw_rate
        apply_controls(step, 0, accel, yaw_rate)
        problem.wake[:] = -np.inf
        ceiling = problem.margin + COMFORT
        gaps[index] = path_clearance(problem.world, step, problem.wake, ceiling, -np.inf, 3)[0]
        heading = lane_position(problem.lane, step[1, X], step[1, Y])[1]
        astray[index] = abs(wrap(step[1, YAW] - heading))


@kernel()
def trace(steps: np.ndarray, traces: np.ndarray) -> None:
    """Fill traces[branch, i] with the point after i + 1 equal parts of each step."""
    for index in range(len(steps)):
        t, x, y, yaw, speed, accel, yaw_rate = steps[index, 0]
        for part in range(traces.shape[1]):
            dt = (steps[index, 1, T] - t) * (part + 1) / traces.shape[1]
            point = traces[index, part]
            point[T] = t + dt
            point[X], point[Y], point[YAW], point[SPEED] = advance(
                x, y, yaw, speed, accel, yaw_rate, dt
            )


@kernel()
def overlaps(world: World, points: np.ndarray) -> bool:
    """Whether the car is at least a centimetre deep in something at one of these points."""
    for point in points:
        here = placement_of(point)
        for index in range(len(world.bodies)):
            if swept_gap(world, index, (here, here), point[T], point[T], 0.0) < -0.01:
                return True
    return False
