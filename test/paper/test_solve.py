"""Whole solves: closed forms, the paper's scenarios, and the direct method."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
import yaml
from command_line import hj_safety, refusal
from referee import assert_escape

from hj_safety import Checker, InputError, Scene, load_scene, solve
from hj_safety.paper import studies
from hj_safety.paper.solver.domain import choose_grid
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.interpolation import interpolate
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.solution import solve_equation
from hj_safety.paths import shipped

PAPER = shipped("examples") / "paper"
CAR = {"length": 4.5, "width": 1.8}


def scenario(number, **changes):
    return yaml.safe_load((PAPER / f"scenario_{number}.yaml").read_text()) | changes


def coarse(number, **changes):
    """With every other point of its grid, which takes a thirtieth of the work."""
    grid = {key: [*ends, n // 2 + 1] for key, (*ends, n) in scenario(number)["grid"].items()}
    return scenario(number, grid=grid, **changes)


def blocked(gap):
    return {
        "ego": {"x": 0, "y": 0, "speed": 16},
        "road": {"kind": "straight", "y_min": -1.75, "y_max": 1.75},
        "obstacles": [{"x": gap + 4.5, "y": 0, **CAR}],
        "horizon": 3,
    }


@pytest.mark.long
@pytest.mark.parametrize("number", ["1", "2a", "2b", "3a", "3b", "4"])
def test_each_scenario_has_a_certified_trajectory_into_its_target(number):
    data = scenario(number) if number == "1" else coarse(number)
    result = solve(Scene.model_validate(data))
    assert_escape(data, result)
    end = dict(zip(("x", "y", "yaw", "speed"), result.trajectory[-1, 1:5], strict=True))
    assert any(
        all(
            (low is None or low - 1e-6 <= end[key]) and (high is None or end[key] <= high + 1e-6)
            for key, (low, high) in box.items()
        )
        for box in data["target"]
    )
    assert result.min_time == result.trajectory[-1, 0]


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["upwind", "eno2", "weno5"])
def test_full_throttle_covers_the_first_scenario_in_a_second(scheme):
    data = scenario("1", grid=None, horizon=1.2) if scheme == "eno2" else coarse("1")
    assert solve(Scene.model_validate(data), scheme=scheme).min_time == pytest.approx(1, abs=0.03)


def test_the_minimal_time_table_on_an_empty_road():
    grid = scenario("1")["grid"] | {"y": [-4, 4, 13]}  # The way is straight on.
    scene = Scene.model_validate(scenario("1", obstacles=[], grid=grid))
    solution = solve_equation(Equation(scene, choose_grid(scene)), Scheme())
    for distance, speed in ((40, 35), (20, 12.5), (10, 50)):
        found = interpolate(solution.grid, solution.min_time, np.array([-distance, 0, 0, speed]))
        assert found == pytest.approx((math.sqrt(speed**2 + 20 * distance) - speed) / 10, abs=0.02)
    assert interpolate(solution.grid, solution.min_time, np.array([-45, 0, 0, 5])) == np.inf


def test_the_reachable_set_at_a_time_is_smaller_than_the_basin():
    data = coarse("1", obstacles=[], target=[{"x": [-30, -28]}], horizon=0.8)
    scene = Scene.model_validate(data)
    assert solve(scene).verdict == "avoidable"
    overshot = solve(scene, at_horizon=True)
    assert overshot.verdict != "avoidable"
    assert overshot.margin < 0


def test_a_periodic_yaw_crosses_due_west():
    grid = {
        "x": [-30, 5, 60],
        "y": [-20, 10, 60],
        "yaw": [-3.1416, 3.1416, 48],
        "speed": [4, 14, 6],
    }
    data = scenario("1", road=None, obstacles=[], grid=grid, horizon=2.5)
    data |= {"ego": {"x": 0, "y": 0, "yaw": 2.8, "speed": 8}, "target": [{"y": [None, -6]}]}
    result = solve(Scene.model_validate(data))
    assert_escape(data, result)
    assert result.trajectory[-1, 3] > math.pi


@pytest.mark.long
def test_the_default_car_on_either_side_of_its_braking_distance():
    assert_escape(blocked(17), solve(Scene.model_validate(blocked(17))))
    assert solve(Scene.model_validate(blocked(11))).verdict == "unavoidable"


@pytest.mark.parametrize("x", [-17, -12])
def test_a_hopeless_start_of_the_first_scenario(x):
    data = coarse("1")
    result = solve(Scene.model_validate(data | {"ego": data["ego"] | {"x": x}}))
    assert result.verdict == "unavoidable"
    assert 0 < result.impact_speed <= data["ego"]["speed"]


@pytest.mark.long
def test_the_single_track_car_is_solved_too():
    real = {"vehicle": {"model": "single_track"}}
    assert solve(Scene.model_validate(blocked(19.5) | real)).steer is not None
    assert solve(Scene.model_validate(blocked(17) | real)).verdict == "unavoidable"


def test_a_database_answers_other_starts_in_its_scene(tmp_path):
    solved = Scene.model_validate(coarse("1"))
    solve(solved, tmp_path / "solved.h5")
    checker = Checker(tmp_path / "solved.h5")

    def from_(x, speed):
        data = coarse("1", ego={"x": x, "y": -1.5, "speed": speed})
        return data, checker.check(Scene.model_validate(data))

    assert_escape(*from_(-30, 20))
    assert from_(-30, 20)[1].source == "table"
    assert from_(-15, 50)[1].verdict == "unavoidable"
    assert from_(-200, 20)[1].verdict == "unknown"
    states = [(-30, -1.5, 0, 20), (-15, -1.5, 0, 50), (-200, -1.5, 0, 20)]
    safe, lost, off_the_grid = checker.margin_at(solved, states)
    assert lost < 0 < safe
    assert np.isnan(off_the_grid)


@pytest.mark.long
def test_the_direct_method_differs_only_at_the_boundary():
    scene = load_scene(PAPER / "scenario_1.yaml")
    solution = solve_equation(Equation(scene, studies.paper_grid(3)), Scheme())
    x, y = np.arange(-27.5, -6, 3.0), np.arange(-3.75, 4, 1.5)
    found = studies.compare_with_direct(scene, solution, x, y)
    assert 0.2 < found.direct.mean() < 0.8
    assert not (found.disputed & ~found.near_boundary).any()


@pytest.mark.long
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid": dict.fromkeys(("x", "y", "yaw", "speed"), [0, 2, 200])}, "off the grid"),
        ({"target": []}, "target is empty"),
        ({"target": [{"x": [90, None]}]}, "target is empty"),
        ({"horizon": 0}, "horizon"),
    ],
)
def test_what_cannot_be_solved_is_named(tmp_path, changes, words):
    (tmp_path / "scene.json").write_text(json.dumps(scenario("1", **changes)))
    assert words in refusal(hj_safety("solve", tmp_path / "scene.json"))


def test_a_huge_grid_is_refused_with_its_size():
    grid = {key: [low, high, 200] for key, (low, high, _) in scenario("1")["grid"].items()}
    with pytest.raises(InputError, match=r"200×200×200×200 points would need [\d.]+ GB"):
        solve(Scene.model_validate(scenario("1", grid=grid)))


def test_the_outside_judge_accepts_its_first_scenario(shared, tmp_path):
    path = shared / "scenes" / "paper_1.yaml"
    scenes, results = tmp_path / "scenes.jsonl", tmp_path / "results.jsonl"
    scenes.write_text(json.dumps(yaml.safe_load(path.read_text())))
    results.write_text(hj_safety("solve", path, "--json").stdout)
    subprocess.run([sys.executable, shared / "judge.py", scenes, results], check=True)
    assert json.loads(results.read_text())["min_time"] == pytest.approx(1, abs=0.03)


@pytest.mark.long
def test_one_command_reproduces_the_paper(tmp_path):
    done = hj_safety("paper", "scenarios", "table", "--quick", "-o", tmp_path, timeout=900)
    assert len(list(tmp_path.glob("*.png"))) == 8
    rows = [line.split("|") for line in done.stdout.splitlines() if line.startswith("| ours")]
    assert float(rows[1][7]) < float(rows[0][7]), "the L1 error falls"
