"""The simulator node: the closed loop of `hj_safety.simulation`, over topics and with /clock.

Simulated time moves on only when the nodes have answered, and never faster than real time.
A busy machine therefore slows a run down, and never leaves the gate without its guidance.
The safety node answers on its own timer, and so now and then between two inputs of one instant.
Two runs may therefore differ a little.
"""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as Route
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from hj_safety import msg
from hj_safety.errors import InputError
from hj_safety.io.examples import DEMO_SCENE, find_example
from hj_safety.io.maps import is_walled
from hj_safety.io.scenes import load_scene
from hj_safety.io.text.encoding import printable
from hj_safety.model.result import Result
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.action import Action
from hj_safety.monitor.messages.geometry import nanoseconds
from hj_safety.monitor.settings.parameter_table import Spec, field_spec
from hj_safety.monitor.vetting import validated
from hj_safety.plots.files import require_plot_path
from hj_safety.plots.simulation import plot_run
from hj_safety.ros import encoding, qos
from hj_safety.ros.decoding import decode_result
from hj_safety.ros.gate_client import GateClient, OwnGuard
from hj_safety.ros.parameters import declare
from hj_safety.simulation.loop import Sight, drive_scene, require_drivable
from hj_safety.simulation.messages import CAR_FRAME, FRAME, clock_at, laser_fields
from hj_safety.simulation.parameters import allowing_for, case_of, parameters_in, without_the_road
from hj_safety.simulation.run import PLANTS, Conditions, Run

_RESEND = 0.2  # s after which inputs, which may be lost, are published again
_REPEAT = 0.1  # s after which they are repeated while the gate is awaited
_INSISTING = 5  # times that the node must refuse the same inputs, before the driver obeys that
_STARTING, _ANSWERING = 1800.0, 10.0  # s to wait for a node that may have tables to generate
_COMPILING = 120.0  # s to wait for a node that meets its first walls

SPECS = {
    "scenario": Spec(DEMO_SCENE, "A scene file, or the name of a shipped example"),
    "plot": Spec("simulation.gif", "The animation (.gif) or picture to save; empty for none"),
    "params": Spec(
        "", "Parameter files for the node, with commas between; they override the scene"
    ),
    "plant": Spec(PLANTS[0], "The model that stands in for a single-track car", choices=PLANTS),
    "tracker": Spec(False, "See only the present state of what is in the line of sight"),
    "scan": Spec(False, "See by a laser scanner, and get no list of obstacles"),
    "unmapped": Spec(False, "With scan: do not tell the node the road"),
    "gate": Spec(False, "Send the driver's commands through the node hj_safety_gate"),
    **{
        key: field_spec(Conditions, key)
        for key in ("duration", "noise", "latency", "seed", "careless")
    },
}


