"""The service of a node in another process."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from referee import assert_escape
from ros_peer import header, obstacle, straight

from hj_safety import msg
from hj_safety.io.scenes import parse_scene
from hj_safety.ros.decoding import decode_result, decode_scene
from hj_safety.ros.encoding import encode_scene

CAR = {"length": 4.5, "width": 1.8}
EGO = {"x": 0, "y": -1.75, "speed": 20}
ROADS = [
    None,
    {"kind": "straight", "y_min": -3.5, "y_max": 3.5, "applies_to": "center"},
    {"kind": "widening", "y_min": -3.5, "y_max": 3.5, "x_change": 20, "y_min_after": -7},
    {"kind": "curve", "r_inner": 196.5, "r_outer": 203.5, "pose": {"y": 200}},
    {"kind": "crossing", "corners": [[47, 3.5], [40, 3.5], [40, -3.5], [47, -3.5]]},
    {
        "kind": "polygon",
        "outline": [[-20, -4], [300, -4], [300, 9], [-20, 9]],
        "holes": [[[50, 4], [60, 4], [60, 6]]],
    },
]
TRAFFIC = [
    {"id": "lead", "x": 30, "y": -1.75, "speed": 5, "accel": -4, **CAR},
    {"id": "walker", "x": 60, "y": 8, "yaw": -1.57, "speed": 1.5, "radius": 0.3},
    {"id": "merging", "path": [[0, 60, 1.75, 0], [5, 160, -1.75, 0]], **CAR},
]
SCENES = [{"ego": EGO, "road": road, "obstacles": TRAFFIC} for road in ROADS]


@pytest.fixture(scope="module")
def peer(start_node):
    return start_node()


@pytest.mark.parametrize("data", SCENES, ids=lambda it: (it["road"] or {}).get("kind"))
@pytest.mark.parametrize("fastest", [False, True])
def test_the_service_gives_the_answer_of_the_library(peer, checker, data, fastest):
    scene, stamp = parse_scene(data), header(7.5, "odom")
    reply = peer.check(scene=encode_scene(stamp, scene), fastest=fastest)
    result, expected = (
        decode_result(reply.status, reply.trajectory),
        checker.check(scene, fastest=fastest),
    )
    assert_escape(data, result)
    assert reply.status.header == reply.trajectory.header == stamp
    assert (result.reason, result.source) == (expected.reason, expected.source)
    assert result.time_to_react == pytest.approx(expected.time_to_react)
    np.testing.assert_allclose(result.trajectory, expected.trajectory, atol=1e-6)


@pytest.mark.parametrize("speed", [7.0, 22.0, 37.0])
def test_a_blocked_lane_is_decided_at_the_braking_distance(peer, speed):
    def verdict(gap):
        blocked = {"road": straight(-1.75, 1.75), "obstacles": [obstacle(gap + 4.5)]}
        return peer.check(scene=msg.Scene(ego=msg.EgoState(speed=speed), **blocked)).status.verdict

    assert verdict(speed**2 / 16 + 1) == msg.SafetyStatus.AVOIDABLE
    assert verdict(speed**2 / 16 - 1) == msg.SafetyStatus.UNAVOIDABLE


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"horizon": 0.0}, "horizon"),
        ({"safety_margin": -2.0}, "safety_margin"),
        ({"ego": msg.EgoState(yaw=math.nan)}, "ego.yaw"),
        ({"vehicle": [msg.Vehicle(grip=0.0)]}, "vehicle: grip"),
        ({"road": msg.Road(kind=9)}, "road: there is no kind 9"),
        ({"road": msg.Road(y_min=-2.0, y_max=2.0)}, "no kind"),
        ({"obstacles": [obstacle(90), msg.Obstacle(length=-1.0)]}, "obstacle 1: its length"),
        ({"obstacles": [obstacle(90, path=msg.PredictedPath(t=[1.0]))]}, "differ in length"),
        ({"obstacles": [obstacle(90)] * 2001}, "limit of 2,000"),
        ({"target": [msg.TargetBox(x=[1.0])]}, "target[0].x"),
    ],
)
def test_bad_requests_are_unknown_with_the_cause(peer, fields, words):
    reply = peer.check(scene=msg.Scene(**fields))
    assert (reply.status.verdict, reply.status.input_valid) == (msg.SafetyStatus.UNKNOWN, False)
    assert words in reply.status.reason
    assert not reply.trajectory.t


def fields_of(message):
    """Every (owner, key) that holds a number or a text."""
    for key in message.get_fields_and_field_types():
        value = getattr(message, key)
        if hasattr(value, "get_fields_and_field_types"):
            yield from () if key == "header" else fields_of(value)
        elif isinstance(value, list):
            for entry in value:
                yield from fields_of(entry)
        else:
            yield message, key


NUMBERS = st.floats() | st.floats(-60, 60) | st.sampled_from([0.0, 1e-9, -1e-9, 1e8, 1e300])


@pytest.mark.long
@settings(
    max_examples=250, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from(SCENES), st.data())
def test_any_request_is_answered_and_avoidable_only_with_a_working_escape(peer, start, data):
    defaults = parse_scene(start)
    request = encode_scene(header(0), defaults)
    for owner, key in data.draw(st.lists(st.sampled_from(list(fields_of(request))), max_size=5)):
        kinds = {
            float: NUMBERS,
            bool: st.booleans(),
            int: st.integers(0, 7),
            str: st.text(st.characters(codec="utf-8", exclude_characters="\0")),
        }
        most = 1 if key in ("steer", "slip", "uncertainty_until") else 5
        value = data.draw(kinds.get(type(getattr(owner, key)), st.lists(NUMBERS, max_size=most)))
        setattr(owner, key, value)

    reply = peer.check(scene=request)
    assert reply.status.reason
    assert "internal error" not in reply.status.reason
    assert reply.trajectory.collision_free == (reply.status.verdict == msg.SafetyStatus.AVOIDABLE)
    result = decode_result(reply.status, reply.trajectory)
    assert np.isfinite(result.trajectory).all()
    if reply.trajectory.collision_free:
        scene = decode_scene(request, defaults).model_dump(exclude={"target"})
        assert_escape(scene, result)
