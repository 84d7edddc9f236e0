"""Each way in which a proposed escape can be false is refused."""

import numpy as np
import pytest

from hj_safety import Scene
from hj_safety.paper.descent import certify_controls

ROAD = {"kind": "straight", "y_min": -30, "y_max": 30}


def fault(controls, **keys):
    scene = {"ego": {"x": 0, "y": 0, "speed": 20}, "horizon": 1} | keys
    return certify_controls(Scene.model_validate(scene), np.array(controls)).fault


def held(accel=0.0, yaw_rate=0.0):
    return [(0.1, accel, yaw_rate)] * 10


def test_a_true_escape_passes():
    assert fault(held(-8), road=ROAD) is None
    assert fault(held(-4, 0.3)) is None


@pytest.mark.parametrize(
    ("controls", "keys"),
    [
        (held(-8.01), {"vehicle": {"grip": None}}),
        (held(3.01), {}),
        (held(-6, 0.3), {}),
        (held(0, 1.01), {"vehicle": {"grip": None}}),
        (held(0, 0.5), {"ego": {"x": 0, "y": 0, "speed": 2}}),
        (held(-3), {"ego": {"x": 0, "y": 0, "speed": 2}}),
        (held(-1), {"vehicle": {"reaction_time": 0.2}}),
    ],
    ids=["brake", "throttle", "grip", "yaw rate", "turn radius", "reversing", "reaction"],
)
def test_a_broken_limit(controls, keys):
    assert "limit" in fault(controls, **keys)


def test_a_contact_between_two_points():
    dart = {"x": 11, "y": -100 * 0.55, "yaw": np.pi / 2, "speed": 100, "radius": 0.05}
    assert "too near" in fault(held(), obstacles=[dart])


def test_a_path_that_darts_in_and_out_between_two_points():
    rows = [(0, 11, 5, 0), (0.51, 11, 5, 0), (0.55, 11, 0, 0), (0.59, 11, 5, 0), (1, 11, 5, 0)]
    assert "too near" in fault(held(), obstacles=[{"radius": 0.1, "path": rows}])


def test_rectangles_that_cross_with_no_corner_inside():
    bar = {"x": 0, "y": 0, "length": 0.2, "width": 20, "speed": 20}
    assert "inside an obstacle" in fault(held(), obstacles=[bar])


def test_the_safety_margin():
    beside = [{"x": 10, "y": 2, "radius": 0.6}]
    assert fault(held(), obstacles=beside, safety_margin=0.49) is None
    assert "too near" in fault(held(), obstacles=beside, safety_margin=0.51)


def test_an_ending_with_no_room_to_stop_or_across_the_road():
    wall = {"y": 0, "length": 1, "width": 50}
    assert fault(held(), obstacles=[wall | {"x": 20 + 25 + 3}]) is None
    assert "room to stop" in fault(held(), obstacles=[wall | {"x": 20 + 25 + 2.5}])
    assert "along the road" in fault(held(0, 0.3), road=ROAD)


@pytest.mark.parametrize(
    "controls", [held()[:9], [(0.2, 0, 0)] * 5, [(-0.1, 0, 0), *held(), *held()]]
)
def test_times_that_do_not_cover_the_horizon(controls):
    with pytest.raises(ValueError, match="up to the horizon"):
        fault(controls)


def test_controls_that_are_not_numbers():
    assert "limit" in fault(held(np.nan))


@pytest.mark.parametrize("x", [17, 19, 21])
def test_a_body_ahead_needs_room_wherever_its_centre_is(x):
    lorry = {"x": x, "y": 6, "yaw": -0.45, "length": 30, "width": 2.5}
    assert "room to stop" in fault(held(), obstacles=[lorry])


def test_a_reaction_that_outlasts_the_horizon_delays_the_stop():
    wall, slow = {"y": 0, "length": 1, "width": 50}, {"reaction_time": 1.5}
    assert fault(held(), obstacles=[wall | {"x": 30 + 25 + 3}], vehicle=slow) is None
    assert "room to stop" in fault(held(), obstacles=[wall | {"x": 30 + 25 + 2.5}], vehicle=slow)
