"""`margin_at` beside closed forms, Shapely, and the verdict, which reads no table."""

import math

import numpy as np
import pytest
import shapely
from families import EVERYDAY, rescaled, scene_of
from region import SINGLE_TRACK, compare, rater_of, started_at, states_round
from region_families import ACROSS, CARS, scene_with

from hj_safety import InputError, Scene

CAR = {"length": 4.5, "width": 1.8}
EGO = {"x": 0, "y": 0, "speed": 20}
LANE = {"kind": "straight", "y_min": -3, "y_max": 3}
BARRIER = {"x": 50.5, "y": 0, "length": 1, "width": 30}
TEE = [(-60, -4), (60, -4), (60, 4), (4, 4), (4, 60), (-4, 60), (-4, 4), (-60, 4)]
JUNCTION = {"kind": "polygon", "outline": TEE}


@pytest.mark.parametrize("speed", [5, 15, 25])
@pytest.mark.parametrize("reaction_time", [0, 0.5])
def test_before_a_barrier_it_is_what_braking_leaves(checker, speed, reaction_time):
    scene = Scene(ego=EGO, road=LANE, obstacles=[BARRIER], vehicle={"reaction_time": reaction_time})
    last_place = 50 - 2.25 - speed * reaction_time - speed**2 / 16
    spare = np.array([1.5, 0.5, 0.1, -0.5])
    margins = checker.margin_at(scene, [(last_place - it, 0, 0, speed) for it in spare])
    assert margins[:3] == pytest.approx(spare[:3], abs=0.03)
    assert margins[3] < 0


def test_heading_for_the_edge_costs_the_drift_of_the_sharpest_turn(checker):
    yaw, speed = np.array([0.0, 0.05, 0.1, 0.15]), 30.0
    drift = (speed * np.sin(yaw)) ** 2 / 16
    margins = checker.margin_at(Scene(ego=EGO, road=LANE), [(0, 0, it, speed) for it in yaw])
    assert margins == pytest.approx(3 - 0.9 - drift, abs=0.1)


@pytest.mark.parametrize("yaw_rate", [1.5, 3.0])
def test_the_apex_of_a_very_hard_turn_does_not_hide_between_two_steps(checker, yaw_rate):
    speed, yaws = 60.0, np.linspace(0.1, 0.5, 41)
    vehicle = {"radius": 0.9, "grip": None, "max_yaw_rate": yaw_rate, "max_brake": 2}
    road = {"kind": "straight", "y_min": -100, "y_max": 0}
    scene = Scene(ego=EGO | {"y": -10, "speed": speed}, vehicle=vehicle, road=road)
    drifts = speed / yaw_rate * (1 - np.cos(yaws))
    states = [(0, -1.0 - drift, yaw, speed) for yaw, drift in zip(yaws, drifts, strict=True)]
    assert checker.margin_at(scene, states).max() < 0.1 + 0.05  # Braking gains up to 0.02 m.


def test_a_standing_car_has_its_distance_from_a_concave_outline_and_a_polygon(checker):
    hook = [(0, 0), (16, 0), (16, 16), (8, 16), (8, 8), (0, 8)]
    field = [(-15, -12), (40, -15), (35, 30), (10, 24), (-15, 30)]
    road, obstacle = {"kind": "polygon", "outline": field}, {"x": 0, "y": 0, "outline": hook}
    scene = Scene(ego={"x": -8, "y": 0, "speed": 0}, road=road, obstacles=[obstacle])
    free = shapely.Polygon(field, [hook])
    states = np.random.default_rng(0).uniform((-25, -25, -4, 0), (45, 40, 4, 0), (400, 4))
    for (x, y, yaw, _), margin in zip(states, checker.margin_at(scene, states), strict=True):
        car = shapely.affinity.rotate(
            shapely.box(x - 2.25, y - 0.9, x + 2.25, y + 0.9), yaw, use_radians=True
        )
        if free.contains(car):
            assert margin == pytest.approx(min(free.boundary.distance(car), 10), abs=0.1)
        else:
            assert margin < 0


def test_each_state_is_rated_against_its_own_threat(checker):
    """The scene's car meets nothing, and could not reach the barrier."""
    scene = Scene(ego=EGO | {"speed": 0}, road=LANE, obstacles=[BARRIER | {"x": 2000.5}])
    before, too_late, beyond = checker.margin_at(scene, [(x, 0, 0, 20) for x in (1960, 1985, 2010)])
    assert too_late < 0 < min(before, beyond)


