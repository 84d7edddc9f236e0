"""Small bags: a car at 20 m/s that nears one which stands, in each stack's messages."""

import json

from typer.testing import CliRunner

from hj_safety.cli import app

START, SECOND, STEPS = 1_700_000_000 * 10**9, 10**9, 12
WALL = 53.7  # on a narrow road: 1.2 s to react at first, less 0.1 s each step
ODOMETRY, OWN, ROAD = "nav_msgs/msg/Odometry", "hj_safety/msg/ObstacleArray", "hj_safety/msg/Road"
CARLA = "derived_object_msgs/msg/ObjectArray"
TRACKED, PREDICTED = (
    f"autoware_perception_msgs/msg/{it}Objects" for it in ("Tracked", "Predicted")
)
OLD_TRACKED, OLD_PREDICTED = (it.replace("_", "_auto_", 1) for it in (TRACKED, PREDICTED))


def header(stamp, frame="map"):
    return {"stamp": {"sec": stamp // SECOND, "nanosec": stamp % SECOND}, "frame_id": frame}


def pose(x, y=0.0):
    return {"position": {"x": x, "y": y}, "orientation": {"w": 1.0}}


def listing(kind, x):
    if kind == OWN:
        return {"obstacles": [{"id": "wall", "pose": pose(x), "length": 4.5, "width": 1.8}]}
    if kind == CARLA:
        return {"objects": [{"pose": pose(x), "shape": {"type": 1, "dimensions": [4.5, 1.8, 1.5]}}]}
    key = "initial_" * (kind in (PREDICTED, OLD_PREDICTED)) + "pose_with_covariance"
    shape = {"dimensions": {"x": 4.5, "y": 1.8, "z": 1.5}}
    return {"objects": [{"kinematics": {key: {"pose": pose(x)}}, "shape": shape}]}


def drive(kind=OWN, steps=STEPS, start=START, logged=START, frame="map", x_of=lambda step: WALL):
    """Entries for `write_bag`. The odometry is recorded just after the obstacles of its instant."""
    yield logged, "/road", ROAD, {"header": header(start), "kind": 1, "y_min": -1.5, "y_max": 1.5}
    for step in range(steps):
        stamp, at = (it + step * SECOND // 10 for it in (start, logged))
        yield at + 1, "/objects", kind, {"header": header(stamp, frame)} | listing(kind, x_of(step))
        state = {"pose": {"pose": pose(2.0 * step)}, "twist": {"twist": {"linear": {"x": 20.0}}}}
        yield at + 2, "/odom", ODOMETRY, {"header": header(stamp), "child_frame_id": "car"} | state


def run(*arguments):
    """In this process, which has the kernels loaded. Raises what the command refuses with."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def results(done):
    return [json.loads(line) for line in done.stdout.splitlines()]
