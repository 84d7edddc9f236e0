"""The gate's status and diagnostics. Even a single bad command shows in them."""

import math
import re
from collections import Counter
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from hj_safety import msg
from hj_safety.control.ruling import Mode, Ruling
from hj_safety.io.text.encoding import printable
from hj_safety.monitor.messages.command_types import Fields
from hj_safety.monitor.messages.freshness import Now
from hj_safety.ros import qos
from hj_safety.ros.diagnostics import SiteUse, log_site, site_statuses
from hj_safety.ros.encoding import header_message
from hj_safety.ros.events import PublisherEventCallbacks

_PERIOD = 0.1  # s between two reports
_MOST_FAULTS = 5  # that one report names


class Entry(NamedTuple):
    """One ruling, and the gate's state after it. Fields are None if there are none to be read."""

    ruling: Ruling
    acting: bool
    latched: bool
    intervenes: bool = False
    command_fault: str = ""  # It is named even if the car is stopped for another reason.
    wanted: Fields | None = None
    sent: Fields | None = None

    @property
    def level(self) -> bytes:
        if self.ruling.is_fault:
            return DiagnosticStatus.ERROR
        return DiagnosticStatus.OK if self.ruling.mode is Mode.PASSING else DiagnosticStatus.WARN

    @property
    def gravity(self) -> tuple[bytes, int]:
        return self.level, list(Mode).index(self.ruling.mode)


class GateReport:
    """A status for each ruling. Each diagnostic tells of the gravest since the one before."""

    def __init__(self, node: Node) -> None:
        self._node = node
        events = PublisherEventCallbacks(use_default_callbacks=False)
        self._diagnostics = node.create_publisher(
            DiagnosticArray, "/diagnostics", qos.OUTPUT, event_callbacks=events
        )
        self._statuses = node.create_publisher(
            msg.GateStatus, "~/status", qos.EVERY_MESSAGE, event_callbacks=events
        )
        self._counts: Counter[str] = Counter()
        self._last: Entry | None = None
        self._gravest: Entry | None = None
        self._faults: dict[str, str] = {}  # by their words, without the figures
        self._logged: tuple[bytes, Mode, bool] | None = None
        self._logged_site: SiteUse | None = None
        self._reported_at = -math.inf

    def note(self, entry: Entry, now: Now) -> None:
        ruling, self._last = entry.ruling, entry
        self._counts[ruling.mode.value] += 1
        for fault in filter(None, (ruling.reason if ruling.is_fault else "", entry.command_fault)):
            self._faults.setdefault(re.sub(r"[-\d.]", "", fault), fault)
        if self._gravest is None or entry.gravity > self._gravest.gravity:
            self._gravest = entry
        self._publish_status(entry, now)

    def publish_if_due(self, now: Now, acting: bool, latched: bool, site: SiteUse | None) -> None:
        """With no ruling since the last report, as in a pause, the last one is told again."""
        if self._last is None or now.wall - self._reported_at < _PERIOD:
            return
        entry = (self._gravest or self._last)._replace(acting=acting, latched=latched)
        if self._gravest is None:
            self._publish_status(entry._replace(wanted=None, sent=None), now)
        ruling, self._gravest, self._reported_at = entry.ruling, None, now.wall
        faults = list(self._faults.values())[:_MOST_FAULTS]
        self._faults.clear()
        reason = "; ".join(faults if ruling.is_fault and faults else filter(None, [ruling.reason]))
        message = printable(f"{ruling.mode}: {reason}" if reason else str(ruling.mode))
        if not acting:
            message = f"only reporting; {message}"
        if (state := (entry.level, ruling.mode, acting)) != self._logged:
            self._logged = state
            self._node.get_logger().info(message)
        values = {"mode": ruling.mode.value, "cause": printable(ruling.cause)}
        values |= {it.value: str(self._counts[it.value]) for it in Mode}
        values |= {"acting": str(acting).lower(), "latched": str(latched).lower()}
        status = DiagnosticStatus(
            level=entry.level,
            name=f"{self._node.get_name()}: commands",
            message=message,
            hardware_id="none",
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        header = header_message(now.clock, "")
        statuses = [status, *site_statuses(self._node.get_name(), site)]
        self._diagnostics.publish(DiagnosticArray(header=header, status=statuses))
        log_site(self._node, site, self._logged_site)
        self._logged_site = site

    def _publish_status(self, entry: Entry, now: Now) -> None:
        if not self._statuses.get_subscription_count():
            return
        ruling = entry.ruling
        status = msg.GateStatus(
            header=header_message(now.clock, ""),
            acting=entry.acting,
            latched=entry.latched,
            mode=getattr(msg.GateStatus, ruling.mode.name),
            intervenes=entry.intervenes,
            cause=printable(ruling.cause),
            reason=printable(ruling.reason),
            wanted=msg.CommandFields(**(entry.wanted or Fields())._asdict()),
            sent=msg.CommandFields(**(entry.sent or Fields())._asdict()),
        )
        self._statuses.publish(status)
