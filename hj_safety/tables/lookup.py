"""Interpolation in the stored tables, in the four states and the two parameters."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import FAST_MATH, kernel
from hj_safety.model.bodies import Outline, outline_of
from hj_safety.model.motion import Limits, clip, limits_of, shortest_nose
from hj_safety.model.vehicle import Vehicle
from hj_safety.tables.chart import (
    CHART,
    Chart,
    approach_cell,
    approach_of,
    approach_scales,
    cell,
    chart_limits,
    chart_of,
    heading_cell,
    heading_range,
    spare_cell,
)
from hj_safety.tables.classes import SPARE, ScenarioClass
from hj_safety.tables.table import TIME_UNIT, VALUE_UNIT, ClassTable

# A verdict may rest on a table only this far inside it, as shares of its axes. Nearer the ends, the
# best manoeuvre would leave the grid. The error bound is measured over exactly this part.
PROVEN_HEADING, PROVEN_SPEED = 0.5, 0.92

_SPARES = len(SPARE)

Blend = Any  # one record of the type BLEND
BLEND = np.dtype(
    [("along", float), ("across", float), ("weights", float, 4), ("slices", np.int64, 4)]
    + [("table", np.int64)]
)
_ENTRY = np.dtype(
    [("error_bound", float)]
    + [(name, np.int64) for name in ("value_start", "time_start", "alongs", "acrosses")]
)

Node = tuple[int, float, float, float]  # a cell's first node, and the shares of its three axes


class Library(NamedTuple):
    """The tables of all classes, end to end, so that one kernel serves any database."""

    values: np.ndarray
    times: np.ndarray
    charts: np.ndarray
    entries: np.ndarray
    velocities: np.ndarray  # [class, along or across, index]


def build_library(tables: Sequence[ClassTable]) -> Library:
    charts, entries = np.zeros(len(tables), CHART), np.zeros(len(tables), _ENTRY)
    most = max((max(table.value.shape[:2]) for table in tables), default=1)
    velocities = np.zeros((len(tables), 2, most))
    value_start = time_start = 0
    for index, table in enumerate(tables):
        definition = ScenarioClass.model_validate(table.definition)
        if (table.value.shape, table.min_time.shape) != (definition.shape, definition.time_shape):
            raise ValueError(f"the tables of {table.name} do not fit its definition")
        along, across = definition.obstacle_velocity.along, definition.obstacle_velocity.across
        charts[index] = chart_of(definition)
        entries[index] = table.error_bound, value_start, time_start, len(along), len(across)
        velocities[index, 0, : len(along)], velocities[index, 1, : len(across)] = along, across
        value_start, time_start = value_start + table.value.size, time_start + table.min_time.size
    return Library(
        np.concatenate([np.empty(0, np.int16), *(table.value.ravel() for table in tables)]),
        np.concatenate([np.empty(0, np.uint8), *(table.min_time.ravel() for table in tables)]),
        charts,
        entries,
        velocities,
    )


def classes_no_harder(library: Library, vehicle: Vehicle) -> np.ndarray:
    """For each class, whether its car fits inside this one and can do all that this one can."""
    usable = np.empty(len(library.charts), bool)
    _mark_no_harder(library.charts, outline_of(vehicle), limits_of(vehicle), usable)
    return usable


@kernel()
def _mark_no_harder(charts: np.ndarray, car: Outline, limits: Limits, usable: np.ndarray) -> None:
    for index in range(len(charts)):
        chart = charts[index]
        overhang = max(chart.half_length - car[0], 0.0), max(chart.half_width - car[1], 0.0)
        usable[index] = (
            math.hypot(overhang[0], overhang[1]) <= car[2] + 1e-9
            and min(limits.max_brake, limits.grip) <= chart.max_brake
            and min(limits.max_accel, limits.grip) <= chart.max_accel
            and limits.grip <= chart.grip
            and limits.max_yaw_rate <= chart.max_yaw_rate
            and limits.min_turn_radius >= chart.min_turn_radius
        )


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
    values = library.values[library.entries[blend.table].value_start :]
    return aside + VALUE_UNIT * _interpolate(values, chart, blend, node, chart.offsets, k, share)


@kernel()
def time_at(library: Library, blend: Blend, node: Node, value: float) -> float:
    """The least time until the car is past the line or no longer closes on it, at this value."""
    k, share = spare_cell(value)
    times = library.times[library.entries[blend.table].time_start :]
    chart = library.charts[blend.table]
    return TIME_UNIT * _interpolate(times, chart, blend, node, _SPARES, k, share)


@kernel()
def difficulty(chart: Chart, blend: Blend, ahead: float, speed: float, yaw: float) -> float:
    """The factor, from 1 up, by which the error bound grows at a state.

    Its form follows the measured errors. They grow with the time to the line, as steps add up and
    the best manoeuvre nears the end of the heading axis; with the yaw; and at low speeds, where the
    time to get past changes quickly from node to node. The bound is measured under this factor.
    """
    closing = max(speed * math.cos(yaw) - blend.along, 0.0)
    t = clip((ahead - chart.half_length) / max(closing, 0.1), 0.0, chart.lookahead)
    turned = (6 + 0.3 * speed) * abs(yaw) * (1 + t**3)
    steep = abs(blend.across) / (1 + closing)
    slow = steep * (1 + 8 / (1 + closing)) + 8 / (1 + speed * speed / 4)
    return 1 + 0.6 * t + 1.5 * t**4 + turned + slow


@kernel()
def eased_value(
    library: Library,
    blend: Blend,
    state: tuple[float, float, float, float, float],
    error_bound: float,
) -> float:
    """The value with the tip and the edge both moved away by the error that may be in it.

    `state` is (ahead, aside, room, speed, yaw). Returns infinity where the table shows nothing: the
    car may stop short, is already past, or is outside the part whose error has been measured.
    """
    ahead, aside, room, speed, yaw = state
    chart = library.charts[blend.table]
    if abs(yaw) > PROVEN_HEADING * heading_range(chart, speed):
        return math.inf
    if speed > PROVEN_SPEED * chart.speed_step * (chart.speeds - 1):
        return math.inf
    ease = error_bound * difficulty(chart, blend, ahead, speed, yaw)
    scales = approach_scales(chart, blend.along, speed, math.cos(yaw), math.sin(yaw))
    shortest = shortest_nose(chart_limits(chart), chart.half_length, chart.half_width, speed, yaw)
    if approach_of(ahead + ease + max(scales[0] - shortest, 0.0), scales) >= 1:
        return math.inf
    # The tip gives way in the direction that helps: forwards or backwards, whichever is better.
    best = -math.inf
    for shift in (ease, -ease):
        approach = approach_of(ahead + shift, scales)
        if approach <= -1:
            return math.inf
        node = locate(chart, approach, speed, yaw)
        best = max(best, value_at(library, blend, node, aside, room) + ease)
    return best
