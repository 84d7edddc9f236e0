"""The bound from a grid, where holding speed and lane reaches the target with room to spare."""

import numpy as np
import pytest

from hj_safety import Scene
from hj_safety.paper.solver.bound import lower_bound
from hj_safety.paper.solver.domain import choose_grid
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.interpolation import interpolate
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.solution import solve_equation
from hj_safety.paper.stored import answer_from_solved, solved_record

BUS_BETWEEN_TWO_YAWS = {
    "ego": {"x": 0, "y": 0, "speed": 2},
    "vehicle": {"length": 12, "width": 2.5},
    "road": {"kind": "straight", "y_min": -1.35, "y_max": 1.35},
    "target": [{"x": (3, None)}],
    "grid": {"x": (-1, 5, 61), "y": (-1, 1, 21), "yaw": (-0.6, 0.6, 6), "speed": (0, 4, 9)},
    "horizon": 2,
}
CONVOY_BETWEEN_TWO_SPEEDS = {
    "ego": {"x": 0, "y": 0, "speed": 10},
    "road": {"kind": "straight", "y_min": -1.2, "y_max": 1.2},
    "obstacles": [{"x": x, "y": 0, "length": 4, "width": 2, "speed": 10} for x in (-5, 5)],
    "target": [{"x": (28, None)}],
    "grid": {"x": (-1, 32, 166), "y": (-1, 1, 11), "yaw": (-0.2, 0.2, 9), "speed": (0, 30, 2)},
    "horizon": 3,
}


def bound_at_the_start(data):
    scene = Scene.model_validate(data)
    grid, start = choose_grid(scene), np.array([0, 0, 0, scene.ego.speed])
    return interpolate(grid, lower_bound(scene, grid), start)


@pytest.mark.parametrize("data", [BUS_BETWEEN_TWO_YAWS, CONVOY_BETWEEN_TWO_SPEEDS])
def test_a_way_between_the_grid_points_is_not_ruled_out(data):
    assert bound_at_the_start(data) <= 0


def test_a_target_that_is_too_far_is_ruled_out():
    grid = {"x": (-2, 30, 81), "y": (-9, 9, 31), "yaw": (-1.5, 1.5, 31), "speed": (0, 12, 13)}
    data = {"ego": {"x": 0, "y": 0, "speed": 5}, "target": [{"x": (20, None)}], "horizon": 1}
    assert bound_at_the_start(data | {"grid": grid}) > 0


def test_a_stored_bound_that_states_no_floor_is_lowered_by_it():
    grid = {"x": (-2, 12, 15), "y": (-3, 3, 7), "yaw": (-1, 1, 7), "speed": (0, 12, 7)}
    data = {"ego": {"x": 0, "y": 0, "speed": 5}, "vehicle": {"max_yaw_rate": 0.01}, "horizon": 1}
    scene = Scene.model_validate(
        data | {"target": [{"x": (1, None), "yaw": (0.8, None)}], "grid": grid}
    )
    equation = Equation(scene, choose_grid(scene))
    solution = solve_equation(equation, Scheme())
    record = solved_record(equation, Scheme(), solution, np.full_like(solution.value, 0.01))
    assert answer_from_solved(record, scene).verdict == "unavoidable"
    del record.attrs["error_floor"]
    assert answer_from_solved(record, scene).verdict == "unknown"