@pytest.mark.parametrize(
    "road", [LANE, {"kind": "crossing", "corners": [(26, 3), (20, 3), (20, -3), (26, -3)]}]
)
def test_a_verge_counts_as_road_however_far_from_the_scene_s_car(checker, road):
    scene = Scene(ego=EGO, road=road, verge=1)
    margins = checker.margin_at(scene, [(x, 2.5, 0, 10) for x in (0, 3000)])
    assert margins == pytest.approx(3 + 1 - 2.5 - 0.9, abs=0.03)


def test_open_road_at_a_junction_is_safe_in_every_arm(checker):
    scene = Scene(ego={"x": -30, "y": -2, "speed": 10}, road=JUNCTION)
    on_the_road = [(0, -2, 0, 10), (30, 2, math.pi, 10), (2, 20, math.pi / 2, 10)]
    lost = [(0, 3, -math.pi / 2, 15), (20, 20, 0, 0), (54, 0, 0, 15)]
    assert checker.margin_at(scene, on_the_road) == pytest.approx(1.1, abs=0.03)
    assert (checker.margin_at(scene, lost) < 0).all()


def test_beyond_the_ends_of_a_curve_is_off_the_road(checker):
    road = {"kind": "curve", "r_inner": 46, "r_outer": 54, "angle_min": 0, "angle_max": 1.5}
    scene = Scene(ego={"x": 49, "y": 10, "yaw": 1.77, "speed": 5}, road=road)
    on, off = checker.margin_at(scene, [(49, 10, 1.77, 5), (-49, -10, -1.37, 5)])
    assert off < 0 < on


@pytest.mark.parametrize(("traffic", "is_safe"), [("yielding", True), ("as_predicted", False)])
def test_a_follower_yields_only_if_the_scene_says_so(checker, traffic, is_safe):
    lane = {"kind": "straight", "y_min": -1.75, "y_max": 1.75}
    follower = CAR | {"x": 20, "y": 0, "speed": 20}  # It is ahead of the scene's own car.
    scene = Scene(ego=EGO, road=lane, obstacles=[follower], traffic=traffic)
    assert (checker.margin_at(scene, [(35, 0, 0, 2)])[0] > 0) == is_safe


def test_uncertainty_and_every_future_count(checker):
    def margin(obstacle):
        return checker.margin_at(Scene(ego=EGO, road=LANE, obstacles=[obstacle]), [(21.75, 0)])[0]

    stays, leaves = ([(0, 50.5, 0, 0), (1, 50.5, y, 0)] for y in (0, 90))
    assert margin(BARRIER | {"uncertainty": {"position": 0.4}}) == pytest.approx(0.6, abs=0.03)
    assert margin({"length": 1, "width": 30, "paths": [leaves, stays]}) == pytest.approx(
        1, abs=0.03
    )


@pytest.mark.parametrize("vehicle", [{}, SINGLE_TRACK], ids=["point", "single_track"])
def test_the_sign_is_that_of_the_verdict(checker, vehicle):
    scenes = [scene_of(it.__name__, seed) | vehicle for it in EVERYDAY for seed in (500, 501)]
    margins, verdicts, *_ = compare(checker, [rater_of(checker)], scenes, seed=0, batch=20)[0]
    assert np.isfinite(margins).all()
    decided = verdicts != "unknown"
    assert np.mean((margins > 0)[decided] == (verdicts == "avoidable")[decided]) >= 0.97
    assert np.mean(margins[verdicts == "unavoidable"] > 0.2) <= 0.01


@pytest.mark.long
@pytest.mark.parametrize("car", CARS)
def test_no_proven_collision_with_crossing_traffic_is_called_safe(checker, car):
    scenes = [scene_with(it.__name__, car, seed) for it in ACROSS for seed in (500, 501)]
    (found,) = compare(checker, [rater_of(checker)], scenes, seed=0, batch=20)
    assert found.hopeless_margins().max() <= 0.2
    assert found.agrees()[found.verdicts != "unknown"].mean() >= 0.97


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize(("speed", "its_speed"), [(12, 6), (18, 9), (24, 4.5)])
def test_a_swerve_round_crossing_traffic_must_stay_on_the_road(checker, model, speed, its_speed):
    """On open ground, the car could pass most of these."""
    meets_at = 0.3 + speed / 20
    crosser = CAR | {"x": speed * meets_at, "y": -its_speed * meets_at, "yaw": math.pi / 2}
    data = {
        "ego": EGO,
        "vehicle": {"model": model, "reaction_time": 0.25},
        "road": {"kind": "straight", "y_min": -1.6, "y_max": 1.6},
        "obstacles": [crosser | {"speed": its_speed}],
    }
    states = np.array([(x, 0, 0, speed) for x in np.arange(-15, 3, 0.5)])
    verdicts = np.array([checker.check(started_at(data, it)).verdict.value for it in states])
    margins = checker.margin_at(Scene(**data), states)
    assert margins[verdicts == "unavoidable"].max() <= 0
    assert np.mean(margins[verdicts == "avoidable"] > 0) >= 0.9


