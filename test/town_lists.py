"""Autoware's lists of a busy town, as nested dicts, for the tests and the benchmarks.

The car drives along y = 0. The others keep to streets beside it and across it.
"""

import cmath
import math

import numpy as np

PREDICTED = "autoware_perception_msgs/msg/PredictedObjects"
START, SPEED = 1_700_000_000, 12.0  # s, and m/s of the car
STALLED_AT = 45.0  # m; the first object is a car that stands in the car's lane


def header(seconds):
    sec, nanosec = divmod(round(seconds * 1e6) * 1000, 10**9)
    return {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": "map"}


def pose_of(row):
    x, y, z, *turn = map(float, row)
    return {
        "position": {"x": x, "y": y, "z": z},
        "orientation": dict(zip("xyzw", turn, strict=True)),
    }


def pose_rows(places, yaws):
    """Rows (x, y, z, qx, qy, qz, qw) of places x + iy."""
    zeros = np.zeros((len(places), 3))
    return np.column_stack([places.real, places.imag, zeros, np.sin(yaws / 2), np.cos(yaws / 2)])


def odometry(t, start=START):
    pose = {"position": {"x": SPEED * t}, "orientation": {"w": 1.0}}
    state = {"pose": {"pose": pose}, "twist": {"twist": {"linear": {"x": SPEED}}}}
    return {"header": header(start + t), "child_frame_id": "base_link"} | state


def road_users(count, radius, seed=0):
    """Each as its place x + iy at t = 0, its yaw and its speed. x and y are within `radius` m."""
    rng, users = np.random.default_rng(seed), [(complex(STALLED_AT), 0.0, 0.0)]
    for _ in range(count - 1):
        x, y = rng.uniform(-radius, radius), rng.uniform(7, radius) * rng.choice((-1, 1))
        users.append((complex(x, y), math.pi * rng.integers(2), rng.uniform(3, 14)))
    return users


def predicted_object(number, place, yaw, speed, poses=100):
    """With three futures, 0.1 s a pose: straight on, and a slight bend to each side."""
    times, paths = 0.1 * np.arange(poses), []
    for yaw_rate in (0.0, 0.01, -0.01):
        yaws = yaw + yaw_rate * times
        places = place + speed * times * np.exp(0.5j * (yaw + yaws))
        path = {"path": pose_rows(places, yaws), "time_step": {"nanosec": 10**8}}
        paths.append(path | {"confidence": 0.25})
    kinematics = {
        "initial_pose_with_covariance": {"pose": pose_of(paths[0]["path"][0])},
        "initial_twist_with_covariance": {"twist": {"linear": {"x": speed}}},
        "predicted_paths": paths,
    }
    return {
        "object_id": {"uuid": list(number.to_bytes(16, "big"))},
        "classification": [{"label": 1, "probability": 1.0}],
        "kinematics": kinematics,
        "shape": {"dimensions": {"x": 4.5, "y": 1.8, "z": 1.5}},
    }


def predicted_objects(users, t, poses=100, start=START):
    objects = [
        predicted_object(number, place + cmath.rect(speed * t, yaw), yaw, speed, poses)
        for number, (place, yaw, speed) in enumerate(users)
    ]
    return {"header": header(start + t), "objects": objects}
