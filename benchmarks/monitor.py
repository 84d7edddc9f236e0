"""The cost of a whole step of the monitor beside a bare answer, and its memory over a long drive.

    python benchmarks/monitor.py [--minutes 60]

The town is a grid of two-way streets. The car drives along one at 10 m/s among 50 road users.
"""

import argparse
import math
import resource
import time
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import shapely
from report import print_header, print_row

import hj_safety

Data = dict[str, Any]

BLOCK, BLOCKS, HALF_LANE, JUNCTION = 100.0, 8, 1.75, 9.0  # m, a side of the town, m, m
SPEED, STEP, OBJECTS = 10.0, 0.1, 50
_LAP = BLOCK * (BLOCKS - 2)  # m, after which the car starts again
_STREET = 3 * BLOCK  # y of the street that it drives along
ROUTE = [[0.0, _STREET - HALF_LANE], [BLOCK * BLOCKS, _STREET - HALF_LANE]]


def town() -> Data:
    """With a lane for each way through each junction."""
    lanes = []
    for i, j, way in product(range(BLOCKS + 1), range(BLOCKS + 1), (1, 1j, -1, -1j)):
        centre, right = BLOCK * complex(i, j), -1j * way * HALF_LANE
        entry = centre - JUNCTION * way + right
        lines = [np.array([entry - (BLOCK - 2 * JUNCTION) * way, entry])]
        for out in (way, 1j * way, -1j * way):
            exit_ = centre + JUNCTION * out - 1j * out * HALF_LANE
            corner = entry + way * ((exit_ - entry) / way).real / (2 if out == way else 1)
            s = np.linspace(0, 1, 7)
            lines.append((1 - s) ** 2 * entry + 2 * s * (1 - s) * corner + s**2 * exit_)
        lanes += [{"line": np.c_[it.real, it.imag].tolist(), "width": 3.5} for it in lines]
    inset, size = 6.0, BLOCK * BLOCKS
    blocks = [
        shapely.box(x + inset, y + inset, x + BLOCK - inset, y + BLOCK - inset)
        for x, y in product(BLOCK * np.arange(BLOCKS), repeat=2)
    ]
    holes = [it.buffer(-5).buffer(5, quad_segs=4).exterior.coords[:-1] for it in blocks]
    outline = shapely.box(-inset, -inset, size + inset, size + inset).exterior.coords[:-1]
    return {"kind": "polygon", "outline": outline, "holes": holes, "lanes": lanes}


def steps(seconds: float) -> Iterator[tuple[float, Data, list[Data]]]:
    """Parked cars, walkers, oncoming cars and a queue of leads, each seen with noise."""
    random = np.random.default_rng(0)
    roles = [  # kind, y from the street's middle, speed along x
        [("car", -4.6, 0.0), ("car", 4.6, 0.0), ("pedestrian", 7.0, 1.3), ("car", HALF_LANE, -9.0)][
            k % 4
        ]
        for k in range(OBJECTS - 4)
    ] + [("car", -HALF_LANE, SPEED)] * 4
    starts = [*np.linspace(-70, 70, OBJECTS - 4, endpoint=False), -40, -20, 20, 40]
    for k in range(round(seconds / STEP)):
        t = k * STEP
        x = BLOCK + (SPEED * t) % _LAP
        noise, others = random.normal(0, (0.03, 0.03, 0.1, 0.1), (OBJECTS, 4)).tolist(), []
        for index, ((kind, y, speed), start) in enumerate(zip(roles, starts, strict=True)):
            laps, ahead = divmod(start + (speed - SPEED) * t + 70, 140)
            dx, dy, dvx, dvy = noise[index]
            size = {"length": 4.5, "width": 1.8} if kind == "car" else {"radius": 0.3}
            state = {"x": x + ahead - 70 + dx, "y": _STREET + y + dy, "yaw": math.pi * (speed < 0)}
            keys = {"id": f"{index}-{laps}", "kind": kind, "velocity": [speed + dvx, dvy]}
            others.append(size | state | keys)
        yield t, {"x": x, "y": _STREET - HALF_LANE, "speed": SPEED}, others


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=60.0, help="of driving")
    seconds = 60 * parser.parse_args().minutes
    checker, road = hj_safety.Checker(), town()
    monitor = hj_safety.Monitor(checker, "road_traffic.yaml")
    news: Data = {"road": road, "route": ROUTE}
    whole, bare, megabytes, alarms = [], [], [], 0
    for k, (t, ego, others) in enumerate(steps(seconds)):
        began = time.thread_time()
        status = monitor.step(t, ego, others, **news)
        spent, news = time.thread_time() - began, {}
        alarms += status.action != "none"
        if k % 20 == 10 and status.scene is not None:
            began = time.thread_time()
            checker.check(status.scene)
            bare.append(time.thread_time() - began)
            whole.append(spent)
            megabytes.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    step_ms, answer_ms = 1e3 * np.median(whole), 1e3 * np.median(bare)
    print(f"{len(road['lanes']):,} lanes, {k + 1:,} steps, of which {alarms} had an action")
    print_header(
        "A step (ms)", "Its scene's answer (ms)", "Ratio", "MB after a tenth", "At the end"
    )
    memory = (f"{it:.0f}" for it in (megabytes[len(megabytes) // 10], megabytes[-1]))
    print_row(f"{step_ms:.1f}", f"{answer_ms:.1f}", f"{step_ms / answer_ms:.2f}", *memory)


if __name__ == "__main__":
    main()
