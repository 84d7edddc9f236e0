"""Laser scans as an input: each hit must land on the wall that the beam met."""

import math
import re

import numpy as np
import pytest
from plain_messages import at, inputs_with, laser_scan, obstacle, obstacles, odometry, tf
from scanned_room import ANGLES, BEAMS, off_the_walls, ranges_from
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from hj_safety.errors import InputError
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.paths import shipped

CAR = read_parameters(shipped("config") / "small_car.yaml") | {"require.scan": False}
HERE = ranges_from(0j, ANGLES)


def standing(parameters=None, **messages):
    """A car at the origin that has only what it is given."""
    given = {"odometry": odometry(100, speed=0), "obstacles": []} | messages
    return inputs_with(CAR | (parameters or {}), **given)


def scene_of(inputs, seconds=100):
    return inputs.snapshot(at(seconds))[0].scene


def hits_of(scene):
    """As x + iy in the scene's frame, by the meaning of a scene's keys."""
    scan, ego, ranges = scene.scan, scene.ego, np.array(scene.scan.ranges)
    angles = scan.yaw + scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    is_a_hit = np.isfinite(ranges)
    hits = complex(scan.x, scan.y) + ranges[is_a_hit] * np.exp(1j * angles[is_a_hit])
    return complex(ego.x, ego.y) + np.exp(1j * ego.yaw) * hits


def swept(seed, **parameters):
    """A scanner at a random mount, on a car that drives an arc during the sweep and after it."""
    random = np.random.default_rng(seed)
    speed, yaw_rate, yaw = random.uniform((3, -1.5, -0.5), (5, 1.5, 0.5))
    x, y, z, turned = random.uniform((-0.1, -0.1, 0, -3), (0.3, 0.1, 0.3, 3))
    roll, pitch = [(0, 0), (math.pi, 0), (0, math.pi)][seed % 3]
    mount = {"x": x, "y": y, "z": z, "roll": roll, "pitch": pitch, "yaw": turned}
    mount = {key: float(it) for key, it in mount.items()}

    def motion(t, state):
        return speed * math.cos(state[2]), speed * math.sin(state[2]), yaw_rate

    state_at = solve_ivp(motion, (0, 0.2), (0, 0, yaw), rtol=1e-9, dense_output=True).sol
    time_increment = 0.1 / BEAMS * (seed % 4 > 0)
    cars_x, cars_y, yaws = state_at(time_increment * np.arange(BEAMS))
    in_its_plane = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), np.zeros(BEAMS)])
    ways = Rotation.from_euler("xyz", [roll, pitch, turned]).apply(in_its_plane)
    eyes = cars_x + 1j * cars_y + np.exp(1j * yaws) * complex(x, y)
    ranges = ranges_from(eyes, yaws + np.arctan2(ways[:, 1], ways[:, 0]))

    messages = {
        "odometry": [odometry(100 + t, *state_at(t), speed, yaw_rate) for t in (0, 0.07, 0.14)],
        "scan": laser_scan(100, ranges, "laser", time_increment=time_increment),
    }
    if (placed_by := ("sensor", "tf", "tf_static", "tf", "sensor")[seed % 5]) == "sensor":
        parameters |= {f"sensor.{key}": it for key, it in (mount | {"frame": "laser"}).items()}
    else:
        messages[placed_by] = tf(100, "base_link", "laser", **mount)
    parameters = CAR | {"base_link_offset": 0.15} | parameters
    return scene_of(inputs_with(parameters, now=100.15, obstacles=[], **messages), 100.15)


@pytest.mark.parametrize("seed", range(30))
def test_every_hit_lies_on_a_wall_whatever_the_mount_and_the_motion(seed):
    hits = hits_of(swept(seed))
    assert len(hits) > 0.97 * BEAMS
    assert off_the_walls(hits).max() < 0.01


def test_without_the_time_increment_a_slow_sweep_bends_the_walls():
    assert off_the_walls(hits_of(swept(1, **{"sensor.use_time_increment": False}))).max() > 0.2


def test_a_sweep_keeps_what_met_nothing_and_what_was_too_near():
    ranges = np.where(ANGLES > 0, math.inf, -math.inf)
    message = laser_scan(100, ranges, time_increment=0.1 / BEAMS, range_min=0.5)
    scan = scene_of(standing(odometry=odometry(100, speed=4), scan=message)).scan
    ranges = np.array(scan.ranges)
    is_left = np.sin(scan.angle_min + scan.angle_increment * np.arange(len(ranges))) > 0
    assert np.isposinf(ranges[is_left]).sum() == np.isneginf(ranges[~is_left]).sum() == BEAMS / 2
    assert scan.range_max == pytest.approx(15 - 4 * 0.05, abs=0.001)


