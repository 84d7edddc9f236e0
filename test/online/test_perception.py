"""Outlines, several futures, uncertainty, the route, yielding traffic and tolerance."""

import math

import numpy as np
import pytest
from plain_scenes import CAR, ONE_LANE, TWO_LANES, ahead, scene

from hj_safety import Scene


@pytest.fixture
def ask(checker):
    return lambda data: checker.check(Scene.model_validate(data))


@pytest.mark.parametrize("turn", [0.0, 0.26, -1.0])
def test_an_outline_is_not_its_box(ask, turn):
    rail = np.array([-10 - 0.1j, 10 - 0.1j, 10 + 0.1j, -10 + 0.1j]) * np.exp(-1j * turn)
    outline = np.c_[rail.real, rail.imag].tolist()
    result = ask(scene(20, {"x": 30, "y": -1.5, "yaw": turn, "outline": outline}))
    assert result.time_to_react == 5
    assert result.clearance == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("depth", "verdict"), [(28, "avoidable"), (20, "unavoidable")])
def test_a_car_inside_a_concave_outline(ask, depth, verdict):
    half = [(-9, 1.6), (depth, 1.6)], [(depth + 1, 3), (-9, 3)]
    mirrored = [[(x, -y) for x, y in it[::-1]] for it in half]
    outline = [*half[0], *mirrored[0], *mirrored[1], *half[1]]
    assert ask(scene(20, {"x": 0, "y": 0, "outline": outline}, road=None)).verdict == verdict


def test_a_car_wholly_within_an_outline_overlaps_it(ask):
    block = {"x": 0, "y": 0, "outline": [(-90, -90), (90, -90), (0, 90)]}
    assert "already overlaps" in ask(scene(5, block, road=None)).reason


@pytest.mark.parametrize("order", [1, -1])
def test_one_escape_clears_every_future_and_a_proof_holds_for_each(ask, order):
    def barrier(*futures):
        paths = [[[0, x, y, 0], [1, x, y, 0]] for x, y in futures[::order]]
        return ask(scene(20, {"length": 1, "width": 4, "paths": paths}, road=ONE_LANE))

    assert barrier((50, 0), (50, 9)).time_to_react == pytest.approx(1.1, abs=0.11)
    assert barrier((20, 0), (20, 9)).verdict == "unknown"
    assert barrier((20, 0), (18, 0)).verdict == "unavoidable"


@pytest.mark.parametrize(
    ("doubt", "verdict"),
    [
        ({"position": 0.9}, "avoidable"),
        ({"position": 1.1}, "unknown"),
        ({"velocity": 0.18}, "avoidable"),
        ({"velocity": 0.3}, "unknown"),
        ({"velocity": 0.9, "until": 1}, "avoidable"),
    ],
)
def test_an_escape_clears_the_uncertainty_and_a_proof_ignores_it(ask, doubt, verdict):
    wall = ahead(26, width=9, uncertainty=doubt)
    assert ask(scene(20, wall, road=ONE_LANE | {"y_min": -1, "y_max": 1})).verdict == verdict


def test_the_time_to_react_follows_the_route(ask):
    angles = np.linspace(0, math.pi / 2, 20)
    route = [[-5, 0], *np.c_[10 + 15 * np.sin(angles), 15 - 15 * np.cos(angles)].tolist(), [25, 60]]
    data = scene(7, ahead(25), road=None)
    assert ask(data).time_to_react < 4
    result = ask(data | {"route": route})
    assert result.time_to_react == 5
    assert result.trajectory[-1, 3] == pytest.approx(math.pi / 2, abs=0.1)


def test_a_follower_yields_only_when_that_is_assumed(ask):
    data = scene(0, ahead(2), CAR | {"x": -12, "y": 0, "speed": 8}, road=ONE_LANE)
    assert ask(data).verdict == "unavoidable"
    result = ask(data | {"traffic": "yielding"})
    assert (result.time_to_react, result.assumes) == (5, ("yielding",))
    assert ask(scene(10, ahead(80), traffic="yielding")).assumes == ()


def test_no_verdict_counts_on_what_a_car_does_that_was_cut_off(ask):
    behind = CAR | {"x": -12, "y": 0, "speed": 8, "cut_off": True}
    assert ask(scene(0, ahead(2), behind, road=ONE_LANE, traffic="yielding")).verdict == "unknown"
    result = ask(scene(5, behind, road=ONE_LANE, traffic="yielding"))
    assert (result.verdict, result.assumes) == ("avoidable", ())
    assert result.trajectory[-1, 4] > 5


@pytest.mark.parametrize(
    ("over", "tolerance", "verdict"),
    [(0.03, 0, "unavoidable"), (0.03, 0.1, "avoidable"), (0.15, 0.1, "unavoidable")]
    + [(-0.1, 0, "unknown"), (-0.1, 0.1, "avoidable")],
)
def test_tolerance_at_the_edge(ask, over, tolerance, verdict):
    road = TWO_LANES | {"y_min": over - 0.9}
    result = ask(scene(15, road=road, tolerance=tolerance, safety_margin=0.3))
    assert result.verdict == verdict
    assert result.assumes == (("tolerance",) if verdict == "avoidable" else ())


def test_a_side_over_the_edge_is_named_as_the_cause(ask):
    road = {"kind": "curve", "r_inner": 20, "r_outer": 30}
    result = ask({"ego": {"x": 0, "y": -20.85, "speed": 1}, "road": road, "tolerance": 0.5})
    assert (result.verdict, "A side of the car" in result.reason) == ("unknown", True)
