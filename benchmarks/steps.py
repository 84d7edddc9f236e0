"""The time of a step of the monitor among 50 road users, beside an earlier commit's.

    python benchmarks/steps.py COMMIT

It is the drive of `monitor.py`. Times are the processor's, and both commits get each list in turn.
"""

import argparse
import json

import numpy as np
from earlier_commit import Worker, workers
from monitor import ROUTE, steps, town
from report import print_header, print_row

SECONDS, WARMING = 120.0, 10  # of driving, and steps at its start that are not counted

_WORKER = """
import json, sys, time, hj_safety
checker = hj_safety.Checker(hj_safety.generate(output=sys.argv[1]))
monitor = hj_safety.Monitor(checker, "road_traffic.yaml")
for line in sys.stdin:
    arguments = json.loads(line)
    began = time.thread_time()
    monitor.step(**arguments)
    print(1e3 * (time.thread_time() - began), flush=True)
"""


def milliseconds(worker: Worker, arguments: dict[str, object]) -> float:
    assert worker.stdin
    assert worker.stdout
    print(json.dumps(arguments), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    commit = parser.parse_args().commit
    news: dict[str, object] = {"road": town(), "route": ROUTE}
    times = []
    with workers(commit, _WORKER) as both:
        for t, ego, others in steps(SECONDS):
            arguments = {"t": t, "ego": ego, "obstacles": others} | news
            times.append([milliseconds(it, arguments) for it in both])
            news = {}
    print_header("Percentile", f"{commit} (ms)", "Now (ms)", "Ratio")
    for share in (50, 99):
        old, new = np.percentile(times[WARMING:], share, axis=0)
        print_row(share, f"{old:.1f}", f"{new:.1f}", f"{new / old:.2f}")


if __name__ == "__main__":
    main()
