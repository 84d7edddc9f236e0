"""One sequence from a scene to its result. `escape/` proposes, and `verify/` decides."""

import math
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

import numpy as np

from hj_safety.escape.choice import (
    choose,
    gentle_braking,
    improvements,
    out_of_harms_way,
    steadied,
    with_a_way_on,
)
from hj_safety.escape.escapes import BRAKING, HOLDING, Escapes, Proposal
from hj_safety.escape.fallback import braking_in_the_lane, least_harm
from hj_safety.escape.reaction import lasting_braking, latest_escapes
from hj_safety.escape.site_descent import as_planned
from hj_safety.escape.steady import side_taken
from hj_safety.escape.tracking import is_small
from hj_safety.model.budget import OverBudget, budget_of
from hj_safety.model.owners import Fixed
from hj_safety.model.result import Result, Source
from hj_safety.model.scene import Scene
from hj_safety.model.start import not_modelled
from hj_safety.model.world import ego_frame
from hj_safety.online.on_site import covers, has_the_edge_of_its_site, with_site_figures
from hj_safety.online.reasons import (
    NO_LATER_ESCAPE,
    NOTHING_EXAMINED,
    OVER_BUDGET,
    in_the_way,
    why_already_lost,
    why_avoidable,
    why_braking_fails,
    why_undecided,
)
from hj_safety.tables.lookup import Library
from hj_safety.tables.site.matching import Match
from hj_safety.verify import verdict
from hj_safety.verify.certificate import Certificate
from hj_safety.verify.problem import prepare, units_of
from hj_safety.verify.scanned import prepare_with_scan

_HAS_TARGET = "The scene has a target, and these tables were not solved for it: use `solve`."
_ALL_BUT_STOPPED = 1.0  # m/s for the default car; an escape that has slowed it so far stops it
_CREDIBLE = 0.1  # m by which the tables' margin may exceed all that could be found
BUDGET = 800_000  # of work for one answer, in the unit of `model/budget.py`
_RESERVE = 300_000  # beyond that, for the fallback or for the figures of an escape


class _Attempt(NamedTuple):
    """At a proof. Each examines other instants, since a motion may slip between those of one."""

    patience: float  # how far past the first impact it looks, as a share of the time to that
    effort: float  # counted and not timed, so that an answer repeats


_QUICK = _Attempt(patience=0.15, effort=260)
_THOROUGH = _Attempt(patience=0.45, effort=1200)
_EFFORT_WITH_SLIP = 3.5  # times as much, since slip makes for more cases in a proof


class Earlier(NamedTuple):
    """What is left of the trajectory of an earlier result, in the present frame and time."""

    course: np.ndarray
    source: Source
    swerves: bool = True


class Manoeuvres(str, Enum):
    """Which escapes may be given."""

    ANY = "any"  # the plainest with good clearance
    BRAKE_FIRST = "brake_first"  # braking whenever it will do, and no harder than needed
    BRAKE_ONLY = "brake_only"  # nothing else; where only a swerve would do, it is `unknown`


class Options(NamedTuple):
    """The first three are those of `Checker.check`. None changes what a verdict means."""

    fastest: bool = False
    fallbacks: bool = True
    earlier: Earlier | None = None
    manoeuvres: Manoeuvres = Manoeuvres.ANY
    any_escape: bool = False  # Only the figures matter, so no better escape is looked for.
    budget: float = math.inf  # of work, if that is less than BUDGET


class Decision(NamedTuple):
    result: Result
    cause: int = verdict.NOBODY  # the owner of what the held course meets first, or is nearest to
    swerves: bool = False  # whether the trajectory may do more than hold the lane or brake in it
    is_over_budget: bool = False
    work: float = 0.0  # that it took, in the unit of the budget


class _Outcome(NamedTuple):
    best: Proposal
    proof: verdict.Proof | None = None
    escape: Certificate | None = None  # of `best`


