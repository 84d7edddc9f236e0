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
