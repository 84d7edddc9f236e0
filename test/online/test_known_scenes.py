"""Scenes whose right answer is known, among them those that have broken similar products."""

import math

import numpy as np
import pytest
from plain_scenes import CAR, ONE_LANE, ahead, scene

from hj_safety import Scene


@pytest.mark.parametrize("speed", range(7, 38, 2))
@pytest.mark.parametrize("width", [1.8, 3.5])
def test_a_blocked_lane_turns_at_the_braking_distance(ask, speed, width):
    for extra, verdict in ((1, "avoidable"), (-1, "unavoidable")):
        wall = ahead(speed**2 / 16 + extra, width=width)
        assert ask(scene(speed, wall, road=ONE_LANE)).verdict == verdict


def test_the_figures_of_a_stop(ask):
    result = ask(scene(20, ahead(45), road=ONE_LANE))
    assert result.obstacle == 0
    assert result.clearance == pytest.approx(0.85, abs=0.01)
    assert result.time_to_react == pytest.approx((45 - 25) / 20, abs=0.11)
    assert result.min_time == pytest.approx(20 / 8, abs=0.05)
    assert result.margin > 0


def test_a_swerve_comes_from_the_tables_and_does_not_accelerate(ask):
    result = ask(scene(30, ahead(35)), fallbacks=False)
    assert (result.verdict, result.source) == ("avoidable", "table")
    assert "passing on the left" in result.reason
    assert result.clearance > 0.3
    assert result.trajectory[:, 5].max() <= 0


def test_the_fastest_escape_is_past_sooner(ask):
    def past(**options):
        t, x = ask(scene(20, ahead(40)), **options).trajectory[:, :2].T
        return np.interp(49, x, t, right=np.inf)

    assert past(fastest=True) < 49 / 20 < past()


def test_the_least_harm_is_marked_and_is_no_worse_than_braking(ask):
    result = ask(scene(20, ahead(16, width=3.5, id="wall"), road=ONE_LANE))
    assert (result.verdict, result.obstacle) == ("unavoidable", 0)
    assert "obstacle wall" in result.reason
    assert result.impact_speed == pytest.approx(math.sqrt(20**2 - 16 * 16), abs=0.2)


def test_reaction_time_and_margin_cost_their_distance(ask):
    slow = {"vehicle": {"reaction_time": 0.5}, "road": ONE_LANE}
    assert ask(scene(20, ahead(36), **slow)).verdict == "avoidable"
    assert ask(scene(20, ahead(34), **slow)).verdict == "unavoidable"
    assert ask(scene(20, ahead(25.7), road=ONE_LANE, safety_margin=0.5)).clearance >= 0.5
    assert ask(scene(20, ahead(25.3), road=ONE_LANE, safety_margin=0.5)).verdict == "unknown"


def test_two_obstacles_close_what_each_leaves_open(ask):
    first, second = ahead(30), ahead(30, y=3.5)
    assert [ask(scene(30, it)).verdict for it in (first, second)] == ["avoidable"] * 2
    assert ask(scene(30, first, second)).verdict == "unavoidable"


def test_an_overlap_and_a_car_off_the_road(ask):
    assert "already overlaps" in ask(scene(10, ahead(-0.1))).reason
    assert ask(scene(10, road=ONE_LANE | {"y_min": 0})).verdict == "unavoidable"


@pytest.mark.parametrize("speed", [40, 40.48, 40.5, 44, 44.01, 60, 200])
def test_at_and_beyond_the_fastest_table(ask, speed):
    assert ask(scene(speed, ahead(1.5 * speed))).verdict == "avoidable"
    assert ask(scene(speed, ahead(0.45 * speed))).verdict == "unavoidable"


@pytest.mark.parametrize(
    "data",
    [
        scene(25),
        scene(25, road=None),
        scene(25, ahead(15, speed=25)),
        scene(25, {"x": 0, "y": 3.5, "speed": 25, **CAR}),
        scene(25, {"x": -5.5, "y": 0, **CAR}),
        scene(0, ahead(1)),
        scene(-0.02, ahead(1)),
    ],
    ids=["empty", "open ground", "lead", "alongside", "parked behind", "at rest", "noise"],
)
def test_no_danger_leaves_the_whole_horizon(ask, data):
    assert ask(data).time_to_react == 5


