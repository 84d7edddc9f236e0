"""Solves a class's state-constrained HJ equation for one obstacle velocity.

The scheme is semi-Lagrangian: the dynamic programming principle behind the paper's equation,

    V(z) = max over controls u of min(clearance along the step, V(z after the step)),

with exact steps far beyond the CFL limit and multilinear interpolation. It smears the value's
kinks much less than finite differences do. The car closes on the line, so one Gauss-Seidel sweep
outwards from it nearly converges. The dynamics do not depend on the offset, so a whole row of
offsets shares one set of weights, and the inner loops are plain vector arithmetic.

A node's row holds its minimal times, then its value with no edge, then that at each offset.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.tables.chart import Chart, ahead_of, approach_cell, approach_scales, chart_of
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
from hj_safety.tables.vectors import WIDTH, Vector, greatest, least, load, spread, store

_UNBOUNDED = 1e3  # m
_LONGEST = 255 * TIME_UNIT
_SETTLED = 0.01  # m
_MOST_PASSES = 12
_OPEN = WIDTH - 1  # where a row has the value with no edge
_SPARE = np.array(SPARE + SPARE[-1:] * (WIDTH - len(SPARE)), np.float32)
_COUNTING = np.arange(WIDTH, dtype=np.float32)

# A move from one node. It ends at `share` of the way from the slab `below` to the next. With no
# slab below, the danger is over after `share` of the step.
_LEG = np.dtype([("below", np.int32)] + [(it, np.float32) for it in ("share", "on_line", "needed")])


class _Work(NamedTuple):
    along: float
    across: float
    dt: float
    moves: np.ndarray
    corners: np.ndarray
    room_needed: np.ndarray
    rows: np.ndarray  # [approach, speed, heading, entry]
    legs: np.ndarray  # [approach, speed, heading, control], for the slabs that are being settled
    loops: np.ndarray  # [approach, speed, heading]: whether a move ends within those slabs
    after: np.ndarray  # [control, entry]: the row where a move ends, with a margin on both sides
    times: np.ndarray  # [control, spare]: the first entries of that row
    best: np.ndarray  # of the moves so far, at each offset
    unsettled: np.ndarray  # a change for each speed


def solve_slice(definition: ScenarioClass, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """The stored value and minimal time for the i-th velocity along and the j-th across."""
    fine, sweep = definition.grid.refinement, definition.obstacle_velocity
    chart = chart_of(definition, fine)
    plane, beside = (chart["speeds"], chart["headings"]), int(chart["beside"])
    slabs, end = beside + chart["before"] + 1, _OPEN + chart["offsets"]
    width = -(-end // WIDTH) * WIDTH
    work = _Work(
        sweep.along[i],
        sweep.across[j],
        definition.grid.time_step,
        np.zeros((*plane, len(CONTROLS)), MOVE),
        np.zeros((*plane, len(CONTROLS), PARTS + 1, 4, 2)),
        np.zeros(plane),
        _aligned(slabs, *plane, width),
        np.zeros((beside + 1, *plane, len(CONTROLS)), _LEG),
        np.zeros((beside + 1, *plane), bool),
        _aligned(len(CONTROLS), width + 3 * WIDTH),
        _aligned(len(CONTROLS), WIDTH),
        _aligned(width),
        np.zeros(chart["speeds"]),
    )
    fill_moves(chart, work.along, work.across, work.dt, work.moves, work.corners)
    fill_room_needed(work.moves, work.room_needed)
    _start_beside(chart, work)
    _settle(chart, work, 0, beside)
    for slab in range(beside + 1, slabs):
        work.rows[slab] = work.rows[slab - 1]
        _settle(chart, work, slab, slab)
    stored = work.rows[::fine, :, ::fine]
    value, time = stored[..., np.r_[_OPEN, WIDTH:end:fine]], stored[..., : len(SPARE)]
    return (
        np.clip(np.rint(value / VALUE_UNIT), -32767, 32767).astype(np.int16, order="C"),
        np.rint(time / TIME_UNIT).astype(np.uint8, order="C"),
    )


def _aligned(*shape: int) -> np.ndarray:
    """Zeros, of which no vector lies across two cache lines."""
    raw = np.zeros(math.prod(shape) + WIDTH, np.float32)
    skip = -(raw.ctypes.data // 4) % WIDTH
    return raw[skip : skip - WIDTH].reshape(shape)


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
        line, row = _line_at(chart, work, slab, v, e), work.rows[slab, v, e]
        row[:] = min(lowest_on_line(work.corners[v, e, 0, :1], line), _UNBOUNDED)
        row[:_OPEN] = _LONGEST


@kernel()
def _settle(chart: Chart, work: _Work, first: int, last: int) -> None:
    """Update the slabs from `first` to `last`, again at each speed where they still change."""
    unsettled = work.unsettled
    unsettled[:] = math.inf
    for again in range(_MOST_PASSES):
        for v in range(chart.speeds):
            slower, faster = unsettled[max(v - 1, 0)], unsettled[min(v + 1, chart.speeds - 1)]
            if max(slower, unsettled[v], faster if first < last else 0.0) < _SETTLED:
                continue
            change = 0.0
            for slab in range(first, last + 1):
                for e in range(chart.headings):
                    legs = work.legs[slab - first, v, e]
                    if not again:
                        farthest = _fill_legs(chart, work, (slab, v, e), last, legs)
                        work.loops[slab - first, v, e] = farthest >= first
                    if not again or work.loops[slab - first, v, e]:
                        moves, row = work.moves[v, e], work.rows[slab, v, e]
                        change = max(change, _update(chart, work, moves, legs, row))
            unsettled[v] = change


@kernel(forceinline=True)
def _fill_legs(
    chart: Chart, work: _Work, node: tuple[int, int, int], known: int, legs: np.ndarray
) -> int:
    """Among the slabs up to `known`. Returns the farthest that they reach."""
    (slab, v, e), farthest = node, -1
    line = _line_at(chart, work, slab, v, e)
    for u in range(len(CONTROLS)):
        move, leg, on_line = work.moves[v, e, u], legs[u], math.inf
        if line < move.front:
            on_line = lowest_on_line(work.corners[v, e, u], line)
        ahead = line - move.dx - move.nose
        approach = ahead / (move.before if ahead > 0 else move.beside)
        if approach < -1 or (approach > 0 and move.closing <= 0):
            if on_line == math.inf:
                # Stopping short is the closed form's business; here it counts as touching.
                on_line = work.corners[v, e, u, PARTS, 0, 1]
            share = 1 + (approach + 1) * move.beside / max(move.dx, 1e-9) if approach < 0 else 1.0
            leg.below, leg.share = -1, max(share, 0.0)
            leg.needed = room_needed_after(move, work.room_needed)
        else:
            below, share = approach_cell(chart, approach)
            leg.below, leg.share = min(below, known - 1), share if below < known else 1.0
            leg.needed, farthest = move.top, max(farthest, leg.below + 1)
        leg.on_line = min(on_line, _UNBOUNDED)
    return farthest


@kernel(forceinline=True)
def _update(
    chart: Chart, work: _Work, moves: np.ndarray, legs: np.ndarray, row: np.ndarray
) -> float:
    """One node's row. Returns the largest change of its value."""
    value = -_UNBOUNDED
    for u in range(len(CONTROLS)):
        _look_ahead(chart, work, moves[u], legs[u], u)
        value = max(value, min(work.times[u, _OPEN] + moves[u].dy, legs[u].on_line))
    change = abs(value - row[_OPEN])
    _least_time(work, moves, legs, value, row)
    row[_OPEN] = value
    return max(change, _best_offsets(chart, work, moves, legs, row)) if len(row) > WIDTH else change


