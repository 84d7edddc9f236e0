"""The online path: one sequence from a scene to its result."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from hj_safety.errors import InputError
from hj_safety.escape.choice import choose, improvements, steadied
from hj_safety.escape.escapes import HOLDING, Escapes, Proposal
from hj_safety.escape.fallback import least_harm
from hj_safety.escape.reaction import time_to_react
from hj_safety.escape.region import margins
from hj_safety.escape.steady import course_of, side_taken
from hj_safety.maps import localised
from hj_safety.model.result import Result, Source
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online.warm_up import WARM_UP
from hj_safety.paths import default_tables
from hj_safety.tables.database import load_database
from hj_safety.tables.lookup import build_library
from hj_safety.verify import verdict
from hj_safety.verify.certificate import Certificate
from hj_safety.verify.problem import not_modelled, prepare

_HAS_TARGET = "The scene has a target, and these tables were not solved for it: use `solve`."
# Attempts at a proof: the patience that sets the time which is examined, and the effort. Each time
# has its own instants, and a motion may slip between those of one. Efforts are counted and not
# timed, so that an answer repeats.
_QUICK, _THOROUGH = (0.15, 260), (0.45, 1200)
_EFFORT = {"point": 1.0, "single_track": 3.5}  # Slip makes for more cases in a proof.
_CREDIBLE = 0.1  # m by which the tables' margin may exceed all that could be found


class Checker:
    """Answers scenes from one database. It keeps nothing between calls, so threads may share it."""

    def __init__(self, tables: str | Path | None = None) -> None:
        """Load a database, by default `$HJ_SAFETY_TABLES` or the cached one, and the kernels.

        Raises InputError if it is missing or damaged; `hj_safety.generate()` makes the default.
        """
        path = Path(tables or default_tables())
        database = load_database(path)
        self._solved = database.solved
        try:
            self._library = build_library(database.classes)
        except ValueError as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{path}: has a class that cannot be used ({cause})") from None
        # Kernels compile, or load from the disk cache, when first called.
        result = None
        for scene in WARM_UP:
            result = self.check(scene, previous=result)

    def check(
        self,
        scene: Scene,
        *,
        fastest: bool = False,
        fallbacks: bool = True,
        previous: Result | None = None,
        elapsed: float = 0.0,
    ) -> Result:
        """Decide whether a collision is avoidable, and find the escape.

        `fastest` asks for the minimal-time escape instead of the calmest. Without `fallbacks`,
        nothing is searched for, and only what the tables call hopeless is put to the proof.
        `previous` is the result of `elapsed` seconds ago, in the same frame: its escape is kept
        while it still certifies and is about as good, so that the output does not flip sides.
        """
        began, result = time.perf_counter(), None
        try:
            scene = localised(scene)
        except InputError as error:
            return verdict.refused(scene.name, f"No road: {error}.")
        if self._solved is not None:
            from hj_safety.exact.stored import answer_from_solved

            result = answer_from_solved(self._solved, scene)
        if result is None:
            earlier = None if previous is None else course_of(previous, ego_frame(scene), elapsed)
            result = self._answer(scene, fastest, fallbacks, earlier)
        return replace(result, compute_ms=1e3 * (time.perf_counter() - began))

    def _answer(
        self,
        scene: Scene,
        fastest: bool,
        fallbacks: bool,
        earlier: tuple[np.ndarray, Source] | None,
    ) -> Result:
        problem = prepare(scene)
        if reason := _HAS_TARGET if scene.target else not_modelled(scene, problem):
            return verdict.refused(scene.name, reason)
        escapes = Escapes(problem, self._library)
        best: Proposal | None = None
        source: Source = "geometry"
        if not (proof := verdict.already_lost(scene, problem)):
            if earlier is not None:
                course = escapes.units.scaled(earlier[0])
                escapes.favoured_side = side_taken(escapes, course)
            best, proof = _decide(
                scene, escapes, choose(escapes, escapes.hold(), fastest), fallbacks
            )
            kept = best if earlier is None or proof else steadied(escapes, best, course, earlier[1])
            for it in (kept, best)[kept is best :]:
                if it.clearance > 0 and (escape := escapes.certified(it.trajectory)).fault is None:
                    return _avoidable(scene, escapes, it, escape)
            by_table = escapes.look_closed if proof else not fallbacks
            source = "table" if by_table else "geometry" if proof else "search"
        margin = escapes.estimates()[0]
        found = max(best.clearance, 0.0) * escapes.units.length if best else 0.0
        if margin is not None and margin > found + _CREDIBLE * escapes.units.length:
            margin = None
        evidence = proof or _undecided(scene, escapes, found)
        fallback = least_harm(scene, escapes, best)
        return verdict.not_avoidable(scene, problem, evidence, source, fallback, margin)

    def margin_at(self, scene: Scene, points: np.ndarray) -> np.ndarray:
        """The tables' margin in m, were the car at each row (x, y) with its present yaw and speed.

        Positive is the safe region, as far as the obstacles that now decide the scene go. It is an
        estimate for display, and NaN where no table applies.
        """
        points = np.asarray(points, dtype=float).reshape(-1, 2)
        try:
            scene = localised(scene)
        except InputError:
            return np.full(len(points), math.nan)
        if self._solved is not None:
            from hj_safety.exact.stored import margin_from_solved

            if (solved := margin_from_solved(self._solved, scene, points)) is not None:
                return solved
        problem = prepare(scene)
        if scene.target or not_modelled(scene, problem):
            return np.full(len(points), math.nan)
        places = np.column_stack(ego_frame(scene).to_local(*points.T)[:2])
        return margins(Escapes(problem, self._library, 2.0), places)


def _decide(
    scene: Scene, escapes: Escapes, best: Proposal, fallbacks: bool
) -> tuple[Proposal, verdict.Proof | None]:
    """Search and prove in turn, each with more effort only while it looks the likelier to win."""

    def rule_out(patience: float, effort: float) -> verdict.Proof | None:
        suspect, until = escapes.owner(escapes.threat), escapes.decided_by(patience)
        effort *= _EFFORT[scene.vehicle.model]
        return verdict.rule_out(scene, escapes.real, until, suspect, effort)

    if not fallbacks:
        tried = best.clearance <= 0 and escapes.look_closed
        return best, (rule_out(*_QUICK) or rule_out(*_THOROUGH)) if tried else None
    if best.clearance <= 0 and (proof := rule_out(*_QUICK)):
        return best, proof
    found = improvements(escapes, best)
    best, looks_lost = next(found)
    if looks_lost and (proof := rule_out(*_THOROUGH)):
        return best, proof
    return next(found, (best,))[0], None


def _avoidable(scene: Scene, escapes: Escapes, best: Proposal, escape: Certificate) -> Result:
    holds, problem = best.manoeuvre == HOLDING, escapes.real
    to_react, latest = scene.horizon, list[Certificate]()
    if problem.free or not holds:
        to_react, latest = time_to_react(escapes, best.plan)
    margin, min_time = escapes.estimates()
    good = min(escape.clearance, escapes.enough * escapes.units.length)
    threat = -1 if holds else escapes.owner(escapes.threat)
    what = "stays clear" if threat < 0 else f"avoids {verdict.name_of(scene, threat)}"
    return verdict.avoidable(
        scene,
        problem,
        [escape, *latest],
        f"The car {what} by {best.manoeuvre}.",
        threat,
        source=best.source,
        margin=None if margin is None else max(margin, good),
        min_time=0.0 if holds or to_react >= scene.horizon else min_time,
        time_to_react=to_react,
    )


def _undecided(scene: Scene, escapes: Escapes, found: float) -> tuple[str, int]:
    """The reason for `unknown`, and whom it names. `found` is the best clearance."""
    near = escapes.gap < escapes.needed
    owner = escapes.owner(escapes.nearest if near or escapes.threat < 0 else escapes.threat)
    name = verdict.name_of(scene, owner)
    if near and owner == len(scene.obstacles) and not escapes.real.world.things["certain"][-1]:
        return "A side of the car is over the road's edge, though no corner is.", owner
    if near:
        doubtful = owner < len(scene.obstacles) and scene.obstacles[owner].uncertainty
        what = "uncertainty and safety margin" if doubtful else "safety margin"
        return f"The car is already within the {what} of {name}.", owner
    if found > 0 and scene.safety_margin > 0:
        return f"No escape was found that keeps the safety margin from {name}.", owner
    what, owner = ("that stays on the road", -1) if escapes.threat < 0 else (f"from {name}", owner)
    reason = f"No escape {what} was found, and none could be ruled out."
    car = escapes.real.world.car
    if car["single_track"] and abs(scene.ego.yaw_rate) > car["max_yaw_rate"]:
        reason += " The car turns faster than its max_yaw_rate."
    elif car["settled"]:
        reason += " The car starts beyond its limits: do its accel, steer and slip fit its motion?"
    return reason, owner
