"""The subscription to the obstacles. It takes their bytes, as reliably as they are published.

DDS sends a large list in fragments, and a best-effort reader loses the list with any one of them.
A reliable reader asks for them again, but hears nothing from a best-effort publisher.
"""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.ros.events import SubscriptionEventCallbacks

_RELIABLE, _BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
_TOPIC = "~/input/obstacles"
_LOOK_EVERY = 0.2  # s, at who publishes
_TELLS_ARRIVAL = hasattr(Subscription, "CallbackType")  # Humble's rclpy does not.

Receive = Callable[[bytes, float], None]  # a list, and when it arrived in s of `time.monotonic`


class ListInput:
    """With "auto" it has a reader for each reliability that is published, and best effort at first.

    A reader that is no longer needed stays until the other has delivered, so no list is missed.
    """

    def __init__(self, node: Node, kind: type, choice: str, receive: Receive) -> None:
        """`choice` is "auto", "reliable" or "best_effort"."""
        self._node, self._kind, self._receive = node, kind, receive
        self._readers: dict[ReliabilityPolicy, Subscription] = {}
        self._has_delivered: set[ReliabilityPolicy] = set()
        self._last: tuple[ReliabilityPolicy, bytes] | None = None
        self._open(_RELIABLE if choice == "reliable" else _BEST_EFFORT)
        self._timer = None
        if choice == "auto":
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self._timer = node.create_timer(_LOOK_EVERY, self._follow_publishers, clock=steady)

    def close(self) -> None:
        if self._timer is not None:
            self._node.destroy_timer(self._timer)
        while self._readers:
            self._node.destroy_subscription(self._readers.popitem()[1])

    def _follow_publishers(self) -> None:
        if not self._readers:
            return
        topic = next(iter(self._readers.values())).topic_name  # as it was remapped
        offered = (it.qos_profile for it in self._node.get_publishers_info_by_topic(topic))
        wanted = {_RELIABLE if it.reliability == _RELIABLE else _BEST_EFFORT for it in offered}
        for reliability in wanted - self._readers.keys():
            self._open(reliability)
        if wanted & self._has_delivered:
            for reliability in self._readers.keys() - wanted:
                self._node.destroy_subscription(self._readers.pop(reliability))
                self._has_delivered.discard(reliability)

    def _open(self, reliability: ReliabilityPolicy) -> None:
        def take(data: bytes, info: Any) -> None:
            self._has_delivered.add(reliability)
            if self._last is not None and self._last[0] != reliability and self._last[1] == data:
                self._last = None  # Both readers hear a reliable publisher, but each only once.
                return
            self._last = reliability, data
            received = info.get("received_timestamp")  # by the system's clock, if DDS tells it
            waited = max(time.time_ns() - received, 0) / SECOND if received else 0.0
            self._receive(data, time.monotonic() - waited)

        callback: Any = take if _TELLS_ARRIVAL else lambda data: take(data, {})
        self._readers[reliability] = self._node.create_subscription(
            self._kind,
            _TOPIC,
            callback,
            QoSProfile(depth=1, reliability=reliability),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )
