"""Measures a class's error against a direct search for the best manoeuvre.

The search shares no grid, control set, integrator or geometry with the sweep. Whatever clearance
it finds is really attained, so the most by which the table falls short of it, over random states,
is a measure of how pessimistic the table can be. No verdict rests on it: it tells whether a
class's grid is fine enough to guide escapes and to estimate margins. It is measured in the
`Units` of the class's car, so the constants here serve a car of any size.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import clip
from hj_safety.tables.chart import Chart, ahead_of, approach_of, approach_scales, heading_range
from hj_safety.tables.classes import ScenarioClass
from hj_safety.tables.direct import best_clearance
from hj_safety.tables.lookup import (
    BLEND,
    Blend,
    Library,
    build_library,
    locate,
    set_blend,
    value_at,
)
from hj_safety.tables.table import ClassTable

# The error is measured this far inside a table, as shares of its axes. Nearer the ends, the best
# manoeuvre would leave the grid.
MEASURED_HEADING, MEASURED_SPEED = 0.5, 0.92

# A sample cannot contain the worst case, so the bound lies well above the worst that was seen.
_FACTOR, _ALLOWANCE = 1.25, 0.02
_FINEST, _COARSEST = 0.002, 20.0  # m


def measure_error(table: ClassTable) -> float:
    """The error bound in m: how far an obstacle and edge must recede to cover the table's error."""
    length = build_library([table]).entries["length_unit"][0]
    return round(_FACTOR * float(sample_errors(table).max()) + _ALLOWANCE * length, 3)


def sample_errors(table: ClassTable, samples: int | None = None, seed: int = 0) -> np.ndarray:
    """The error at random states and obstacle velocities; 0 where the table is optimistic."""
    definition = ScenarioClass.model_validate(table.definition)
    library, random = build_library([table]), np.random.default_rng(seed)
    chart, blend = library.charts[0], np.zeros(1, BLEND)[0]
    errors = np.empty(samples or definition.error_samples)
    for index in range(len(errors)):
        state = _draw(library, blend, random)
        attained = best_clearance(chart, (blend["along"], blend["across"]), state, random)
        errors[index] = _least_ease(library, blend, state, attained)
    return errors * library.entries["length_unit"][0]


def _draw(
    library: Library, blend: Blend, random: np.random.Generator
) -> tuple[float, float, float, float, float]:
    """Set a random velocity and return a state (ahead, aside, room, speed, yaw) that matters."""
    chart: Chart = library.charts[0]
    entry, (alongs, acrosses) = library.entries[0], library.velocities[0]
    while True:
        along, across = (
            np.interp(random.uniform(0, len(points) - 1), range(len(points)), points)
            for points in (alongs[: entry["alongs"]], acrosses[: entry["acrosses"]])
        )
        set_blend(library, 0, along, across, blend)
        speed = random.uniform(0, MEASURED_SPEED * chart["speed_step"] * (chart["speeds"] - 1))
        yaw = random.uniform(-MEASURED_HEADING, MEASURED_HEADING) * heading_range(chart, speed)
        scales = approach_scales(chart, along, speed, math.cos(yaw), math.sin(yaw))
        approach = random.uniform(-1, 0) if random.random() < 0.2 else random.random()
        if approach < 0 or scales[2] > 0.01:
            break
    room = math.inf
    if chart["offsets"] > 1 and random.random() < 0.8:
        low = chart["offset_low"]
        room = -2 * random.uniform(low, low + chart["offset_step"] * (chart["offsets"] - 2))
    return ahead_of(approach, scales), 0.0, room, speed, yaw


@kernel()
def _least_ease(
    library: Library, blend: Blend, state: tuple[float, float, float, float, float], attained: float
) -> float:
    """The least easing after which the table admits the clearance that was attained."""
    ease = 0.0
    while ease < _COARSEST and _eased_value(library, blend, state, ease) < attained:
        ease += _FINEST
    return ease


@kernel()
def _difficulty(chart: Chart, blend: Blend, ahead: float, speed: float, yaw: float) -> float:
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
def _eased_value(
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
    if abs(yaw) > MEASURED_HEADING * heading_range(chart, speed):
        return math.inf
    if speed > MEASURED_SPEED * chart.speed_step * (chart.speeds - 1):
        return math.inf
    ease = error_bound * _difficulty(chart, blend, ahead, speed, yaw)
    scales = approach_scales(chart, blend.along, speed, math.cos(yaw), math.sin(yaw))
    shortest = min(chart.half_length, chart.half_width)  # of the nose, at any yaw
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
