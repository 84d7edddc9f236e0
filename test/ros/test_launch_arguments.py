"""The launch files pass on the arguments that they are given, and no others."""

import time

import pytest
from ros_launch import PATIENCE, launched, needs_ros2, peer_node

from hj_safety.ros.demo import demo_tables

pytestmark = needs_ros2

FILE = """
/**: {ros__parameters: {use_sim_time: true}}
/**/hj_safety_gate: {ros__parameters: {report_only: true, timeout: 0.4, latch: true}}
"""
NAMES = ["report_only", "timeout", "latch", "speed_loop", "use_sim_time"]


def parameters_of(launch, name, names):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    with peer_node() as (node, spin):
        client = node.create_client(GetParameters, f"/{name}/get_parameters")
        replies, deadline = [], time.monotonic() + PATIENCE
        # It asks again and again, since DDS may drop the reply to a client that is still new.
        while not (reply := next((it for it in replies if it.done()), None)):
            assert launch.process.poll() is None, launch.output
            assert time.monotonic() < deadline, launch.output
            replies.append(client.call_async(GetParameters.Request(names=names)))
            spin(0.5)
    return [parameter_value_to_python(it) for it in reply.result().values]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("", [False, 0.2, False, 0.5, False]),
        ("gate_params_file:=gate.yaml", [True, 0.4, True, 0.5, True]),
        ("gate_params_file:=gate.yaml report_only:=false timeout:=1", [False, 1, True, 0.5, True]),
        ("latch:=true speed_loop:=0.25", [False, 0.2, True, 0.25, False]),
    ],
)
def test_an_argument_overrides_the_file_and_the_file_the_defaults(tmp_path, arguments, expected):
    (tmp_path / "gate.yaml").write_text(FILE)
    with launched(tmp_path, "hj_safety", "gate.launch.py", *arguments.split()) as launch:
        assert parameters_of(launch, "hj_safety_gate", NAMES) == expected
        launch.interrupt()
        assert launch.exit_status() == 0, launch.output


def test_the_records_folder_goes_to_the_safety_node(tmp_path):
    arguments = f"tables:={demo_tables()}", "record_folder:=2027"
    with launched(tmp_path, "hj_safety", "node.launch.py", *arguments) as launch:
        assert parameters_of(launch, "hj_safety", ["record.folder"]) == ["2027"]


def test_the_simulation_takes_a_scan_and_gives_the_gate_its_tables(tmp_path):
    arguments = "scenario:=small_car/careless.yaml params:=small_car.yaml duration:=5 plot:=run.png"
    arguments += " scan:=true unmapped:=true careless:=6 seed:=1"
    tables = str(demo_tables())
    with launched(
        tmp_path, "hj_safety", "simulation.launch.py", f"tables:={tables}", *arguments.split()
    ) as launch:
        assert parameters_of(launch, "hj_safety_gate", ["tables"]) == [tables]
        assert launch.exit_status() == 0, launch.output
    for words in ("what the scan has hit", "no collision", "never stuck"):
        assert words in launch.output
