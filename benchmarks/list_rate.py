"""The node over DDS, with Autoware's large lists at 10 Hz and someone who looks at the markers.

    python benchmarks/list_rate.py [--objects 200] [--seconds 20]

Each object has 3 paths of 100 poses. It needs Linux, ROS 2 and Autoware's messages.
For the transport that docs/node.md advises, set FASTRTPS_DEFAULT_PROFILES_FILE.
"""

import argparse
import os
import struct
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from report import print_header, print_row

from hj_safety.io.cdr.writer import Writer
from hj_safety.paths import shipped
from hj_safety.ros.interfaces import require_interfaces
from hj_safety.startup.default_tables import ensure_default_tables

require_interfaces()
sys.path.append(str(Path(__file__).parents[1] / "test"))

import town_lists  # noqa: E402
from autoware_perception_msgs.msg import PredictedObjects  # noqa: E402
from hj_safety.msg import SafetyStatus  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rclpy.qos import QoSProfile, ReliabilityPolicy  # noqa: E402
from ros_peer import STARTING, Peer  # noqa: E402
from visualization_msgs.msg import MarkerArray  # noqa: E402

from hj_safety.monitor.messages.geometry import SECOND, nanoseconds  # noqa: E402
from hj_safety.ros.layouts import layouts_of  # noqa: E402

_ROAD = {"road.kind": "straight", "road.y_min": -1.75, "road.y_max": 5.25}
_PERIOD = SECOND // 10
_SETTLING = 30  # lists that are not counted
_LAG = 10**6  # ns by which the odometry is older, so that a status has the stamp of its list


def stamped(message: bytes, instant: int) -> bytes:
    """A message that begins with a header, with another stamp."""
    return message[:4] + struct.pack("<iI", *divmod(instant, SECOND)) + message[12:]


def processor_time(peer: Peer) -> float:
    """Of the node's process so far, in s."""
    fields = Path(f"/proc/{peer.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def run(peer: Peer, reliability: ReliabilityPolicy, objects: int, seconds: int) -> None:
    """The car is always 45 m from a stalled one, and the same list is sent with new stamps."""
    users = town_lists.road_users(objects, 150)
    listing = Writer(*layouts_of(PredictedObjects))(town_lists.predicted_objects(users, 0.0))
    odometry = Writer(*layouts_of(Odometry))(town_lists.odometry(0.0))
    node, qos = peer.node, QoSProfile(depth=1, reliability=reliability)
    lists = node.create_publisher(PredictedObjects, "hj_safety/input/obstacles", qos)
    states = node.create_publisher(Odometry, "hj_safety/input/odometry", 1)
    statuses, drawn = peer.listen(SafetyStatus, "hj_safety/status"), []
    node.create_subscription(
        MarkerArray, "hj_safety/debug/markers", lambda it: drawn.append(len(it)), 1, raw=True
    )
    sent, began = [], time.monotonic()
    for tick in range(_SETTLING + 10 * seconds):
        if tick == _SETTLING:
            for it in (sent, statuses, drawn):
                it.clear()
            counted_from, busy_before = time.monotonic(), processor_time(peer)
        sent.append(time.time_ns())
        states.publish(stamped(odometry, sent[-1] - _LAG))
        lists.publish(stamped(listing, sent[-1]))
        peer.spin(began + (tick + 1) * _PERIOD / SECOND - time.monotonic())
    spent, busy = time.monotonic() - counted_from, processor_time(peer) - busy_before
    counts = sum(it.input_valid for it in statuses), len(drawn)
    rates = [f"{it / spent:.1f}" for it in counts]
    peer.spin(0.3)
    responses = {nanoseconds(it.header.stamp): it.response_ms for it in statuses if it.input_valid}
    answered = [responses[it] for it in sent if it in responses]
    late = (f"{it:.0f}" for it in np.percentile(answered or [np.nan], [50, 99]))
    share = f"{len(answered)} of {len(sent)}"
    print_row(reliability.name.lower(), share, *rates, *late, f"{busy / spent:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--objects", type=int, default=200)
    parser.add_argument("--seconds", type=int, default=20)
    options = parser.parse_args()
    rates = "Verdicts a second", "Marker arrays a second"
    print_header("Publisher", "Lists answered", *rates, "response_ms: median", "99%", "Cores")
    for reliability in (ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT):
        with tempfile.TemporaryDirectory() as folder:
            file, tables = shipped("config") / "autoware.yaml", ensure_default_tables()
            peer = Peer(Path(folder, "node.log"), file, tables=tables, **_ROAD)
            try:
                peer.until(lambda peer=peer: peer.state() == "active", STARTING)
                run(peer, reliability, options.objects, options.seconds)
            finally:
                peer.close()


if __name__ == "__main__":
    main()
