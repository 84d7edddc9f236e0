"""A model car's escapes, whose planning units are far from metres and seconds."""

import numpy as np
from referee import assert_escape
from site_classes import CAR

from hj_safety import Scene
from hj_safety.escape.escapes import HOLDING

ROOM = {"kind": "polygon", "outline": [[0.5, 0.5], [9.5, 0.5], [9.5, 4.5], [0.5, 4.5]]}
QUICK = CAR | {"max_steer_rate": 3.2, "max_jerk": 100.0, "reaction_time": 0.1}


def in_the_room(x, y, yaw, speed):
    ego = {"x": x, "y": y, "yaw": yaw, "speed": speed}
    return {"ego": ego, "vehicle": QUICK, "road": ROOM, "horizon": 2.0}


def test_a_slow_car_follows_the_turn_that_was_planned(checker):
    keys = in_the_room(6.6, 3.4, 2.8, 0.4)
    result = checker.check(Scene(**keys))
    assert HOLDING in result.reason
    assert_escape(keys, result)


def test_a_slow_car_with_room_to_stop_always_has_an_escape(checker):
    starts = np.random.default_rng(0).uniform((1.5, 1.5, -3, 0.2), (8.5, 3.5, 3, 1.5), (100, 4))
    verdicts = {checker.check(Scene(**in_the_room(*it))).verdict for it in starts.tolist()}
    assert verdicts == {"avoidable"}
