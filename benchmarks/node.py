"""The node over DDS: what a service call adds, and whether it keeps up under load.

    python benchmarks/node.py [--minutes 10]

Needs ROS 2, and Linux for the node's memory.
"""

import argparse
import re
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np
from families import EVERYDAY, scene_of
from online_speed import crowded
from report import print_header, print_row

from hj_safety import Checker, Scene
from hj_safety.ros.interfaces import require_interfaces
from hj_safety.tables.generation import ensure_default_tables

require_interfaces()
sys.path.append(str(Path(__file__).parents[1] / "test"))

from hj_safety.msg import SafetyStatus  # noqa: E402
from hj_safety.srv import CheckAvoidance  # noqa: E402
from ros_peer import STARTING, Peer, header  # noqa: E402

from hj_safety.ros import encoding  # noqa: E402

RATE, OBSTACLES, CALLS = 50, 50, 10  # Hz, and calls a second


def round_trips(peer: Any) -> None:
    """Beside the scenes' calls, one that does no work shows what rclpy and DDS cost alone."""
    scenes = [Scene.model_validate(scene_of(it.__name__, k)) for it in EVERYDAY for k in range(50)]
    client = peer.node.create_client(CheckAvoidance, "hj_safety/check_avoidance")
    peer.until(client.service_is_ready)
    checker, called, empty = Checker(), [], []
    for scene in scenes:
        request = CheckAvoidance.Request(scene=encoding.encode_scene(header(0), scene))
        began = time.perf_counter()
        peer.until(client.call_async(request).done)
        called.append(1e3 * (time.perf_counter() - began))
        empty.append(1e3 * timeit.timeit(peer.state, number=1))
    direct = [checker.check(scene).compute_ms for scene in scenes]
    print_header("By service (ms)", "In process", "Added", "An empty call")
    columns = called, direct, np.subtract(called, direct), empty
    print_row(*(f"{np.median(it):.2f}" for it in columns))


def soak(peer: Any, minutes: int) -> None:
    """Every cycle is an emergency, and the scene changes each second."""
    scenes = [Scene.model_validate(crowded(OBSTACLES, seed)) for seed in range(60)]
    lists = [encoding.encode_obstacles(header(0), it.obstacles) for it in scenes]
    requests = [CheckAvoidance.Request(scene=encoding.encode_scene(header(0), it)) for it in scenes]
    client = peer.node.create_client(CheckAvoidance, "hj_safety/check_avoidance")
    ages, replies = [], []

    def note(status: Any) -> None:
        if status.input_valid:
            ages.append(time.time() - status.header.stamp.sec - status.header.stamp.nanosec / 1e9)

    peer.node.create_subscription(SafetyStatus, "hj_safety/status", note, 100)
    peer.until(client.service_is_ready)
    print_header("Minute", "Verdicts a second", "Age: median (ms)", "99%", "Replies", "Memory (MB)")
    began = time.monotonic()
    for tick in range(minutes * 60 * RATE):
        index, stamp = tick // RATE % len(scenes), header(time.time())
        lists[index].header = stamp
        peer.publish("hj_safety/input/road", encoding.encode_road(stamp, scenes[index].road))
        peer.publish("hj_safety/input/odometry", encoding.encode_odometry(stamp, scenes[index].ego))
        peer.publish("hj_safety/input/obstacles", lists[index])
        if tick % (RATE // CALLS) == 0:
            client.call_async(requests[tick % 59]).add_done_callback(lambda _: replies.append(1))
        peer.spin(began + (tick + 1) / RATE - time.monotonic())
        if (tick + 1) % (60 * RATE) == 0:
            status = Path(f"/proc/{peer.process.pid}/status").read_text()
            memory = int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) * 1024 / 1e6
            late = (f"{1e3 * it:.0f}" for it in np.percentile(ages, [50, 99]))
            rate = f"{len(ages) / 60:.1f}"
            print_row((tick + 1) // (60 * RATE), rate, *late, len(replies), f"{memory:.1f}")
            ages.clear()
            replies.clear()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=int, default=10, help="of the load test")
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder:
        peer = Peer(Path(folder, "node.log"), tables=ensure_default_tables(), rate=RATE)
        try:
            peer.until(lambda: peer.state() == "active", STARTING)
            round_trips(peer)
            soak(peer, minutes)
        finally:
            peer.close()


if __name__ == "__main__":
    main()
