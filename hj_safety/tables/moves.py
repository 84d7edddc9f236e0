"""The car's moves over one time step of the sweep, from every speed and heading of the grid."""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.vehicles.point import admissible, advance, extreme_controls
from hj_safety.tables.chart import (
    Chart,
    approach_scales,
    cell,
    heading_cell,
    heading_range,
)

# (along, across) in the unit square: its rim, where the optimum lies, and three gentler ones.
CONTROLS = np.array(
    [(-1.0, across) for across in (0, -0.25, 0.25, -0.55, 0.55, -1, 1)]
    + [(along, across) for along in (-0.6, -0.3, 0, 1) for across in (-1, 1)]
    + [(along, across) for along in (0, 1) for across in (0, -0.45, 0.45)]
)
PARTS = 4  # instants in a step, after its start, at which the footprint is placed

# Positions are relative to the start and to the moving tip, but `top` and `rise` are on the ground.
Move = Any  # one record of the type MOVE
MOVE = np.dtype(
    [(name, float) for name in ("dx", "dy", "rise", "top", "front", "closing")]
    + [(name, float) for name in ("nose", "beside", "before", "speed_share", "heading_share")]
    + [("speed_cell", np.int64), ("heading_cell", np.int64)]
)
_CORNERS = ((1.0, -1.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0))  # from front right, clockwise


@kernel()
def node_yaw(chart: Chart, speed: float, heading: int) -> float:
    return (2 * heading / (chart.headings - 1) - 1) * heading_range(chart, speed)


@kernel()
def fill_moves(
    chart: Chart, along: float, across: float, dt: float, moves: np.ndarray, corners: np.ndarray
) -> None:
    """`moves` is [speed, heading, control], and `corners` adds [instant, corner, x or y]."""
    h = dt / (2 * PARTS)
    for v, e, u in np.ndindex(moves.shape):
        move: Move = moves[v, e, u]
        speed = v * chart.speed_step
        x, y, yaw = 0.0, 0.0, node_yaw(chart, speed, e)
        move.top, move.front = -math.inf, -math.inf
        for part in range(PARTS + 1):
            for _ in range(2 if part else 0):
                wish = extreme_controls(chart, speed, CONTROLS[u, 0], CONTROLS[u, 1])
                accel, yaw_rate = admissible(chart, speed, wish[0], wish[1], h)
                x, y, yaw, speed = advance(x, y, yaw, speed, accel, yaw_rate, h)
            cos, sin, t = math.cos(yaw), math.sin(yaw), 2 * h * part
            for index in range(4):
                a, b = _CORNERS[index][0] * chart.half_length, _CORNERS[index][1] * chart.half_width
                corner = corners[v, e, u, part, index]
                corner[0] = x + a * cos - b * sin - along * t
                corner[1] = y + a * sin + b * cos - across * t
                move.top = max(move.top, y + a * sin + b * cos)
                move.front = max(move.front, corner[0])
        move.dx, move.dy, move.rise = x - along * dt, y - across * dt, y
        move.closing = speed * cos - along
        move.nose, move.beside, move.before = approach_scales(chart, along, speed, cos, sin)
        move.speed_cell, move.speed_share = cell(speed / chart.speed_step, chart.speeds)
        move.heading_cell, move.heading_share = heading_cell(chart, speed, yaw)


@kernel()
def _crossing(ax: float, ay: float, bx: float, by: float, line: float) -> float:
    """The y at which a segment meets x = line, or infinity."""
    if (ax < line) == (bx < line):
        return math.inf
    return ay + (by - ay) * (line - ax) / (bx - ax)


@kernel()
def lowest_on_line(corners: np.ndarray, line: float) -> float:
    """The least y of the footprint on x = line over the given instants, or infinity.

    It is found where an edge lies across the line, or where a corner crosses it between instants.
    """
    lowest = math.inf
    for part in range(len(corners)):
        for index in range(4):
            x, y = corners[part, index, 0], corners[part, index, 1]
            other = (index + 1) % 4
            lowest = min(
                lowest, _crossing(x, y, corners[part, other, 0], corners[part, other, 1], line)
            )
            if part:
                earlier = corners[part - 1, index]
                lowest = min(lowest, _crossing(x, y, earlier[0], earlier[1], line))
    return lowest


@kernel()
def room_needed_after(move: Move, needed: np.ndarray) -> float:
    """The room to the edge that a move needs, with all that follows; see `fill_room_needed`."""
    v, e, a, b = move.speed_cell, move.heading_cell, move.speed_share, move.heading_share
    slower = needed[v, e] + b * (needed[v, e + 1] - needed[v, e])
    faster = needed[v + 1, e] + b * (needed[v + 1, e + 1] - needed[v + 1, e])
    return max(move.top, move.rise + slower + a * (faster - slower))


@kernel()
def fill_room_needed(moves: np.ndarray, needed: np.ndarray) -> None:
    """Solve the problem of the edge alone: the least room that each speed and heading needs."""
    needed[:] = 0.0
    for _ in range(40):
        for v, e in np.ndindex(needed.shape):
            least = math.inf
            for u in range(moves.shape[2]):
                least = min(least, room_needed_after(moves[v, e, u], needed))
            needed[v, e] = least
