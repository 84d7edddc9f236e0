"""The simulator node: the closed loop of `hj_safety.simulation`, over topics and with /clock.

Simulated time moves on only when the safety node has answered, and never faster than real time.
A run therefore does not depend on the load of the machine.
"""

import time
from collections.abc import Callable
from pathlib import Path

from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from hj_safety import msg
from hj_safety.errors import InputError
from hj_safety.formats.scenes import load_scene
from hj_safety.model.result import Result
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.geometry import SECOND, nanoseconds
from hj_safety.monitor.settings import SPECS as NODE_SPECS
from hj_safety.monitor.settings import Spec, field_spec, values_for
from hj_safety.monitor.tracks import validated
from hj_safety.plots.simulation import plot_run, require_plot_path
from hj_safety.reading.text import printable
from hj_safety.ros import encoding, qos
from hj_safety.ros.decoding import decode_result
from hj_safety.ros.parameters import declare
from hj_safety.simulation.examples import DEMO_SCENE, find_example
from hj_safety.simulation.loop import Sight, drive_scene
from hj_safety.simulation.run import Conditions, Run

FRAME = "map"
_START = 100 * SECOND  # on /clock; 0 would mean that there is no clock
_RESEND = 0.2  # s after which inputs, which may be lost, are published again
_STARTING, _ANSWERING = 900.0, 10.0  # s to wait for a node that may have tables to generate

SPECS = {
    "scenario": Spec(DEMO_SCENE, "A scene file, or the name of a shipped example"),
    "plot": Spec("simulation.gif", "The animation (.gif) or picture to save; empty for none"),
    **{key: field_spec(Conditions, key) for key in Conditions.model_fields},
}


class Simulator(Node):
    def __init__(self, stopping: Callable[[], bool]) -> None:
        super().__init__("hj_safety_simulator")
        values = declare(self, SPECS)
        self._scene = load_scene(find_example(values.pop("scenario")))
        self._plot = values.pop("plot")
        if self._plot:
            require_plot_path(Path(self._plot))
        self._conditions = validated(Conditions, values)
        self._stopping, self._started = stopping, 0.0
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

        publisher = self.create_publisher
        self._ticks = publisher(Clock, "/clock", qos.OUTPUT)
        self._odometry = publisher(Odometry, "hj_safety/input/odometry", qos.OUTPUT)
        self._obstacles = publisher(msg.ObstacleArray, "hj_safety/input/obstacles", qos.OUTPUT)
        self._road = publisher(msg.Road, "hj_safety/input/road", qos.LATCHED)
        self._status, self._escape = msg.SafetyStatus(), msg.EscapeTrajectory()
        self.create_subscription(msg.SafetyStatus, "hj_safety/status", self._on_status, qos.OUTPUT)
        self.create_subscription(
            msg.EscapeTrajectory, "hj_safety/escape_trajectory", self._on_escape, qos.OUTPUT
        )

    def _on_status(self, status: msg.SafetyStatus) -> None:
        self._status = status

    def _on_escape(self, escape: msg.EscapeTrajectory) -> None:
        self._escape = escape

    def run(self) -> Run:
        self._introduce()
        run = drive_scene(self._scene, self._conditions, self._ask, _say)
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

    def _introduce(self) -> None:
        """Give the node this scene's road, vehicle, horizon and margin."""
        header = encoding.header_message(_START, FRAME)
        if not isinstance(self._scene.road, MapRoad):
            self._road.publish(encoding.encode_road(header, self._scene.road))
        client = self.create_client(SetParametersAtomically, "hj_safety/set_parameters_atomically")
        if not self._wait(lambda: self._status.reason and client.service_is_ready(), _STARTING):
            raise InputError("no node hj_safety became active")
        values = values_for(self._scene) | {"base_link_offset": 0.0}
        values["timeout"] = NODE_SPECS["timeout"].default + self._conditions.latency
        changes = [Parameter(name, value=it).to_parameter_msg() for name, it in values.items()]
        reply = client.call_async(SetParametersAtomically.Request(parameters=changes))
        if not self._wait(reply.done, _ANSWERING):
            raise InputError("the node hj_safety did not take its parameters")
        if not reply.result().result.successful:
            raise InputError(f"the node hj_safety says: {reply.result().result.reason}")
        self._wait(self._road.get_subscription_count, _ANSWERING)

    def _ask(self, sight: Sight) -> Result:
        stamp = _START + round(sight.seen_at * SECOND)
        header = encoding.header_message(stamp, FRAME)

        tick = Clock(clock=encoding.time_message(_START + round(sight.now * SECOND)))

        def answered() -> bool:
            status, escape = self._status, self._escape
            # A refusal may bear the same stamp, and has no points.
            paired = status.header == escape.header and status.input_valid
            return paired and nanoseconds(status.header.stamp) == stamp and len(escape.t) > 0

        self._wait(lambda: time.monotonic() >= self._started + sight.now, _ANSWERING)
        for _ in range(round(_ANSWERING / _RESEND)):
            self._ticks.publish(tick)
            self._odometry.publish(encoding.encode_odometry(header, sight.scene.ego))
            self._obstacles.publish(encoding.encode_obstacles(header, sight.scene.obstacles))
            if self._wait(answered, _RESEND):
                self._started = self._started or time.monotonic() - sight.now
                return decode_result(self._status, self._escape)
        raise InputError(f"the node hj_safety gave no verdict; it last said: {self._status.reason}")


def _say(line: str) -> None:
    print(printable(line), flush=True)