def test_a_swerve_into_a_second_obstacle_is_no_escape(checker):
    road = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
    first, wall = CAR | {"x": 24, "y": 0}, BARRIER | {"x": 40}
    free, walled = (
        checker.margin_at(Scene(ego=EGO, road=road, obstacles=it), [(-2, 0, 0, 28)])[0]
        for it in ([first], [first, wall])
    )
    assert walled < 0 < free


@pytest.mark.parametrize("speed", [10, 25])
@pytest.mark.parametrize("jerk", [5, 12, 30])
def test_slow_brakes_cost_the_run_in_which_they_build_up(checker, speed, jerk):
    vehicle, rise = {"model": "single_track", "max_jerk": jerk}, 8 / jerk
    stop = speed * rise - jerk * rise**3 / 6 + (speed - 4 * rise) ** 2 / 16
    scene = Scene(ego=EGO, road=LANE, obstacles=[BARRIER], vehicle=vehicle)
    margin = checker.margin_at(scene, [(50 - 2.25 - stop - 1, 0, 0, speed)])
    assert margin == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("lag", [0.1, 0.3])
def test_lagging_brakes_cost_the_run_of_their_lag(checker, lag):
    vehicle = {"model": "single_track", "max_jerk": 1000, "pedal_lag": lag}
    stop = 20 * lag + 20**2 / 16 - 4 * lag**2
    scene = Scene(ego=EGO, road=LANE, obstacles=[BARRIER], vehicle=vehicle)
    assert 0.8 < checker.margin_at(scene, [(50 - 2.25 - stop - 1, 0)])[0] < 1.02


@pytest.mark.parametrize(
    "slow", [{"max_steer_rate": 0.05}, {"max_steer_rate": 0.12, "max_jerk": 6}, {"steer_lag": 2}]
)
def test_the_last_swerve_with_slow_steering_is_that_of_the_verdict(checker, slow):
    road = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
    data = {"ego": EGO, "road": road, "obstacles": [CAR | {"x": 50, "y": 0}]}
    data["vehicle"] = {"model": "single_track"} | slow
    states = np.array([(x, 0, 0, 22) for x in np.arange(10, 36, 0.1)])
    last = states[checker.margin_at(Scene(**data), states) > 0][-1]
    assert checker.check(started_at(data, last)).verdict != "unavoidable"
    assert checker.check(started_at(data, last + (1, 0, 0, 0))).verdict != "avoidable"


def test_a_skid_that_the_steering_cannot_catch_is_no_escape(checker):
    """The wheels are set for six times the grip, and the soft tyres have yet to answer."""
    vehicle = {"model": "single_track", "cornering_stiffness": 6, "max_steer_rate": 0.03}
    scene = Scene(ego=EGO | {"speed": 40, "steer": 0.08, "slip": 0.04}, vehicle=vehicle)
    assert checker.check(scene).verdict != "avoidable"
    assert checker.margin_at(scene, [(0, 0)])[0] < 0


def test_a_standing_car_holds_its_yaw_rate_until_it_reacts_as_in_the_verdict(checker):
    data = {"ego": EGO | {"yaw_rate": 0.5}, "road": LANE, "vehicle": {"reaction_time": 1}}
    state = np.array([0, 1.7, 0, 0])
    assert checker.check(started_at(data, state)).verdict == "unavoidable"
    assert checker.margin_at(Scene(**data), [state])[0] < 0


def test_a_path_that_darts_out_and_back_between_two_steps_is_seen(checker):
    dart = [(0, 0, 5, 0), (2.52, 0, 5, 0), (2.6, 0, 0, 0), (2.68, 0, 5, 0), (5, 0, 5, 0)]
    scene = Scene(ego=EGO, obstacles=[{"radius": 0.3, "path": dart}], vehicle={"max_accel": 0})
    assert checker.margin_at(scene, [(0, 0, 0, 0)])[0] < 0


@pytest.mark.parametrize("radius", [1e3, 9e5])
def test_a_wide_bend_far_from_the_scene_s_car_keeps_its_centimetres(checker, radius):
    road = {"kind": "curve", "r_inner": radius - 2, "r_outer": radius + 2}
    scene = Scene(ego={"x": radius, "y": 0, "yaw": math.pi / 2, "speed": 20}, road=road)
    angle = 5000 / radius
    state = (radius + 0.5) * math.cos(angle), (radius + 0.5) * math.sin(angle), angle + math.pi / 2
    assert checker.margin_at(scene, [(*state, 20)]) == pytest.approx(0.6, abs=0.02)


