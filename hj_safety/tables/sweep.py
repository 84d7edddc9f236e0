"""Solves a class's state-constrained HJ equation for one obstacle velocity.

The scheme is semi-Lagrangian: the dynamic programming principle behind the paper's equation,

    V(z) = max over controls u of min(clearance along the step, V(z after the step)),

with exact steps far beyond the CFL limit and multilinear interpolation. It smears the value's
kinks much less than finite differences do. The car closes on the line, so one Gauss-Seidel sweep
outwards from it nearly converges. The dynamics do not depend on the offset, so a whole row of
offsets shares one set of weights, and the inner loops are plain vector arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import FAST_MATH, kernel
from hj_safety.tables.chart import (
    Chart,
    ahead_of,
    approach_cell,
    approach_of,
    approach_scales,
    chart_of,
    spare_cell,
)
from hj_safety.tables.classes import SPARE, ScenarioClass
from hj_safety.tables.moves import (
    CONTROLS,
    MOVE,
    PARTS,
    Move,
    fill_moves,
    fill_room_needed,
    lowest_on_line,
    node_yaw,
    room_needed_after,
)
from hj_safety.tables.table import TIME_UNIT, VALUE_UNIT

_UNBOUNDED = 1e3  # m
_LONGEST = 255 * TIME_UNIT
_SETTLED = 0.01  # m
_MOST_PASSES = 12
_SPARE = np.array(SPARE)


class _Work(NamedTuple):
    along: float
    across: float
    dt: float
    moves: np.ndarray
    corners: np.ndarray
    room_needed: np.ndarray
    value: np.ndarray  # [approach, speed, heading, offset]
    time: np.ndarray  # [approach, speed, heading, spare]
    best: np.ndarray  # scratch: one row of values
    blended: np.ndarray  # scratch: one row of values
    times: np.ndarray  # scratch: a row of times for each control
    outcomes: np.ndarray  # scratch: for each control, its value and that after it, with no edge
    unsettled: np.ndarray  # scratch: a change for each speed


def solve_slice(definition: ScenarioClass, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """The stored value and minimal time for the i-th velocity along and the j-th across."""
    fine, sweep = definition.grid.refinement, definition.obstacle_velocity
    chart = chart_of(definition, fine)
    plane, row = (chart["speeds"], chart["headings"]), chart["offsets"]
    nodes = (chart["beside"] + chart["before"] + 1, *plane)
    work = _Work(
        sweep.along[i],
        sweep.across[j],
        definition.grid.time_step,
        np.zeros((*plane, len(CONTROLS)), MOVE),
        np.zeros((*plane, len(CONTROLS), PARTS + 1, 4, 2)),
        np.zeros(plane),
        np.zeros((*nodes, row), np.float32),
        np.full((*nodes, len(SPARE)), _LONGEST, np.float32),
        np.zeros(row, np.float32),
        np.zeros(row, np.float32),
        np.zeros((len(CONTROLS), len(SPARE)), np.float32),
        np.zeros((len(CONTROLS), 2)),
        np.zeros(chart["speeds"]),
    )
    fill_moves(chart, work.along, work.across, work.dt, work.moves, work.corners)
    fill_room_needed(work.moves, work.room_needed)
    beside = int(chart["beside"])
    _start_beside(chart, work)
    _settle(chart, work, 0, beside)
    for slab in range(beside + 1, nodes[0]):
        work.value[slab], work.time[slab] = work.value[slab - 1], work.time[slab - 1]
        _settle(chart, work, slab, slab)
    value = work.value[::fine, :, ::fine][..., np.r_[0, 1:row:fine]]
    return (
        np.clip(np.rint(value / VALUE_UNIT), -32767, 32767).astype(np.int16, order="C"),
        np.rint(work.time[::fine, :, ::fine] / TIME_UNIT).astype(np.uint8, order="C"),
    )


@kernel()
def _line_at(chart: Chart, work: _Work, slab: int, v: int, e: int) -> float:
    """How far ahead the line lies at a node; a hair inside the footprint at its two ends."""
    speed = v * chart.speed_step
    yaw = node_yaw(chart, speed, e)
    scales = approach_scales(chart, work.along, speed, math.cos(yaw), math.sin(yaw))
    cells = chart.before if slab > chart.beside else chart.beside
    return ahead_of((slab - chart.beside) / cells, scales) + (1e-5 if slab == 0 else -1e-5)


@kernel()
def _start_beside(chart: Chart, work: _Work) -> None:
    """Start from the present clearance. Every pass from there stays an upper bound on the value."""
    for slab, v, e in np.ndindex((chart.beside + 1, chart.speeds, chart.headings)):
        line = _line_at(chart, work, slab, v, e)
        work.value[slab, v, e, :] = min(lowest_on_line(work.corners[v, e, 0, :1], line), _UNBOUNDED)


@kernel()
def _settle(chart: Chart, work: _Work, first: int, last: int) -> None:
    """Update the slabs from `first` to `last`, again at each speed where they still change."""
    unsettled = work.unsettled
    unsettled[:] = math.inf
    for _ in range(_MOST_PASSES):
        for v in range(chart.speeds):
            slower, faster = unsettled[max(v - 1, 0)], unsettled[min(v + 1, chart.speeds - 1)]
            if max(slower, unsettled[v], faster if first < last else 0.0) < _SETTLED:
                continue
            change = 0.0
            for slab in range(first, last + 1):
                for e in range(chart.headings):
                    change = max(change, _update(chart, work, slab, v, e, last))
            unsettled[v] = change


@kernel()
def _update(chart: Chart, work: _Work, slab: int, v: int, e: int, known: int) -> float:
    """One node's rows, from the slabs up to `known`. Returns the value's largest change."""
    line, best, blended = _line_at(chart, work, slab, v, e), work.best, work.blended
    best[:] = -_UNBOUNDED
    for u in range(len(CONTROLS)):
        move, corners = work.moves[v, e, u], work.corners[v, e, u]
        on_line = lowest_on_line(corners, line) if line < move.front else math.inf
        approach = approach_of(line - move.dx, (move.nose, move.beside, move.before))
        if approach < -1 or (approach > 0 and move.closing <= 0):
            if on_line == math.inf:
                # Stopping short is the closed form's business; here it counts as touching.
                on_line = corners[PARTS, 0, 1]
            blended[:] = _UNBOUNDED
            needed = room_needed_after(move, work.room_needed)
            share = 1 + (approach + 1) * move.beside / max(move.dx, 1e-9) if approach < 0 else 1.0
            work.times[u, :] = max(share, 0.0) * work.dt
        else:
            below, share = approach_cell(chart, approach)
            if below >= known:
                below, share = known - 1, 1.0
            _blend(work.value, below, share, move, 0.0, blended)
            _blend(work.time, below, share, move, work.dt, work.times[u])
            needed = move.top
        work.outcomes[u, 1] = blended[0] + move.dy
        work.outcomes[u, 0] = min(work.outcomes[u, 1], on_line)
        best[0] = max(best[0], work.outcomes[u, 0])
        if chart.offsets > 1:
            _raise_row(chart, move, min(on_line, _UNBOUNDED), needed, blended, best[1:])
    _least_time(work.outcomes, work.times, best[0], work.time[slab, v, e])
    return _replace(work.value[slab, v, e], best)


@kernel(fastmath=FAST_MATH)
def _blend(
    table: np.ndarray, slab: int, share: float, move: Move, added: float, out: np.ndarray
) -> None:
    """A whole row, interpolated in approach, speed and heading at the end of a move."""
    v, e = move.speed_cell, move.heading_cell
    a, b, c = np.float32(share), np.float32(move.speed_share), np.float32(move.heading_share)
    near, far, extra = table[slab], table[slab + 1], np.float32(added)
    for k in range(len(out)):
        n0 = near[v, e, k] + c * (near[v, e + 1, k] - near[v, e, k])
        n1 = near[v + 1, e, k] + c * (near[v + 1, e + 1, k] - near[v + 1, e, k])
        f0 = far[v, e, k] + c * (far[v, e + 1, k] - far[v, e, k])
        f1 = far[v + 1, e, k] + c * (far[v + 1, e + 1, k] - far[v + 1, e, k])
        n, f = n0 + b * (n1 - n0), f0 + b * (f1 - f0)
        out[k] = n + a * (f - n) + extra


@kernel(fastmath=FAST_MATH)
def _raise_row(
    chart: Chart, move: Move, on_line: float, needed: float, after: np.ndarray, best: np.ndarray
) -> None:
    """Raise `best` to one move's values. Off either end of the row, `after` errs upwards."""
    shift = 0.5 * (move.rise + move.dy) / chart.offset_step
    whole, count = math.floor(shift), len(best)
    part, gain, cap = np.float32(shift - whole), np.float32(move.dy), np.float32(on_line)
    edge, slope = np.float32(-2 * chart.offset_low - needed), np.float32(2 * chart.offset_step)
    low, high = min(max(-1 - whole, 0), count), max(min(count - 1 - whole, count), 0)
    for k in range(low):
        best[k] = max(best[k], min(after[0] + gain, cap, edge - slope * np.float32(k)))
    for k in range(high, count):
        best[k] = max(best[k], min(after[count] + gain, cap, edge - slope * np.float32(k)))
    source, target = after[low + whole + 1 :], best[low:high]
    edge -= slope * np.float32(low)
    for k in range(len(target)):
        later = source[k] + part * (source[k + 1] - source[k]) + gain
        target[k] = max(target[k], min(later, cap, edge - slope * np.float32(np.int32(k))))


@kernel()
def _least_time(outcomes: np.ndarray, times: np.ndarray, value: float, out: np.ndarray) -> None:
    """The minimal time with each clearance to spare, over the controls that cost no more."""
    out[:] = _LONGEST
    for u in range(len(times)):
        for k in range(len(_SPARE) - 1, -1, -1):
            if outcomes[u, 0] + _SPARE[k] < value - 1e-3:
                break
            index, share = spare_cell(_SPARE[k] + outcomes[u, 1] - value)
            out[k] = min(out[k], times[u, index] + share * (times[u, index + 1] - times[u, index]))


@kernel()
def _replace(row: np.ndarray, new: np.ndarray) -> float:
    change = 0.0
    for k in range(len(row)):
        change, row[k] = max(change, abs(new[k] - row[k])), new[k]
    return change
