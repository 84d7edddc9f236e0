"""The subscription to the occupancy grid. Its walls are traced on a thread of their own."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from hj_safety.errors import InputError
from hj_safety.monitor.messages.grids import Grid, decode_grid
from hj_safety.ros import qos
from hj_safety.ros.background import Background
from hj_safety.ros.events import SubscriptionEventCallbacks
from hj_safety.ros.layouts import reader_of

_TOPIC = "~/input/grid"
_LOOK_EVERY = 0.2  # s, at who publishes
_PROFILES = {"latched": qos.LATCHED, "reliable": qos.OUTPUT, "best effort": qos.INPUT}
_AT_FIRST = {"latched", "reliable"}  # Either kind of publisher may send its map only once.

Receive = Callable[[bytes, Grid | str], None]  # a message, and its grid or why it has none


class GridInput:
    """A grid counts as received once it has been read. Until then, the last road stays in force.

    Of those that come while one is being read, only the last is read.
    """

    def __init__(self, node: Node, max_occupancy: float, receive: Receive) -> None:
        self._node, self._background, self._receive = node, Background(node), receive
        self._max_occupancy, self._parse = max_occupancy, reader_of(OccupancyGrid)
        self.latest: bytes | None = None
        self._is_reading = False
        self._group = ReentrantCallbackGroup()
        self._readers: dict[str, Subscription] = {}
        self._read_only_as(_AT_FIRST)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_LOOK_EVERY, self._follow_publishers, clock=steady)

    def keep(self, data: bytes) -> None:
        """One that was published before this input began. It is read at once."""
        self.latest = data
        self._receive(data, self._read(data))

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._read_only_as(set())
        self._background.close()

    def _follow_publishers(self) -> None:
        """Each reader that matches takes a copy of its own, which is slow for a large map."""
        if not self._readers:
            return
        topic = self._readers["latched"].topic_name  # as it was remapped
        offered = self._node.get_publishers_info_by_topic(topic)
        self._read_only_as(
            {"latched", *({_kind_of(it.qos_profile) for it in offered} or _AT_FIRST)}
        )

    def _read_only_as(self, kinds: set[str]) -> None:
        take: Any = self._take  # rclpy awaits a coroutine, though its annotation does not say so.
        for kind in self._readers.keys() - kinds:
            self._node.destroy_subscription(self._readers.pop(kind))
        for kind in kinds - self._readers.keys():
            self._readers[kind] = self._node.create_subscription(
                OccupancyGrid,
                _TOPIC,
                take,
                _PROFILES[kind],
                callback_group=self._group,
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                raw=True,
            )

    async def _take(self, data: bytes) -> None:
        if data == self.latest:  # It was sent again, or another reader has heard it too.
            return
        self.latest = data
        while not self._is_reading and self._readers:
            self._is_reading, data = True, self.latest
            grid = await self._background.run(partial(self._read, data))
            self._is_reading = False
            if self._readers:
                self._receive(data, grid)
            if self.latest is data:
                return

    def _read(self, data: bytes) -> Grid | str:
        try:
            return decode_grid(self._parse(data), self._max_occupancy)
        except InputError as error:
            return str(error)
        except Exception as error:  # Whatever goes wrong, the car is stopped and the node lives on.
            return f"internal error: {error!r}"


def _kind_of(offered: QoSProfile) -> str:
    if offered.reliability != ReliabilityPolicy.RELIABLE:
        return "best effort"
    return "latched" if offered.durability == DurabilityPolicy.TRANSIENT_LOCAL else "reliable"
