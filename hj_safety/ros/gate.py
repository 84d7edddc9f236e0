"""The gate node: a controller's command in, and a safe one out.

It rules on each command as it arrives. While none does, its timer sends commands of its own.
"""

import gc
import math
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from hj_safety import msg
from hj_safety.control.command import Command
from hj_safety.control.guard import Guard
from hj_safety.control.guidance import INPUT, Guidance
from hj_safety.control.ruling import Mode, Ruling
from hj_safety.control.warm_up import warm_up
from hj_safety.errors import InputError
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.messages.commands import COMMAND_TYPES
from hj_safety.monitor.messages.freshness import Now, Received, require_fresh
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.messages.odometry import Odometer
from hj_safety.monitor.settings.parameters import Spec
from hj_safety.monitor.vetting import about
from hj_safety.ros import qos
from hj_safety.ros.clock import now_of
from hj_safety.ros.encoding import time_message
from hj_safety.ros.events import PublisherEventCallbacks, SubscriptionEventCallbacks
from hj_safety.ros.gate_report import GateReport
from hj_safety.ros.guidance import decode_guidance
from hj_safety.ros.parameters import declare
from hj_safety.ros.subscriptions import STEERING_TYPES, message_type

SPECS = {
    "command_type": Spec(
        "hj_safety", "The messages of the commands, in and out", choices=tuple(COMMAND_TYPES)
    ),
    "steering_type": Spec(
        "hj_safety", "The messages on ~/input/steering", choices=tuple(STEERING_TYPES)
    ),
    "report_only": Spec(False, "Pass every command as it is, and only report"),
    "timeout": Spec(0.2, "Age beyond which a command or the odometry is refused, in s", 0.01, 10),
    "rate": Spec(40.0, "Of the gate's own commands while none arrive, in Hz", 5, 200),
}

_LAST_COMMANDS, _LAST_COMMANDS_APART = 10, 0.025  # of a gate that ends, and the s between them


