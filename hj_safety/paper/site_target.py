"""The paper's question on a site: the fastest way to its target, by descending its minimal time.

The table's car is a point with no delay, and knows only the walls. So the descent drives the real
car, tests each step against the scene, and keeps the best few states of each step instead of one.
The table only ranks them. What arrives is certified as any other trajectory.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from hj_safety.escape.driving import Task
from hj_safety.escape.escapes import Escapes
from hj_safety.escape.fallback import least_harm
from hj_safety.escape.site_descent import as_planned, pivot_after
from hj_safety.escape.site_rating import site_margin, site_time
from hj_safety.escape.tracking import polished
from hj_safety.jit import kernel
from hj_safety.model.bodies import BODY, BOX
from hj_safety.model.distance import swept_gap
from hj_safety.model.motion import ACCEL, POINT, X, columns, copied, rows_in
from hj_safety.model.result import Result, Source
from hj_safety.model.scene import Scene
from hj_safety.model.start import not_modelled
from hj_safety.model.world import World, ego_frame
from hj_safety.paper.answer import earliest_arrival
from hj_safety.paper.descent import best_unlike
from hj_safety.paper.solver.level_sets import target_level
from hj_safety.paper.steps import COMFORT, branch, trace
from hj_safety.tables.lookup import Library
from hj_safety.tables.site.lookup import Site, time_at, value_at
from hj_safety.verify import verdict
from hj_safety.verify.certificate import Certificate, certify
from hj_safety.verify.problem import prepare
from hj_safety.verify.scanned import prepare_with_scan, with_scan

# All of these are tuning, in the units of planning.
_CONTROLS = np.array(list(product((-1.0, 0.0, 1.0), (-1, -0.5, -0.2, 0, 0.2, 0.5, 1))))
_ALIKE = np.array([0.5, 0.5, 0.08, 0.7])  # states this close count as one
_SPARE = 0.05  # m of clearance, for what the certificate's finer steps change
_ROOM = 0.5  # m of clearance, below which a state is charged time
_LOST = 1e3  # s that a state is charged from which the table sees no way to the target
_SUBSTEPS = 8  # instants of a step at which the target is tested
_MOST_CERTIFICATES = 16  # in one descent
_TOO_LATE = 1.25  # times the horizon; the table's times are not that far off


class _Style(NamedTuple):
    """Of one descent."""

    width: int  # states that are kept
    spread: float  # no two of them are within so many times _ALIKE
    caution: float  # a state must also do well at so many times its speed
    wariness: float  # s that a state is charged for each m that its value lacks of _ROOM
    foresight: float  # s for which a state looks straight ahead for what the table does not know


# The value is low in a dead end, where the target may lie. So not all styles heed it.
# The later ones spread their states and look farther, to get round obstacles.
_STYLES = (
    _Style(width=24, spread=1.0, caution=1.05, wariness=2.0, foresight=0.0),
    _Style(width=48, spread=2.0, caution=1.15, wariness=0.0, foresight=0.0),
    _Style(width=96, spread=2.0, caution=1.15, wariness=0.0, foresight=1.0),
    _Style(width=96, spread=3.0, caution=1.3, wariness=2.0, foresight=0.0),
    _Style(width=192, spread=4.0, caution=1.5, wariness=0.0, foresight=2.0),
)


def answer_for_target(scene: Scene, library: Library, site: Site) -> Result:
    """For a scene whose road is no map, and whose target is the site's."""
    if reason := not_modelled(scene.ego, scene.vehicle):
        return verdict.refused(scene.name, reason)
    problem = prepare_with_scan(scene)
    escapes, arrival = Escapes(problem, library), earliest_arrival(scene)
    until, suspect = min(escapes.decided_by(0.5), arrival), escapes.owner(escapes.threat)
    proof = verdict.already_lost(scene, problem, arrival)
    needs = site_time(scene, site) if site_margin(scene, site) is not None else None
    if proof is None and needs is not None and needs <= _TOO_LATE * scene.horizon:
        planned = as_planned(site, ego_frame(scene), escapes.units)
        for style in _STYLES:
            if escape := _descend(scene, escapes, planned, style):
                return _avoidable(scene, escapes, escape)
    proof = proof or verdict.rule_out(scene, problem, until, suspect)
    cause = "the site's table sees no way to it from here"
    if needs is not None:
        cause = (
            f"the site's table puts it {needs:.1f} s away, with a horizon of {scene.horizon:g} s"
        )
    reason = f"No trajectory to the target could be certified, and {cause}."
    source: Source = "geometry" if proof else "table"
    return verdict.not_avoidable(
        scene,
        problem,
        proof or verdict.Undecided(reason, verdict.NOBODY),
        least_harm(scene, escapes),
        source=source,
        margin=None,
        time_to_collision=escapes.time_to_collision(),
    )