def test_the_tables_find_the_last_swerve(checker):
    """Braking is 20 m too late here."""
    road = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
    data = {"ego": EGO, "road": road, "obstacles": [CAR | {"x": 50, "y": 0}]}
    states = np.array([(x, 0, 0, 25) for x in np.arange(22, 36, 0.1)])
    last = states[checker.margin_at(Scene(**data), states) > 0][-1]
    assert checker.check(started_at(data, last - (0.5, 0, 0, 0))).verdict == "avoidable"
    assert checker.check(started_at(data, last + (0.5, 0, 0, 0))).verdict != "avoidable"


def test_a_model_car_has_the_same_region_in_small(checker):
    data = scene_of("blocked", 3)
    states = states_round(Scene(**data), 300, np.random.default_rng(0))
    pace = math.sqrt(0.5 / 0.1)
    small = checker.margin_at(Scene(**rescaled(data, 0.1, 0.5)), states * (0.1, 0.1, 1, 0.1 * pace))
    assert small == pytest.approx(0.1 * checker.margin_at(Scene(**data), states), abs=0.005)


def test_a_place_gets_the_speed_of_the_car_and_its_angle_to_the_lane(checker):
    road = {"kind": "curve", "r_inner": 96, "r_outer": 104}
    scene = Scene(ego={"x": 100, "y": 0, "yaw": math.pi / 2 - 0.1, "speed": 20}, road=road)
    angle = np.linspace(-1, 1, 9)
    places = 101 * np.column_stack([np.cos(angle), np.sin(angle)])
    states = np.column_stack([places, angle + scene.ego.yaw, np.full(9, 20)])
    assert checker.margin_at(scene, places) == pytest.approx(checker.margin_at(scene, states))


def test_the_worst_case_of_a_row_is_that_of_a_scene_that_starts_there(checker):
    data = {"ego": EGO, "road": LANE, "obstacles": [CAR | {"x": 20, "y": 0, "speed": 15}]}
    bounded = data | {"others": {"max_brake": 8, "max_swerve": 2}}
    states = np.array([(-5, 0, 0, 20), (4.1, 0.2, 0.01, 20), (10, 0, 0, 20)])
    expected = [checker.check(started_at(bounded, it)).worst_case_margin for it in states]
    worst = checker.margin_at(Scene(**bounded), states, worst_case=True)
    assert worst == pytest.approx(expected, abs=0.06)
    assert worst[-1] < 0 < checker.margin_at(Scene(**bounded), states)[-1]
    assert np.isnan(checker.margin_at(Scene(**data), states, worst_case=True)).all()


def test_a_bad_row_gives_nan_and_changes_no_other(checker):
    scene = Scene(**scene_of("traffic", 1))
    states = states_round(scene, 50, np.random.default_rng(0))
    expected = checker.margin_at(scene, states)
    faults = [(0, math.nan), (1, math.inf), (2, math.nan), (3, math.nan), (3, -1), (0, 1e300)]
    for row, (column, value) in enumerate(faults):
        states[row, column], expected[row] = value, math.nan
    np.testing.assert_array_equal(checker.margin_at(scene, states), expected)
    np.testing.assert_array_equal(checker.margin_at(scene, states[::-1]), expected[::-1])


def test_no_rows_give_no_margins(checker):
    assert checker.margin_at(Scene(ego=EGO), []).shape == (0,)


@pytest.mark.parametrize(
    ("shape", "words"), [((2, 3), "rows of x, y"), ((3,), "shape"), ((1_000_001, 2), "limit")]
)
def test_a_wrong_shape_or_too_many_rows_are_refused(checker, shape, words):
    with pytest.raises(InputError, match=words):
        checker.margin_at(Scene(ego=EGO), np.zeros(shape))


@pytest.mark.parametrize("rows", [[[1, 2], [1]], [["a", "b"]], [{"x": 1, "y": 2}]])
def test_rows_that_are_not_numbers_of_one_length_are_refused(checker, rows):
    with pytest.raises(InputError, match="rows of numbers"):
        checker.margin_at(Scene(ego=EGO), rows)


def test_a_body_that_spins_does_not_hide_between_two_steps(checker):
    beam = {"x": 0, "y": 0, "length": 10, "width": 0.5, "speed": 0.1, "yaw_rate": 2 * np.pi / 0.1}
    vehicle = {"max_accel": 0}
    scene = Scene(ego={"x": 0, "y": 4, "speed": 0}, vehicle=vehicle, obstacles=[beam], horizon=0.1)
    assert checker.margin_at(scene, [(0, 4, 0, 0)])[0] < 0
