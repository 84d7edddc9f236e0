"""The gate's diagnostics. Even a single bad command shows in them."""

import math
import re
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from hj_safety.control.ruling import Mode, Ruling
from hj_safety.io.text.encoding import printable
from hj_safety.monitor.messages.freshness import Now
from hj_safety.ros import qos
from hj_safety.ros.encoding import header_message
from hj_safety.ros.events import PublisherEventCallbacks

_PERIOD, _SHORTEST_PERIOD = 1.0, 0.1  # s between two reports; the second if the mode has changed
_MOST_FAULTS = 5  # that one report names


class GateReport:
    """Each report tells of the gravest ruling since the one before, and of each fault."""

    def __init__(self, node: Node, report_only: bool) -> None:
        self._node, self._report_only = node, report_only
        events = PublisherEventCallbacks(use_default_callbacks=False)
        self._publisher = node.create_publisher(
            DiagnosticArray, "/diagnostics", qos.OUTPUT, event_callbacks=events
        )
        self._counts: Counter[str] = Counter()
        self._gravest: tuple[bytes, Mode, str, str] | None = None
        self._faults: dict[str, str] = {}  # by their words, without the figures
        self._reported: tuple[bytes, Mode] | None = None
        self._reported_at = -math.inf

    def note(self, ruling: Ruling, command_fault: str) -> None:
        """A bad command is named even if the gate stops the car for another reason."""
        self._counts[ruling.mode.value] += 1
        level = DiagnosticStatus.OK if ruling.mode is Mode.PASSING else DiagnosticStatus.WARN
        if ruling.is_fault:
            level = DiagnosticStatus.ERROR
        for fault in filter(None, (ruling.reason if ruling.is_fault else "", command_fault)):
            self._faults.setdefault(re.sub(r"[-\d.]", "", fault), fault)
        if self._gravest is None or _gravity(level, ruling.mode) > _gravity(*self._gravest[:2]):
            self._gravest = level, ruling.mode, ruling.reason, ruling.cause

    def publish_if_due(self, now: Now) -> None:
        if self._gravest is None:
            return
        level, mode, reason, cause = self._gravest
        has_changed = (level, mode) != self._reported
        if now.wall - self._reported_at < (_SHORTEST_PERIOD if has_changed else _PERIOD):
            return
        self._gravest, self._reported, self._reported_at = None, (level, mode), now.wall
        reason = "; ".join(list(self._faults.values())[:_MOST_FAULTS]) or reason
        self._faults.clear()
        message = printable(f"{mode.value}: {reason}" if reason else mode.value)
        if self._report_only:
            message = f"only reporting; {message}"
        if has_changed:
            self._node.get_logger().info(message)
        values = {"mode": mode.value, "cause": printable(cause)}
        values |= {it.value: str(self._counts[it.value]) for it in Mode}
        status = DiagnosticStatus(
            level=level,
            name=f"{self._node.get_name()}: commands",
            message=message,
            hardware_id="none",
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        header = header_message(now.clock, "")
        self._publisher.publish(DiagnosticArray(header=header, status=[status]))


def _gravity(level: bytes, mode: Mode) -> tuple[bytes, int]:
    return level, list(Mode).index(mode)
