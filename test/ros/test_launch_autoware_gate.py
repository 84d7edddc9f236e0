"""autoware.launch.py with gate:=true, between Autoware's real messages on its default topics."""

import time

import numpy as np
import pytest
from ros_launch import AUTOWARE_VEHICLE, PATIENCE, launched, needs_ros2, peer_node

from hj_safety.io.maps.example import write_lanes
from hj_safety.ros.demo import demo_tables

control = pytest.importorskip("autoware_control_msgs.msg", reason="Autoware is not installed")
perception = pytest.importorskip("autoware_perception_msgs.msg", reason="Autoware is not installed")

pytestmark = needs_ros2

EMERGENCY_BRAKING = "/autoware/control/emergency_braking"  # its unit in Autoware's graph


def beside_autoware(folder, *arguments):
    line = np.arange(0, 301, 10)
    write_lanes(folder / "lanelet2_map.osm", [(line + 1.75j, line - 1.75j, "road")])
    (folder / "van.yaml").write_text(AUTOWARE_VEHICLE)
    given = f"tables:={demo_tables()}", f"map_path:={folder}", "vehicle_info:=van.yaml"
    return launched(folder, "hj_safety", "autoware.launch.py", *given, *arguments)


def stalled_car(x):
    entry = perception.PredictedObject(existence_probability=1.0)
    entry.kinematics.initial_pose_with_covariance.pose.position.x = x
    size = entry.shape.dimensions
    size.x, size.y, size.z = 4.5, 1.8, 1.5
    return entry


def test_by_default_there_is_no_gate(tmp_path):
    with beside_autoware(tmp_path) as launch:
        launch.wait_for("waiting for odometry")
        assert "[gate-" not in launch.output
        assert EMERGENCY_BRAKING not in launch.output


def test_it_says_what_must_be_off_and_guards_the_controllers_commands(tmp_path):
    from nav_msgs.msg import Odometry

    odometry, objects = Odometry(child_frame_id="base_link"), perception.PredictedObjects()
    odometry.header.frame_id = objects.header.frame_id = "map"
    odometry.pose.pose.position.x, odometry.twist.twist.linear.x = 20.0, 15.0
    wanted = control.Control()
    wanted.longitudinal.velocity, wanted.longitudinal.acceleration = 15.0, 0.25
    inputs = {
        "/localization/kinematic_state": odometry,
        "/perception/object_recognition/objects": objects,
        "/control/trajectory_follower/control_cmd": wanted,
    }
    with beside_autoware(tmp_path, "gate:=true") as launch, peer_node() as (node, spin):
        launch.wait_for(f"emergency braking is off: remove {EMERGENCY_BRAKING}")
        publishers = [(node.create_publisher(type(it), to, 1), it) for to, it in inputs.items()]
        sent = []
        # Reliable and of depth 1, as Autoware's vehicle_cmd_gate subscribes.
        node.create_subscription(control.Control, "/hj_safety/control_cmd", sent.append, 1)

        def drive_until(acceleration):
            deadline = time.monotonic() + PATIENCE
            while not (sent and sent[-1].longitudinal.acceleration == acceleration):
                assert launch.process.poll() is None, launch.output
                assert time.monotonic() < deadline, (sent[-1:], launch.output)
                now = node.get_clock().now().to_msg()
                odometry.header.stamp = objects.header.stamp = wanted.stamp = now
                for publisher, message in publishers:
                    publisher.publish(message)
                spin(0.03)

        drive_until(0.25)
        objects.objects = [stalled_car(55.0)]
        drive_until(-4.0)  # Autoware's emergency stop would have 2.5 m/s^2.
        assert "nothing in it applies" not in launch.output
