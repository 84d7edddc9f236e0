"""A direct search for an escape, bounded by a count of trials so that it repeats."""

import numpy as np

from hj_safety.escape.driving import PLAN, Plan, Task, roll
from hj_safety.jit import kernel
from hj_safety.model.motion import copied

TRIALS = 700

_OFFSETS = (0.0, 0.7, -0.7, 1.6, -1.6, 2.6, -2.6, 3.6, -3.6, 7.0, -7.0)
_SEEDS = np.array(
    [
        (offset, offset, offset * stay, *pedals, 0.8, 1.0, 1.0, True)
        for *pedals, stay in (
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
SEEDS = _SEEDS.view(PLAN)[:, 0]
_RIVALS = 3
_HOPELESS = -0.25  # m; a best rival below this gets no more trials
# Fixed random steps, each along a few of a plan's offsets, pedals and durations.
_random = np.random.RandomState(0)  # noqa: NPY002 (its stream never changes between versions)
_STEPS = _random.randn(TRIALS, 8) * (_random.rand(TRIALS, 8) < 0.45)
_STEPS *= np.array([1.2, 1.2, 1.2, 0.7, 0.8, 0.8, 0.35, 0.5]) * 10 ** -_random.rand(TRIALS, 1)
_STEPS[::3, 1] = _STEPS[::3, 2] = _STEPS[::3, 0]


def search(task: Task, enough: float, trials: int = TRIALS) -> tuple[Plan, np.ndarray, float]:
    """The best plan found, its trajectory and its clearance. It stops at `enough`."""
    trajectory, numbers = copied(task.problem.blank), np.vstack([_SEEDS, _SEEDS[0]])
    plans, scores = numbers.view(PLAN)[:, 0], np.empty(len(SEEDS))
    best = _try_seeds(task, plans, scores, trajectory, enough)
    if scores[best] < enough:
        # The best seed of each side is refined first: their scores say little about their promise.
        sides = np.sign(SEEDS["offset"][:, 0])
        rivals = np.array([np.where(sides == it, scores, -np.inf).argmax() for it in (0, 1, -1)])
        best = _refine(task, (plans, numbers, scores), rivals, trajectory, enough, trials)
    return plans[best], trajectory, roll(task, plans[best], trajectory, (0, 0), enough, -np.inf)


@kernel()
def _try_seeds(
    task: Task, plans: np.ndarray, scores: np.ndarray, trajectory: np.ndarray, enough: float
) -> int:
    best = 0
    for index in range(len(scores)):
        scores[index] = roll(task, plans[index], trajectory, (0, 0), enough, -2.0)
        best = index if scores[index] > scores[best] else best
        if scores[best] >= enough:
            break
    return best


@kernel()
def _refine(
    task: Task,
    population: tuple[np.ndarray, np.ndarray, np.ndarray],
    rivals: np.ndarray,
    trajectory: np.ndarray,
    enough: float,
    trials: int,
) -> int:
    """Climb from each rival in turn, and from the best alone in the last part of the trials."""
    (plans, numbers, scores), best, step, stride = population, rivals[0], 0, 1.0
    for count in range(trials):
        index = rivals[count * 5 // trials] if count * 5 < _RIVALS * trials else best
        for axis in range(_STEPS.shape[1]):
            numbers[-1, axis] = numbers[index, axis] + stride * _STEPS[step, axis]
        score = roll(task, plans[-1], trajectory, (0, 0), enough, scores[index] - 1e-9)
        improved = score > scores[index] + 1e-6
        if score > scores[index] - 1e-9:
            scores[index], plans[index] = score, plans[-1]
        best = index if scores[index] > scores[best] else best
        if scores[best] >= enough or count * 5 >= _RIVALS * trials and scores[best] < _HOPELESS:
            break
        # Go on along a step that helped, and try the reverse of one that did not.
        if improved:
            stride *= 1.5
        elif stride == 1:
            stride = -1.0
        else:
            step, stride = step + 1, 1.0
    return best
