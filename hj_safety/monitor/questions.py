"""The monitor's questions to the checker, which share one budget of work for the whole step."""

from hj_safety.model.scene import Scene
from hj_safety.online.checker import Checker
from hj_safety.online.decision import BUDGET, Decision, Options

# The hardest first question leaves as much for the policy's, and as much again for the escape.
_STEP_BUDGET = 3 * BUDGET


class Questions:
    """Of one step. No question gets more than a plain check does."""

    def __init__(self, checker: Checker) -> None:
        self._checker, self._left = checker, float(_STEP_BUDGET)
        self.spent_ms = 0.0

    def insist(self, scene: Scene, options: Options) -> Decision:
        """Past the budget, the answer is `unknown` with a way to brake."""
        budget = min(max(self._left, 0.0), options.budget)
        decision = self._checker._decide(scene, options._replace(budget=budget))
        self._left -= decision.work
        self.spent_ms += decision.result.compute_ms
        return decision

    def ask(self, scene: Scene, options: Options) -> Decision | None:
        """None if what is left of the budget does not do for an answer."""
        if min(self._left, options.budget) <= 0:
            return None
        decision = self.insist(scene, options)
        return None if decision.is_over_budget else decision

    def figures(self, scene: Scene) -> Decision | None:
        """Only the verdict and the times, with the work that an escape can spare."""
        options = Options(any_escape=True, budget=self._left - BUDGET)
        return self.ask(scene.model_copy(update={"others": None}), options)
