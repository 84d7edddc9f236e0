"""Which escape to offer: the plainest with good clearance, and steady from answer to answer."""

from collections.abc import Iterator

import numpy as np

from hj_safety.escape.descent import LOOKAHEADS
from hj_safety.escape.escapes import Escapes, Proposal
from hj_safety.escape.search import TRIALS, search
from hj_safety.escape.steady import carry_over, side_taken
from hj_safety.model.result import Source

_THIN = 0.1  # m beyond the safety margin, below which other descents and the search try for more
_ABOUT_AS_GOOD = 0.1  # m


def choose(
    escapes: Escapes, hold: Proposal, fastest: bool, previous: tuple[np.ndarray, Source] | None
) -> Proposal:
    """`previous` is an earlier answer's course, from now on, and where that came from."""
    if previous is not None:
        previous = escapes.units.scaled(previous[0]), previous[1]
        escapes.favoured_side = side_taken(escapes, previous[0])
    best = _first_with(escapes.enough - 0.01, hold, _proposals(escapes, hold, fastest))
    for lookahead in LOOKAHEADS[1:]:
        if best.clearance < _thin(escapes):
            again = escapes.descents(escapes.held, (0, 0), escapes.enough, lookahead=lookahead)
            best = _first_with(_thin(escapes), best, again)
    if previous is None or best is hold and hold.clearance >= escapes.needed:
        return best
    kept = carry_over(escapes, *previous)
    good = kept and kept.clearance >= max(best.clearance - _ABOUT_AS_GOOD, escapes.needed)
    return kept if kept and good else best


def improve(escapes: Escapes, best: Proposal) -> Proposal:
    """What a direct search makes of a scene whose best proposal is thin, or no escape."""
    if best.clearance >= _thin(escapes) or escapes.gap < escapes.needed:
        return best
    works = best.clearance >= escapes.needed
    plan, trajectory, clearance = search(
        escapes.task, escapes.enough, TRIALS // (4 if works else 1)
    )
    found = Proposal(trajectory, clearance, "search", "the manoeuvre found", plan)
    return found if clearance > best.clearance + 0.05 * works or best.clearance <= 0 else best


def _thin(escapes: Escapes) -> float:
    return min(escapes.needed + _THIN, escapes.enough - 0.01)


def _proposals(escapes: Escapes, hold: Proposal, fastest: bool) -> Iterator[Proposal]:
    """From the plainest to the most drastic."""
    yield hold
    if fastest:
        for proposal in escapes.descents(escapes.held, (0, 0), escapes.enough, fastest=True):
            if proposal.clearance >= escapes.needed + 0.01:
                yield proposal._replace(clearance=escapes.enough)
    yield escapes.brake()
    yield from escapes.descents(escapes.held, (0, 0), escapes.enough)


def _first_with(clearance: float, best: Proposal, proposals: Iterator[Proposal]) -> Proposal:
    """The first proposal with that clearance, or else the best of them and `best`."""
    for proposal in proposals:
        if proposal.clearance > best.clearance + (0.01 if best.clearance > 0 else 0.0):
            best = proposal
        if best.clearance >= clearance:
            break
    return best
