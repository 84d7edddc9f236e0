"""A node's time."""

import time
from typing import Any

from rclpy.node import Node

from hj_safety.monitor.messages.freshness import Now


def now_of(node: Node) -> Now:
    clock: Any = node.get_clock()  # a ROSClock
    return Now(clock.now().nanoseconds, time.monotonic(), clock.ros_time_is_active)
