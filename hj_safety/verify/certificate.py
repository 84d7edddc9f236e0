"""The one gate to the verdict `avoidable`.

It takes nothing but controls from whoever proposes an escape, drives them again in short steps, and
tests them against the scene as given: the limits, the clearance at every instant, and the ending.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import ALWAYS, ON_ROUTE, Body, doubt_at, placement_at, stands
from hj_safety.model.clearance import WATCH, begin_watch, path_clearance
from hj_safety.model.distance import extent, outline
from hj_safety.model.motion import POINT, Point, copied, wrap
from hj_safety.model.route import NEAR_ROUTE, path_on_route
from hj_safety.model.vehicles import excess, held_controls, is_exact, mean_excess, step
from hj_safety.model.vehicles.car import Car
from hj_safety.model.world import World
from hj_safety.verify.problem import Problem, Ways

ALONG_ROAD = 0.2  # rad
PARTS = 8  # of a step
_ROUNDING = 1e-6
_FAULTS = (
    None,
    "it breaks a limit of the car at {t:.2f} s",
    "it starts off the road or inside an obstacle",
    "it comes too near something at {t:.2f} s",
    "it ends neither stopped nor along the road with room to stop",
)


class Certificate(NamedTuple):
    """`fault` is None for an escape. `points` end at the horizon, and are in the car's frame."""

    fault: str | None
    clearance: float
    points: np.ndarray
    needs_yielding: bool  # whether it comes too near something that was left out


def certify(problem: Problem, proposal: np.ndarray, *, must_end_safely: bool = True) -> Certificate:
    """Test the `pedal` and `wheel` of a proposal, at the problem's times.

    They go on past the horizon until the car stands, unless it need not end safely.
    """
    steps = len(problem.blank) - 1 if must_end_safely else problem.last
    fine, watch = np.empty(PARTS * steps + 1, POINT), np.empty(len(problem.world.bodies), WATCH)
    fault, t, clearance, needs_yielding = _examine(problem, proposal, fine, watch, must_end_safely)
    why, points = _FAULTS[fault], copied(fine[: PARTS * problem.last + 1 : PARTS])
    return Certificate(why and why.format(t=t), clearance, points, needs_yielding)


@kernel(allocates=True)
def _examine(
    problem: Problem, proposal: np.ndarray, fine: np.ndarray, watch: np.ndarray, must_end: bool
) -> tuple[int, float, float, bool]:
    """The index of the fault, its time, the clearance, and whether that rests on yielding."""
    world, horizon = problem.world, PARTS * problem.last
    end, broken = _drive(problem, proposal, fine)
    if broken >= 0:
        return 1, fine[broken].t, 0.0, False
    driven, error = fine[: horizon + 1], integration_error(world.car, fine[: end + 1])
    on_route = path_on_route(world.route, driven, NEAR_ROUTE - error) >= 0
    excused, needed = ON_ROUTE if on_route else ALWAYS, problem.needed + error
    for thing in world.things:
        if thing.room < 0 and thing.yields < excused:
            return 2, 0.0, 0.0, False
    begin_watch(world, watch, excused)
    clearance, _, when = path_clearance(world, watch, driven, world.sight, -math.inf)
    if not clearance >= needed:
        return 3, fine[max(when, 0)].t, clearance - error, False
    if must_end and not _ends_safely(problem, watch, fine[horizon : end + 1], needed):
        return 4, 0.0, clearance - error, False
    for index, body in enumerate(world.bodies):
        watch[index].wake = -math.inf if body.yields >= excused else math.inf
    too_near = path_clearance(world, watch, fine[: end + 1], needed, needed - 1e-9)[1] >= 0
    return 0, 0.0, max(clearance - error - problem.leeway, 0.0), too_near


def reaction(problem: Problem) -> np.ndarray:
    """The points that the car passes before it can react, as far as it keeps its limits."""
    held = copied(problem.blank[: problem.free + 1])
    if problem.free == 0:
        return held
    held["pedal"], held["wheel"] = held_controls(problem.world.car, held[0])
    fine = np.empty(PARTS * problem.free + 1, POINT)
    end, broken = _drive(problem, held, fine)
    return fine[: (end if broken < 0 else broken) + 1]


