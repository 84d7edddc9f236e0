"""From messages to one scene, held against motion worked out by hand."""

import cmath
import math
from types import SimpleNamespace

import numpy as np
import pytest
from plain_messages import (
    OPTICAL,
    after,
    at,
    header,
    inputs_with,
    motion,
    obstacle,
    obstacles,
    odometry,
    path,
    pose,
    route,
    scene_of,
    stamp,
    straight,
    tf,
    trajectory,
    vector,
)

from hj_safety.errors import InputError
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.vehicle import Vehicle

TIMES = np.linspace(0, 5, 26)
REAL_CAR = {"vehicle.model": "single_track"}


def motion_of(entry):
    """The positions, as complex numbers, and the yaws at TIMES."""
    (seen,) = scene_of(obstacles=obstacles(100, entry)).obstacles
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
    later = path((1, 40, 0, 0), (2, 50, 0, 0))
    np.testing.assert_allclose(motion_of(obstacle(30, path=later))[0], 30 + 10 * TIMES)


def test_whichever_input_is_older_is_brought_forward():
    lead = obstacle(30, velocity=10, accel=-5)
    scene = scene_of(obstacles=obstacles(99.92, lead))
    assert (scene.obstacles[0].x, scene.obstacles[0].speed) == pytest.approx((30.784, 9.6))
    assert scene.ego.x == 0

    scene = scene_of(odometry=odometry(99.8, y=-40, yaw_rate=0.5), obstacles=obstacles(100, lead))
    assert complex(scene.ego.x, scene.ego.y) == pytest.approx(-40j * cmath.exp(0.1j))
    assert (scene.ego.yaw, scene.obstacles[0].x) == pytest.approx((0.1, 30))


def test_obstacles_seen_from_the_car_are_placed_from_where_it_was_then():
    north = {"x": 500_000, "yaw": math.pi / 2}
    scene = scene_of(
        {"base_link_offset": 1.4},
        odometry=[odometry(99.7, y=0, **north), odometry(100, y=5.64, speed=17.6, **north)],
        obstacles=obstacles(99.7, obstacle(30, 2, velocity=10), frame="base_link"),
    )
    (seen,) = scene.obstacles
    assert (seen.x - 500_000, seen.y, seen.yaw) == pytest.approx((-2, 33, math.pi / 2))
    assert (scene.ego.x - 500_000, scene.ego.y) == pytest.approx((0, 7.04), abs=1e-6)


def test_a_road_seen_from_the_car_is_placed_and_goes_stale():
    car = odometry(100, x=7, yaw=1)
    placed = scene_of(odometry=car, road=straight(-2.0, 2.0, "base_link", 100)).road.pose
    assert (placed.x, placed.yaw) == pytest.approx((7, 1))
    assert scene_of(road=straight(-2.0, 2.0, "map", 1)).road.y_max == 2
    with pytest.raises(InputError, match="road: stale"):
        scene_of(road=straight(-2.0, 2.0, "base_link", 99))


def test_the_parameters_road_may_be_in_another_fixed_frame():
    lane = {"road.kind": "straight", "road.y_min": -2, "road.y_max": 2, "road.frame": "town"}
    assert scene_of(lane, tf=tf(3, "town", "map", y=5)).road.pose.y == -5
    with pytest.raises(InputError, match="road: frame 'town'"):
        scene_of(lane)


def test_untrustworthy_odometry_is_refused():
    unset = odometry(100)
    unset.pose.pose.orientation.w = 0.0
    for message, words in (
        (odometry(100, x=math.inf), "not finite"),
        (odometry(100, speed=math.nan), "speed"),
        (odometry(99.4), "stale"),
        (odometry(100.2), "future"),
        (odometry(100, speed=20 + 15j), "child_frame_id"),
        (odometry(100, roll=math.pi), "tilted"),
        (unset, "quaternion"),
    ):
        with pytest.raises(InputError, match=f"odometry: .*{words}"):
            scene_of(odometry=message)


