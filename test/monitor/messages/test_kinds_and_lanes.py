"""Kinds, lanes and the planner's speeds, from each stack's messages."""

import math

import pytest
from plain_messages import (
    after,
    at,
    autoware,
    carla,
    inputs_with,
    objects,
    obstacle,
    obstacles,
    scene_of,
    straight,
    tf,
    trajectory,
)

from hj_safety.errors import InputError
from hj_safety.monitor.messages.roads import decode_road

LANE = [(-50, 0), (200, 0)], 3.5


def kinds(stack, *entries):
    listing = (obstacles if stack == "hj_safety" else objects)(100, *entries)
    return [it.kind for it in scene_of({"obstacle_type": stack}, obstacles=listing).obstacles]


def test_our_own_kinds():
    found = kinds("hj_safety", *(obstacle(30 + 10 * code, kind=code) for code in range(7)))
    assert found == ["unknown", "car", "truck", "motorcycle", "bicycle", "pedestrian", "static"]
    with pytest.raises(InputError, match="obstacle odd: there is no kind 7"):
        kinds("hj_safety", obstacle(30, id="odd", kind=7))


def test_carlas_classification():
    found = kinds("carla", *(carla(it, 30 + 10 * it, classification=it) for it in range(3, 13)))
    assert found[:5] == ["unknown", "pedestrian", "bicycle", "car", "truck"]
    assert found[5:] == ["motorcycle", "unknown", "static", "static", "unknown"]


@pytest.mark.parametrize(
    ("labels", "kind"),
    [
        ([], "unknown"),
        ([(1, 1.0)], "car"),
        ([(3, 1.0)], "truck"),
        ([(5, 1.0)], "motorcycle"),
        ([(7, 0.3), (6, 0.7)], "bicycle"),
        ([(7, 0.6), (1, 0.4)], "pedestrian"),
        ([(8, 1.0)], "unknown"),
    ],
)
def test_autowares_likeliest_label(labels, kind):
    assert kinds("autoware_tracked", autoware(30, labels=labels)) == [kind]
    assert kinds("autoware_predicted", autoware(30, labels=labels, paths=[])) == [kind]


def test_a_road_that_is_sent_again_is_the_same_object_until_a_lane_changes():
    road = decode_road(straight(-2, 2, lanes=[LANE]))
    assert [(list(it.line), it.width) for it in road.lanes] == [LANE]
    assert decode_road(straight(-2, 2, seconds=1, lanes=[LANE])) is road
    assert decode_road(straight(-2, 3, lanes=[LANE])).lanes[0] is road.lanes[0]
    assert decode_road(straight(-2, 2, lanes=[(LANE[0], 3.0)])).lanes[0].width == 3


@pytest.mark.parametrize(
    "lane", [(LANE[0], 0.0), (LANE[0], math.nan), ([(0, 0)], 3.5), ([(0, 0), (math.inf, 0)], 3.5)]
)
def test_a_broken_lane_is_refused_by_name(lane):
    with pytest.raises(InputError, match=r"road: lanes\[1\]: (width|line)"):
        scene_of(road=straight(-2, 2, lanes=[LANE, lane]))


def test_lanes_do_not_make_a_road_without_a_kind():
    message = straight(0.0, 0.0, lanes=[LANE])
    message.kind, message.holes = 0, []
    message.corners = message.outline = obstacle(0).outline
    with pytest.raises(InputError, match="it has lanes but no kind"):
        decode_road(message)


def test_the_lanes_of_a_road_in_another_frame_go_with_it():
    bend = [(100 * math.sin(k / 50), 100 - 100 * math.cos(k / 50)) for k in range(-10, 60)]
    scene = scene_of(
        {"predict_by_kind": True},
        road=straight(-300, 300, frame="odom", lanes=[(bend, 3.5)]),
        tf_static=tf(0, "map", "odom", x=50, yaw=math.pi / 2),
        obstacles=obstacles(100, obstacle(50, 0, math.pi / 2, 10j, yaw_rate=0.1, kind=1)),
    )
    (car,) = scene.obstacles
    assert abs(after(car, 5) + 50) == pytest.approx(100, abs=0.5)


def test_the_planners_speeds_reach_the_route_and_a_broken_one_is_named():
    points = [(0, 0), (50, 0)]
    instant, _ = inputs_with(route=trajectory(points, 7.0)).snapshot(at(100))
    assert instant.route.speeds.tolist() == [7, 7]
    with pytest.raises(InputError, match="speeds: one is not finite"):
        scene_of(route=trajectory(points, math.nan))