@kernel()
def _drive(problem: Problem, proposal: np.ndarray, fine: np.ndarray) -> tuple[int, int]:
    """Returns the last point driven, and the first whose step breaks a limit or -1."""
    car, blank, broken, end = problem.world.car, problem.blank, -1, 0
    fine[0] = blank[0]
    for k in range(len(fine) // PARTS):
        if k >= problem.last and is_at_rest(fine[end]):
            break
        pedal, wheel = proposal[k].pedal, proposal[k].wheel
        kept = math.isfinite(pedal + wheel)
        if k < problem.free:
            held = held_controls(car, blank[0])
            kept &= abs(pedal - held[0]) + abs(wheel - held[1]) <= _ROUNDING
        fine[end].pedal, fine[end].wheel = pedal, wheel
        kept &= drive_in_parts(car, fine[end : end + PARTS + 1], blank[k + 1].t) <= _ROUNDING
        broken = end if broken < 0 and not kept else broken
        end += PARTS
    return end, broken


@kernel()
def drive_in_parts(car: Car, parts: np.ndarray, until: float) -> float:
    """Hold the first point's controls through all the parts. Returns the excess over the limits."""
    first, worst = parts[0], -math.inf
    for index in range(1, len(parts)):
        point, after = parts[index - 1], parts[index]
        parts[index] = point
        after.t = until + (index / (len(parts) - 1) - 1) * (until - first.t)
        step(car, point, after)
        worst = max(worst, excess(car, point, after)) if after.x == after.x else math.inf
    return max(worst, mean_excess(car, first, parts[-1]))


@kernel(allocates=True)
def integration_error(car: Car, fine: np.ndarray) -> float:
    """In m, for any point of the footprint: twice the distance to a drive in steps twice as long.

    The steps are of third order, so that distance is about seven times the error.
    """
    if is_exact(car):
        return 0.0
    pair, worst = fine[:2].copy(), 0.0
    point, after = pair[0], pair[1]
    for k in range(2, len(fine), 2):
        point.pedal, point.wheel, after.t = fine[k - 1].pedal, fine[k - 1].wheel, fine[k].t
        step(car, point, after)
        apart = math.sqrt((after.x - fine[k].x) ** 2 + (after.y - fine[k].y) ** 2)
        apart += car.reach * abs(after.yaw - fine[k].yaw)
        worst = max(worst, apart) if apart == apart else math.inf
        point, after = after, point
    return 2 * worst + 1e-4


@kernel()
def is_at_rest(point: Point) -> bool:
    return point.speed == 0 and point.accel <= 0


@kernel()
def astray(ways: Ways, point: Point) -> float:
    """The angle between a point's course and the road's nearest direction."""
    if ways.period == 0:
        return 0.0
    along = ways.frame.yaw
    if ways.ring:
        along = math.atan2(point.y - ways.frame.y, point.x - ways.frame.x) + math.pi / 2
    turns = math.tau / ways.period
    return abs(wrap((point.yaw + point.slip - along) * turns)) / turns


@kernel()
def _is_behind(world: World, body: Body, t: float, point: Point, line: float) -> bool:
    """Whether all of an obstacle at time t is behind a line across the car at a point."""
    at = placement_at(body, world.paths, t)
    ahead = (at[0] - point.x) * point.cos + (at[1] - point.y) * point.sin
    return ahead + extent(outline(body), at, point.cos, point.sin) < line


@kernel()
def watch_the_stop(world: World, watch: np.ndarray, end: Point) -> None:
    """Prepare for the steps after the horizon.

    What is then wholly behind the car's nose has its own room to keep, and counts as standing
    where it is. All else counts as predicted.
    """
    nose = world.car.half_length + world.car.radius
    for index, body in enumerate(world.bodies):
        if body.earliest > end.t:
            break
        if body.thing < len(world.obstacles):
            whole = world.obstacles[int(body.thing)]
            if _is_behind(world, whole, end.t, end, nose):
                watch[index].frozen = end.t


@kernel()
def may_run_on(problem: Problem, end: Point, point: Point) -> bool:
    """Whether a stop from `end` that is followed only to `point` has room all the same.

    It has if the road never ends, and nothing is ever ahead.
    """
    world = problem.world
    for body in world.obstacles:
        stays = stands(body) and body.doubt_rate == 0 or _is_behind(world, body, end.t, end, 0.0)
        if not (stays and _is_behind(world, body, end.t, point, -doubt_at(body, end.t))):
            return False
    return problem.ways.endless and astray(problem.ways, point) < _ROUNDING


@kernel()
def _ends_safely(problem: Problem, watch: np.ndarray, stop: np.ndarray, needed: float) -> bool:
    if len(stop) == 1:
        return is_at_rest(stop[0])
    watch_the_stop(problem.world, watch, stop[0])
    return (
        astray(problem.ways, stop[0]) <= ALONG_ROAD
        and path_clearance(problem.world, watch, stop, needed, 0.0)[1] < 0
        and (is_at_rest(stop[-1]) or may_run_on(problem, stop[0], stop[-1]))
    )
