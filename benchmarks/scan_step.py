"""The cost of a step of the monitor with a laser scan, beside a bare answer, on one core.

A 1:10 car laps the loop of the workshop, with 1,080 beams and 1 cm of noise.
A bare answer is `Checker.check` of an everyday emergency on the road.
"""

import argparse
import math
import time
from collections import Counter
from itertools import cycle
from pathlib import Path

import numpy as np
import shapely
from families import EVERYDAY, Data, scene_of
from report import print_header, print_row

from hj_safety import Checker, Monitor, Scene
from hj_safety.model.roads import MapRoad
from hj_safety.simulation.scanner import Scanner

WORKSHOP = MapRoad(
    kind="map", file=str(Path(__file__).parents[1] / "examples/small_car/workshop.yaml")
)
LAP = shapely.box(9.5, 2.5, 14.5, 4.3).buffer(1.5, quad_segs=256).exterior
SPEED, STEP = 2.5, 0.05  # m/s, s


def drive(seconds: float) -> list[tuple[float, Data, Data]]:
    """The time, the car and its scan at each step."""
    scanner, steps = Scanner(WORKSHOP, noise=0.01, mount=0.1), []
    for t in np.arange(0, seconds, STEP).tolist():
        runs = (SPEED * (t + STEP * np.array([-1, 0, 1]))) % LAP.length
        behind, here, ahead = shapely.get_coordinates(LAP.interpolate(runs)) @ (1, 1j)
        ego = {"x": here.real, "y": here.imag, "yaw": np.angle(ahead - behind), "speed": SPEED}
        ego["yaw_rate"] = np.angle((ahead - here) / (here - behind)) / STEP
        steps.append((t, ego, scanner.scan(t, ego["x"], ego["y"], ego["yaw"])))
    return steps


def measure(checker: Checker, title: str, steps: list, road: MapRoad | None) -> None:
    """Steps and bare answers take turns in batches, so that both meet the same machine."""
    families = [it.__name__ for it in EVERYDAY]
    scenes = cycle([Scene(**scene_of(it, seed)) for seed in range(20) for it in families])
    monitor, calls = Monitor(checker, "small_car.yaml"), Counter[str]()
    monitor.step(*steps[0][:2], [], road=road, scan=steps[0][2])
    whole, bare, batch = [], [], math.ceil(1 / STEP)
    for k, (t, ego, scan) in enumerate(steps[1:]):
        began = time.thread_time()
        status = monitor.step(t, ego, [], scan=scan)
        whole.append(time.thread_time() - began)
        calls.update([status.action.value, status.result.verdict.value])
        for _ in range(batch if k % batch == 0 else 0):
            scene, began = next(scenes), time.thread_time()
            checker.check(scene)
            bare.append(time.thread_time() - began)
    step_ms, answer_ms = 1e3 * np.median(whole), 1e3 * np.median(bare)
    times = step_ms, 1e3 * np.percentile(whole, 99), answer_ms, step_ms / answer_ms
    shares = (calls[it] / len(whole) for it in ("warn", "escape", "unknown"))
    print_row(title, *(f"{it:.2f}" for it in times), *(f"{it:.1%}" for it in shares))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60.0, help="of driving")
    parser.add_argument("--tables", help="a database, which may hold the workshop's site")
    options = parser.parse_args()
    checker, steps = Checker(options.tables), drive(options.seconds)
    times = "A step (ms)", "99th percentile (ms)", "A bare answer (ms)", "Ratio"
    print_header("Input", *times, "Warns", "Escapes", "Unknown")
    measure(checker, "The scan alone", steps, None)
    measure(checker, "The scan and the map", steps, WORKSHOP)


if __name__ == "__main__":
    main()
