"""The node's publishers. What is slow to build is built only for a subscriber, and less often."""

import math
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from rclpy.publisher import Publisher
from visualization_msgs.msg import MarkerArray

from hj_safety import Checker, msg
from hj_safety.monitor.autoware_escape import AutowareEscapes
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.inputs import Inputs
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.ros import autoware, qos
from hj_safety.ros.diagnostics import SiteUse, encode_diagnostics
from hj_safety.ros.encoding import encode_escape, encode_path, encode_status
from hj_safety.ros.events import PublisherEventCallbacks
from hj_safety.ros.guidance import encode_guidance
from hj_safety.ros.marker_output import MarkerOutput
from hj_safety.ros.region_grid import FARTHEST_CELL, RegionGrid


class Outputs:
    def __init__(self, node: Node, report: Callable[[Exception], object]) -> None:
        """`report` logs an error in what is built on another thread."""
        self._node = node
        self._status = self._publisher(msg.SafetyStatus, "~/status")
        self._escape = self._publisher(msg.EscapeTrajectory, "~/escape_trajectory")
        self._path = self._publisher(Path, "~/escape_path")
        markers = self._publisher(MarkerArray, "~/debug/markers")
        self._markers = MarkerOutput(node, markers, report)
        self.drawing_paused = self._markers.paused
        grid = self._publisher(OccupancyGrid, "~/safe_region")
        self._region = RegionGrid(node, grid, markers, report)
        self._diagnostics = self._publisher(DiagnosticArray, "/diagnostics")
        self._guidance = self._publisher(msg.Guidance, "~/guidance")
        self._autoware_escapes = AutowareEscapes()
        self._autoware = autoware.Trajectory and self._publisher(
            autoware.Trajectory, "~/escape_autoware"
        )

    def _publisher(self, kind: type, topic: str) -> Publisher:
        # rclpy polls its default handlers before every callback, and they only repeat a warning
        # that a mismatched subscriber logs itself.
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self._node.create_publisher(kind, topic, qos.OUTPUT, event_callbacks=events)

    def publish(
        self,
        answer: Answer,
        base_link_offset: float = 0.0,
        z: float = 0.0,
        response_ms: float = math.nan,
    ) -> None:
        """After a refusal the trajectory is empty, which withdraws the last escape."""
        self._status.publish(encode_status(answer, response_ms))
        self._escape.publish(encode_escape(answer))
        if answer.scene is None:
            self._region.withdraw(answer)
        if self._path.get_subscription_count():
            self._path.publish(encode_path(answer))
        if self._autoware and self._autoware.get_subscription_count():
            escapes = self._autoware_escapes
            self._autoware.publish(autoware.encode_trajectory(escapes, answer, base_link_offset, z))

    def drawn_range(self) -> float:
        """How far from the car states are rated for someone who looks, in m; 0 if nobody does."""
        return FARTHEST_CELL if self._region.is_watched() else 0.0

    def draw(self, answer: Answer, checker: Checker, drawn_range: float) -> None:
        """`drawn_range` is that of the time at which the answer was asked for."""
        self._region.offer(answer if drawn_range else None, checker)
        self._markers.offer(answer, self._region.latest)

    def guide(self, answer: Answer, settings: Settings, guide: Guide) -> None:
        """For the gate, if there is one."""
        if self._guidance.get_subscription_count():
            guidance = guide.guidance(answer, 0.0, settings)
            self._guidance.publish(encode_guidance(guidance, answer))

    def diagnose(
        self, answer: Answer, inputs: Inputs | None, site: SiteUse | None, now: Now
    ) -> None:
        """With every status, since a stack such as Autoware stops for a diagnostic that is late."""
        self._diagnostics.publish(
            encode_diagnostics(self._node.get_name(), answer, inputs, site, now)
        )
