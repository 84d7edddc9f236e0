"""Which escape to offer: the plainest with good clearance, and steady from answer to answer."""

from collections.abc import Iterator

import numpy as np

from hj_safety.escape.descent import LOOKAHEADS
from hj_safety.escape.escapes import HOLDING, Escapes, Proposal
from hj_safety.escape.search import Search
from hj_safety.escape.steady import carry_over
from hj_safety.model.manoeuvre import steady
from hj_safety.model.result import Source

_THIN = 0.1  # m beyond the safety margin, below which other descents and the search try for more
_SHORT, _LONG = 80, 170  # trials of the search
_CROWD = 40  # bodies that make a trial cost twice as much
_UNLIKELY, _HOPELESS = -0.06, -0.2  # m of clearance after the short search
_LIGHTEST_PEDAL = 0.3  # Lighter braking would draw the last of a stop out for seconds.
_PEDAL_HALVINGS = 4
_PEDAL_RESERVE = 0.15  # of the least braking that would do, for brakes that fall short of it
_ABOUT_AS_GOOD = 0.1  # m


def choose(escapes: Escapes, hold: Proposal, fastest: bool) -> Proposal:
    best = _first_with(escapes.enough - 0.01, hold, _proposals(escapes, hold, fastest))
    for lookahead in LOOKAHEADS[1:]:
        if best.clearance < _thin(escapes):
            again = escapes.descents(
                escapes.held, (0, 0), escapes.enough, lookahead=lookahead, most=2
            )
            best = _first_with(_thin(escapes), best, again)
    return best


def gentle_braking(escapes: Escapes) -> Proposal | None:
    """Braking in the lane, a little harder than is needed; None if full braking is no escape."""
    full = escapes.brake
    if full.clearance < escapes.needed + 0.002:
        return None
    wanted = full.clearance - 0.005

    def with_pedal(pedal: float) -> Proposal:
        return escapes.by_plan(steady(0.0, -pedal), escapes.held, (0, 0), escapes.enough)

    too_little, enough = _LIGHTEST_PEDAL, 1.0
    for _ in range(_PEDAL_HALVINGS):
        middle = (too_little + enough) / 2
        if with_pedal(middle).clearance >= wanted:
            enough = middle
        else:
            too_little = middle
    gentle = with_pedal(min(enough * (1 + _PEDAL_RESERVE), 1.0))
    return gentle if gentle.clearance >= wanted else full


def steadied(escapes: Escapes, best: Proposal, course: np.ndarray, source: Source) -> Proposal:
    """An earlier answer's course in place of the best proposal, while it is about as good."""
    if best.manoeuvre == HOLDING and best.clearance >= escapes.needed:
        return best
    kept = carry_over(escapes, course, source)
    if kept and kept.clearance >= max(best.clearance - _ABOUT_AS_GOOD, escapes.needed):
        return kept._replace(plan=best.plan)
    return best


def with_a_way_on(escapes: Escapes, best: Proposal) -> Proposal | None:
    """If this escape leaves the site's region, a descent that does not, if there is one."""
    if best.clearance < escapes.needed or escapes.can_drive_on(best):
        return None
    for other in escapes.site_descents(escapes.held, (0, 0), escapes.enough):
        works = other.clearance >= escapes.needed and escapes.can_drive_on(other)
        if works and not escapes.is_run_into(other):
            return other
    return None


def out_of_harms_way(escapes: Escapes, best: Proposal) -> Proposal | None:
    """If this escape is run into just after the horizon, another that is not, if one is found."""
    if best.clearance < escapes.needed or not escapes.is_run_into(best):
        return None
    wary = escapes.wary_of_the_aftermath()
    other = _first_with(_thin(wary), wary.brake, wary.descents(wary.held, (0, 0), wary.enough))
    if other.clearance < wary.needed:
        search = Search(wary.task, wary.enough, _HOPELESS)
        if search.clearance > _HOPELESS:
            search.climb(_SHORT // 2, rivals=False)
        plan, trajectory, clearance = search.best()
        other = Proposal(trajectory, clearance, "search", "the manoeuvre found", plan)
    return other if other.clearance >= wary.needed else None


def improvements(escapes: Escapes, best: Proposal) -> Iterator[tuple[Proposal, bool]]:
    """What a short and then a longer search make of a proposal that is thin, or no escape.

    With each comes whether the scene looks hopeless.
    """
    if best.clearance >= _thin(escapes) or escapes.gap < escapes.needed:
        yield best, best.clearance <= 0
        return
    works = best.clearance >= escapes.needed
    task = escapes.task._replace(decided_by=escapes.decided_by(0.4) / escapes.units.time)
    search = Search(task, escapes.enough, best.clearance - 0.1 if works else -2.0)
    for trials in (_SHORT, _LONG):
        search.climb(trials * _CROWD // (_CROWD + escapes.crowd), rivals=trials == _SHORT)
        if search.clearance > max(best.clearance + 0.05 * works, 0.0):
            plan, trajectory, clearance = search.best()
            best = Proposal(trajectory, clearance, "search", "the manoeuvre found", plan)
        yield best, best.clearance <= 0 and search.clearance < _UNLIKELY
        if best.clearance >= escapes.needed + 0.002 or search.clearance < _HOPELESS:
            return


def _thin(escapes: Escapes) -> float:
    return min(escapes.needed + _THIN, escapes.enough - 0.01)


def _proposals(escapes: Escapes, hold: Proposal, fastest: bool) -> Iterator[Proposal]:
    """From the plainest to the most drastic."""
    yield hold
    if fastest:
        for proposal in escapes.descents(escapes.held, (0, 0), escapes.enough, fastest=True):
            if proposal.clearance >= escapes.needed + 0.01:
                yield proposal._replace(clearance=escapes.enough)
    yield escapes.brake
    yield from escapes.site_descents(escapes.held, (0, 0), escapes.enough)
    yield from escapes.descents(escapes.held, (0, 0), escapes.enough)


def _first_with(clearance: float, best: Proposal, proposals: Iterator[Proposal]) -> Proposal:
    """The first proposal with that clearance, or else the best of them and `best`."""
    for proposal in proposals:
        if proposal.clearance > best.clearance + (0.01 if best.clearance > 0 else 0.0):
            best = proposal
        if best.clearance >= clearance:
            break
    return best
