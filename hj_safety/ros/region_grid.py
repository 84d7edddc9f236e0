"""The safe region round the car, as an occupancy grid and for the markers."""

import math
from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import MapMetaData, OccupancyGrid
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher

from hj_safety import Checker
from hj_safety.io.maps import is_walled
from hj_safety.model.frame import Frame
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import half_width_of
from hj_safety.model.world import ego_frame
from hj_safety.monitor.message_monitor import Answer
from hj_safety.ros.background import Background
from hj_safety.ros.encoding import header_message, pose_message

CELL = 0.5  # m
_BEHIND, _AHEAD, _ASIDE = 10.0, 80.0, 8.25  # m from the car's centre, which a row runs through
FARTHEST_CELL = math.hypot(_AHEAD, _ASIDE)  # m
_SQUARE = 100  # cells along each side of the grid among walls
_PERIOD = 0.2  # s
_AMPLE = 1.0  # m beyond the safety margin, from which a cell is free
_UNKNOWN, _FREE, _OCCUPIED = -1, 0, 100


class Region(NamedTuple):
    corner: Frame  # of the first cell; the rows run along its x axis
    spare: np.ndarray  # [row, column]: m beyond the safety margin, at each cell's centre
    cell: float = CELL  # m
    ample: float = _AMPLE  # m


def is_among_walls(scene: Scene) -> bool:
    return scene.scan is not None or is_walled(scene.road)


def region_round_the_car(scene: Scene, checker: Checker) -> Region:
    region = _square_round(scene) if is_among_walls(scene) else _strip_ahead(scene)
    y, x = region.cell * (np.indices(region.spare.shape) + 0.5)
    places = np.column_stack(region.corner.to_parent(x.ravel(), y.ravel())[:2])
    margins = checker.margin_at(scene, places).reshape(x.shape)
    return region._replace(spare=margins - scene.safety_margin)


def _strip_ahead(scene: Scene) -> Region:
    """Not yet rated. It turns with the car."""
    corner = Frame(*ego_frame(scene).to_parent(-_BEHIND, -_ASIDE))
    shape = round(2 * _ASIDE / CELL), round((_BEHIND + _AHEAD) / CELL)
    return Region(corner, np.full(shape, np.nan))


def _square_round(scene: Scene) -> Region:
    """Not yet rated. It keeps to the axes of its frame, since Nav2 ignores a grid's orientation.

    It moves by whole cells, so that a wall stays in the same ones.
    """
    width = 2 * float(half_width_of(scene.vehicle))
    cell = min(float(f"{width / 3:.1g}"), CELL)
    x, y = (cell * (round(it / cell) - _SQUARE // 2) for it in (scene.ego.x, scene.ego.y))
    return Region(Frame(x, y, 0.0), np.full((_SQUARE, _SQUARE), np.nan), cell, min(width, _AMPLE))


def encode_grid(answer: Answer, region: Region | None) -> OccupancyGrid:
    """With no region it is one unknown cell, which withdraws the last grid."""
    corner, spare, cell, ample = region or Region(Frame(0.0, 0.0, 0.0), np.full((1, 1), np.nan))
    graded = np.round((_OCCUPIED - 1) * (1 - spare / ample)).clip(min=_FREE)
    cells = np.select([spare > 0, spare <= 0], [graded, _OCCUPIED], _UNKNOWN)
    header = header_message(answer.stamp, answer.frame)
    height, width = cells.shape
    info = MapMetaData(
        map_load_time=header.stamp,
        resolution=cell,
        width=width,
        height=height,
        origin=pose_message(*corner),
    )
    return OccupancyGrid(header=header, info=info, data=array("b", cells.astype(np.int8).tobytes()))


class RegionGrid:
    """Rates the grid on a thread of its own, and only while someone looks at it or the markers."""

    def __init__(
        self, node: Node, grid: Publisher, markers: Publisher, report: Callable[[Exception], object]
    ) -> None:
        """`report` logs an error."""
        self._grid, self._markers, self._report = grid, markers, report
        self._background = Background(node)
        self._waiting: tuple[Answer, Checker] | None = None
        self._withdrawals = 0
        self.latest: Region | None = None
        node.create_timer(
            _PERIOD,
            self._rate,
            callback_group=MutuallyExclusiveCallbackGroup(),
            clock=Clock(clock_type=ClockType.STEADY_TIME),
        )

    def is_watched(self) -> bool:
        return bool(self._grid.get_subscription_count() or self._markers.get_subscription_count())

    def offer(self, answer: Answer | None, checker: Checker) -> None:
        """Of the answers that are offered within a period, the last is rated. None is for none."""
        if answer is not None:
            self._waiting = answer, checker
        else:
            self._waiting = self.latest = None

    def withdraw(self, refusal: Answer) -> None:
        """At once, and for good: a grid that is still being rated is dropped."""
        self._waiting = self.latest = None
        self._withdrawals += 1
        self._publish(refusal)

    async def _rate(self) -> None:
        if self._waiting is None:
            return
        answer, checker = self._waiting
        self._waiting = None
        scene, withdrawals = answer.scene, self._withdrawals
        if scene is None:
            return
        try:
            region = await self._background.run(lambda: region_round_the_car(scene, checker))
        except Exception as error:
            self._report(error)  # A picture is not worth the node.
            region = None
        if withdrawals == self._withdrawals:
            self.latest = region
            self._publish(answer)

    def _publish(self, answer: Answer) -> None:
        if self._grid.get_subscription_count():
            self._grid.publish(encode_grid(answer, self.latest))
