"""The verdict on a solved scene: a certified escape, a value beyond its error bound, or neither."""

from collections.abc import Callable

import numpy as np

from hj_safety.model.clearance import clearance_now
from hj_safety.model.motion import ACCEL, SPEED, T, X
from hj_safety.model.result import Result, Source, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online.certificate import Certificate
from hj_safety.online.driving import FULL_BRAKE, follow_lane
from hj_safety.online.problem import STANDSTILL, STEP, in_scene_frame, prepare
from hj_safety.online.solve_descent import Descent
from hj_safety.online.solve_steps import overlaps
from hj_safety.solver.interpolation import interpolate
from hj_safety.solver.level_sets import TARGET_SCALES, target_level

_WIDTHS = (100, 1000)  # states that the descent keeps, at first and when that fails
_QUICK_WIDTH = 20


def plain_verdict(scene: Scene) -> Result | None:
    """The answer to a scene that needs no solving, or that solving cannot answer."""
    if scene.ego.speed < -STANDSTILL:
        reason = "The car is reversing, which is not modelled."
        return Result(name=scene.name, verdict=Verdict.UNKNOWN, reason=reason)
    if clearance_now(scene) < 0:
        reason = "The car already overlaps an obstacle or is off the road."
        return Result(
            name=scene.name, verdict=Verdict.UNAVOIDABLE, reason=reason, trajectory=_braking(scene)
        )
    return None


def find_escape(descent: Descent) -> Certificate | None:
    return next(filter(None, map(descent.run, _WIDTHS)), None)


def judge(
    descent: Descent, escape: Certificate | None, bound: Callable[[], np.ndarray], source: Source
) -> Result:
    """`bound` gives the lower bound on the value, and is called only if there is no escape."""
    scene, solution, braking = descent.scene, descent.solution, _braking(descent.scene)
    free = braking[descent.problem.free, X:ACCEL]
    off_grid = solution.grid.outside(free)
    value = float(solution.value_at(free, solution.start))
    margin = None if off_grid else scene.safety_margin - value
    if escape is not None:
        reason = "A certified trajectory stays clear for the whole horizon."
        arrival = None
        if scene.target is not None:
            arrival = float(escape.trajectory[-1, T])
            reason = f"A certified trajectory reaches the target after {arrival:.2f} s."
        return Result(
            name=scene.name,
            verdict=Verdict.AVOIDABLE,
            reason=reason,
            source=source,
            margin=margin,
            clearance=float(escape.clearance),
            min_time=None if descent.at_horizon else arrival,
            time_to_react=_time_to_react(descent),
            trajectory=escape.trajectory,
        )
    verdict, reason = Verdict.UNKNOWN, "No escape could be certified, and "
    reacting = braking[: descent.problem.free + 1]
    if _may_arrive(scene, reacting):
        reason += "the car is at the target before it reacts."
    elif overlaps(descent.problem.world, _braking(scene, local=True)[: len(reacting)]):
        verdict, source = Verdict.UNAVOIDABLE, "geometry"
        reason = "The car hits something or leaves the road before it reacts."
    elif off_grid:
        reason += f"the car is off the solved grid: {off_grid}."
    elif (beyond := float(interpolate(solution.grid, bound(), free))) > 0:
        aim = "reaches the target without" if scene.target else "avoids"
        verdict = Verdict.UNAVOIDABLE
        reason = (
            f"No control {aim} a collision or leaving the road: "
            f"the value is {beyond:.2f} m beyond its error bound."
        )
    else:
        reason += f"the value of {value:+.2f} m may be due to the grid's error or its edges."
    return Result(
        name=scene.name,
        verdict=verdict,
        reason=reason,
        source=source,
        margin=margin,
        trajectory=braking,
    )


def _braking(scene: Scene, *, local: bool = False) -> np.ndarray:
    """Full braking along the lane, after the reaction time."""
    problem = prepare(scene)
    trajectory = problem.blank.copy()
    follow_lane(problem, trajectory, 0, np.nan, FULL_BRAKE, 0.5)
    points = trajectory[: problem.last + 1]
    return points if local else in_scene_frame(points, ego_frame(scene))


def _may_arrive(scene: Scene, points: np.ndarray) -> bool:
    """Whether the car could be in the target at or between these points."""
    if scene.target is None or len(points) == 1:
        return False
    change = STEP * (points[0, SPEED] + TARGET_SCALES[2] * abs(points[0, -1]))
    return bool(target_level(scene.target, points[:, X:ACCEL]).min() <= change)


def _time_to_react(descent: Descent) -> float:
    """By bisection, the longest that lane and speed were held with an escape still certified."""
    problem = descent.problem
    if descent.run(_QUICK_WIDTH, hold=problem.last):
        return descent.scene.horizon
    works, fails = problem.free, problem.last
    while fails - works > 1:
        middle = (works + fails) // 2
        works, fails = (middle, fails) if descent.run(_QUICK_WIDTH, middle) else (works, middle)
    return float(problem.blank[works, T] - problem.blank[problem.free, T])
