"""A bad argument makes each launch file fail, say why, and leave no process behind."""

import pytest
from ros_launch import AUTOWARE_VEHICLE, launched, needs_ros2

from hj_safety.ros.demo import demo_tables

pytestmark = needs_ros2

FILES = {
    "misnamed.yaml": "monitor: {ros__parameters: {horizon: 4.0}}",
    "misnamed_gate.yaml": "gate: {ros__parameters: {report_only: true}}",
    "van.yaml": AUTOWARE_VEHICLE,
}
AUTOWARE = "autoware map_path:=. vehicle_info:=van.yaml"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("node params_file:=nope.yaml", "there is no file"),
        ("node params_file:=misnamed.yaml", "nothing in it applies"),
        ("gate command_type:=foo", "command_type: must be one of"),
        ("gate speed_loop:=fast", "speed_loop: could not convert"),
        ("gate gate_params_file:=nope.yaml", "there is no file"),
        ("gate gate_params_file:=misnamed_gate.yaml", "nothing in it applies"),
        ("simulation scenario:=nope.yaml", "nope.yaml: cannot be read"),
        ("simulation params_file:=misnamed.yaml", "nothing in it applies"),
        ("simulation duration:=long", "duration: could not convert"),
        ("simulation rviz:=maybe", "invalid condition"),
        ("autoware map_path:=. vehicle_info:=nope.yaml", "nope.yaml: cannot be read"),
        (f"{AUTOWARE} gate:=maybe", "invalid condition"),
        (f"{AUTOWARE} gate:=true timeout:=long", "timeout: could not convert"),
        (f"{AUTOWARE} gate:=true timeout:=-1", "timeout: must be a number from"),
    ],
)
def test_the_launch_fails_and_says_why(tmp_path, command, words):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    name, *arguments = command.split()
    arguments.append(f"tables:={demo_tables()}")
    with launched(tmp_path, "hj_safety", f"{name}.launch.py", *arguments) as launch:
        assert launch.exit_status() == 1, launch.output
        assert words in launch.output
