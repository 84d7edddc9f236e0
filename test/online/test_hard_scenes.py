"""Scenes with an escape that a careless argument would call unavoidable."""

import numpy as np
import pytest
from oracle import best_manoeuvre
from referee import assert_escape

from hj_safety import Scene

TWO_LANES = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
LONG_CAR = {"length": 18, "width": 2.55, "min_turn_radius": 18, "max_yaw_rate": 0.2, "grip": 5}


def scene(speed, obstacle, edges=None, yaw=0, **more):
    road = {"road": TWO_LANES | dict(zip(("y_min", "y_max"), edges, strict=True))} if edges else {}
    ego = {"x": 0, "y": 0, "yaw": yaw, "speed": speed}
    return {"ego": ego, "obstacles": [obstacle], **road, **more}


def lorry(length, x, y, yaw, speed, yaw_rate, accel=0):
    motion = {"x": x, "y": y, "yaw": yaw, "speed": speed, "yaw_rate": yaw_rate, "accel": accel}
    return {"length": length, "width": 2.5, **motion}


CUT_AND_STOP = [[0, 3.8, 3.5, 0], [0.9, 32.8, 0, 0], [1.5, 42.5, 0, 0], [5, 42.5, 0, 0]]
SCENES = {
    "abreast twice: a car cuts in and stops": scene(
        28.8, {"length": 4.5, "width": 1.8, "path": CUT_AND_STOP}, (-1.75, 5.25)
    ),
    "abreast twice: a lorry pulls away": scene(
        7.39, lorry(16.5, 7.174, 2.82, -0.53, 7.39, -0.88, 6.3), (-4.13, 4.71)
    ),
    "abreast twice: a bus turns": scene(
        13.25, lorry(12, 10.249, 1.82, -0.12, 5.11, -0.84), (-3.48, 5.39)
    ),
    "behind a turning lorry for an instant": scene(
        5.207, lorry(21.183, 4.751, 0.602, -1.18, 6.144, -0.975, -3.156), yaw=-0.019
    ),
    "stopping short of a turning lorry": scene(4.55, lorry(16.5, 4.903, -1.61, -1.43, 1.06, -0.15)),
    "stopping short of a turning tram": scene(
        4.1, lorry(34.69, 4.822, 0.04, 1.57, 1.06, 0.28), yaw=0.17
    ),
    "a long car at an angle": scene(
        3, {"x": 9.9, "y": 0, "length": 1, "width": 20}, (-8, 8), yaw=0.5, vehicle=LONG_CAR
    ),
}


@pytest.mark.parametrize("fallbacks", [True, False])
@pytest.mark.parametrize("name", SCENES)
def test_a_scene_with_an_escape_is_not_unavoidable(checker, name, fallbacks):
    assert best_manoeuvre(SCENES[name], tries=6)[0] > 0
    result = checker.check(Scene.model_validate(SCENES[name]), fallbacks=fallbacks)
    assert result.verdict != "unavoidable"


@pytest.mark.parametrize("speed", np.arange(0.5, 6, 0.5))
def test_an_empty_road_with_a_margin_that_only_just_fits(checker, speed):
    data = {"ego": {"x": 0, "y": 0, "speed": speed}, "road": TWO_LANES, "safety_margin": 0.84}
    assert_escape(data, checker.check(Scene.model_validate(data)))


def test_a_very_long_stop_needs_all_its_room(checker):
    wall = {"x": 870, "y": 0, "length": 1, "width": 20}
    data = scene(30, wall, (-1.75, 5.25), vehicle={"grip": 0.5})
    assert checker.check(Scene.model_validate(data)).verdict == "unknown"
    assert checker.check(Scene.model_validate(data | {"obstacles": []})).verdict == "avoidable"
