"""autoware.launch.py under launch_testing. test_other_stacks.py covers the messages without it."""

import os
import tempfile
import time
import unittest
from pathlib import Path

import numpy as np
import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")
perception = pytest.importorskip("autoware_perception_msgs.msg", reason="Autoware is not installed")

# Its nose is 4 m ahead of base_link.
VEHICLE = """/**:
  ros__parameters: {wheel_base: 3.0, wheel_tread: 1.6, front_overhang: 1.0, rear_overhang: 0.8,
    left_overhang: 0.1, right_overhang: 0.1, vehicle_height: 1.6, max_steer_angle: 0.6}
"""


@pytest.mark.launch_test
def generate_test_description():
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch.substitutions import PathJoinSubstitution
    from launch_ros.substitutions import FindPackageShare
    from launch_testing.actions import ReadyToTest

    from hj_safety.io.maps.example import write_lanes
    from hj_safety.ros.demo import demo_tables, private_network

    os.environ.update(private_network())
    folder, line = tempfile.TemporaryDirectory(), np.arange(0, 101, 10)
    write_lanes(Path(folder.name, "lanelet2_map.osm"), [(line + 1.75j, line - 1.75j, "road")])
    (description := Path(folder.name, "vehicle_info.param.yaml")).write_text(VEHICLE)
    file = PathJoinSubstitution([FindPackageShare("hj_safety"), "launch", "autoware.launch.py"])
    arguments = {"tables": demo_tables(), "map_path": folder.name, "vehicle_info": description}
    given = [(name, str(value)) for name, value in arguments.items()]
    include = IncludeLaunchDescription(file, launch_arguments=given)
    return LaunchDescription([include, ReadyToTest()]), {"folder": folder}


class TestRunning(unittest.TestCase):
    def test_the_cars_nose_meets_the_end_of_the_map(self, proc_output):
        import rclpy
        from hj_safety.msg import SafetyStatus
        from nav_msgs.msg import Odometry

        proc_output.assertWaitFor("waiting for odometry and obstacles", timeout=600)
        rclpy.init(args=[])
        self.addCleanup(rclpy.shutdown)
        node, heard = rclpy.create_node("peer"), []

        def listen(status):
            heard.append((status.verdict, "road's edge" in status.reason))

        node.create_subscription(SafetyStatus, "/hj_safety/status", listen, 10)
        odometry, objects = Odometry(child_frame_id="base_link"), perception.PredictedObjects()
        topics = "/localization/kinematic_state", "/perception/object_recognition/objects"
        inputs = [
            (node.create_publisher(type(message), topic, 1), message)
            for topic, message in zip(topics, (odometry, objects), strict=True)
        ]
        # The map ends at 100 m, and the verge and the tolerance add 0.6 m.
        # A car that stands beyond that may drive back, so its collision is not proven.
        clear, over = (SafetyStatus.AVOIDABLE, False), (SafetyStatus.UNKNOWN, True)
        for x, wanted in ((96.2, clear), (96.8, over)):
            odometry.pose.pose.position.x, deadline = x, time.monotonic() + 30
            while wanted not in heard[-1:] and time.monotonic() < deadline:
                for publisher, message in inputs:
                    message.header.frame_id = "map"
                    message.header.stamp = node.get_clock().now().to_msg()
                    publisher.publish(message)
                rclpy.spin_once(node, timeout_sec=0.05)
            assert heard[-1:] == [wanted]
