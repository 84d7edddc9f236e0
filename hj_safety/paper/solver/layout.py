"""How the solver keeps values in memory: one flat, padded float32 plane for each (speed, yaw).

A plane is rows of x, `stride` apart, with `reach` ghost cells on every side. Loops run straight
through the ghost columns, so that a whole plane is one long vector loop.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.paper.solver.grid import Grid

_LANES = 16  # float32 values in a cache line, and in the widest vector


class Layout(NamedTuple):
    """Where cell (y, x) of a plane is: at `first + y * stride + x`."""

    columns: int
    rows: int
    reach: int
    stride: int
    first: int
    end: int
    size: int
    yaws: int
    speeds: int
    periodic: bool


def layout_of(grid: Grid, reach: int) -> Layout:
    speeds, yaws, rows, columns = grid.shape
    stride = -(-(columns + 2 * reach) // _LANES) * _LANES
    first, end, size = reach * stride, (reach + rows) * stride, (rows + 2 * reach) * stride
    return Layout(columns, rows, reach, stride, first, end, size, yaws, speeds, grid.yaw.periodic)


def allocate(layout: Layout, planes: int) -> np.ndarray:
    """Zeros of shape (planes, size), with every row on a cache line."""
    raw = np.zeros(planes * layout.size + _LANES, np.float32)
    skip = -(raw.ctypes.data // 4) % _LANES
    return raw[skip : skip + planes * layout.size].reshape(planes, layout.size)


def interior(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """A view of shape (speeds or 1, yaws, y, x), without the ghost cells."""
    rows = planes.reshape(-1, layout.yaws, layout.size // layout.stride, layout.stride)
    return rows[..., layout.reach : layout.reach + layout.rows, : layout.columns]
