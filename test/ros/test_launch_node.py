"""node.launch.py under launch_testing. test_topics.py covers the same without it."""

import os
import time
import unittest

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
    file = PathJoinSubstitution([FindPackageShare("hj_safety"), "launch", "node.launch.py"])
    arguments = {"tables": str(demo_tables()), "odometry": "/odom"}
    include = IncludeLaunchDescription(file, launch_arguments=arguments.items())
    return LaunchDescription([include, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_the_node_activates_itself_and_reads_the_remapped_topic(self, proc_output):
        import rclpy
        from hj_safety.msg import ObstacleArray, SafetyStatus
        from nav_msgs.msg import Odometry

        proc_output.assertWaitFor("waiting for odometry and obstacles", timeout=600)
        rclpy.init(args=[])
        self.addCleanup(rclpy.shutdown)
        node, verdicts = rclpy.create_node("peer"), []
        node.create_subscription(
            SafetyStatus, "/hj_safety/status", lambda it: verdicts.append(it.verdict), 10
        )
        inputs = [
            (node.create_publisher(Odometry, "/odom", 1), Odometry()),
            (
                node.create_publisher(ObstacleArray, "/hj_safety/input/obstacles", 1),
                ObstacleArray(),
            ),
        ]
        deadline = time.monotonic() + 30
        while SafetyStatus.AVOIDABLE not in verdicts and time.monotonic() < deadline:
            for publisher, message in inputs:
                message.header.stamp = node.get_clock().now().to_msg()
                publisher.publish(message)
            rclpy.spin_once(node, timeout_sec=0.05)
        assert SafetyStatus.AVOIDABLE in verdicts


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_the_node_exits_with_zero(self, proc_info):
        assert [process.returncode for process in proc_info] == [0]
