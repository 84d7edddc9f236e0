"""The simulator's two ways to a safe command: the gate node, or a guard of its own."""

from collections.abc import Callable
from itertools import count

from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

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

# In s, after which messages that may have been lost are published again. It is long, since a gate
# that was only slow would rule twice, and would take quick repeats for a /clock that has frozen.
_RESEND = 1.0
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
    """The gate gets the car's true state, however late the monitor's is.

    DDS keeps no order between topics, and finds each pair of nodes in its own time.
    So a command is sent only once the gate has given receipts for its guidance and its odometry.
    """

    def __init__(self, node: Node, ticks: Publisher, wait: Wait) -> None:
        def publisher(kind: type, name: str) -> Publisher:
            return node.create_publisher(kind, f"hj_safety_gate/input/{name}", qos.OUTPUT)

        self._ticks, self._wait, self._serials = ticks, wait, count()
        self._odometry = publisher(Odometry, "odometry")
        self._steering = publisher(msg.Steering, "steering")
        self._acceleration = publisher(AccelWithCovarianceStamped, "acceleration")
        # It is announced last, so a gate that answers a command has found the others too.
        self._commands = publisher(msg.Command, "command")
        self._reply: msg.Command | None = None
        self._received: dict[str, Time] = {}  # by input, the stamp of the gate's latest receipt
        topic = "hj_safety_gate/output/command"
        node.create_subscription(msg.Command, topic, self._on_reply, qos.OUTPUT)
        topic = "hj_safety_gate/receipts"
        node.create_subscription(Header, topic, self._on_receipt, qos.EVERY_MESSAGE)

    def take(self, guidance: msg.Guidance, t: float) -> None:
        """Waits until the gate has its own copy. For the first, it may have to start or compile."""
        is_first = self._reply is None

        def is_ready() -> bool:
            """A refusal gets no receipt."""
            is_guided = guidance.refusal or self._received.get("guidance") == guidance.header.stamp
            return bool(is_guided and self._commands.get_subscription_count())

        if not self._wait(is_ready, _STARTING if is_first else _ANSWERING):
            raise InputError("no node hj_safety_gate is ready for commands; see the gate's log")
        if is_first:
            # Until a command has come, the gate's timer would rule on the first state by itself.
            self._reply_to(t, Command(0.0, 0.0))

    def rule(self, t: float, ego: Ego, wanted: Command) -> Command:
        header = encoding.header_message(clock_at(t), FRAME)
        state = []
        if ego.steer is not None:
            state.append((self._steering, encoding.encode_steering(header, ego)))
            state.append((self._acceleration, encoding.encode_acceleration(header, ego)))
        # It goes last, so that its receipt stands for the others too.
        state.append((self._odometry, encoding.encode_odometry(header, ego)))
        self._send(t, state, lambda: self._received.get("odometry") == header.stamp)
        return self._reply_to(t, wanted)

    def _on_receipt(self, receipt: Header) -> None:
        self._received[receipt.frame_id] = receipt.stamp

    def _on_reply(self, reply: msg.Command) -> None:
        if reply.header.frame_id:  # The gate's own commands have none.
            self._reply = reply

    def _reply_to(self, t: float, wanted: Command) -> Command:
        tag = encoding.header_message(clock_at(t), f"command {next(self._serials)}")
        command = msg.Command(header=tag, accel=wanted.accel, steer=wanted.steer)
        self._send(
            t, [(self._commands, command)], lambda: self._reply and self._reply.header == tag
        )
        assert self._reply is not None
        return Command(self._reply.accel, self._reply.steer)

    def _send(
        self, t: float, outbox: list[tuple[Publisher, object]], has_arrived: Callable[[], object]
    ) -> None:
        for _ in range(round(_ANSWERING / _RESEND)):
            self._ticks.publish(Clock(clock=encoding.time_message(clock_at(t))))
            for publisher, message in outbox:
                publisher.publish(message)
            if self._wait(has_arrived, _RESEND):
                return
        raise InputError("the node hj_safety_gate passes no command on; is use_sim_time on?")
