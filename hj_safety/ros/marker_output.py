"""Publishes the markers. They are built on a thread of their own, and only between statuses."""

from collections.abc import Callable
from functools import partial

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher

from hj_safety.monitor.message_monitor import Answer
from hj_safety.ros.background import Background, Pause
from hj_safety.ros.markers import encode_markers
from hj_safety.ros.region_grid import Region

_PERIOD = 0.1  # s


class MarkerOutput:
    def __init__(
        self, node: Node, publisher: Publisher, report: Callable[[Exception], object]
    ) -> None:
        """`report` logs an error."""
        self._publisher, self._report = publisher, report
        self._background = Background(node)
        self._waiting: tuple[Answer, Region | None] | None = None
        self._pause = Pause()
        self.paused = self._pause.held
        node.create_timer(
            _PERIOD,
            self._draw,
            callback_group=MutuallyExclusiveCallbackGroup(),
            clock=Clock(clock_type=ClockType.STEADY_TIME),
        )

    def offer(self, answer: Answer, region: Region | None) -> None:
        """Of the answers that are offered within a period, the last is drawn."""
        self._waiting = (answer, region) if self._publisher.get_subscription_count() else None

    async def _draw(self) -> None:
        if self._waiting is None:
            return
        answer, region = self._waiting
        self._waiting = None
        build = partial(encode_markers, answer, region, self._pause.wait)
        try:
            self._publisher.publish(await self._background.run(build))
        except Exception as error:
            self._report(error)  # A picture is not worth the node.
