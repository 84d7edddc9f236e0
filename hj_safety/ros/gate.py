"""The gate node: a controller's command in, and a safe one out.

It rules on each command as it arrives. While none does, its timer sends commands of its own.
"""

import gc
import math
import time
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header
from std_srvs.srv import SetBool, Trigger

from hj_safety import msg
from hj_safety.control.command import SPEED_LOOP, Command
from hj_safety.control.guard import Guard
from hj_safety.control.guidance import INPUT, Guidance
from hj_safety.control.latch import StopLatch
from hj_safety.control.ruling import Hold, Mode, Ruling
from hj_safety.control.warm_up import warm_up
from hj_safety.errors import InputError
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.messages.command_types import COMMAND_TYPES, Fields
from hj_safety.monitor.messages.commands import Translator, Wish
from hj_safety.monitor.messages.freshness import Now, Received
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds
from hj_safety.monitor.messages.stall import Stall
from hj_safety.monitor.settings.parameter_table import Spec
from hj_safety.monitor.vetting import about
from hj_safety.ros import qos
from hj_safety.ros.clock import now_of
from hj_safety.ros.encoding import time_message
from hj_safety.ros.events import PublisherEventCallbacks, SubscriptionEventCallbacks
from hj_safety.ros.gate_inputs import GateInputs
from hj_safety.ros.gate_report import Entry, GateReport
from hj_safety.ros.gate_walls import GateWalls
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
    "report_only": Spec(False, "Start by only reporting, until ~/enable says otherwise"),
    "latch": Spec(False, "Hold each stop until ~/reset is called"),
    "timeout": Spec(0.2, "Age beyond which a command or the odometry is refused, in s", 0.01, 10),
    "rate": Spec(40.0, "Of the gate's own commands while none arrive, in Hz", 5, 200),
    "speed_loop": Spec(
        SPEED_LOOP, "Time in which the vehicle reaches a speed that it is asked for, in s", 0.05, 5
    ),
    "tables": Spec("", "The safety node's database, for its sites; empty for the default one"),
    "among_walls": Spec(False, "Load the kernels for a scan or an occupancy map at the start"),
}

_LAST_COMMANDS, _LAST_COMMANDS_APART = 10, 0.025  # of a gate that ends, and the s between them


