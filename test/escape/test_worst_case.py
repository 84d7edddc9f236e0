"""The worst-case margin, beside closed forms and against a road user who plays to win."""

import math
from pathlib import Path

import numpy as np
import pytest
from duels import FAMILIES, draw_scene, least_clearance
from game import open_loop, rss_error

from hj_safety import Checker, Scene
from hj_safety.escape.worst_case import worst_case_control, worst_case_margin, worst_case_margins
from hj_safety.io.scenes import load_scene
from hj_safety.monitor.settings.parameters import settings_of, values_for
from hj_safety.paper.sensitivity import shrinking_regions
from hj_safety.paths import shipped

CAR = {"length": 4.5, "width": 1.8}
LANE = {"kind": "straight", "y_min": -1.75, "y_max": 1.75}
OTHERS = {"max_brake": 10, "max_accel": 2, "max_swerve": 1}


@pytest.fixture(scope="module")
def games(checker):
    return checker._games


def following(gap, lead=None, **keys):
    """At 20 m/s the car needs 25 m to stop, and the lead 20 m."""
    lead = CAR | {"x": 4.5 + gap, "y": 0, "speed": 20} | (lead or {})
    scene = {"ego": {"x": 0, "y": 0, "speed": 20}, "road": LANE, "obstacles": [lead]}
    return Scene.model_validate(scene | {"others": OTHERS} | keys)


def oncoming(size=1.0, time=1.0):
    """Three lanes, in a world whose lengths and times are multiplied by these."""
    speed, accel = size / time, size / time**2
    car = {"length": 4.5 * size, "width": 1.8 * size}
    limits = {"max_brake": 8 * accel, "max_accel": 3 * accel, "grip": 8 * accel}
    return Scene(
        ego={"x": 0, "y": 0, "speed": 25 * speed},
        vehicle=car | limits | {"max_yaw_rate": 1 / time, "min_turn_radius": 5 * size},
        road={"kind": "straight", "y_min": -5.25 * size, "y_max": 5.25 * size},
        obstacles=[car | {"x": 170 * size, "y": 2 * size, "yaw": math.pi, "speed": 25 * speed}],
        others={"max_brake": 2 * accel, "max_accel": accel, "max_swerve": 0.9 * accel},
        horizon=5 * time,
    )


@pytest.mark.parametrize("delay", [0.0, 0.5])
@pytest.mark.parametrize("brake", [6, 8, 10])
def test_in_one_lane_the_boundary_is_that_of_rss(games, brake, delay):
    for speed, lead_speed in [(5, 5), (20, 0), (20, 20), (40, 25), (40, 40)]:
        assert 0 <= rss_error(games, speed, lead_speed, brake, delay) < 0.1


def test_others_gives_a_margin_and_changes_nothing_else(checker):
    trusting, wary = (checker.check(following(0.5, others=it)).to_dict() for it in (None, OTHERS))
    assert trusting.pop("worst_case_margin") is None
    assert wary.pop("worst_case_margin") < 0
    assert wary | {"compute_ms": 0} == trusting | {"compute_ms": 0}


@pytest.mark.parametrize(
    ("scene", "margin"),
    [
        (following(5.5), 0.5),
        (following(5.5, horizon=0.5), 0.5),
        (following(30), 0.85),
        (following(5.5, {"uncertainty": {"position": 0.2}}), 0.3),
        (following(5.5, {"accel": -10}, others={}), 0.5),
        (following(0, {"path": [(0, 10, 0, 0), (1, 30, 0, 0)]}), 0.5),
        (following(50.5, {"speed": -5}, others={"max_brake": 3}), 0.5),
        (following(50.5, {"speed": 5, "yaw": math.pi}, others={"max_brake": 3}), 0.5),
        (following(0, {"path": [(0, 10, 0, 0), (1, 30, 0, 0), (2, 30, 0, 0)]}, others={}), 0.5),
        (following(60, road=None), 10),
    ],
)
def test_the_margin_is_the_clearance_that_is_left(games, scene, margin):
    assert margin - 0.01 < worst_case_margin(scene, games)[0] <= margin


def test_a_road_that_ends_or_narrows_counts(games):
    def margin(road):
        return worst_case_margin(following(99, road=road), games)[0]

    def dead_end(x):
        return {"kind": "polygon", "outline": [(-9, -1.75), (x, -1.75), (x, 1.75), (-9, 1.75)]}

    assert margin(dead_end(27)) < 0
    assert margin(dead_end(35)) == pytest.approx(0.85, abs=0.01)
    assert margin(LANE | {"kind": "widening", "x_change": 15, "y_min_after": 0.5}) < 0


def test_a_margin_does_not_change_with_the_other_rows_of_its_call(games):
    # It tapers, so the room that a section has depends on where that section ends.
    taper = {"kind": "polygon", "outline": [(-90, -6), (40, -1), (40, 1), (-90, 6)]}
    scene, own = following(100, road=taper), (0, 0, 0, 20)
    alone = worst_case_margins(scene, games, np.array([own]))[0]
    assert alone > 0
    for x in np.arange(-3, 0, 0.3):
        assert worst_case_margins(scene, games, np.array([own, (x, 0, 0, 20)]))[0] == alone


