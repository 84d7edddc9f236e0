"""A monitor that is fed from the node's topics."""

import math
import time
from importlib import import_module
from typing import Any

from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from hj_safety import Checker, msg
from hj_safety.errors import InputError
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.message_monitor import Answer, MessageMonitor
from hj_safety.monitor.messages.adapters import ADAPTERS
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.ros import qos
from hj_safety.ros.clock import now_of
from hj_safety.ros.events import SubscriptionEventCallbacks
from hj_safety.ros.layouts import reader_of
from hj_safety.ros.list_input import ListInput
from hj_safety.tables.generation import ensure_default_tables

STEERING_TYPES = {
    "hj_safety": ("hj_safety", "Steering"),
    "autoware": ("autoware_vehicle_msgs", "SteeringReport"),
}
_ROUTES = {"path": ("nav_msgs", "Path"), "autoware": ("autoware_planning_msgs", "Trajectory")}


def message_type(package: str, name: str) -> type:
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        raise InputError(
            f"reading {name} needs the ROS package {package}, which is not installed or not sourced"
        ) from None


class SubscribedMonitor(MessageMonitor):
    def __init__(self, node: Node, settings: Settings) -> None:
        """Raises InputError if the tables, the map or an input's message package cannot be used."""
        list_type = message_type(*ADAPTERS[settings.obstacle_type][:2])
        kinds = {
            "odometry": Odometry,
            "steering": message_type(*STEERING_TYPES[settings.steering_type]),
            "acceleration": AccelWithCovarianceStamped,
            "road": msg.Road,
            "route": message_type(*_ROUTES[settings.route_type]),
        }
        super().__init__(Checker(settings.tables or ensure_default_tables(progress=True)), settings)
        self.guide = Guide(self.inputs.observer.lanes, settings)
        self._node, self._asked_for_tf = node, False
        self._subscriptions: list[Subscription] = []
        for name, kind in kinds.items():
            self._subscribe(name, kind, f"~/input/{name}", qos.INPUT)
            if name == "road" or kind is Path:  # These may be published only once.
                self._subscribe(name, kind, f"~/input/{name}", qos.LATCHED)
        self._read_list = reader_of(list_type)
        self._lists = ListInput(node, list_type, settings.obstacle_qos, self._receive_list)
        self._unanswered_since: float | None = None  # s, when the latest list arrived
        self._response_ms = math.nan

    def response_ms(self) -> float:
        """From the arrival of the latest list to the first call after that; NaN before any list."""
        if self._unanswered_since is not None:
            self._response_ms = 1e3 * (time.monotonic() - self._unanswered_since)
            self._unanswered_since = None
        return self._response_ms

    def answer(self, now: Now, spare: float = 0.0) -> Answer:
        answer = super().answer(now, spare)
        # Not before it is needed, since /tf is costly and most stacks never need it.
        if self.inputs.needs_tf and not self._asked_for_tf:
            self._asked_for_tf = True
            try:
                kind = message_type("tf2_msgs", "TFMessage")
            except InputError as error:
                self._node.get_logger().warning(str(error))
            else:
                self._subscribe("tf", kind, "/tf", qos.TF)
                self._subscribe("tf_static", kind, "/tf_static", qos.TF_STATIC)
        return answer

    def _receive_list(self, data: bytes, arrived: float) -> None:
        try:
            message = self._read_list(data)
        except InputError as error:
            self.inputs.refuse("obstacles", str(error))
        else:
            self.receive("obstacles", message, now_of(self._node))
        self._unanswered_since = arrived

    def close(self) -> None:
        self._lists.close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _subscribe(self, name: str, kind: type, topic: str, profile: QoSProfile) -> None:
        def receive(message: Any) -> None:
            self.receive(name, message, now_of(self._node))

        # Of two subscriptions to one topic, only one needs to match a publisher.
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._subscriptions.append(
            self._node.create_subscription(kind, topic, receive, profile, event_callbacks=events)
        )
