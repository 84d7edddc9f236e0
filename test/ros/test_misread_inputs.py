"""Input that is easy to take for safe, over DDS: parameters, odometry, heights, stalls and ids."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from hj_safety.srv import CheckAvoidance
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from ros_peer import STARTING, obstacle, obstacles, odometry, straight
from ros_statuses import (
    AVOIDABLE,
    UNAVOIDABLE,
    connect,
    diagnosis_on,
    refuses,
    seeing,
    status_on,
    verdict_is,
)

from hj_safety import msg
from hj_safety.io.maps.example import write_lanes
from hj_safety.paths import cache_directory
from hj_safety.ros.demo import private_network

pytestmark = pytest.mark.long

NO_ROAD = {"road.kind": "none", "road.y_min": 0.0, "road.y_max": 0.0}


@pytest.fixture(scope="module")
def link(start_node):
    return connect(start_node, timeout=2.0)


def write_lane(path, half_width=1.75):
    line = np.arange(-50, 301, 50)
    write_lanes(path, [(line + half_width * 1j, line - half_width * 1j, "road")])
    return str(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/**/hj_safety: {ros__parameters: {max_brake: 4.0}}", "max_brake; is it vehicle.max_b"),
        ("hj_saftey: {ros__parameters: {horizon: 4.0}}", "nothing in it applies"),
        ("/car/hj_safety: {ros__parameters: {horizon: 4.0}}", "for the node /hj_safety"),
    ],
)
def test_a_file_that_would_leave_the_default_car_ends_the_node(tmp_path, text, words):
    (file := tmp_path / "car.yaml").write_text(text)
    command = [sys.executable, "-m", "hj_safety", "node", "--ros-args", "--params-file", file]
    environment = os.environ | private_network()
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "car.yaml" in line
    assert words in line


def test_the_node_runs_and_logs_what_its_file_says(start_node, tmp_path):
    write_lane(tmp_path / "lane.osm")
    (file := tmp_path / "car.yaml").write_text(
        "/**/hj_safety: {ros__parameters: {vehicle: {max_brake: 4}, traffic: yielding,\n"
        "  filter.self: [0, 2, -1, 1], road: {kind: map, file: lane.osm}}}\n"
        "/other/hj_safety: {ros__parameters: {vehicle: {max_brake: 9}}}\n"
    )
    peer = start_node(params_file=file)
    assert peer.state() == "active"
    reply = peer.call(GetParameters, "get_parameters", names=["filter.self", "vehicle.max_brake"])
    assert [parameter_value_to_python(it) for it in reply.values] == [[0, 2, -1, 1], 4]
    assert peer.set({"filter.self": [0, 3, -1, 1], "vehicle.length": 5.5}).successful
    log = peer.log.read_text()
    for words in ("max_brake 4,", "traffic yielding", str(tmp_path / "lane.osm"), "length 5.5,"):
        assert words in log
    peer.close()  # Every node publishes on the same /diagnostics.


def test_a_pose_that_moves_while_its_twist_is_zero_is_refused(link):
    peer, statuses = link
    began = time.time()

    def sliding(now):
        return seeing(x=15 * (now - began), speed=0)(now)

    status = peer.feed(sliding, statuses, refuses("odometry", "its twist says 0.0 m/s"))
    assert status.action == msg.SafetyStatus.ACTION_STOP
    peer.feed(seeing(speed=20), statuses, verdict_is(AVOIDABLE))


def test_a_huge_pose_covariance_is_refused(link):
    def lost(now):
        message = odometry(now)
        message.pose.covariance[0] = message.pose.covariance[7] = 1e6
        return {"odometry": message, "obstacles": obstacles(now)}

    link[0].feed(lost, link[1], refuses("odometry", "covariance"))


def test_objects_that_all_float_count_and_the_diagnostics_say_so(link):
    parked = [obstacle(x, -4, z=6, height=1.5) for x in (10, 20)]
    assert status_on(link, obstacle(20, z=6, height=1.5), *parked).verdict == UNAVOIDABLE
    level, values = diagnosis_on(link, *parked)
    assert (level, values["height_ignored"]) == (DiagnosticStatus.WARN, "2")
    assert "Heights are not trusted" in link[0].log.read_text()


def test_escape_codes_in_an_id_are_text_in_the_status_and_the_log(link):
    link[0].feed(seeing(), link[1], verdict_is(AVOIDABLE))
    status = status_on(link, obstacle(20, id="\x1b[2Jvan\n"))
    assert "\\x1b[2Jvan\\n" in status.reason
    link[0].until(lambda: "\\x1b[2Jvan" in link[0].log.read_text())
    assert "\x1b[2J" not in link[0].log.read_text()


def test_a_road_that_is_not_latched_outlives_cleanup(start_node):
    peer, statuses = connect(start_node, **NO_ROAD)
    too_late_to_brake = seeing(obstacle(25))
    with_road = lambda now: too_late_to_brake(now) | {"road": straight(-1.75, 1.75)}  # noqa: E731
    assert "road: open ground" in peer.log.read_text()
    peer.feed(with_road, statuses, verdict_is(UNAVOIDABLE))
    assert all(map(peer.change, ["deactivate", "cleanup", "configure", "activate"]))
    peer.feed(lambda now: {}, statuses, refuses("waiting"))
    assert peer.feed(too_late_to_brake, statuses, lambda it: it.input_valid).verdict == UNAVOIDABLE


def test_no_map_file_holds_up_the_status(start_node, tmp_path):
    narrow = write_lane(tmp_path / "narrow.osm")
    values = NO_ROAD | {"road.kind": "map", "road.file": narrow, "predict_along_road": True}
    peer, statuses = link = connect(start_node, timeout=2.0, **values)
    (tmp_path / "narrow.osm").write_text("half written")
    assert status_on(link, obstacle(25), obstacle(90, velocity=20)).verdict == UNAVOIDABLE

    # So long that the node is still reading it when several statuses have come.
    points = "".join(f'<node id="{k}" lat="0" lon="0"/>' for k in range(1, 100_000))
    (slow := tmp_path / "slow.osm").write_text(f"<osm>{points}")
    change = Parameter("road.file", value=str(slow)).to_parameter_msg()
    reply = peer.start_call(SetParameters, "set_parameters", parameters=[change])
    assert status_on(link, obstacle(25)).verdict == UNAVOIDABLE
    assert not reply.done()
    (result,) = peer.until(reply.result, STARTING).results
    assert not result.successful
    assert "slow.osm" in result.reason

    assert peer.set({"road.file": write_lane(tmp_path / "wide.osm", 6)}).successful
    assert status_on(link, obstacle(25)).verdict == AVOIDABLE


def test_the_status_goes_on_while_the_service_is_busy(link):
    peer, statuses = link
    peer.feed(seeing(), statuses, verdict_is(AVOIDABLE))
    crowd = [obstacle(20 + k % 30 * 6, k // 30 * 3 - 15, 1.0, 2j, 1j, 0.1) for k in range(300)]
    scene = msg.Scene(ego=msg.EgoState(speed=20.0), obstacles=crowd)
    replies = [peer.start_call(CheckAvoidance, "check_avoidance", scene=scene) for _ in range(8)]
    status_on(link)
    assert not replies[-1].done()
    heard = []
    while not replies[-1].done():
        heard.append(peer.feed(seeing(), statuses, bool))
    assert {it.verdict for it in heard} == {AVOIDABLE}
    assert replies[-1].result().status.input_valid


def test_a_node_that_was_held_up_sends_nothing_about_old_input(start_node):
    peer, statuses = connect(start_node, rate=200)
    crowd = seeing(*(obstacle(30 + 6 * k, 5) for k in range(100)))
    first_words = []
    for _ in range(4):  # With so much to check, it is mostly stopped in the midst of it.
        peer.feed(crowd, statuses, verdict_is(AVOIDABLE))
        peer.process.send_signal(signal.SIGSTOP)
        try:
            peer.spin(0.7)
            statuses.clear()
        finally:
            peer.process.send_signal(signal.SIGCONT)
        first_words.append(peer.until(lambda: statuses)[0])
    # The signal may, rarely, fall between the last look at the clock and the sending itself.
    assert sum(map(refuses("stale"), first_words)) >= 3


def test_the_node_starts_on_a_read_only_system(start_node, tmp_path, monkeypatch, link):
    """`link` has put the kernels in place."""
    remount = 'for it in "$HJ_SAFETY_CACHE" "$ROS_HOME"; do mount -o bind,ro "$it" "$it"; done'
    wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-ec", f'{remount}; exec "$@"', "sh"]
    monkeypatch.setenv("HJ_SAFETY_CACHE", str(cache_directory()))
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    monkeypatch.delenv("ROS_LOG_DIR", raising=False)
    if not shutil.which("unshare") or subprocess.call([*wrapper, "true"]):
        pytest.skip("this system lets no process mount a folder read-only for itself")
    peer = start_node(wrapper=wrapper)
    statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
    peer.until(lambda: statuses, STARTING)
    peer.feed(seeing(), statuses, verdict_is(AVOIDABLE))
    assert "compiled kernels" not in peer.log.read_text()
    assert not list(tmp_path.iterdir())


def test_the_node_runs_without_what_humbles_rclpy_lacks(start_node, monkeypatch):
    """Jazzy's rclpy, less the two newer names, and with Humble's checks of every field's type."""
    program = (
        "import runpy, sys, rclpy.node, rclpy.lifecycle, rclpy.executors\n"
        "sys.modules['rclpy.qos_event'] = sys.modules['rclpy.event_handler']\n"
        "sys.modules['rclpy.event_handler'] = None\n"
        "del rclpy.node.Node.add_post_set_parameters_callback\n"
        "sys.argv = sys.argv[3:]\n"
        "runpy.run_module('hj_safety', run_name='__main__')\n"
    )
    pytest.importorskip("rclpy.event_handler", reason="this is Humble")
    monkeypatch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")
    link = connect(start_node, wrapper=[sys.executable, "-c", program])
    assert status_on(link, obstacle(35)).verdict == AVOIDABLE
    assert link[0].set({"vehicle.max_brake": 4}).successful
    assert status_on(link, obstacle(35)).verdict == UNAVOIDABLE
