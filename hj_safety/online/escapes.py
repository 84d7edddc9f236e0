"""Proposes escapes from any point of the held course: braking, and descent through a corridor."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.clearance import path_clearance, placement_of, swept_gap
from hj_safety.model.motion import SPEED, T
from hj_safety.model.result import Source
from hj_safety.online.certificate import TOUCHING, estimate_clearance
from hj_safety.online.descent import LOOKAHEADS, complete, descend
from hj_safety.online.driving import FULL_BRAKE, drive, follow_lane, steer_to
from hj_safety.online.gates import (
    GATE,
    MEMBER,
    MOST_IN_GROUP,
    build_corridor,
    corridor_value,
    gather,
)
from hj_safety.online.problem import Problem
from hj_safety.tables.lookup import Library

_HOPELESS = -0.35  # m; a corridor of less value is not worth a descent
_FAVOUR = 0.3  # m that the side of the previous escape counts for
_MOST_NEAR = 12


class Proposal(NamedTuple):
    trajectory: np.ndarray
    clearance: float
    source: Source
    manoeuvre: str


class Corridor(NamedTuple):
    gates: np.ndarray
    offset: float
    side: str  # on which it passes the threat


class Escapes:
    """The ways out of what happens to a driver who holds lane and speed."""

    def __init__(self, problem: Problem, library: Library, enough: float) -> None:
        self.problem, self.library, self.enough = problem, library, enough
        self.held = problem.blank.copy()
        self.threat, self.threat_step = _first_threat(problem, self.held, enough)
        group = np.zeros(MOST_IN_GROUP, MEMBER)
        count = (
            0
            if self.threat < 0
            else gather(problem, self.held, self.threat, self.threat_step, group)
        )
        self.group = group[:count]
        self.corridors = [self._corridor(split) for split in range(count + 1) if count]
        self.corridors = [corridor for corridor in self.corridors if len(corridor.gates)]
        self.favoured_side: str | None = None
        near = np.empty(_MOST_NEAR, np.int64)
        self._near = (
            near[: _nearest_bodies(problem, self.held, self.threat_step, near)] if count else near
        )

    def _corridor(self, split: int) -> Corridor:
        gates = np.zeros(4 * MOST_IN_GROUP, GATE)
        count, offset = build_corridor(self.problem, self.library, self.group, split, gates)
        side = "left" if self.threat in self.group["index"][:split].tolist() else "right"
        return Corridor(gates[:count], offset, side)

    def rate(self, point: np.ndarray) -> list[tuple[float, float]]:
        """Each corridor's value and minimal time, at a point of a trajectory."""
        return [corridor_value(self.problem, self.library, c.gates, point) for c in self.corridors]

    def hold(self) -> Proposal:
        trajectory = self.held.copy()
        clearance = estimate_clearance(self.problem, trajectory, self.enough, 0.0)
        return Proposal(trajectory, clearance, "geometry", "holding lane and speed")

    def brake(self, start: int, enough: float) -> Proposal:
        trajectory = self.held.copy()
        follow_lane(self.problem, trajectory, start, 0.0, FULL_BRAKE, 0.5)
        clearance = estimate_clearance(self.problem, trajectory, enough, 0.0)
        return Proposal(trajectory, clearance, "geometry", "braking")

    def descents(
        self, start: int, enough: float, fastest: bool = False, lookahead: float = LOOKAHEADS[0]
    ) -> Iterator[Proposal]:
        """One proposal for each corridor that the tables give a chance, the best first."""
        problem, rated = self.problem, self.rate(self.held[max(start, self.problem.free)])

        def rank(pair: tuple[tuple[float, float], Corridor]) -> tuple[float, float]:
            (value, time), corridor = pair
            favour = _FAVOUR if corridor.side == self.favoured_side else 0.0
            return -min(value, self.enough + 0.3) - favour, time

        for (value, _), corridor in sorted(zip(rated, self.corridors, strict=True), key=rank):
            if value < problem.margin + _HOPELESS:
                continue
            trajectory, gates, offset = self.held.copy(), corridor.gates, corridor.offset
            past = descend(
                problem,
                self.library,
                gates,
                self._near,
                offset,
                trajectory,
                start,
                lookahead,
                fastest,
            )
            clearance = complete(problem, trajectory, past, offset, enough)
            slower = trajectory[past, SPEED] <= gates["along"].max() + 0.01
            manoeuvre = "braking and steering" if slower else f"passing on the {corridor.side}"
            yield Proposal(trajectory, clearance, "table", manoeuvre)

    @property
    def needed(self) -> float:
        return self.problem.margin + TOUCHING


@kernel()
def _first_threat(problem: Problem, held: np.ndarray, enough: float) -> tuple[int, int]:
    """Hold the lane, on past the horizon. Returns the obstacle first hit and the step, or -1.

    If none is hit, the one that comes nearer than `enough`.
    """
    for k in range(len(held) - 1):
        drive(problem, held, k, 0.0, steer_to(problem, held[k], 0.0, 0.5))
    problem.wake[:] = math.inf
    problem.wake[: problem.world.obstacle_count] = -math.inf
    return path_clearance(problem.world, held, problem.wake, enough, problem.margin, 1)[1:]


@kernel()
def _nearest_bodies(problem: Problem, held: np.ndarray, step: int, near: np.ndarray) -> int:
    """Fill `near` with the bodies closest to the held course at a step. Returns their number."""
    world, gaps = problem.world, problem.wake
    for index in range(len(gaps)):
        gaps[index] = 6.0
        for k in range(max(step - 9, 0), min(step + 9, len(held) - 3), 3):
            sweep = placement_of(held[k]), placement_of(held[k + 3])
            gap = swept_gap(world, index, sweep, held[k, T], held[k + 3, T], gaps[index])
            gaps[index] = min(gaps[index], gap)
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
