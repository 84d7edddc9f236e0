"""The coordinates of a class's tables.

The obstacle's point, the *tip*, lies `ahead` of the car's centre and `aside` to its right. The
*line* runs across the road through the tip. The road edge lies `room` to the centre's left. The
value V is the best sideways clearance: the least of the car's distance to the edge, at all times,
and its distance to the tip along the line, while any of it is on the line.

Moving tip and edge apart by 2c raises V by exactly c. So one table serves every width of gap:

    V = aside + table(approach, speed, heading, offset),    offset = (aside − room) / 2

`approach` is 1 where full braking just reaches the line within the lookahead, 0 when the nose is
on the line, and −1 when the rear right corner is. The jump in V between states that can stop
short and states that cannot is then the table's boundary, and is never interpolated across.
`heading` is the yaw as a share of a range that narrows with speed, since its effect grows.
"""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import clip
from hj_safety.model.vehicles.car import LIMITS, limits_of
from hj_safety.model.vehicles.point import acceleration_bound
from hj_safety.tables.classes import SPARE, ScenarioClass

Chart = Any  # one record of the type CHART
CHART = np.dtype(
    [(name, float) for name in (*LIMITS.split(), "half_length", "half_width", "lookahead")]
    + [(name, float) for name in ("speed_step", "top_lateral_speed", "offset_low", "offset_step")]
    + [(name, np.int64) for name in ("beside", "before", "speeds", "headings", "offsets")]
)

_WIDEST_HEADING = 1.4  # rad, at rest
_SPARE = np.array(SPARE)


def chart_of(definition: ScenarioClass, refinement: int = 1) -> Chart:
    """`beside` and `before` count cells; `speeds`, `headings` and `offsets` count points."""
    grid, car, offsets = definition.grid, definition.vehicle, definition.grid.offsets
    cells = offsets.cells * refinement if offsets else 0
    fields = (
        *limits_of(car),
        car.length / 2,
        car.width / 2,
        grid.lookahead,
        grid.top_speed / grid.speed_cells,
        grid.top_lateral_speed,
        offsets.low if offsets else 0.0,
        (offsets.high - offsets.low) / cells if offsets else 1.0,
        grid.cells_beside * refinement,
        grid.cells_before * refinement,
        grid.speed_cells + 1,
        grid.heading_cells * refinement + 1,
        cells + 2 if offsets else 1,
    )
    return np.array([fields], dtype=CHART)[0]


@kernel()
def heading_range(chart: Chart, speed: float) -> float:
    """The yaw, in rad, at which the heading coordinate is 1."""
    top = chart.top_lateral_speed
    return top / math.sqrt(speed * speed + (top / _WIDEST_HEADING) ** 2)


@kernel()
def approach_scales(
    chart: Chart, along: float, speed: float, cos: float, sin: float
) -> tuple[float, float, float]:
    """In m: the nose's lead on the centre, and the lengths of `approach` beside and before."""
    nose = chart.half_length * cos + chart.half_width * abs(sin)
    beside = nose + chart.half_length * cos - chart.half_width * sin
    braking, forward = acceleration_bound(chart, speed), speed * cos
    t = clip((forward - max(along, 0.0)) / braking, 0.0, chart.lookahead)
    before = (forward - along - 0.5 * braking * t) * t + max(-along, 0.0) * (chart.lookahead - t)
    return nose, max(beside, 1e-3), max(before, 1e-6)


@kernel()
def approach_of(ahead: float, scales: tuple[float, float, float]) -> float:
    nose, beside, before = scales
    return (ahead - nose) / (before if ahead > nose else beside)


@kernel()
def ahead_of(approach: float, scales: tuple[float, float, float]) -> float:
    nose, beside, before = scales
    return nose + approach * (before if approach > 0 else beside)


@kernel()
def cell(position: float, points: int) -> tuple[int, float]:
    """The cell and the share of it for a position counted in cells, held to the axis."""
    position = clip(position, 0.0, points - 1.0)
    index = min(int(position), points - 2)
    return index, position - index


@kernel()
def approach_cell(chart: Chart, approach: float) -> tuple[int, float]:
    position = chart.beside + approach * (chart.before if approach > 0 else chart.beside)
    return cell(position, chart.beside + chart.before + 1)


@kernel()
def heading_cell(chart: Chart, speed: float, yaw: float) -> tuple[int, float]:
    share = yaw / heading_range(chart, speed)
    return cell((share + 1) * 0.5 * (chart.headings - 1), chart.headings)


@kernel()
def spare_cell(spare: float) -> tuple[int, float]:
    index = len(_SPARE) - 2
    while index > 0 and spare < _SPARE[index]:
        index -= 1
    return index, cell((spare - _SPARE[index]) / (_SPARE[index + 1] - _SPARE[index]), 2)[1]
