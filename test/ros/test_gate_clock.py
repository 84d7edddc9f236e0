"""A simulator that pauses, and a /clock that freezes while the car drives on."""

import time

import pytest
from ros_peer import STARTING, header, obstacles, odometry
from simulated_time import SimulatedTime

from hj_safety import msg

pytestmark = pytest.mark.long

STEP, SPEED = 0.02, 20.0


class LockStep:
    def __init__(self, peer):
        self.peer, self.time = peer, SimulatedTime(peer.node, peer.spin, peer.log.read_text)
        peer.start_gate(use_sim_time=True)
        self.sent = peer.listen(msg.Command, "hj_safety_gate/output/command")

    def tick(self, advances=True, **what):
        if advances:
            self.time.step(STEP, self._publish)
        else:
            self._publish(self.time.now, **what)
            self.peer.spin(STEP)

    def _publish(self, t, commands=True, perceives=True):
        publish = self.peer.publish
        for node in ("hj_safety", "hj_safety_gate") * perceives:
            publish(f"{node}/input/odometry", odometry(t, SPEED * (t - 100), speed=SPEED))
        if perceives:
            publish("hj_safety/input/obstacles", obstacles(t))
        self.peer.spin(STEP / 2)
        if commands:
            publish("hj_safety_gate/input/command", msg.Command(header=header(t), accel=0.5))

    def until(self, accel, **how):
        """The last ten commands are that."""
        deadline = time.monotonic() + (STARTING if not self.sent else 20)
        self.sent.clear()
        while [it.accel for it in self.sent[-10:]] != [accel] * 10:
            assert time.monotonic() < deadline, self.peer.log.read_text()
            self.tick(**how)

    def resumed(self):
        """The accelerations that are sent for the next second."""
        paused_at = header(self.time.now).stamp
        self.sent.clear()
        for _ in range(50):
            self.tick()
        return {it.accel for it in self.sent if it.header.stamp != paused_at}


@pytest.fixture(scope="module")
def running(start_node):
    return LockStep(start_node(rate=20, use_sim_time=True))


@pytest.fixture
def simulation(running):
    running.until(0.5)
    return running


def test_a_pause_sends_nothing_and_leaves_no_braking(simulation):
    last = header(simulation.time.now).stamp
    simulation.peer.until(lambda: simulation.sent[-1].header.stamp == last)
    simulation.sent.clear()
    simulation.peer.spin(2.0)
    assert simulation.sent == []
    assert simulation.resumed() == {0.5}


def test_a_controller_that_runs_on_in_a_pause_is_stopped_only_until_it_ends(simulation):
    simulation.until(-8, advances=False, perceives=False)
    assert simulation.resumed() == {0.5}


def test_a_controller_that_dies_on_a_frozen_clock_is_stopped(simulation):
    simulation.until(-8, advances=False, commands=False)


def test_no_throttle_passes_on_a_frozen_clock_once_the_node_is_dead(simulation):
    simulation.peer.process.kill()
    simulation.until(-8, advances=False)
    assert "no guidance comes, and /clock stands still" in simulation.peer.log.read_text()
