"""The one gate to the verdict `avoidable`, and to the times for which the car may wait.

It takes nothing but controls from whoever proposes an escape. Then, against the scene as given:

1. It drives them again in short steps, and tests the car's limits and its reaction time.
2. If the escape is said to begin late, it tests that lane and speed are held until then.
3. It bounds the clearance at every instant, from all that is not excused by `yielding.py`.
4. It tests the ending.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.budget import GLANCE, STEP, spend
from hj_safety.model.clearance import WATCH, path_clearance
from hj_safety.model.motion import POINT, Point, copied
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.dispatch import excess, held_controls, mean_excess, step
from hj_safety.model.world import World
from hj_safety.verify.ending import ends_safely, is_at_rest
from hj_safety.verify.held_course import steps_held
from hj_safety.verify.problem import Problem
from hj_safety.verify.yielding import watch_all_but_excused

PARTS = 8  # in which each step is driven
_ROUNDING = 1e-6


class Fault(IntEnum):
    NONE = 0
    BREAKS_A_LIMIT = 1
    LEAVES_THE_COURSE = 2
    STARTS_IN_CONTACT = 3
    TOO_NEAR = 4
    UNSAFE_ENDING = 5


_IN_WORDS = {
    Fault.BREAKS_A_LIMIT: "it breaks a limit of the car at {t:.2f} s",
    Fault.LEAVES_THE_COURSE: "it does not hold lane and speed after {t:.2f} s",
    Fault.STARTS_IN_CONTACT: "it starts off the road or inside an obstacle",
    Fault.TOO_NEAR: "it comes too near something at {t:.2f} s",
    Fault.UNSAFE_ENDING: "it ends neither stopped nor along the road with room to stop",
}


class Certificate(NamedTuple):
    fault: str | None  # None for an escape
    clearance: float  # a lower bound in m on the distance to all that counts
    points: np.ndarray  # up to the horizon, in the car's frame
    needs_yielding: bool  # whether it comes too near a road user who is excused
    held_for: float  # the time in s for which it holds lane and speed, before it reacts
    controls: np.ndarray  # the proposal that was tested


class _Finding(NamedTuple):
    fault: Fault
    time: float  # of the fault, in s
    clearance: float
    needs_yielding: bool


class _Drive(NamedTuple):
    """Indices into the points that were driven."""

    end: int
    first_broken: int  # the first whose step breaks a limit, or -1


def certify(
    problem: Problem, proposal: np.ndarray, *, must_end_safely: bool = True, decided: int = 0
) -> Certificate:
    """Test the `long_control` and `lat_control` of a proposal, at the problem's times.

    They go on past the horizon until the car stands, unless it need not end safely.
    The proposal must hold lane and speed up to the point `decided`, and from there hold its
    controls for the car's reaction time.
    """
    steps = len(problem.blank) - 1 if must_end_safely else problem.horizon_index
    fine = np.empty(PARTS * steps + 1, POINT)
    watch = np.empty(len(problem.world.bodies), WATCH)
    found = _examine(problem, proposal, decided, must_end_safely, fine, watch)
    return Certificate(
        fault=None if found.fault == Fault.NONE else _IN_WORDS[found.fault].format(t=found.time),
        clearance=found.clearance,
        points=copied(fine[: PARTS * problem.horizon_index + 1 : PARTS]),
        needs_yielding=found.needs_yielding,
        held_for=round(float(problem.blank["t"][decided]), 9),
        controls=proposal,
    )


@kernel()
def _examine(
    problem: Problem,
    proposal: np.ndarray,
    decided: int,
    must_end_safely: bool,
    fine: np.ndarray,
    watch: np.ndarray,
) -> _Finding:
    """The four steps above. `fine` and `watch` are room to work in."""
    world = problem.world
    spend(world.budget, STEP * len(fine))
    drive = _drive(problem, proposal, decided, fine)
    if drive.first_broken >= 0:
        return _Finding(Fault.BREAKS_A_LIMIT, fine[drive.first_broken].t, 0.0, False)

    held = steps_held(problem, fine[: PARTS * decided + 1]) if decided else 0
    if held < PARTS * decided:
        return _Finding(Fault.LEAVES_THE_COURSE, fine[held].t, 0.0, False)

    horizon = PARTS * problem.horizon_index
    driven = fine[: horizon + 1]
    needs_yielding = watch_all_but_excused(problem, watch, driven)
    if _starts_in_contact(world, watch):
        return _Finding(Fault.STARTS_IN_CONTACT, 0.0, 0.0, False)
    error = integration_error(world.car, fine[: drive.end + 1])
    needed = problem.needed + error
    clearance, _, nearest_step = path_clearance(world, watch, driven, world.sight, -math.inf)
    if not clearance >= needed:
        return _Finding(Fault.TOO_NEAR, fine[max(nearest_step, 0)].t, clearance - error, False)

    if must_end_safely and not ends_safely(problem, watch, fine[horizon : drive.end + 1], needed):
        return _Finding(Fault.UNSAFE_ENDING, 0.0, clearance - error, False)
    return _Finding(Fault.NONE, 0.0, max(clearance - error - problem.leeway, 0.0), needs_yielding)


@kernel()
def _starts_in_contact(world: World, watch: np.ndarray) -> bool:
    """The clearance cannot tell this of a car behind an edge that has no thickness."""
    for hazard, measured in enumerate(world.hazards):
        if measured.room < 0 and not _is_left_out(world, watch, hazard):
            return True
    return False


@kernel()
def _is_left_out(world: World, watch: np.ndarray, hazard: int) -> bool:
    spend(world.budget, GLANCE * len(world.bodies))
    for index, body in enumerate(world.bodies):
        if body.hazard == hazard:
            return watch[index].wake == math.inf
    return False


def reaction(problem: Problem) -> np.ndarray:
    """The points that the car passes before it can react, with its controls as they were given."""
    held = copied(problem.blank[: problem.reaction_index + 1])
    if problem.reaction_index == 0:
        return held
    held["long_control"], held["lat_control"] = held_controls(problem.world.car, held[0])
    fine = np.empty(PARTS * problem.reaction_index + 1, POINT)
    drive = _drive(problem, held, 0, fine)
    return fine[: (drive.end if drive.first_broken < 0 else drive.first_broken) + 1]


@kernel()
def reacts_after(problem: Problem, decided: int) -> int:
    """The first point whose controls can be chosen, by a driver who decides at `decided`."""
    blank = problem.blank
    until = blank[decided].t + blank[problem.reaction_index].t - 1e-9
    free = decided
    while free < len(blank) - 1 and blank[free].t < until:
        free += 1
    return free


@kernel()
def _drive(problem: Problem, proposal: np.ndarray, decided: int, fine: np.ndarray) -> _Drive:
    """Fill `fine` by the proposal's controls, until the car stands after the horizon."""
    car, blank = problem.world.car, problem.blank
    free = reacts_after(problem, decided)
    end, first_broken = 0, -1
    fine[0] = blank[0]
    for k in range(len(fine) // PARTS):
        point = fine[end]
        if k >= problem.horizon_index and is_at_rest(point):
            break
        point.long_control, point.lat_control = proposal[k].long_control, proposal[k].lat_control
        kept = math.isfinite(point.long_control + point.lat_control)
        if k < problem.reaction_index or decided <= k < free:
            kept &= _holds_its_controls(car, point)
        kept &= drive_in_parts(car, fine[end : end + PARTS + 1], blank[k + 1].t) <= _ROUNDING
        if not kept and first_broken < 0:
            first_broken = end
        end += PARTS
    return _Drive(end, first_broken)


@kernel()
def _holds_its_controls(car: Car, point: Point) -> bool:
    pedal, wheel = held_controls(car, point)
    return abs(point.long_control - pedal) + abs(point.lat_control - wheel) <= _ROUNDING


@kernel()
def drive_in_parts(car: Car, parts: np.ndarray, until: float) -> float:
    """Hold the first point's controls through all the parts. Returns the excess over the limits."""
    first = parts[0]
    worst = -math.inf
    for index in range(1, len(parts)):
        point, after = parts[index - 1], parts[index]
        parts[index] = point
        after.t = until + (index / (len(parts) - 1) - 1) * (until - first.t)
        step(car, point, after)
        worst = math.inf if math.isnan(after.x) else max(worst, excess(car, point, after))
    return max(worst, mean_excess(car, first, parts[-1]))


@kernel(allocates=True)
def integration_error(car: Car, fine: np.ndarray) -> float:
    """In m, for any point of the footprint: twice the distance to a drive in steps twice as long.

    The steps are of third order, so that distance is about 2³ - 1 = 7 times the error.
    A tenth of a millimetre is added for where the two drives happen to agree.
    """
    if car.is_exact:
        return 0.0
    pair = fine[:2].copy()
    point, after = pair[0], pair[1]
    worst = 0.0
    for k in range(2, len(fine), 2):
        point.long_control, point.lat_control = fine[k - 1].long_control, fine[k - 1].lat_control
        after.t = fine[k].t
        step(car, point, after)
        apart = math.sqrt((after.x - fine[k].x) ** 2 + (after.y - fine[k].y) ** 2)
        apart += car.reach * abs(after.yaw - fine[k].yaw)
        worst = math.inf if math.isnan(apart) else max(worst, apart)
        point, after = after, point
    return 2 * worst + 1e-4
