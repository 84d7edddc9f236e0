"""A /clock for a test's own car. It waits for the node and the gate, so load costs no distance."""

import time

from ros_peer import PATIENCE, header
from rosgraph_msgs.msg import Clock

from hj_safety import msg
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds

_OLDEST = 0.06  # s by which the guidance may lag: one period of the node, and a little
_RESEND = 1.5  # s; it is over the gate's timeout, or the gate would see a /clock that has frozen


class SimulatedTime:
    """Both nodes need use_sim_time. `now` is in s."""

    def __init__(self, node, spin, explain):
        self.now, self._spin, self._explain = 100.0, spin, explain
        self._ticks = node.create_publisher(Clock, "clock", 1)
        self._guidance = self._ruling = None
        node.create_subscription(msg.Guidance, "hj_safety/guidance", self._on_guidance, 1)
        node.create_subscription(msg.GateStatus, "hj_safety_gate/status", self._on_ruling, 1)

    def step(self, seconds, publish):
        """Moves on, calls `publish(now)`, and returns once both nodes have kept up."""
        self.now += seconds
        deadline = time.monotonic() + PATIENCE
        while True:
            assert time.monotonic() < deadline, self._explain()
            self._ticks.publish(Clock(clock=header(self.now).stamp))
            publish(self.now)
            self._spin(seconds)
            again = time.monotonic() + _RESEND
            while time.monotonic() < again:
                if self._node_keeps_up() and self._gate_keeps_up():
                    return
                self._spin(0.002)

    def _on_guidance(self, guidance):
        self._guidance = guidance

    def _on_ruling(self, ruling):
        self._ruling = ruling

    def _node_keeps_up(self):
        """One that is starting or refuses is not waited for, since the gate then stops the car."""
        if self._guidance is None or self._guidance.refusal:
            return True
        return self.now - nanoseconds(self._guidance.header.stamp) / SECOND <= _OLDEST

    def _gate_keeps_up(self):
        return self._ruling is None or self._ruling.header.stamp == header(self.now).stamp
