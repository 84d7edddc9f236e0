"""A monitor that is fed from the node's topics."""

import time
from functools import partial
from importlib import import_module
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node

from hj_safety import Checker, msg
from hj_safety.errors import InputError
from hj_safety.monitor.adapters import ADAPTERS
from hj_safety.monitor.freshness import Now
from hj_safety.monitor.monitor import Monitor
from hj_safety.monitor.settings import Settings
from hj_safety.ros import qos
from hj_safety.tables.generation import ensure_default_tables


def now_of(node: Node) -> Now:
    clock: Any = node.get_clock()  # a ROSClock
    return Now(clock.now().nanoseconds, time.monotonic(), clock.ros_time_is_active)


def message_type(package: str, name: str) -> type:
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        raise InputError(
            f"reading {name} needs the ROS package {package}, which is not installed or not sourced"
        ) from None


class SubscribedMonitor(Monitor):
    def __init__(self, node: Node, settings: Settings) -> None:
        """Raises InputError if the tables or the obstacles' message package cannot be used."""
        obstacle_type = message_type(*ADAPTERS[settings.obstacle_type][:2])
        self._node = node
        checker = Checker(settings.tables or ensure_default_tables(progress=True))
        super().__init__(checker, settings)
        self._subscriptions = [
            node.create_subscription(
                kind,
                f"~/input/{name}",
                partial(self._receive, name),
                profile,
                # Only one of the road's two subscriptions needs to match a publisher.
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=name != "road"),
            )
            for name, kind, profile in (
                ("odometry", Odometry, qos.INPUT),
                ("obstacles", obstacle_type, qos.INPUT),
                ("road", msg.Road, qos.INPUT),
                ("road", msg.Road, qos.LATCHED),
            )
        ]

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _receive(self, name: str, message: Any) -> None:
        self.receive(name, message, now_of(self._node))
