"""Looks for the latest escapes: how long lane and speed may be held before one must begin."""

import copy
from itertools import chain
from typing import NamedTuple

import numpy as np

from hj_safety.escape.driving import Task, roll
from hj_safety.escape.escapes import Escapes, first_step_within
from hj_safety.escape.search import Search
from hj_safety.jit import kernel
from hj_safety.model.manoeuvre import BRAKE, Manoeuvre
from hj_safety.model.motion import copied
from hj_safety.model.vehicles.dispatch import held_controls, step
from hj_safety.verify.certificate import Certificate, reacts_after
from hj_safety.verify.held_course import steps_held
from hj_safety.verify.problem import Problem

_SPARE = 0.002  # m of estimated clearance beyond what is needed, so that the certificate agrees
_ATTEMPTS = 3  # at a certificate, each for an earlier escape
_LEAP = 3  # steps beyond the latest known escape, at which a search looks for a later one
_SEARCHES = 4
_CROWD = 12  # bodies, among which a search is so slow that only one is made, and only if the car
_SOON = 1.5  # s, must react within this time
_TRIALS = 60  # of each search
_HOPELESS = -0.3  # m of clearance, at which a search's seeds are not worth refining


class Latest(NamedTuple):
    """Each is None if no such escape was certified."""

    escape: Certificate | None
    braking: Certificate | None  # which does not stop in the way of what keeps coming


class _Late(NamedTuple):
    """An escape that holds the course up to the point `decided`, by the planner's estimate."""

    decided: int
    trajectory: np.ndarray


def latest_escapes(escapes: Escapes, plan: Manoeuvre | None) -> Latest:
    """`plan` is the search's, if the escape from the start is. The car's reaction comes on top."""
    top = _last_point_held(escapes)
    braking = _certified_by_plan(escapes, BRAKE, top)
    known = (
        0 if braking is None else int(escapes.real.blank["t"].searchsorted(braking.held_for - 1e-6))
    )
    found = _later_escapes(escapes, plan, known, top) if known < top else []
    for late in found[: -_ATTEMPTS - 1 : -1]:
        if (escape := escapes.certified(late.trajectory, late.decided)).fault is None:
            return Latest(escape, lasting_braking(escapes, braking))
    return Latest(braking, lasting_braking(escapes, braking))


def lasting_braking(escapes: Escapes, braking: Certificate | None) -> Certificate | None:
    """That one, unless the threat then runs into the stopped car. Else the latest earlier one."""
    if braking is None or escapes.pursuer < 0:
        return braking
    if not escapes.stops_in_the_way(escapes.units.scaled(braking.controls)):
        return braking
    wary = copy.copy(escapes)
    wary.task = escapes.task._replace(pursuer=escapes.pursuer)
    return _certified_by_plan(wary, BRAKE, _last_point_held(escapes))


def latest_braking(escapes: Escapes) -> Certificate | None:
    return _certified_by_plan(escapes, BRAKE, _last_point_held(escapes))


def _last_point_held(escapes: Escapes) -> int:
    """Up to which the held course is clear, and really keeps to the lane."""
    last = escapes.problem.horizon_index
    hit = first_step_within(escapes.task, escapes.held, escapes.needed)
    top = hit if 0 <= hit < last else last
    return steps_held(escapes.real, escapes.units.restored(escapes.held[: top + 1]))


def _certified_by_plan(escapes: Escapes, plan: Manoeuvre, top: int) -> Certificate | None:
    for _ in range(_ATTEMPTS):
        if (late := _latest_by_plan(escapes, plan, -1, top)) is None:
            break
        if (escape := escapes.certified(late.trajectory, late.decided)).fault is None:
            return escape
        top = late.decided - 1
    return None


def _latest_by_plan(escapes: Escapes, plan: Manoeuvre, after: int, top: int) -> _Late | None:
    trajectory = copied(escapes.held)
    decided = _scan(escapes.task, plan, trajectory, after, top, escapes.needed + _SPARE)
    return _Late(decided, trajectory) if decided > after else None


def _later_escapes(escapes: Escapes, plan: Manoeuvre | None, known: int, top: int) -> list[_Late]:
    """Escapes that begin after the point `known` and by `top`, each later than the one before.

    1. Try the plan that worked from the start, at every point.
    2. Bisect over the tables' descents.
    3. Search a little later than that. A plan that it finds often works later still.
       Where only a site's walls are in the way, its table has done that search.
    """
    found = [_Late(known, escapes.held)]
    if plan is not None and (late := _latest_by_plan(escapes, plan, known, top)):
        found.append(late)
    too_late = top + 1
    while too_late - found[-1].decided > 1:
        # In ordinary driving the answer is the horizon.
        at_horizon = too_late > escapes.problem.horizon_index
        middle = top if at_horizon else (found[-1].decided + too_late) // 2
        if late := _by_descent(escapes, middle):
            found.append(late)
        else:
            too_late = middle
    is_left_to_the_site = escapes.site is not None and escapes.threat < 0
    for count in range(0 if is_left_to_the_site else _SEARCHES):
        decided = found[-1].decided + _LEAP
        if escapes.crowd > _CROWD and (count or escapes.held["t"][found[-1].decided] > _SOON):
            break
        if decided > top or (plan := _searched(escapes, decided)) is None:
            break
        if late := _latest_by_plan(escapes, plan, decided - 1, top):
            found.append(late)
    return found[1:]


def _reacted(escapes: Escapes, decided: int) -> tuple[np.ndarray, int]:
    """The held course with the car's reaction from a point on, and the point that is then free."""
    if not escapes.problem.reaction_index:
        return escapes.held, decided
    base = copied(escapes.held)
    return base, react(escapes.problem, base, decided)


def _by_descent(escapes: Escapes, decided: int) -> _Late | None:
    base, free = _reacted(escapes, decided)
    needed = escapes.needed + _SPARE
    question = base, (decided, free), needed + 0.01
    for proposal in chain(escapes.site_descents(*question, most=1), escapes.descents(*question)):
        if proposal.clearance >= needed:
            return _Late(decided, proposal.trajectory)
    return None


def _searched(escapes: Escapes, decided: int) -> Manoeuvre | None:
    base, free = _reacted(escapes, decided)
    needed = escapes.needed + _SPARE
    search = Search(escapes.task, needed + 0.005, _HOPELESS, base, (decided, free))
    if search.clearance > _HOPELESS:
        search.climb(_TRIALS, rivals=False)
    return search.best()[0] if search.clearance >= needed else None


@kernel()
def _scan(
    task: Task, plan: Manoeuvre, trajectory: np.ndarray, after: int, top: int, needed: float
) -> int:
    """The last point up to `top` from which a plan is an escape, or `after` if none after it is.

    `trajectory` is the held course, and becomes that escape.
    """
    for decided in range(top, after, -1):
        span = decided, react(task.problem, trajectory, decided)
        if roll(task, plan, trajectory, span, needed, needed - 1e-9) >= needed:
            return decided
    return after


@kernel()
def react(problem: Problem, trajectory: np.ndarray, decided: int) -> int:
    """Hold the controls for the reaction time from a point on. Returns the point that is free."""
    car, free = problem.world.car, reacts_after(problem, decided)
    for k in range(decided, free):
        trajectory[k].long_control, trajectory[k].lat_control = held_controls(car, trajectory[k])
        step(car, trajectory[k], trajectory[k + 1])
    return free
