"""A controller and a car that talk to the real gate and the real node over DDS."""

import itertools
import time

from diagnostic_msgs.msg import DiagnosticArray
from ros_peer import STARTING, header, obstacle, obstacles, odometry

from hj_safety import msg

_tags = itertools.count()


class Drive:
    """A car at 20 m/s on a straight line, which does what the gate sends if it `obeys`."""

    def __init__(self, peer, kind=msg.Command, **parameters):
        self.peer, self.gate = peer, peer.start_gate(**parameters)
        self.sent = peer.listen(kind, "hj_safety_gate/output/command")
        self.reports = peer.listen(DiagnosticArray, "/diagnostics")
        self.x, self.speed, self.at, self.obeys, self.others = 0.0, 20.0, time.time(), False, []

    def cycle(self, command=None):
        """Publish the state, and the command that `command(now)` makes."""
        now = time.time()
        accel = self.sent[-1].accel if self.obeys and self.sent else 0.0
        speed = max(self.speed + accel * (now - self.at), 0.0)
        self.x += (self.speed + speed) / 2 * (now - self.at)
        self.speed, self.at = speed, now
        state = odometry(now, self.x, speed=speed)
        for topic in ("hj_safety/input/odometry", "hj_safety_gate/input/odometry"):
            self.peer.publish(topic, state)
        ahead = [obstacle(self.x + it.real, it.imag) for it in self.others]
        self.peer.publish("hj_safety/input/obstacles", obstacles(now, *ahead))
        if command:
            self.peer.publish("hj_safety_gate/input/command", command(now))
        self.peer.spin(0.02)

    def until(self, condition, command=None, seconds=20):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert self.gate.poll() is None, self.peer.log.read_text()
            assert time.monotonic() < deadline, (self.sent[-1:], self.peer.log.read_text())
            self.cycle(command)
        return value

    def reply_to(self, command):
        """To a command of ours that carries a tag, with good ones before and after it."""
        tag = f"tag {next(_tags)}"

        def tagged(now):
            message = command(now)
            message.header.frame_id = tag
            return message

        self.sent.clear()
        return self.until(
            lambda: next((it for it in self.sent if it.header.frame_id == tag), None), tagged
        )

    def settle(self):
        self.sent.clear()
        self.until(lambda: self.sent and self.sent[-1].accel == 0.5, wanting(0.5), STARTING)

    def reported(self, words, command=None):
        def found():
            statuses = (
                it
                for each in self.reports
                for it in each.status
                if it.name.endswith("gate: commands")
            )
            return next((it for it in statuses if words in it.message), None)

        return self.until(found, command)


def wanting(accel, steer=0.0, age=0.0):
    return lambda now: msg.Command(header=header(now - age), accel=accel, steer=steer)
