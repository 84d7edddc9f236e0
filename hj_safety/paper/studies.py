"""The paper's experiments, apart from solving its scenarios."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hj_safety.model.scene import Scene
from hj_safety.paper.direct import reaches_target
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import Grid, Line
from hj_safety.paper.solver.interpolation import interpolate, plane_at, resample
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.solution import INSIDE, Progress, Solution
from hj_safety.paper.solver.sweep import Sweep, time_step

PAPER_SCHEME = Scheme("eno2", 1, split=False)


class Row(NamedTuple):
    """A line of Table 1. The errors are in the L∞, L1 and L2 norms."""

    x_points: int
    y_points: int
    time_step: float
    errors: tuple[float, float, float]
    seconds: float


# Table 1 of Xausa, Baier, Bokanowski and Gerdts, as printed.
PUBLISHED = (
    Row(70, 8, 3.97e-3, (0.489, 1.126, 6.769), 0.34),
    Row(140, 16, 2.03e-3, (0.078, 0.337, 2.255), 1.50),
    Row(280, 32, 1.02e-3, (0.026, 0.118, 0.795), 9.20),
    Row(560, 64, 0.51e-3, (0.006, 0.030, 0.207), 69.40),
)


def paper_grid(level: int) -> Grid:
    """The paper's grid for its m = `level`."""
    x, y = Line(-50.0, 10.0, 35 * 2**level), Line(-4.0, 4.0, 4 * 2**level)
    return Grid(x, y, Line(-1.0, 1.0, 20), Line(5.0, 65.0, 6))


def convergence(scene: Scene, finest: int = 5, progress: Progress | None = None) -> list[Row]:
    """The errors of the levels below `finest`, against that one, by the paper's own scheme."""

    def solved(level: int) -> tuple[Equation, np.ndarray, float]:
        equation, began = Equation(scene, paper_grid(level), corners=True), time.perf_counter()
        on_step = progress(f"solving {equation.grid}", scene.horizon) if progress else None
        value = Sweep(equation, PAPER_SCHEME, scene.horizon).run_to(0.0, on_step).finish()[0]
        return equation, value, time.perf_counter() - began

    fine, reference, _ = solved(finest)
    rows = []
    for equation, value, seconds in map(solved, range(1, finest)):
        grid = equation.grid
        error = abs(value - resample(fine.grid, reference, grid)).astype(float)
        volume = np.prod([line.step for line in grid.lines])
        norms = error.max(), volume * error.sum(), np.sqrt(volume * np.square(error).sum())
        step = time_step(equation, PAPER_SCHEME)
        rows.append(Row(grid.x.size, grid.y.size, step, norms, seconds))
    return rows


class Comparison(NamedTuple):
    """Arrays over the [y, x] of a mesh of starts."""

    starts: np.ndarray  # (..., 2)
    direct: np.ndarray  # the direct method reaches the target
    disputed: np.ndarray  # the sign of the HJ value says otherwise
    near_boundary: np.ndarray  # that sign changes within one cell of the HJ grid


def compare_with_direct(
    scene: Scene,
    solution: Solution,
    x: np.ndarray,
    y: np.ndarray,
    on_start: Callable[[], None] = lambda: None,
) -> Comparison:
    """Both methods' sets at the scene's yaw and speed, on the mesh of these x and y."""
    grid = solution.grid
    states = np.stack(np.broadcast_arrays(x, y[:, None], scene.ego.yaw, scene.ego.speed), -1)
    direct = np.zeros(states.shape[:2], bool)
    for index in np.ndindex(direct.shape):
        direct[index] = reaches_target(scene, *states[index][:2])
        on_start()
    shifts = [(i * grid.x.step, j * grid.y.step, 0, 0) for i in (0, -1, 1) for j in (0, -1, 1)]
    inside = np.array(
        [interpolate(grid, solution.value, states + shift) <= INSIDE for shift in shifts]
    )
    return Comparison(states[..., :2], direct, direct != inside[0], inside.any(0) != inside.all(0))


def count_parts(value: np.ndarray) -> int:
    """The connected parts of the set of a value over [y, x]."""
    return int(ndimage.label(value <= INSIDE, structure=np.ones((3, 3)))[1])


def growing_sets(scene: Scene, grid: Grid) -> dict[str, np.ndarray]:
    """By title, the capture basins of a scene in which nothing moves, at four times."""
    sweep = Sweep(Equation(scene, grid), Scheme(), 1.5)
    return {
        f"capture basin up to {left:g} s": _at_start(scene, grid, sweep.run_to(1.5 - left).value)
        for left in (0.0, 0.5, 1.0, 1.5)
    }


def road_rules(scene: Scene, solution: Solution) -> dict[str, np.ndarray]:
    """By title, the solved basin, and the basin if the whole car must stay on the road."""
    assert scene.road is not None
    road = scene.road.model_copy(update={"applies_to": "footprint"})
    stricter = Equation(scene.model_copy(update={"road": road}), solution.grid)
    values = solution.value, Sweep(stricter, Scheme(), scene.horizon).run_to(0.0).value
    planes = [_at_start(scene, solution.grid, value) for value in values]
    return {
        f"{what} on the road; connected parts: {count_parts(plane)}": plane
        for what, plane in zip(("centre", "whole car"), planes, strict=True)
    }


def _at_start(scene: Scene, grid: Grid, value: np.ndarray) -> np.ndarray:
    return plane_at(grid, value, scene.ego.yaw, scene.ego.speed)
