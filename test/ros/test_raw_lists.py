"""The node takes its obstacles as bytes, from publishers of either reliability."""

import random
import time
from importlib import import_module

import numpy as np
import pytest
from random_messages import LISTS, plain, random_fields
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from ros_peer import odometry
from ros_statuses import AVOIDABLE, connect, refuses
from town_lists import header
from visualization_msgs.msg import Marker, MarkerArray

from hj_safety import InputError, Scene, msg
from hj_safety.io.cdr.writer import Writer
from hj_safety.monitor.message_monitor import Answer
from hj_safety.ros.layouts import layouts_of, reader_of
from hj_safety.ros.markers import encode_markers

pytestmark = pytest.mark.long

RELIABLE, BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
TOPIC = "hj_safety/input/obstacles"
WRITE = Writer(*layouts_of(msg.ObstacleArray))


@pytest.mark.parametrize("kind", [*LISTS[:3], "geometry_msgs/msg/PoseArray"])
def test_rclpy_reads_what_we_write_and_we_read_what_it_writes(kind):
    package, _, name = kind.split("/")
    pytest.importorskip(package, reason=f"{package} is not installed")
    message_type, chance = getattr(import_module(f"{package}.msg"), name), random.Random(0)
    layouts, _ = layouts_of(message_type)
    read, write = reader_of(message_type), Writer(layouts, kind)
    for _ in range(20):
        fields = random_fields(layouts, kind, chance)
        message = deserialize_message(write(fields), message_type)
        assert plain(message) == fields
        assert plain(read(serialize_message(message))) == fields


@pytest.mark.parametrize("name", ["PoseArray", "Polygon"])
def test_no_room_is_reserved_in_an_empty_sequence_of_messages(name):
    message_type = getattr(import_module("geometry_msgs.msg"), name)
    data = serialize_message(message_type())
    assert len(reader_of(message_type)(data)[-1]) == 0
    with pytest.raises(InputError, match="damaged"):
        reader_of(message_type)(data + bytes(4))


def test_markers_show_each_obstacle_and_each_of_its_futures(checker):
    futures = [[(0, 130, 5, 0), (5, 140, y, 0)] for y in (5, 15)]
    others = [
        {"radius": 1, "paths": futures},
        {"x": 150, "y": 9, "outline": [(0, 0), (1, 0), (0, 1)]},
    ]
    scene = Scene(ego={"x": 100, "y": 0, "speed": 5}, obstacles=others)
    data = encode_markers(Answer(7, "map", checker.check(scene), scene), None, lambda: None)
    first, *markers = deserialize_message(data, MarkerArray).markers
    assert first.action == Marker.DELETEALL
    assert len({it.id for it in markers}) == len(markers)
    bodies = [it for it in markers if it.ns == "obstacles"]
    assert [(it.pose.position.x, len(it.points)) for it in bodies] == [(130, 0), (150, 4)]
    (paths,) = (it for it in markers if it.ns == "paths")
    legs = np.array([(it.x, it.y) for it in paths.points]).reshape(2, 10, 2, 2)
    assert legs[:, 0, 0].tolist() == [[30, 5], [30, 5]]
    assert legs[:, -1, 1].tolist() == [[40, 5], [40, 15]]


@pytest.fixture(scope="module")
def link(start_node):
    return connect(start_node, timeout=5.0)


def listing(name, crowd=0):
    """One obstacle in the way, and a crowd beside the road with 3.2 kB of path for each."""
    t = np.arange(100) / 10
    beside = {"radius": 0.5, "path": {"t": t, "x": t, "y": 0 * t + 20, "yaw": 0 * t}}
    ahead = {
        "id": name,
        "radius": 0.5,
        "pose": {"position": {"x": 60.0}, "orientation": {"w": 1.0}},
    }
    entries = [ahead, *[ahead | beside | {"id": ""}] * crowd]
    return WRITE({"header": header(time.time()), "obstacles": entries})


def status_after(link, publisher, data, wanted):
    def messages(now):
        publisher.publish(data())
        return {"odometry": odometry(time.time())}

    return link[0].feed(messages, link[1], wanted)


def publisher_of(link, reliability):
    profile = QoSProfile(depth=1, reliability=reliability)
    return link[0].node.create_publisher(msg.ObstacleArray, TOPIC, profile)


def readers(peer):
    found = peer.node.get_subscriptions_info_by_topic(f"/{peer.namespace}/{TOPIC}")
    return [it.qos_profile.reliability for it in found]


def test_the_reader_follows_its_publishers(link):
    peer = link[0]
    for reliability, crowd in ((RELIABLE, 300), (BEST_EFFORT, 0)):
        publisher, name = publisher_of(link, reliability), reliability.name
        status = status_after(
            link,
            publisher,
            lambda name=name, crowd=crowd: listing(name, crowd),
            lambda it, name=name, kind=reliability: (
                it.obstacle_id == name and readers(peer) == [kind]
            ),
        )
        assert status.verdict == AVOIDABLE
        peer.node.destroy_publisher(publisher)


def test_bytes_of_another_version_are_refused_and_the_response_covers_the_check(link):
    publisher = publisher_of(link, BEST_EFFORT)
    status_after(
        link, publisher, lambda: listing("a")[:-8], refuses("obstacles", "another version")
    )
    status = status_after(link, publisher, lambda: listing("a"), lambda it: it.input_valid)
    assert status.compute_ms < status.response_ms < 1e3 * 20
    reply = link[0].check(use_latest=True).status
    assert reply.input_valid
    assert reply.response_ms > 0
    link[0].node.destroy_publisher(publisher)


def test_an_empty_list_with_bytes_left_over_is_no_empty_road(link):
    def reserialized():
        data = serialize_message(deserialize_message(listing("a"), msg.ObstacleArray))
        assert len(data) > len(listing("a")) + 3
        return data

    publisher = publisher_of(link, BEST_EFFORT)
    status_after(link, publisher, reserialized, lambda it: it.obstacle_id == "a")
    status = status_after(
        link,
        publisher,
        lambda: WRITE({"header": header(time.time())}) + bytes(1000),
        refuses("obstacles", "damaged"),
    )
    assert status.action == msg.SafetyStatus.ACTION_STOP
    link[0].node.destroy_publisher(publisher)


def test_a_reliability_that_is_chosen_holds_with_no_publisher(link):
    peer = link[0]
    assert peer.set({"obstacle_qos": "reliable"}).successful
    assert all(peer.change(it) for it in ("deactivate", "cleanup", "configure"))
    peer.until(lambda: readers(peer) == [RELIABLE])
