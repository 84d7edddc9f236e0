"""gate.launch.py passes on the arguments that it is given, and no others."""

import time

import pytest
from ros_launch import PATIENCE, launched, needs_ros2, peer_node

pytestmark = needs_ros2

FILE = """
/**: {ros__parameters: {use_sim_time: true}}
/**/hj_safety_gate: {ros__parameters: {report_only: true, timeout: 0.4, rate: 10.0}}
"""
NAMES = ["report_only", "timeout", "rate", "use_sim_time"]


def parameters_of_the_gate(launch, names):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    with peer_node() as (node, spin):
        client = node.create_client(GetParameters, "/hj_safety_gate/get_parameters")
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
        ("", [False, 0.2, 40, False]),
        ("params_file:=gate.yaml", [True, 0.4, 10, True]),
        ("params_file:=gate.yaml report_only:=false timeout:=1", [False, 1, 10, True]),
    ],
)
def test_an_argument_overrides_the_file_and_the_file_the_defaults(tmp_path, arguments, expected):
    (tmp_path / "gate.yaml").write_text(FILE)
    with launched(tmp_path, "hj_safety", "gate.launch.py", *arguments.split()) as launch:
        assert parameters_of_the_gate(launch, NAMES) == expected
        launch.interrupt()
        assert launch.exit_status() == 0, launch.output
