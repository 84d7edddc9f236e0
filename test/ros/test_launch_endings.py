"""The exit status of `ros2 launch` after an interrupt, and after a process has died."""

import pytest
from ros_launch import launched, needs_ros2

from hj_safety.paths import shipped
from hj_safety.ros.demo import demo_tables

pytestmark = needs_ros2

# Its includes are not in groups, so the node's params_file is set for the gate too.
STACK = """<launch>
  <include file="$(find-pkg-share hj_safety)/launch/node.launch.py">
    <arg name="params_file" value="{params_file}"/>
  </include>
  <include file="$(find-pkg-share hj_safety)/launch/gate.launch.py"/>
</launch>
"""
# It holds each process where a signal still kills it, as in the first moment of any program.
SLOW_START = "launch-prefix:=sh -c 'echo starting; exec sleep 600'"


def simulation(folder, *more):
    arguments = f"tables:={demo_tables()}", "duration:=60", *more
    return launched(folder, "hj_safety", "simulation.launch.py", *arguments)


@pytest.mark.parametrize(
    ("arguments", "moment"),
    [([], "the gate intervenes"), ([SLOW_START], "[sh-3] starting")],
    ids=["running", "starting"],
)
def test_one_interrupt_ends_the_simulation_with_zero(tmp_path, arguments, moment):
    with simulation(tmp_path, *arguments) as launch:
        launch.wait_for(moment)
        launch.interrupt()
        assert launch.exit_status() == 0, launch.output
        assert "Caught exception" not in launch.output


@pytest.mark.parametrize("process", ["node-1", "gate-2", "simulator-3"])
def test_the_simulation_fails_when_any_of_its_processes_dies(tmp_path, process):
    with simulation(tmp_path) as launch:
        launch.kill(process)
        assert launch.exit_status() == 1, launch.output
        assert launch.output.count("ended with status") == 1
        assert "Caught exception" not in launch.output


def test_the_gate_outlives_the_node_and_the_launch_fails_at_its_end(tmp_path):
    file = tmp_path / "stack.launch.xml"
    file.write_text(STACK.format(params_file=shipped("config") / "shield.yaml"))
    with launched(tmp_path, file, f"tables:={demo_tables()}") as launch:
        launch.kill("node-1")
        launch.wait_for("node-1 ended with status -9")
        launch.wait_for("no command comes")
        assert "sending signal" not in launch.output
        launch.interrupt()
        assert launch.exit_status() == 1, launch.output
        assert "[gate-2]: process has finished cleanly" in launch.output
