"""Verdicts about scenes with a laser scan. Escapes are refereed against the true world."""

import math

import numpy as np
import pytest
from adversaries.scans import Scanner
from occupancy_maps import saved_map
from referee import assert_escape

import hj_safety
from hj_safety import InputError, Scene
from hj_safety.verify import verdict
from hj_safety.verify.problem import prepare

CAR = {"length": 0.58, "width": 0.31, "max_brake": 6.0, "grip": 7.0}
CAR |= {"min_turn_radius": 0.75, "max_yaw_rate": 4.0}
KEYS = {"angle_min": -2.35, "angle_increment": 4.7 / 1079, "range_max": 15.0, "x": 0.1}
LANE = {"kind": "straight", "y_min": -0.6, "y_max": 0.6}


def wall(x, y=0.0, width=30.0):
    """Its near side is at x."""
    return {"x": x + 0.1, "y": y, "length": 0.2, "width": width}


def scene(speed, things, scanner=KEYS, **keys):
    ego, scan = {"x": 0, "y": 0, "speed": speed}, Scanner(scanner, 1080).scan(things)
    return {"ego": ego, "vehicle": CAR, "horizon": 2.0, "scan": scan} | keys


@pytest.fixture
def answer(checker):
    def answer(speed, things, **keys):
        data = scene(speed, things, **keys)
        result = checker.check(Scene.model_validate(data))
        if result.verdict == "avoidable":
            del data["scan"]
            assert_escape(data | {"obstacles": [*data.get("obstacles", ()), *things]}, result)
        return result

    return answer


@pytest.mark.parametrize("road", [{}, {"road": LANE}])
def test_the_time_to_brake_for_a_wall_is_the_closed_form(answer, road):
    result = answer(4, [wall(5)], **road)
    assert "what the scan hits" in result.reason
    assert result.obstacle is None
    assert result.time_to_brake == pytest.approx((5 - 0.29 - 4**2 / 12) / 4 - 0.03, abs=0.04)
    assert result.time_to_collision == pytest.approx((5 - 0.29) / 4, abs=0.02)


def test_a_wall_that_is_too_near_is_unavoidable_and_the_fallback_brakes(answer):
    result = answer(8, [wall(2)])
    assert (result.verdict, "what the scan hits" in result.reason) == ("unavoidable", True)
    assert result.impact_speed <= math.sqrt(8**2 - 12 * (2 - 0.29)) + 0.1


def test_a_hit_within_the_reaction_time_is_named(answer):
    result = answer(8, [wall(0.6)], vehicle=CAR | {"reaction_time": 0.1})
    assert result.verdict == "unavoidable"
    assert "what the scan hits at 0.04 s, before it can react" in result.reason


def test_the_car_swerves_round_a_box_that_it_cannot_stop_for(answer):
    assert answer(7, [wall(3.5, width=0.3)]).verdict == "avoidable"


@pytest.mark.parametrize("horizon", [0.1, 2.0])
def test_with_no_road_the_car_must_stop_within_what_it_has_seen(answer, horizon):
    near_sighted = {"scanner": KEYS | {"range_max": 3.0}, "horizon": horizon}
    slow, fast = (answer(speed, [], **near_sighted) for speed in (4, 8))
    assert (slow.verdict, fast.verdict) == ("avoidable", "unknown")
    assert "unseen" in fast.reason
    assert answer(8, [], road=LANE, **near_sighted).time_to_react == horizon


def test_the_chord_between_two_hits_proves_nothing(checker):
    """Only two beams have met something, and the car fits between those."""
    data = scene(8, [wall(2)])
    data["scan"]["ranges"][np.r_[:500, 501:579, 580:1080]] = math.nan
    assert checker.check(Scene.model_validate(data)).verdict == "unknown"
    data["scan"]["ranges"][np.isnan(data["scan"]["ranges"])] = math.inf
    assert checker.check(Scene.model_validate(data | {"road": LANE})).verdict == "avoidable"


def test_no_verge_or_tolerance_moves_a_hit(answer):
    lenient = {"road": LANE, "verge": 1.0, "tolerance": 1.0}
    assert answer(8, [wall(2)], **lenient).verdict == "unavoidable"
    beside = {"x": 0, "y": 0.3, "length": 9, "width": 0.2}
    result = answer(1, [beside], safety_margin=0.1, **lenient)
    assert result.verdict == "unknown"
    assert "within the safety margin of what the scan hits" in result.reason


