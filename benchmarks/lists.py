"""The time from the bytes of one of Autoware's lists to its answer, beside an earlier commit's.

    python benchmarks/lists.py COMMIT

Each object has 3 paths of 100 poses. The parameters are those of each commit's autoware.yaml,
without the limits of Autoware's controller, so that both answer for the same car. Times are the
processor's, and both commits get each list in turn. The node's rows need Autoware's messages.
"""

import argparse
import json
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from earlier_commit import PROJECT, Worker, workers
from report import print_header, print_row

from hj_safety.io.bags.decoding import layouts_in
from hj_safety.io.bags.layouts import known_types
from hj_safety.io.cdr.writer import Writer

sys.path.append(str(PROJECT / "test"))

import town_lists  # noqa: E402

LISTS = 30  # of one drive, at 10 Hz. It ends too near a stalled car to avoid it.
TOWNS = ((50, 150), (200, 150), (1000, 150), (1000, 1000))  # objects, and within how many metres
_ODOMETRY = "nav_msgs/msg/Odometry"

_WORKER = """
import json, sys, time, pathlib, hj_safety
try:
    from hj_safety.io.bags.decoding import Decoder, Topic
    from hj_safety.monitor.message_monitor import MessageMonitor, Now, settings_of
    from hj_safety.monitor.settings.parameter_file import read_parameters
except ImportError:  # as in 8dcde4a
    from hj_safety.bags.decoding import Decoder, Topic
    from hj_safety.monitor.monitor import Monitor as MessageMonitor, Now, settings_of
    from hj_safety.monitor.parameter_file import read_parameters

def as_the_node_reads():
    from autoware_perception_msgs.msg import PredictedObjects
    if pathlib.Path("hj_safety/ros/layouts.py").exists():
        from hj_safety.ros.layouts import reader_of
        return reader_of(PredictedObjects)
    from rclpy.serialization import deserialize_message
    return lambda data: deserialize_message(data, PredictedObjects)

checker = hj_safety.Checker(hj_safety.generate(output=sys.argv[1]))
road = {"road.kind": "straight", "road.y_min": -1.75, "road.y_max": 5.25}
limits = "vehicle.max_brake", "vehicle.max_jerk", "vehicle.reaction_time", "action.manoeuvres"
limits += "vehicle.steer_delay", "vehicle.steer_lag", "vehicle.pedal_delay", "vehicle.pedal_lag"
values = {k: it for k, it in read_parameters("config/autoware.yaml").items() if k not in limits}
settings = settings_of(values | road)
read_odometry = Decoder(Topic("", "nav_msgs/msg/Odometry", "", 0))
for line in sys.stdin:
    folder, kind, way, step = json.loads(line)
    if step == 0:
        monitor = MessageMonitor(checker, settings)
        read = as_the_node_reads() if way == "node" else Decoder(Topic("", kind, "", 0))
    odometry = read_odometry(pathlib.Path(folder, "odometry").read_bytes())
    data, stamp = pathlib.Path(folder, "objects").read_bytes(), odometry.header.stamp
    now = Now(stamp.sec * 10**9 + stamp.nanosec, step / 10, False)
    monitor.receive("odometry", odometry, now)
    began = time.thread_time()
    monitor.receive("obstacles", read(data), now)
    answer = monitor.answer(now)
    verdict = "refused" if answer.scene is None else answer.result.verdict.value
    print(1e3 * (time.thread_time() - began), verdict, flush=True)
"""


def answered(worker: Worker, *request: object) -> tuple[float, str]:
    """The time in ms, and the verdict."""
    assert worker.stdin
    assert worker.stdout
    print(json.dumps(request), file=worker.stdin, flush=True)
    spent, verdict = worker.stdout.readline().split()
    return float(spent), verdict


def drive(both: tuple[Worker, Worker], way: str, count: int, radius: float, lists: int) -> None:
    layouts, users = layouts_in(known_types()), town_lists.road_users(count, radius)
    write_odometry, write_list = (Writer(layouts, it) for it in (_ODOMETRY, town_lists.PREDICTED))
    then, now = [], []
    with tempfile.TemporaryDirectory() as folder:
        for step in range(lists):
            t = 3.0 * step / (lists - 1)
            Path(folder, "odometry").write_bytes(write_odometry(town_lists.odometry(t)))
            Path(folder, "objects").write_bytes(write_list(town_lists.predicted_objects(users, t)))
            for worker, answers in zip(both, (then, now), strict=True):
                answers.append(answered(worker, folder, town_lists.PREDICTED, way, step))
    old, new = (np.median([spent for spent, _ in it]) for it in (then, now))
    same = sum(a == b for (_, a), (_, b) in zip(then, now, strict=True))
    refused = (sum(verdict == "refused" for _, verdict in it) for it in (then, now))
    times = f"{old:.1f}", f"{new:.1f}", f"{old / new:.2f}"
    print_row(way, count, radius, *times, f"{same} of {lists}", "{}, {}".format(*refused))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    commit = parser.parse_args().commit
    ways = ["replay", "node"]
    if find_spec("autoware_perception_msgs") is None:
        print("The node is left out: autoware_perception_msgs is not installed.")
        ways.remove("node")
    times = f"{commit} (ms)", "Now (ms)", "Times as fast"
    print_header("In", "Objects", "Within (m)", *times, "Same verdicts", "Refused then, now")
    with workers(commit, _WORKER) as both:
        for way in ways:
            for count, radius in TOWNS:
                drive(both, way, count, radius, LISTS if count < 1000 else LISTS // 4)


if __name__ == "__main__":
    main()
