"""What the gate adds to a command's way, over DDS and beside the real node.

    python benchmarks/gate.py [--commands 1500]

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
from hj_safety.tables.generation import ensure_default_tables

require_interfaces()
sys.path.append(str(Path(__file__).parents[1] / "test"))

from ros_peer import STARTING, Peer, header, obstacle, obstacles, odometry, straight  # noqa: E402

from hj_safety import msg  # noqa: E402
from hj_safety.ros import qos  # noqa: E402
from hj_safety.ros.demo import ros_arguments, stop  # noqa: E402

PERIOD, SPEED = 0.02, 20.0  # s, m/s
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
# The gap to a lead at the car's speed, or to one that stands. With none, no list is sent.
MODES = {"passing": (80, SPEED), "limiting": (8, SPEED), "escaping": (30, 0), "stopping": None}


class Trips:
    def __init__(self, peer: Peer) -> None:
        self.peer, self.began = peer, time.time()
        self.replies: dict[str, list] = {"hj_safety_gate": [], "relay": []}
        for name, heard in self.replies.items():
            peer.node.create_subscription(
                msg.Command,
                f"{name}/output/command",
                lambda it, heard=heard: heard.append((time.perf_counter(), it)),
                1,
            )

    def cycle(self, lead: tuple[float, float] | None) -> list[float]:
        """The two round trips in ms, or NaN for one that is lost."""
        now = time.time()
        x = SPEED * (now - self.began)
        for name in ("hj_safety", "hj_safety_gate"):
            self.peer.publish(f"{name}/input/odometry", odometry(now, x, speed=SPEED))
        if lead:
            listing = obstacles(now, obstacle(x + lead[0], velocity=lead[1]))
            self.peer.publish("hj_safety/input/obstacles", listing)
        trips = []
        for name in self.replies:
            self.peer.spin(PERIOD / 2)
            trips.append(self.trip(name))
        return trips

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


def main(commands: int, log: Path) -> None:
    peer = Peer(log, shipped("config") / "shield.yaml", tables=ensure_default_tables())
    relay = subprocess.Popen(
        [sys.executable, "-c", RELAY, *ros_arguments(peer.namespace)], env=peer.environment
    )
    try:
        peer.start_gate()
        peer.publish("hj_safety/input/road", straight(-1.75, 1.75), qos.LATCHED)
        trips = Trips(peer)
        is_passed = lambda: [it for _, it in trips.replies["hj_safety_gate"] if it.accel == 1]  # noqa: E731
        peer.until(
            lambda: np.isfinite(trips.cycle(MODES["passing"])).all() and is_passed(), STARTING
        )
        titles = "Relay: median", "99%", "Gate: median", "99%", "Adds at 99%"
        print_header("Round trip, ms", *titles, "Lost", "Last command, m/s²")
        for mode, lead in MODES.items():
            times = np.array([trips.cycle(lead) for _ in range(commands + 50)])[50:]
            gate, bare = np.nanpercentile(times, [50, 99], axis=0).T
            figures = (f"{it:.2f}" for it in (*bare, *gate, gate[1] - bare[1]))
            last = trips.replies["hj_safety_gate"][-1][1].accel
            print_row(mode, *figures, np.isnan(times).sum(), f"{last:.1f}")
    finally:
        stop(relay)
        peer.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commands", type=int, default=1500, help="in each mode")
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args().commands, Path(folder, "log.txt"))