@pytest.mark.parametrize("road", [{}, {"road": LANE}])
@pytest.mark.parametrize(
    ("range_min", "expected"), [(0.0, "unknown"), (0.4, "unknown"), (0.1, "avoidable")]
)
def test_what_is_too_near_to_measure_stops_the_car_unless_it_is_the_car(
    checker, road, range_min, expected
):
    data = scene(1, [], KEYS | {"range_min": range_min}, **road)
    data["scan"]["ranges"][539:541] = -math.inf
    assert checker.check(Scene.model_validate(data)).verdict == expected


def test_a_covered_scanner_is_refused(checker):
    data = scene(1, [], road=LANE)
    data["scan"]["ranges"][:] = 0.05
    covered = Scene.model_validate(data)
    result = checker.check(covered)
    assert (result.verdict, len(result.trajectory)) == ("unknown", 0)
    assert "own footprint" in result.reason
    assert np.isnan(checker.margin_at(covered, [[0, 0]])).all()


@pytest.mark.parametrize("road", [{}, {"road": LANE}])
@pytest.mark.parametrize("vehicle", [CAR, CAR | {"reaction_time": 0.1}])
@pytest.mark.parametrize("inside", [0.001, 0.005, 0.03])
def test_a_return_on_the_rim_allows_no_escape_and_no_proof(answer, inside, vehicle, road):
    result = answer(2, [wall(0.29 - inside, width=0.24)], vehicle=vehicle, **road)
    assert result.verdict == "unknown"
    assert "filter.self" in result.reason


def test_a_wheel_is_named_by_its_place_and_a_mast_is_the_car_itself(answer, checker):
    def with_own(x, y):
        return scene(1, [{"x": x, "y": y, "radius": 0.005}], road=LANE)

    assert "x = 0.20 m, y = -0.14 m" in checker.check(Scene(**with_own(0.2, -0.145))).reason
    assert checker.check(Scene(**with_own(0.2, -0.1))).verdict == "avoidable"


@pytest.mark.parametrize("discarded", [0.0, math.nan, 35.0])
@pytest.mark.parametrize("dead", [slice(-1), slice(540), slice(480, 600)])
def test_with_a_road_a_scan_that_is_blind_ahead_is_refused(checker, dead, discarded):
    data = scene(4, [], road=LANE)
    data["scan"]["ranges"][dead] = discarded
    result = checker.check(Scene(**data))
    assert (result.verdict, len(result.trajectory)) == ("unknown", 0)
    assert "blind" in result.reason
    assert np.isnan(checker.margin_at(Scene(**data), [[0, 0]])).all()


def test_a_box_that_is_nearer_than_the_least_range_is_not_overlooked(answer):
    scanner = KEYS | {"x": 0.27, "range_min": 0.45}
    assert "range_min" in answer(2, [wall(0.4, width=0.3)], scanner=scanner, road=LANE).reason


@pytest.mark.parametrize(
    "dropped",
    [slice(500, 580), slice(0, 400), np.random.default_rng(0).random(1080) < 0.7],
    ids=["a mast", "glass beside the car", "dropouts"],
)
def test_ordinary_gaps_in_a_scan_are_no_fault(checker, dropped):
    data = scene(4, [], road=LANE)
    data["scan"]["ranges"][dropped] = 0.0
    assert checker.check(Scene(**data)).verdict == "avoidable"


@pytest.mark.parametrize(("x", "is_blind"), [(5.0, False), (25.0, True)])
def test_no_return_is_a_fault_only_where_the_map_has_a_wall_in_range(
    checker, tmp_path, x, is_blind
):
    """The hall is 30 m by 20 m. Its pose turns it to run along y."""
    hall = saved_map(tmp_path, np.ones((400, 600), bool)) | {"pose": {"x": 7, "yaw": math.pi / 2}}
    data = scene(1, [], road=hall, ego={"x": -3, "y": x, "yaw": math.pi / 2, "speed": 1})
    data["scan"]["ranges"][:] = [10.0] + [0.0] * 1079
    result = checker.check(Scene(**data))
    assert ("blind" in result.reason, result.verdict == "avoidable") == (is_blind, not is_blind)


@pytest.mark.parametrize("margin", [0.0, 0.5])
def test_the_skin_frees_no_way_ahead(answer, margin):
    backwards = KEYS | {"x": -0.29, "yaw": math.pi, "angle_min": -1.5, "angle_increment": 3 / 1079}
    standing, creeping = (answer(v, [], scanner=backwards, safety_margin=margin) for v in (0, 0.2))
    assert (standing.verdict, creeping.verdict) == ("avoidable", "unknown")
    assert standing.clearance < margin + 0.002