def _avoidable(scene: Scene, escapes: Escapes, escape: Certificate) -> Result:
    arrival = float(escape.points["t"][-1])
    return verdict.avoidable(
        scene,
        escapes.real,
        verdict.Evidence(escape),
        f"A certified trajectory reaches the target after {arrival:.2f} s.",
        verdict.NOBODY,
        source="table",
        min_time=arrival,
        time_to_collision=escapes.time_to_collision(),
    )


def _descend(scene: Scene, escapes: Escapes, site: Site, style: _Style) -> Certificate | None:
    task, car = escapes.task, escapes.problem.world.car
    needed = task.problem.needed + min(_SPARE, max(escapes.gap - task.problem.needed, 0.0) / 2)
    points, certificates = copied(task.problem.blank[:1]), 0
    history: list[tuple[np.ndarray, np.ndarray]] = []  # of each step: first points, and parents
    for k in range(task.problem.horizon_index):
        controls = _CONTROLS[:1] if k < task.problem.reaction_index else _CONTROLS
        parents = np.arange(len(points)).repeat(len(controls))
        steps, outcomes = np.zeros((len(parents), 2), POINT), np.empty((len(parents), 2))
        _plain(steps)[:, 0] = columns(points)[parents]
        branch(_near(task, points, k), k, controls, 0, steps, outcomes)
        alive = np.flatnonzero(outcomes[:, 0] >= needed)
        if not len(alive):
            return None
        steps, parents = _taken(steps, alive), parents[alive]

        for index, end in _arrivals(scene, escapes, steps):
            course = _course(history, steps[index, 0], parents[index], end)
            if escape := _certified(scene, escapes, course):
                return escape
            if (certificates := certificates + 1) == _MOST_CERTIFICATES:
                return None

        ends, costs = copied(steps[:, 1]), np.empty(len(steps))
        _fill_costs(site, ends, float(car["lag"]), style, costs)
        _charge_for_obstacles(task.problem.world, ends, style.foresight, costs)
        costs += np.maximum(needed + _ROOM - outcomes[alive, 0], 0.0)
        kept = best_unlike(columns(ends)[:, X:ACCEL], costs, style.width, style.spread * _ALIKE)
        steps = _taken(steps, kept)
        history.append((steps[:, 0], parents[kept]))
        points = copied(steps[:, 1])
    return None


def _plain(steps: np.ndarray) -> np.ndarray:
    """The same memory as floats [step, end, field], which NumPy copies much faster."""
    return steps[..., None].view(float)


def _taken(steps: np.ndarray, indices: np.ndarray) -> np.ndarray:
    return _plain(steps)[indices].view(POINT)[..., 0]


def _near(task: Task, points: np.ndarray, k: int) -> Task:
    """Without the walls that are too far from the points to matter in step k."""
    world, blank = task.problem.world, task.problem.blank
    bodies, car = world.bodies, world.car
    reach = 2 * points["speed"].max() * (blank["t"][k + 1] - blank["t"][k])
    reach += car["reach"] + car["radius"] + task.problem.needed + 2 * COMFORT
    is_near = np.ones(len(bodies), bool)
    for axis in "xy":
        away = np.maximum(points[axis].min() - bodies[axis], bodies[axis] - points[axis].max())
        is_near &= away <= reach + bodies["reach"] + bodies["radius"]
    is_near |= (bodies["hazard"] < len(world.obstacles)) | (bodies["shape"] != BOX)
    near = columns(bodies)[is_near].view(BODY)[:, 0]
    problem = task.problem._replace(world=world._replace(bodies=near))
    return task._replace(problem=problem, watch=task.watch[: len(near)])


