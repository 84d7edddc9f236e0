"""Compares the time to react with a slow scan, which asks a whole new question at every step.

python benchmarks/time_to_react.py SCENES.jsonl ...
"""

import argparse
from pathlib import Path

import numpy as np

import hj_safety
from hj_safety.escape.escapes import Escapes
from hj_safety.io.scenes import read_scenes
from hj_safety.model.motion import rows_in
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego
from hj_safety.model.world import ego_frame
from hj_safety.monitor.prediction.ageing import aged
from hj_safety.tables.lookup import build_library
from hj_safety.verify.problem import prepare

CLOSE = 0.2 + 1e-6  # s


def scanned(checker: hj_safety.Checker, scene: Scene) -> float:
    """The last time of the held course, before it touches anything, that is still `avoidable`."""
    escapes = Escapes(prepare(scene), build_library(()))
    held = escapes.units.restored(escapes.held[: escapes.problem.horizon_index + 1])
    touches = escapes.time_to_collision()
    for point, row in zip(held[::-1], rows_in(ego_frame(scene), held)[::-1], strict=True):
        t, x, y, yaw, speed, accel, yaw_rate = row.tolist()
        if touches is not None and t >= touches:
            continue
        state = {"x": x, "y": y, "yaw": yaw, "speed": speed, "yaw_rate": yaw_rate}
        if scene.vehicle.model == "single_track":
            state |= {"accel": accel, "steer": point["steer"], "slip": point["slip"]}
        then = {
            "ego": Ego(**state),
            "obstacles": tuple(aged(it, t) for it in scene.obstacles),
            "horizon": max(scene.horizon - t, 1e-3),
        }
        if checker.check(scene.model_copy(update=then)).verdict == "avoidable":
            return t
    return 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    checker = hj_safety.Checker()
    for path in parser.parse_args().files:
        misses = []
        for scene in read_scenes(path):
            if (answered := checker.check(scene).time_to_react) is not None:
                misses.append(scanned(checker, scene) - answered)
                if abs(misses[-1]) > CLOSE:
                    print(f"  {scene.name}: {answered:.1f} s, scan {answered + misses[-1]:.1f} s")
        close = np.mean(np.abs(misses) <= CLOSE)
        print(f"{path.name}: {close:.1%} of {len(misses)} within 0.2 s; worst {max(misses):.1f} s")


if __name__ == "__main__":
    main()
