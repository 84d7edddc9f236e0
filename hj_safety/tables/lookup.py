"""Interpolation in the stored tables, in the four states and the two parameters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import FAST_MATH, kernel
from hj_safety.model.motion import clip
from hj_safety.model.units import Units
from hj_safety.tables.arena import end_to_end
from hj_safety.tables.chart import (
    CHART,
    Chart,
    approach_cell,
    cell,
    chart_of,
    heading_cell,
    spare_cell,
)
from hj_safety.tables.classes import SPARE, ScenarioClass
from hj_safety.tables.table import TIME_UNIT, VALUE_UNIT, ClassTable

_SPARES = len(SPARE)

Blend = Any  # one record of the type BLEND
BLEND = np.dtype(
    [("along", float), ("across", float), ("weights", float, 4), ("slices", np.int64, 4)]
    + [("table", np.int64)]
)
_ENTRY = np.dtype(
    [(name, float) for name in ("length_unit", "time_unit")]
    + [(name, np.int64) for name in ("value_start", "time_start", "alongs", "acrosses")]
)

Node = tuple[int, float, float, float]  # a cell's first node, and the shares of its three axes


class Library(NamedTuple):
    """The tables of all classes, end to end, so that one kernel serves any database.

    Each class is looked up in the `Units` of its own car.
    """

    values: np.ndarray
    times: np.ndarray
    charts: np.ndarray
    entries: np.ndarray
    velocities: np.ndarray  # [class, along or across, index]


def build_library(tables: Sequence[ClassTable]) -> Library:
    charts, entries = np.zeros(len(tables), CHART), np.zeros(len(tables), _ENTRY)
    most = max((max(table.value.shape[:2]) for table in tables), default=1)
    velocities = np.zeros((len(tables), 2, most))
    values, entries["value_start"] = end_to_end([it.value for it in tables], np.int16)
    times, entries["time_start"] = end_to_end([it.min_time for it in tables], np.uint8)
    for index, table in enumerate(tables):
        definition = ScenarioClass.model_validate(table.definition)
        if (table.value.shape, table.min_time.shape) != (definition.shape, definition.time_shape):
            raise ValueError(f"the tables of {table.name} do not fit its definition")
        charts[index] = chart_of(definition)
        chart, entry, sweep = charts[index], entries[index], definition.obstacle_velocity
        units = Units.of(chart["half_width"], chart["grip"], chart["max_brake"])
        for name in CHART.names or ():
            chart[name] = chart[name] / units.of_field(name)
        entry["length_unit"], entry["time_unit"] = units.length, units.time
        entry["alongs"], entry["acrosses"] = len(sweep.along), len(sweep.across)
        for row, points in zip(velocities[index], (sweep.along, sweep.across), strict=True):
            row[: len(points)] = np.divide(points, units.of_field("speed"))
    return Library(values, times, charts, entries, velocities)


@kernel()
def _bracket(points: np.ndarray, value: float) -> tuple[int, int, float]:
    index = 0
    while index < len(points) - 2 and value >= points[index + 1]:
        index += 1
    if len(points) == 1:
        return 0, 0, 0.0
    share = clip((value - points[index]) / (points[index + 1] - points[index]), 0.0, 1.0)
    # Snapping spares the lookups half their work in the usual case of a velocity on the axis.
    return index, index + 1, round(share) if min(share, 1 - share) < 1e-5 else share


@kernel()
def set_blend(library: Library, table: int, along: float, across: float, blend: Blend) -> None:
    """Prepare lookups for the velocity in a class's range that is nearest to the one given."""
    entry = library.entries[table]
    alongs = library.velocities[table, 0, : entry.alongs]
    acrosses = library.velocities[table, 1, : entry.acrosses]
    i0, i1, a = _bracket(alongs, along)
    j0, j1, b = _bracket(acrosses, across)
    blend.table = table
    blend.along = alongs[i0] + a * (alongs[i1] - alongs[i0])
    blend.across = acrosses[j0] + b * (acrosses[j1] - acrosses[j0])
    for k in range(4):
        blend.weights[k] = (a if k & 2 else 1 - a) * (b if k & 1 else 1 - b)
        blend.slices[k] = (i1 if k & 2 else i0) * entry.acrosses + (j1 if k & 1 else j0)


@kernel()
def locate(chart: Chart, approach: float, speed: float, yaw: float) -> Node:
    slab, a = approach_cell(chart, approach)
    v, b = cell(speed / chart.speed_step, chart.speeds)
    e, c = heading_cell(chart, speed, yaw)
    return (slab * chart.speeds + v) * chart.headings + e, a, b, c


@kernel(fastmath=FAST_MATH)
def _interpolate(
    table: np.ndarray, chart: Chart, blend: Blend, node: Node, row: int, k: int, d: float
) -> float:
    """Multilinear in all six axes; in a row of length `row`, between entries k and k + 1."""
    first, a, b, c = node
    per_speed = chart.headings * row
    per_slab, step = chart.speeds * per_speed, 1 if d > 0 else 0
    total = 0.0
    for index in range(4):
        if blend.weights[index] == 0:
            continue
        start = blend.slices[index] * (chart.beside + chart.before + 1) * per_slab + first * row + k
        for corner in range(4):
            at = np.uint64(start + (corner >> 1) * per_slab + (corner & 1) * per_speed)
            after, wide = np.uint64(step), np.uint64(row)
            right = table[at] * (1 - d) + table[at + after] * d
            left = table[at + wide] * (1 - d) + table[at + wide + after] * d
            weight = (a if corner & 2 else 1 - a) * (b if corner & 1 else 1 - b)
            total += blend.weights[index] * weight * (right + c * (left - right))
    return total


@kernel()
def value_at(library: Library, blend: Blend, node: Node, aside: float, room: float) -> float:
    """The best sideways clearance when passing, in m. `room` is infinite with no road edge."""
    chart, k, share = library.charts[blend.table], 0, 0.0
    if chart.offsets > 1:
        position = (0.5 * (aside - room) - chart.offset_low) / chart.offset_step + 1
        k, share = cell(position, chart.offsets)
    entry = library.entries[blend.table]
    values, unit = library.values[entry.value_start :], VALUE_UNIT / entry.length_unit
    return aside + unit * _interpolate(values, chart, blend, node, chart.offsets, k, share)


@kernel()
def time_at(library: Library, blend: Blend, node: Node, value: float) -> float:
    """The least time until the car is past the line or no longer closes on it, at this value."""
    entry, chart = library.entries[blend.table], library.charts[blend.table]
    k, share = spare_cell(value * entry.length_unit)
    times = library.times[entry.time_start :]
    return TIME_UNIT / entry.time_unit * _interpolate(times, chart, blend, node, _SPARES, k, share)
