"""The public Monitor: its parameters, its input, and what it refuses."""

import math

import numpy as np
import pytest
from plain_drives import ROUTE, car, first, initials, lane, steady, watched
from plain_scenes import CAR, ONE_LANE, TWO_LANES, scene

from hj_safety import InputError, Monitor, Scene

EGO = {"x": 0, "y": 0, "speed": 20}


def test_with_no_parameters_a_step_is_the_checker_s_answer(checker):
    data = scene(25, CAR | {"x": 28, "y": 0}, CAR | {"x": 90, "y": 3.5, "speed": -9})
    status = Monitor(checker).step(0, data["ego"], data["obstacles"], road=TWO_LANES)
    result = checker.check(Scene.model_validate(data))
    assert (status.action, status.cause) == ("escape", "0")
    assert status.result.time_to_react == result.time_to_react
    assert status.result.trajectory == pytest.approx(result.trajectory, abs=1e-6)


def test_later_parameters_win(checker, tmp_path):
    (file := tmp_path / "mine.yaml").write_text(
        "/**/hj_safety: {ros__parameters: {vehicle: {length: 4.0, width: 2.0}}}"
    )
    monitor = Monitor(checker, "road_traffic.yaml", file, {"vehicle": {"length": np.float64(4.8)}})
    vehicle = monitor.step(0, EGO, []).scene.vehicle
    assert (vehicle.model, vehicle.length, vehicle.width) == ("single_track", 4.8, 2.0)


@pytest.mark.parametrize("given", [{"vehicle.lenght": 4}, {"horizon": -1}, "no_such.yaml", 3])
def test_a_bad_parameter_raises(checker, given):
    with pytest.raises(InputError):
        Monitor(checker, given)


def test_road_and_route_hold_until_they_are_given_again(checker):
    monitor = Monitor(checker)
    monitor.step(0, EGO, [], road=ONE_LANE, route=np.array(ROUTE))
    held = monitor.step(0.1, EGO | {"x": 2}, []).scene
    assert (held.road.y_max, len(held.route)) == (1.75, 2)
    withdrawn = monitor.step(0.2, EGO | {"x": 4}, [], road=None, route=None).scene
    assert (withdrawn.road, withdrawn.route) == (None, None)


@pytest.mark.parametrize("velocity", [[0, 0.07], [0, -0.07], [0.05, -0.01]])
def test_a_car_that_has_braked_to_rest_stays_whichever_way_its_velocity_reads(checker, velocity):
    stopped = CAR | {"x": 30, "y": -5, "yaw": np.pi / 2, "velocity": velocity, "accel": -6}
    status = Monitor(checker).step(0.0, EGO, [stopped])
    assert (status.action, status.result.time_to_react) == ("none", 5)


def test_a_velocity_moves_an_obstacle_whatever_its_yaw(checker):
    sideways = CAR | {"x": 40, "y": -6, "yaw": 0, "velocity": [0, 3]}
    result = Monitor(checker).step(0, EGO, [sideways], road=ONE_LANE).result
    assert result.time_to_collision == pytest.approx((40 - 4.5) / 20, abs=0.011)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"t": math.nan}, "t:"),
        ({"t": 1_790_000_000_000}, "in ms or ns"),
        ({"ego": EGO | {"speed": math.inf}}, "ego: speed"),
        ({"ego": EGO | {"pitch": 2.0}}, "pitch"),
        ({"ego": EGO | {"speed": -3}}, "reversing"),
        ({"ego": None}, "ego"),
        ({"obstacles": None}, "obstacles"),
        ({"obstacles": [car(30, id="van", kind="lorry")]}, "obstacle van: kind"),
        ({"obstacles": [car(30), car(math.nan)]}, "obstacle 1: x"),
        ({"obstacles": [car(30) | {"speed": 3}]}, "velocity and also a speed"),
        ({"obstacles": [car(30) | {"velocity": [1]}]}, "velocity"),
        ({"obstacles": [car(30, width=-1)]}, "width"),
        ({"road": ONE_LANE | {"lanes": [lane((0, 0), (0, 0))]}}, "lanes"),
        ({"road": ONE_LANE | {"lanes": [lane((0, 0), (9, 0), width=0)]}}, "width"),
        ({"road": ONE_LANE | {"lanes": [lane((0, 0), (3e6, 0))]}}, "limit"),
        ({"road": {"kind": "map", "file": "nowhere.osm"}}, "nowhere.osm"),
        ({"route": [[0, 0]]}, "route"),
        ({"route": ROUTE, "speeds": [3]}, "speeds"),
        ({"route": ROUTE, "speeds": [3, math.nan]}, "speeds"),
        ({"speeds": [3, 3]}, "speeds"),
    ],
)
def test_input_that_cannot_be_trusted_is_stop_with_its_name(checker, changes, named):
    status = Monitor(checker, "road_traffic.yaml").step(
        **{"t": 0, "ego": EGO, "obstacles": []} | changes
    )
    assert (status.action, status.cause, status.result.verdict) == ("stop", "input", "unknown")
    assert named in status.result.reason


def test_a_broken_road_is_refused_until_a_good_one_comes(checker):
    monitor = Monitor(checker)
    steps = {"road": ONE_LANE | {"y_max": -9}}, {}, {"road": ONE_LANE}
    assert [monitor.step(0, EGO, [], **it).action for it in steps] == ["stop", "stop", "none"]


def test_a_pose_that_contradicts_its_speed_is_refused(checker):
    statuses = watched(checker, lambda t: {"x": 15 * t, "y": 0, "speed": 0}, lambda t: [], 1)
    assert initials(statuses).endswith("sssss")


def test_a_time_that_goes_back_begins_a_new_drive(checker):
    monitor = Monitor(checker, "road_traffic.yaml")
    assert monitor.step(50, EGO, [car(30)], road=ONE_LANE).action == "escape"
    assert monitor.step(3, EGO, []).action == "none"


def test_the_cause_is_kept_and_named_while_the_action_lasts(checker):
    statuses = watched(checker, steady(20), lambda t: [car(45, id="van")] * (t < 0.75), 2.5)
    escapes = [it for it in statuses if it.action == "escape"]
    assert {it.cause for it in escapes} == {"van"}
    assert all("obstacle van" in it.result.reason for it in escapes)
    assert escapes[-1].scene.obstacles == ()
    assert (statuses[-1].action, statuses[-1].cause) == ("none", None)


def test_the_road_s_edge_is_a_cause(checker):
    dead_end = {"kind": "polygon", "outline": [[-9, -2], [50, -2], [50, 2], [-9, 2]]}
    statuses = watched(checker, steady(15), lambda t: [], 2.5, road=dead_end)
    assert first(statuses).cause == "road"
