"""The sweep of a class beside hj_reachability, which solves the same problem on as many points.

It has plain coordinates (ahead, speed, yaw, offset), ENO2 and Euler steps, and both cores.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import hj_reachability as hj
import jax.numpy as jnp
import numpy as np
from hj_reachability import time_integration
from hj_reachability.finite_differences import upwind_first
from report import print_header, print_row

from hj_safety.startup.default_tables import ensure_default_tables
from hj_safety.tables.chart import approach_of, approach_scales, chart_of, heading_range
from hj_safety.tables.classes import ScenarioClass
from hj_safety.tables.database import load_class
from hj_safety.tables.generation import read_classes
from hj_safety.tables.lookup import BLEND, build_library, locate, set_blend, value_at
from hj_safety.tables.sweep import solve_slice

_PASSING = 0.5  # s beyond the lookahead
_CLEAR = 10.0  # m, for a car that is not on the line
_TYPICAL = 20.0  # m/s, whose range of yaws is that of the whole grid


class Passing(hj.Dynamics):
    """The point car and a standing tip. The controls are the acceleration and the yaw rate."""

    def __init__(self, definition: ScenarioClass) -> None:
        none = hj.sets.Box(jnp.zeros(1), jnp.zeros(1))
        super().__init__("max", "min", hj.sets.Box(-jnp.ones(2), jnp.ones(2)), none)
        self.car = definition.vehicle

    def __call__(self, state: jnp.ndarray, control: jnp.ndarray, *_: object) -> jnp.ndarray:
        _, speed, yaw, _ = state
        return jnp.array([-speed * jnp.cos(yaw), *control, speed * jnp.sin(yaw)])

    def _most_turn(self, speed: jnp.ndarray) -> jnp.ndarray:
        most = jnp.minimum(self.car.max_yaw_rate, speed / self.car.min_turn_radius)
        return jnp.minimum(most, self.car.grip / (speed + 1e-6))

    def optimal_control_and_disturbance(
        self, state: jnp.ndarray, time: float, slope: jnp.ndarray
    ) -> tuple[jnp.ndarray, jnp.ndarray]:
        car, speed = self.car, state[1] + 1e-6
        scale = car.grip / (jnp.hypot(slope[1], slope[2] / speed) + 1e-9)
        accel, most = (
            jnp.clip(scale * slope[1], -car.max_brake, car.max_accel),
            self._most_turn(speed),
        )
        turn = jnp.minimum(jnp.sqrt(jnp.maximum(car.grip**2 - accel**2, 0)) / speed, most)
        return jnp.array([accel, jnp.sign(slope[2]) * turn]), jnp.zeros(1)

    def partial_max_magnitudes(self, state: jnp.ndarray, *_: object) -> jnp.ndarray:
        return abs(self(state, jnp.array([self.car.max_brake, self._most_turn(state[1])])))


def theirs(
    definition: ScenarioClass, refinement: int, share: float
) -> tuple[hj.Grid, np.ndarray, float]:
    """The grid, the value after a share of the horizon, and the seconds that all of it takes."""
    chart, grid = chart_of(definition, refinement), definition.grid
    assert grid.offsets
    half_length, half_width, yaws = (
        chart["half_length"],
        chart["half_width"],
        heading_range(chart, _TYPICAL),
    )
    farthest = half_length + approach_scales(chart, 0.0, grid.top_speed, 1.0, 0.0)[2]
    box = hj.sets.Box(
        np.array([-math.hypot(half_length, half_width), 0, -yaws, grid.offsets.low]),
        np.array([farthest, grid.top_speed, yaws, grid.offsets.high]),
    )
    shape = (
        chart["beside"] + chart["before"] + 1,
        chart["speeds"],
        chart["headings"],
        chart["offsets"] - 1,
    )
    lattice = hj.Grid.from_lattice_parameters_and_boundary_conditions(box, tuple(map(int, shape)))
    ahead, _, yaw, offset = np.moveaxis(np.array(lattice.states), -1, 0)
    cos, sin = np.cos(yaw), np.sin(yaw) + 1e-9
    # The lowest point of the footprint on the line, or on the nearest of its ends within a cell.
    nose = half_length * cos + half_width * abs(sin)
    line = np.clip(ahead, -nose, nose)
    lowest = np.maximum(
        (line * sin - half_width) / cos, (-half_length * np.sign(sin) - line * cos) / sin
    )
    on_line = np.where(abs(ahead - line) <= lattice.spacings[0] / 2, offset + lowest, _CLEAR)
    g = jnp.array(np.minimum(on_line, -offset - half_length * abs(sin) - half_width * cos))
    settings = hj.SolverSettings(
        upwind_scheme=upwind_first.ENO2,
        time_integrator=time_integration.first_order_total_variation_diminishing_runge_kutta,
        value_postprocessor=lambda _, value: jnp.minimum(g, value),
    )
    car = Passing(definition)
    for end in (0.0, -share * (grid.lookahead + _PASSING)):  # The first call compiles.
        began = time.perf_counter()
        value = np.array(hj.step(settings, car, lattice, 0.0, g, end, progress_bar=False))
    return lattice, value, (time.perf_counter() - began) / share


def difference(lattice: hj.Grid, value: np.ndarray) -> np.ndarray:
    """Theirs less ours in m, at their points where a straight car is too near to stop."""
    library = build_library([load_class(ensure_default_tables(), "ahead")])
    blend, chart, found = np.zeros(1, BLEND)[0], library.charts[0], []
    set_blend(library, 0, 0.0, 0.0, blend)
    straight = np.s_[:, 5:-2, value.shape[2] // 2, ::4]
    states = np.array(lattice.states, float)[straight].reshape(-1, 4)
    for (ahead, speed, _, offset), other in zip(states, value[straight].ravel(), strict=True):
        if 0 < (approach := approach_of(ahead, approach_scales(chart, 0.0, speed, 1.0, 0.0))) < 0.5:
            node = locate(chart, approach, speed, 0.0)
            found.append(other - value_at(library, blend, node, offset, -offset))
    return np.array(found)


def compare(whole: bool) -> None:
    definition = next(it for it in read_classes(None) if it.name == "ahead")
    slices = range(definition.shape[0])
    solve_slice(definition, 0, 0)
    with ThreadPoolExecutor(2) as pool:
        began = time.perf_counter()
        list(pool.map(lambda i: solve_slice(definition, i, 0), slices))
    ours = (time.perf_counter() - began) / len(slices)
    lattice, value, seconds = theirs(definition, definition.grid.refinement, 1.0 if whole else 0.05)
    print_header("Class", "Points of a slice", "hj_reachability (s)", "Ours (s)", "Ratio")
    points = "×".join(map(str, value.shape))
    print_row(
        "ahead", points, f"{'≈ ' * (not whole)}{seconds:.0f}", f"{ours:.2f}", round(seconds / ours)
    )
    if not whole:
        lattice, value, _ = theirs(definition, 1, 1.0)
    apart = abs(difference(lattice, value))
    print(f"\nOn {'×'.join(map(str, value.shape))}, the values differ by", end=" ")
    print(f"{np.median(apart):.2f} m at the median of {len(apart)} points.")
