"""Proposes escapes from any point of the held course: braking, and descents of the tables."""

import copy
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hj_safety.escape.aftermath import clearance_afterwards, is_run_down
from hj_safety.escape.corridors import MEMBER, MOST_IN_GROUP, build_corridor, gather
from hj_safety.escape.descent import LOOKAHEADS, Guide, descend
from hj_safety.escape.driving import (
    Task,
    estimate,
    held_course,
    roll,
    task_of,
    watch_all_that_concern,
)
from hj_safety.escape.gates import GATE, corridor_value, is_made_for, state_of
from hj_safety.escape.site_descent import STEERINGS, descend_site, value_of
from hj_safety.escape.tracking import polished
from hj_safety.jit import kernel
from hj_safety.model.body_motion import gap_work
from hj_safety.model.budget import spend
from hj_safety.model.clearance import begin_watch, path_clearance
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.line import project
from hj_safety.model.manoeuvre import BRAKE, HOLD, MANOEUVRE, Manoeuvre
from hj_safety.model.motion import copied
from hj_safety.model.result import Source
from hj_safety.model.scene import Scene
from hj_safety.model.world import FARTHEST
from hj_safety.tables.lookup import Library
from hj_safety.tables.site.lookup import Site
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.certificate import Certificate, certify
from hj_safety.verify.problem import AFTERMATH, Problem, units_of
from hj_safety.verify.scanned import prepare_with_scan
from hj_safety.verify.verdict import FirstContact, first_contact

GOOD_CLEARANCE = 0.3  # m beyond the safety margin, at which the plainest manoeuvre is taken
HOLDING = "holding lane and speed"
BRAKING = "braking"
_HOPELESS = -0.35  # m; a corridor of less value is not worth a descent
_FAVOUR = 0.3  # m that the side of the previous escape counts for
_MOST_NEAR = 12
_PEDALS = (0.0, -1.0, -0.4, 1.0)  # with which to drive on after the last gate


class Proposal(NamedTuple):
    """A trajectory whose clearance is not above 0 may be unfinished."""

    trajectory: np.ndarray
    clearance: float
    source: Source
    manoeuvre: str
    plan: Manoeuvre | None = None  # if the search found it


class Corridor(NamedTuple):
    gates: np.ndarray
    offset: float
    side: str  # on which it passes the threat