class Simulator(Node):
    def __init__(self, stopping: Callable[[], bool], arguments: Sequence[str]) -> None:
        super().__init__("hj_safety_simulator")
        values = declare(self, SPECS, arguments)
        given = parameters_in(filter(None, map(str.strip, values.pop("params").split(","))))
        self._case = case_of(load_scene(find_example(values.pop("scenario"))), given)
        self._plot, has_gate = values.pop("plot"), values.pop("gate")
        if self._plot:
            require_plot_path(Path(self._plot))
        self._conditions = validated(Conditions, values)
        require_drivable(self._case.scene, self._conditions)
        self._stopping, self._started = stopping, 0.0
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

        publisher = self.create_publisher
        self._ticks = publisher(Clock, "/clock", qos.OUTPUT)
        self._odometry = publisher(Odometry, "hj_safety/input/odometry", qos.OUTPUT)
        self._obstacles = publisher(msg.ObstacleArray, "hj_safety/input/obstacles", qos.OUTPUT)
        self._scans = publisher(LaserScan, "hj_safety/input/scan", qos.OUTPUT)
        self._steering = publisher(msg.Steering, "hj_safety/input/steering", qos.OUTPUT)
        self._acceleration = publisher(
            AccelWithCovarianceStamped, "hj_safety/input/acceleration", qos.OUTPUT
        )
        self._route = publisher(Route, "hj_safety/input/route", qos.LATCHED)
        self._road = publisher(msg.Road, "hj_safety/input/road", qos.LATCHED)
        self._status, self._escape = msg.SafetyStatus(), msg.EscapeTrajectory()
        self.create_subscription(msg.SafetyStatus, "hj_safety/status", self._on_status, qos.OUTPUT)
        self.create_subscription(
            msg.EscapeTrajectory, "hj_safety/escape_trajectory", self._on_escape, qos.OUTPUT
        )
        self._guidance = msg.Guidance()
        self.create_subscription(msg.Guidance, "hj_safety/guidance", self._on_guidance, qos.OUTPUT)
        vehicle = self._case.scene.vehicle
        self._gate = (
            GateClient(self, self._ticks, self._wait_for_gate) if has_gate else OwnGuard(vehicle)
        )
        self._inputs: list[tuple[Publisher, object]] = []
        self._sent_at = 0.0

    def _on_guidance(self, guidance: msg.Guidance) -> None:
        self._guidance = guidance

    def _on_status(self, status: msg.SafetyStatus) -> None:
        self._status = status

    def _on_escape(self, escape: msg.EscapeTrajectory) -> None:
        self._escape = escape

    def run(self) -> Run:
        self._introduce()
        run = drive_scene(self._case.scene, self._conditions, self._ask, self._gate.rule, _say)
        _say(run.summary())
        if self._plot:
            plot_run(run, Path(self._plot))
            _say(f"saved {self._plot}")
        return run

    def _wait(self, condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            if self._stopping():
                raise KeyboardInterrupt
            self._spinner.spin_once(0.005)
        return bool(condition())

    def _wait_for_gate(self, condition: Callable[[], object], seconds: float) -> bool:
        """The node's inputs go on meanwhile. Else it would say `stop`, and the gate would brake."""

        def is_met() -> object:
            if time.monotonic() > self._sent_at + _REPEAT:
                self._send_inputs()
            return condition()

        return self._wait(is_met, seconds)

    def _send_inputs(self) -> None:
        for publisher, message in self._inputs:
            publisher.publish(message)
        self._sent_at = time.monotonic()

    def _introduce(self) -> None:
        """Give the node this scene's road and route, and its parameters."""
        scene, parameters = (
            without_the_road(self._case) if self._conditions.unmapped else self._case
        )
        header = encoding.header_message(clock_at(0.0), FRAME)
        if not isinstance(scene.road, MapRoad):
            self._road.publish(encoding.encode_road(header, scene.road))
        self._route.publish(encoding.encode_route(header, scene.route or ()))
        client = self.create_client(SetParametersAtomically, "hj_safety/set_parameters_atomically")
        if not self._wait(lambda: self._status.reason and client.service_is_ready(), _STARTING):
            raise InputError("no node hj_safety became active")
        values = allowing_for(self._conditions.latency, parameters)
        changes = [Parameter(name, value=it).to_parameter_msg() for name, it in values.items()]
        reply = client.call_async(SetParametersAtomically.Request(parameters=changes))
        if not self._wait(reply.done, _ANSWERING):
            raise InputError("the node hj_safety did not take its parameters")
        if not reply.result().result.successful:
            raise InputError(f"the node hj_safety says: {reply.result().result.reason}")
        inputs = self._road, self._route, self._steering, self._acceleration
        self._wait(lambda: all(it.get_subscription_count() for it in inputs), _ANSWERING)

    def _ask(self, sight: Sight) -> tuple[Result, Action]:
        stamp, clock, ego = clock_at(sight.seen_at), clock_at(sight.now), sight.scene.ego
        header = encoding.header_message(stamp, FRAME)
        # The node may answer as soon as it has the odometry, so that goes last.
        inputs = self._inputs = []
        if ego.steer is not None:
            inputs.append((self._steering, encoding.encode_steering(header, ego)))
            inputs.append((self._acceleration, encoding.encode_acceleration(header, ego)))
        if (scan := sight.scene.scan) is None:
            obstacles = encoding.encode_obstacles(header, sight.scene.obstacles)
            inputs.append((self._obstacles, obstacles))
        else:
            of_the_car = encoding.header_message(stamp, CAR_FRAME)
            inputs.append((self._scans, LaserScan(header=of_the_car, **laser_fields(scan))))
        inputs.append((self._odometry, encoding.encode_odometry(header, ego)))

        def bears(instant: int) -> bool:
            header = self._status.header
            is_whole = header == self._escape.header == self._guidance.header
            return is_whole and nanoseconds(header.stamp) == instant

        def answered() -> bool:
            """One part may still be that of a refusal, which had the same header."""
            is_valid = self._status.input_valid and not self._guidance.refusal
            return bears(stamp) and is_valid and len(self._escape.t) > 0

        def refused() -> bool:
            """Until its first valid status, the node may be starting."""
            has_started = bool(self._started) or self._status.input_valid
            return has_started and (bears(clock) or bears(stamp))

        self._wait(lambda: time.monotonic() >= self._started + sight.now, _ANSWERING)
        may_compile = not self._started and (scan is not None or is_walled(sight.scene.road))
        refusals = 0
        for _ in range(round((_COMPILING if may_compile else _ANSWERING) / _RESEND)):
            self._ticks.publish(Clock(clock=encoding.time_message(clock)))
            self._send_inputs()
            is_answered = self._wait(answered, _RESEND)
            # A refusal may only mean that a message is still on its way.
            refusals += refused()
            if is_answered or refusals >= _INSISTING:
                answer = decode_result(self._status, self._escape), [*Action][self._status.action]
                self._gate.take(self._guidance, sight.now)
                self._started = self._started or time.monotonic() - sight.now
                return answer
        raise InputError(f"the node hj_safety gave no verdict; it last said: {self._status.reason}")


def _say(line: str) -> None:
    print(printable(line), flush=True)
