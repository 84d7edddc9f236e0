"""Multilinear interpolation of arrays over a grid."""

from itertools import product

import numpy as np

from hj_safety.paper.solver.grid import Grid, Line


def _bracket(line: Line, index: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The points on both sides of each index, with their weights. Beyond an end, that end."""
    if not line.periodic:
        index = np.clip(index, 0, line.size - 1)
    below = np.floor(index).astype(np.intp)
    above = (below + 1) % line.size if line.periodic else np.minimum(below + 1, line.size - 1)
    return [(below % line.size, 1 - (index - below)), (above, index - below)]


def interpolate(grid: Grid, array: np.ndarray, states: np.ndarray) -> np.ndarray:
    """`array` at rows (x, y, yaw, speed) in the scene's frame.

    Infinite corners are left out and the others reweighted, so a minimal time stays finite up to
    the edge of its set.
    """
    indices = np.moveaxis(grid.locate(states), -1, 0)
    xs, ys, yaws, speeds = map(_bracket, grid.lines, indices)
    rows = [(j * grid.x.size + i, u * v) for (i, u), (j, v) in product(xs, ys)]
    flat, total, weights = array.reshape(-1), 0.0, 0.0
    for (k, u), (m, v) in product(yaws, speeds):
        plane, share = (m * grid.yaw.size + k) * grid.y.size * grid.x.size, u * v
        for cell, part in rows:
            corner = flat[plane + cell]
            finite = np.isfinite(corner)
            weight = share * part * finite
            total, weights = total + weight * np.where(finite, corner, 0), weights + weight
    return np.where(weights > 1e-9, total / np.maximum(weights, 1e-9), np.inf)


def resample(grid: Grid, array: np.ndarray, onto: Grid) -> np.ndarray:
    """`array` at the points of another grid in the same frame, as float32."""
    for axis, (line, other) in enumerate(zip(grid.lines[::-1], onto.lines[::-1], strict=True)):
        if line != other:
            (below, _), (above, share) = _bracket(line, (other.points - line.low) / line.step)
            weight = share.astype(np.float32).reshape(-1, *[1] * (3 - axis))
            array = array.take(below, axis) * (1 - weight) + array.take(above, axis) * weight
    return array


def plane_at(grid: Grid, array: np.ndarray, yaw: float, speed: float) -> np.ndarray:
    """`array` over [y, x], for one yaw in the scene's frame and one speed."""
    x, y = grid.positions()
    return interpolate(grid, array, np.stack(np.broadcast_arrays(x, y, yaw, speed), -1))