def decide(
    scene: Scene, library: Library, options: Options, match: Match | None = None
) -> Decision:
    """For a scene with no map and no faulty scan. `match` is the site for its road and car.

    1. Refuse a question that is not modelled.
    2. If the car touches something before it can react, the collision is unavoidable.
    3. Propose escapes, and try to prove that there are none, in turn.
    4. If a proposal is certified, the collision is avoidable.
    5. Otherwise give the proof or the reason for `unknown`, with the least harmful manoeuvre.

    If that takes more than the budget, the verdict is `unknown` for that reason.
    """
    if reason := _HAS_TARGET if scene.target else not_modelled(scene.ego, scene.vehicle):
        return Decision(verdict.refused(scene.name, reason))
    left = budget_of(work := min(options.budget, BUDGET))
    match = match if match is not None and covers(match, scene) else None
    try:
        problem = prepare_with_scan(scene, left)
        site = match and as_planned(match.site, ego_frame(scene), units_of(problem.world.car))
        decision = _within_the_budget(scene, Escapes(problem, library, site=site), options)
    except OverBudget:
        return past_the_budget(scene, library, _RESERVE)._replace(work=work + _RESERVE)
    if match is not None and has_the_edge_of_its_site(scene) and not problem.leeway:
        is_hindered = decision.cause not in (verdict.NOBODY, Fixed.ROAD.owner_in(scene))
        result = with_site_figures(decision.result, scene, match, is_hindered)
        decision = decision._replace(result=result)
    return decision._replace(work=work - float(left[0]))


def _within_the_budget(scene: Scene, escapes: Escapes, options: Options) -> Decision:
    if proof := verdict.already_lost(scene, escapes.real):
        proof = why_already_lost(scene, escapes, proof)
        return _not_avoidable(scene, escapes, options, None, proof, "geometry")

    best, proof, escape = _look_for_an_escape(scene, escapes, options)
    if proof is not None:
        source: Source = "table" if escapes.tables_see_no_gap else "geometry"
        return _not_avoidable(scene, escapes, options, best, proof, source)
    if escape is None:
        found = max(best.clearance, 0.0) * escapes.units.length
        undecided = why_undecided(scene, escapes, found)
        source = "search" if options.fallbacks else "table"
        return _not_avoidable(scene, escapes, options, best, undecided, source)
    if options.manoeuvres is Manoeuvres.BRAKE_ONLY and _swerves(best):
        undecided = why_braking_fails(scene, in_the_way(scene, escapes))
        return _not_avoidable(scene, escapes, options, None, undecided, best.source)

    with suppress(OverBudget):  # An escape that is certified is not given up for a better one.
        if not options.any_escape and verdict.needs_the_verge(scene, escapes.real, escape):
            road_itself = scene.model_copy(update={"verge": 0.0, "tolerance": 0.0})
            on_it = _look_for_an_escape(road_itself, escapes.from_scene(road_itself), options)
            keeps_to_braking = options.manoeuvres is Manoeuvres.ANY or not _swerves(on_it.best)
            if on_it.escape is not None and (keeps_to_braking or _swerves(best)):
                best, escape = on_it.best, on_it.escape
    return _avoidable(scene, escapes, best, escape)


def past_the_budget(scene: Scene, library: Library, reserve: float) -> Decision:
    """With the better way to brake, or in the lane if that choice takes more than `reserve`."""
    with suppress(OverBudget):
        escapes = Escapes(prepare_with_scan(scene, budget_of(reserve)), library)
        undecided = verdict.Undecided(OVER_BUDGET, verdict.NOBODY)
        only_braking = Options(manoeuvres=Manoeuvres.BRAKE_ONLY)
        decision = _not_avoidable(scene, escapes, only_braking, None, undecided, "geometry")
        return decision._replace(is_over_budget=True)
    bare = prepare(scene.model_copy(update={"obstacles": (), "verge": 0.0, "tolerance": 0.0}))
    result = verdict.unexamined(scene, NOTHING_EXAMINED, braking_in_the_lane(bare))
    return Decision(result, is_over_budget=True)


