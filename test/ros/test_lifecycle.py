"""Starting, configuring, parameters and stopping."""

import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec

import pytest
from rcl_interfaces.srv import DescribeParameters
from ros_peer import STARTING, obstacle, straight

from hj_safety import msg
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.ros.demo import private_network

AVOIDABLE, UNKNOWN = msg.SafetyStatus.AVOIDABLE, msg.SafetyStatus.UNKNOWN
BRAKING = msg.Scene(
    ego=msg.EgoState(speed=20.0), road=straight(-1.75, 1.75), obstacles=[obstacle(33)]
)


def test_a_managed_node_answers_only_while_active(start_node):
    peer = start_node(autostart=False)
    statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
    assert peer.state() == "unconfigured"
    assert not peer.change("activate")
    assert peer.change("configure")
    assert "not active" in peer.check(scene=BRAKING).status.reason
    assert not statuses
    assert peer.change("activate")
    assert peer.check(scene=BRAKING).status.verdict == AVOIDABLE
    peer.until(lambda: statuses)
    assert peer.change("deactivate")
    peer.until(lambda: "not active" in statuses[-1].reason)
    statuses.clear()
    peer.spin(0.3)
    assert not statuses
    assert peer.change("inactive_shutdown")
    assert peer.state() == "finalized"


@pytest.mark.long
def test_a_missing_or_damaged_database_is_named_and_another_can_be_configured(
    start_node, tables_path, tmp_path
):
    peer = start_node(tables=tmp_path / "missing.h5")
    statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
    assert peer.state() == "unconfigured"
    assert "missing.h5" in peer.until(lambda: statuses)[-1].reason

    assert peer.set({"tables": str(tables_path)}).successful
    assert all(map(peer.change, ["configure", "activate"]))
    assert peer.check(scene=BRAKING).status.verdict == AVOIDABLE

    with open(tables_path, "rb") as whole:
        (tmp_path / "cut.h5").write_bytes(whole.read(100_000))
    assert all(map(peer.change, ["deactivate", "cleanup"]))
    assert peer.set({"tables": str(tmp_path / "cut.h5")}).successful
    assert not peer.change("configure")
    status = peer.check(scene=BRAKING).status
    assert status.verdict == UNKNOWN
    assert "cut.h5" in status.reason
    assert "Traceback" not in peer.log.read_text()


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "package"),
    [("carla", "derived_object_msgs"), ("autoware_tracked", "autoware_perception_msgs")],
)
def test_a_missing_message_package_is_named(start_node, kind, package):
    if find_spec(package):
        pytest.skip(f"{package} is installed")
    status = start_node(obstacle_type=kind).check(scene=BRAKING).status
    assert status.verdict == UNKNOWN
    assert package in status.reason


@pytest.mark.long
def test_parameters_are_described_vetted_and_take_effect(start_node):
    peer = start_node(horizon=4)
    descriptors = peer.call(
        DescribeParameters, "describe_parameters", names=list(SPECS)
    ).descriptors
    assert all(it.description for it in descriptors)
    assert {it.name for it in descriptors if it.floating_point_range} >= {"rate", "vehicle.grip"}
    for values in (
        {"horizon": -1.0},
        {"horizon": -1},
        {"horizon": "long"},
        {"horizon": True},
        {"timeout": float("nan")},
        {"vehicle.length": 0.0},
        {"obstacle_type": "radar"},
        {"road.kind": "straight"},
        {"road.y_max": 3.0},
        {"road.kind": "crossing", "road.corners": [1.0, 2.0, 3.0]},
    ):
        result = peer.set(values)
        assert not result.successful, values
        assert result.reason
    reply = peer.check(scene=BRAKING)
    assert (reply.status.verdict, reply.trajectory.t[-1]) == (AVOIDABLE, 4)
    assert peer.set({"vehicle.grip": 4, "vehicle.max_brake": 4}).successful
    assert peer.check(scene=BRAKING).status.verdict != AVOIDABLE


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--ros-args -p rate:=0.0", "parameter rate: must be a number from 1 to 200"),
        ("--ros-args -p vehicle.lenght:=5.0", "is it vehicle.length?"),
        ("--ros-args -p autostart:=perhaps", "autostart"),
        ("--ros-args -p road.kind:=straight", "y_min must be less than y_max"),
        ("--ros-args --params-file nowhere.yaml", "nowhere.yaml"),
        ("--ros-args --colour", "--colour"),
        ("--tables x.h5", "--ros-args"),
    ],
)
def test_bad_arguments_end_with_a_cause(arguments, words):
    command = [sys.executable, "-m", "hj_safety", "node", *arguments.split()]
    environment = os.environ | private_network()
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert done.returncode == 2
    assert words in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


@pytest.mark.long
@pytest.mark.parametrize("moment", ["starting", "running"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_however_many_exit_with_zero_and_no_traceback(start_node, moment, number):
    peer = start_node()
    if moment == "running":
        assert peer.state() == "active"
    else:
        peer.until(lambda: _is_up(peer), STARTING)
    deadline = time.monotonic() + 20
    while peer.process.poll() is None and time.monotonic() < deadline:
        peer.process.send_signal(number)
        time.sleep(0.01)
    assert peer.process.poll() == 0
    assert "Traceback" not in peer.log.read_text()


def _is_up(peer):
    return ("hj_safety", f"/{peer.namespace}") in peer.node.get_node_names_and_namespaces()