@kernel(forceinline=True)
def _look_ahead(chart: Chart, work: _Work, move: Move, leg: Any, u: int) -> None:
    """The row where a move ends, interpolated in approach, speed and heading."""
    rows, after, width = work.rows, work.after[u], work.rows.shape[3]
    if leg.below < 0:
        store(work.times, u * WIDTH, spread((leg.share - 1) * work.dt))
        work.times[u, _OPEN] = _UNBOUNDED
        for k in range(0, len(after) * (width > WIDTH), WIDTH):
            store(after, k, spread(_UNBOUNDED))
        return
    per_speed = chart.headings * width
    near = (leg.below * chart.speeds + move.speed_cell) * per_speed + move.heading_cell * width
    far, one = near + chart.speeds * per_speed, spread(1)
    a, b, c = spread(leg.share), spread(move.speed_share), spread(move.heading_share)
    w00, w01, w10, w11 = (one - b) * (one - c), (one - b) * c, b * (one - c), b * c

    def blend(at: int) -> Vector:
        slower = w00 * load(rows, at) + w01 * load(rows, at + width)
        return slower + w10 * load(rows, at + per_speed) + w11 * load(rows, at + per_speed + width)

    store(work.times, u * WIDTH, (one - a) * blend(near) + a * blend(far))
    for k in range(WIDTH, width, WIDTH):
        store(after, WIDTH + k, (one - a) * blend(near + k) + a * blend(far + k))
    if width > WIDTH:  # Off either end of the offsets, the value errs upwards.
        end = 2 * WIDTH + chart.offsets - 1
        lowest, highest = spread(work.times[u, _OPEN]), spread(after[end - 1])
        for k in (0, WIDTH):
            store(after, k, lowest)
            store(after, end + k, highest)


