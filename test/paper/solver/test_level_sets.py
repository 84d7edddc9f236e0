"""The sampled g against Shapely's distances."""

import numpy as np
import pytest
from referee import least_distance

from hj_safety import Scene
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import Grid, Line
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.sweep import Sweep, time_step

GRID = Grid(Line(-11.1, 12, 13), Line(-9.2, 9, 11), Line(-2, 0.7, 3), Line(0, 10, 2))
EGO = {"x": 0, "y": 0, "speed": 0}
WORLDS = {
    "straight": {"road": {"kind": "straight", "y_min": -5, "y_max": 4, "pose": {"yaw": 0.3}}},
    "wider": {
        "road": {"kind": "widening", "y_min": -2, "y_max": 6, "x_change": 1, "y_min_after": -7}
    },
    "narrower": {
        "road": {"kind": "widening", "y_min": -7, "y_max": 6, "x_change": 1, "y_min_after": -2}
    },
    "curve": {"road": {"kind": "curve", "r_inner": 15, "r_outer": 25, "pose": {"y": 20}}},
    "crossing": {"road": {"kind": "crossing", "corners": [[5, 4], [-4, 3], [-5, -4], [4, -3]]}},
    "polygon": {
        "road": {"kind": "polygon", "outline": [[-9, -8], [10, -7], [2, 1], [9, 8], [-9, 7]]}
    },
    "rectangle": {"obstacles": [{"x": 1, "y": 1, "yaw": 0.5, "length": 9, "width": 0.5}]},
    "disc and mover": {
        "obstacles": [
            {"x": -5, "y": 3, "radius": 2},
            {"x": 4, "y": -3, "speed": 1e-6, "length": 4, "width": 2},
        ]
    },
}


def sampled_g(data, **options):
    """Without a target, the value at the deadline is g."""
    equation = Equation(Scene.model_validate(data), GRID, **options)
    return Sweep(equation, Scheme(), 0.0).value[0]


@pytest.mark.parametrize("vehicle", [{}, {"radius": 1.0}], ids=["rectangle", "disc"])
@pytest.mark.parametrize("world", WORLDS)
def test_g_has_the_sign_and_never_more_than_the_size_of_the_distance(world, vehicle):
    data = {"ego": EGO, "vehicle": vehicle, **WORLDS[world]}
    g, signs = sampled_g(data), set()
    for k, j, i in np.ndindex(g.shape):
        ego = EGO | {"x": GRID.x.points[i], "y": GRID.y.points[j], "yaw": GRID.yaw.points[k]}
        standing = np.array([[0] * 7, [1e-3] + [0] * 6])
        distance = min(least_distance(data | {"ego": ego}, standing), 2.0)
        signs.add(distance > 0)
        assert (g[k, j, i] < 0) == (distance > 0)
        assert 0.7 * distance - 1e-4 <= -g[k, j, i] <= distance + 1e-4 or distance <= 0
    assert signs == {True, False}


def test_the_corner_function_misses_a_cross_and_shortens_the_step():
    x, y = GRID.x.points[6], GRID.y.points[5]
    bar = {"x": x, "y": y, "yaw": 0.7, "length": 0.02, "width": 30}
    data = {"ego": EGO, "obstacles": [bar]}
    assert sampled_g(data, corners=True)[2, 5, 6] < 0 < sampled_g(data)[2, 5, 6]
    equation = Equation(Scene.model_validate(data), GRID, corners=True)
    assert time_step(equation, Scheme()) * equation.relative_speed < 0.01


def test_epsilon_widens_the_obstacles_and_bounds_the_step():
    data = {"ego": EGO, **WORLDS["rectangle"]}
    plain, wider = sampled_g(data), sampled_g(data, epsilon=0.1)
    np.testing.assert_allclose(wider[plain > -2], plain[plain > -2] + 0.1, atol=1e-5)
    equation = Equation(Scene.model_validate(data), GRID, epsilon=0.1)
    assert time_step(equation, Scheme()) / 2 <= 0.1 / equation.relative_speed
