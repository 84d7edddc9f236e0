"""Uses every name that release 0.1.0 documents. Arguments: a database, and a folder to write in."""

import sys
from pathlib import Path

import numpy as np

from hj_safety import Checker, InputError, Result, Scene, Verdict, generate, load_scene, solve

HERE = Path(__file__).parent
FIELDS = (
    *("name", "verdict", "reason", "source", "margin", "clearance", "min_time", "time_to_react"),
    *("obstacle", "impact_speed", "compute_ms", "trajectory"),
)


def stalled_car(x):
    return Scene(
        ego={"x": 0, "y": -1.75, "speed": 25},
        road={"kind": "straight", "y_min": -3.5, "y_max": 3.5},
        obstacles=[{"x": x, "y": -1.75, "length": 4.5, "width": 1.8}],
    )


def raises(kind, function, *arguments, **keys):
    try:
        function(*arguments, **keys)
    except kind:
        return True
    return False


def main(tables, folder):
    checker, scene = Checker(tables=tables), stalled_car(35)
    result = checker.check(scene)
    assert isinstance(result, Result)
    assert result.verdict is Verdict.AVOIDABLE
    t, x, y, yaw, speed, accel, yaw_rate = result.trajectory.T
    assert (t[0], t[-1], x[0], y[0], speed[0]) == (0, 5, 0, -1.75, 25)
    assert all(hasattr(result, name) for name in FIELDS)
    assert result.to_dict().keys() >= set(FIELDS)
    assert list(result.to_dict()["trajectory"][0]) == [
        "t",
        "x",
        "y",
        "yaw",
        "speed",
        "accel",
        "yaw_rate",
    ]
    again = checker.check(scene, fastest=True, fallbacks=False, previous=result, elapsed=0.0)
    assert again.verdict == "avoidable"
    crash = checker.check(stalled_car(9))
    assert (crash.verdict, crash.obstacle, crash.clearance) == (Verdict.UNAVOIDABLE, 0, None)
    assert (Verdict.UNAVOIDABLE, Verdict.UNKNOWN) == ("unavoidable", "unknown")
    far, near = checker.margin_at(scene, np.array([[0, -1.75], [26, -1.75]]))
    assert far > 0 > near

    assert raises(ValueError, Scene, ego={"x": 0, "y": 0, "speed": float("nan")})
    assert raises(ValueError, setattr, scene, "horizon", 1.0)
    assert raises(InputError, load_scene, folder / "missing.yaml")
    assert raises(InputError, Checker, folder / "missing.h5")

    made = generate(
        classes=[HERE / "class.yaml"],
        output=folder / "own.h5",
        jobs=1,
        scheduler=None,
        progress=False,
    )
    assert Checker(made).check(scene).verdict is Verdict.AVOIDABLE

    to_target = load_scene(path=HERE / "target.yaml")
    options = {"runge_kutta": 2, "at_horizon": False, "corners": False, "epsilon": 0.0}
    solved = solve(to_target, output=folder / "solved.h5", scheme="eno2", progress=False, **options)
    assert solved.verdict is Verdict.AVOIDABLE
    assert solved.solver.keys() >= {"cells", "steps", "seconds"}
    assert Checker(folder / "solved.h5").check(to_target).verdict is Verdict.AVOIDABLE


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
