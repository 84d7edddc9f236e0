"""Talks to a running node by the names of release 0.1.0, and prints its parameters as JSON.

Arguments: the node's namespace, and the names of the parameters.
"""

import json
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from hj_safety.srv import CheckAvoidance
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from visualization_msgs.msg import MarkerArray

from hj_safety import msg

OUTPUTS = {
    "hj_safety/status": msg.SafetyStatus,
    "hj_safety/escape_trajectory": msg.EscapeTrajectory,
    "hj_safety/escape_path": Path,
    "hj_safety/debug/markers": MarkerArray,
    "/diagnostics": DiagnosticArray,
}

rclpy.init(args=[])
node = rclpy.create_node("client", namespace=sys.argv[1])
deadline = time.monotonic() + 600  # the first start compiles
heard = {}


def until(condition):
    while not condition():
        assert time.monotonic() < deadline, heard.get("hj_safety/status")
        rclpy.spin_once(node, timeout_sec=0.02)


def call(kind, name, **fields):
    client = node.create_client(kind, f"hj_safety/{name}")
    until(client.service_is_ready)
    reply = client.call_async(kind.Request(**fields))
    until(reply.done)
    return reply.result()


def car_at(x):
    car = msg.Obstacle(id="stalled", length=4.5, width=1.8)
    car.pose.position.x = x
    return car


def shows(verdict, x, road=None):
    odometry = Odometry(child_frame_id="base_link")
    odometry.header.frame_id, odometry.header.stamp = "map", node.get_clock().now().to_msg()
    odometry.twist.twist.linear.x = 20.0
    inputs["odometry"].publish(odometry)
    inputs["obstacles"].publish(msg.ObstacleArray(header=odometry.header, obstacles=[car_at(x)]))
    if road:
        road.header = odometry.header
        inputs["road"].publish(road)
    time.sleep(0.02)
    for _ in range(20):
        rclpy.spin_once(node, timeout_sec=0)
    return len(heard) == len(OUTPUTS) and heard["hj_safety/status"].verdict == verdict


for topic, kind in OUTPUTS.items():
    node.create_subscription(kind, topic, lambda it, topic=topic: heard.update({topic: it}), 1)
kinds = {"odometry": Odometry, "obstacles": msg.ObstacleArray, "road": msg.Road}
inputs = {it: node.create_publisher(kind, f"hj_safety/input/{it}", 1) for it, kind in kinds.items()}

until(lambda: shows(msg.SafetyStatus.UNAVOIDABLE, 10.0))
until(lambda: shows(msg.SafetyStatus.AVOIDABLE, 80.0))
assert call(CheckAvoidance, "check_avoidance", use_latest=True).trajectory.collision_free
elsewhere = msg.Road(kind=msg.Road.STRAIGHT, y_min=10.0, y_max=20.0)
until(lambda: shows(msg.SafetyStatus.UNAVOIDABLE, 80.0, elsewhere))

scene = msg.Scene(ego=msg.EgoState(speed=20.0), obstacles=[car_at(40.0)], vehicle=[msg.Vehicle()])
reply = call(CheckAvoidance, "check_avoidance", scene=scene, fastest=True)
assert (reply.status.verdict, reply.status.input_valid) == (1, True), reply.status.reason
assert (reply.trajectory.t[0], reply.trajectory.speed[0]) == (0, 20)

values = map(
    parameter_value_to_python, call(GetParameters, "get_parameters", names=sys.argv[2:]).values
)
print(json.dumps(dict(zip(sys.argv[2:], values, strict=True)), default=list))
