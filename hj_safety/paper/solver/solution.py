"""A solved equation: the tables that a trajectory descends."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import Grid
from hj_safety.paper.solver.interpolation import interpolate
from hj_safety.paper.solver.resources import require_room
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.sweep import Sweep

# Called with a sweep's title and its length in s; returns the function to call with each step's.
Progress = Callable[[str, float], Callable[[float], None]]

# A set is where the value is at most this. Contact is a collision, and a gap that is exactly as
# wide as the car has a value of zero, whose sign would be that of the rounding.
INSIDE = -0.01

HISTORY_UNIT = 1 / 32  # m for each count of the int8 history
_HISTORY_INTERVAL = 0.1  # s
_MOST_INTERVALS = 50


@dataclass(frozen=True)
class Solution:
    """Arrays are [speed, yaw, y, x]. `start` is the first instant with free controls.

    value: at `start`, for reaching the target or staying clear until `deadline`.
    min_time: where nothing moves, the least time to the target; infinite outside the basin.
    history: where the value depends on time, the value at even steps from `start` to `deadline`.
    """

    grid: Grid
    start: float
    deadline: float
    value: np.ndarray
    min_time: np.ndarray | None = None
    history: np.ndarray | None = None
    steps: int = 0

    def value_at(self, states: np.ndarray, time: float) -> np.ndarray:
        """The value at rows (x, y, yaw, speed), in the scene's frame and at its `time`."""
        if self.history is None or time <= self.start:
            return interpolate(self.grid, self.value, states)
        last = len(self.history) - 1
        position = min((time - self.start) / (self.deadline - self.start), 1.0) * last
        before = int(position + 1e-6)
        value = interpolate(self.grid, self.history[before], states)
        if (share := position - before) > 1e-6:
            value += share * (interpolate(self.grid, self.history[before + 1], states) - value)
        return value * HISTORY_UNIT


def solve_equation(
    equation: Equation,
    scheme: Scheme,
    deadline: float | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Sweep from `deadline`, by default the horizon, back to the end of the reaction time."""
    scene, grid = equation.scene, equation.grid
    deadline = scene.horizon if deadline is None else deadline
    start = min(scene.vehicle.reaction_time, deadline)
    intervals = min(math.ceil((deadline - start) / _HISTORY_INTERVAL - 1e-9), _MOST_INTERVALS)
    timed = equation.depends_on_time and intervals > 0
    require_room(grid, scheme, kept_per_cell=8 + timed * (intervals + 1))
    on_step = progress(f"solving {grid}", deadline - start) if progress else None
    arrivals = scene.target is not None and not timed
    sweep = Sweep(equation, scheme, deadline, arrivals=arrivals)
    history = np.empty((intervals + 1, *grid.shape), np.int8) if timed else None
    if history is not None:
        for index, time in reversed(list(enumerate(np.linspace(start, deadline, intervals + 1)))):
            for kept, values in zip(history[index], sweep.run_to(time, on_step).value, strict=True):
                kept[:] = np.rint(np.clip(values * (1 / HISTORY_UNIT), -127, 127))
    value, min_time = sweep.run_to(start, on_step).finish()
    return Solution(grid, start, deadline, value, min_time, history, sweep.steps)
