"""The time of a step and of a command beside those of an earlier commit, in one run.

    python benchmarks/loop_speed.py COMMIT

Each commit drives the same car through the same situations, with a list at 10 Hz and a command at
40 Hz. The first command after a step includes making its guidance.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from earlier_commit import workers
from late_drives import Car, Lateness, Other, drive, following
from monitor import steps, town
from report import print_header, print_row

import hj_safety

_WORKER = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
import loop_speed
loop_speed.serve(sys.argv[1])
"""
_ROAD = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
_LANE = [-50 + 0j, 900 + 0j]
_TRAFFIC = [Other(f"car {k}", complex(25 * k - 20, 3.5), 19 + 0j) for k in range(8)]
_SITUATIONS = {
    "A free lane beside traffic": (20, _TRAFFIC),
    "Behind a slow lead": (20, [*_TRAFFIC, Other("lead", 50 + 0j, 10 + 0j)]),
    "A stop for a stalled car": (20, [*_TRAFFIC, Other("stalled", 80 + 0j)]),
    "A swerve round one seen late": (28, [Other("stalled", 100 + 0j, seen_from=1.6)]),
}
_TOWN = "A town with 50 road users"
_REPEATS = 3


class _Timed(hj_safety.Monitor):
    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self.times: dict[str, list[float]] = {"step": [], "control": []}
        for name, times in self.times.items():
            setattr(self, name, _timing(getattr(self, name), times))

    intervention = None  # Earlier commits have none.


def _timing(function: Callable[..., Any], times: list[float]) -> Callable[..., Any]:
    def timed(*given: Any, **keys: Any) -> Any:
        began = time.thread_time()
        result = function(*given, **keys)
        times.append(1e3 * (time.thread_time() - began))
        return result

    return timed


def serve(tables: str) -> None:
    """For each line (situation, parameter file), print the mean ms of a step and of a command."""
    checker = hj_safety.Checker(hj_safety.generate(output=tables))
    for situation, file in map(json.loads, sys.stdin):
        monitor = _Timed(checker, file, {"rate": 10.0})
        if situation == _TOWN:
            news = {"road": town()}
            for t, ego, others in steps(8):
                monitor.step(t, ego, others, **news)
                for part in np.arange(0, 0.1, 0.025).tolist():
                    monitor.control(t + part, ego | {"x": ego["x"] + part * ego["speed"]}, 0.0, 0.0)
                news = {}
        else:
            speed, others = _SITUATIONS[situation]
            car, driver = Car(0j, speed, Lateness()), following(_LANE, speed)
            drive(car, driver, others, 7, monitor, road=_ROAD, route=_LANE)
        print(json.dumps([np.mean(it[1:]) for it in monitor.times.values()]), flush=True)


def _measured(commit: str) -> Iterator[tuple[str, str, np.ndarray]]:
    with workers(commit, _WORKER) as both:
        for file in ("road_traffic.yaml", "shield.yaml"):
            for situation in (*_SITUATIONS, _TOWN):
                least = np.full((2, 2), math.inf)
                for index, worker in [*enumerate(both)] * _REPEATS:
                    assert worker.stdin
                    assert worker.stdout
                    print(json.dumps([situation, file]), file=worker.stdin, flush=True)
                    least[index] = np.minimum(least[index], json.loads(worker.stdout.readline()))
                yield file, situation, least


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    print_header("Parameters", "Drive", "Step (ms)", "Ratio", "Command (ms)", "Ratio", "Both")
    total, cycle = np.zeros((2, 2)), np.array([1, 4])

    def show(file: str, situation: str, times: np.ndarray) -> None:
        then, now = times
        figures = now[0], now[0] / then[0], now[1], now[1] / then[1], now @ cycle / (then @ cycle)
        print_row(file, situation, *(f"{it:.2f}" for it in figures))

    rows = 0
    for file, situation, times in _measured(parser.parse_args().commit):
        show(file, situation, times)
        total, rows = total + times, rows + 1
    show("Both", "The mean of all", total / rows)


if __name__ == "__main__":
    main()