def _look_for_an_escape(scene: Scene, escapes: Escapes, options: Options) -> _Outcome:
    earlier = options.earlier
    if earlier is not None:
        earlier = earlier._replace(course=escapes.units.scaled(earlier.course))
        escapes.favoured_side = side_taken(escapes, earlier.course)
    hold = escapes.hold()

    if options.manoeuvres is not Manoeuvres.ANY:
        is_all_but_stopped = 0 < escapes.problem.world.start["speed"] < _ALL_BUT_STOPPED
        may_hold = hold.clearance >= escapes.enough - 0.01 and not is_all_but_stopped
        plain = hold if may_hold else gentle_braking(escapes) or hold
        proposals = [plain]
        if earlier is not None and earlier.swerves and options.manoeuvres is Manoeuvres.BRAKE_FIRST:
            # To brake back into the lane is no way to end a swerve.
            proposals.insert(0, steadied(escapes, plain, earlier.course, earlier.source))
        if options.manoeuvres is Manoeuvres.BRAKE_FIRST:
            proposals = [it for it in proposals if not _waits_to_be_hit(escapes, it)]
        if outcome := _first_certified(escapes, proposals):
            return outcome

    best, proof = choose(escapes, hold, options.fastest), None
    if options.fallbacks:
        best, proof, _ = _search_and_prove(scene, escapes, best)
    elif best.clearance <= 0 and escapes.tables_see_no_gap:
        proof = look_for_a_proof(scene, escapes)
    if proof is not None:
        return _Outcome(best, proof)
    may_look_further = options.fallbacks and not options.any_escape
    proposals = _in_order_of_preference(escapes, best, earlier, may_look_further)
    outcome = _first_certified(escapes, proposals)
    if outcome is None and is_small(escapes.real.world.car):
        # Its slow, tight turns are the hardest to follow, and a stop needs no turn.
        outcome = _first_certified(escapes, [escapes.brake])
    return outcome or _Outcome(best)


def _first_certified(escapes: Escapes, proposals: list[Proposal]) -> _Outcome | None:
    for proposal in proposals:
        if proposal.clearance > 0 and (escape := _certified(escapes, proposal)).fault is None:
            return _Outcome(proposal, escape=escape)
    return None


def _waits_to_be_hit(escapes: Escapes, proposal: Proposal) -> bool:
    is_a_stop = proposal.manoeuvre != HOLDING and proposal.clearance > 0
    return is_a_stop and escapes.stops_in_the_way(proposal.trajectory)


def _swerves(proposal: Proposal) -> bool:
    return proposal.manoeuvre not in (HOLDING, BRAKING)


def _search_and_prove(scene: Scene, escapes: Escapes, best: Proposal) -> _Outcome:
    """Each gets more effort only while it looks the likelier to succeed."""
    if best.clearance <= 0 and (proof := _prove(scene, escapes, _QUICK)):
        return _Outcome(best, proof)
    searches = improvements(escapes, best)
    best, looks_hopeless = next(searches)
    if looks_hopeless and (proof := _prove(scene, escapes, _THOROUGH)):
        return _Outcome(best, proof)
    for improved, _ in searches:
        best = improved
    return _Outcome(best, None)


def look_for_a_proof(scene: Scene, escapes: Escapes) -> verdict.Proof | None:
    """With all the effort that an answer may spend on it."""
    return _prove(scene, escapes, _QUICK) or _prove(scene, escapes, _THOROUGH)


def _prove(scene: Scene, escapes: Escapes, attempt: _Attempt) -> verdict.Proof | None:
    slips = "slip" in scene.vehicle.dynamics.extra_states
    return verdict.rule_out(
        scene,
        escapes.real,
        until=escapes.decided_by(attempt.patience),
        suspect=escapes.owner(escapes.threat),
        effort=attempt.effort * (_EFFORT_WITH_SLIP if slips else 1.0),
    )


