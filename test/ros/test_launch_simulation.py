"""simulation.launch.py under launch_testing. test_simulator.py covers the same without it."""

import os
import tempfile
import unittest
from pathlib import Path

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")


@pytest.mark.launch_test
def generate_test_description():
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch.substitutions import PathJoinSubstitution
    from launch_ros.substitutions import FindPackageShare
    from launch_testing.actions import ReadyToTest

    from hj_safety.ros.demo import demo_tables, private_network

    os.environ.update(private_network())
    folder = tempfile.TemporaryDirectory()
    file = PathJoinSubstitution([FindPackageShare("hj_safety"), "launch", "simulation.launch.py"])
    arguments = {"tables": str(demo_tables()), "plot": f"{folder.name}/run.gif", "duration": "6"}
    include = IncludeLaunchDescription(file, launch_arguments=arguments.items())
    return LaunchDescription([include, ReadyToTest()]), {"folder": folder}


class TestRunning(unittest.TestCase):
    def test_the_car_escapes(self, proc_output):
        for words in ("the gate intervenes", "no collision", "saved"):
            proc_output.assertWaitFor(words, timeout=600, stream="stdout")


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_all_exit_with_zero_and_leave_the_animation(self, proc_info, folder):
        assert [process.returncode for process in proc_info] == [0, 0, 0]
        assert Path(folder.name, "run.gif").read_bytes().startswith(b"GIF")
