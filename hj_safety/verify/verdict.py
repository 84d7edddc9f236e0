"""The one place where a verdict and its result are made, each from the evidence that it needs."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hj_safety.model.bodies import ALWAYS
from hj_safety.model.motion import rows_in
from hj_safety.model.result import Result, Source, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.verify.certificate import Certificate, reaction
from hj_safety.verify.contact import contacts_of
from hj_safety.verify.problem import Problem
from hj_safety.verify.proof import prove

THOROUGH = 30_000  # the effort of a proof that is in no hurry


class Proof(NamedTuple):
    """That no escape exists. `owner` is that of the first thing in the way, or -1."""

    reason: str
    owner: int


def name_of(scene: Scene, owner: int) -> str:
    index = _obstacle(scene, owner)
    return "the road's edge" if index is None else scene.obstacles[index].label(index)


def _obstacle(scene: Scene, owner: int) -> int | None:
    return int(owner) if 0 <= owner < len(scene.obstacles) else None


def _least_for_sure(things: np.ndarray, figures: np.ndarray) -> tuple[float, int]:
    """The least figure that some obstacle has whichever future comes, and that obstacle."""
    figures = np.where(things["certain"], figures, math.inf)
    if things["owner"][-1] < len(things) - 1:
        figures = np.maximum.reduceat(figures, np.flatnonzero(np.diff(things["owner"], prepend=-1)))
    return float(figures[owner := int(figures.argmin())]), owner


def already_lost(scene: Scene, problem: Problem, until: float = math.inf) -> Proof | None:
    """An overlap now, or one before the car can react and no later than `until`."""
    world = problem.world
    gap, owner = _least_for_sure(world.things, world.things["gap"])
    if gap < -1e-6:
        off_road = _obstacle(scene, owner) is None
        state = "is off the road" if off_road else f"overlaps {name_of(scene, owner)}"
        return Proof(f"The car already {state}.", owner)
    if problem.free == 0:
        return None
    t, owner = _least_for_sure(world.things, contacts_of(world, reaction(problem))["time"])
    if t <= min(until, scene.horizon):
        name = name_of(scene, owner)
        return Proof(f"The car meets {name} at {t:.2f} s, before it can react.", owner)
    return None


def rule_out(
    scene: Scene, problem: Problem, until: float, suspect: int, effort: float = THOROUGH
) -> Proof | None:
    """Show that every control meets something by `until`, or by the horizon if that is sooner.

    Of the obstacles with several futures only the `suspect` counts, with a proof for each future.
    """
    world, start, until = problem.world, reaction(problem)[-1], min(until, scene.horizon)
    owners, certain = world.things["owner"].astype(int), world.things["certain"] > 0
    single, futures = np.bincount(owners)[owners] == 1, np.flatnonzero(owners == suspect)
    met: list[int] = []
    for future in futures if len(futures) > 1 else [-1]:
        counted = single.copy()
        counted[future] = True
        if until <= start["t"] or not (
            things := prove(world, start, until, counted & certain, effort)
        ):
            return None
        met += owners[things].tolist()
    obstacles = [it for it in dict.fromkeys(met) if _obstacle(scene, it) is not None]
    if not obstacles:
        return Proof("No control keeps the car on the road.", met[0])
    names = " and ".join(name_of(scene, it) for it in obstacles[:3])
    return Proof(f"The car can neither stop short of {names} nor get past.", obstacles[0])


def beyond_error(scene: Scene, lower_bound: float) -> Proof | None:
    """For a scene with a target: `lower_bound` is its solved value, less its error bound."""
    if not lower_bound > 0:
        return None
    return Proof(
        "No control reaches the target without a collision or leaving the road: "
        f"the value is {lower_bound:.2f} m beyond its error bound.",
        -1,
    )


def refused(name: str | None, reason: str) -> Result:
    """For input that cannot be trusted."""
    return Result(name=name, verdict=Verdict.UNKNOWN, reason=reason)


def avoidable(
    scene: Scene,
    problem: Problem,
    escapes: Sequence[Certificate],
    reason: str,
    owner: int,
    **figures: Any,
) -> Result:
    """The first escape is the one given. Any others are what the figures rest on."""
    for escape in escapes:
        if escape.fault is not None:
            raise ValueError(f"this is no escape: {escape.fault}")
    rests_on = {
        "yielding": any(it.needs_yielding for it in escapes),
        "tolerance": problem.leeway > 0,
    }
    assumes = tuple(key for key, holds in rests_on.items() if holds)
    figures |= {"clearance": float(escapes[0].clearance), "assumes": assumes, "reason": reason}
    return _result(scene, escapes[0].points, owner, verdict=Verdict.AVOIDABLE, **figures)


def not_avoidable(
    scene: Scene,
    problem: Problem,
    evidence: Proof | tuple[str, int],
    source: Source,
    fallback: np.ndarray,
    margin: float | None,
) -> Result:
    """`unavoidable` with a proof, and `unknown` with only a reason and whom it names."""
    proven, (reason, owner) = isinstance(evidence, Proof), evidence
    contacts = contacts_of(problem.world, fallback)
    times = np.where(problem.world.things["yields"] < ALWAYS, contacts["time"], math.inf)
    first = int(times.argmin())
    return _result(
        scene,
        fallback,
        owner,
        verdict=Verdict.UNAVOIDABLE if proven else Verdict.UNKNOWN,
        reason=reason,
        source=source,
        margin=None if proven and (margin or 0.0) > 0 else margin,
        impact_speed=float(contacts["speed"][first]) if times[first] < math.inf else None,
    )


def _result(scene: Scene, points: np.ndarray, owner: int, **fields: Any) -> Result:
    fields["trajectory"] = rows_in(ego_frame(scene), points)
    if scene.vehicle.model == "single_track":
        fields |= {"steer": points["steer"].copy(), "slip": points["slip"].copy()}
    return Result(name=scene.name, obstacle=_obstacle(scene, owner), **fields)
