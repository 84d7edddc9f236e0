"""A scene's equation in hj_reachability, with our level sets, boundary rule and CFL number."""

import time

import hj_reachability as hj
import jax.numpy as jnp
import numpy as np
from hj_reachability import time_integration
from hj_reachability.finite_differences import upwind_first

from hj_safety.model.vehicle import Vehicle
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.layout import interior, layout_of
from hj_safety.paper.solver.level_sets import target_level
from hj_safety.paper.solver.schemes import CFL, Scheme

_SCHEMES = {
    ("eno2", 1): (
        upwind_first.ENO2,
        time_integration.first_order_total_variation_diminishing_runge_kutta,
    ),
    ("eno2", 2): (
        upwind_first.ENO2,
        time_integration.second_order_total_variation_diminishing_runge_kutta,
    ),
    ("weno5", 3): (
        upwind_first.WENO5,
        time_integration.third_order_total_variation_diminishing_runge_kutta,
    ),
}


class Car(hj.ControlAndDisturbanceAffineDynamics):
    """The paper's car. The state is (speed, yaw, y, x), the order of our arrays."""

    def __init__(self, vehicle: Vehicle) -> None:
        low = jnp.array([-vehicle.max_brake, -vehicle.max_yaw_rate])
        high = jnp.array([vehicle.max_accel, vehicle.max_yaw_rate])
        none = hj.sets.Box(jnp.zeros(1), jnp.zeros(1))
        super().__init__("min", "max", hj.sets.Box(low, high), none)

    def open_loop_dynamics(self, state: jnp.ndarray, time: float) -> jnp.ndarray:
        return jnp.array([0, 0, state[0] * jnp.sin(state[1]), state[0] * jnp.cos(state[1])])

    def control_jacobian(self, state: jnp.ndarray, time: float) -> jnp.ndarray:
        return jnp.eye(4, 2)

    def disturbance_jacobian(self, state: jnp.ndarray, time: float) -> jnp.ndarray:
        return jnp.zeros((4, 1))


def solve(equation: Equation, scheme: Scheme, span: float) -> tuple[np.ndarray, float, float]:
    """The value after `span` seconds of the horizon, and the seconds to solve and to compile."""
    lines, layout = equation.grid.lines[::-1], layout_of(equation.grid, 1)
    grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(
        hj.sets.Box(np.array([it.low for it in lines]), np.array([it.high for it in lines])),
        equation.grid.shape,
        (lambda values, width: jnp.pad(values, width, "edge"),) * 4,
    )
    assert equation.scene.target
    g = jnp.array(interior(equation.fixed_level(layout), layout))
    goal = jnp.array(target_level(equation.scene.target, np.array(grid.states)[..., ::-1]))
    differences, integrator = _SCHEMES[scheme.space, scheme.stages]
    settings = hj.SolverSettings(
        upwind_scheme=differences,
        time_integrator=integrator,
        value_postprocessor=lambda _, value: jnp.maximum(g, jnp.minimum(goal, value)),
        CFL_number=CFL,
    )
    car, seconds = Car(equation.scene.vehicle), []
    for end in (0.0, -span):
        began = time.perf_counter()
        value = hj.step(settings, car, grid, 0.0, jnp.maximum(g, goal), end, progress_bar=False)
        value.block_until_ready()
        seconds.append(time.perf_counter() - began)
    return np.array(value), seconds[1], seconds[0]