class Escapes:
    """The ways out of what happens to a driver who holds lane and speed.

    `threat` is the hazard which that driver meets first, at `threat_step`, or else passes within
    `near` of the safety margin; or it is -1. All is in the car's own `units`, but for `real`.
    `site` is one that covers the car, as `site_descent.as_planned` gives it.
    """

    def __init__(
        self, problem: Problem, library: Library, near: float = 0.0, site: Site | None = None
    ) -> None:
        self.site = site
        self.real, self.library, self.units = problem, library, units_of(problem.world.car)
        self.task = task = task_of(problem, self.units)
        self.problem, hazards = task.problem, task.problem.world.hazards
        rooms = np.where(problem.traffic.assumptions["duty"], math.inf, hazards["room"])
        self.needed, self.nearest = task.problem.needed, int(rooms.argmin())
        self.gap = float(rooms[self.nearest])
        # A car that is already close to something cannot be asked for more than it has.
        self.enough = max(min(self.needed + GOOD_CLEARANCE, self.gap - 0.03), self.needed + 0.01)
        self.held = held_course(task)
        near = self.needed + near if near else self.enough
        self.threat, self.threat_step = _first_threat(task, self.held, near)
        self.favoured_side: str | None = None
        self.corridors: list[Corridor] = []
        if self.threat >= 0:
            group, nearest = np.zeros(MOST_IN_GROUP, MEMBER), np.empty(_MOST_NEAR, np.int64)
            group = group[: gather(task, self.held, self.threat, self.threat_step, group)]
            group = group[(group["right"] + group["left"]).argsort(kind="stable")]
            every = (self._corridor(group, split) for split in range(len(group) + 1))
            self.corridors = [corridor for corridor in every if len(corridor.gates)]
            gaps = np.empty(len(task.watch))
            self._near = nearest[
                : _nearest_bodies(task, self.held, self.threat_step, gaps, nearest)
            ]
        self.rated = self._rate(self.problem.reaction_index)

    def from_scene(self, scene: Scene) -> "Escapes":
        """Those of another scene, on the same budget."""
        problem = prepare_with_scan(scene, self.real.world.budget)
        return Escapes(problem, self.library, site=self.site)

    def _corridor(self, group: np.ndarray, split: int) -> Corridor:
        gates = np.zeros(4 * MOST_IN_GROUP, GATE)
        count, offset = build_corridor(self.task, self.library, group, split, gates)
        side = "left" if self.threat in group["hazard"][:split].tolist() else "right"
        return Corridor(gates[:count], offset, side)

    def _rate(self, k: int) -> list[tuple[float, float]]:
        """Each corridor's value and minimal time, at a point of the held course."""
        if not self.corridors:
            return []
        car = self.problem.world.car
        state = state_of(car, self.held[k])
        return [corridor_value(car, self.library, it.gates, state, True) for it in self.corridors]

    def estimates(self) -> tuple[float | None, float | None]:
        """The tables' margin in m and minimal time in s, if made for such a car and speed."""
        world = self.problem.world
        made = (
            is_made_for(world.car, world.start["speed"], self.library, it.gates)
            for it in self.corridors
        )
        if not self.rated or not all(made):
            return None, None
        best = max(self.rated)
        time = min([time for value, time in self.rated if value >= 0] or [best[1]])
        margin = min(best[0], self.gap, self.needed + FARTHEST)
        time += float(self.held["t"][self.problem.reaction_index] + world.car["lag"])
        return margin * self.units.length, time * self.units.time

    def owner(self, hazard: int) -> int:
        return int(self.problem.world.hazards["owner"][hazard]) if hazard >= 0 else -1

    def certified(self, trajectory: np.ndarray, decided: int = 0) -> Certificate:
        """`decided` is the point up to which the trajectory holds lane and speed."""
        controls = polished(self.real, self.units.restored(trajectory), decided)
        return certify(self.real, controls, decided=decided)

    @cached_property
    def first_contact(self) -> FirstContact | None:
        """Of the held course, if it touches something within the horizon."""
        held = self.units.restored(self.held[: self.problem.horizon_index + 1])
        return first_contact(self.real, held)

    def time_to_collision(self) -> float | None:
        return self.first_contact and round(self.first_contact.time, 9)

    def is_run_into(self, proposal: Proposal) -> bool:
        """Whether something hits the car just after the horizon, whether it stops or drives on.

        A stop in the way of the threat counts however late that comes.
        """
        if proposal.manoeuvre != HOLDING and self.stops_in_the_way(proposal.trajectory):
            return True
        task, duration = self.task, AFTERMATH / self.units.time
        room = task.problem, task.watch, task.parts
        return clearance_afterwards(*room, proposal.trajectory, duration, self.needed) <= 0

    @property
    def pursuer(self) -> int:
        """The threat, unless it has a duty to keep clear; or -1."""
        has_duty = self.threat >= 0 and self.problem.traffic.assumptions["duty"][self.threat]
        return -1 if has_duty else self.threat

    def stops_in_the_way(self, trajectory: np.ndarray) -> bool:
        """Whether the threat keeps coming, and hits the car where a whole trajectory has ended."""
        if self.pursuer < 0:
            return False
        from_the_horizon = trajectory[self.problem.horizon_index :]
        stop = from_the_horizon[(from_the_horizon["speed"] == 0).argmax()]
        return is_run_down(self.problem.world, self.pursuer, stop)

    def wary_of_the_aftermath(self) -> "Escapes":
        """The same, with the time just after the horizon counted in every clearance."""
        wary = copy.copy(self)
        wary.task = self.task._replace(aftermath=AFTERMATH / self.units.time, pursuer=self.pursuer)
        vars(wary).pop("brake", None)
        return wary

    @property
    def crowd(self) -> int:
        """The number of bodies that the car can come near within a second and a half."""
        return int(self.problem.world.bodies["earliest"].searchsorted(1.5))

    @property
    def tables_see_no_gap(self) -> bool:
        """Whether the tables leave no room to speak of in any corridor."""
        return bool(self.rated) and max(self.rated)[0] < GOOD_CLEARANCE

    @cached_property
    def _impacts(self) -> list[float]:
        """When the driver who holds the lane has hit something, and the one who also brakes."""
        steps = [first_step_within(self.task, it, 0.0) for it in (self.held, self.brake.trajectory)]
        stops = self.brake.clearance > 0
        holding, braking = (float(self.held["t"][k + 1]) if k >= 0 else math.inf for k in steps)
        return [holding, 0.0 if stops or braking == math.inf else braking]

    def decided_by(self, patience: float) -> float:
        """A time in s by which a car that has no escape has most likely met something."""
        holding, braking = self._impacts
        return (max((1 + patience) * holding, braking) + 0.2 + 0.4 * patience) * self.units.time

    def by_plan(
        self, plan: Manoeuvre, base: np.ndarray, span: tuple[int, int], enough: float
    ) -> Proposal:
        trajectory = copied(base)
        clearance = roll(self.task, plan, trajectory, span, enough, 0.0)
        return Proposal(trajectory, clearance, "geometry", BRAKING)

    def hold(self) -> Proposal:
        proposal = self.by_plan(HOLD, self.held, (0, self.problem.horizon_index), self.enough)
        return proposal._replace(manoeuvre=HOLDING)

    @cached_property
    def brake(self) -> Proposal:
        return self.by_plan(BRAKE, self.held, (0, 0), self.enough)

    def can_drive_on(self, proposal: Proposal) -> bool:
        """Whether it is in the site's region at the horizon. With no site, none is known not to."""
        end = proposal.trajectory[self.problem.horizon_index]
        return self.site is None or value_of(self.site, end) >= 0

    def site_descents(
        self, base: np.ndarray, span: tuple[int, int], enough: float, most: int = len(STEERINGS)
    ) -> Iterator[Proposal]:
        """`base` and `span` are as in `descents`."""
        if self.site is None:
            return
        for steering in STEERINGS[:most]:
            trajectory = copied(base)
            descend_site(self.task, self.site, trajectory, span[1], steering)
            driven = self.by_plan(BRAKE, trajectory, (span[0], len(trajectory) - 1), enough)
            yield driven._replace(source="table", manoeuvre="braking and steering")

    def descents(
        self,
        base: np.ndarray,
        span: tuple[int, int],
        enough: float,
        fastest: bool = False,
        lookahead: float = LOOKAHEADS[0],
        most: int = 3,
    ) -> Iterator[Proposal]:
        """A proposal for each of the `most` best corridors, if the tables give it a chance.

        `base` is followed up to the point `span[1]`, and is known to be clear up to `span[0]`.
        """
        rated = self._rate(span[1]) if span[1] > self.problem.reaction_index else self.rated

        def rank(pair: tuple[tuple[float, float], Corridor]) -> tuple[float, float]:
            (value, time), corridor = pair
            favour = _FAVOUR if corridor.side == self.favoured_side else 0.0
            return -min(value, self.enough + 0.3) - favour, time

        for (value, _), corridor in sorted(zip(rated, self.corridors, strict=True), key=rank)[
            :most
        ]:
            if value < self.needed + _HOPELESS:
                continue
            trajectory, plan = copied(base), np.zeros(1, MANOEUVRE)[0]
            idle = np.empty(len(corridor.gates) + len(self._near), bool)
            guide = Guide(corridor.gates, self._near, idle, corridor.offset, lookahead, fastest)
            past, clearance = descend(self.task, self.library, guide, trajectory, span[1], enough)
            if clearance > 0:
                rest = span[0], past
                clearance = _complete(self.task, plan, trajectory, rest, corridor.offset, enough)
            slower = trajectory["speed"][past] <= corridor.gates["blend"]["along"].max() + 0.01
            manoeuvre = "braking and steering" if slower else f"passing on the {corridor.side}"
            yield Proposal(trajectory, clearance, "table", manoeuvre)


