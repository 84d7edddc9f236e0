"""From messages to one scene, held against motion worked out by hand."""

import cmath
import math

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion
from ros_peer import obstacle, obstacles, odometry, straight

from hj_safety import msg
from hj_safety.errors import InputError
from hj_safety.model.bodies import obstacle_poses
from hj_safety.monitor.adapters import NATIVE
from hj_safety.monitor.freshness import Now
from hj_safety.monitor.inputs import Inputs
from hj_safety.monitor.settings import settings_of

TIMES = np.linspace(0, 5, 26)


def at(seconds):
    return Now(round(seconds * 1e9), seconds, False)


def scene_of(*messages, now=100.0, transforms=None, **parameters):
    inputs = Inputs(NATIVE)
    for message in messages:
        name = {msg.ObstacleArray: "obstacles", msg.Road: "road"}.get(type(message), "odometry")
        inputs.receive(name, message, at(now))
    settings = settings_of(parameters)
    return inputs.snapshot(at(now), settings)[0]


def motion_of(entry):
    """The positions, as complex numbers, and the yaws at TIMES."""
    (seen,) = scene_of(odometry(100), obstacles(100, entry)).obstacles
    x, y, yaw = obstacle_poses(seen, TIMES).T
    return x + 1j * y, yaw


@pytest.mark.parametrize("yaw", [0.3, 0.3 + math.pi, 1.2, -2.0])
@pytest.mark.parametrize("radius", [0.0, 0.4])
def test_an_obstacle_moves_as_its_velocity_says_whatever_its_yaw(yaw, radius):
    course = cmath.rect(1, 0.3)
    places, yaws = motion_of(obstacle(10, 2, yaw, 6 * course, -2 * course, radius=radius))
    t = np.minimum(TIMES, 3)
    np.testing.assert_allclose(places, 10 + 2j + (6 * t - t**2) * course, atol=1e-6)
    assert radius or np.allclose(np.sin(yaws - yaw), 0)


def test_a_turning_obstacle_keeps_its_curve_and_its_slip():
    places, yaws = motion_of(obstacle(0, -20, 0.1, 10, yaw_rate=0.5))
    np.testing.assert_allclose(places, -20j * np.exp(0.5j * TIMES), atol=1e-6)
    np.testing.assert_allclose(yaws, 0.1 + 0.5 * TIMES)


@pytest.mark.parametrize("speed", [3, 0.02, 0, -0.02])
def test_a_braking_lead_stops_and_does_not_reverse(speed):
    places, _ = motion_of(obstacle(30, velocity=speed, accel=-6))
    assert places[-1] == pytest.approx(30 + max(speed, 0) ** 2 / 12)


def test_a_car_pulls_away_from_a_noisy_standstill():
    places, _ = motion_of(obstacle(30, velocity=-0.02 + 0.01j, accel=2, yaw_rate=0.1))
    assert places[-1] == pytest.approx(55)


def test_a_path_that_starts_later_starts_from_the_pose():
    path = msg.PredictedPath(t=[1.0, 2.0], x=[40.0, 50.0], y=[0.0, 0.0], yaw=[0.0, 0.0])
    np.testing.assert_allclose(motion_of(obstacle(30, path=path))[0], 30 + 10 * TIMES)


def test_whichever_input_is_older_is_brought_forward():
    lead = obstacle(30, velocity=10, accel=-5)
    scene = scene_of(odometry(100), obstacles(99.92, lead))
    assert (scene.obstacles[0].x, scene.obstacles[0].speed) == pytest.approx((30.784, 9.6))
    assert scene.ego.x == 0

    scene = scene_of(odometry(99.8, y=-40, yaw_rate=0.5), obstacles(100, lead))
    assert complex(scene.ego.x, scene.ego.y) == pytest.approx(-40j * cmath.exp(0.1j))
    assert (scene.ego.yaw, scene.obstacles[0].x) == pytest.approx((0.1, 30))


def test_obstacles_seen_from_the_car_are_placed_from_where_it_was_then():
    north = {"x": 500_000, "yaw": math.pi / 2}
    scene = scene_of(
        odometry(99.7, y=0, speed=20, **north),
        odometry(100, y=5.64, speed=17.6, **north),
        obstacles(99.7, obstacle(30, 2, velocity=10), frame="base_link"),
        base_link_offset=1.4,
    )
    (seen,) = scene.obstacles
    assert (seen.x - 500_000, seen.y, seen.yaw) == pytest.approx((-2, 33, math.pi / 2))
    assert (scene.ego.x - 500_000, scene.ego.y) == pytest.approx((0, 7.04), abs=1e-6)


def test_a_road_seen_from_the_car_is_placed_and_goes_stale():
    now = odometry(100, x=7, yaw=1), obstacles(100)
    pose = scene_of(*now, straight(-2.0, 2.0, "base_link", 100)).road.pose
    assert (pose.x, pose.yaw) == pytest.approx((7, 1))
    assert scene_of(*now, straight(-2.0, 2.0, "map", 1)).road.y_max == 2
    with pytest.raises(InputError, match="road: stale"):
        scene_of(*now, straight(-2.0, 2.0, "base_link", 99))


def test_untrustworthy_odometry_is_refused():
    sliding, upturned, unset = odometry(100), odometry(100), odometry(100)
    sliding.twist.twist.linear.y = 15.0
    upturned.pose.pose.orientation = Quaternion(x=1.0, w=0.0)
    unset.pose.pose.orientation.w = 0.0
    for message, words in (
        (odometry(100, x=math.inf), "not finite"),
        (odometry(100, speed=math.nan), "speed"),
        (odometry(99.4), "stale"),
        (odometry(100.2), "future"),
        (sliding, "child_frame_id"),
        (upturned, "tilted"),
        (unset, "quaternion"),
    ):
        with pytest.raises(InputError, match=f"odometry: .*{words}"):
            scene_of(message, obstacles(100))