def test_a_late_message_is_dropped_but_a_wrong_stamp_shuts_nothing_out():
    inputs = inputs_with(obstacles=[obstacles(100), obstacles(99.9, obstacle(9))])
    assert (inputs.snapshot(at(100))[0].scene.obstacles, inputs.totals["late"]) == ((), 1)
    assert scene_of(obstacles=[obstacles(5000), obstacles(100, obstacle(9))]).obstacles


def test_a_frame_that_nothing_places_is_refused_naming_both():
    with pytest.raises(InputError, match="'lidar'.*'map'.*sensor.frame"):
        scene_of(obstacles=obstacles(100, obstacle(30), frame="lidar"))


def test_a_moving_frame_is_interpolated_at_the_stamp():
    listing = obstacles(100, obstacle(30), frame="lidar")
    turning = [tf(100.5, "pole", "lidar", x=0, yaw=2), tf(99.5, "pole", "lidar", x=0, yaw=1)]
    fixed = tf(0, "map", "pole", x=5)
    (seen,) = scene_of(obstacles=listing, tf=turning, tf_static=fixed).obstacles
    assert after(seen, 0) == pytest.approx(5 + cmath.rect(30, 1.5))
    with pytest.raises(InputError, match="nearest transform is 0.50 s"):
        scene_of(obstacles=listing, tf=turning[1], tf_static=fixed)


def test_a_loop_of_frames_ends():
    loop = [tf(0, "a", "b"), tf(0, "b", "a")]
    with pytest.raises(InputError, match="no transform"):
        scene_of(obstacles=obstacles(100, frame="a"), tf_static=loop)


def test_static_frames_outlive_a_jump_of_the_clock():
    inputs = inputs_with(now=500, tf_static=tf(0, "base_link", "lidar", x=2))
    inputs.receive("odometry", odometry(3), at(3))
    inputs.receive("obstacles", obstacles(3, obstacle(30), frame="lidar"), at(3))
    assert inputs.snapshot(at(3))[0].scene.obstacles[0].x == 32


@pytest.mark.parametrize("by", ["parameters", "tf"])
@pytest.mark.parametrize("upright", [True, False])
def test_an_optical_frame_is_brought_to_the_ground(by, upright):
    entry = obstacle(0, height=1.8)  # 30 m ahead and 3 m to the right, crossing to the left
    entry.pose = pose(3, 0.7, z=30, roll=math.pi / 2 * upright)
    entry.twist.linear = vector(-5)
    mount = {"x": 2.0, "z": 1.5, **OPTICAL}
    parameters = {f"sensor.{key}": it for key, it in (mount | {"frame": "camera"}).items()}
    (seen,) = scene_of(
        parameters if by == "parameters" else {},
        odometry=odometry(100, x=10),
        obstacles=obstacles(100, entry, frame="camera"),
        tf_static=[tf(0, "base_link", "camera", **mount)] * (by == "tf"),
    ).obstacles
    assert after(seen, 1) == pytest.approx(42 + 2j)
    assert (seen.length, seen.width, math.cos(seen.yaw)) == pytest.approx((4.5, 1.8, 0))


def test_the_single_track_car_gets_steering_acceleration_and_slip():
    turning = odometry(100, speed=10 - 0.2j, yaw_rate=0.5)
    measured = {
        "steering": SimpleNamespace(stamp=stamp(100), steering_tire_angle=0.125),
        "acceleration": SimpleNamespace(
            header=header(100), accel=SimpleNamespace(accel=motion(-2))
        ),
    }
    ego = scene_of(REAL_CAR | {"base_link_offset": 1.4}, odometry=turning, **measured).ego
    assert (ego.steer, ego.accel) == (0.125, -2)
    assert cmath.rect(ego.speed, ego.slip) == pytest.approx(10 + 0.5j)
    ego = scene_of(odometry=turning, **measured).ego
    assert (ego.steer, ego.accel, ego.slip, ego.speed) == (None, 0, 0, 10)


