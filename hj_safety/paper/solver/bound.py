"""A lower bound on the value, which is what shows that no escape exists.

It solves a problem that is no harder than the scene's: no safety margin, no condition on the
ending, and every edge of the grid a way out. From that value it takes its own error, estimated from
the change from a grid with twice the steps, and a floor for where both grids err alike.
"""

import math

import numpy as np

from hj_safety.model.bodies import outline_of
from hj_safety.model.scene import Scene
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import Grid
from hj_safety.paper.solver.interpolation import resample
from hj_safety.paper.solver.level_sets import TARGET_SCALES, UNBOUNDED
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.solution import Progress
from hj_safety.paper.solver.sweep import Sweep

# The floor was measured for this scheme, so it is used whatever scheme guides the escape.
_SCHEME = Scheme("eno2", 2)

# At a kink the error falls only as the square root of the step (Crandall and Lions, 1984).
_RICHARDSON = 1 / (2**0.5 - 1)
_FEWEST_POINTS = 5  # on an axis, for the change from a coarser grid to say anything


def error_floor(scene: Scene, grid: Grid) -> float:
    """Metres: half of the width over which the scheme smears a kink, as it crosses the grid.

    After n cells that width is about ∛n of them. Yaw and speed count as the distance they make in
    0.1 s, and yaw also swings the car's corners. With a target, the same is added for each axis
    that the target bounds: a narrow box may fall between the points of both grids.
    """
    if min(grid.shape) < _FEWEST_POINTS:
        return UNBOUNDED
    x, y, yaw, speed = steps = [line.step * line.size ** (1 / 3) for line in grid.lines]
    swing = 0.1 * grid.speed.high + math.hypot(*outline_of(scene.vehicle)[:2])
    floor = max(x, y, 0.1 * speed, swing * yaw) / 2
    bounded = [
        step * scale / 2
        for box in scene.target or ()
        for step, scale, (_, ends) in zip(steps, TARGET_SCALES, box, strict=True)
        if ends != (None, None)
    ]
    return floor + max(bounded, default=0.0)


def relaxed_value(scene: Scene, grid: Grid, progress: Progress | None = None) -> np.ndarray:
    """The value of the easier problem, at the end of the reaction time."""
    equation = Equation(scene.model_copy(update={"safety_margin": 0.0}), grid, open_edges=True)
    start = min(scene.vehicle.reaction_time, scene.horizon)
    on_step = progress(f"bounding {grid}", scene.horizon - start) if progress else None
    return Sweep(equation, _SCHEME, scene.horizon).run_to(start, on_step).finish()[0]


def lower_bound(scene: Scene, grid: Grid, progress: Progress | None = None) -> np.ndarray:
    """[speed, yaw, y, x]: positive where no control avoids a collision or reaches the target."""
    if min(grid.shape) < _FEWEST_POINTS:
        return np.full(grid.shape, -error_floor(scene, grid), np.float32)
    fine, coarse = relaxed_value(scene, grid, progress), grid.coarsened()
    error = resample(coarse, relaxed_value(scene, coarse, progress), grid) - fine
    fine -= _RICHARDSON * np.abs(error, out=error)
    fine -= error_floor(scene, grid)
    return fine
