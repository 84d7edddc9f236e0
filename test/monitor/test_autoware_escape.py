"""The escape in the shape that Autoware's controllers need."""

import numpy as np
import pytest
from plain_scenes import CAR, TWO_LANES, scene

from hj_safety import Scene
from hj_safety.monitor.autoware_escape import AutowareEscapes
from hj_safety.monitor.message_monitor import Answer, refused

BEND = {
    "ego": {"x": 0, "y": -80, "speed": 18, "yaw_rate": 18 / 80},
    "road": {"kind": "curve", "r_inner": 78, "r_outer": 82},
}
CASES = {
    "swerves": scene(30, CAR | {"x": 40, "y": 0}) | {"road": TWO_LANES},
    "brakes": scene(10, CAR | {"x": 20, "y": 0}),
    "creeps": scene(0.2, CAR | {"x": 4.8, "y": 0}),
    "stands": scene(0),
    "bend": BEND,
}


def answer_about(checker, data, model="single_track"):
    asked = Scene.model_validate(data | {"vehicle": {"model": model}})
    return Answer(0, "map", checker.check(asked), asked)


@pytest.mark.parametrize("model", ["point", "single_track"])
@pytest.mark.parametrize("case", CASES)
def test_it_has_enough_points_and_brakes_to_rest_within_the_limits(checker, case, model):
    answer = answer_about(checker, CASES[case], model)
    _, rows = AutowareEscapes().points_for(answer, 1.4)
    t, x, y, yaw, speed = rows.T[:5]
    apart = np.hypot(np.diff(x), np.diff(y))
    assert len(rows) >= 3
    assert min(apart.min() - 0.0099, np.diff(t).min()) > 0
    assert speed[-1] == 0
    assert (-np.diff(speed**2) / (2 * apart)).max() < 8 + 1
    assert x[0] + 1.4 * np.cos(yaw[0]) == pytest.approx(0)
    if case == "bend":
        assert np.hypot(x, y) == pytest.approx(80, abs=0.2)


def test_a_refusal_withdraws_it_by_a_stop_on_the_same_line(checker):
    escapes = AutowareEscapes()
    assert len(escapes.points_for(refused(0, "", "none yet"), 0.0)[1]) == 0
    _, before = escapes.points_for(answer_about(checker, CASES["swerves"]), 0.0)
    frame, after = escapes.points_for(refused(1, "", "stale"), 0.0)
    assert (frame, before[0, 4], abs(after[:, 4]).max()) == ("map", 30, 0)
    assert (after[:, 1:4] == before[:, 1:4]).all()
