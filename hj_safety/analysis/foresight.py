"""Three questions about one recorded state, each asked with the recorded future.

The answers are the checker's own: `escape/` proposes, and `verify/` certifies or proves.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hj_safety.analysis.lead_up import LeadUp
from hj_safety.escape.choice import choose, improvements
from hj_safety.escape.escapes import Escapes, Proposal
from hj_safety.io.maps import localised
from hj_safety.model.budget import OverBudget, budget_of
from hj_safety.model.motion import SPEED, T, rows_in
from hj_safety.model.scene import Scene
from hj_safety.model.start import not_modelled
from hj_safety.model.world import ego_frame
from hj_safety.online.decision import BUDGET, look_for_a_proof
from hj_safety.tables.lookup import Library
from hj_safety.verify import verdict
from hj_safety.verify.problem import prepare


class Foresight:
    """An escape is rows t, x, y, yaw, speed on the log's clock, or None if none was certified."""

    def __init__(self, lead_up: LeadUp, library: Library) -> None:
        self._lead_up, self._library = lead_up, library

    def braking_from(self, time: float) -> np.ndarray | None:
        """Full braking along the recorded way."""
        return self._first_certified(self._lead_up.for_braking(time), time, may_steer=False)

    def escape_from(self, time: float) -> np.ndarray | None:
        return self._first_certified(self._lead_up.for_any_escape(time), time, may_steer=True)

    def is_proven_from(self, time: float) -> bool:
        """Whether every manoeuvre hits somebody or leaves the road. The road alone won't do."""
        scene = self._lead_up.for_a_proof(time)
        with suppress(OverBudget):
            if scene is not None and (escapes := self._escapes(scene)) is not None:
                proof = verdict.already_lost(scene, escapes.real) or look_for_a_proof(
                    scene, escapes
                )
                return proof is not None and 0 <= proof.owner < len(scene.obstacles)
        return False

    def _escapes(self, scene: Scene) -> Escapes | None:
        if not_modelled(scene.ego, scene.vehicle):
            return None
        return Escapes(prepare(localised(scene), budget=budget_of(BUDGET)), self._library)

    def _first_certified(self, scene: Scene, time: float, may_steer: bool) -> np.ndarray | None:
        with suppress(OverBudget):
            if (escapes := self._escapes(scene)) is None:
                return None
            # To stop in the way of the other, the first obstacle, only puts the collision off.
            escapes.task = escapes.task._replace(pursuer=0)
            for proposal in _proposals(escapes) if may_steer else [escapes.brake]:
                if proposal.clearance <= 0:
                    continue
                if (escape := escapes.certified(proposal.trajectory)).fault is None:
                    rows = rows_in(ego_frame(scene), escape.points)[:, : SPEED + 1].copy()
                    rows[:, T] += time
                    return rows
        return None


def _proposals(escapes: Escapes) -> Iterator[Proposal]:
    best = choose(escapes, escapes.hold(), fastest=False)
    yield best
    for improved, _ in improvements(escapes, best):
        if improved is not best:
            yield (best := improved)
