"""A direct search for an escape, bounded by a count of trials so that it repeats."""

from itertools import product
from typing import NamedTuple

import numpy as np

from hj_safety.escape.driving import Task, roll
from hj_safety.jit import kernel
from hj_safety.model.manoeuvre import MANOEUVRE, Manoeuvre
from hj_safety.model.motion import copied

# All constants here are tuning. A plan has three phases, each with an offset and a pedal position.
_OFFSETS = (0.0, 0.7, -0.7, 1.6, -1.6, 2.6, -2.6, 3.6, -3.6, 7.0, -7.0)  # m left of the lane
_SPEED_PROFILES = (  # the pedal in each phase, and whether the car stays at the offset in the last
    ((-3.0, -3.0, -3.0), True),
    ((-0.5, -0.5, -3.0), True),
    ((-3.0, -1.0, 0.0), True),
    ((-0.3, 0.0, 0.0), True),
    ((-0.3, 0.0, 0.0), False),
    ((1.0, 1.0, 0.0), True),
)
_STEP_SIZES = (1.2, 1.2, 1.2, 0.7, 0.8, 0.8, 0.35, 0.5)  # of a plan's offsets, pedals and durations
_STEP_COUNT = 512
_GAIN = 0.04  # m; few trials gain more
_POLISH = 24  # trials that are left once an escape is found
_FOUND = 0.02  # m more than the needed clearance, from which a plan counts as an escape
_GROWTH = 1.5  # of a step that helped

_STRAIGHT_ON, _LEFT, _RIGHT = range(3)  # the sides, for each of which the best plan is kept
_SIDES = 3


def _seeds() -> np.ndarray:
    """The plans to start from: each speed profile with each offset."""
    seeds = np.zeros(len(_SPEED_PROFILES) * len(_OFFSETS), MANOEUVRE)
    for seed, ((pedals, stays), offset) in zip(
        seeds, product(_SPEED_PROFILES, _OFFSETS), strict=True
    ):
        seed["offset"] = offset, offset, offset if stays else 0.0
        seed["pedal"] = pedals
    seeds["duration"] = 0.8, 1.0
    seeds["effort"] = 1.0
    seeds["sharing"] = True
    return seeds


def _random_steps() -> np.ndarray:
    """Fixed random steps, each along a few of a plan's numbers, and of sizes over a decade."""
    random = np.random.RandomState(0)  # noqa: NPY002 (its stream never changes between versions)
    shape = _STEP_COUNT, len(_STEP_SIZES)
    steps = random.randn(*shape) * (random.rand(*shape) < 0.45)
    steps *= np.array(_STEP_SIZES) * 10 ** -random.rand(_STEP_COUNT, 1)
    steps[::3, 1] = steps[::3, 2] = steps[::3, 0]  # Every third moves all offsets alike.
    # The first phase matters most, so half of the steps that leave it alone are dropped.
    moves_first_phase = steps[:, [0, 3, 6]].any(axis=1)
    kept: np.ndarray = steps[moves_first_phase | (np.arange(_STEP_COUNT) % 2 == 0)]
    return kept


SEEDS = _seeds()
_STEPS = _random_steps()


class _Trial(NamedTuple):
    """What a plan is tried on."""

    task: Task
    trajectory: np.ndarray
    span: tuple[int, int]
    enough: float


class _Best(NamedTuple):
    """The best plan so far on each side."""

    plans: np.ndarray  # MANOEUVRE; one more at the end is the plan on trial
    numbers: np.ndarray  # the same memory, as rows of floats
    scores: np.ndarray  # their clearances, in m


