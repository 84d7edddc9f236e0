"""Kinds, lanes, the verge, the speed plan and the cause, with a node in another process."""

import math

import pytest
from ros_peer import header, obstacle, straight
from ros_statuses import connect, diagnosis_on, status_on

from hj_safety import msg
from hj_safety.io.scenes import parse_scene
from hj_safety.monitor.messages.adapters import OBSTACLE_KINDS
from hj_safety.ros.decoding import decode_scene
from hj_safety.ros.encoding import encode_scene

pytestmark = pytest.mark.long

Status = msg.SafetyStatus
EGO = msg.EgoState(speed=20.0)


@pytest.fixture(scope="module")
def link(start_node):
    return connect(start_node, predict_by_kind=True, verge=0.5, timeout=5.0, rate=10)


def with_lane(points, width=3.5):
    road = straight(-50.0, 50.0)
    x, y = ([float(it) for it in column] for column in zip(*points, strict=True))
    road.lanes = [msg.Lane(line=msg.Polygon(x=x, y=y), width=width)]
    return lambda now: {"road": road}


def test_a_scene_comes_through_its_message_whole():
    lanes = [{"line": [[0, 0], [50, 1]], "width": 3}]
    data = {
        "ego": {"x": 0, "y": 0, "speed": 20},
        "road": {"kind": "straight", "y_min": -2, "y_max": 2, "lanes": lanes},
        "obstacles": [{"x": 30, "y": 0, "radius": 1, "kind": it} for it in OBSTACLE_KINDS],
    }
    scene = parse_scene(data | {"verge": 0.3, "speed_plan": [[0, 20], [4, 0]]})
    message = encode_scene(header(0), scene)
    codes = [getattr(msg.Obstacle, it.upper()) for it in OBSTACLE_KINDS]
    assert [it.kind for it in message.obstacles] == codes
    found = decode_scene(message, parse_scene(data))
    assert (found.road, found.verge, found.speed_plan) == (scene.road, 0.3, scene.speed_plan)
    assert tuple(it.kind for it in found.obstacles) == OBSTACLE_KINDS


def test_the_verge_is_the_parameters_unless_the_scene_gives_one(link):
    def status(**fields):
        return link[0].check(scene=msg.Scene(ego=EGO, road=straight(-0.7, 3.0), **fields)).status

    lenient, strict = status(), status(verge=0.0)
    assert (lenient.verdict, list(lenient.assumes)) == (Status.AVOIDABLE, ["verge"])
    assert (strict.verdict, strict.cause) == (Status.UNAVOIDABLE, "road")


def test_a_planned_stop_is_no_threat_and_a_broken_plan_is_named(link):
    def status(**plan):
        wall = {"road": straight(-1.5, 1.5), "obstacles": [obstacle(50, id="wall")]}
        scene = msg.Scene(ego=EGO, speed_plan=msg.SpeedPlan(**plan), **wall)
        return link[0].check(scene=scene).status

    held, planned = status(), status(t=[0.0, 4.0], speed=[20.0, 0.0])
    assert (held.action, held.cause) == (Status.ACTION_WARN, "wall")
    assert (planned.action, planned.cause) == (Status.ACTION_NONE, "")
    for times, speeds in (([0.0], []), ([0.0], [math.nan]), ([1.0, 0.0], [5.0, 5.0])):
        broken = status(t=times, speed=speeds)
        assert (broken.action, broken.cause) == (Status.ACTION_STOP, "input")
        assert "speed_plan" in broken.reason


def test_the_cause_is_in_the_status_and_the_diagnostics(link):
    wall = obstacle(20, id="wall", width=9.0)
    status = status_on(link, wall)
    assert (status.action, status.cause) == (Status.ACTION_ESCAPE, "wall")
    assert diagnosis_on(link, wall)[1]["cause"] == "wall"


def test_a_broken_kind_or_lane_is_a_stop_with_its_name(link):
    kind = status_on(link, obstacle(90, id="odd", kind=99), refused=("obstacle odd", "kind 99"))
    lane = status_on(link, more=with_lane([(0, 0), (9, 0)], 0.0), refused=("lanes[0]", "width"))
    assert {(it.action, it.cause) for it in (kind, lane)} == {(Status.ACTION_STOP, "input")}


def test_an_oncoming_car_follows_its_lane_aside_and_a_pedestrian_does_not(link):
    def time_to_collision(kind):
        lane = with_lane([(100, 0), (60, 0), (52, -1), (44, -4), (20, -16), (0, -26)])
        other = obstacle(70, 0, math.pi, -8, kind=kind, id=str(kind))
        return status_on(link, other, more=lane, speed=10).time_to_collision

    assert time_to_collision(msg.Obstacle.PEDESTRIAN) < 4
    assert math.isnan(time_to_collision(msg.Obstacle.CAR))
