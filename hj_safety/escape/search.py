"""A direct search for an escape, bounded by a count of trials so that it repeats."""

import numpy as np

from hj_safety.escape.driving import PLAN, Plan, Task, roll
from hj_safety.jit import kernel
from hj_safety.model.motion import copied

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
_ROWS = 512
_GAIN = 0.04  # m; few trials gain more
_POLISH = 24  # trials that are left once an escape is found
# Fixed random steps, each along a few of a plan's offsets, pedals and durations.
_random = np.random.RandomState(0)  # noqa: NPY002 (its stream never changes between versions)
_STEPS = _random.randn(_ROWS, 8) * (_random.rand(_ROWS, 8) < 0.45)
_STEPS *= np.array([1.2, 1.2, 1.2, 0.7, 0.8, 0.8, 0.35, 0.5]) * 10 ** -_random.rand(_ROWS, 1)
_STEPS[::3, 1] = _STEPS[::3, 2] = _STEPS[::3, 0]
# The first phase matters most.
_STEPS = _STEPS[_STEPS[:, [0, 3, 6]].any(axis=1) | (np.arange(_ROWS) % 2 == 0)]


class Search:
    """Climbs from the best seed that goes straight on, the best to the left, and to the right.

    It stops at the clearance `enough`, and spends little on plans that do not beat `floor`.
    """

    def __init__(self, task: Task, enough: float, floor: float = -2.0) -> None:
        self._task, self._enough, self._trajectory = task, enough, copied(task.problem.blank)
        self._numbers, self._scores = np.tile(_SEEDS[0], (4, 1)), np.full(3, floor)
        self._plans, self._step = self._numbers.view(PLAN)[:, 0], 0
        _try_seeds(task, SEEDS, self._plans, self._scores, self._trajectory, enough)

    @property
    def clearance(self) -> float:
        return float(self._scores.max())

    def climb(self, trials: int, *, rivals: bool) -> None:
        """Refine the best plan, or share the trials with its `rivals`, which may overtake it."""
        order = np.argsort(-self._scores, kind="stable")[: 3 if rivals else 1]
        for index in order.tolist():
            if self.clearance < self._enough and (index == order[0] or self.clearance <= 0):
                state = self._plans, self._numbers, self._scores, self._trajectory
                span = self._step, trials // len(order)
                self._step = _climb(self._task, state, index, span, self._enough)

    def best(self) -> tuple[Plan, np.ndarray, float]:
        """The plan, its trajectory and its clearance."""
        plan, trajectory = self._plans[self._scores.argmax()].copy(), copied(self._trajectory)
        return plan, trajectory, roll(self._task, plan, trajectory, (0, 0), self._enough, -np.inf)


@kernel()
def _score(task: Task, plan: Plan, trajectory: np.ndarray, enough: float, floor: float) -> float:
    """Most trials stay below the floor, which a low ceiling shows with far fewer distances."""
    ceiling = floor + _GAIN
    if ceiling < enough:
        score = roll(task, plan, trajectory, (0, 0), ceiling, floor)
        if score < ceiling - 0.005:
            return score
    return roll(task, plan, trajectory, (0, 0), enough, floor)


@kernel()
def _try_seeds(
    task: Task,
    seeds: np.ndarray,
    plans: np.ndarray,
    scores: np.ndarray,
    trajectory: np.ndarray,
    enough: float,
) -> None:
    for seed in seeds:
        side = 0 if seed.offset[0] == 0 else 1 if seed.offset[0] > 0 else 2
        floor = max(scores[0], scores[1], scores[2])
        floor = floor if floor > 0 else scores[side]
        score = _score(task, seed, trajectory, enough, floor)
        if score > floor:
            scores[side], plans[side] = score, seed
        if score >= enough:
            return


@kernel()
def _climb(
    task: Task,
    state: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    index: int,
    span: tuple[int, int],
    enough: float,
) -> int:
    """`span` is the first step and the number of trials. Returns the next step."""
    (plans, numbers, scores, trajectory), (step, left), stride = state, span, 1.0
    while left > 0 and scores[index] < enough:
        for axis in range(_STEPS.shape[1]):
            numbers[-1, axis] = numbers[index, axis] + stride * _STEPS[step % len(_STEPS), axis]
        score = _score(task, plans[-1], trajectory, enough, scores[index] - 1e-9)
        improved = score > scores[index] + 1e-6
        if score > scores[index] - 1e-9:
            scores[index], plans[index] = score, plans[-1]
        left = min(left - 1, _POLISH if scores[index] > task.problem.needed + 0.02 else left)
        # Go on along a step that helped, and try the reverse of one that did not.
        if improved:
            stride *= 1.5
        elif stride == 1:
            stride = -1.0
        else:
            step, stride = step + 1, 1.0
    return step