@pytest.mark.parametrize("way", [1, -1])
def test_the_escape_follows_a_curve_past_parked_cars(ask, way):
    parked = [
        {"x": 63 * math.sin(a), "y": way * (60 - 63 * math.cos(a)), "yaw": way * a, **CAR}
        for a in np.arange(0.2, 1.4, 0.15).tolist()
    ]
    road = {"kind": "curve", "r_inner": 58, "r_outer": 65, "pose": {"y": way * 60}}
    result = ask(scene(15, *parked, road=road))
    assert result.time_to_react == 5
    assert result.trajectory[-1, 3] == pytest.approx(way * 15 * 5 / 60, abs=0.02)


def test_a_braking_lead_does_not_reverse_into_the_car(ask):
    assert ask(scene(0, ahead(1, speed=3, accel=-6), road=ONE_LANE)).time_to_react == 5


@pytest.mark.parametrize("gap", [4, 12, 25])
def test_a_flipped_yaw_with_a_negative_speed_is_the_same_motion(ask, gap):
    plain = ask(scene(25, ahead(gap, speed=10, accel=-3)))
    flipped = ask(scene(25, ahead(gap, yaw=math.pi, speed=-10, accel=3)))
    assert flipped.verdict == plain.verdict != "unknown"
    assert flipped.time_to_react == plain.time_to_react


def test_reversing_is_not_modelled(ask):
    result = ask(scene(-2))
    assert result.verdict == "unknown"
    assert "reversing" in result.reason


@pytest.mark.parametrize("limit", ["max_yaw_rate", "max_accel"])
def test_a_car_that_lacks_a_control_can_still_brake(ask, limit):
    assert ask(scene(20, ahead(26), vehicle={limit: 0})).verdict == "avoidable"
    assert ask(scene(20, ahead(8), vehicle={limit: 0})).verdict == "unavoidable"


def test_tables_of_another_car_give_no_verdict_that_holds_only_for_that_car(ask):
    assert ask(scene(25, ahead(22))).verdict == "avoidable"
    for worse in ({"grip": 3}, {"length": 30, "width": 2.5}):
        assert ask(scene(25, ahead(22), vehicle=worse)).verdict != "avoidable"
    assert ask(scene(25, ahead(12))).verdict == "unavoidable"
    for better in ({"grip": 20, "max_brake": 20}, {"length": 2, "width": 0.8}):
        assert ask(scene(25, ahead(12), vehicle=better)).verdict == "avoidable"


def test_a_polygon_road_and_a_predicted_path(ask):
    road = {"kind": "polygon", "outline": [[-9, -1.75], [400, -1.75], [400, 5.25], [-9, 5.25]]}
    lead = CAR | {"path": [[0, 30, 0, 0], [1, 34, 0, 0], [2, 35, 0, 0], [3, 35, 0, 0]]}
    assert ask(scene(28, lead, road=road)).source == "table"
    assert ask(scene(28, lead | {"width": 12}, road=road)).verdict == "unavoidable"


def test_the_safe_region_has_the_sign_of_the_verdicts(checker):
    data = Scene.model_validate(scene(25, ahead(30)))
    far, near = checker.margin_at(data, [(0, 0), (20, 0)])
    assert near < 0 < far


@pytest.mark.parametrize("spacing", [3, 20, 300])
@pytest.mark.parametrize(("gap", "verdict"), [(25.3, "avoidable"), (24, "unavoidable")])
def test_a_blocked_lane_is_decided_on_a_polygon_too(ask, spacing, gap, verdict):
    side = [(x, 1.75 + 0.03 * (k % 2)) for k, x in enumerate(range(-50, 251, spacing))]
    road = {"kind": "polygon", "outline": side + [(x, -y) for x, y in side[::-1]]}
    assert ask(scene(20, ahead(gap, width=3.5), road=road)).verdict == verdict
