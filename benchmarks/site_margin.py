"""What one state of `margin_at` costs on a site, beside a bare answer, on the workshop's map.

It also compares the answers near the region's edge with those of a checker that has no site.
"""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml
from report import print_header, print_row

import hj_safety
from hj_safety import Checker, Scene
from hj_safety.io.maps import load_map
from hj_safety.model.roads import MapRoad

ROOT = Path(__file__).parents[1]
ROAD = {"kind": "map", "file": str(ROOT / "examples/small_car/workshop.yaml")}
SETTINGS = yaml.safe_load((ROOT / "config/small_car.yaml").read_text())["/**/hj_safety"]
CAR, HORIZON = (SETTINGS["ros__parameters"][key] for key in ("vehicle", "horizon"))
TOP_SPEED = 6.0  # m/s
STATES, SCENES = 100_000, 200


def free_states() -> np.ndarray:
    """Rows (x, y, yaw, speed) on the free cells, in no order, so that few lookups share memory."""
    (free, cell, origin), random = load_map(MapRoad(**ROAD)).occupancy, np.random.default_rng(0)
    cells = random.choice(np.argwhere(free), STATES) + random.random((STATES, 2))
    x, y, _ = origin.to_parent(cell * cells[:, 1], cell * cells[:, 0])
    return np.column_stack([x, y, random.uniform((-np.pi, 0), (np.pi, TOP_SPEED), (STATES, 2))])


def scene_at(state: np.ndarray) -> Scene:
    ego = dict(zip(("x", "y", "yaw", "speed"), state.tolist(), strict=True))
    return Scene.model_validate({"ego": ego, "vehicle": CAR, "road": ROAD, "horizon": HORIZON})


def seconds(call: Callable[..., object], *arguments: object) -> float:
    """Of the processor: the best of three."""
    times = []
    for _ in range(3):
        began = time.process_time()
        call(*arguments)
        times.append(time.process_time() - began)
    return min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder, "workshop.json")
        keys = {"kind": "site", "name": "workshop", "road": ROAD, "vehicle": CAR}
        site.write_text(json.dumps(keys | {"top_speed": TOP_SPEED}))
        on_site = Checker(hj_safety.generate([site], site.with_suffix(".h5")))
    states = free_states()
    scene = scene_at(np.array([2.0, 2.0, 0.0, 2.0]))
    margins = on_site.margin_at(scene, states)

    safe = [scene_at(it) for it in states[margins > 0][:SCENES]]
    answer = float(np.median([seconds(on_site.check, it) for it in safe]))
    print(f"A bare answer takes {1e3 * answer:.2f} ms.")
    print_header("Rows", "In a call", "One state (µs)", "States for one answer")
    for columns, name in ((4, "x, y, yaw, speed"), (2, "x, y")):
        for count in (10_000, STATES):
            each = seconds(on_site.margin_at, scene, states[:count, :columns].copy()) / count
            print_row(name, f"{count:,}", f"{1e6 * each:.2f}", f"{answer / each:,.0f}")

    near_the_edge = [scene_at(it) for it in states[(margins > 0) & (margins < 0.15)][:SCENES]]
    print_header("Near the region's edge", "Avoidable", "Unknown", "Unavoidable", "Mean ms")
    for name, checker in (("With the site", on_site), ("Without", Checker())):
        verdicts = [checker.check(it).verdict.value for it in near_the_edge]
        counts = map(verdicts.count, ("avoidable", "unknown", "unavoidable"))
        mean = np.mean([seconds(checker.check, it) for it in near_the_edge])
        print_row(name, *counts, f"{1e3 * mean:.1f}")


if __name__ == "__main__":
    main()
