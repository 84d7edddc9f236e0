"""Decides one scene: the order in which escapes and proofs are tried, and the words for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hj_safety.model.clearance import gap_at_start
from hj_safety.model.motion import T
from hj_safety.model.result import Result, Source, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online.bounds import deepest_trap
from hj_safety.online.certificate import FARTHEST, examine
from hj_safety.online.descent import LOOKAHEADS
from hj_safety.online.escapes import Escapes, Proposal
from hj_safety.online.impact import first_contact, least_harm
from hj_safety.online.problem import in_scene_frame, prepare
from hj_safety.online.proof import prove
from hj_safety.online.reaction import time_to_react
from hj_safety.online.search import search
from hj_safety.online.steady import carry_over, course_of, side_taken
from hj_safety.tables.lookup import PROVEN_SPEED, Library

GOOD_CLEARANCE = 0.3  # m beyond the safety margin, at which the plainest manoeuvre is taken
_THIN = 0.1  # m beyond the safety margin, below which other descents and the search try for more
_ABOUT_AS_GOOD = 0.1  # m


@dataclass(frozen=True)
class Options:
    fastest: bool
    fallbacks: bool
    previous: Result | None
    elapsed: float


def _first_with(clearance: float, best: Proposal, proposals: Iterator[Proposal]) -> Proposal:
    """The first proposal with that clearance, or else the best of them and `best`."""
    for proposal in proposals:
        if proposal.clearance > best.clearance + (0.01 if best.clearance > 0 else 0.0):
            best = proposal
        if best.clearance >= clearance:
            break
    return best


class Decision:
    """The work on one scene. `usable` marks the classes that can show it to be unavoidable."""

    def __init__(
        self, scene: Scene, library: Library, usable: np.ndarray, options: Options
    ) -> None:
        self.scene, self.library, self.usable, self.options = scene, library, usable, options
        self.problem = problem = prepare(scene)
        self.gap, self.nearest = gap_at_start(problem.world)
        # A car that is already close to something cannot be asked for more than it has.
        enough = max(min(problem.margin + GOOD_CLEARANCE, self.gap - 0.03), problem.margin + 0.01)
        self.escapes = Escapes(problem, library, enough)
        self.thin = min(problem.margin + _THIN, enough)
        self.start = self.escapes.held[problem.free]
        self.rated = self.escapes.rate(self.start)
        self.plan: np.ndarray | None = None

    def result(self) -> Result:
        problem, escapes = self.problem, self.escapes
        if self.gap < -1e-6:
            state = (
                "overlaps " + self._name(self.nearest)
                if self._index(self.nearest) is not None
                else "is off the road"
            )
            return self._no_escape(f"The car already {state}.", "geometry", self.nearest, self.gap)
        hold = escapes.hold()
        best = self._choose(hold)
        proven = self._proven() if best.clearance < escapes.needed else None
        # A proof counts for nothing against a manoeuvre that touches nothing.
        if proven and proven.impact_speed is not None:
            return proven
        if self.options.fallbacks and best.clearance < self.thin and self.gap > problem.margin:
            plan, trajectory, clearance = search(problem, escapes.enough)
            if clearance > best.clearance + (0.05 if best.clearance >= escapes.needed else 0.0):
                self.plan, best = (
                    plan,
                    Proposal(trajectory, clearance, "search", "the manoeuvre found"),
                )
        fault, clearance, points = examine(problem, best.trajectory)
        if fault is not None:
            return self._undecided(best)
        holds = (
            best is hold
            or hold.clearance >= escapes.needed
            and examine(problem, hold.trajectory)[0] is None
        )
        threat = None if best is hold else self._index(escapes.threat)
        what = "The car stays clear" if threat is None else f"The car avoids {self._name(threat)}"
        return self._answer(
            Verdict.AVOIDABLE,
            f"{what} by {best.manoeuvre}.",
            best.source,
            points,
            clearance=clearance,
            min_time=0.0 if holds else self._min_time(),
            time_to_react=self.scene.horizon if holds else time_to_react(escapes, self.plan),
            obstacle=threat,
        )

    def _proposals(self, hold: Proposal) -> Iterator[Proposal]:
        """From the plainest to the most drastic."""
        escapes = self.escapes
        yield hold
        if self.options.fastest:
            for proposal in escapes.descents(0, escapes.enough, fastest=True):
                if proposal.clearance >= escapes.needed + 0.01:
                    yield proposal._replace(clearance=escapes.enough)
        yield escapes.brake(0, escapes.enough)
        yield from escapes.descents(0, escapes.enough)

    def _choose(self, hold: Proposal) -> Proposal:
        escapes, previous, elapsed = self.escapes, self.options.previous, self.options.elapsed
        course = course_of(previous, ego_frame(self.scene), elapsed)
        if course is not None:
            escapes.favoured_side = side_taken(escapes, course, elapsed)
        best = _first_with(escapes.enough - 0.01, hold, self._proposals(hold))
        for lookahead in LOOKAHEADS[1:]:
            if best.clearance < self.thin:
                again = escapes.descents(0, escapes.enough, lookahead=lookahead)
                best = _first_with(self.thin, best, again)
        if previous is None or course is None or best is hold and hold.clearance >= escapes.needed:
            return best
        kept = carry_over(self.problem, course, elapsed, escapes.enough, previous.source)
        if kept and kept.clearance >= max(best.clearance - _ABOUT_AS_GOOD, escapes.needed):
            return kept
        return best

    def _proven(self) -> Result | None:
        problem, escapes = self.problem, self.escapes
        t, _, body = first_contact(problem, escapes.held, problem.free)
        if body >= 0:
            reason = f"The car meets {self._name(body)} at {t:.2f} s, before it can react."
            return self._no_escape(reason, "geometry", body, 0.0)
        proof = (
            prove(problem, self.library, self.usable, self.start, escapes.group)
            if len(escapes.group)
            else None
        )
        if proof and (proof.from_tables or self.options.fallbacks):
            names = " and ".join(self._name(index) for index in proof.obstacles)
            reason = f"The car can neither stop short of {names} nor get past."
            deciding = escapes.threat if escapes.threat in proof.obstacles else proof.obstacles[0]
            return self._no_escape(
                reason, "table" if proof.from_tables else "geometry", deciding, proof.bound
            )
        depth, body = deepest_trap(problem, self.start)
        if depth > 0 and self.options.fallbacks:
            return self._no_escape(
                f"No control keeps the car clear of {self._name(body)}.", "geometry", body, -depth
            )
        return None

    def _no_escape(self, reason: str, source: Source, body: int, bound: float) -> Result:
        points, speed = least_harm(self.problem, None)
        margin = self._margin()
        return self._answer(
            Verdict.UNAVOIDABLE,
            reason,
            source,
            points,
            margin=None if margin is None else min(margin, bound),
            obstacle=self._index(body),
            impact_speed=speed,
        )

    def _undecided(self, best: Proposal) -> Result:
        problem, escapes = self.problem, self.escapes
        body = self.nearest if self.gap <= problem.margin or escapes.threat < 0 else escapes.threat
        if self.gap <= problem.margin:
            reason = f"The car is already within the safety margin of {self._name(body)}."
        elif best.clearance > 0 and problem.margin > 0:
            reason = f"No escape was found that keeps the safety margin from {self._name(body)}."
        else:
            what = "that stays on the road" if escapes.threat < 0 else f"from {self._name(body)}"
            reason = f"No escape {what} was found, and none could be ruled out{self._uncovered()}."
        points, speed = least_harm(problem, best.trajectory)
        source: Source = "search" if self.options.fallbacks else "table"
        return self._answer(
            Verdict.UNKNOWN, reason, source, points, obstacle=self._index(body), impact_speed=speed
        )

    def _uncovered(self) -> str:
        if not self.usable.any():
            return ": the tables were not made for this vehicle"
        charts = self.library.charts[self.usable]
        top = PROVEN_SPEED * (charts["speed_step"] * (charts["speeds"] - 1)).max()
        if self.scene.ego.speed > top:
            return f": the tables cover speeds from 0 to {top:.1f} m/s"
        if self.escapes.threat >= 0 and not self.rated:
            return ": no table covers its motion"
        return ""

    def _margin(self) -> float | None:
        best = max((value for value, _ in self.rated), default=None)
        return None if best is None else min(best, self.gap, self.problem.margin + FARTHEST)

    def _min_time(self) -> float | None:
        if not self.rated:
            return None
        open_ways = [time for value, time in self.rated if value >= 0] or [max(self.rated)[1]]
        return float(self.start[T]) + min(open_ways)

    def _index(self, body: int) -> int | None:
        return int(body) if 0 <= body < len(self.scene.obstacles) else None

    def _name(self, body: int) -> str:
        return (
            "the road's edge"
            if self._index(body) is None
            else self.scene.obstacles[body].label(body)
        )

    def _answer(
        self, verdict: Verdict, reason: str, source: Source, points: np.ndarray, **figures: Any
    ) -> Result:
        figures.setdefault("margin", self._margin())
        return Result(
            name=self.scene.name,
            verdict=verdict,
            reason=reason,
            source=source,
            trajectory=in_scene_frame(points, ego_frame(self.scene)),
            **figures,
        )