@kernel()
def _complete(
    task: Task,
    plan: Manoeuvre,
    trajectory: np.ndarray,
    span: tuple[int, int],
    offset: float,
    enough: float,
) -> float:
    """Drive on along the road from `span[1]` in the best of a few ways. Returns the clearance."""
    ceiling, start = enough, span[1]
    begin_watch(task.problem.world, task.watch, False)
    for k in range(span[0], min(start, task.problem.horizon_index)):
        ceiling = estimate(task, trajectory[k], trajectory[k + 1], ceiling, 0.0)
        if ceiling <= 0:
            return ceiling
    here = project(task.problem.lane, trajectory[start].x, trajectory[start].y)[0]
    best, chosen, ways = 0.0, 0, 3 * len(_PEDALS)
    for count in range(ways + 1):
        way = count if count < ways else chosen
        plan.offset[2], plan.pedal[2], plan.effort = (
            (offset, here, 0.0)[way % 3],
            _PEDALS[way // 3],
            1.0,
        )
        clearance = roll(
            task, plan, trajectory, (start, start), ceiling, best if count < ways else 0.0
        )
        if clearance >= ceiling - 0.01:
            break
        if clearance > best:
            best, chosen = clearance, way
    return clearance


@kernel()
def first_step_within(task: Task, held: np.ndarray, clearance: float) -> int:
    """The first step of the held course with less than that clearance, or -1."""
    world = task.problem.world
    watch_all_that_concern(task, held)
    return path_clearance(world, task.watch, held, clearance, clearance - 1e-9)[2]


@kernel()
def _first_threat(task: Task, held: np.ndarray, enough: float) -> tuple[int, int]:
    """The obstacle that the held course hits first, or else comes too near, and the step; or -1."""
    world = task.problem.world
    watch_all_that_concern(task, held)
    for index, body in enumerate(world.bodies):
        if body.hazard >= len(world.obstacles):
            task.watch[index].wake = math.inf
    _, index, step = path_clearance(world, task.watch, held, enough, task.problem.needed)
    return int(world.bodies[index].hazard) if index >= 0 else -1, step


@kernel()
def _nearest_bodies(
    task: Task, held: np.ndarray, step: int, gaps: np.ndarray, near: np.ndarray
) -> int:
    """Fill `near` with the bodies closest to the held course at a step. Returns their number."""
    world = task.problem.world
    for index, body in enumerate(world.bodies):
        gaps[index] = 6.0
        for k in range(max(step - 9, 0), min(step + 9, len(held) - 3), 3):
            point, after = held[k], held[k + 3]
            if body.earliest <= after.t and body.duty != Duty.FOLLOWS.value:
                ends, times = (placement_of(point), placement_of(after)), (point.t, after.t)
                gap = swept_gap(world.car, ends, body, world.paths, times, gaps[index])
                gaps[index] = min(gaps[index], gap)
                spend(world.budget, gap_work(body, world.paths, point.t, after.t))
                if gap > 80:
                    break
    for count in range(len(near)):
        near[count] = 0
        for index in range(len(gaps)):
            if gaps[index] < gaps[near[count]]:
                near[count] = index
        if gaps[near[count]] >= 6.0:
            return count
        gaps[near[count]] = math.inf
    return len(near)
