"""Reconstructs an escape from a solved scene.

The paper's descent takes, at each step, the control that leads to the least minimal time. This
keeps the best few states of each step instead of one, and tests each step against the true
geometry, so that one cell's error does not end the escape. Where the minimal time is not finite
or not known, it steers by the value.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from hj_safety.model.motion import (
    ACCEL,
    SPEED,
    T,
    X,
)
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online.certificate import TOUCHING, Certificate, certify
from hj_safety.online.problem import Problem, in_scene_frame
from hj_safety.online.solve_steps import branch, trace
from hj_safety.solver.interpolation import interpolate
from hj_safety.solver.level_sets import TARGET_SCALES, target_level
from hj_safety.solver.solution import Solution

# Shares of the car's limits, along and across. NaN across steers along the lane.
_CONTROLS = np.array(list(product((-1, -0.4, 0, 1), (np.nan, -1, -0.4, 0, 0.4, 1))))
_ALIKE = np.array([0.2, 0.05, 0.01, 0.25])  # states this close count as one
_SUBSTEPS = 20  # instants of a step at which the target is tested


@dataclass(frozen=True)
class Descent:
    """`problem` is `prepare(scene)`. With `at_horizon`, a target counts only at the horizon."""

    scene: Scene
    problem: Problem
    solution: Solution
    at_horizon: bool = False

    def run(self, width: int, hold: int = 0) -> Certificate | None:
        """A certified escape that holds lane and speed until the point `hold`, if one is found."""
        problem = self.problem
        points, least, effort = problem.blank[:1], np.full(1, np.inf), np.zeros(1)
        taken = np.empty((1, 0, 3))  # the rows (duration, accel, yaw_rate) that led to each point
        for k in range(problem.last):
            controls = _CONTROLS[:1] if k < max(hold, problem.free) else _CONTROLS
            parents = np.repeat(np.arange(len(points)), len(controls))
            steps = np.zeros((len(parents), 2, 7))
            gaps, astray = np.empty((2, len(parents)))
            branch(problem, k, points, controls, k < hold, steps, gaps, astray)
            gaps = np.minimum(gaps - problem.margin, least[parents])
            if found := self._arrive(k, steps, gaps, taken, parents):
                return found
            alive = np.flatnonzero(gaps >= TOUCHING)
            if not len(alive):
                return None
            steps, parents, gaps, astray = steps[alive], parents[alive], gaps[alive], astray[alive]
            durations = steps[:, 1, T] - steps[:, 0, T]
            effort = effort[parents] + durations * abs(steps[:, 0, -1]) * (steps[:, 0, SPEED] + 1)
            costs = self._costs(steps[:, 1], gaps, astray) + 1e-3 * effort
            kept = _best_unlike(steps[:, 1, X:ACCEL], costs, width)
            rows = np.column_stack([durations, steps[:, 0, ACCEL:]])[kept, None]
            taken = np.concatenate([taken[parents[kept]], rows], axis=1)
            points, least, effort = steps[kept, 1], gaps[kept], effort[kept]
        if self.scene.target is None:
            for rows in taken:
                if (certificate := certify(self.scene, rows)).fault is None:
                    return certificate
        return None

    def _states(self, points: np.ndarray) -> np.ndarray:
        moved = in_scene_frame(points.reshape(-1, 7), ego_frame(self.scene))
        return moved[:, X:ACCEL].reshape(*points.shape[:-1], 4)

    def _costs(self, points: np.ndarray, gaps: np.ndarray, astray: np.ndarray) -> np.ndarray:
        solution, target, time = self.solution, self.scene.target, points[0, T]
        states = self._states(points)
        value = solution.value_at(states, time)
        if target is None:
            # Among equally clear states, prefer those from which the ending is easy.
            ending = 0.005 * points[:, SPEED] + 0.3 * astray * (time / self.scene.horizon) ** 2
            return np.maximum(value, -gaps) + ending
        if solution.min_time is not None:
            to_go = np.minimum(interpolate(solution.grid, solution.min_time, states), 1e3)
            return to_go + np.maximum(value + 0.1, 0)
        return np.maximum(value, -0.1) + 0.02 * np.maximum(target_level(target, states), 0)

    def _arrive(
        self, k: int, steps: np.ndarray, gaps: np.ndarray, taken: np.ndarray, parents: np.ndarray
    ) -> Certificate | None:
        """The certified trajectory that enters the target first during these steps, if any."""
        target = self.scene.target
        if target is None or (self.at_horizon and k < self.problem.last - 1):
            return None
        # No term of the level set falls by more than this in a step.
        change = abs(steps[:, 1] - steps[:, 0])[:, X:ACCEL] @ TARGET_SCALES + 0.1
        near = np.flatnonzero(target_level(target, self._states(steps[:, 1])) <= change)
        traces = np.zeros((len(near), 1 if self.at_horizon else _SUBSTEPS, 7))
        trace(steps[near], traces)
        inside = target_level(target, self._states(traces)) <= 0
        first = inside.argmax(axis=1)
        arrivals = [i for i in np.lexsort((-gaps[near], first)) if inside[i, first[i]]]
        for i in arrivals[:200]:
            begin = steps[near[i], 0]
            last = [traces[i, first[i], T] - begin[T], *begin[ACCEL:]]
            certificate = certify(self.scene, np.vstack([taken[parents[near[i]]], last]))
            end = certificate.trajectory[-1, X:ACCEL]
            if certificate.fault is None and target_level(target, end) <= 1e-6:
                return certificate
        return None


def _best_unlike(states: np.ndarray, costs: np.ndarray, count: int) -> np.ndarray:
    """The indices of the cheapest states, cheapest first, with no two of them alike."""
    order = np.argsort(costs, kind="stable")
    keys = np.rint(states[order] / _ALIKE).astype(np.int64) @ (8191 ** np.arange(4))
    return order[np.sort(np.unique(keys, return_index=True)[1])[:count]]
