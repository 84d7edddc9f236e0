"""The node and the simulator as two processes, as the launch file starts them."""

import os
import re
import signal
import subprocess
import sys

import pytest
from nav_msgs.msg import Odometry
from PIL import Image
from ros_peer import STARTING
from sensor_msgs.msg import LaserScan

from hj_safety import msg
from hj_safety.io.examples import find_example
from hj_safety.io.scenes import load_scene, parse_scene, scene_json
from hj_safety.monitor.messages.geometry import nanoseconds
from hj_safety.ros.demo import ros_arguments, stop
from hj_safety.simulation.loop import simulate
from hj_safety.simulation.messages import clock_at
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.run import Conditions

SWERVE = {
    "ego": {"x": 0, "y": -1.75, "speed": 30},
    "road": {"kind": "straight", "y_min": -3.5, "y_max": 3.5},
    "obstacles": [{"x": 60, "y": -1.75, "length": 4.5, "width": 1.8}],
    "vehicle": {"length": 5, "reaction_time": 0.1},
    "route": [[0, -1.75], [100, -1.5]],
    "safety_margin": 0.3,
}


@pytest.fixture(scope="module")
def peer(start_node):
    return start_node(use_sim_time=True)


def simulator(peer, **parameters):
    command = [sys.executable, "-m", "hj_safety.ros.programs.simulator"]
    return command + ros_arguments(peer.namespace, **parameters)


@pytest.mark.long
def test_the_loop_over_topics_is_the_loop_without_ros(peer, checker, tmp_path):
    scene, conditions = parse_scene(SWERVE), {"duration": 2.2, "latency": 0.1, "tracker": True}
    (tmp_path / "scene.json").write_text(scene_json(scene))
    # The second run sets the clock back under the same node, and has the real car and the gate.
    peer.start_gate(use_sim_time=True)
    for params, plot in (([], ""), (["road_traffic.yaml", "vehicles/van.yaml"], "run.gif")):
        case = case_of(scene, parameters_in(params))
        expected = simulate(case, checker, Conditions(**conditions))
        files = {"scenario": "scene.json", "plot": plot, "params": ",".join(params)}
        command = simulator(peer, **files, **conditions, gate=bool(params))
        done = subprocess.run(
            command, cwd=tmp_path, env=peer.environment, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr
        # The node answers on its own timer, and so now and then between two of the inputs.
        # The shield may then step in a cycle apart, and take another swerve with other room.
        figures = re.search(
            r"no collision, least clearance (.*) m, intervened at (.*) s", done.stdout
        )
        assert 0.5 < float(figures[1]) / expected.least_clearance < 2
        assert float(figures[2]) == pytest.approx(expected.intervened_at, abs=0.051)
    assert Image.open(tmp_path / "run.gif").n_frames > 20


class SlowLink:
    """Passes the guidance on to the gate. It loses the first ones, and lags with all others."""

    TOPIC, LOST, LAG = "late_guidance", 75, 2  # The node sends 50 a second.

    def __init__(self, peer):
        self._peer, self._valid = peer, []
        peer.node.create_subscription(msg.Guidance, "hj_safety/guidance", self._pass_on, 100)

    def _pass_on(self, guidance):
        if not guidance.refusal:
            self._valid.append(guidance)
        if len(self._valid) > self.LOST:
            self._peer.publish(self.TOPIC, self._valid[-1 - self.LAG])


@pytest.mark.long
def test_a_careless_driver_is_guarded_by_the_scan_that_the_simulator_publishes(start_node, checker):
    """With no map, nothing else shows the wall that this driver would hit.

    The gate hears the node late, as when DDS is slow to connect them, and loads its kernels for
    walls only then. Neither may cost any simulated time.
    """
    files = {"scenario": "small_car/careless.yaml", "params": "small_car.yaml"}
    conditions = {"scan": True, "unmapped": True, "careless": 6.0, "duration": 2.5}
    peer = start_node(use_sim_time=True)
    peer.start_gate("-r", f"hj_safety/guidance:={SlowLink.TOPIC}", use_sim_time=True)
    SlowLink(peer)
    scans = peer.listen(LaserScan, "hj_safety/input/scan")
    rulings = peer.listen(msg.GateStatus, "hj_safety_gate/status")
    command = simulator(peer, **files, **conditions, plot="", gate=True)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=peer.environment
    ) as process:
        try:
            peer.until(lambda: process.poll() is not None, STARTING)
        finally:
            stop(process)
        output = process.stdout.read()
    assert process.returncode == 0, output

    # Until the first command, the gate stops the car by itself.
    under_way = [it for it in rulings if nanoseconds(it.header.stamp) > clock_at(0.0)]
    assert "scan" in {it.cause for it in under_way}
    assert not {it.reason for it in under_way if it.mode == it.STOPPING and it.cause == "input"}
    case = case_of(load_scene(find_example(files["scenario"])), parameters_in([files["params"]]))
    without_ros = simulate(case, checker, Conditions(**conditions))
    distance = float(re.search(r"no collision.* drove (.*?) m", output)[1])
    assert distance > 3
    assert distance == pytest.approx(without_ros.distance, rel=0.2)
    assert len(scans[-1].ranges) == 1080


@pytest.mark.long
def test_the_node_does_not_say_stop_while_the_simulator_waits_for_the_gate(start_node, tmp_path):
    # The simulator sets the node's timeout, and a busy machine may hold it up for the default one.
    (params := tmp_path / "params.yaml").write_text("hj_safety: {ros__parameters: {timeout: 2.0}}")
    peer = start_node(use_sim_time=True)
    statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
    command = simulator(peer, plot="", gate=True, params=params)
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=peer.environment)
    try:
        peer.until(lambda: statuses and statuses[-1].input_valid, STARTING)
        statuses.clear()
        peer.spin(3.0)
    finally:
        stop(process)
    assert statuses
    assert not {it.reason for it in statuses if not it.input_valid}


@pytest.mark.long
def test_the_simulator_sends_the_steering_angle_and_can_be_interrupted(peer):
    heard = peer.listen(msg.Steering, "hj_safety/input/steering")
    states = peer.listen(Odometry, "hj_safety/input/odometry")

    def of_one_instant():
        """DDS may match this listener only after the first steps, when the bus has steered on."""
        return next(((a, b) for a in heard for b in states if a.header == b.header), None)

    command = simulator(peer, scenario="track/vehicles/bus.yaml", plot="")
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=peer.environment
    ) as process:
        try:
            assert b"avoidable" in process.stdout.readline()
            steering, state = peer.until(of_one_instant)
        finally:
            process.send_signal(signal.SIGINT)
            process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=20)[1]
    twist = state.twist.twist
    curvature = twist.angular.z / abs(complex(twist.linear.x, twist.linear.y))
    assert curvature == pytest.approx(1 / 12, rel=0.3)
    assert steering.angle == pytest.approx(5.9 * curvature, abs=0.04)
    assert process.returncode == 0


@pytest.mark.long
def test_the_demo_escapes_the_stationary_car(tables_path, tmp_path):
    for name in ("cut_out.yaml", "road_traffic.yaml"):
        (tmp_path / name).write_text("a user's own file, which the demo must leave alone")
    done = subprocess.run(
        [sys.executable, "-m", "hj_safety", "demo"],
        env=os.environ | {"HJ_SAFETY_TABLES": str(tables_path)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    assert "by passing on the left" in done.stdout
    assert "the gate intervenes" in done.stdout
    assert "no collision" in done.stdout
    assert Image.open(tmp_path / "demo.png").width > 500
