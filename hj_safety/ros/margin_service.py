"""The service that rates many states of the car at once."""

import math
from array import array
from collections.abc import Callable

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from hj_safety import Checker, Scene
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.ros.background import Background
from hj_safety.ros.clock import now_of
from hj_safety.ros.decoding import decode_scene
from hj_safety.ros.encoding import header_message
from hj_safety.ros.subscriptions import SubscribedMonitor
from hj_safety.srv import MarginAt


class MarginService:
    """It has a thread of its own, so that a large request holds up neither status nor verdict."""

    def __init__(
        self,
        node: Node,
        active_monitor: Callable[[], SubscribedMonitor],
        cause_of: Callable[[Exception], str],
    ) -> None:
        """`active_monitor` raises InputError while the node is not active."""
        self._node = node
        self._active_monitor = active_monitor
        self._cause_of = cause_of
        self._background = Background(node)
        group = ReentrantCallbackGroup()
        node.create_service(MarginAt, "~/margin_at", self._serve, callback_group=group)

    async def _serve(
        self, request: MarginAt.Request, response: MarginAt.Response
    ) -> MarginAt.Response:
        """Whatever goes wrong, the reply has the cause and no margins, and the node lives on."""
        try:
            rate = self._rate_latest if request.use_latest else self._rate_scene
            return await rate(request, _states_of(request))
        except Exception as error:
            return MarginAt.Response(success=False, reason=self._cause_of(error))

    async def _rate_scene(self, request: MarginAt.Request, states: np.ndarray) -> MarginAt.Response:
        monitor = self._active_monitor()
        checker, defaults = monitor.checker, monitor.settings.scene
        response = await self._background.run(
            lambda: _rated(checker, decode_scene(request.scene, defaults), states, request)
        )
        response.header = request.scene.header
        return response

    async def _rate_latest(
        self, request: MarginAt.Request, states: np.ndarray
    ) -> MarginAt.Response:
        monitor = self._active_monitor()
        answer = monitor.answer(now_of(self._node), spare=math.inf)  # States may be anywhere.
        scene, perishable = answer.scene, monitor.inputs.perishable
        if scene is None:
            raise InputError(answer.result.reason)
        checker = monitor.checker
        response = await self._background.run(lambda: _rated(checker, scene, states, request))
        monitor.inputs.require_still_fresh(perishable, now_of(self._node))
        response.header = header_message(answer.stamp, answer.frame)
        return response


def _rated(
    checker: Checker, scene: Scene, states: np.ndarray, request: MarginAt.Request
) -> MarginAt.Response:
    if request.worst_case and scene.others is None:
        raise InputError("worst_case needs `others`, in the scene or in the node's parameters")
    margins = checker.margin_at(scene, states, request.worst_case)
    response = MarginAt.Response(success=True, margin=array("d", margins.tobytes()))
    if len(margins) and np.isnan(margins).all():
        # If the scene is the cause, and not the states, its own result names it.
        reason = checker.check(scene, fallbacks=False).reason
        response.reason = printable(f"No state could be rated. Of the scene's own car: {reason}")
    return response


def _states_of(request: MarginAt.Request) -> np.ndarray:
    """Rows (x, y) or (x, y, yaw, speed). Raises InputError."""
    names = ("x", "y", "yaw", "speed") if request.yaw or request.speed else ("x", "y")
    columns = [np.asarray(getattr(request, name)) for name in names]
    lengths = [len(it) for it in columns]
    if len(set(lengths)) > 1:
        listed = ", ".join(f"{name} has {it}" for name, it in zip(names, lengths, strict=True))
        raise InputError(f"the arrays of the states differ in length: {listed}")
    if lengths[0] > (limit := MarginAt.Request.MAX_STATES):
        raise InputError(f"{lengths[0]:,} states are more than the limit of {limit:,} a request")
    return np.column_stack(columns)
