"""Talks to a running node by the names of commit 6d0b2a3, and prints its parameters as JSON.

Arguments: the node's namespace, and the names of the parameters.
"""

import json
import math
import sys
import time

import rclpy
from hj_safety.srv import CheckAvoidance, MarginAt
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from hj_safety import msg

OUTPUTS = {"status": msg.SafetyStatus, "guidance": msg.Guidance, "safe_region": OccupancyGrid}
LANE = msg.Lane(line=msg.Polygon(x=[-50.0, 300.0], y=[0.0, 0.0]), width=3.5)

rclpy.init(args=[])
node = rclpy.create_node("client", namespace=sys.argv[1])
deadline = time.monotonic() + 600  # the first start compiles
heard = {}


def until(condition):
    while not condition():
        assert time.monotonic() < deadline, heard.get("status")
        rclpy.spin_once(node, timeout_sec=0.02)


def call(kind, name, **fields):
    client = node.create_client(kind, f"hj_safety/{name}")
    until(client.service_is_ready)
    reply = client.call_async(kind.Request(**fields))
    until(reply.done)
    return reply.result()


def car_at(x, speed=0.0):
    car = msg.Obstacle(id="ahead", length=4.5, width=1.8, kind=msg.Obstacle.CAR)
    car.pose.position.x, car.twist.linear.x = x, speed
    return car


def lane(**fields):
    return msg.Road(kind=msg.Road.STRAIGHT, y_min=-1.75, y_max=1.75, lanes=[LANE], **fields)


def shows(action, x, deviation=2.5):
    """Whether the latest status has this action, and the latest guidance belongs to it."""
    odometry = Odometry(child_frame_id="base_link")
    header = odometry.header
    header.frame_id, header.stamp = "map", node.get_clock().now().to_msg()
    odometry.twist.twist.linear.x = 20.0
    odometry.pose.covariance[0] = deviation**2
    inputs["road"].publish(lane(header=header))
    inputs["odometry"].publish(odometry)
    inputs["obstacles"].publish(msg.ObstacleArray(header=header, obstacles=[car_at(x)]))
    time.sleep(0.02)
    for _ in range(20):
        rclpy.spin_once(node, timeout_sec=0)
    return (
        len(heard) == len(OUTPUTS)
        and heard["status"].action == action
        and heard["status"].header == heard["guidance"].header
    )


for name, kind in OUTPUTS.items():
    node.create_subscription(
        kind, f"hj_safety/{name}", lambda it, name=name: heard.update({name: it}), 1
    )
kinds = {"odometry": Odometry, "obstacles": msg.ObstacleArray, "road": msg.Road}
inputs = {it: node.create_publisher(kind, f"hj_safety/input/{it}", 1) for it, kind in kinds.items()}

until(lambda: shows(msg.SafetyStatus.ACTION_ESCAPE, 10.0) and heard["status"].cause == "ahead")
assert heard["guidance"].escape.t

until(lambda: shows(msg.SafetyStatus.ACTION_NONE, 90.0) and heard["status"].worst_case_margin > 0)
status, guidance = heard["status"], heard["guidance"]
assert 0 < status.time_to_brake < status.time_to_collision < 5
assert (status.cause, status.response_ms > 0) == ("", True)
assert (guidance.refusal, len(guidance.escape.t), guidance.trusts_driver) == ("", 0, False)
assert (guidance.vehicle.length, guidance.base_link_offset) == (4.5, 0)
assert guidance.valid_for > 0
assert len(guidance.lane_x) == len(guidance.lane_y) == len(guidance.lane_heading) > 0
assert guidance.min_steer <= 0 <= guidance.max_steer  # to drive on is safe
assert guidance.max_accel >= 0

reply = call(MarginAt, "margin_at", use_latest=True, x=[0.0, 80.0], y=[0.0, 0.0])
assert (reply.success, reply.header.frame_id) == (True, "map"), reply.reason
assert reply.margin[0] > 0 > reply.margin[1]
until(lambda: shows(msg.SafetyStatus.ACTION_NONE, 90.0) and 100 in heard["safe_region"].data)

until(lambda: shows(msg.SafetyStatus.ACTION_STOP, 90.0, deviation=3.5))
assert heard["status"].cause == "input"
assert heard["guidance"].refusal

scene = msg.Scene(
    ego=msg.EgoState(speed=20.0),
    obstacles=[car_at(40.0, speed=20.0)],
    road=lane(),
    verge=0.0,
    speed_plan=msg.SpeedPlan(t=[0.0, 3.0], speed=[20.0, 14.0]),
    others=[msg.Others(max_brake=20.0, max_accel=1.0, max_swerve=0.0)],
)
status = call(CheckAvoidance, "check_avoidance", scene=scene).status
assert (status.verdict, status.worst_case_margin > 0) == (1, True), status.reason
states = {"x": [0.0, 32.0, math.nan], "y": [0.0] * 3, "yaw": [0.0] * 3, "speed": [20.0] * 3}
far, near, unrated = call(MarginAt, "margin_at", scene=scene, worst_case=True, **states).margin
assert far > 0 > near
assert math.isnan(unrated)
reply = call(MarginAt, "margin_at", scene=scene, x=[0.0, 1.0], y=[0.0])
assert (reply.success, len(reply.margin), bool(reply.reason)) == (False, 0, True)

values = map(
    parameter_value_to_python, call(GetParameters, "get_parameters", names=sys.argv[2:]).values
)
print(json.dumps(dict(zip(sys.argv[2:], values, strict=True)), default=list))
