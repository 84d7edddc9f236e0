"""The trajectory that comes with any verdict but `avoidable`."""

import numpy as np
import pytest
from families import FAMILIES, scene_of
from plain_scenes import CAR, ONE_LANE, TWO_LANES, ahead, scene
from referee import least_distance

from hj_safety import Scene


def fallback(checker, data):
    result = checker.check(Scene.model_validate(data))
    assert result.verdict != "avoidable"
    return result.trajectory


def touches(data, trajectory, obstacle):
    return least_distance({"ego": data["ego"], "obstacles": [obstacle]}, trajectory) <= 0


def full_braking(speed):
    stop = speed / 8
    times = np.unique(np.r_[np.linspace(0, 5, 51), min(stop, 5)])
    rows = np.zeros((len(times), 7))
    rows[:, 0], rows[:, 5] = times, -8 * (times < stop)
    return rows


@pytest.mark.long
@pytest.mark.parametrize("family", [it for it in FAMILIES if it != "curve"])
def test_it_touches_nothing_that_full_braking_spares(checker, family):
    spared = 0
    for seed in range(25):
        data, random = scene_of(family, seed, lead=0.5), np.random.default_rng(seed)
        ego = data["ego"] = data["ego"] | {"yaw": 0.0}
        for _ in range(4):
            x, y = ego["x"] + random.uniform(5, 60), ego["y"] + random.uniform(-5, 5)
            data["obstacles"].append({"x": x, "y": y, "radius": 0.3})
        follower = {"x": ego["x"] - random.uniform(6, 15), "y": ego["y"], "speed": ego["speed"] + 5}
        data["obstacles"].append(CAR | follower)
        if (result := checker.check(Scene.model_validate(data))).verdict == "avoidable":
            continue
        for obstacle in data["obstacles"]:
            if not touches(data, full_braking(ego["speed"]), obstacle):
                assert not touches(data, result.trajectory, obstacle), data["name"]
                spared += 1
    assert spared > 20


@pytest.mark.parametrize("other", [{"x": 32, "y": 0, "radius": 0.3}, ahead(27)])
def test_a_follower_is_no_reason_to_hit_what_is_ahead(checker, other):
    data = scene(20, other, CAR | {"x": -8, "y": 0, "speed": 22}, road=ONE_LANE)
    assert not touches(data, fallback(checker, data), other)


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize(("horizon", "grip"), [(1, 8), (5, 1.5), (0.3, 4)])
def test_it_brakes_for_a_wall_beyond_the_horizon(checker, model, horizon, grip):
    wall = ahead(0.9 * 30**2 / (2 * grip), width=20)
    data = scene(30, wall, horizon=horizon, vehicle={"grip": grip, "model": model})
    assert fallback(checker, data)[-2, 5] < -0.95 * min(grip, 6)


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize("flaw", ["mirror", "edge", "margin"])
def test_one_flaw_at_the_start_does_not_cost_the_swerve(checker, model, flaw):
    data = scene(25, stopped := ahead(28), vehicle={"model": model})
    if flaw == "mirror":
        data["obstacles"].append({"x": 0.5, "y": -0.9, "radius": 0.1, "speed": 25})
    else:
        data["road"] = TWO_LANES | {"y_min": -0.87 if flaw == "edge" else -1.0}
        data["safety_margin"] = 0.2
    x, y = fallback(checker, data)[:, 1:3].T
    beside = abs(x - stopped["x"]) < 4.5
    assert beside.any()
    assert y[beside].min() > 1.7


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize("side", [1, -1])
def test_being_over_one_edge_does_not_open_the_other(checker, model, side):
    low, high = sorted((-1.75 * side, 2.2 * side))
    road = {"kind": "straight", "y_min": low, "y_max": high}
    data = scene(20, ahead(20.5, y=-0.5 * side, width=3), road=road, vehicle={"model": model})
    data["ego"]["y"] = -1.75 * side
    assert (side * fallback(checker, data)[:, 2]).max() + 0.9 <= 2.2


@pytest.mark.parametrize("yaw", [0.02, 0.033, -0.033])
def test_it_spares_whom_straight_braking_spares(checker, yaw):
    walker = {"x": 41.7, "y": 0, "radius": 0.3}
    data = scene(25, walker, CAR | {"x": -25, "y": 0, "speed": 25}, road=ONE_LANE)
    data["ego"] |= {"y": -20 * yaw, "yaw": yaw}
    assert not touches(data, fallback(checker, data), walker)


@pytest.mark.parametrize("speed", [0, 2, 10])
@pytest.mark.parametrize("place", [(2.54, 0), (2.3, 0.9), (1, -1.1), (0, 0)])
def test_it_does_not_drive_on_over_someone_who_is_touched(checker, speed, place):
    walker = {"x": place[0], "y": place[1], "radius": 0.3}
    data = scene(speed, walker, CAR | {"x": -25, "y": 0, "speed": speed + 6}, road=ONE_LANE)
    t, x, _, _, speeds = fallback(checker, data)[:, :5].T
    over_her = x < place[0] + 2.25
    assert (speeds <= np.maximum(speed - 7.2 * t, 0) + 0.01)[over_her].all()


def test_it_does_not_swerve_on_into_a_car_that_it_touches(checker):
    neighbour = CAR | {"x": 0, "y": 1.79, "speed": 20, "length": 16}
    road = TWO_LANES | {"y_min": -1}
    x, y = fallback(checker, scene(20, ahead(20), neighbour, road=road))[:10, 1:3].T
    assert y.max() < 0.1


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize("distance", [96, 110, 130])
def test_an_escape_does_not_park_where_it_is_run_into(checker, model, distance):
    oncoming = CAR | {"x": distance, "y": 0, "yaw": np.pi, "speed": 15}
    result = checker.check(Scene.model_validate(scene(15, oncoming, vehicle={"model": model})))
    assert result.verdict == "avoidable"
    _, _, y, yaw, *_ = result.trajectory[-1]
    assert y - 0.9 * np.cos(yaw) - 2.25 * abs(np.sin(yaw)) > 0.9
