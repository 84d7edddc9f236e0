"""Motion and clearance, against closed forms and the referee's dense Shapely samples."""

import numpy as np
import pytest
from families import scene_of
from referee import least_distance, predict, redrive

from hj_safety import Scene
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.motion import rows_in
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.vehicles.car import car_of
from hj_safety.model.vehicles.point import admissible, advance
from hj_safety.model.world import FARTHEST, ego_frame
from hj_safety.paper.descent import certify_controls

CAR = {"length": 4.5, "width": 1.8}
ROADS = [
    {"kind": "straight", "y_min": -6, "y_max": 7, "pose": {"x": 3, "y": 1, "yaw": 0.1}},
    {"kind": "widening", "y_min": -9, "y_max": 7, "x_change": 15, "y_min_after": -3},
    {"kind": "curve", "r_inner": 55, "r_outer": 66, "pose": {"y": 60}},
    {"kind": "crossing", "corners": [[22, 4], [12, 4], [12, -5], [22, -4]]},
    {
        "kind": "polygon",
        "outline": [[-9, -8], [70, -8], [70, 12], [20, 5], [-9, 8]],
        "holes": [[[15, -4], [25, -4], [20, -2]]],
    },
]


def random_controls(random, vehicle, speed, steps):
    rows, limits = [], car_of(vehicle)
    for wish in random.normal(0, [4, 0.15], (steps // 5, 2)).repeat(5, axis=0):
        rows.append((0.1, *admissible(limits, speed, *wish, 0.1)))
        speed = max(speed + 0.1 * rows[-1][1], 0.0)
    return np.array(rows)


@pytest.mark.parametrize("yaw_rate", [0.0, 1e-9, 0.039, 0.041, -1.0])
def test_one_step_is_exact(yaw_rate):
    points = np.array([[t, 0, 0, 0, 0, -5, yaw_rate] for t in np.linspace(0, 1, 41)])
    _, places, yaws, speeds, *_ = redrive({"x": 1, "y": 2, "yaw": 3, "speed": 20}, points)
    expected = places[-1].real, places[-1].imag, yaws[-1], speeds[-1]
    assert advance(1.0, 2.0, 3.0, 20.0, -5.0, yaw_rate, 1.0) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_obstacles_move_as_the_referee_predicts(seed):
    times = np.linspace(0, 5, 5001)
    for obstacle in scene_of("unruly", seed)["obstacles"]:
        x, y, yaw = obstacle_poses(Obstacle(**obstacle), times).T
        places, yaws = predict(obstacle, times)
        assert abs(x + 1j * y - places).max() < 1e-3
        assert abs(np.exp(1j * yaw) - np.exp(1j * yaws)).max() < 1e-4


def test_a_braking_obstacle_stops_and_stays():
    lead = Obstacle(x=10, y=0, speed=3, accel=-6, **CAR)
    assert obstacle_poses(lead, np.array([0.5, 1, 5]))[:, 0] == pytest.approx([10.75] * 3)


@pytest.mark.parametrize("seed", range(120))
def test_the_certified_clearance_is_a_tight_lower_bound(seed):
    random, data = np.random.default_rng(seed), scene_of("unruly", seed, lead=2.5)
    if seed % 2:
        data = {"ego": {"x": 0, "y": 0, "speed": 12}, "road": ROADS[seed // 2 % len(ROADS)]}
    if seed % 3 == 0:
        data["vehicle"] = {"radius": 1.1}
    scene = Scene.model_validate(data | {"horizon": 2})
    controls = random_controls(random, scene.vehicle, scene.ego.speed, 20)
    _, clearance, points, *_ = certify_controls(scene, controls)
    sampled = min(least_distance(data, rows_in(ego_frame(scene), points)), FARTHEST)
    assert sampled - 0.06 <= max(clearance, 0) <= max(sampled, 0) + 1e-3


@pytest.mark.parametrize("end", [60, 150, 300])
def test_a_long_road_keeps_the_edges_that_matter(end):
    """The road is drawn with thousands of points, and most lie behind the car, far out of reach."""
    x = np.linspace(-20_000, end, 9000)
    side = np.c_[x, 0.5 * np.sin(x / 30) * (x < -50)]
    road = {"kind": "polygon", "outline": np.r_[side - (0, 2), side[::-1] + (0, 2)].tolist()}
    speed = np.sqrt(16 * (end - 2.25 - 0.5))
    for faster, is_escape in ((1.0, True), (np.sqrt(1 + 1 / (end - 2.75)), False)):
        scene = Scene(ego={"x": 0, "y": 0, "speed": faster * speed}, road=road, horizon=1)
        assert (certify_controls(scene, np.array([(0.1, -8, 0)] * 10)).fault is None) == is_escape
