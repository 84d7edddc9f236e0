"""One slice of the passing game in hj_reachability, on the grid of our sweep.

It needs the environment of `make benchmark`.
"""

import time

import hj_reachability as hj
import jax.numpy as jnp
import numpy as np
from report import print_header, print_row

from hj_safety.tables.game.classes import SEPARATION_UNIT, GameClass
from hj_safety.tables.game.sweep import solve_game_slice

SWERVE, ABREAST, WAIT, LEVER = 0.125, 0.5, 4.0, 0.15


class Passing(hj.ControlAndDisturbanceAffineDynamics):
    """The state is (speed, stop, other_speed, aim), and the time is minus the wait."""

    def __init__(self) -> None:
        one = jnp.ones(1)
        super().__init__("max", "min", hj.sets.Box(-one, one), hj.sets.Box(-one, one))

    def open_loop_dynamics(self, state, time):
        forced = _must_slow(state)
        return jnp.array([-jnp.sign(state[0]) * forced, state[0] * (1 - forced), 0, 0])

    def control_jacobian(self, state, time):
        return jnp.array([[1], [jnp.abs(state[0])], [0], [0]]) * (1 - _must_slow(state))

    def disturbance_jacobian(self, state, time):
        return SWERVE * jnp.array([[0], [0], [1], [ABREAST / 2 - time]])


def _must_slow(state):
    """1 where the car would only just stop at the edge that it heads for."""
    return 1.0 * (jnp.sign(state[0]) * state[1] > 0.999)


def payoff(states: np.ndarray) -> np.ndarray:
    """The separation once abreast, by driving a dash to each edge in small steps."""
    sides, dt = [], ABREAST / 200
    for side in (1, -1):
        speed, stop, other_speed, aim = np.moveaxis(side * states, -1, 0)
        y, least = stop - speed * abs(speed) / 2, np.inf
        for t in np.arange(201) * dt:
            other = aim + other_speed * (t - ABREAST / 2) + SWERVE * t * t / 2
            least = np.minimum(least, y - LEVER * abs(speed) - other)
            accel = np.where((y + speed * abs(speed) / 2 < 1) | (speed < 0), 1.0, -1.0)
            y, speed = y + (speed + accel * dt / 2) * dt, speed + accel * dt
        sides.append(least)
    return np.maximum(*sides)


def main() -> None:
    bounds = {"swerve": [SWERVE, 1.0], "abreast": [ABREAST, 1.0]}
    game = GameClass(kind="game", name="a", bounds=bounds, yaw_lever=LEVER, grid={"wait_cells": 8})
    solve_game_slice(game, 0, 0)
    began = time.process_time()
    for _ in range(10):
        ours = solve_game_slice(game, 0, 0)[0][-1] * SEPARATION_UNIT
    our_seconds = (time.process_time() - began) / 10

    high = np.array([1.5, 1, 0.75, 2])
    grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(
        hj.sets.Box(-high, high),
        (13, 25, 7, 65),
        (hj.boundary_conditions.extrapolate,) * 3 + (lambda it, n: jnp.pad(it, n, "edge"),),
    )
    start, dynamics = jnp.array(payoff(np.array(grid.states))), Passing()
    inner = np.s_[2:-2, :, :3, 4:-4]  # of our stored nodes: away from the open ends of the grid
    print_header(
        "Scheme", "Times our CPU time", "Ours − theirs: mean", "5%", "95%", "Same side of 0.5"
    )
    for accuracy, scheme in (("medium", "ENO2, RK2"), ("very_high", "WENO5, RK3")):
        settings = hj.SolverSettings.with_accuracy(accuracy)
        for end in (0.0, -WAIT):  # The first only compiles.
            began = time.process_time()
            value = np.array(hj.step(settings, dynamics, grid, 0.0, start, end, progress_bar=False))
        ratio = (time.process_time() - began) / our_seconds
        theirs = value[:, ::2, 3:, ::2][inner]
        difference, same = ours[inner] - theirs, (ours[inner] > 0.5) == (theirs > 0.5)
        figures = difference.mean(), *np.percentile(difference, [5, 95])
        print_row(scheme, f"{ratio:.0f}", *(f"{it:+.3f}" for it in figures), f"{same.mean():.1%}")


if __name__ == "__main__":
    main()
