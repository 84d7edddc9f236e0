"""A site's value in hj_reachability, on our grid and from our clearances.

The site is a hall round a wall. It fills its rectangle, so little is gained by our solving free
cells alone. The car, the number of nodes on each axis and the cut-off are the same. These differ:

- Its speeds are evenly spaced. It steps in time, so it needs a least speed, or a car that stands
  would count as safe. That is 1 m/s, at which the car can still take its tightest turn.
- It has a horizon. That is the time to brake to the least speed and then drive half of the tightest
  circle, which is the least that shows whether the car can turn. Ours runs until nothing changes.
"""

import math
import time
from pathlib import Path

import hj_reachability as hj
import jax.numpy as jnp
import numpy as np
from hj_reachability import time_integration
from hj_reachability.finite_differences import upwind_first
from report import print_header, print_row

from hj_safety.model.frame import Frame
from hj_safety.model.vehicle import Vehicle
from hj_safety.tables import workers
from hj_safety.tables.progress import Reporter
from hj_safety.tables.site.classes import read_site_class
from hj_safety.tables.site.ground import ground_of
from hj_safety.tables.site.lookup import placed
from hj_safety.tables.site.solver import SiteSolver
from hj_safety.tables.site.speed_vector import SPEEDS
from hj_safety.tables.site.table import SiteTable
from hj_safety.tables.site.trial import values_at

SLOWEST = 1.0  # m/s

_EULER = time_integration.first_order_total_variation_diminishing_runge_kutta
_RK2 = time_integration.second_order_total_variation_diminishing_runge_kutta
_SCHEMES = {
    "First order, Euler": (upwind_first.first_order, _EULER),
    "ENO2, RK2": (upwind_first.ENO2, _RK2),
}


class Car(hj.Dynamics):
    """The state is (y, x, course, speed). The controls are the yaw rate and the acceleration."""

    def __init__(self, car: Vehicle) -> None:
        none = hj.sets.Box(jnp.zeros(1), jnp.zeros(1))
        super().__init__("max", "min", hj.sets.Box(-jnp.ones(2), jnp.ones(2)), none)
        self.car = car

    def __call__(self, state: jnp.ndarray, control: jnp.ndarray, *_: object) -> jnp.ndarray:
        _, _, course, speed = state
        return jnp.array([speed * jnp.sin(course), speed * jnp.cos(course), *control])

    def _limits(self, speed: jnp.ndarray) -> jnp.ndarray:
        car = self.car
        turn = jnp.minimum(
            jnp.minimum(car.max_yaw_rate, speed / car.min_turn_radius), car.grip / speed
        )
        return jnp.array([turn, car.max_brake * (speed > 1.001 * SLOWEST)])

    def optimal_control_and_disturbance(
        self, state: jnp.ndarray, time: float, slope: jnp.ndarray
    ) -> tuple[jnp.ndarray, jnp.ndarray]:
        grip, speed = self.car.grip, state[3]
        most_turn, most_brake = self._limits(speed)
        wish = grip * jnp.maximum(-slope[3], 0) / (jnp.hypot(slope[3], slope[2] / speed) + 1e-9)
        left_by_turning = jnp.sqrt(jnp.maximum(grip**2 - (most_turn * speed) ** 2, 0))
        brake = jnp.minimum(jnp.maximum(wish, left_by_turning), most_brake)
        turn = jnp.minimum(jnp.sqrt(jnp.maximum(grip**2 - brake**2, 0)) / speed, most_turn)
        return jnp.array([jnp.sign(slope[2]) * turn, -brake]), jnp.zeros(1)

    def partial_max_magnitudes(self, state: jnp.ndarray, *_: object) -> jnp.ndarray:
        return abs(self(state, self._limits(state[3])))


def ours(class_file: Path) -> tuple[SiteSolver, SiteTable, float]:
    """With the processor's seconds for the value, from the clearances."""
    site = read_site_class(class_file)
    with workers.threads(1) as solvers:
        solver = SiteSolver(site, ground_of(site), solvers, Reporter(shown=False))
        table = solver.solve()
        began = time.process_time()
        for _ in range(5):
            solver.value()
        return solver, table, (time.process_time() - began) / 5


def theirs(solver: SiteSolver, scheme: str, share: float) -> tuple[hj.Grid, np.ndarray, float]:
    """The grid, the value after a share of the horizon, and the seconds that all of it takes."""
    site, index, car = solver.site, solver.ground.index, solver.site.vehicle
    low = np.array([0, 0, 0, SLOWEST])
    high = np.array([*np.subtract(index.shape, 1) * site.cell, math.tau, site.top_speed])
    grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(
        hj.sets.Box(low, high),
        (*index.shape, site.grid.courses, SPEEDS),
        (_level, _level, hj.boundary_conditions.periodic, _level),
    )
    counts = np.where(index[..., None, None] < 0, -128, solver.clearance[index])
    clearance = jnp.array(counts.repeat(SPEEDS, axis=3) * solver.value_unit)
    differences, integrator = _SCHEMES[scheme]
    settings = hj.SolverSettings(
        upwind_scheme=differences,
        time_integrator=integrator,
        value_postprocessor=lambda _, value: jnp.minimum(clearance, value),
    )
    horizon = (site.top_speed - SLOWEST) / car.max_brake + math.pi * car.min_turn_radius / SLOWEST
    dynamics = Car(car)
    for end in (0.0, -share * horizon):  # The first only compiles.
        began = time.process_time()
        value = np.array(hj.step(settings, dynamics, grid, 0.0, clearance, end, progress_bar=False))
    return grid, value, (time.process_time() - began) / share


def _level(values: jnp.ndarray, width: int) -> jnp.ndarray:
    return jnp.pad(values, width, "edge")


def compare_speed(class_file: Path, share: float) -> None:
    solver, _, our_seconds = ours(class_file)
    print_header("Scheme", "Points", "hj_reachability (processor s)", "Ours", "Ratio")
    for scheme in _SCHEMES:
        grid, _, seconds = theirs(solver, scheme, share)
        figures = f"{'≈ ' * (share < 1)}{seconds:.0f}", f"{our_seconds:.3f}"
        print_row(scheme, "×".join(map(str, grid.shape)), *figures, round(seconds / our_seconds))


def compare_values(class_file: Path) -> None:
    """To show that the problem is the same. It runs the whole horizon, so the site is small."""
    solver, table, our_seconds = ours(class_file)
    grid, value, seconds = theirs(solver, "ENO2, RK2", 1.0)
    y, x, course, speed = np.array(grid.states, float).reshape(-1, 4).T
    states, own = np.column_stack([*table.origin.to_parent(x, y, course), speed]), np.empty(len(x))
    values_at(placed(table, Frame(0.0, 0.0, 0.0)), states, own)
    is_clear = (table.index[..., None, None] >= 0) & (solver.clearance[table.index] > 0)
    is_clear = np.broadcast_to(is_clear, grid.shape).ravel()
    own, other = own[is_clear], value.ravel()[is_clear]
    print(f"\nOn {'×'.join(map(str, grid.shape))}, ENO2's ratio is {seconds / our_seconds:.0f}.")
    print(f"Of the states that touch no wall, {np.mean(own >= 0):.0%} are in our region,", end=" ")
    print(
        f"{np.mean(other >= 0):.0%} in theirs, and {np.mean((own >= 0) == (other >= 0)):.0%} agree."
    )
