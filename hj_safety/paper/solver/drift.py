"""The part of the Hamiltonian that no control changes: v cos(yaw) V_x + v sin(yaw) V_y.

Its direction is the same all over a plane, so the upwind side is chosen outside the loop.
Unsigned indices spare the test for negative ones, which would stop the loop from vectorising.
"""

import numpy as np
from numpy import uint64 as at

from hj_safety.jit import kernel
from hj_safety.paper.solver.grid import Grid
from hj_safety.paper.solver.layout import Layout
from hj_safety.paper.solver.schemes import FINITE_MATH, Array, Difference, eno2, f32, upwind, weno5


def drift_rates(grid: Grid) -> Array:
    """(planes, 2): the cells of x and of y that each plane's car crosses in a second."""
    velocity = np.outer(grid.speed.points, np.exp(1j * grid.yaw.points)).ravel()
    return np.column_stack([velocity.real / grid.x.step, velocity.imag / grid.y.step])


@kernel(fastmath=FINITE_MATH)
def _fill_ghosts(plane: Array, layout: Layout) -> None:
    """Repeat the edge: beyond the grid, nothing is better or worse than on its border."""
    stride, last = layout.stride, layout.columns - 1
    for ghost in range(1, layout.reach + 1):
        for row in range(layout.first, layout.end, stride):
            plane[at(row - ghost)] = plane[at(row)]
            plane[at(row + last + ghost)] = plane[at(row + last)]
    bottom, top = layout.first, layout.end - stride
    for ghost in range(stride, layout.first + 1, stride):
        for i in range(layout.columns):
            plane[at(bottom - ghost + i)] = plane[at(bottom + i)]
        for i in range(layout.columns):
            plane[at(top + ghost + i)] = plane[at(top + i)]


@kernel(inline="always")
def _along(difference: Difference, v: Array, i: int, s: int) -> f32:
    """The difference at `i` towards `i + s`. The compiler drops the loads a scheme ignores."""
    return difference(
        v[at(i - 2 * s)], v[at(i - s)], v[at(i)], v[at(i + s)], v[at(i + 2 * s)], v[at(i + 3 * s)]
    )


@kernel(inline="always")
def _drift_loop(
    difference: Difference, old: Array, new: Array, low: Array, high: Array, layout: Layout,
    keep: f32, carry: f32, x_cells: f32, y_cells: f32,
) -> None:  # fmt: skip
    x_step, y_step = 1 if x_cells >= 0 else -1, layout.stride if y_cells >= 0 else -layout.stride
    plain = keep == 0 and carry == 1  # the compiler makes a loop for each case
    for i in range(layout.first, layout.end):
        value = old[at(i)] if plain else keep * new[at(i)] + carry * old[at(i)]
        value += abs(x_cells) * _along(difference, old, i, x_step)
        value += abs(y_cells) * _along(difference, old, i, y_step)
        new[at(i)] = max(low[at(i)], min(high[at(i)], value))


@kernel(fastmath=FINITE_MATH)
def drift(
    old: Array, new: Array, low: Array, high: Array, layout: Layout,
    keep: f32, carry: f32, x_cells: f32, y_cells: f32,
) -> None:  # fmt: skip
    """new = keep new + carry old + old's change over that many cells, within `low` and `high`."""
    _fill_ghosts(old, layout)
    if layout.reach == 1:
        _drift_loop(upwind, old, new, low, high, layout, keep, carry, x_cells, y_cells)
    elif layout.reach == 2:
        _drift_loop(eno2, old, new, low, high, layout, keep, carry, x_cells, y_cells)
    else:
        _drift_loop(weno5, old, new, low, high, layout, keep, carry, x_cells, y_cells)
