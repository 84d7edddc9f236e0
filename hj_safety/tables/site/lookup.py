"""Interpolates a site's value, in the frame of a scene."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.tables.site.table import SiteTable

LOWEST = -128  # the stored value of an absent node, and of all ground outside the table


class Site(NamedTuple):
    """A `SiteTable` for kernels. The pose is that of its grid, in the frame of the states."""

    index: np.ndarray
    value: np.ndarray
    x: float
    y: float
    yaw: float
    cos: float
    sin: float
    cell: float
    top_speed: float
    pivot: float
    value_unit: float


NO_SITE = Site(np.zeros((0, 0), np.int32), np.zeros((0, 1, 2), np.int8), *[0.0] * 3, *[1.0] * 6)


def placed(table: SiteTable, road: Frame) -> Site:
    """`road` is the road's own frame, in the frame of the states."""
    x, y, yaw = map(float, road.to_parent(*table.origin))
    numbers = table.cell, table.top_speed, table.pivot, table.value_unit
    return Site(table.index, table.value, x, y, yaw, math.cos(yaw), math.sin(yaw), *numbers)


@kernel(forceinline=True)
def value_at(site: Site, x: float, y: float, course: float, speed: float) -> float:
    """The clearance in m that the car can keep, with its pivot in that state.

    A speed above the table's top speed counts as that.
    """
    dx, dy = (x - site.x) / site.cell, (y - site.y) / site.cell
    column, row = dx * site.cos + dy * site.sin, dy * site.cos - dx * site.sin
    rows, columns = site.index.shape
    if not (0 <= column < columns - 1 and 0 <= row < rows - 1 and abs(course) + abs(speed) < 1e9):
        return LOWEST * site.value_unit
    _, courses, speeds = site.value.shape
    turns = (course - site.yaw) / math.tau
    turned = (turns - math.floor(turns)) * courses
    energy = min((speed / site.top_speed) ** 2, 1.0) * (speeds - 1)
    i, j, k, m = int(column), int(row), min(int(turned), courses - 1), min(int(energy), speeds - 2)
    next_k = k + 1 if k + 1 < courses else 0
    faster, lefter, total = energy - m, turned - k, 0.0
    for corner in range(4):
        right, up = corner & 1, corner >> 1
        weight = (column - i if right else 1 + i - column) * (row - j if up else 1 + j - row)
        node, here = site.index[j + up, i + right], float(LOWEST)
        if node >= 0:
            table = site.value
            first = (1 - faster) * table[node, k, m] + faster * table[node, k, m + 1]
            second = (1 - faster) * table[node, next_k, m] + faster * table[node, next_k, m + 1]
            here = first + lefter * (second - first)
        total += weight * here
    return total * site.value_unit