def test_a_bend_takes_grip_from_braking(games):
    def margin(distance):
        angle = distance / 80
        lead = {"x": 80 * math.sin(angle), "y": 80 - 80 * math.cos(angle), "yaw": angle, "speed": 0}
        road = {"kind": "curve", "r_inner": 78.25, "r_outer": 81.75, "pose": {"y": 80}}
        return worst_case_margin(following(0, lead, road=road), games)[0]

    assert margin(4.5 + 26) < 0 < margin(4.5 + 33)  # 6.2 m/s² are left, for a stop in 32 m.


def test_those_who_yield_are_left_out(games):
    pursued = following(0, {"x": -8}, others={"max_accel": 6})
    assert worst_case_margin(pursued, games)[0] < 0
    assert worst_case_margin(pursued.model_copy(update={"traffic": "yielding"}), games)[0] > 0.8


def test_one_who_cuts_in_from_behind_counts_though_traffic_yields(games):
    cutting_in = {"x": -6, "y": 3.5, "yaw": -0.1, "speed": 24}
    scene = following(0, cutting_in, traffic="yielding", route=[(0, 0), (200, 0)])
    assert worst_case_margin(scene, games)[0] < 0


@pytest.mark.long
def test_reacting_wins_where_no_fixed_escape_does(games):
    assert worst_case_margin(oncoming(), open_loop(games))[0] < 0
    margin = worst_case_margin(oncoming(), games)[0]
    assert 0.1 < margin <= least_clearance(oncoming(), games, np.random.default_rng(0), 30)


@pytest.mark.parametrize(("size", "time"), [(0.1, 0.4), (1.4, 1.5)])
def test_one_table_serves_any_vehicle(games, size, time):
    scaled = worst_case_margin(oncoming(size, time), games)[0]
    assert scaled == pytest.approx(size * worst_case_margin(oncoming(), games)[0], abs=0.01 * size)


@pytest.mark.long
@pytest.mark.parametrize("family", FAMILIES)
def test_the_control_keeps_the_margin_against_an_optimiser(games, family):
    random = np.random.default_rng(5)
    scenes = [draw_scene(family, random) for _ in range(30)]
    close = [(it, m) for it in scenes if 0.02 < (m := worst_case_margin(it, games)[0]) < 0.8]
    assert len(close) >= 5
    for scene, margin in close[:8]:
        assert least_clearance(scene, games, random, 12) > margin - 0.02


def test_the_control_brakes_for_a_close_lead(games):
    assert worst_case_control(following(5.5), games) == pytest.approx((-8, 0))
    assert worst_case_control(following(5.5, others=None), games) is None


def test_each_row_is_rated_as_its_own_scene_wherever_that_lies(games):
    lead = {"x": 100, "y": 60, "yaw": math.pi / 2}
    road = LANE | {"pose": {"x": 100, "y": 0, "yaw": math.pi / 2}}
    scene = following(0, lead, road=road, ego={"x": 100, "y": 0, "yaw": 1.5, "speed": 3})
    rows = [(100, 50, math.pi / 2, 20), (100.5, 0, math.pi / 2, 9)]
    rows += [(math.nan, 0, 0, 9), (100, 0, 0, 9), (100, 0, math.pi / 2, -3)]
    rows += [(100, 0, math.pi / 2, 1e300)]
    expected = [0.5, 0.35] + 4 * [math.nan]
    np.testing.assert_allclose(
        worst_case_margins(scene, games, np.array(rows)), expected, atol=0.01
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"others": {"max_swerve": 9}}, "no game class covers a max_swerve above 8 m/s²"),
        ({"ego": {"x": 0, "y": 0, "yaw": 1, "speed": 5}}, "over 45°"),
        ({"ego": {"x": 0, "y": 0, "speed": -5}}, "not modelled"),
    ],
)
def test_what_is_not_covered_gives_no_margin_and_a_reason(checker, keys, cause):
    result = checker.check(following(30, **keys))
    assert result.worst_case_margin is None
    assert cause in result.reason


def test_a_format_1_database_names_the_command_that_adds_the_game():
    old = Checker(Path(__file__).parents[1] / "data" / "format_1_classes.h5")
    result = old.check(following(30))
    assert (result.verdict, result.worst_case_margin) == ("avoidable", None)
    assert "hj-safety generate" in result.reason


def test_the_parameters_are_off_by_default_and_carry_a_scenes_bounds():
    assert settings_of({}).scene.others is None
    assert settings_of(values_for(following(1))).scene.others == following(1).others


def test_the_papers_region_shrinks_as_the_bounds_grow(games):
    scene = load_scene(shipped("examples") / "paper" / "scenario_1.yaml")
    x, y = np.arange(-49.0, 0, 2), np.arange(-3.25, 3.5, 0.5)
    certain, unsure, wild = shrinking_regions(scene, games, x, y, (0.0, 5.0, 10.0))
    assert certain.area > unsure.area > wild.area > 0
    assert (certain.margin[wild.margin > 0] > 0).all()
