"""Starts the real node as a process, and talks to it over DDS as a user's stack would."""

import itertools
import math
import os
import subprocess
import sys
import time

import rclpy
from geometry_msgs.msg import Quaternion
from hj_safety.srv import CheckAvoidance
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from std_msgs.msg import Header

from hj_safety import msg
from hj_safety.ros.demo import private_network, ros_arguments, stop

STARTING, PATIENCE = 1200, 20  # s; the first start compiles
_numbers = itertools.count()


def header(seconds, frame="map"):
    return Header(stamp=Time(nanoseconds=round(seconds * 1e9)).to_msg(), frame_id=frame)


def place(pose, x, y, yaw):
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return pose


def odometry(seconds, x=0, y=0, yaw=0, speed=20, yaw_rate=0, frame="map"):
    message = Odometry(header=header(seconds, frame), child_frame_id="base_link")
    place(message.pose.pose, x, y, yaw)
    message.twist.twist.linear.x, message.twist.twist.angular.z = float(speed), float(yaw_rate)
    return message


def obstacle(x, y=0, yaw=0, velocity=0j, accel=0j, yaw_rate=0, z=0, **fields):
    message = msg.Obstacle(**{"length": 4.5, "width": 1.8} | fields)
    place(message.pose, x, y, yaw).position.z = float(z)
    for vector, value in ((message.twist.linear, velocity), (message.accel.linear, accel)):
        vector.x, vector.y = complex(value).real, complex(value).imag
    message.twist.angular.z = float(yaw_rate)
    return message


def obstacles(seconds, *entries, frame="map"):
    return msg.ObstacleArray(header=header(seconds, frame), obstacles=list(entries))


def straight(y_min, y_max, frame="map", seconds=0):
    kind = msg.Road.STRAIGHT
    return msg.Road(header=header(seconds, frame), kind=kind, y_min=y_min, y_max=y_max)


def _domain_of(number):
    """A DDS domain for each peer in turn, odd for one pytest worker and even for the other.

    A newcomer to a busy domain takes the port of a process that has ended. Fast DDS's other
    participants may then delete that port's shared memory, and the newcomer hears nothing for ever.
    """
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    return 20 + 2 * ((os.getpid() + number) % 40) + worker % 2


class Peer:
    def __init__(self, log, params_file=None, wrapper=(), **parameters):
        """`wrapper` is a command that runs the one after it."""
        os.environ.update(private_network())
        number = next(_numbers)
        self.namespace, self.log, domain = f"test_{os.getpid()}_{number}", log, _domain_of(number)
        self.environment = os.environ | {"ROS_DOMAIN_ID": str(domain)}  # for its other processes
        command = [*wrapper, sys.executable, "-m", "hj_safety", "node"]
        command += ros_arguments(self.namespace, **parameters)
        command += ["--params-file", str(params_file)] if params_file else []
        with log.open("a") as output:
            self.process = self._start(command, output)
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("peer", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clients, self._publishers, self._gate = {}, {}, None

    def _start(self, command, output):
        return subprocess.Popen(command, stdout=output, stderr=output, env=self.environment)

    def start_gate(self, *arguments, wrapper=(), **parameters):
        """The gate's process, which writes to the same log. `arguments` are more of ROS's."""
        command = [*wrapper, sys.executable, "-m", "hj_safety", "gate"]
        with self.log.open("a") as output:
            command += [*ros_arguments(self.namespace, **parameters), *arguments]
            self._gate = self._start(command, output)
        return self._gate

    def stop_gate(self):
        if self._gate is not None:
            stop(self._gate)

    def close(self):
        self.stop_gate()
        stop(self.process)
        if self._context.ok():
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.shutdown()

    def spin(self, seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self._executor.spin_once(0.005)

    def until(self, condition, seconds=PATIENCE, explain=str):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert self.process.poll() is None, self.log.read_text()
            assert time.monotonic() < deadline, f"{explain()}\n{self.log.read_text()}"
            self._executor.spin_once(0.005)
        return value

    def listen(self, kind, topic, qos=100):
        """A list that grows as messages arrive."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def forget_topics(self):
        """So that their names can be used with other types."""
        for subscription in list(self.node.subscriptions):
            self.node.destroy_subscription(subscription)
        while self._publishers:
            self.node.destroy_publisher(self._publishers.popitem()[1])

    def publish(self, topic, message, qos=1):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)
        self._publishers[topic].publish(message)

    def start_call(self, kind, name, **fields):
        """A name with no slash is a service of the safety node."""
        if name not in self._clients:
            service = name if "/" in name else f"hj_safety/{name}"
            client = self._clients[name] = self.node.create_client(kind, service)
            self.until(client.service_is_ready, STARTING)
        return self._clients[name].call_async(kind.Request(**fields))

    def call(self, kind, name, **fields):
        reply = self.start_call(kind, name, **fields)
        self.until(reply.done, STARTING)
        return reply.result()

    def check(self, **fields):
        return self.call(CheckAvoidance, "check_avoidance", **fields)

    def set(self, values):
        changes = [Parameter(name, value=it).to_parameter_msg() for name, it in values.items()]
        reply = self.call(SetParametersAtomically, "set_parameters_atomically", parameters=changes)
        return reply.result

    def state(self):
        """It asks again and again, since DDS may drop the reply to a client that is still new."""
        replies, deadline = [], time.monotonic() + STARTING
        while not (reply := next((it for it in replies if it.done()), None)):
            assert time.monotonic() < deadline, self.log.read_text()
            replies.append(self.start_call(GetState, "get_state"))
            again = time.monotonic() + 5
            self.until(lambda again=again: replies[-1].done() or time.monotonic() > again)
        return reply.result().current_state.label

    def change(self, name):
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name.upper()}"))
        return self.call(ChangeState, "change_state", transition=transition).success

    def feed(self, messages, statuses, wanted):
        """Publish `messages(now)`, a dict by input, again and again until a status is as wanted."""
        statuses.clear()

        def arrived():
            for name, message in messages(time.time()).items():
                self.publish(name if name == "clock" else f"hj_safety/input/{name}", message)
            self.spin(0.02)
            return next(filter(wanted, statuses), None)

        return self.until(arrived, explain=lambda: statuses[-1:])
