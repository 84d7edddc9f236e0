"""The compiled steps of the descent through a solved scene. A step is its two points."""

import numpy as np

from hj_safety.escape.actuators import CREEP, controls_for
from hj_safety.escape.driving import Task, estimate, steer_to
from hj_safety.jit import kernel
from hj_safety.model.clearance import begin_watch
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.dispatch import held_controls, step
from hj_safety.model.vehicles.point import extreme_controls
from hj_safety.verify.certificate import reacts_after
from hj_safety.verify.ending import angle_to_road

COMFORT = 1.0  # m; more clearance is no better


@kernel()
def branch(
    task: Task, k: int, controls: np.ndarray, decided: int, steps: np.ndarray, outcomes: np.ndarray
) -> None:
    """Drive step k from each first point with the controls in turn.

    Before the point `decided` it holds the lane, and then its controls for the reaction time.
    A row of `outcomes` is the step's clearance, and its final angle to the road.
    """
    problem, car = task.problem, task.problem.world.car
    for index in range(len(steps)):
        point, after = steps[index, 0], steps[index, 1]
        along, across = controls[index % len(controls)]
        after.t = problem.blank[k + 1].t
        accel, turn = extreme_controls(car, point.speed, along, 0.0 if np.isnan(across) else across)
        if k < decided:
            accel, turn = 0.0, steer_to(car, task.problem.lane, point, 0.0, 0.5)
        elif np.isnan(across):
            turn = steer_to(car, task.problem.lane, point, np.nan, 0.5)
        point.long_control, point.lat_control = controls_for(
            car, point, accel, turn, after.t - point.t, CREEP
        )
        if k < problem.reaction_index or decided <= k < reacts_after(problem, decided):
            point.long_control, point.lat_control = held_controls(car, point)
        step(car, point, after)
        begin_watch(problem.world, task.watch, False)
        outcomes[index, 0] = estimate(task, point, after, problem.needed + COMFORT, 0.0)
        outcomes[index, 1] = angle_to_road(problem, after)


@kernel()
def trace(car: Car, steps: np.ndarray, traces: np.ndarray) -> None:
    """Fill traces[branch, i] with the point after i + 1 equal parts of each step."""
    for index in range(len(traces)):
        point, end = steps[index, 0], steps[index, 1].t
        for part, after in enumerate(traces[index]):
            after.t = point.t + (end - point.t) * (part + 1) / traces.shape[1]
            step(car, point, after)


@kernel()
def drive_given(car: Car, points: np.ndarray) -> None:
    """Fill in the states that the points' own controls lead to."""
    for k in range(len(points) - 1):
        step(car, points[k], points[k + 1])
