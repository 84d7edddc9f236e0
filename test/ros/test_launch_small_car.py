"""small_car.launch.py, with a car that has only its usual topics."""

import pytest
from ros_launch import PATIENCE, launched, needs_ros2, peer_node
from scanned_room import write_map

from hj_safety.ros.demo import demo_tables

pytestmark = needs_ros2

CAR = """
/**: {ros__parameters: {use_sim_time: true}}
/**/hj_safety: {ros__parameters: {timeout: 1.0, sensor: {frame: laser, x: 0.1}}}
/**/hj_safety_gate: {ros__parameters: {timeout: 1.0}}
"""
TOPICS = {"odometry": ["/odom"], "scan": "/scan", "wanted": "/wanted/cmd_vel", "safe": "/cmd_vel"}


def test_the_car_is_guarded_with_the_users_file_on_top_of_the_shipped_one(tmp_path):
    from hj_safety.ros.interfaces import require_interfaces

    require_interfaces()
    from scanned_car import SmallCar

    (tmp_path / "car.yaml").write_text(CAR)
    arguments = ["params_file:=car.yaml", f"map:={write_map(tmp_path)}", "command_type:=twist"]
    arguments.append(f"tables:={demo_tables()}")
    with launched(tmp_path, "hj_safety", "small_car.launch.py", *arguments) as launch:
        launch.wait_for("waiting for /clock")
        with peer_node() as (node, spin):
            car = SmallCar(node, spin, lambda: launch.output, TOPICS)
            car.until(lambda: car.place.real > 5, wanted=2.0, seconds=PATIENCE)
            car.goes_on(2.5, wanted=2.0)
        assert 0 < car.least_gap < 1.5
        launch.interrupt()
        assert launch.exit_status() == 0, launch.output
    for words in ("length 0.58", "timeout 1,", "room.yaml", "frame map"):
        assert words in launch.output
    assert "[WARN]" not in launch.output


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("command_type:=autoware", "must be one of ackermann"),
        ("wanted_command:=/drive", "are both /drive"),
        ("params_file:=none.yaml", "there is no file"),
    ],
)
def test_a_wrong_argument_ends_the_launch_before_anything_starts(tmp_path, argument, words):
    with launched(tmp_path, "hj_safety", "small_car.launch.py", argument) as launch:
        assert launch.exit_status() == 1
    assert words in launch.output
    assert "process started" not in launch.output
