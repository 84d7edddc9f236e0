"""Measures a class's error against a direct search for the best manoeuvre.

The search shares no grid, control set, integrator or geometry with the sweep. Whatever clearance
it finds is really attained, so the most by which the table falls short of it, over random states,
is a measure of how pessimistic the table can be. Only that direction can make a verdict wrong.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.tables.chart import Chart, ahead_of, approach_scales, heading_range
from hj_safety.tables.classes import ScenarioClass
from hj_safety.tables.direct import best_clearance
from hj_safety.tables.lookup import (
    BLEND,
    PROVEN_HEADING,
    PROVEN_SPEED,
    Blend,
    Library,
    build_library,
    eased_value,
    set_blend,
)
from hj_safety.tables.table import ClassTable

# A sample cannot contain the worst case, so the bound lies well above the worst that was seen.
_FACTOR, _ALLOWANCE = 1.25, 0.02
_FINEST, _COARSEST = 0.002, 20.0  # m


def measure_error(table: ClassTable) -> float:
    """The error bound in m: how far an obstacle and edge must recede to cover the table's error."""
    return round(_FACTOR * float(sample_errors(table).max()) + _ALLOWANCE, 3)


def sample_errors(table: ClassTable, samples: int | None = None, seed: int = 0) -> np.ndarray:
    """The error at random states and obstacle velocities; 0 where the table is optimistic."""
    definition = ScenarioClass.model_validate(table.definition)
    library, random = build_library([table]), np.random.default_rng(seed)
    chart, blend = library.charts[0], np.zeros(1, BLEND)[0]
    errors = np.empty(samples or definition.error_samples)
    for index in range(len(errors)):
        state = _draw(definition, library, blend, random)
        attained = best_clearance(chart, (blend["along"], blend["across"]), state, random)
        errors[index] = _least_ease(library, blend, state, attained)
    return errors


def _draw(
    definition: ScenarioClass, library: Library, blend: Blend, random: np.random.Generator
) -> tuple[float, float, float, float, float]:
    """Set a random velocity and return a state (ahead, aside, room, speed, yaw) that matters."""
    chart: Chart = library.charts[0]
    grid, sweep = definition.grid, definition.obstacle_velocity
    while True:
        along, across = (
            np.interp(random.uniform(0, len(points) - 1), range(len(points)), points)
            for points in (sweep.along, sweep.across)
        )
        set_blend(library, 0, along, across, blend)
        speed = random.uniform(0, PROVEN_SPEED * grid.top_speed)
        yaw = random.uniform(-PROVEN_HEADING, PROVEN_HEADING) * heading_range(chart, speed)
        scales = approach_scales(chart, along, speed, math.cos(yaw), math.sin(yaw))
        approach = random.uniform(-1, 0) if random.random() < 0.2 else random.random()
        if approach < 0 or scales[2] > 0.01:
            break
    room = math.inf
    if grid.offsets and random.random() < 0.8:
        room = -2 * random.uniform(grid.offsets.low, grid.offsets.high)
    return ahead_of(approach, scales), 0.0, room, speed, yaw


@kernel()
def _least_ease(
    library: Library, blend: Blend, state: tuple[float, float, float, float, float], attained: float
) -> float:
    """The least easing after which the table admits the clearance that was attained."""
    ease = 0.0
    while ease < _COARSEST and eased_value(library, blend, state, ease) < attained:
        ease += _FINEST
    return ease
