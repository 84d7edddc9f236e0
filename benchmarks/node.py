"""The node over DDS: what a service call adds, and whether it keeps up under load.

    python benchmarks/node.py [--minutes 10]

Needs ROS 2, and Linux for the node's memory.
"""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from families import EVERYDAY, scene_of
from online_speed import crowded
from report import print_header, print_row

from hj_safety import Checker, Scene
from hj_safety.monitor.message_monitor import Answer
from hj_safety.ros.interfaces import require_interfaces
from hj_safety.startup.default_tables import ensure_default_tables

require_interfaces()
sys.path.append(str(Path(__file__).parents[1] / "test"))

from hj_safety.msg import SafetyStatus  # noqa: E402
from hj_safety.srv import CheckAvoidance  # noqa: E402
from rclpy.serialization import deserialize_message, serialize_message  # noqa: E402
from ros_peer import STARTING, Peer, header  # noqa: E402

from hj_safety.ros import encoding  # noqa: E402
from hj_safety.ros.decoding import decode_scene  # noqa: E402

RATE, OBSTACLES, CALLS = 50, 50, 10  # Hz, and calls a second


def took(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Its value, and the time in ms."""
    began = time.perf_counter()
    return function(*arguments), 1e3 * (time.perf_counter() - began)


def converted(message: Any) -> Any:
    return deserialize_message(serialize_message(message), type(message))


def round_trips(peer: Any) -> None:
    """Each call's parts are done again here, once each, so that they run as cold as in the node."""
    scenes = [Scene.model_validate(scene_of(it.__name__, k)) for it in EVERYDAY for k in range(50)]
    client = peer.node.create_client(CheckAvoidance, "hj_safety/check_avoidance")
    peer.until(client.service_is_ready)

    def call(request: Any) -> Any:
        peer.until((reply := client.call_async(request)).done)
        return reply.result()

    checker, rows = Checker(), []
    for scene in scenes:
        request = CheckAvoidance.Request(scene=encoding.encode_scene(header(0), scene))
        reply, whole = took(call, request)
        empty = took(peer.state)[1]
        generated = took(converted, request)[1] + took(converted, reply)[1]
        decoded, ours = took(decode_scene, request.scene, scene)
        answer = Answer(0, "", checker.check(decoded), decoded)
        ours += took(encoding.encode_status, answer)[1] + took(encoding.encode_escape, answer)[1]
        check = reply.status.compute_ms
        rows.append((whole, check, whole - check, empty, generated, ours))
    print_header("Call (ms)", "Its check", "Added", "An empty call", "ROS's conversions", "Ours")
    print_row(*(f"{it:.2f}" for it in np.median(rows, axis=0)))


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
