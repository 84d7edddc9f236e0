"""What the gate adds to a command's way, over DDS and beside the real node.

    python benchmarks/gate.py [--commands 1500] [--record]

Each command's round trip through the gate is set beside one through a relay that does nothing.
Needs ROS 2.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from report import print_header, print_row

from hj_safety.paths import shipped
from hj_safety.ros.interfaces import require_interfaces
from hj_safety.startup.default_tables import ensure_default_tables

require_interfaces()
sys.path.append(str(Path(__file__).parents[1] / "test"))

from ros_peer import STARTING, Peer, header, obstacle, obstacles, odometry, straight  # noqa: E402

from hj_safety import msg  # noqa: E402
from hj_safety.ros import qos  # noqa: E402
from hj_safety.ros.demo import ros_arguments, stop  # noqa: E402

PERIOD, SPEED = 0.02, 20.0  # s, m/s
_random = np.random.default_rng(0)
RELAY = """
import rclpy, hj_safety.msg as msg
rclpy.init()
node = rclpy.create_node("relay")
output = node.create_publisher(msg.Command, "~/output/command", 1)
node.create_subscription(msg.Command, "~/input/command", output.publish, 1)
try:
    rclpy.spin(node)
except BaseException:
    pass
"""
MODES = ("passing", "limiting", "escaping", "stopping")
_TO_A_LEAD = {"passing": 80.0, "limiting": 8.0}  # m; it has the car's speed
_TO_A_VAN = 36.0, 14.0  # m, from where one that stands appears until it goes


class Trips:
    """The car holds its speed, whatever the gate sends. So most escapes are the hardest kind."""

    def __init__(self, peer: Peer) -> None:
        self.peer, self.began, self.van_at = peer, time.time(), 0.0
        self.statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
        self.replies: dict[str, list] = {"hj_safety_gate": [], "relay": []}
        for name, heard in self.replies.items():
            peer.node.create_subscription(
                msg.Command,
                f"{name}/output/command",
                lambda it, heard=heard: heard.append((time.perf_counter(), it)),
                1,
            )

    def cycle(self, mode: str) -> list[float]:
        """The two round trips in ms, or NaN for one that is lost."""
        now = time.time()
        x = SPEED * (now - self.began)
        for name in ("hj_safety", "hj_safety_gate"):
            self.peer.publish(f"{name}/input/odometry", odometry(now, x, speed=SPEED))
        if mode != "stopping":
            self.peer.publish("hj_safety/input/obstacles", obstacles(now, self._ahead(mode, x)))
        trips = []
        for name in self.replies:
            self.peer.spin(PERIOD / 2 * _random.uniform(0.5, 1.5))  # out of step with the node
            trips.append(self.trip(name))
        return trips

    def is_in(self, mode: str) -> bool:
        """By the node's last action, and by whether the last command was changed."""
        replies = self.replies["hj_safety_gate"]
        if not (replies and self.statuses):
            return False
        action, kind = self.statuses[-1].action, msg.SafetyStatus
        by_action = {kind.ACTION_ESCAPE: "escaping", kind.ACTION_STOP: "stopping"}
        if replies[-1][1].accel == 1:
            return mode == "passing"
        return mode == by_action.get(action, "limiting")

    def _ahead(self, mode: str, x: float) -> msg.Obstacle:
        if mode in _TO_A_LEAD:
            return obstacle(x + _TO_A_LEAD[mode], velocity=SPEED, id=mode)
        if self.van_at < x + _TO_A_VAN[1]:
            self.van_at = x + _TO_A_VAN[0]
        return obstacle(self.van_at, id=f"van at {self.van_at:.0f}")

    def trip(self, name: str) -> float:
        command, heard = msg.Command(header=header(time.time()), accel=1.0), self.replies[name]
        heard.clear()
        sent = time.perf_counter()
        self.peer.publish(f"{name}/input/command", command)
        while time.perf_counter() < sent + 0.2:
            self.peer.spin(1e-5)
            if heard and heard[-1][1].header == command.header:
                return 1e3 * (heard[-1][0] - sent)
        return np.nan


def main(commands: int, folder: Path, records: bool) -> None:
    parameters = {"tables": ensure_default_tables()}
    parameters |= {"record.folder": folder} if records else {}
    peer = Peer(folder / "log.txt", shipped("config") / "shield.yaml", **parameters)
    relay = subprocess.Popen(
        [sys.executable, "-c", RELAY, *ros_arguments(peer.namespace)], env=peer.environment
    )
    try:
        peer.start_gate()
        peer.publish("hj_safety/input/road", straight(-1.75, 1.75), qos.LATCHED)
        trips = Trips(peer)
        peer.until(lambda: np.isfinite(trips.cycle("passing")).all(), STARTING)
        titles = "Relay: median", "99%", "Gate: median", "99%", "Adds at 99%"
        print_header("Round trip, ms", *titles, "Lost")
        for mode in MODES:
            times = []
            while len(times) < commands:
                both = trips.cycle(mode)
                if trips.is_in(mode) or (times and np.isnan(both).any()):
                    times.append(both)
            gate, bare = np.nanpercentile(times, [50, 99], axis=0).T
            figures = (f"{it:.2f}" for it in (*bare, *gate, gate[1] - bare[1]))
            print_row(mode, *figures, np.isnan(times).sum())
    finally:
        stop(relay)
        peer.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commands", type=int, default=1500, help="in each mode")
    parser.add_argument("--record", action="store_true", help="let the node save interventions")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(options.commands, Path(folder), options.record)
