"""How far a sweep's boundary is from the closed form, before a blocked lane and a blocked road.

python benchmarks/sweep_boundary.py
"""

import time

import numpy as np
from report import print_header, print_row

import hj_safety
from hj_safety.analysis.sweep.run import Sweep, VariedScene, run_sweep

SPEED, GAP = "ego.speed", "obstacles.0.x"
BRAKE = 8.0  # m/s², of the default car
JERKS = {"point": np.inf, "single_track": 30.0}  # m/s³
# The width of the road and of what stands in its middle, in m. The car fits past neither.
BLOCKS = {"lane": (3.5, 1.8), "road": (7.0, 7.0)}


def stopping_distance(speed: float, brake: float, jerk: float) -> float:
    """In m, if the deceleration rises at `jerk` until it is `brake`."""
    rise = min(brake / jerk, np.sqrt(2 * speed / jerk))
    lost = jerk * rise**2 / 2 if rise else 0.0
    return (speed - lost / 3) * rise + (speed - lost) ** 2 / (2 * brake)


def swept(checker: hj_safety.Checker, model: str, block: str) -> Sweep:
    """The car starts one length behind zero, so the obstacle's x is the gap."""
    road, width = BLOCKS[block]
    scene = {
        "vehicle": {"model": model},
        "ego": {"x": -4.5, "y": 0, "speed": 20},
        "road": {"kind": "straight", "y_min": -road / 2, "y_max": road / 2},
        "obstacles": [{"x": 30, "y": 0, "length": 4.5, "width": width}],
    }
    return run_sweep(VariedScene(scene, [f"{SPEED}=5:35", f"{GAP}=1:100"]), checker.check)


def misses(sweep: Sweep, model: str, verdict: str) -> np.ndarray:
    """Rows (speed, gap less the stopping distance) of that verdict's points on the boundary."""
    return np.array(
        [
            (it[SPEED], it[GAP] - stopping_distance(it[SPEED], BRAKE, JERKS[model]))
            for it in sweep.to_dicts()
            if it["boundary"] and it["verdict"] == verdict
        ]
    )


def main() -> None:
    checker = hj_safety.Checker()
    print("Each verdict's edge, in m of gap beyond the stopping distance, at 5 to 35 m/s.")
    print_header("Car", "Blocked", "`avoidable`", "`unavoidable`", "Points", "CPU time")
    for model in JERKS:
        for block in BLOCKS:
            began = time.process_time()
            sweep = swept(checker, model, block)
            spent = time.process_time() - began
            edges = (misses(sweep, model, it)[:, 1] for it in ("avoidable", "unavoidable"))
            ranges = (f"{it.min():+.2f} to {it.max():+.2f}" for it in edges)
            print_row(model, block, *ranges, f"{len(sweep.results):,}", f"{spent:.1f} s")


if __name__ == "__main__":
    main()
