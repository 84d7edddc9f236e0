"""One lookup beside SciPy's, and full answers, on one core."""

import subprocess
import sys
import time
import timeit

import numpy as np
from families import EVERYDAY, Data, scene_of
from report import print_header, print_row
from scipy.interpolate import RegularGridInterpolator

from hj_safety import Checker, Scene
from hj_safety.startup.default_tables import ensure_default_tables
from hj_safety.tables.chart import heading_range
from hj_safety.tables.database import load_class
from hj_safety.tables.lookup import BLEND, build_library, locate, set_blend, value_at
from hj_safety.tables.table import VALUE_UNIT

_START = """
import re, hj_safety
checker = hj_safety.Checker()
print(*re.findall(r"Vm(?:HWM|RSS):\\s*(\\d+)", open("/proc/self/status").read()))
"""


def crowded(count: int, seed: int) -> Data:
    """An emergency on three lanes, and more traffic before and behind it up to that count."""
    scene, random = scene_of("traffic", seed), np.random.default_rng(seed)
    lane, speed = scene["road"]["y_max"] / 1.5, scene["ego"]["speed"]
    more = [
        {"x": (-1) ** k * (100 + 4 * k), "y": lane * (k % 3 - 1), "length": 4.5, "width": 1.8}
        | {"speed": speed * random.uniform(0.9, 1.1)}
        for k in range(count)
    ]
    return scene | {"obstacles": (scene["obstacles"] + more)[:count]}


def lookup() -> None:
    table = load_class(ensure_default_tables(), "drifting")
    axes = [*(axis.points for axis in table.axes[:5]), table.axes[5].points[1:]]
    scipys = RegularGridInterpolator(axes, VALUE_UNIT * table.value[..., 1:].astype(np.float32))
    library, blend = build_library([table]), np.zeros(1, BLEND)[0]
    point = np.array([7.3, 0.4, 0.37, 23.1, 0.12, -1.3])
    chart = library.charts[0]
    yaw = point[4] * heading_range(chart, 23.1)
    set_blend(library, 0, 7.3, 0.4, blend)

    def ours() -> float:
        return value_at(library, blend, locate(chart, 0.37, 23.1, yaw), 0.0, 2.6)

    assert abs(ours() - scipys(point)[0]) < 1e-3
    slow, fast = (min(timeit.repeat(it, number=500)) / 500 for it in (lambda: scipys(point), ours))
    print(f"\nOne lookup in six dimensions from Python: {1e6 * fast:.1f} µs;", end=" ")
    print(f"SciPy {1e6 * slow:.0f} µs, {slow / fast:.0f} times as long.")


def winding(points: int, length: float) -> Data:
    """A stopped car on a road of that many points."""
    x = np.linspace(-100, length, points // 2)
    middle = np.column_stack([x, 8 * np.sin(x / 120)])
    outline = np.vstack([middle - (0, 3.5), middle[::-1] + (0, 3.5)])
    return {
        "ego": {"x": 0, "y": -1.7, "yaw": 0.066, "speed": 20},
        "road": {"kind": "polygon", "outline": outline.tolist()},
        "obstacles": [{"x": 28, "y": 0.2, "yaw": 0.06, "length": 4.5, "width": 1.8}],
    }


def answers() -> None:
    """Each scene's time is the least of three, so that it is not the machine's noise."""
    checker, real = Checker(ensure_default_tables()), {"vehicle": {"model": "single_track"}}
    everyday = [scene_of(it.__name__, k) for it in EVERYDAY for k in range(100)]
    groups = {"ten families": everyday, "those, single-track": [it | real for it in everyday]}
    for count in (10, 100):
        groups[f"traffic, {count} obstacles"] = [crowded(count, seed) for seed in range(200)]
    for points, length in ((200, 400), (20_000, 400), (20_000, 50_000)):
        groups[f"a road of {points} points and {length + 100} m"] = [winding(points, length)] * 5
    print_header("Scenes", "Median (ms)", "99th percentile (ms)")
    for title, group in groups.items():
        scenes = map(Scene.model_validate, group)
        times = [min(checker.check(scene).compute_ms for _ in range(3)) for scene in scenes]
        print_row(title, *(f"{it:.1f}" for it in np.percentile(times, [50, 99])))


def start_up() -> None:
    began = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", _START], text=True)
    seconds = time.perf_counter() - began
    peak, held = (int(it) * 1024 / 1e6 for it in printed.split())
    print(
        f"\nA new process is ready in {seconds:.1f} s and holds {held:.0f} MB ({peak:.0f} at most)."
    )