@pytest.mark.parametrize("angles", [{"pitch": 0.1}, {"roll": 3.0}, {"roll": math.pi / 2}])
def test_a_tilted_scanner_is_refused(angles):
    link = tf(0, "base_link", "laser", **angles)
    with pytest.raises(InputError, match="scan: the scanner is tilted"):
        scene_of(standing(scan=laser_scan(100, HERE, "laser"), tf_static=link))


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (laser_scan(99, HERE), "stale"),
        (laser_scan(101, HERE), "in the future"),
        (laser_scan(100, []), "is empty"),
        (laser_scan(100, HERE * math.nan), "no valid beam"),
        (laser_scan(100, HERE * 0), "no valid beam"),
        (laser_scan(100, HERE * 0 + 0.1), "own footprint"),
        (laser_scan(100, HERE[:300]), "300 ranges, but .* 540 beams"),
        (laser_scan(100, HERE, angle_increment=0.5), "in degrees"),
        (laser_scan(100, HERE, angle_min=math.nan), "angle_min"),
        (laser_scan(100, HERE, range_max=0.0), "range_max"),
        (laser_scan(100, HERE, time_increment=0.1), "sweep of 53.9 s"),
        (laser_scan(100, HERE, time_increment=math.nan), "time_increment"),
        (laser_scan(100, HERE, "laser"), "no transform joins them"),
        (laser_scan(100, HERE, ""), "no name"),
    ],
)
def test_a_bad_scan_stops_the_car_until_a_good_one_comes(checker, message, words):
    monitor = MessageMonitor(checker, inputs=standing(obstacles=obstacles(100), scan=message))
    answer = monitor.answer(at(100))
    assert (answer.action, answer.scene) == ("stop", None)
    assert re.match(f"scan: .*{words}", answer.result.reason)
    monitor.receive("scan", laser_scan(100, HERE), at(100))
    assert len(hits_of(scene_of(monitor.inputs))) == BEAMS


def test_a_part_of_the_car_is_no_hit_and_hides_what_is_behind_it():
    is_a_bumper = abs(ANGLES) < 0.1
    message = laser_scan(100, np.where(is_a_bumper, 0.5, HERE))
    offset = {"base_link_offset": 0.15}
    assert off_the_walls(hits_of(scene_of(standing(offset, scan=message)))).max() > 2
    scene = scene_of(standing(offset | {"filter.self": [0.45, 0.55, -0.1, 0.1]}, scan=message))
    assert (np.isnan(scene.scan.ranges) == is_a_bumper).all()


@pytest.mark.parametrize(
    ("required", "given", "missing"),
    [
        ("", "", "obstacles or a scan"),
        ("scan", "", "scan"),
        ("scan", "obstacles", "scan"),
        ("obstacles", "scan", "obstacles"),
        ("grid", "scan", "grid"),
        ("grid", "", "grid and obstacles or a scan"),
    ],
)
def test_no_scene_is_made_before_what_is_required_has_come(required, given, missing):
    messages = {"scan": laser_scan(100, HERE), "obstacles": obstacles(100)}
    inputs = standing({f"require.{required}": True}, **{it: messages[it] for it in given.split()})
    with pytest.raises(InputError, match=f"^waiting for {missing}$"):
        scene_of(inputs)


@pytest.mark.parametrize("silent", ["scan", "obstacles"])
@pytest.mark.parametrize(("later", "words"), [(101, "{}: stale"), (50, "waiting for {}$")])
def test_a_source_that_has_come_must_keep_coming_even_after_a_jump_of_the_clock(
    silent, later, words
):
    def messages(t):
        box = obstacle(3, length=0.3, width=0.3)
        state = odometry(t, speed=0)
        return {"odometry": state, "scan": laser_scan(t, HERE), "obstacles": obstacles(t, box)}

    inputs = standing(**messages(100))
    scene = scene_of(inputs)
    assert (len(scene.obstacles), len(hits_of(scene))) == (1, BEAMS)
    for name, message in messages(later).items():
        if name != silent:
            inputs.receive(name, message, at(later))
    with pytest.raises(InputError, match=words.format(silent)):
        scene_of(inputs, later)
