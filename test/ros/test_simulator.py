"""The node and the simulator as two processes, as the launch file starts them."""

import os
import signal
import subprocess
import sys

from PIL import Image

from hj_safety.formats.scenes import parse_scene, scene_json
from hj_safety.ros.demo import ros_arguments
from hj_safety.simulation.loop import simulate
from hj_safety.simulation.run import Conditions

SWERVE = {
    "ego": {"x": 0, "y": -1.75, "speed": 30},
    "road": {"kind": "straight", "y_min": -3.5, "y_max": 3.5},
    "obstacles": [{"x": 60, "y": -1.75, "length": 4.5, "width": 1.8}],
    "vehicle": {"length": 5, "reaction_time": 0.1},
    "safety_margin": 0.3,
}


def simulator(peer, **parameters):
    command = [sys.executable, "-m", "hj_safety.ros.programs.simulator"]
    return command + ros_arguments(peer.namespace, **parameters)


def test_the_loop_over_topics_is_the_loop_without_ros(start_node, checker, tmp_path):
    scene, conditions = parse_scene(SWERVE), {"duration": 3.0, "noise": 0.05, "latency": 0.1}
    (tmp_path / "scene.json").write_text(scene_json(scene))
    expected = simulate(scene, checker, Conditions(**conditions))
    assert not expected.collided
    peer = start_node(use_sim_time=True)
    files = {"scenario": tmp_path / "scene.json", "plot": tmp_path / "run.gif"}
    # The second run sets the clock back under the same node.
    for _ in range(2):
        done = subprocess.run(
            simulator(peer, **files, **conditions), capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr
        assert expected.summary() in done.stdout
    assert Image.open(tmp_path / "run.gif").n_frames > 20


def test_an_interrupted_simulator_exits_with_zero(start_node):
    command = simulator(start_node(use_sim_time=True), plot="")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"avoidable" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=20)[1]
    assert process.returncode == 0


def test_the_demo_escapes_the_stationary_car(tables_path, tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "hj_safety", "demo"],
        env=os.environ | {"HJ_SAFETY_TABLES": str(tables_path)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    assert "the driver intervenes" in done.stdout
    assert "no collision" in done.stdout
    assert Image.open(tmp_path / "demo.png").width > 500
