"""The fallback: a direct search for an escape, bounded by a count of trials so that it repeats.

A plan has three phases, each with an offset from the lane to steer for and a pedal position, and
the durations of the first two. A pedal below -1 gives braking more of the grip than steering.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.clearance import path_clearance
from hj_safety.model.motion import SPEED, T, clip, extreme_controls, yaw_rate_limit
from hj_safety.online.certificate import estimate_clearance
from hj_safety.online.driving import drive, steer_to
from hj_safety.online.problem import Problem

TRIALS = 700

_OFFSETS = (0.0, 0.7, -0.7, 1.6, -1.6, 2.6, -2.6, 3.6, -3.6, 7.0, -7.0)
# Each row: offset, pedal, duration; offset, pedal, duration; offset, pedal.
SEEDS = np.array(
    [
        (offset, first, 0.8, offset, second, 1.0, offset * stay, last)
        for first, second, last, stay in (
            (-3.0, -3.0, -3.0, 1),
            (-0.5, -0.5, -3.0, 1),
            (-3.0, -1.0, 0.0, 1),
            (-0.3, 0.0, 0.0, 1),
            (-0.3, 0.0, 0.0, 0),
            (1.0, 1.0, 0.0, 1),
        )
        for offset in _OFFSETS
    ]
)
_RIVALS = 3
_HOPELESS = -0.25  # m; a best rival below this gets no more trials
_EARLY = 16  # points
# Fixed random steps, each along a few of the axes.
_random = np.random.RandomState(0)  # noqa: NPY002 (its stream never changes between versions)
_STEPS = _random.randn(TRIALS, 8) * (_random.rand(TRIALS, 8) < 0.45)
_STEPS *= np.array([1.2, 0.7, 0.35, 1.2, 0.8, 0.5, 1.2, 0.8]) * 10 ** -_random.rand(TRIALS, 1)
_STEPS[::3, 3] = _STEPS[::3, 6] = _STEPS[::3, 0]


@kernel()
def drive_plan(problem: Problem, plan: np.ndarray, trajectory: np.ndarray, start: int) -> None:
    """Fill the points from `start` to the horizon."""
    begun = trajectory[max(start, problem.free), T]
    _drive_part(problem, plan, trajectory, begun, start, problem.last)


@kernel()
def _drive_part(
    problem: Problem, plan: np.ndarray, trajectory: np.ndarray, begun: float, start: int, end: int
) -> None:
    limits = problem.limits
    for k in range(start, end):
        point, dt = trajectory[k], trajectory[k + 1, T] - trajectory[k, T]
        most, left = yaw_rate_limit(limits, point[SPEED]), 1.0
        ends, pedal, wheel = begun - point[T], 0.0, 0.0
        # A step in which the phase changes mixes the two, so that a duration acts smoothly.
        for phase in range(0, 9, 3):
            ends += max(plan[phase + 2], 0.0) if phase < 6 else math.inf
            share = clip(ends / dt - (1 - left), 0.0, left)
            if share > 0:
                wish = steer_to(problem, point, plan[phase], 1.0) / (most + 1e-9)
                wheel += share * clip(wish, -1.0, 1.0)
                pedal += share * clip(plan[phase + 1], -4.0, 1.0)
                left -= share
        accel, yaw_rate = extreme_controls(limits, point[SPEED], pedal, wheel)
        drive(problem, trajectory, k, accel, yaw_rate)


@kernel()
def _score(
    problem: Problem, plan: np.ndarray, trajectory: np.ndarray, enough: float, give_up: float
) -> float:
    """A plan's clearance. Most trials fall to `give_up` early, and are then not driven further."""
    begun, early = trajectory[problem.free, T], min(problem.free + _EARLY, problem.last)
    _drive_part(problem, plan, trajectory, begun, 0, early)
    problem.wake[:] = -math.inf
    points = trajectory[: early + 1]
    least = path_clearance(problem.world, points, problem.wake, give_up + 0.05, give_up, 3)[0]
    if least <= give_up:
        return least
    _drive_part(problem, plan, trajectory, begun, early, problem.last)
    return estimate_clearance(problem, trajectory, enough, give_up)


def search(problem: Problem, enough: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The best plan found, its trajectory and its clearance. It stops at `enough`."""
    trajectory, plans = problem.blank.copy(), np.vstack([SEEDS, SEEDS[0]])
    scores = np.empty(len(SEEDS))
    best = _try_seeds(problem, plans, scores, trajectory, enough)
    if scores[best] < enough:
        # The best seed of each side is refined first: their scores say little about their promise.
        sides = np.sign(SEEDS[:, 0])
        rivals = np.array(
            [np.where(sides == side, scores, -np.inf).argmax() for side in (0, 1, -1)]
        )
        best = _refine(problem, plans, scores, rivals, trajectory, enough)
    drive_plan(problem, plans[best], trajectory, 0)
    return plans[best], trajectory, scores[best]


@kernel()
def _try_seeds(
    problem: Problem, plans: np.ndarray, scores: np.ndarray, trajectory: np.ndarray, enough: float
) -> int:
    best = 0
    for index in range(len(scores)):
        scores[index] = _score(problem, plans[index], trajectory, enough, -2.0)
        best = index if scores[index] > scores[best] else best
        if scores[best] >= enough:
            break
    return best


@kernel()
def _refine(
    problem: Problem,
    plans: np.ndarray,
    scores: np.ndarray,
    rivals: np.ndarray,
    trajectory: np.ndarray,
    enough: float,
) -> int:
    """Climb from each rival in turn, and from the best alone in the last part of the trials."""
    trial, best, step, stride = plans[-1], rivals[0], 0, 1.0
    for count in range(TRIALS):
        index = rivals[count * 5 // TRIALS] if count * 5 < _RIVALS * TRIALS else best
        for axis in range(len(trial)):
            trial[axis] = plans[index, axis] + stride * _STEPS[step, axis]
        score = _score(problem, trial, trajectory, enough, scores[index] - 1e-9)
        improved = score > scores[index] + 1e-6
        if score >= scores[index] - 1e-9:
            scores[index] = score
            for axis in range(len(trial)):
                plans[index, axis] = trial[axis]
        best = index if scores[index] > scores[best] else best
        if scores[best] >= enough or count * 5 >= _RIVALS * TRIALS and scores[best] < _HOPELESS:
            break
        # Go on along a step that helped, and try the reverse of one that did not.
        if improved:
            stride *= 1.5
        elif stride == 1:
            stride = -1.0
        else:
            step, stride = step + 1, 1.0
    return best
