"""The square at which the walls of an occupancy map are cut off decides no verdict."""

import math

import numpy as np
import pytest

from hj_safety import Scene
from hj_safety.io.maps import localised, road_of_grid
from hj_safety.io.maps.occupancy import Occupancy
from hj_safety.model.frame import Frame
from hj_safety.model.motion import copied
from hj_safety.verify.certificate import certify
from hj_safety.verify.problem import prepare
from hj_safety.verify.verdict import rule_out

CAR = {"length": 0.58, "width": 0.31, "max_brake": 6.0, "max_accel": 4.0, "grip": 7.0}


def corridor(end, speed, yaw):
    """It is 1 m wide, and ends so many metres ahead of the car."""
    free = np.ones((10, round(10 * (end + 1))), bool)
    road = road_of_grid(Occupancy(free, 0.1, Frame(-1.0, -0.5, 0.0)))
    road = road.model_copy(update={"pose": road.pose.model_copy(update={"yaw": yaw})})
    ego = {"x": 0, "y": 0, "yaw": yaw, "speed": speed}
    return localised(Scene(ego=ego, vehicle=CAR, road=road, horizon=1.0))


@pytest.mark.parametrize("yaw", [0.0, 1.0])
def test_no_stop_is_certified_that_runs_into_a_wall_beyond_the_cut(yaw):
    """At full throttle until the horizon, the car covers 6 m and then brakes for 8 m."""
    problem = prepare(corridor(11.0, 4.0, yaw))
    is_the_far_end = (abs(problem.world.bodies["x"] - 11) < 0.2) & (
        problem.world.bodies["reach"] < 1
    )
    assert not is_the_far_end.any()
    no_room = "it ends neither stopped nor along the road with room to stop"
    for throttle, fault in ((4.0, no_room), (0.0, None)):
        controls = copied(problem.blank)
        controls["long_control"] = np.where(controls["t"] < 1 - 1e-9, throttle, -4.0)
        assert certify(problem, controls).fault == fault


@pytest.mark.parametrize("speed", [1.0, 8.0, 20.0])
def test_the_cut_proves_nothing_and_shortens_no_clearance(checker, speed):
    scene = corridor(100.0, speed, math.pi / 3)
    assert rule_out(scene, prepare(scene), scene.horizon, -1) is None
    result = checker.check(scene)
    assert result.time_to_react == 1.0
    assert result.clearance == pytest.approx(0.5 - 0.155, abs=0.01)