class Search:
    """Climbs from the best seed that goes straight on, the best to the left, and to the right.

    It stops at the clearance `enough`, and spends little on plans that do not beat `floor`.
    A plan takes over from `base` at the point `span[1]`, and `base` is clear up to `span[0]`.
    """

    def __init__(
        self,
        task: Task,
        enough: float,
        floor: float = -2.0,
        base: np.ndarray | None = None,
        span: tuple[int, int] = (0, 0),
    ) -> None:
        trajectory = copied(task.problem.blank if base is None else base)
        self._trial = _Trial(task, trajectory, span, enough)
        numbers = np.tile(SEEDS[:1].view(float), (_SIDES + 1, 1))
        plans = numbers.view(MANOEUVRE)[:, 0]
        self._best = _Best(plans=plans, numbers=numbers, scores=np.full(_SIDES, floor))
        self._step = 0
        _try_seeds(self._trial, SEEDS, self._best)

    @property
    def clearance(self) -> float:
        """That of the best plan so far, in m."""
        return float(self._best.scores.max())

    def climb(self, trials: int, *, rivals: bool) -> None:
        """Refine the best plan, or share the trials with its `rivals`, which may overtake it."""
        ranked = np.argsort(-self._best.scores, kind="stable").tolist()
        sides = ranked if rivals else ranked[:1]
        for side in sides:
            is_worth_it = side == ranked[0] or self.clearance <= 0
            if is_worth_it and self.clearance < self._trial.enough:
                self._step = _climb(self._trial, self._best, side, self._step, trials // len(sides))

    def best(self) -> tuple[Manoeuvre, np.ndarray, float]:
        """The plan, its trajectory and its clearance."""
        task, trajectory, span, enough = self._trial
        plan = self._best.plans[self._best.scores.argmax()].copy()
        trajectory = copied(trajectory)
        return plan, trajectory, roll(task, plan, trajectory, span, enough, -np.inf)


@kernel()
def _score(trial: _Trial, plan: Manoeuvre, floor: float) -> float:
    """Most trials stay below the floor, which a low ceiling shows with far fewer distances."""
    task, trajectory, span, enough = trial
    ceiling = floor + _GAIN
    if ceiling < enough:
        score = roll(task, plan, trajectory, span, ceiling, floor)
        if score < ceiling - 0.005:
            return score
    return roll(task, plan, trajectory, span, enough, floor)


@kernel()
def _side_of(plan: Manoeuvre) -> int:
    """The side to which a plan first steers."""
    if plan.offset[0] == 0:
        return _STRAIGHT_ON
    return _LEFT if plan.offset[0] > 0 else _RIGHT


@kernel()
def _try_seeds(trial: _Trial, seeds: np.ndarray, best: _Best) -> None:
    """Keep the best seed of each side. Once one is clear, the others must beat that one."""
    for seed in seeds:
        side = _side_of(seed)
        leading = max(best.scores[_STRAIGHT_ON], best.scores[_LEFT], best.scores[_RIGHT])
        floor = leading if leading > 0 else best.scores[side]
        score = _score(trial, seed, floor)
        if score > floor:
            best.scores[side] = score
            best.plans[side] = seed
        if score >= trial.enough:
            return


@kernel()
def _climb(trial: _Trial, best: _Best, side: int, step: int, trials: int) -> int:
    """Refine one side's plan, from one of the fixed steps on. Returns the next step to take."""
    plans, numbers, scores = best
    scale = 1.0
    while trials > 0 and scores[side] < trial.enough:
        for axis in range(_STEPS.shape[1]):
            numbers[-1, axis] = numbers[side, axis] + scale * _STEPS[step % len(_STEPS), axis]
        # A plan that is as good is taken too, so that the search can cross a plateau.
        floor = scores[side] - 1e-9
        score = _score(trial, plans[-1], floor)
        improved = score > scores[side] + 1e-6
        if score > floor:
            scores[side] = score
            plans[side] = plans[-1]
        trials -= 1
        if scores[side] > trial.task.problem.needed + _FOUND:
            trials = min(trials, _POLISH)
        # Go on along a step that helped, and try the reverse of one that did not.
        if improved:
            scale *= _GROWTH
        elif scale == 1:
            scale = -1.0
        else:
            step += 1
            scale = 1.0
    return step
