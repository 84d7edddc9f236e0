"""The compiled sweep against a known solution, a slow twin, and its own machine code."""

import platform
import re

import numba
import numpy as np
import pytest

from hj_safety import Scene
from hj_safety.paper.solver import drift, steer
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import Grid, Line, yaw_line
from hj_safety.paper.solver.schemes import FINITE_MATH, KEEP, Scheme
from hj_safety.paper.solver.sweep import Sweep, time_step

BOX = {"grip": None, "min_turn_radius": 0}


def sweep_from(values, grid, scheme, horizon, threads=None, **vehicle):
    scene = Scene(ego={"x": 0, "y": 0, "speed": 0}, vehicle=vehicle)
    sweep = Sweep(Equation(scene, grid), scheme, horizon, threads=threads)
    sweep.value[:] = values
    return sweep.run_to(0.0).value


def mesh(grid):
    return np.meshgrid(*(line.points for line in grid.lines[::-1]), indexing="ij")


def error_on(points, scheme):
    """The final cost falls with x, y and speed, so full throttle is best, and V is known."""

    def final(x, y, speed):
        return np.exp(-0.8 * x - 0.6 * y - 0.5 * speed)

    lines = Line(0, 4, points), Line(0, 4, points), Line(0.5, 0.7, 2), Line(0, 4, points)
    speed, yaw, y, x = mesh(grid := Grid(*lines))
    found = sweep_from(
        final(x, y, speed), grid, scheme, 0.4, max_yaw_rate=0, max_accel=2, max_brake=2, **BOX
    )
    run = speed * 0.4 + 0.4**2
    exact = final(x + run * np.cos(yaw), y + run * np.sin(yaw), speed + 0.8)
    inner = (abs(x - 1.5) < 0.51) & (abs(y - 1.5) < 0.51) & (abs(speed - 1.5) < 0.51)
    return abs(found / exact - 1)[inner].mean()


@pytest.mark.parametrize(
    ("scheme", "points", "order"),
    [
        (Scheme("upwind", 1, split=False), 33, 0.9),
        (Scheme("eno2", 1, split=False), 65, 0.9),
        (Scheme("eno2", 2, split=False), 33, 1.8),
        (Scheme("eno2", 2), 33, 1.8),
        (Scheme("eno2", 3, split=False), 33, 1.8),
        (Scheme("weno5", 3, split=False), 17, 2.8),
    ],
    ids=str,
)
def test_the_order_on_a_smooth_problem(scheme, points, order):
    assert np.log2(error_on(points, scheme) / error_on(2 * points - 1, scheme)) >= order


def textbook_difference(space, values, axis, way, periodic):
    """The change over one cell towards `way`, as Osher and Fedkiw's book writes it."""
    index = np.arange(values.shape[axis])
    near = [
        values.take(index + way * shift, axis, mode="wrap" if periodic else "clip")
        for shift in (3, 2, 1, 0, -1, -2)
    ]
    v1, v2, v3, v4, v5 = -np.diff(near, axis=0)
    if space == "upwind":
        return v3
    if space == "eno2":
        return v3 - np.where(abs(v3 - v4) <= abs(v2 - v3), v3 - v4, v2 - v3) / 2
    stencils = [2 * v1 - 7 * v2 + 11 * v3, -v2 + 5 * v3 + 2 * v4, 2 * v3 + 5 * v4 - v5]
    roughness = [
        13 / 12 * (v1 - 2 * v2 + v3) ** 2 + (v1 - 4 * v2 + 3 * v3) ** 2 / 4,
        13 / 12 * (v2 - 2 * v3 + v4) ** 2 + (v2 - v4) ** 2 / 4,
        13 / 12 * (v3 - 2 * v4 + v5) ** 2 + (3 * v3 - 4 * v4 + v5) ** 2 / 4,
    ]
    weights = [c / (1e-6 + it) ** 2 for c, it in zip((1, 6, 3), roughness, strict=True)]
    return np.average(stencils, axis=0, weights=weights) / 6


def twin_rate(space, values, grid, grip):
    """The least rate of change of the default car, by trying a fine mesh of its controls."""
    speed, yaw, _, _ = mesh(grid)

    def along(axis, velocity):
        line = grid.lines[3 - axis]
        up, down = (slopes[axis, way] for way in (1, -1))
        return abs(velocity) * np.where(velocity >= 0, up, down) / line.step

    slopes = {
        (axis, way): textbook_difference(space, values, axis, way, grid.lines[3 - axis].periodic)
        for axis in range(4)
        for way in (1, -1)
    }
    least, most = np.zeros_like(values), np.minimum(np.minimum(1, speed / 5), grip / speed)
    for yaw_rate in (
        np.sin(np.linspace(-np.pi / 2, np.pi / 2, 201))[:, None, None, None, None] * most
    ):
        spare = np.sqrt(np.maximum(grip**2 - (speed * yaw_rate) ** 2, 0))
        for accel in (-np.minimum(spare, 8), 0 * spare, np.minimum(spare, 3)):
            least = np.minimum(least, along(1, yaw_rate) + along(0, accel))
    return least + along(3, speed * np.cos(yaw)) + along(2, speed * np.sin(yaw))


@pytest.mark.parametrize("grip", [None, 8])
@pytest.mark.parametrize(("space", "stages"), [("upwind", 1), ("eno2", 2), ("weno5", 3)])
def test_a_step_equals_the_slow_twin(space, stages, grip):
    grid = Grid(Line(0, 20, 19), Line(0, 5, 7), yaw_line(-np.pi, np.pi, 8), Line(1, 19, 6))
    start = np.random.default_rng(0).uniform(0, 1, grid.shape)
    scheme = Scheme(space, stages, split=False)
    dt = time_step(Equation(Scene(ego={"x": 0, "y": 0, "speed": 0}), grid), scheme) / 2
    expected = start
    for keep in KEEP[stages]:
        euler = expected + dt * twin_rate(space, expected, grid, grip or 1e6)
        expected = keep * start + (1 - keep) * euler
    found = sweep_from(start, grid, scheme, dt, grip=grip)
    assert abs(expected - start).max() > 0.05
    np.testing.assert_allclose(found, expected, atol=5e-5)


def test_threads_change_nothing():
    grid = Grid(Line(0, 20, 30), Line(0, 5, 9), Line(-1, 1, 7), Line(1, 19, 5))
    start = np.random.default_rng(0).uniform(0, 1, grid.shape)
    one, three = (sweep_from(start, grid, Scheme(), 0.3, threads) for threads in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.long
@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 instructions")
@pytest.mark.parametrize("kernel", [drift.drift, steer.steer], ids=["drift", "steer"])
def test_the_inner_loops_are_vectorised(kernel):
    """A kernel from the disk cache cannot be inspected, so it is compiled again."""
    layout = drift.Layout(*[0] * 9, False)
    plane, one = np.zeros(1, np.float32), np.float32(1)
    arguments = (plane, plane, plane, plane, layout, one, one, one, one)
    if kernel is steer.steer:
        arguments = (plane, 0, plane, layout, np.zeros((1, 2, 6), np.float32), one, one)
    signature = tuple(map(numba.typeof, arguments))
    fresh = numba.njit(signature, fastmath=FINITE_MATH, error_model="numpy")(kernel.py_func)
    loops = re.split(r"\n\.LBB\w+:", fresh.inspect_asm(signature))
    packed = [loop for loop in loops if len(re.findall(r"\bv?subps\b", loop)) >= 2]
    assert len(packed) >= 3, "one loop for each scheme"
    assert any("divps" in loop or "rcp" in loop for loop in packed), "WENO5 divides"
