"""A drive of the simulator, recorded from DDS, replays to what the live node said."""

import json
import subprocess
import sys
import time

import pytest
import yaml
from bag_drives import results, run
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from hj_safety import msg
from hj_safety.io.scenes import parse_scene
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds
from hj_safety.monitor.settings.parameters import values_for
from hj_safety.ros import qos
from hj_safety.ros.demo import ros_arguments

pytestmark = pytest.mark.long

rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="needs the `bag` extra")

VERDICTS, ACTIONS = ("unknown", "avoidable", "unavoidable"), ("stop", "none", "warn", "escape")
TOPICS = (
    ("clock", Clock, 1000),
    ("hj_safety/input/odometry", Odometry, 1000),
    ("hj_safety/input/obstacles", msg.ObstacleArray, 1000),
    ("hj_safety/input/road", msg.Road, qos.LATCHED),
)


def scene(gap):
    return {
        "ego": {"x": 0, "y": -1.75, "speed": 25},
        "road": {"kind": "straight", "y_min": -3.5, "y_max": 3.5},
        "obstacles": [{"x": gap, "y": -1.75, "length": 4.5, "width": 1.8}],
        "vehicle": {"length": 5},
        "safety_margin": 0.3,
    }


def record(peer, folder, gap):
    """The bytes from the wire, as a recorder takes them, and the last valid status by stamp."""
    recorded, statuses = [], peer.listen(msg.SafetyStatus, "hj_safety/status")
    for name, kind, profile in TOPICS:
        label = f"/{name}", f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"

        def keep(data, label=label):
            recorded.append((label, time.time_ns(), data))

        peer.node.create_subscription(kind, name, keep, profile, raw=True)
    (folder / "scene.json").write_text(json.dumps(scene(gap)))
    options = ros_arguments(peer.namespace, scenario=folder / "scene.json", plot="", duration=2.5)
    command = [sys.executable, "-m", "hj_safety.ros.programs.simulator", *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=peer.environment) as simulator:
        try:
            # The simulator waits for the node, and the node for a recorder that hears it.
            peer.until(lambda: any(label[0].endswith("road") for label, _, _ in recorded), 600)
            peer.spin(0.5)
            assert peer.change("configure")
            assert peer.change("activate")
            peer.until(lambda: simulator.poll() is not None, 600)
        finally:
            simulator.kill()
    peer.spin(0.2)
    return recorded, {nanoseconds(it.header.stamp): it for it in statuses if it.input_valid}


@pytest.mark.parametrize(("gap", "shown"), [(65, "avoidable"), (14, "unavoidable")])
def test_a_recorded_drive_replays_to_the_live_verdicts(
    start_node, tables_path, tmp_path, gap, shown
):
    from hj_safety.io.bags.layouts import known_types

    recorded, live = record(start_node(use_sim_time=True, autostart=False), tmp_path, gap)
    values = values_for(parse_scene(scene(gap))) | {"tables": str(tables_path), "rate": 50.0}
    (tmp_path / "params.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    for storage in rosbag2.StoragePlugin:
        with rosbag2.Writer(tmp_path / storage.name, version=8, storage_plugin=storage) as bag:
            labels = {label for label, _, _ in recorded}
            topics = {it: bag.add_connection(*it, typestore=known_types()) for it in labels}
            for label, logged, data in recorded:
                bag.write(topics[label], logged, data)
        steps = results(run("replay", bag.path, "--params", tmp_path / "params.yaml", "--json"))
        assert len(steps) == sum(label[0].endswith("obstacles") for label, _, _ in recorded)
        # A recorder that is still being discovered, or is late, may miss what the node heard.
        checked = {round(it["instant"] * SECOND): it for it in steps if it["action"] != "stop"}
        assert len(checked) >= 0.8 * len(live) > 3
        assert shown in {it["verdict"] for it in checked.values()}
        for stamp in checked.keys() & live.keys():
            step, status = checked[stamp], live[stamp]
            assert step["verdict"] == VERDICTS[status.verdict]
            assert step["action"] == ACTIONS[status.action]
            if step["verdict"] == "avoidable":
                assert step["time_to_react"] == pytest.approx(status.time_to_react, abs=0.1)
        assert len(checked.keys() & live.keys()) >= 0.8 * len(live)
