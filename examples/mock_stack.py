"""Stands in for a car and its ROS 2 stack, to try the node and the gate before you connect yours.

    python examples/mock_stack.py

It plays four parts, on the topics that docs/your-car.md connects:

    localisation   publishes /odom
    perception     publishes /objects: one van, which has stalled in the car's lane
    controller     publishes /planner/cmd_vel, and drives on as if the van were not there
    vehicle        obeys /cmd_vel, and brakes when no command comes

It prints what the node and the gate say, and exits with status 1 if the car hits the van.
"""

import math
import sys
from collections import deque

import rclpy
from geometry_msgs.msg import Twist
from hj_safety.msg import GateStatus, Obstacle, ObstacleArray, SafetyStatus
from nav_msgs.msg import Odometry
from rclpy.node import Node
from shapely import affinity, box
from std_msgs.msg import Header

LANE = -1.75  # m, the y of the car's lane
VAN = {"x": 70.0, "length": 5.2, "width": 2.0}
BODY = box(-1.0, -0.95, 3.8, 0.95)  # The car, seen from its rear axle, which is base_link.
WANTED_SPEED = 10.0  # m/s
MAX_BRAKE, MAX_ACCEL = 6.0, 3.0  # m/s^2
SPEED_LOOP = 0.5  # s in which the vehicle reaches a speed that it is asked for
DELAY = 0.15  # s from a command until the vehicle acts on it
COMMAND_TIMEOUT = 0.3  # s
PERIOD, STEP = 0.05, 0.005  # s, of the messages and of the vehicle's motion

ACTIONS = {
    SafetyStatus.ACTION_STOP: "stop",
    SafetyStatus.ACTION_NONE: "none",
    SafetyStatus.ACTION_WARN: "warn",
    SafetyStatus.ACTION_ESCAPE: "escape",
}
MODES = {
    GateStatus.STOPPING: "stopping",
    GateStatus.PASSING: "passing",
    GateStatus.LIMITING: "limiting",
    GateStatus.ESCAPING: "escaping",
}


class Vehicle:
    """A kinematic car that follows the speed and the curvature of a twist, a little late."""

    def __init__(self, now: float) -> None:
        self.t, self.x, self.y, self.yaw, self.speed, self.curvature = now, 0.0, LANE, 0.0, 0.0, 0.0
        self._waiting: deque[tuple[float, Twist]] = deque()
        self._in_force = (-math.inf, Twist())

    def command(self, now: float, twist: Twist) -> None:
        self._waiting.append((now + DELAY, twist))

    def drive_until(self, now: float) -> None:
        while self.t + STEP <= now:
            while self._waiting and self._waiting[0][0] <= self.t:
                self._in_force = self._waiting.popleft()
            since, twist = self._in_force
            accel = -MAX_BRAKE
            if twist.linear.x > 0 and self.t - since <= COMMAND_TIMEOUT:
                accel = min(max((twist.linear.x - self.speed) / SPEED_LOOP, -MAX_BRAKE), MAX_ACCEL)
                self.curvature = twist.angular.z / twist.linear.x
            self.speed = max(self.speed + accel * STEP, 0.0)
            self.yaw += self.speed * self.curvature * STEP
            self.x += self.speed * math.cos(self.yaw) * STEP
            self.y += self.speed * math.sin(self.yaw) * STEP
            self.t += STEP

    def gap_to_van(self) -> float:
        turned = affinity.rotate(BODY, self.yaw, origin=(0, 0), use_radians=True)
        half_length, half_width = VAN["length"] / 2, VAN["width"] / 2
        van = box(-half_length, -half_width, half_length, half_width)
        return affinity.translate(turned, self.x - VAN["x"], self.y - LANE).distance(van)


def odometry_of(vehicle: Vehicle, header: Header) -> Odometry:
    """The pose is in the header's frame, and the twist is in the car's own."""
    message = Odometry(header=header, child_frame_id="base_link")
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = vehicle.x, vehicle.y
    pose.orientation.z, pose.orientation.w = math.sin(vehicle.yaw / 2), math.cos(vehicle.yaw / 2)
    twist.linear.x, twist.angular.z = vehicle.speed, vehicle.speed * vehicle.curvature
    return message


def obstacles(header: Header) -> ObstacleArray:
    """An obstacle that moves would also get its velocity over the ground, as `twist`."""
    van = Obstacle(id="van", kind=Obstacle.CAR, length=VAN["length"], width=VAN["width"])
    van.pose.position.x, van.pose.position.y = VAN["x"], LANE
    van.pose.orientation.w = 1.0
    return ObstacleArray(header=header, obstacles=[van])


class MockStack(Node):
    def __init__(self) -> None:
        super().__init__("mock_stack")
        self.vehicle = Vehicle(self._now())
        self._said: dict[str, str] = {}
        self._odometry = self.create_publisher(Odometry, "odom", 1)
        self._objects = self.create_publisher(ObstacleArray, "objects", 1)
        self._wanted = self.create_publisher(Twist, "planner/cmd_vel", 1)
        self.create_subscription(Twist, "cmd_vel", self._on_command, 1)
        self.create_subscription(SafetyStatus, "hj_safety/status", self._on_status, 1)
        self.create_subscription(GateStatus, "hj_safety_gate/status", self._on_gate_status, 1)
        self.create_timer(PERIOD, self._publish)

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _publish(self) -> None:
        self.vehicle.drive_until(self._now())
        self._say_if_new("car", "drives" if self.vehicle.speed > 0.1 else "stands", "")
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id="odom")
        self._odometry.publish(odometry_of(self.vehicle, header))
        self._objects.publish(obstacles(header))
        wanted = Twist()
        # It waits for the node, or a gate that only reports would let it drive off unwatched.
        if self.vehicle.x > 0 or self._said.get("node", "stop") != "stop":
            wanted.linear.x = WANTED_SPEED
        self._wanted.publish(wanted)

    def _on_command(self, twist: Twist) -> None:
        self.vehicle.command(self._now(), twist)

    def _on_status(self, status: SafetyStatus) -> None:
        self._say_if_new("node", ACTIONS[status.action], status.reason)

    def _on_gate_status(self, status: GateStatus) -> None:
        self._say_if_new("gate", MODES[status.mode], status.reason)

    def _say_if_new(self, who: str, state: str, reason: str) -> None:
        if self._said.get(who) != state:
            self._said[who] = state
            where = f"{self.vehicle.gap_to_van():5.1f} m {self.vehicle.speed:5.1f} m/s"
            print(f"{where}  {who:>4}: {state:9} {reason}".rstrip(), flush=True)


def main() -> int:
    rclpy.init()
    stack = MockStack()
    vehicle = stack.vehicle
    print("Waiting for the node and the gate. Each line has the gap to the van.", flush=True)
    moved_at = vehicle.t
    while (gap := vehicle.gap_to_van()) > 0:
        if vehicle.speed > 0.1 or gap > 10:
            moved_at = vehicle.t
        elif vehicle.t - moved_at > 2:
            print(f"Guarded: the car stands {gap:.1f} m short of the van.")
            return 0
        rclpy.spin_once(stack)
    print(f"Not guarded: the car hits the van at {vehicle.speed:.1f} m/s.")
    return 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