@pytest.mark.parametrize(
    ("speed", "radius"), [(1, 5.2), (3, 6), (8, 15), (30, -200), (2 + 0.1j, 9)]
)
@pytest.mark.parametrize("steer_error", [None, 0.0, -0.04])
def test_slip_that_is_not_measured_fits_the_turn(speed, radius, steer_error):
    rate, (front, rear), stiffness = speed.real / radius, (1.156, 1.423), 21.9 * 9.81
    angle = (front + rear) / radius + (steer_error or 0)
    sent = (
        [] if steer_error is None else SimpleNamespace(header=header(100), angle=min(angle, 0.47))
    )
    ego = scene_of(REAL_CAR, odometry=odometry(100, speed=speed, yaw_rate=rate), steering=sent).ego
    ego = Vehicle(model="single_track").dynamics.completed(ego)
    tyres = ego.steer - ego.slip - front * rate / ego.speed, rear * rate / ego.speed - ego.slip
    force = stiffness * (rear * tyres[0] + front * tyres[1]) / (front + rear)
    assert force == pytest.approx(ego.speed * rate)
    assert ego.slip == pytest.approx(rear / radius - speed.real * rate / stiffness, abs=0.04)


def test_with_neither_topic_the_acceleration_comes_from_the_speeds():
    braking = [odometry(100 - k / 50, speed=20 + k / 10) for k in range(9, -1, -1)]
    ego = scene_of(REAL_CAR, odometry=braking).ego
    assert (ego.steer, ego.accel) == (None, pytest.approx(-5))
    assert Vehicle(model="single_track").dynamics.completed(ego).steer == 0
    assert scene_of(REAL_CAR, odometry=[odometry(99.9, speed=30), odometry(100)]).ego.accel == 0


@pytest.mark.parametrize(
    ("seconds", "angle", "words"), [(99, 0, "stale"), (100, 1.5, "limit"), (100, math.nan, "nan")]
)
def test_untrustworthy_steering_is_refused(seconds, angle, words):
    with pytest.raises(InputError, match=f"steering: .*{words}"):
        scene_of(REAL_CAR, steering=SimpleNamespace(header=header(seconds), angle=angle))


def test_a_route_is_the_line_of_the_cars_centre():
    offset, ahead = {"base_link_offset": 1.5}, [(20, 0), (40, 0)]
    assert scene_of(offset, route=route(ahead)).route == ((20, 0), (40, 0))
    assert scene_of(offset, route=trajectory(ahead)).route == ((21.5, 0), (41.5, 0))
    seen = scene_of(odometry=odometry(100, y=7), route=route(ahead, "base_link", 100))
    assert seen.route == ((20, 7), (40, 7))
    assert scene_of(route=[route(ahead), route([], frame="")]).route is None


def test_a_route_that_the_car_has_left_is_set_aside_and_counted():
    inputs = inputs_with(route=route([(0, 6), (40, 6)]))
    assert (inputs.snapshot(at(100))[0].scene.route, inputs.counts["off_route"]) == (None, 1)


@pytest.mark.parametrize("points", [[(0, 0)], [(1, 1), (1, 1)], [(0, 0), (math.nan, 0)]])
def test_a_broken_route_is_refused(points):
    with pytest.raises(InputError, match="^route"):
        scene_of(route=route(points))


def test_a_tight_turn_is_no_slide():
    def turning(sideways):
        return scene_of(REAL_CAR, odometry=odometry(100, speed=4 + 1j * sideways, yaw_rate=0.78))

    assert turning(1.1).ego.speed == pytest.approx(math.hypot(4, 1.1))
    for sideways in (-1.1, 4.0):
        with pytest.raises(InputError, match="slides sideways"):
            turning(sideways)
