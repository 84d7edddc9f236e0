"""A robot that takes twists, with the real node and gate over DDS, and the records of its drive."""

import cmath
import json
import math
import time

import pytest
from backing_drives import footprint
from command_line import hj_safety
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, Vector3
from ros_peer import STARTING, obstacle, obstacles, odometry
from simulated_time import SimulatedTime
from std_srvs.srv import SetBool, Trigger

from hj_safety import msg
from hj_safety.monitor.messages.geometry import nanoseconds

pytestmark = pytest.mark.long

LENGTH, WIDTH, BOX = 0.7, 0.4, 0.4  # m
CYCLE = 0.025  # s
MODES, ACTIONS = ("STOPPING", "PASSING", "LIMITING", "ESCAPING"), ("stop", "none", "warn", "escape")
ROBOT = {
    "use_sim_time": True,
    "rate": 20,
    "timeout": 1.0,
    "vehicle.length": LENGTH,
    "vehicle.width": WIDTH,
    "vehicle.max_brake": 2.0,
    "vehicle.max_accel": 1.0,
    "vehicle.max_yaw_rate": 2.0,
    "vehicle.min_turn_radius": 0.0,
    "vehicle.reaction_time": 0.15,
    "safety_margin": 0.05,
    "action.manoeuvres": "brake_only",
    "shield.reverse_speed": 0.5,
    "shield.margin": 0.15,
}


