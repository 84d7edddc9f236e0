"""The times to collision, to brake and to react, against closed forms and a slow scan."""

import math

import numpy as np
import pytest
from families import EVERYDAY, scene_of
from plain_scenes import CAR, ONE_LANE, ahead, scene
from time_to_react import scanned

from hj_safety import Scene
from hj_safety.verify.certificate import certify
from hj_safety.verify.problem import prepare


@pytest.mark.parametrize(("speed", "gap", "reaction"), [(20, 61, 0), (10, 30, 0.5), (30, 100, 1)])
def test_before_a_standing_car(ask, speed, gap, reaction):
    result = ask(scene(speed, ahead(gap), vehicle={"reaction_time": reaction}))
    assert result.time_to_collision == pytest.approx(gap / speed, abs=0.011)
    assert 0 <= gap / speed - speed / 16 - reaction - result.time_to_brake < 0.1
    assert result.time_to_brake <= result.time_to_react < result.time_to_collision


def test_a_time_that_does_not_apply_is_none(ask):
    free, too_late_to_brake = ask(scene(20)), ask(scene(25, ahead(30)))
    assert (free.time_to_collision, free.time_to_brake, free.time_to_react) == (None, 5, 5)
    assert (too_late_to_brake.verdict, too_late_to_brake.time_to_brake) == ("avoidable", None)
    lost = ask(scene(25, ahead(10), road=ONE_LANE))
    assert (lost.time_to_collision, lost.time_to_brake) == (pytest.approx(0.4, abs=0.011), None)


def test_a_follower_that_yields_is_no_collision(checker):
    data = scene(5, ahead(15), CAR | {"x": -8, "y": 0, "speed": 10}, road=ONE_LANE)
    result = checker.check(Scene.model_validate(data | {"traffic": "yielding"}))
    assert result.time_to_collision == pytest.approx(3, abs=0.011)


def test_a_late_escape_that_only_the_search_finds(ask):
    oncoming = CAR | {"x": 101, "y": 3.5, "yaw": np.pi, "speed": 21}
    assert ask(scene(31, ahead(67.5), oncoming)).time_to_react >= 0.7


@pytest.mark.parametrize("model", ["point", "single_track"])
def test_the_time_to_react_is_that_of_a_slow_scan(checker, model):
    misses = []
    for family in EVERYDAY:
        for seed in range(3):
            data = scene_of(family.__name__, seed, lead=1.0 + 0.3 * seed)
            it = Scene.model_validate(data | {"vehicle": {"model": model}})
            if (answered := checker.check(it).time_to_react) is not None:
                misses.append(abs(scanned(checker, it) - answered))
    assert len(misses) > 20
    assert sum(it > 0.2 + 1e-6 for it in misses) <= 1


@pytest.mark.parametrize(
    ("early", "reaction", "fault"),
    [
        ((0, 0), 0.0, None),
        ((-1, 0), 0.0, "does not hold"),
        ((0, 0.1), 0.0, "does not hold"),
        ((0, 0), 0.3, "limit"),
    ],
)
def test_a_late_escape_is_certified_only_if_it_really_waits(early, reaction, fault):
    rows = np.array([(0.1, *early)] * 10 + [(0.1, -5, 0)] * 10)
    it = Scene.model_validate(scene(20, road=None, horizon=2, vehicle={"reaction_time": reaction}))
    problem = prepare(it)
    proposal = problem.blank.copy()
    proposal["long_control"][: len(rows)], proposal["lat_control"][: len(rows)] = rows[:, 1:].T
    assert certify(problem, proposal, must_end_safely=False).fault is None
    late = certify(problem, proposal, must_end_safely=False, decided=10)
    if fault is None:
        assert (late.fault, late.held_for) == (None, 1.0)
    else:
        assert fault in late.fault


@pytest.mark.parametrize("model", ["point", "single_track"])
def test_a_speed_plan_takes_the_place_of_the_speed(checker, model):
    def ask(stops_at):
        plan = [[0, 14], [stops_at, 0]]
        data = scene(14, ahead(31), road=ONE_LANE, speed_plan=plan, vehicle={"model": model})
        return checker.check(Scene.model_validate(data))

    in_time, too_late = ask(4), ask(7)
    assert (in_time.time_to_react, in_time.time_to_collision) == (5, None)
    assert in_time.trajectory[-1, 1] == pytest.approx(28, abs=0.6)
    assert too_late.time_to_collision == pytest.approx(7 - (49 - 31) ** 0.5, abs=0.06)
    assert 1 < too_late.time_to_brake < 2.1


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize(("distance", "pace"), [(100, 10), (60, 3)])
def test_a_stop_is_no_escape_from_what_keeps_coming(checker, model, distance, pace):
    other = {"x": distance, "y": 0, "yaw": math.pi, "speed": pace, "length": 4.5, "width": 1.8}
    keys = {"ego": {"x": 0, "y": 0, "speed": 12}, "vehicle": {"model": model}}
    keys["road"] = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
    result = checker.check(Scene(obstacles=[other], **keys))
    assert (result.verdict, result.time_to_brake) == ("avoidable", None)
    assert result.trajectory[:, 2].max() > 1.8
    for kinder in ({"accel": -2.0}, {"y": 3.5}, {"speed": 1.0}):
        assert checker.check(Scene(obstacles=[other | kinder], **keys)).time_to_brake > 0


@pytest.mark.parametrize("lag", [0.1, 0.4])
def test_brakes_that_lag_stop_no_sooner_than_their_closed_form(checker, lag):
    vehicle = {"model": "single_track", "max_jerk": 1000.0, "pedal_lag": lag}
    wall = {"x": 45, "y": 0, "length": 1, "width": 90}
    road = {"kind": "straight", "y_min": -1.75, "y_max": 1.75}
    scene = Scene(ego={"x": 0, "y": 0, "speed": 20}, vehicle=vehicle, obstacles=[wall], road=road)
    shortest = 20**2 / 16 + 20 * lag - 8 * lag**2 / 2
    assert shortest <= checker.check(scene).trajectory[-1, 1] < shortest + 2.5