class Gate(Node):
    def __init__(self, arguments: Sequence[str]) -> None:
        """`arguments` are those that ROS was started with. Raises InputError."""
        super().__init__("hj_safety_gate")
        values = declare(self, SPECS, arguments, read_only=True)
        self._type = COMMAND_TYPES[values["command_type"]]
        self._kind = message_type(self._type.package, self._type.name)
        self._report_only, self._timeout = values["report_only"], values["timeout"]
        self._vehicle, self._frame, self._offset = Vehicle(), "", 0.0
        self._guard, self._odometer = Guard(self._vehicle), Odometer()
        self._latest: dict[str, Received] = {}
        self._commanded_at = -math.inf  # ns, when the last command arrived
        self._speed = 0.0  # m/s, as last measured
        self._epoch = now_of(self).clock  # A float of seconds since 1970 would be too coarse.
        self._report = GateReport(self, self._report_only)
        warm_up()

        events = PublisherEventCallbacks(use_default_callbacks=False)
        self._output = self.create_publisher(
            self._kind, "~/output/command", qos.OUTPUT, event_callbacks=events
        )
        # The executor serves them in this order, so a command meets the state that came with it.
        steering = message_type(*STEERING_TYPES[values["steering_type"]])
        self._subscribe(msg.Guidance, "hj_safety/guidance", self._on_guidance)
        self._subscribe(steering, "~/input/steering", self._keeper("steering"))
        self._subscribe(
            AccelWithCovarianceStamped, "~/input/acceleration", self._keeper("acceleration")
        )
        self._subscribe(Odometry, "~/input/odometry", self._on_odometry)
        self._subscribe(self._kind, "~/input/command", self._on_command)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / values["rate"], self._on_timer, clock=steady)
        # A full collection would else walk all of numba's objects, and hold a command up.
        gc.collect()
        gc.freeze()

    def stop_the_car(self) -> None:
        """For a gate that ends: its last command must not be one to drive on.

        It is sent several times, since DDS may drop what a publisher sends just before it ends.
        """
        if self._report_only:
            return
        for _ in range(_LAST_COMMANDS):
            now, reason = now_of(self), "the gate has ended"
            self._guard.take(self._refusal(now, reason))  # Else an escape would go on.
            self._rule(now, reason, None)
            time.sleep(_LAST_COMMANDS_APART)

    def _refusal(self, now: Now, reason: str) -> Guidance:
        t = self._seconds(now)
        return Guidance(t, t + self._timeout, self._vehicle, reason)

    def _subscribe(self, kind: type, topic: str, callback: Callable[[Any], None]) -> None:
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.create_subscription(kind, topic, callback, qos.INPUT, event_callbacks=events)

    def _keeper(self, name: str) -> Callable[[Any], None]:
        return lambda message: self._latest.update({name: Received(message, now_of(self))})

    def _on_odometry(self, message: Odometry) -> None:
        self._latest["odometry"] = Received(message, now_of(self))
        self._odometer.add(self._latest["odometry"])

    def _on_guidance(self, message: msg.Guidance) -> None:
        try:
            guidance = decode_guidance(message, self._epoch)
        except InputError as error:
            guidance = self._refusal(now_of(self), f"its guidance is broken: {error}")
        if not guidance.refusal:
            self._frame, self._offset = message.header.frame_id, message.base_link_offset
        self._vehicle = guidance.vehicle
        self._guard.take(guidance)

    def _on_command(self, message: Any) -> None:
        now = now_of(self)
        self._commanded_at = now.clock
        wanted: Command | str
        try:
            with about("the driver's command"):
                self._require_fresh(Received(message, now), now)
                wanted = self._type.read(message, self._speed, self._vehicle)
        except InputError as error:
            wanted = str(error)
        self._rule(now, wanted, message)

    def _on_timer(self) -> None:
        now = now_of(self)
        if not abs(now.clock - self._commanded_at) <= self._timeout * SECOND:
            self._rule(now, "no command comes from the driver", None)
        self._report.publish_if_due(now)

    def _rule(self, now: Now, wanted: Command | str, message: Any) -> None:
        """`message` is the one that `wanted` was read from, if any came."""
        try:
            ruling = self._guard.rule(self._seconds(now), self._ego(now), wanted)
        except Exception as error:  # Whatever goes wrong, the car is stopped and the gate lives on.
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
            braking = Command(-self._vehicle.max_brake, 0.0)
            ruling = Ruling(
                braking, Mode.STOPPING, INPUT, f"internal error: {error!r}", is_fault=True
            )
        if not self._report_only and ruling.mode is not Mode.PASSING:
            message = self._changed(message, wanted, ruling.command, now)
        elif self._report_only and isinstance(wanted, Command):
            self._guard.note_sent(wanted)
        if message is not None:
            self._output.publish(message)
        self._report.note(ruling, wanted if isinstance(wanted, str) else "")

    def _changed(self, message: Any, wanted: Command | str, command: Command, now: Now) -> Any:
        """The part of a good message that need not change stays as it is."""
        if isinstance(wanted, str):
            message, wanted = self._kind(), Command(math.nan, math.nan)
            for part in self._type.stamps(message):
                part.stamp = time_message(now.clock)
        if command.accel != wanted.accel:
            self._type.set_accel(message, float(command.accel), self._speed)
        if command.steer != wanted.steer:
            self._type.set_steer(message, float(command.steer))
        return message

    def _ego(self, now: Now) -> Ego | str:
        """The car's state at this instant, or why there is none."""
        try:
            with about("odometry"):
                if (odometry := self._latest.get("odometry")) is None:
                    raise InputError("none has come to the gate")
                self._require_fresh(odometry, now)
                if self._frame and (frame := odometry.message.header.frame_id) != self._frame:
                    raise InputError(f"it is in {frame!r}, and the guidance in {self._frame!r}")
            steering, acceleration = (
                self._if_fresh(it, now) for it in ("steering", "acceleration")
            )
            ego = self._odometer.ego_at(
                now.clock, self._offset, self._vehicle, steering, acceleration
            )
        except InputError as error:
            self._speed = 0.0  # So that a vehicle that follows a speed is asked to stand.
            return str(error)
        self._speed = ego.speed
        return ego

    def _if_fresh(self, name: str, now: Now) -> Received | None:
        received = self._latest.get(name)
        return received if received and abs(received.age(now)) <= self._timeout else None

    def _require_fresh(self, received: Received, now: Now) -> None:
        require_fresh(received, now, self._timeout, future_tolerance=self._timeout, still_for=0.0)

    def _seconds(self, now: Now) -> float:
        return (now.clock - self._epoch) / SECOND
