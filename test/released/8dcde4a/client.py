"""Talks to a running node by the names of commit 8dcde4a, and prints its parameters as JSON.

Arguments: the node's namespace, and the names of the parameters.
"""

import json
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelWithCovarianceStamped, PoseStamped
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


def shows(action, x):
    odometry = Odometry(child_frame_id="base_link")
    header = odometry.header
    header.frame_id, header.stamp = "map", node.get_clock().now().to_msg()
    odometry.twist.twist.linear.x = 20.0
    route = Path(header=header, poses=[PoseStamped(), PoseStamped()])
    route.poses[1].pose.position.x = 200.0
    inputs["route"].publish(route)
    inputs["steering"].publish(msg.Steering(header=header, angle=0.001))
    inputs["acceleration"].publish(AccelWithCovarianceStamped(header=header))
    inputs["odometry"].publish(odometry)
    inputs["obstacles"].publish(msg.ObstacleArray(header=header, obstacles=[car_at(x)]))
    time.sleep(0.02)
    for _ in range(20):
        rclpy.spin_once(node, timeout_sec=0)
    return len(heard) == len(OUTPUTS) and heard["hj_safety/status"].action == action


for topic, kind in OUTPUTS.items():
    node.create_subscription(kind, topic, lambda it, topic=topic: heard.update({topic: it}), 1)
kinds = {
    "odometry": Odometry,
    "obstacles": msg.ObstacleArray,
    "route": Path,
    "steering": msg.Steering,
    "acceleration": AccelWithCovarianceStamped,
}
inputs = {it: node.create_publisher(kind, f"hj_safety/input/{it}", 1) for it, kind in kinds.items()}

until(lambda: shows(msg.SafetyStatus.ACTION_ESCAPE, 10.0))
until(lambda: shows(msg.SafetyStatus.ACTION_NONE, 190.0))
until(lambda: list(heard["hj_safety/escape_trajectory"].steer[:1]) == [0.001])

wedge = car_at(50.0)
wedge.outline = msg.Polygon(x=[-2.0, 2.0, 2.0], y=[0.0, -1.0, 1.0])
wedge.height, wedge.position_uncertainty, wedge.velocity_uncertainty = 1.5, 0.1, 0.1
wedge.uncertainty_until = [1.0]
behind = msg.Obstacle(length=4.5, width=1.8, cut_off=True)
behind.pose.position.x, behind.pose.position.y = -50.0, 9.0
behind.paths = [msg.PredictedPath(t=[0.0, 5.0], x=[-50.0, 0.0], y=[9.0, 9.0], yaw=[0.0, 0.0])]
scene = msg.Scene(
    ego=msg.EgoState(speed=20.0, accel=-1.0, steer=[0.0], slip=[0.0]),
    obstacles=[wedge, behind],
    vehicle=[msg.Vehicle(model=msg.Vehicle.SINGLE_TRACK, max_jerk=25.0)],
    route=msg.Polygon(x=[0.0, 200.0], y=[0.0, 0.0]),
    traffic=msg.Scene.AS_PREDICTED,
    tolerance=0.0,
)
reply = call(CheckAvoidance, "check_avoidance", scene=scene)
assert (reply.status.verdict, reply.status.assumes) == (1, []), reply.status.reason
assert (reply.trajectory.accel[0], reply.trajectory.steer[0]) == (-1, 0)
assert len(reply.trajectory.slip) == len(reply.trajectory.t)

values = map(
    parameter_value_to_python, call(GetParameters, "get_parameters", names=sys.argv[2:]).values
)
print(json.dumps(dict(zip(sys.argv[2:], values, strict=True)), default=list))
