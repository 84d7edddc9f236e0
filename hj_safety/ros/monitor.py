"""What a configured node holds: the tables, the subscriptions and the last answer."""

import time
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node

from hj_safety import msg
from hj_safety.online.checker import Checker
from hj_safety.ros import qos
from hj_safety.ros.adapters import ADAPTERS
from hj_safety.ros.answer import Answer
from hj_safety.ros.freshness import Now
from hj_safety.ros.geometry import SECOND, header_message, nanoseconds
from hj_safety.ros.inputs import Inputs
from hj_safety.ros.parameters import Settings
from hj_safety.ros.transforms import Transforms
from hj_safety.tables.generation import ensure_default_tables


def now_of(node: Node) -> Now:
    clock: Any = node.get_clock()  # a ROSClock
    return Now(clock.now().nanoseconds, time.monotonic(), clock.ros_time_is_active)


class Monitor:
    def __init__(self, node: Node, settings: Settings) -> None:
        """Raises InputError if the tables or the obstacles' message package cannot be used."""
        adapter = ADAPTERS[settings.obstacle_type]
        obstacle_type = adapter.message_type()
        self.checker = Checker(settings.tables or ensure_default_tables(progress=True))
        self._node, self._transforms = node, Transforms(node)
        self.inputs = Inputs(adapter, self._transforms)
        self._last: Answer | None = None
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
        self._transforms.forget()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _receive(self, name: str, message: Any) -> None:
        self.inputs.receive(name, message, now_of(self._node))

    def check_latest(self, settings: Settings, *, fastest: bool = False) -> Answer:
        """Raises InputError if the inputs cannot be trusted."""
        scene, stamp, frame = self.inputs.snapshot(now_of(self._node), settings)
        header, last = header_message(stamp, frame), self._last
        if fastest:
            return Answer(header, self.checker.check(scene, fastest=True), scene)
        previous, elapsed = None, 0.0
        if last and last.header.frame_id == frame and nanoseconds(last.header.stamp) <= stamp:
            previous, elapsed = last.result, (stamp - nanoseconds(last.header.stamp)) / SECOND
            if elapsed == 0 and last.scene == scene:
                return last
        result = self.checker.check(scene, previous=previous, elapsed=elapsed)
        self._last = Answer(header, result, scene)
        return self._last
