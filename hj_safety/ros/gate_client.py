"""The simulator's two ways to a safe command: the gate node, or a guard of its own."""

from collections.abc import Callable
from itertools import count

from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock

from hj_safety import msg
from hj_safety.control.command import Command
from hj_safety.control.guard import Guard
from hj_safety.control.warm_up import warm_up
from hj_safety.errors import InputError
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.ros import encoding, qos
from hj_safety.ros.guidance import decode_guidance
from hj_safety.simulation.messages import FRAME, clock_at

Wait = Callable[[Callable[[], object], float], bool]  # for a condition, for so many seconds

_RESEND = 0.2  # s after which messages, which may be lost, are published again
_STARTING, _ANSWERING = 300.0, 10.0  # s


class OwnGuard:
    def __init__(self, vehicle: Vehicle) -> None:
        warm_up()
        self._guard = Guard(vehicle)

    def take(self, guidance: msg.Guidance, t: float) -> None:
        self._guard.take(decode_guidance(guidance, clock_at(0.0)))

    def rule(self, t: float, ego: Ego, wanted: Command) -> Command:
        return self._guard.rule(t, ego, wanted).command


class GateClient:
    """The gate gets the car's true state, however late the monitor's is."""

    def __init__(self, node: Node, ticks: Publisher, wait: Wait) -> None:
        def publisher(kind: type, name: str) -> Publisher:
            return node.create_publisher(kind, f"hj_safety_gate/input/{name}", qos.OUTPUT)

        self._ticks, self._wait, self._serials = ticks, wait, count()
        self._commands = publisher(msg.Command, "command")
        self._odometry = publisher(Odometry, "odometry")
        self._steering = publisher(msg.Steering, "steering")
        self._acceleration = publisher(AccelWithCovarianceStamped, "acceleration")
        self._reply: msg.Command | None = None
        topic = "hj_safety_gate/output/command"
        node.create_subscription(msg.Command, topic, self._on_reply, qos.OUTPUT)

    def take(self, guidance: msg.Guidance, t: float) -> None:
        """The gate has its own copy. The first one is the time to wait until the gate answers."""
        if self._reply is None:
            inputs = self._odometry, self._steering, self._acceleration
            self._wait(lambda: all(it.get_subscription_count() for it in inputs), _STARTING)
            self._exchange(t, None, Command(0.0, 0.0))
            self._wait(lambda: False, _RESEND)  # for the next guidance, if it missed this one

    def rule(self, t: float, ego: Ego, wanted: Command) -> Command:
        return self._exchange(t, ego, wanted)

    def _on_reply(self, reply: msg.Command) -> None:
        if reply.header.frame_id:  # The gate's own commands have none.
            self._reply = reply

    def _exchange(self, t: float, ego: Ego | None, wanted: Command) -> Command:
        header = encoding.header_message(clock_at(t), FRAME)
        outbox = [(self._ticks, Clock(clock=header.stamp))]
        if ego is not None:
            if ego.steer is not None:
                outbox.append((self._steering, encoding.encode_steering(header, ego)))
                outbox.append((self._acceleration, encoding.encode_acceleration(header, ego)))
            outbox.append((self._odometry, encoding.encode_odometry(header, ego)))
        tag = encoding.header_message(clock_at(t), f"command {next(self._serials)}")
        command = msg.Command(header=tag, accel=wanted.accel, steer=wanted.steer)
        outbox.append((self._commands, command))
        for _ in range(round(_ANSWERING / _RESEND)):
            for publisher, message in outbox:
                publisher.publish(message)
            if self._wait(lambda: self._reply and self._reply.header == tag, _RESEND):
                assert self._reply is not None
                return Command(self._reply.accel, self._reply.steer)
        raise InputError("the node hj_safety_gate passes no command on; is use_sim_time on?")