class Robot:
    """It has two wheels, and reaches each speed and yaw rate as fast as its limits allow."""

    def __init__(self, peer, **parameters):
        self.peer = peer
        peer.start_gate(command_type="twist", timeout=1.0, use_sim_time=True, **parameters)
        self.time = SimulatedTime(peer.node, peer.spin, peer.log.read_text)
        self.sent = peer.listen(Twist, "hj_safety_gate/output/command")
        self.rulings = peer.listen(msg.GateStatus, "hj_safety_gate/status")
        self.statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
        self.reports = peer.listen(DiagnosticArray, "/diagnostics")
        self.place, self.yaw, self.speed, self.yaw_rate = 0j, 0.0, 0.0, 0.0
        self.brakes = 2.0  # m/s²
        self.boxes, self.askew, self.least_gap = {}, 0.0, math.inf  # `askew` is their yaw
        self.until(lambda: self.rulings and self.mode == "PASSING", 0, seconds=STARTING)

    @property
    def mode(self):
        return MODES[self.rulings[-1].mode]

    @property
    def gap(self):
        own = footprint(self.place, self.yaw, LENGTH, WIDTH)
        return min(
            (own.distance(footprint(it, self.askew, BOX, BOX)) for it in self.boxes.values()),
            default=9,
        )

    def cycle(self, speed, yaw_rate):
        dt, told = CYCLE, self.sent[-1] if self.sent else Twist()
        speeds_up = told.linear.x * self.speed >= 0 and abs(told.linear.x) > abs(self.speed)
        most = dt * (1.0 if speeds_up else self.brakes)
        self.speed += min(max(told.linear.x - self.speed, -most), most)
        self.yaw_rate += min(max(told.angular.z - self.yaw_rate, -8 * dt), 8 * dt)
        self.place += cmath.rect(self.speed * dt, self.yaw)
        self.yaw += self.yaw_rate * dt
        self.least_gap = min(self.least_gap, self.gap)
        self.time.step(CYCLE, lambda now: self._publish(now, speed, yaw_rate))

    def _publish(self, now, speed, yaw_rate):
        state = odometry(now, self.place.real, self.place.imag, self.yaw, self.speed, self.yaw_rate)
        for node in ("hj_safety", "hj_safety_gate"):
            self.peer.publish(f"{node}/input/odometry", state)
        size = {"length": BOX, "width": BOX}
        seen = (
            obstacle(it.real, it.imag, self.askew, id=name, **size)
            for name, it in self.boxes.items()
        )
        self.peer.publish("hj_safety/input/obstacles", obstacles(now, *seen))
        if speed is not None:
            twist = Twist(linear=Vector3(x=float(speed)), angular=Vector3(z=float(yaw_rate)))
            self.peer.publish("hj_safety_gate/input/command", twist)

    def until(self, condition, speed, yaw_rate=0, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, (self.rulings[-1:], self.peer.log.read_text())
            self.cycle(speed, yaw_rate)

    def goes_on(self, seconds, speed, yaw_rate=0):
        end = self.time.now + seconds
        self.until(lambda: self.time.now > end, speed, yaw_rate)

    def is_held_by(self, name):
        stands = self.speed == self.yaw_rate == 0 and self.sent[-1] == Twist()
        return stands and self.rulings[-1].cause == name

    def call(self, kind, name, **fields):
        reply = self.peer.start_call(kind, f"hj_safety_gate/{name}", **fields)
        self.until(reply.done, 0)
        return reply.result()

    def reported(self, key):
        statuses = (it for each in reversed(self.reports) for it in each.status)
        latest = next(it for it in statuses if it.name == "hj_safety_gate: commands")
        return next(it.value for it in latest.values if it.key == key)


def replayed(path, *options):
    done = hj_safety("replay", path, "--json", *options)
    assert done.returncode == 0, done.stderr
    return [json.loads(it) for it in done.stdout.splitlines()], done.stderr


@pytest.mark.parametrize("is_trusted", [True, False], ids=["trusted", "shielded"])
def test_it_is_stopped_backed_away_switched_and_replayed(start_node, tmp_path, is_trusted):
    pytest.importorskip("mcap", reason="the bag extra is not installed")
    records = {"record.folder": tmp_path / "records", "record.after": 1.0}
    robot = Robot(start_node(**ROBOT, **records, **{"shield.enabled": not is_trusted}))
    robot.boxes = {"crate": 3 + 0j, "wall": -0.5 + 1j}
    robot.until(lambda: robot.speed > 0.9, 1)
    robot.until(lambda: robot.is_held_by("crate"), 1)
    robot.goes_on(1.5, 1)
    assert 0.05 < robot.gap < 0.7

    robot.boxes["wall"] = robot.place - 2
    robot.until(lambda: robot.speed < -0.45, -1)
    robot.until(lambda: robot.is_held_by("wall"), -1)
    assert 0.05 < robot.least_gap <= robot.gap < 0.35
    assert min(it.linear.x for it in robot.sent) == pytest.approx(-0.5, abs=1e-6)
    assert msg.SafetyStatus.UNAVOIDABLE not in {it.verdict for it in robot.statuses}

    assert robot.call(SetBool, "enable", data=False).message == "only reporting"
    robot.until(lambda: robot.sent[-1].linear.x == -0.8, -0.8)
    robot.until(lambda: robot.reported("acting") == "false" and robot.speed == 0, 0)
    assert not robot.rulings[-1].acting
    assert robot.call(SetBool, "enable", data=True).message == "acting"
    robot.until(lambda: robot.reported("acting") == "true" and robot.is_held_by("wall"), -0.8)

    robot.peer.close()
    steps = []
    for path in sorted((tmp_path / "records").iterdir()):
        more, summary = replayed(path)
        assert f"all {len(more)} actions are those that the node gave" in summary
        steps += more
    heard = {(nanoseconds(it.header.stamp) / 1e9, ACTIONS[it.action]) for it in robot.statuses}
    again = {(it["stamp"], it["action"]) for it in steps}
    stamps = {stamp for stamp, _ in heard} & {stamp for stamp, _ in again}
    assert len(stamps) > 100
    assert {it for it in heard if it[0] in stamps} <= again
    assert "warn" in {action for _, action in again}
    held = {it["gate"]["cause"]: it["gate"] for it in steps if it.get("gate", {}).get("cause")}
    assert held["crate"]["wanted"]["speed"] != held["crate"]["sent"]["speed"]
    assert held["wall"]["sent"].keys() == {"speed", "yaw_rate"}
    assert hj_safety("replay", path, "--plot", tmp_path / "record.png").returncode == 0
    assert (tmp_path / "record.png").stat().st_size > 20_000


@pytest.fixture(scope="module")
def latching(start_node):
    return Robot(start_node(**ROBOT, **{"shield.enabled": True}), latch=True)


@pytest.fixture
def robot(latching):
    latching.boxes, latching.least_gap = {}, math.inf
    latching.goes_on(0.5, 0)
    latching.until(lambda: latching.call(Trigger, "reset").success, 0)
    latching.until(lambda: latching.mode == "PASSING", 0)
    return latching


def test_a_stop_at_an_obstacle_is_latched_until_it_is_reset(robot):
    robot.boxes = {"crate": robot.place + cmath.rect(1.5, robot.yaw)}
    robot.until(lambda: robot.rulings[-1].latched, 0.6)
    robot.boxes = {}
    robot.goes_on(1.5, 0.6)
    assert robot.is_held_by("crate")
    assert robot.reported("latched") == "true"
    assert robot.call(Trigger, "reset").success
    robot.until(lambda: robot.speed > 0.5, 0.6)


def test_a_stop_for_a_fault_is_latched_and_cannot_be_reset_while_that_lasts(robot):
    robot.until(lambda: robot.speed > 0.5, 0.6)
    robot.peer.change("deactivate")
    robot.until(lambda: robot.rulings[-1].latched, 0.6)
    robot.goes_on(0.5, 0.6)
    assert "stays latched, since the monitor" in robot.call(Trigger, "reset").message
    robot.peer.change("activate")
    robot.goes_on(2, 0.6)
    assert robot.is_held_by("input")
    assert "latched until it is reset" in robot.rulings[-1].reason


def test_it_turns_on_the_spot_until_a_corner_would_touch(robot):
    robot.until(lambda: robot.yaw_rate == 1.5, 0, 1.5)
    assert robot.sent[-1] == Twist(angular=Vector3(z=1.5))
    robot.until(lambda: robot.yaw_rate == 0, 0)
    robot.askew = began_at = robot.yaw
    robot.boxes = {"post": robot.place + cmath.rect(0.595, robot.yaw + 1.57)}
    robot.goes_on(0.3, 0)
    robot.goes_on(3, 0, 1.5)
    robot.until(lambda: robot.is_held_by("post"), 0, 1.5)
    assert robot.least_gap > 0.03
    assert 0.05 < robot.yaw - began_at < 1


def test_a_controller_that_stops_and_falls_silent_latches_nothing(robot):
    robot.until(lambda: robot.speed > 0.9, 1)
    robot.goes_on(0.1, 0)
    robot.brakes = 0.3
    robot.until(lambda: robot.mode == "STOPPING", None)
    assert robot.speed > 0.1
    robot.brakes = 2.0
    assert not robot.rulings[-1].intervenes
    robot.until(lambda: robot.sent[-1].linear.x == 0.5, 0.5)