def _in_order_of_preference(
    escapes: Escapes, best: Proposal, earlier: Earlier | None, may_search: bool
) -> list[Proposal]:
    """One that can drive on, one that is at least not run into, the earlier one, and the best."""
    kept = best if earlier is None else steadied(escapes, best, earlier.course, earlier.source)
    proposals = [best] if kept is best else [kept, best]
    if may_search and (safer := out_of_harms_way(escapes, kept)):
        proposals.insert(0, safer)
    if may_search and (onward := with_a_way_on(escapes, kept)):
        proposals.insert(0, onward)
    return proposals


def _certified(escapes: Escapes, proposal: Proposal) -> Certificate:
    """Holding lane and speed is its own latest escape, unless a reaction time comes on top."""
    if proposal.manoeuvre == HOLDING and not escapes.problem.reaction_index:
        escape = escapes.certified(proposal.trajectory, escapes.problem.horizon_index)
        if escape.fault is None:
            return escape
    return escapes.certified(proposal.trajectory)


def _avoidable(scene: Scene, escapes: Escapes, proposal: Proposal, escape: Certificate) -> Decision:
    note = ""
    try:
        if escape.held_for > 0:
            evidence = verdict.Evidence(escape, latest_braking=lasting_braking(escapes, escape))
        else:
            evidence = verdict.Evidence(escape, *latest_escapes(escapes, proposal.plan))
    except OverBudget:  # An escape that is certified is not given up.
        evidence, note = verdict.Evidence(escape), f" {NO_LATER_ESCAPE}"
    budget = escapes.real.world.budget
    left, budget[0] = float(budget[0]), _RESERVE
    holds = proposal.manoeuvre == HOLDING
    may_wait = max(it.held_for for it in evidence if it) >= scene.horizon - 1e-9
    threat = verdict.NOBODY if holds else in_the_way(scene, escapes)

    margin, min_time = escapes.estimates()
    if margin is not None:  # The tables may be gloomier than what has just been certified.
        margin = max(margin, min(escape.clearance, escapes.enough * escapes.units.length))
    result = verdict.avoidable(
        scene,
        escapes.real,
        evidence,
        why_avoidable(scene, threat, proposal.manoeuvre) + note,
        threat,
        source=proposal.source,
        margin=margin,
        min_time=0.0 if holds or may_wait else min_time,
        time_to_collision=None if holds or may_wait else escapes.time_to_collision(),
    )
    cause = threat if holds or may_wait else _cause(scene, escapes, threat)
    budget[0] += left - _RESERVE
    return Decision(result, cause, _swerves(proposal))


def _not_avoidable(
    scene: Scene,
    escapes: Escapes,
    options: Options,
    best: Proposal | None,
    outcome: verdict.Proof | verdict.Undecided,
    source: Source,
) -> Decision:
    found = max(best.clearance, 0.0) * escapes.units.length if best else 0.0
    margin = escapes.estimates()[0]
    if margin is not None and margin > found + _CREDIBLE * escapes.units.length:
        margin = None
    may_steer = options.manoeuvres is not Manoeuvres.BRAKE_ONLY and not options.any_escape
    result = verdict.not_avoidable(
        scene,
        escapes.real,
        outcome,
        least_harm(scene, escapes, best, may_steer=may_steer),
        source=source,
        margin=margin,
        time_to_collision=escapes.time_to_collision(),
    )
    return Decision(result, _cause(scene, escapes, outcome.owner), may_steer)


def _cause(scene: Scene, escapes: Escapes, named: int) -> int:
    """What the held course touches first, or else whom the reason names, or else the road."""
    if escapes.first_contact is not None:
        return escapes.first_contact.owner
    if named != verdict.NOBODY:
        return named
    return (Fixed.SCAN if scene.scan and not scene.road else Fixed.ROAD).owner_in(scene)
