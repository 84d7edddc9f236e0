"""The start is taken as it was given, and what is left out is that of a steady turn."""

import json

import numpy as np
import pytest
from plain_scenes import CAR, ONE_LANE, scene

from hj_safety import Scene

WHEELBASE = 1.156 + 1.423
SINGLE_TRACK = {"model": "single_track"}


def ask(checker, vehicle, *obstacles, road=None, **ego):
    data = scene(0, *obstacles, road=road, vehicle=vehicle)
    return checker.check(Scene.model_validate(data | {"ego": data["ego"] | ego}))


@pytest.mark.parametrize("speed", [0.2, 0.5, 0.9, 3, 5, 12, 30])
@pytest.mark.parametrize("share", [-0.9, 0.3])
def test_a_steady_turn_is_held_at_any_speed_and_is_avoidable(checker, speed, share):
    yaw_rate = share * min(0.18 * speed, 8 / speed, 1)
    result = ask(checker, SINGLE_TRACK | {"reaction_time": 1}, speed=speed, yaw_rate=yaw_rate)
    assert result.verdict == "avoidable"
    assert result.steer[0] == pytest.approx(WHEELBASE * yaw_rate / speed)
    assert result.trajectory[:11, 6] == pytest.approx(yaw_rate, rel=1e-3)
    assert result.slip[:11] == pytest.approx(result.slip[0], abs=1e-3)


def test_a_slip_of_zero_is_not_a_slip_that_is_left_out():
    for given in ({}, {"slip": 0.0}):
        first = Scene(ego={"x": 0, "y": 0, "speed": 5} | given, vehicle=SINGLE_TRACK)
        again = Scene.model_validate(json.loads(first.model_dump_json()))
        assert ("slip" in again.ego.model_fields_set) == bool(given)


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize(("speed", "yaw_rate", "grip"), [(30, 0.11, 2), (3, 0.7, 8), (7, 1.1, 8)])
def test_a_yaw_rate_beyond_a_limit_is_held(checker, model, speed, yaw_rate, grip):
    vehicle = {"model": model, "grip": grip, "reaction_time": 1}
    result = ask(checker, vehicle, speed=speed, yaw_rate=yaw_rate)
    assert result.verdict == "avoidable"
    assert result.trajectory[10, 3] == pytest.approx(yaw_rate, rel=1e-3)
    _, x, y, *_ = result.trajectory[9]
    walker = {"x": x, "y": y, "radius": 0.1}
    assert ask(checker, vehicle, walker, speed=speed, yaw_rate=yaw_rate).verdict == "unavoidable"


@pytest.mark.parametrize("reaction", [0, 0.5])
@pytest.mark.parametrize(("speed", "accel"), [(27.5, 3), (35, 3), (10, 4.5), (5, 7), (20, -11)])
def test_an_acceleration_beyond_a_limit_is_held_and_then_ended(checker, reaction, speed, accel):
    vehicle = SINGLE_TRACK | {"reaction_time": reaction}
    result = ask(checker, vehicle, road=ONE_LANE, speed=speed, accel=accel)
    assert result.verdict == "avoidable"
    t, speeds, accels = result.trajectory[:, [0, 4, 5]].T
    assert accels[t <= reaction + 1e-9] == pytest.approx(accel)
    later = t > reaction + 0.35
    assert -8.001 <= accels[later].min() <= accels[later].max() <= 3.001
    assert (accels * speeds)[later].max() <= 84.001


@pytest.mark.parametrize("model", ["point", "single_track"])
def test_a_standing_car_s_yaw_rate_is_noise(checker, model):
    result = ask(checker, {"model": model, "reaction_time": 0.5}, speed=-0.02, yaw_rate=0.03)
    assert result.verdict == "avoidable"
    assert not result.trajectory[:, 1:].any()


def test_a_start_that_the_model_cannot_have_is_named(checker):
    vehicle = SINGLE_TRACK | {"reaction_time": 0.5}
    assert "No steering angle" in ask(checker, vehicle, speed=0.2, yaw_rate=0.5).reason
    assert "lifts an axle" in ask(checker, vehicle, speed=20, accel=-30).reason


@pytest.mark.parametrize("speed", [1e-8, 1e-3, 0.01, 0.05, 0.3])
def test_a_car_that_moves_off_with_a_yaw_rate_is_no_threat_from_afar(checker, speed):
    other = CAR | {"x": 30, "y": 8, "speed": speed, "yaw_rate": 0.2, "accel": 1.5}
    result = ask(checker, {}, other, road=ONE_LANE, speed=14)
    assert (result.verdict, result.time_to_react) == ("avoidable", 5)
    assert np.ptp(result.trajectory[:, 4]) == 0
