"""Interpolates a site's value and minimal time, in the frame of a scene."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.tables.site.table import NEVER, SiteTable

LOWEST = -128  # the stored value of an absent node, and of all ground outside the table


class Site(NamedTuple):
    """A `SiteTable` for kernels. The pose is that of its grid, in the frame of the states."""

    index: np.ndarray  # type: ignore[assignment]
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
    time_unit: float
    # As bytes, low one first, so that the same machine code reads times of either width.
    min_time: np.ndarray


NO_SITE = Site(
    np.zeros((0, 0), np.int32),
    np.zeros((0, 1, 2), np.int8),
    *(0.0, 0.0, 0.0, 1.0, 0.0),
    *(1.0, 1.0, 0.0, 1.0, 1.0),
    np.zeros((0, 1, 2), np.uint8),
)


def placed(table: SiteTable, road: Frame) -> Site:
    """`road` is the road's own frame, in the frame of the states."""
    x, y, yaw = map(float, road.to_parent(*table.origin))
    numbers = table.cell, table.top_speed, table.pivot, table.value_unit, table.time_unit
    pose = x, y, yaw, math.cos(yaw), math.sin(yaw)
    return Site(table.index, table.value, *pose, *numbers, table.min_time.view(np.uint8))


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


@kernel()
def time_at(site: Site, x: float, y: float, course: float, speed: float) -> float:
    """The least time in s to the target, or without one to a stop within the region.

    It is the mean over those of the surrounding nodes that have a time, and infinite if none has.
    So it stays finite for up to a cell outside the states from which the goal can be reached.
    """
    dx, dy = (x - site.x) / site.cell, (y - site.y) / site.cell
    column, row = dx * site.cos + dy * site.sin, dy * site.cos - dx * site.sin
    rows, columns = site.index.shape
    if not (0 <= column < columns - 1 and 0 <= row < rows - 1 and abs(course) + abs(speed) < 1e9):
        return math.inf
    _, courses, speeds = site.value.shape
    turns = (course - site.yaw) / math.tau
    turned = (turns - math.floor(turns)) * courses
    share = min(abs(speed) / site.top_speed, 1.0) * math.sqrt(speeds - 1)
    i, j, k = int(column), int(row), min(int(turned), courses - 1)
    m = min(int(share * share), speeds - 2)
    # Times are nearly linear in the speed, and far from linear in its square.
    faster = (share - math.sqrt(m)) / (math.sqrt(m + 1) - math.sqrt(m))
    total = weights = 0.0
    for corner in range(16):
        right, up, left, fast = corner & 1, corner >> 1 & 1, corner >> 2 & 1, corner >> 3
        node = site.index[j + up, i + right]
        counts = _stored_time(site, node, (k + left) % courses, m + fast)
        if counts < math.inf:
            weight = (column - i if right else 1 + i - column) * (row - j if up else 1 + j - row)
            weight *= (turned - k if left else 1 + k - turned) * (faster if fast else 1 - faster)
            total += weight * counts
            weights += weight
    return total / weights * site.time_unit if weights > 1e-9 else math.inf


@kernel(forceinline=True)
def _stored_time(site: Site, node: int, course: int, speed: int) -> float:
    """In counts of the time's unit."""
    if node < 0:
        return math.inf
    times = site.min_time
    if times.shape[2] == site.value.shape[2]:
        counts, never = float(times[node, course, speed]), 255
    else:
        counts = times[node, course, 2 * speed] + 256.0 * times[node, course, 2 * speed + 1]
        never = NEVER
    return counts if counts < never else math.inf
