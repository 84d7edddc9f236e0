"""Answers for the car with inertia, tyre slip and actuators of finite speed."""

from dataclasses import replace

import numpy as np
import pytest
from families import EVERYDAY, scene_of
from plain_scenes import ONE_LANE, ahead, scene
from referee import SINGLE_TRACK_CAR, assert_escape, redrive_single_track

from hj_safety import Scene

REAL = {"vehicle": {"model": "single_track"}}


@pytest.fixture
def ask(ask):
    """Every escape goes to the referee, which integrates this car's equations with SciPy."""
    return lambda data, **options: ask(data | REAL, **options)


def stopping_distance(speed, accel=0.0):
    """With brakes that build up at 30 m/s³ to 8 m/s²."""
    ramp = (8 + accel) / 30
    left = speed + accel * ramp - 15 * ramp**2
    return speed * ramp + accel * ramp**2 / 2 - 5 * ramp**3 + left**2 / 16


def test_the_referees_car_brakes_and_turns_as_the_closed_forms_say():
    times, ego = np.array([0, 8 / 30, 4]), {"x": 0, "y": 0, "speed": 20}
    braking = redrive_single_track(SINGLE_TRACK_CAR, ego, times, np.array([0, -8, -8]), 0 * times)
    assert braking.places[-1] == pytest.approx(stopping_distance(20), abs=1e-4)
    turning = redrive_single_track(SINGLE_TRACK_CAR, ego, times, 0 * times, 0 * times + 0.02)
    assert turning.yaw_rates[-1] == pytest.approx(20 * 0.02 / 2.579)  # It steers neutrally.
    assert turning.side_forces[-1] == pytest.approx(20 * turning.yaw_rates[-1])


def test_the_referee_refuses_a_swerve_that_is_weaker_or_has_less_room(ask):
    data = scene(25, ahead(28)) | REAL
    result = ask(data)
    assert result.verdict == "avoidable"
    with pytest.raises(AssertionError):
        assert_escape(data, replace(result, steer=0.98 * result.steer))
    with pytest.raises(AssertionError):
        assert_escape(scene(25, ahead(12)) | REAL, result)
    with pytest.raises(AssertionError):
        assert_escape(data | {"vehicle": {"model": "single_track", "grip": 2}}, result)


@pytest.mark.parametrize(
    "vehicle",
    [
        {"reaction_time": 0.25},
        {"grip": 4, "max_jerk": 15, "max_steer_rate": 0.25},
        {"length": 5.9, "width": 2.0, "front_axle": 1.9, "rear_axle": 1.7, "cg_height": 0.9},
    ],
    ids=["late", "slippery", "van"],
)
def test_the_escapes_of_other_vehicles_pass_the_referee(checker, vehicle):
    for family in EVERYDAY:
        data = scene_of(family.__name__, 0, 1.8) | {"vehicle": REAL["vehicle"] | vehicle}
        result = checker.check(Scene.model_validate(data))
        if family is EVERYDAY[0] or result.verdict == "avoidable":
            assert_escape(data, result)


@pytest.mark.parametrize("accel", [-6, 0, 2])
@pytest.mark.parametrize("speed", [5, 12, 22, 35])
def test_a_blocked_lane_turns_at_the_stopping_distance(ask, speed, accel):
    ego = {"ego": {"x": 0, "y": 0, "speed": speed, "accel": accel}}
    needed = stopping_distance(speed, accel)
    for extra, verdict in ((0.4, "avoidable"), (-max(0.6, 0.015 * needed), "unavoidable")):
        wall = ahead(needed + extra, width=3.5)
        assert ask(scene(speed, wall, road=ONE_LANE) | ego).verdict == verdict


def test_the_figures_count_the_time_that_the_brakes_take(ask):
    result = ask(scene(20, ahead(60), road=ONE_LANE))
    exact = (60 - stopping_distance(20)) / 20
    assert exact - 0.15 <= result.time_to_react <= exact
    assert result.min_time == pytest.approx(20 / 8 + 4 / 30, abs=0.05)


@pytest.mark.parametrize("family", EVERYDAY, ids=lambda it: it.__name__)
def test_every_trajectory_keeps_the_limits_of_the_actuators(ask, family):
    for seed in range(12):
        result = ask(scene_of(family.__name__, seed))
        t, _, _, yaw, speed, accel, yaw_rate = result.trajectory.T
        dt, moves = np.diff(t), speed[1:] > 0
        assert abs(np.diff(result.steer) / dt).max() <= 0.4 + 1e-6
        assert abs(np.diff(accel) / dt)[moves].max() <= 30 + 1e-6
        assert abs(yaw_rate).max() <= 1 + 1e-6
        side = (speed[1:] + speed[:-1]) / 2 * np.diff(yaw + result.slip) / dt
        assert np.hypot(np.diff(speed) / dt, side)[moves].max() <= 8 * 1.03


@pytest.mark.parametrize("steer", [-0.04, 0.0, 0.04])
def test_an_escape_starts_from_the_state_given(ask, steer):
    ego = {"x": 0, "y": 0, "speed": 15, "steer": steer, "yaw_rate": 15 * steer / 2.579, "accel": 1}
    result = ask(scene(15, ahead(17), road=None) | {"ego": ego})
    assert result.verdict == "avoidable"
    assert (result.steer[0], *result.trajectory[0, 4:]) == (steer, 15, 1, ego["yaw_rate"])


def test_what_only_the_point_car_escapes_is_not_avoidable(ask, checker):
    data = scene(25, ahead(16.5))
    assert checker.check(Scene.model_validate(data)).verdict == "avoidable"
    assert ask(data).verdict != "avoidable"


def test_an_earlier_escape_is_kept(ask):
    data = scene(25, ahead(28), road={"kind": "straight", "y_min": -5.25, "y_max": 5.25})
    first = ask(data)
    _, x, y, yaw, speed, accel, yaw_rate = first.trajectory[2].tolist()
    ego = {"x": x, "y": y, "yaw": yaw, "speed": speed, "accel": accel, "yaw_rate": yaw_rate}
    ego |= {"steer": first.steer[2], "slip": first.slip[2]}
    second = ask(data | {"ego": ego}, previous=first, elapsed=0.2)
    assert "previous escape" in second.reason
    assert abs(second.trajectory[:15, 1:3] - first.trajectory[2:17, 1:3]).max() < 0.05


@pytest.mark.parametrize("speed", [8, 16, 25, 35])
def test_the_wheel_comes_to_rest_after_a_swerve(ask, speed):
    result = ask(scene(speed, ahead(6 + 0.85 * speed), horizon=6))
    moving = result.trajectory[-15:, 4] > 1
    assert result.verdict == "avoidable"
    assert (abs(np.diff(result.steer, 2))[-15:] * moving).max() < 2e-3


@pytest.mark.parametrize(("gap", "verdict"), [(0.5, "unknown"), (60, "avoidable")])
def test_a_car_that_turns_too_fast_gets_an_escape_but_no_proof(checker, gap, verdict):
    data = scene(7, ahead(gap, width=30), road=None, vehicle={"model": "single_track"})
    data["ego"]["yaw_rate"] = 1.1
    result = checker.check(Scene.model_validate(data))
    assert (result.verdict, result.trajectory[-1, 0]) == (verdict, 5)
    assert verdict == "avoidable" or "beyond its limits" in result.reason
