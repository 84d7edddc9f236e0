"""Uses the Python API as commit 8dcde4a documents it.

Its `generate`, `solve` and `InputError` are those of 0.1.0, whose program uses them.
Arguments: a database, and a folder to write in.
"""

import sys
from pathlib import Path

import numpy as np

import hj_safety

HERE = Path(__file__).parent
FIELDS = (
    *("name", "verdict", "reason", "source", "margin", "clearance", "min_time", "time_to_react"),
    *("obstacle", "impact_speed", "assumes", "compute_ms", "trajectory"),
)
COLUMNS = ["t", "x", "y", "yaw", "speed", "accel", "yaw_rate", "steer", "slip"]
CAR = {"y": -1.75, "length": 4.5, "width": 1.8}


def scene_with(*obstacles, **keys):
    return hj_safety.Scene(
        ego={"x": 0, "y": -1.75, "speed": 25},
        vehicle={"model": "single_track"},
        road={"kind": "straight", "y_min": -3.5, "y_max": 3.5},
        obstacles=obstacles,
        **keys,
    )


def main(tables, folder):
    checker, scene = hj_safety.Checker(tables=tables), scene_with(CAR | {"x": 35})
    result = checker.check(scene)
    assert isinstance(result, hj_safety.Result)
    assert result.verdict is hj_safety.Verdict.AVOIDABLE
    t, x, y, yaw, speed, accel, yaw_rate = result.trajectory.T
    assert result.steer.shape == result.slip.shape == t.shape
    assert result.assumes == ()
    assert all(hasattr(result, name) for name in FIELDS)
    assert result.to_dict().keys() >= set(FIELDS)
    assert list(result.to_dict()["trajectory"][0]) == COLUMNS
    again = checker.check(scene, fastest=True, fallbacks=False, previous=result, elapsed=0.0)
    assert again.verdict == "avoidable"
    assert checker.check(scene_with(CAR | {"x": 9})).verdict is hj_safety.Verdict.UNAVOIDABLE
    far, near = checker.margin_at(scene, points=np.array([[-20, -1.75], [26, -1.75]]))
    assert far > 0 > near

    followed = checker.check(scene_with(CAR | {"x": -20, "speed": 32}, traffic="yielding"))
    assert (followed.verdict, followed.to_dict()["assumes"]) == ("avoidable", ["yielding"])

    path = folder / "scene.json"
    path.write_text(scene.model_dump_json(exclude_unset=True))
    assert hj_safety.load_scene(path) == scene


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
