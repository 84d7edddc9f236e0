"""The one place where a verdict and its result are made, each from the evidence that it needs."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.model.budget import spend
from hj_safety.model.motion import rows_in
from hj_safety.model.owners import Fixed, fixed_of
from hj_safety.model.result import Result, Source, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.verify.certificate import Certificate, certify, reaction
from hj_safety.verify.contact import contacts_of
from hj_safety.verify.problem import Problem, prepare
from hj_safety.verify.proof import prove
from hj_safety.verify.scanned import for_a_proof, has_scan, may_touch_a_hit, needs_the_skin
from hj_safety.verify.yielding import Encounter, encounter

THOROUGH = 30_000  # the effort of a proof that is in no hurry
NOBODY = -1  # in place of an owner, as in `model/owners.py`
_OVERLAP = -1e-6  # m; a gap below this is no rounding error
_WORK_TO_CALL = 300.0  # a kernel with a whole problem


class Proof(NamedTuple):
    """That no escape exists. `owner` is that of the first hazard in the way."""

    reason: str
    owner: int


class Undecided(NamedTuple):
    """Neither an escape nor a proof was found. `owner` is whom the reason names."""

    reason: str
    owner: int


class Evidence(NamedTuple):
    """All that an `avoidable` result rests on."""

    escape: Certificate  # the one that is given
    latest: Certificate | None = None  # the escape that holds lane and speed for longest
    latest_braking: Certificate | None = None  # the same among those that only brake

    def needs_more_than(self, road_alone: Problem) -> bool:
        """Whether any of it fails on that problem, which has the road without its verge."""
        distinct = {id(it): it for it in self if it is not None}.values()
        return any(certify(road_alone, it.controls).fault is not None for it in distinct)


class _Least(NamedTuple):
    figure: float
    owner: int


def name_of(scene: Scene, owner: int) -> str:
    fixed = fixed_of(scene, owner)
    return scene.obstacles[owner].label(owner) if fixed is None else fixed.label


def _obstacle(scene: Scene, owner: int) -> int | None:
    return int(owner) if 0 <= owner < len(scene.obstacles) else None


def _least_for_sure(problem: Problem, figures: np.ndarray, counted: np.ndarray) -> _Least:
    """The least figure that some owner has whichever of its futures comes.

    `figures` and `counted` have an entry for each hazard.
    """
    figures = np.where(counted, figures, math.inf)
    owners = problem.world.hazards["owner"]
    if owners[-1] < len(problem.world.obstacles):  # Some obstacle has several futures.
        first_of_each_owner = np.flatnonzero(np.diff(owners, prepend=-1))
        figures = np.maximum.reduceat(figures, first_of_each_owner)
        owners = owners[first_of_each_owner]
    least = figures.argmin()
    return _Least(float(figures[least]), int(owners[least]))


def already_lost(scene: Scene, problem: Problem, until: float = math.inf) -> Proof | None:
    """An overlap now, or one before the car can react and no later than `until`."""
    world = problem.world
    counts = problem.traffic.assumptions["counts_in_proof"] > 0
    counts_now = counts.copy()
    counts_now[: len(world.obstacles)] = True  # Whether one will yield does not change its place.
    gap, owner = _least_for_sure(problem, world.hazards["gap"], counts_now)
    if gap < _OVERLAP:
        off_road = _obstacle(scene, owner) is None
        state = "is off the road" if off_road else f"overlaps {name_of(scene, owner)}"
        return Proof(f"The car already {state}.", owner)
    if problem.reaction_index == 0:
        return None
    held = reaction(problem)
    contacts = contacts_of(world, held)
    if may_touch_a_hit(problem, contacts):
        problem = for_a_proof(scene, problem, float(held["t"][-1]))
        counts = problem.traffic.assumptions["counts_in_proof"] > 0
        contacts = contacts_of(problem.world, held)
    t, owner = _least_for_sure(problem, contacts["time"], counts)
    if t <= min(until, scene.horizon):
        name = name_of(scene, owner)
        return Proof(f"The car meets {name} at {t:.2f} s, before it can react.", owner)
    return None


def rule_out(
    scene: Scene, problem: Problem, until: float, suspect: int, effort: float = THOROUGH
) -> Proof | None:
    """Show that every control meets something by `until`, or by the horizon if that is sooner.

    Of the obstacles with several futures only the `suspect` counts, with a proof for each future.
    To leave a hazard out only makes the problem easier, so the proof holds with it too.
    """
    start = reaction(problem)[-1]
    until = min(until, scene.horizon)
    if until <= start["t"]:
        return None
    problem = for_a_proof(scene, problem, until)
    owners = problem.world.hazards["owner"].astype(int)
    met: list[int] = []
    for counted in _hazards_to_count(problem, suspect):
        hazards = prove(problem.world, start, until, counted, effort)
        if not hazards:
            return None
        met += owners[hazards].tolist()
    obstacles = [it for it in dict.fromkeys(met) if fixed_of(scene, it) is not Fixed.ROAD]
    if not obstacles:
        return Proof("No control keeps the car on the road.", met[0])
    names = " and ".join(name_of(scene, it) for it in obstacles[:3])
    return Proof(f"The car can neither stop short of {names} nor get past.", obstacles[0])


def _hazards_to_count(problem: Problem, suspect: int) -> list[np.ndarray]:
    """A mask over the hazards for each future of the suspect, or just one if it has only one."""
    owners = problem.world.hazards["owner"].astype(int)
    counts = problem.traffic.assumptions["counts_in_proof"] > 0
    has_one_future = np.bincount(owners)[owners] == 1
    futures = np.flatnonzero(owners == suspect)
    if len(futures) <= 1:
        return [counts & has_one_future]
    hazards = np.arange(len(owners))
    return [counts & (has_one_future | (hazards == future)) for future in futures]


def beyond_error(lower_bound: float) -> Proof | None:
    """For a scene with a target: `lower_bound` is its solved value, less its error bound."""
    if not lower_bound > 0:
        return None
    return Proof(
        "No control reaches the target without a collision or leaving the road: "
        f"the value is {lower_bound:.2f} m beyond its error bound.",
        NOBODY,
    )


def refused(name: str | None, reason: str) -> Result:
    """For input that cannot be trusted."""
    return Result(name=name, verdict=Verdict.UNKNOWN, reason=reason)


def avoidable(
    scene: Scene, problem: Problem, evidence: Evidence, reason: str, owner: int, **estimates: Any
) -> Result:
    """The clearance and both times to wait are read from certificates, and from nothing else."""
    if scene.scan is not None and not has_scan(problem):
        raise ValueError("this is no escape: it was not tested against the scan")
    certificates = [it for it in evidence if it is not None]
    for certificate in certificates:
        if certificate.fault is not None:
            raise ValueError(f"this is no escape: {certificate.fault}")
    rests_on = {
        "yielding": any(it.needs_yielding for it in certificates),
        "tolerance": problem.leeway > 0,
        "verge": _has_a_verge(scene)
        and not scene.target
        and evidence.needs_more_than(_road_alone(scene, problem)),
        "skin": needs_the_skin(scene, problem),
    }
    return _result(
        scene,
        evidence.escape.points,
        owner,
        verdict=Verdict.AVOIDABLE,
        reason=reason,
        clearance=float(evidence.escape.clearance),
        time_to_react=max(it.held_for for it in certificates),
        time_to_brake=evidence.latest_braking and evidence.latest_braking.held_for,
        assumes=tuple(key for key, holds in rests_on.items() if holds),
        **estimates,
    )


def _has_a_verge(scene: Scene) -> bool:
    return scene.verge > 0 and scene.road is not None


def _road_alone(scene: Scene, problem: Problem) -> Problem:
    """With nothing on the road, no verge, and no margin from its edge."""
    alone = {"obstacles": (), "verge": 0.0, "tolerance": 0.0, "safety_margin": 0.0}
    return prepare(scene.model_copy(update=alone), budget=problem.world.budget)


def needs_the_verge(scene: Scene, problem: Problem, escape: Certificate) -> bool:
    return _has_a_verge(scene) and Evidence(escape).needs_more_than(_road_alone(scene, problem))


def not_avoidable(
    scene: Scene,
    problem: Problem,
    outcome: Proof | Undecided,
    fallback: np.ndarray,
    *,
    source: Source,
    margin: float | None,
    time_to_collision: float | None,
) -> Result:
    """`unavoidable` with a proof, and else `unknown`."""
    match outcome:
        case Proof():
            verdict = Verdict.UNAVOIDABLE
            if margin is not None and margin > 0:
                margin = None  # The tables are wrong here.
        case Undecided():
            verdict = Verdict.UNKNOWN
    contact = first_contact(problem, fallback)
    return _result(
        scene,
        fallback,
        outcome.owner,
        verdict=verdict,
        reason=outcome.reason,
        source=source,
        margin=margin,
        impact_speed=contact and contact.speed,
        time_to_collision=time_to_collision,
    )


def unexamined(scene: Scene, reason: str, fallback: np.ndarray) -> Result:
    """`unknown`, with a fallback that was tested against nothing.

    No time is known to be free of a collision, so the time to collision is 0.
    """
    return _result(
        scene, fallback, NOBODY, verdict=Verdict.UNKNOWN, reason=reason, time_to_collision=0.0
    )


class FirstContact(NamedTuple):
    time: float  # s
    speed: float  # m/s, of the two centres relative to each other
    owner: int


def first_contact(problem: Problem, points: np.ndarray) -> FirstContact | None:
    """Of a trajectory up to the horizon, with anything but a road user who is excused."""
    contacts = contacts_of(problem.world, points)
    touched = np.flatnonzero(contacts["time"] < math.inf)
    for hazard in touched[contacts["time"][touched].argsort(kind="stable")].tolist():
        spend(problem.world.budget, _WORK_TO_CALL)
        has_duty = problem.traffic.assumptions["duty"][hazard] > 0
        if not (has_duty and encounter(problem, hazard, points) == Encounter.EXCUSED):
            time, speed = float(contacts["time"][hazard]), float(contacts["speed"][hazard])
            return FirstContact(time, speed, int(problem.world.hazards["owner"][hazard]))
    return None


def _result(scene: Scene, points: np.ndarray, owner: int, **fields: Any) -> Result:
    fields["trajectory"] = rows_in(ego_frame(scene), points)
    fields |= {name: points[name].copy() for name in scene.vehicle.dynamics.angles}
    return Result(name=scene.name, obstacle=_obstacle(scene, owner), **fields)
