"""Saves the seconds around each intervention. A thread writes them, and only between statuses."""

import queue
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.serialization import serialize_message

from hj_safety import msg
from hj_safety.control.guidance import INPUT
from hj_safety.errors import InputError
from hj_safety.evaluation.records import calls
from hj_safety.evaluation.records.calls import Call
from hj_safety.evaluation.records.folder import Type, save_record
from hj_safety.evaluation.records.window import Window
from hj_safety.io.text.encoding import printable
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.settings.parameters import RecordSettings, with_the_described_vehicle
from hj_safety.ros import qos
from hj_safety.ros.background import Pause
from hj_safety.ros.clock import now_of
from hj_safety.ros.encoding import encode_status
from hj_safety.ros.events import SubscriptionEventCallbacks
from hj_safety.ros.layouts import layouts_of, reader_of

_LAST_RECORD = 1.5  # s for which a node that ends waits for the disk
_GATE_MODES = msg.GateStatus.STOPPING, msg.GateStatus.LIMITING, msg.GateStatus.ESCAPING


class Recorder:
    def __init__(self, node: Node, settings: RecordSettings) -> None:
        self._node, self._settings = node, settings
        self._window = Window(settings, self._hand_over)
        self._types: dict[str, Type] = {}
        self._waiting: queue.Queue[list[Call] | None] = queue.Queue()
        self._pause = Pause()
        self.paused = self._pause.held
        # A daemon, so that a disk that hangs does not hold up the program's exit.
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        self._read_gate = reader_of(msg.GateStatus)
        self._subscription = node.create_subscription(
            msg.GateStatus,
            "hj_safety_gate/status",
            self._on_gate_status,
            qos.EVERY_MESSAGE,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )

    def close(self) -> None:
        """A record that is open is saved as far as it has come."""
        self._node.destroy_subscription(self._subscription)
        self._window.close()
        self._waiting.put(None)
        self._writer.join(_LAST_RECORD)

    def note_message(self, name: str, kind: type, data: bytes, now: Now) -> None:
        if name not in self._types:
            self._types[name] = layouts_of(kind)
        self._window.add(Call(name, now, data))

    def note_call(self, name: str, now: Now, **values: float) -> None:
        self._window.add(Call(name, now, values=values or None))

    def note_hidden(self, count: int) -> None:
        """The number of objects in the blind zone, after an answer."""
        self._window.note_hidden(count)

    def note_parameters(self, values: Mapping[str, Any]) -> None:
        """The vehicle's description is taken in. A map and the tables are only named."""
        whole = {**values, **with_the_described_vehicle(values), "vehicle_info": ""}
        for name in ("road.file", "tables"):
            whole[name] = whole[name] and str(Path(whole[name]).absolute())
        self._window.add(Call(calls.PARAMETERS, now_of(self._node), values=whole))

    def note_status(self, answer: Answer, response_ms: float, now: Now, is_paused: bool) -> None:
        """A simulator that pauses is no intervention."""
        status = encode_status(answer, response_ms)
        self.note_message(calls.STATUS, msg.SafetyStatus, serialize_message(status), now)
        for action in () if is_paused else (Action.ESCAPE, Action.STOP):
            self._window.note(action, answer.action is action, now, status.cause, status.reason)

    def _on_gate_status(self, data: bytes) -> None:
        try:
            status, now = self._read_gate(data), now_of(self._node)
        except InputError:
            return
        self.note_message(calls.GATE, msg.GateStatus, data, now)
        # A command that is cut to a limit, or eased back after a fault, is worth no record.
        is_routine = status.mode == msg.GateStatus.LIMITING and status.cause == INPUT
        for mode in _GATE_MODES:
            is_on = status.intervenes and status.mode == mode and not is_routine
            self._window.note(f"gate {mode}", is_on, now, status.cause, status.reason)

    def _hand_over(self, record: list[Call]) -> None:
        """One record may wait while another is written, so a slow disk cannot fill the memory."""
        if self._waiting.empty():
            self._waiting.put(record)
        else:
            self._node.get_logger().warning("a record is lost: the disk is too slow")

    def _write(self) -> None:
        folder, most_bytes = Path(self._settings.folder).expanduser(), self._settings.max_mb * 1e6
        while (record := self._waiting.get()) is not None:
            try:
                path = save_record(record, self._types, folder, most_bytes, self._pause.wait)
            except Exception as error:  # A record is not worth the node.
                self._node.get_logger().warning(printable(f"a record is lost: {error}"))
            else:
                self._node.get_logger().info(printable(f"recorded {path}"))
