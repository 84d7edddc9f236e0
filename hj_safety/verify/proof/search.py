"""Sets a proof up, and examines its cases depth first (branch and bound).

At all times, each clear motion of the real car is in the present case or in one that is waiting.
A case is dropped only when it is refuted, or replaced by children that cover it. So if none is
left, there is no clear motion.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BODY
from hj_safety.model.budget import Budget, spend
from hj_safety.model.motion import Point, columns
from hj_safety.model.vehicles.car import ENVELOPE
from hj_safety.model.vehicles.dispatch import fill_envelope
from hj_safety.model.world import World
from hj_safety.verify.fence import fence_of
from hj_safety.verify.proof.barrier import fill_barrier
from hj_safety.verify.proof.branching import KEPT_WITHIN, Rule, branch
from hj_safety.verify.proof.cases import (
    CASE,
    NO_HAZARD,
    YAW_RANGE,
    YAW_SPLIT,
    Candidate,
    Case,
    Setting,
    inscribed_radius,
)
from hj_safety.verify.proof.cuts import fill_yaw_ranges
from hj_safety.verify.proof.encounters import ENCOUNTER, fill_encounters
from hj_safety.verify.proof.keep_out import MOST_SIDES
from hj_safety.verify.proof.relaxation import (
    CUT,
    SLICES,
    STATE,
    STRIDE,
    PointMass,
    fill_strides,
    point_mass_of,
)
from hj_safety.verify.proof.weights import MOST_CUTS, Attempt, Game, new_game, try_to_refute

# All constants here are tuning. They decide whether a proof is found, and not whether it is true.
_STRIDE_COUNT = 44
_INSTANT_COUNT = _STRIDE_COUNT + 1
_CROWDING = 1.15  # the power that puts the instants closer together early on
_MOST_ENCOUNTERS = 1024
_MOST_SPLITS = 40  # in one case
_MOST_NEW_CUTS = 2  # of one child
# Each level of the tree adds a cut and at most MOST_SIDES children, or a split and two.
_MOST_WAITING = MOST_SIDES * MOST_CUTS + 2 * _MOST_SPLITS

# The effort is counted, so that the outcome does not depend on the clock. Its unit is about the
# work of one best reply, and these take about as much again:
_CUTS_PER_EFFORT = 14  # the simplex method with so many cuts; its work grows with their square
_ENCOUNTERS_PER_EFFORT = 60  # the search for a collision among so many encounters
# The same in the unit of an answer's budget.
_WORK_PER_EFFORT = 25.0
_WORK_TO_SET_UP = 4000.0

# The instants, and the envelope's times that divide each stride evenly, as shares of the time.
_INSTANT_SHARES = np.linspace(0, 1, _INSTANT_COUNT) ** _CROWDING
_SLICE_SHARES = np.interp(
    np.arange(_STRIDE_COUNT * SLICES + 1) / SLICES, range(_INSTANT_COUNT), _INSTANT_SHARES
)


class _Memory(NamedTuple):
    """The arrays that the search works in, since its kernels do not allocate."""

    cuts: np.ndarray  # a stack of CUT: those of the present case
    splits: np.ndarray  # a stack of YAW_SPLIT: those of the present case
    waiting: np.ndarray  # a stack of CASE: those yet to be examined
    sides: np.ndarray  # CUT: the sides of one keep-out polygon
    candidate: Candidate
    game: Game


class _Placed(NamedTuple):
    """The outcome of `_place_bodies`."""

    encounter_count: int
    barrier_hazard: int  # the hazard that the barrier follows, or NO_HAZARD


def prove(
    world: World, start: Point, until: float, counted: np.ndarray, effort: float
) -> list[int] | None:
    """Show that every motion from `start` touches something by the time `until`, in s.

    Only the world's hazards that are marked in `counted` are considered. Returns those that the
    proof turned on, in the order in which it did: they are for naming a cause, and need not be all
    that it used. Returns None if there is no proof within the `effort`, which says nothing about
    whether an escape exists.

    1. Bound all motion of the car by its envelope, and build the point mass from that.
    2. Add the fence's walls to the bodies, place the bodies at each instant, and find a barrier.
    3. Refute every case.
    """
    spend(world.budget, _WORK_TO_SET_UP)
    envelope = np.zeros(len(_SLICE_SHARES), ENVELOPE)
    envelope["t"] = start["t"] + (until - start["t"]) * _SLICE_SHARES
    if not fill_envelope(world.car, start, envelope):
        return None
    strides = np.zeros(_INSTANT_COUNT, STRIDE)
    fill_strides(envelope, strides)
    point_mass = point_mass_of(start["speed"], strides)

    times = envelope["t"][::SLICES]
    roadside = len(world.hazards) - 1
    if counted[roadside]:
        world = _with_walls(world, fence_of(world, start, times, strides))
    encounters = np.empty(_MOST_ENCOUNTERS, ENCOUNTER)
    barrier = np.empty(_INSTANT_COUNT)
    placed = _place_bodies(world, start, counted, times, strides, encounters, barrier)
    setting = Setting(
        car=world.car,
        start_slip=float(start["slip"]),
        speed=float(start["speed"]),
        elapsed=times - start["t"],
        envelope=envelope[::SLICES],
        strides=strides,
        barrier=barrier,
        encounters=encounters[: placed.encounter_count],
    )

    first_used = np.full(len(counted), math.inf)
    memory = _new_memory()
    if not _refute_every_case(setting, point_mass, memory, float(effort), first_used, world.budget):
        return None
    if placed.barrier_hazard != NO_HAZARD:
        first_used[placed.barrier_hazard] = -math.inf  # The barrier was there before any case.
    in_order = first_used.argsort(kind="stable")
    return [int(hazard) for hazard in in_order if first_used[hazard] < math.inf]


def _with_walls(world: World, walls: np.ndarray) -> World:
    """The world with more bodies. They come first, as they may be near from the start."""
    if len(walls) == 0:
        return world
    rows = np.concatenate([columns(walls), columns(world.bodies)])
    return world._replace(bodies=rows.view(BODY)[:, 0])


@kernel()
def _place_bodies(
    world: World,
    start: Point,
    counted: np.ndarray,
    times: np.ndarray,
    strides: np.ndarray,
    encounters: np.ndarray,
    barrier: np.ndarray,
) -> _Placed:
    """Fill in the encounters and the barrier. It is one kernel, as passing a world in is slow."""
    return _Placed(
        encounter_count=fill_encounters(world, start, counted, times, strides, encounters),
        barrier_hazard=fill_barrier(world, start, counted, times, strides, barrier),
    )


def _new_memory() -> _Memory:
    """The memory for one proof."""
    return _Memory(
        cuts=np.empty(MOST_CUTS, CUT),
        splits=np.empty(_MOST_SPLITS, YAW_SPLIT),
        waiting=np.empty(_MOST_WAITING, CASE),
        sides=np.empty(MOST_SIDES, CUT),
        candidate=Candidate(
            motion=np.empty(_INSTANT_COUNT, STATE), yaws=np.empty(_INSTANT_COUNT, YAW_RANGE)
        ),
        game=new_game(_INSTANT_COUNT),
    )


@kernel()
def _refute_every_case(
    setting: Setting,
    point_mass: PointMass,
    memory: _Memory,
    effort: float,
    first_used: np.ndarray,
    budget: Budget,
) -> bool:
    """Whether all cases were refuted. The first has no conditions, and so holds every motion.

    1. Try to refute the present case's cuts.
    2. If that fails, put its children on the stack. Give up if they do not fit, or no rule applies.
    3. Take the next case from the stack. If there is none, the proof is complete.

    `first_used` gets the effort that had been spent when each hazard was first branched on.
    """
    candidate = memory.candidate
    tolerance = KEPT_WITHIN * inscribed_radius(setting.car)
    cut_count = split_count = unchanged_cuts = waiting_count = 0
    spent = 0.0
    while spent < effort:
        cuts = memory.cuts[:cut_count]
        attempt = try_to_refute(
            memory.game, point_mass, cuts, unchanged_cuts, tolerance, candidate.motion
        )
        of_this_case = _effort_of(attempt, cut_count, len(setting.encounters))
        spent += of_this_case
        spend(budget, _WORK_PER_EFFORT * of_this_case)

        if not attempt.refuted:
            if cut_count + _MOST_NEW_CUTS > MOST_CUTS or split_count == _MOST_SPLITS:
                return False
            fill_yaw_ranges(setting, memory.splits[:split_count], candidate.yaws)
            latest_cut_instant = cuts[-1].instant if cut_count > 0 else 0
            children = memory.waiting[waiting_count:]
            branching = branch(setting, candidate, latest_cut_instant, memory.sides, children)
            if branching.rule == Rule.NONE_APPLIES:
                return False
            if branching.rule == Rule.PASS_EACH_SIDE:
                first_used[branching.hazard] = min(first_used[branching.hazard], spent)
            for child in children[: branching.child_count]:
                child.parent_cuts = cut_count
                child.parent_splits = split_count
            waiting_count += branching.child_count

        if waiting_count == 0:
            return True
        waiting_count -= 1
        case = memory.waiting[waiting_count]
        # Depth first, so the conditions of its parent are still at the bottom of the stacks.
        unchanged_cuts = case.parent_cuts
        cut_count = _push_cuts(case, memory.cuts)
        split_count = _push_split(case, memory.splits)
    return False


@kernel()
def _effort_of(attempt: Attempt, cut_count: int, encounter_count: int) -> float:
    """The effort of one case: its rounds of the game, and the branching if it was not refuted."""
    of_game = (attempt.rounds + 1) * (1 + (cut_count / _CUTS_PER_EFFORT) ** 2)
    if attempt.refuted:
        return of_game
    return of_game + encounter_count / _ENCOUNTERS_PER_EFFORT


@kernel()
def _push_cuts(case: Case, cuts: np.ndarray) -> int:
    """Put a case's own cuts on top of its parent's. Returns how many it has in all."""
    count = case.parent_cuts
    if case.has_cut:
        cuts[count] = case.cut
        count += 1
    if case.has_second_cut:
        cuts[count] = case.second_cut
        count += 1
    return count


@kernel()
def _push_split(case: Case, splits: np.ndarray) -> int:
    """Put a case's own split on top of its parent's. Returns how many it has in all."""
    count = case.parent_splits
    if case.has_split:
        splits[count] = case.split
        count += 1
    return count