def test_a_result_that_rests_on_the_skin_says_so(answer):
    all_round = KEYS | {"angle_increment": math.tau / 1080}
    assert answer(2, []).assumes == ("skin",)
    assert answer(2, [], scanner=all_round).assumes == answer(2, [], road=LANE).assumes == ()


@pytest.mark.parametrize(
    ("ahead", "expected"), [(0.0, "avoidable"), (0.05, "avoidable"), (0.1, "unknown")]
)
def test_the_strip_behind_a_scanner_is_free_if_nothing_fits_into_it(answer, ahead, expected):
    half_turn = {"angle_min": -math.pi / 2, "angle_increment": math.pi / 1079, "x": 0.29 + ahead}
    assert answer(1, [], scanner=KEYS | half_turn).verdict == expected


@pytest.mark.parametrize("traffic", ["as_predicted", "yielding"])
def test_whichever_of_an_obstacle_and_a_hit_comes_first_is_named(checker, traffic):
    def answer(speed, things, **keys):
        return checker.check(Scene.model_validate(scene(speed, things, **keys)))

    def among(x):
        paths = [[[0, x, 0, 0], [5, x, y, 0]] for y in (0.0, 0.05)]
        follower = {"x": -3, "y": 0, "length": 0.5, "width": 0.3, "speed": 0.6}
        obstacles = [follower, {"id": "crate", "radius": 0.5, "paths": paths}]
        return {"road": LANE, "obstacles": obstacles, "traffic": traffic}

    assert "obstacle crate" in answer(4, [wall(6)], **among(4)).reason
    assert "what the scan hits" in answer(4, [wall(4)], **among(6)).reason
    assert answer(8, [wall(9)], **among(2)).obstacle == 1


def test_the_fallback_does_not_swerve_into_a_hit_that_braking_spares(checker):
    walls = [{"x": 3, "y": y, "length": 12, "width": 0.2} for y in (-0.5, 0.5)]
    data = scene(7, walls, obstacles=[{"x": 2.5, "y": 0, "radius": 0.2}])
    result = checker.check(Scene.model_validate(data))
    assert result.verdict != "avoidable"
    assert abs(result.trajectory[:, 2]).max() < 0.4 - 0.155


@pytest.mark.parametrize("seed", range(15))
def test_a_moved_scene_has_the_same_answer_and_every_escape_is_real(checker, answer, seed):
    random = np.random.default_rng(seed)
    places, speed = random.uniform((1.5, -2), (7, 2), (8, 2)).tolist(), random.uniform(2, 8)
    things = [{"x": x, "y": y, "yaw": x, "length": 0.5, "width": 0.3} for x, y in places]
    here = answer(speed, things)
    far = {"ego": {"x": 5e5, "y": -4e6, "yaw": 2.0, "speed": speed}}
    there = checker.check(Scene.model_validate(scene(speed, things) | far))
    assert (there.verdict, there.time_to_react) == (here.verdict, here.time_to_react)


def test_margins_count_the_hits_and_with_no_road_the_unseen(checker):
    states = [[4, 0, 0, 0], [3, 0, 0, 8], [8, 0, 0, 0], [-3, 0, 0, 0]]
    alone, on_a_road = (
        checker.margin_at(Scene.model_validate(scene(1, [wall(5)], **keys)), states)
        for keys in ({}, {"road": LANE | {"y_min": -9, "y_max": 9}})
    )
    assert [alone[0], on_a_road[0]] == pytest.approx([1 - 0.29 - 0.05] * 2, abs=0.05)
    assert (alone > 0).tolist() == [True, False, False, False]
    assert (on_a_road > 0).tolist() == [True, False, True, True]


def test_the_game_and_the_solver_refuse_a_scan_by_name(checker):
    scanned = Scene.model_validate(scene(1, [], others={"max_brake": 1}))
    result = checker.check(scanned)
    assert (result.worst_case_margin, "`scan`" in result.reason) == (None, True)
    assert np.isnan(checker.margin_at(scanned, [[0, 0]], worst_case=True)).all()
    with pytest.raises(InputError, match="`scan`"):
        hj_safety.solve(scanned)


def test_no_escape_is_accepted_from_a_problem_that_lacks_the_scan():
    scanned = Scene.model_validate(scene(1, []))
    with pytest.raises(ValueError, match="not tested against the scan"):
        verdict.avoidable(scanned, prepare(scanned), verdict.Evidence(None), "", verdict.NOBODY)
