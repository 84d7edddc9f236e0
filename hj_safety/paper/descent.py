"""Reconstructs an escape from a solved scene.

The paper's descent takes, at each step, the control that leads to the least minimal time. This
keeps the best few states of each step instead of one, and tests each step against the true
geometry, so that one cell's error does not end the escape. Where the minimal time is not finite
or not known, it steers by the value.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from hj_safety.escape.driving import Task, roll, task_of
from hj_safety.escape.reaction import react
from hj_safety.escape.tracking import polished
from hj_safety.model.manoeuvre import BRAKE_HERE
from hj_safety.model.motion import ACCEL, POINT, X, columns, copied, rows_in
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.world import ego_frame
from hj_safety.paper.solver.interpolation import interpolate
from hj_safety.paper.solver.level_sets import TARGET_SCALES, target_level
from hj_safety.paper.solver.solution import Solution
from hj_safety.paper.steps import branch, drive_given, trace
from hj_safety.verify.certificate import Certificate, certify, reacts_after
from hj_safety.verify.problem import prepare

# Shares of the car's limits, along and across. NaN across steers along the lane.
_CONTROLS = np.array(list(product((-1, -0.4, 0, 1), (np.nan, -1, -0.4, 0, 0.4, 1))))
_ALIKE = np.array([0.2, 0.05, 0.01, 0.25])  # states this close count as one
_SUBSTEPS = 20  # instants of a step at which the target is tested


def certify_controls(scene: Scene, rows: np.ndarray, decided: int = 0) -> Certificate:
    """Test rows (duration, pedal, wheel), followed by a stop unless the scene has a target.

    They must hold lane and speed up to the row `decided`.
    """
    problem = prepare(scene, np.concatenate([[0.0], rows[:, 0].cumsum()]))
    proposal = copied(problem.blank)
    proposal["long_control"][: len(rows)], proposal["lat_control"][: len(rows)] = rows[:, 1:].T
    drive_given(problem.world.car, proposal[: len(rows) + 1])
    decided = min(decided, len(rows))
    task = task_of(problem, Units())
    free = react(task.problem, proposal, decided) if decided else 0
    span = len(rows), max(len(rows), free)
    roll(task, BRAKE_HERE, proposal, span, 0.0, -np.inf)
    controls = polished(problem, proposal, decided)
    return certify(problem, controls, must_end_safely=scene.target is None, decided=decided)


@dataclass(frozen=True)
class Descent:
    """With `at_horizon`, a target counts only at the horizon."""

    scene: Scene
    task: Task
    solution: Solution
    at_horizon: bool = False

    @classmethod
    def of(cls, scene: Scene, solution: Solution, at_horizon: bool = False) -> "Descent":
        return cls(scene, task_of(prepare(scene), Units()), solution, at_horizon)

    def run(self, width: int, hold: int = 0) -> Certificate | None:
        """A certified escape that holds lane and speed until the point `hold`, if one is found."""
        problem = self.task.problem
        points, least, effort = problem.blank[:1], np.full(1, np.inf), np.zeros(1)
        taken = np.empty((1, 0, 3))  # the rows (duration, pedal, wheel) that led to each point
        free = reacts_after(problem, hold)
        for k in range(problem.horizon_index):
            controls = _CONTROLS[:1] if k < free else _CONTROLS
            parents = np.repeat(np.arange(len(points)), len(controls))
            steps, outcomes = np.zeros((len(parents), 2), POINT), np.empty((len(parents), 2))
            steps[:, 0] = points[parents]
            branch(self.task, k, controls, hold, steps, outcomes)
            gaps, astray = (
                np.minimum(outcomes[:, 0] - problem.needed, least[parents]),
                outcomes[:, 1],
            )
            if found := self._arrive(k, hold, steps, gaps, taken, parents):
                return found
            alive = np.flatnonzero(gaps >= 0)
            if not len(alive):
                return None
            steps, parents, gaps, astray = steps[alive], parents[alive], gaps[alive], astray[alive]
            begin, end = steps.T
            durations = end["t"] - begin["t"]
            effort = effort[parents] + durations * abs(end["turn"]) * (begin["speed"] + 1)
            costs = self._costs(end, gaps, astray) + 1e-3 * effort
            kept = best_unlike(columns(end)[:, X:ACCEL], costs, width, _ALIKE)
            rows = np.column_stack([durations, begin["long_control"], begin["lat_control"]])[
                kept, None
            ]
            taken = np.concatenate([taken[parents[kept]], rows], axis=1)
            points, least, effort = steps[kept, 1], gaps[kept], effort[kept]
        if self.scene.target is None:
            for rows in taken:
                if (certificate := certify_controls(self.scene, rows, hold)).fault is None:
                    return certificate
        return None

    def states(self, points: np.ndarray) -> np.ndarray:
        """(x, y, yaw, speed) of each point, in the scene's frame."""
        rows = rows_in(ego_frame(self.scene), points.reshape(-1))
        return rows[:, X:ACCEL].reshape(*points.shape, 4)

    def _costs(self, points: np.ndarray, gaps: np.ndarray, astray: np.ndarray) -> np.ndarray:
        solution, target, time = self.solution, self.scene.target, points["t"][0]
        states = self.states(points)
        value = solution.value_at(states, time)
        if target is None:
            # Among equally clear states, prefer those from which the ending is easy.
            ending = 0.005 * points["speed"] + 0.3 * astray * (time / self.scene.horizon) ** 2
            return np.maximum(value, -gaps) + ending
        if solution.min_time is not None:
            to_go = np.minimum(interpolate(solution.grid, solution.min_time, states), 1e3)
            return to_go + np.maximum(value + 0.1, 0)
        return np.maximum(value, -0.1) + 0.02 * np.maximum(target_level(target, states), 0)

    def _arrive(
        self,
        k: int,
        hold: int,
        steps: np.ndarray,
        gaps: np.ndarray,
        taken: np.ndarray,
        parents: np.ndarray,
    ) -> Certificate | None:
        """The certified trajectory that enters the target first during these steps, if any."""
        target = self.scene.target
        if target is None or (self.at_horizon and k < self.task.problem.horizon_index - 1):
            return None
        # No term of the level set falls by more than this in a step.
        change = abs(columns(steps[:, 1]) - columns(steps[:, 0]))[:, X:ACCEL] @ TARGET_SCALES + 0.1
        near = np.flatnonzero(target_level(target, self.states(steps[:, 1])) <= change)
        traces = np.zeros((len(near), 1 if self.at_horizon else _SUBSTEPS), POINT)
        trace(self.task.problem.world.car, steps[near], traces)
        inside = target_level(target, self.states(traces)) <= 0
        first = inside.argmax(axis=1)
        arrivals = [i for i in np.lexsort((-gaps[near], first)) if inside[i, first[i]]]
        for i in arrivals[:200]:
            begin = steps[near[i], 0]
            last = [
                traces[i, first[i]]["t"] - begin["t"],
                begin["long_control"],
                begin["lat_control"],
            ]
            rows = np.vstack([taken[parents[near[i]]], last])
            certificate = certify_controls(self.scene, rows, hold)
            end = self.states(certificate.points)[-1]
            if certificate.fault is None and target_level(target, end) <= 1e-6:
                return certificate
        return None


def best_unlike(states: np.ndarray, costs: np.ndarray, count: int, alike: np.ndarray) -> np.ndarray:
    """The indices of the cheapest states, cheapest first, with no two as near as `alike`."""
    order = np.argsort(costs, kind="stable")
    keys = np.rint(states[order] / alike).astype(np.int64) @ (8191 ** np.arange(4))
    return order[np.sort(np.unique(keys, return_index=True)[1])[:count]]