@kernel()
def _fill_costs(
    site: Site, points: np.ndarray, lag: float, style: _Style, costs: np.ndarray
) -> None:
    """The time that each point has still to go, and more for one that the real car may lose."""
    for index in range(len(points)):
        x, y, course, speed = pivot_after(site, points[index], lag)
        costs[index] = min(time_at(site, x, y, course, speed), 2 * _LOST)
        costs[index] += max(speed - site.top_speed, 0.0)
        if time_at(site, x, y, course, style.caution * speed) == math.inf:
            costs[index] += _LOST + speed
        lacks = max(_ROOM - value_at(site, x, y, course, style.caution * speed), 0.0)
        costs[index] += style.wariness * lacks


@kernel()
def _charge_for_obstacles(
    world: World, points: np.ndarray, foresight: float, costs: np.ndarray
) -> None:
    """A second for each m that the way straight ahead lacks of _ROOM, from all but the road.

    That way is at least what the car needs to turn aside, however slow it is.
    """
    if not foresight:
        return
    for index in range(len(points)):
        point, least = points[index], _ROOM
        way = point.speed * foresight + world.car.min_turn_radius
        ahead = point.x + way * point.cos, point.y + way * point.sin, point.cos, point.sin
        ends, times = ((point.x, point.y, point.cos, point.sin), ahead), (point.t, point.t)
        for body in world.bodies:
            if body.hazard < len(world.hazards) - 1:
                least = min(least, swept_gap(world.car, ends, body, world.paths, times, _ROOM))
        costs[index] += _ROOM - least


def _levels(scene: Scene, points: np.ndarray) -> np.ndarray:
    """At most 0 for each point, in SI units, that is in the target."""
    assert scene.target is not None
    return target_level(scene.target, rows_in(ego_frame(scene), points)[:, X:ACCEL])


def _arrivals(scene: Scene, escapes: Escapes, steps: np.ndarray) -> list[tuple[int, np.void]]:
    """The steps that enter the target, the soonest first, each with a point of it in there."""
    units, duration = escapes.units, float(steps["t"][0, 1] - steps["t"][0, 0])
    ends = units.restored(copied(steps[:, 1]))
    # A step may pass through a thin box. This is well above what a level can change by in one.
    change = (ends["speed"] + scene.vehicle.max_brake + 1) * duration * units.time * 2
    near = np.flatnonzero(_levels(scene, ends) <= change)
    if not len(near):
        return []
    traces = np.zeros((len(near), _SUBSTEPS), POINT)
    trace(escapes.problem.world.car, _taken(steps, near), traces)
    levels = _levels(scene, units.restored(traces.ravel())).reshape(traces.shape)
    deepest = levels.argmin(axis=0)
    inside = [(it, part) for part, it in enumerate(deepest) if levels[it, part] <= 0]
    return [(near[it], traces[it, part]) for it, part in inside[:: _SUBSTEPS // 4]]


def _course(
    history: list[tuple[np.ndarray, np.ndarray]], last: np.void, parent: int, end: np.void
) -> np.ndarray:
    """The points from the start to `end`. `last` begins its step, and follows from `parent`."""
    points = [end, last]
    for firsts, parents in reversed(history):
        points.append(firsts[parent])
        parent = parents[parent]
    return np.array(points[::-1], POINT)


def _certified(scene: Scene, escapes: Escapes, course: np.ndarray) -> Certificate | None:
    course = escapes.units.restored(course)
    problem = with_scan(scene, prepare(scene, course["t"].copy()))
    proposal = copied(problem.blank)
    columns(proposal)[: len(course)] = columns(course)
    escape = certify(problem, polished(problem, proposal), must_end_safely=False)
    return escape if escape.fault is None and _levels(scene, escape.points)[-1] <= 0 else None
