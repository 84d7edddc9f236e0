"""The subscription to the occupancy grid. Its walls are traced on a thread of their own."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from hj_safety.errors import InputError
from hj_safety.monitor.messages.grids import Grid, decode_grid
from hj_safety.ros import qos
from hj_safety.ros.background import Background
from hj_safety.ros.events import SubscriptionEventCallbacks
from hj_safety.ros.layouts import reader_of

# map_server latches its map. A volatile one is sent in fragments, of which a best-effort reader may
# lose one, and a reliable reader hears nothing from a best-effort publisher.
_PROFILES = qos.LATCHED, qos.OUTPUT, qos.INPUT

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
        group = ReentrantCallbackGroup()
        take: Any = self._take  # rclpy awaits a coroutine, though its annotation does not say so.
        self._readers = [
            node.create_subscription(
                OccupancyGrid,
                "~/input/grid",
                take,
                profile,
                callback_group=group,
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                raw=True,
            )
            for profile in _PROFILES
        ]

    def keep(self, data: bytes) -> None:
        """One that was published before this input began. It is read at once."""
        self.latest = data
        self._receive(data, self._read(data))

    def close(self) -> None:
        while self._readers:
            self._node.destroy_subscription(self._readers.pop())
        self._background.close()

    async def _take(self, data: bytes) -> None:
        if data == self.latest:  # Each reader that matches the publisher hears it.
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