@kernel(forceinline=True)
def _best_offsets(
    chart: Chart, work: _Work, moves: np.ndarray, legs: np.ndarray, row: np.ndarray
) -> float:
    """Set the value at each offset to that of its best move. Returns the largest change."""
    best, count = work.best, chart.offsets - 1
    slope = spread(2 * chart.offset_step)
    for k in range(0, count, WIDTH):
        store(best, k, spread(-_UNBOUNDED))
    for u in range(len(CONTROLS)):
        move, leg, after = moves[u], legs[u], work.after[u]
        shift = (move.rise + move.dy) * (0.5 / chart.offset_step)
        whole = math.floor(shift)
        part, gain, cap = spread(shift - whole), spread(move.dy), spread(leg.on_line)
        edge = spread(-2 * chart.offset_low - leg.needed) - slope * load(_COUNTING, 0)
        for k in range(0, count, WIDTH):
            at = min(max(2 * WIDTH + whole + k, 0), 2 * WIDTH + count)
            low = load(after, at)
            later = low + gain + part * (load(after, at + 1) - low)
            store(best, k, greatest(load(best, k), least(least(later, cap), edge)))
            edge = edge - slope * spread(WIDTH)
    for k in range(count, len(row) - WIDTH):
        best[k] = row[WIDTH + k]
    change = spread(0)
    for k in range(0, count, WIDTH):
        old, new = load(row, WIDTH + k), load(best, k)
        change = greatest(change, greatest(new - old, old - new))
        store(row, WIDTH + k, new)
    store(best, 0, change)
    return max(best[:WIDTH])


@kernel(forceinline=True)
def _least_time(
    work: _Work, moves: np.ndarray, legs: np.ndarray, value: float, row: np.ndarray
) -> None:
    """The minimal time with each clearance to spare, over the controls that cost no more."""
    best, spares, zero = spread(_LONGEST), load(_SPARE, 0), spread(0)
    for u in range(len(CONTROLS)):
        times, gain = work.times[u], work.times[u, _OPEN] + moves[u].dy - value
        cost = max(-gain, value - legs[u].on_line) - 1e-3
        spare, time = spares + spread(gain), spread(times[0] + work.dt)
        for k in range(len(SPARE) - 1):
            share = (spare - spread(_SPARE[k])) * spread(1 / (_SPARE[k + 1] - _SPARE[k]))
            time = time + least(greatest(share, zero), spread(1)) * spread(times[k + 1] - times[k])
        best = least(best, time + greatest(spread(cost) - spares, zero) * spread(1e9))
    store(row, 0, best)