class Gate(Node):
    def __init__(self, arguments: Sequence[str]) -> None:
        """`arguments` are those that ROS was started with. Raises InputError."""
        super().__init__("hj_safety_gate")
        values = declare(self, SPECS, arguments, read_only=True)
        self._type = COMMAND_TYPES[values["command_type"]]
        self._kind = message_type(self._type.package, self._type.name)
        self._acts, self._latches = not values["report_only"], values["latch"]
        self._timeout, self._speed_loop = values["timeout"], values["speed_loop"]
        self._vehicle, self._valid_for = Vehicle(), self._timeout  # of the last guidance
        self._guard, self._latch = Guard(self._vehicle, self._speed_loop), StopLatch()
        self._inputs, self._stall = GateInputs(self._timeout), Stall(self._timeout)
        self._commanded_at = -math.inf  # ns, when the last command arrived
        self._driver_has_stopped = False  # whether the last command named a speed of 0
        self._last = Ruling(Command(0.0, 0.0), Mode.STOPPING)
        self._epoch = now_of(self).clock  # A float of seconds since 1970 would be too coarse.
        self._report = GateReport(self)
        warm_up()
        self._walls = GateWalls(values["tables"], values["among_walls"])

        events = PublisherEventCallbacks(use_default_callbacks=False)
        self._output = self.create_publisher(
            self._kind, "~/output/command", qos.LATCHED, event_callbacks=events
        )
        self._receipts = self.create_publisher(
            Header, "~/receipts", qos.EVERY_MESSAGE, event_callbacks=events
        )
        # The executor serves them in this order, so a command meets the state that came with it.
        self._subscribe(msg.Guidance, "hj_safety/guidance", self._on_guidance)
        for name, kind in (
            ("steering", message_type(*STEERING_TYPES[values["steering_type"]])),
            ("acceleration", AccelWithCovarianceStamped),
            ("odometry", Odometry),
        ):
            self._subscribe(kind, f"~/input/{name}", partial(self._on_state, name))
        self._subscribe(self._kind, "~/input/command", self._on_command)
        self.create_service(SetBool, "~/enable", self._on_enable)
        self.create_service(Trigger, "~/reset", self._on_reset)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / values["rate"], self._on_timer, clock=steady)
        # A full collection would else walk all of numba's objects, and hold a command up.
        gc.collect()
        gc.freeze()

    def stop_the_car(self) -> None:
        """For a gate that ends: its last command must not be one to drive on, or to turn on.

        It is sent several times, since DDS may drop what a publisher sends just before it ends.
        """
        reason = "the gate has ended"
        for _ in range(_LAST_COMMANDS if self._acts else 0):
            now = now_of(self)
            self._guard.take(self._refusal(now, reason))  # Else an escape would go on.
            self._send(now, self._ruling(now, reason, reason), self._translator(reason), None, None)
            time.sleep(_LAST_COMMANDS_APART)

    def _subscribe(self, kind: type, topic: str, callback: Callable[[Any], None]) -> None:
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.create_subscription(kind, topic, callback, qos.INPUT, event_callbacks=events)

    def _on_enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        if request.data != self._acts:
            self._acts, self._latch = request.data, StopLatch()
        response.success = True
        response.message = "acting" if self._acts else "only reporting"
        self.get_logger().info(f"switched to {response.message}")
        return response

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        """It is refused during a fault, or the car would drive off whenever that ends."""
        if self._latch.hold is None:
            response.success, response.message = True, "no stop is latched"
        elif self._last.is_fault:
            response.message = f"the stop stays latched, since {self._last.reason}"
        else:
            self._latch = StopLatch()
            response.success, response.message = True, "the stop is released"
        self.get_logger().info(response.message)
        return response

    def _on_state(self, name: str, message: Any) -> None:
        now = now_of(self)
        self._inputs.receive(name, message, now)
        if name == "odometry":
            self._stall.note_life(now)
            self._acknowledge(name, message)

    def _on_guidance(self, message: msg.Guidance) -> None:
        now = now_of(self)
        try:
            guidance = decode_guidance(message, self._epoch)
        except InputError as error:
            guidance = self._refusal(now, f"its guidance is broken: {error}")
        try:
            guidance = self._walls.completed(guidance)
        except InputError as error:
            guidance = Guidance(guidance.t, guidance.expires, guidance.vehicle, str(error))
        if not guidance.refusal:
            self._inputs.frame = message.header.frame_id
            self._inputs.offset = guidance.base_link_offset
        self._vehicle, self._valid_for = guidance.vehicle, guidance.expires - guidance.t
        self._stall.note("guidance", now)
        self._guard.take(guidance)
        if not guidance.refusal:
            self._acknowledge("guidance", message)

    def _acknowledge(self, name: str, message: Any) -> None:
        """A simulator in lock step waits for this, before it sends the command that needs it."""
        if self._receipts.get_subscription_count():
            self._receipts.publish(Header(stamp=message.header.stamp, frame_id=name))

    def _on_command(self, message: Any) -> None:
        now = now_of(self)
        self._commanded_at = now.clock
        self._stall.note_life(now)
        self._stall.note("command", now)
        self._rule(now, message)

    def _on_timer(self) -> None:
        now = now_of(self)
        silence = abs(now.clock - self._commanded_at) / SECOND
        if not max(silence, self._stall.silence_of("command", now)) <= self._timeout:
            self._rule(now, None)
        latched = self._latch.hold is not None
        self._report.publish_if_due(now, self._acts, latched, self._walls.site_use)

    def _rule(self, now: Now, message: Any) -> None:
        """On a driver's message, or on None."""
        ego = self._inputs.ego(now, self._vehicle)
        translator, wish, fault = self._translator(ego), None, "no command comes from the driver"
        if message is not None:
            try:
                wish, fault = self._wish_of(message, translator, now), ""
            except InputError as error:
                fault = str(error)
        ruling = self._stop_for_a_frozen_clock(now) or self._ruling(now, ego, wish or fault)
        self._last = ruling
        # A controller may fall silent once it has asked for a stop, as Nav2's does at its goal.
        if message is not None:
            self._driver_has_stopped = wish is not None and wish.command.speed == 0
        is_idle = message is None and (
            self._driver_has_stopped or abs(translator.speed) <= STANDSTILL
        )
        sent = wanted = wish.fields if wish else None
        if self._acts and ruling.mode is not Mode.PASSING:
            sent = self._send(now, ruling, translator, message, wish)
        elif message is not None:
            self._output.publish(message)
        if wish and not self._acts:
            self._guard.note_sent(wish.command)

        if self._acts and self._latches and not is_idle:
            self._latch.note(ruling, translator.speed)
        intervenes = ruling.mode is not Mode.PASSING and not is_idle
        latched = self._latch.hold is not None
        self._report.note(Entry(ruling, self._acts, latched, intervenes, fault, wanted, sent), now)

    def _translator(self, ego: Ego | str) -> Translator:
        """With no state, a vehicle that follows a speed or a yaw rate is asked to stand."""
        speed = 0.0 if isinstance(ego, str) else ego.speed
        return Translator(self._type, self._vehicle, speed, self._speed_loop)

    def _wish_of(self, message: Any, translator: Translator, now: Now) -> Wish:
        """A command with no stamp is as old as its arrival. Raises InputError."""
        with about("the driver's command"):
            if any(nanoseconds(it.stamp) for it in self._type.stamped(message)[:1]):
                self._inputs.require_fresh(Received(message, now), now)
            return translator.wish_of(self._type.get(message))

    def _stop_for_a_frozen_clock(self, now: Now) -> Ruling | None:
        """The guard is not asked, so that no trace of this stop is left once the clock runs."""
        for name, limit in (("guidance", self._valid_for), ("command", self._timeout)):
            if self._stall.silence_of(name, now) > limit:
                return self._hardest_stop(f"no {name} comes, and /clock stands still")
        return None

    def _ruling(self, now: Now, ego: Ego | str, wish: Wish | str) -> Ruling:
        t = self._seconds(now)
        try:
            if (hold := self._latch.hold) is not None:
                accel = 0.0 if isinstance(wish, str) else wish.command.accel
                return self._guard.rule(t, ego, hold._replace(accel=accel))
            if isinstance(wish, str):
                braking = -math.inf if self._driver_has_stopped else 0.0
                return self._guard.rule(t, ego, Hold(INPUT, wish, braking, is_fault=True))
            return self._guard.rule(t, ego, wish.command, wish.hastiest)
        except Exception as error:  # Whatever goes wrong, the car is stopped and the gate lives on.
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
            return self._hardest_stop(f"internal error: {error!r}")

    def _hardest_stop(self, reason: str) -> Ruling:
        last = self._last.command
        braking = Command(-self._vehicle.max_brake, last.steer, last.reverse)
        return Ruling(braking, Mode.STOPPING, INPUT, reason, is_fault=True, means_to_stop=True)

    def _send(
        self, now: Now, ruling: Ruling, translator: Translator, message: Any, wish: Wish | None
    ) -> Fields:
        """The part of a good message that need not change stays as it is."""
        if wish is None:
            message = self._kind()
            for part in self._type.stamped(message):
                part.stamp = time_message(now.clock)
        self._type.put(message, translator.fields_for(ruling, wish))
        self._output.publish(message)
        return self._type.get(message)

    def _refusal(self, now: Now, reason: str) -> Guidance:
        t = self._seconds(now)
        return Guidance(t, t + self._timeout, self._vehicle, reason)

    def _seconds(self, now: Now) -> float:
        return (now.clock - self._epoch) / SECOND
