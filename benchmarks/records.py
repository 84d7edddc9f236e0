"""Whether the node's statuses come later while it saves records.

    python benchmarks/records.py [--seconds 30] [--objects 50]

The same drive, with an escape every 3 s, is given to a node that records and to one that does not.
Needs ROS 2.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from report import print_header, print_row

from hj_safety.ros.interfaces import require_interfaces
from hj_safety.startup.default_tables import ensure_default_tables

require_interfaces()
sys.path.append(str(Path(__file__).parents[1] / "test"))

from rclpy.serialization import serialize_message  # noqa: E402
from ros_peer import Peer, obstacle, obstacles, odometry  # noqa: E402

from hj_safety import msg  # noqa: E402

RATE, SPEED, EVERY = 20, 15.0, 3.0  # Hz, m/s, s


def gaps_between_statuses(peer: Peer, seconds: float, objects: int) -> np.ndarray:
    """In ms, by when DDS sent them. Odometry comes at 50 Hz, and lists at 10 Hz."""
    sent_at: list[int] = []
    peer.state()
    peer.node.create_subscription(
        msg.SafetyStatus,
        "hj_safety/status",
        lambda _, info: sent_at.append(info["source_timestamp"]),
        100,
        raw=True,
    )
    lists = peer.node.create_publisher(msg.ObstacleArray, "hj_safety/input/obstacles", 1)
    parked = [obstacle(6 * k - 30, 8 * (-1) ** k, id=str(k)) for k in range(objects - 1)]
    began = time.time()
    for tick in range(round(50 * seconds)):
        peer.spin(began + tick / 50 - time.time())
        now = time.time()
        t = (now - began) % EVERY
        peer.publish("hj_safety/input/odometry", odometry(now, speed=SPEED))
        if tick % 5 == 0:
            van = obstacle(10 if t < 0.3 else 200, id="van")
            lists.publish(serialize_message(obstacles(now, van, *parked)))
    return np.diff(sent_at[RATE:]) / 1e6


def main(seconds: float, objects: int, folder: Path) -> None:
    print_header("Records", "Between statuses, ms: median", "99%", "Most", "Files", "MB each")
    for records in (False, True, False, True):
        parameters = {"record.folder": folder / "records", "record.after": 1.0} if records else {}
        peer = Peer(folder / "log.txt", tables=ensure_default_tables(), rate=RATE, **parameters)
        try:
            gaps = gaps_between_statuses(peer, seconds, objects)
        finally:
            peer.close()
        files = list(folder.glob("records/*.mcap"))
        sizes = [it.stat().st_size / 1e6 for it in files]
        figures = (f"{it:.1f}" for it in np.percentile(gaps, [50, 99, 100]))
        print_row("yes" if records else "no", *figures, len(files), f"{max(sizes, default=0):.2f}")
        for it in files:
            it.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="of each of four runs")
    parser.add_argument("--objects", type=int, default=50, help="in each list")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(options.seconds, options.objects, Path(folder))
