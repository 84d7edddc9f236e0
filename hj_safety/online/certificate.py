"""The one gate to the verdict `avoidable`.

It takes nothing but controls from whoever proposes an escape, drives them again, and tests them
against the scene as given: the limits, the clearance at every instant, and the ending.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, SHAPE, placement_at
from hj_safety.model.clearance import path_clearance, placement_of
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y, wrap
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online.driving import apply_controls, brake_to_rest
from hj_safety.online.lane import lane_position
from hj_safety.online.problem import STANDSTILL, STEP, Problem, in_scene_frame, prepare

FARTHEST = 10.0  # m beyond the safety margin; more clearance is reported as this
TOUCHING = 1e-3  # m; less clearance than this is not trusted
ALONG_ROAD = 0.2  # rad
_PARTS = 12
_ROUNDING = 1e-6


class Certificate(NamedTuple):
    """`fault` is None for an escape. The trajectory is in the scene's frame."""

    fault: str | None
    clearance: float
    trajectory: np.ndarray


def certify(scene: Scene, controls: np.ndarray) -> Certificate:
    """Test rows (duration, accel, yaw_rate) against a scene.

    With a target, the controls may end at any time and in any state; the caller tests the target.
    """
    controls = np.asarray(controls, dtype=float).reshape(-1, 3)
    if not len(controls) or not np.isfinite(controls).all() or controls[:, 0].min() <= 0:
        return Certificate("the controls are empty or not finite", -math.inf, np.empty((0, 7)))
    times = np.concatenate([[0.0], controls[:, 0].cumsum()])
    problem = prepare(scene, times)
    proposal = problem.blank.copy()
    proposal[: problem.last, ACCEL:] = controls[:, 1:]
    fault, clearance, driven = examine(problem, proposal, must_end_safely=scene.target is None)
    if scene.ego.speed < -STANDSTILL:
        fault = "reversing is not modelled"
    elif controls[:, 0].max() > STEP + _ROUNDING:
        fault = f"its points are more than {STEP} s apart"
    elif scene.target is None and times[-1] < scene.horizon - _ROUNDING:
        fault = "it ends before the horizon"
    return Certificate(fault, clearance, in_scene_frame(driven, ego_frame(scene)))


def examine(
    problem: Problem, proposal: np.ndarray, *, must_end_safely: bool = True
) -> tuple[str | None, float, np.ndarray]:
    """The first fault of a proposal's controls or None, its clearance, and the driven points."""
    driven, world = problem.blank.copy(), problem.world
    broken = _drive_within_limits(problem, proposal, driven)
    points = driven[: problem.last + 1].copy()
    needed = problem.margin + TOUCHING
    problem.wake.fill(-math.inf)
    clearance, body, step = path_clearance(
        world, points, problem.wake, problem.margin + FARTHEST, -math.inf, _PARTS
    )
    fault = None
    if broken >= 0:
        fault = f"it breaks a limit of the car at {points[broken, T]:.2f} s"
    elif world.starts_off_road:
        fault = "it starts off the road"
    elif not clearance >= needed:
        what = f"obstacle {body}" if body < world.obstacle_count else "the road's edge"
        fault = f"it comes too near {what} at {points[step, T]:.2f} s"
    # The ceiling lies higher, because a step that comes close to it is not measured finely.
    elif must_end_safely and not (
        ending_clearance(problem, driven, needed + 0.05, 0.0, _PARTS) >= needed
    ):
        fault = "it ends neither stopped nor along the road with room to stop"
    return fault, clearance, points


@kernel()
def _drive_within_limits(problem: Problem, proposal: np.ndarray, driven: np.ndarray) -> int:
    """Drive the proposal's controls. Returns the first point that breaks a limit, or -1."""
    limits, broken = problem.limits, -1
    for k in range(problem.last):
        accel, yaw_rate, speed = proposal[k, ACCEL], proposal[k, YAW_RATE], driven[k, SPEED]
        after = speed + accel * (driven[k + 1, T] - driven[k, T])
        kept = (
            after >= -_ROUNDING
            and -limits.max_brake - _ROUNDING <= accel <= limits.max_accel + _ROUNDING
            and abs(yaw_rate) <= limits.max_yaw_rate + _ROUNDING
            and abs(yaw_rate) * limits.min_turn_radius <= min(speed, after) + _ROUNDING
            and math.hypot(accel, max(speed, after) * yaw_rate) <= limits.grip + _ROUNDING
        )
        if k < problem.free:
            kept = kept and abs(accel) + abs(yaw_rate - problem.held_yaw_rate) <= _ROUNDING
        if broken < 0 and not kept:
            broken = k
        apply_controls(driven, k, accel, yaw_rate)
    return broken


@kernel()
def ending_clearance(
    problem: Problem, trajectory: np.ndarray, ceiling: float, give_up: float, parts: int
) -> float:
    """The clearance of braking along the lane after the horizon; negative for a wrong heading.

    The road and the obstacles ahead count. Those beside and behind have their own room to keep.
    """
    end, world = trajectory[problem.last], problem.world
    if end[SPEED] == 0:
        return ceiling
    if problem.directed:
        heading = lane_position(problem.lane, end[X], end[Y])[1]
        astray = abs(wrap(end[YAW] - heading)) - ALONG_ROAD
        if astray > 0:
            return -astray
    x, y, cos, sin = placement_of(end)
    for index in range(len(world.bodies)):
        problem.wake[index] = -math.inf
        if index < world.obstacle_count:
            other = placement_at(world.bodies[index], world.paths, end[T])
            if (other[0] - x) * cos + (other[1] - y) * sin < world.car[0] + world.car[2]:
                problem.wake[index] = math.inf
    stop = trajectory[problem.last : brake_to_rest(problem, trajectory) + 1]
    # A stop too long to follow to its end counts only if nothing but the road's sides lies ahead.
    for index in range(len(world.bodies) if stop[-1, SPEED] > 0 else 0):
        if world.bodies[index, SHAPE] == BOX and problem.wake[index] < 0:
            return -1.0
    return path_clearance(world, stop, problem.wake, ceiling, give_up, parts)[0]


@kernel()
def estimate_clearance(
    problem: Problem, trajectory: np.ndarray, ceiling: float, give_up: float
) -> float:
    """A quicker and slightly lower figure than the certificate's, with the ending counted in."""
    problem.wake[:] = -math.inf
    points = trajectory[: problem.last + 1]
    least = path_clearance(problem.world, points, problem.wake, ceiling, give_up, 3)[0]
    if least <= give_up:
        return least
    return min(least, ending_clearance(problem, trajectory, least, give_up, 3))
