"""What real perception sends, over DDS, to a node that runs on config/road_traffic.yaml."""

import cmath
import math
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from ros_peer import header, obstacle, obstacles
from ros_statuses import (
    AVOIDABLE,
    UNAVOIDABLE,
    connect,
    diagnosis_on,
    seeing,
    status_on,
    with_stamp_of,
)

from hj_safety import msg
from hj_safety.io.maps.example import write_lanes
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.paths import shipped
from hj_safety.ros.encoding import encode_route

pytestmark = pytest.mark.long

Status = msg.SafetyStatus
FILE = shipped("config") / "road_traffic.yaml"
ROAD = {"road.kind": "straight", "road.y_min": -1.75, "road.y_max": 1.75, "timeout": 5.0}
# These tests show unrelated lists in turn, and ask about each alone.
FORGETFUL = {"tracker.memory": 0.0}


@pytest.fixture(scope="module")
def running(start_node):
    peer, statuses = connect(start_node, params_file=FILE, **ROAD)
    assert peer.set(FORGETFUL).successful  # On the command line, it would lose to the file.
    return peer, statuses


@pytest.fixture
def link(running):
    """With the parameters that it started with, and no route."""
    yield running
    peer = running[0]
    defaults = {name: it.default for name, it in SPECS.items() if "." in name}
    defaults |= {"base_link_offset": 0.0}
    assert peer.set(defaults | read_parameters(FILE) | ROAD | FORGETFUL).successful
    status_on(running, more=following([]))


@pytest.fixture
def settled(link):
    """Past any escape of an earlier test, which adds the margin and makes a follower cut off."""
    link[0].feed(seeing(), link[1], lambda it: it.action == Status.ACTION_NONE)
    since = nanoseconds(status_on(link).header.stamp)
    link[0].feed(seeing(), link[1], lambda it: nanoseconds(it.header.stamp) > since + 2 * SECOND)
    return link


def following(points):
    return lambda now: {"route": encode_route(header(now), points)}


def is_calm(status):
    return (status.verdict, status.time_to_react) == (AVOIDABLE, 5)


def threat(status):
    """The id of what the car must react to."""
    assert status.input_valid, status.reason
    return None if is_calm(status) else status.obstacle_id


def path(*rows):
    return msg.PredictedPath(
        **dict(zip(("t", "x", "y", "yaw"), np.array(rows, float).T.tolist(), strict=True))
    )


def test_a_size_of_zero_gets_the_least_size_with_a_warning_and_blinds_nothing(link):
    def walker(y):
        return obstacle(60, y, length=0.0, width=0.0, id="walker")

    # The car's side is at 0.9 m, and the walker reaches 0.3 m from its centre.
    assert threat(status_on(link, walker(1.15))) == "walker"
    assert threat(status_on(link, walker(1.6))) is None
    assert threat(status_on(link, walker(9), obstacle(20, id="van"))) == "van"
    level, values = diagnosis_on(link, walker(9))
    assert (level, values["enlarged"]) == (DiagnosticStatus.WARN, "1")
    assert "objects of size 0: 1, taken as 0.6 m" in link[0].log.read_text()


def test_what_the_car_passes_under_or_over_is_left_out_and_counted(link):
    gantry = obstacle(30, z=5.5, length=0.6, width=14.0, height=1.0)
    on_the_bridge = obstacle(25, z=6.75, height=1.5)
    plate = obstacle(20, z=0.015, length=0.5, width=0.5, height=0.03)
    assert threat(status_on(link, gantry, on_the_bridge, plate)) is None
    level, values = diagnosis_on(link, gantry, on_the_bridge, plate)
    assert (level, values["overhead"], values["flat"]) == (DiagnosticStatus.OK, "2", "1")
    assert threat(status_on(link, obstacle(60, z=6.75, height=1.5, id="uphill"))) == "uphill"
    assert threat(status_on(link, obstacle(25, z=6.75, id="no height"))) == "no height"


def test_a_guard_rail_is_its_outline_and_not_its_bounding_box(link):
    tilt = math.radians(15)
    corners = np.array([10 + 0.1j, -10 + 0.1j, -10 - 0.1j, 10 - 0.1j]) * cmath.rect(1, tilt)
    outline = msg.Polygon(x=corners.real.tolist(), y=corners.imag.tolist())
    box = {"length": float(np.ptp(corners.real)), "width": float(np.ptp(corners.imag))}
    assert threat(status_on(link, obstacle(40, -2, -tilt, outline=outline, **box))) is None
    assert threat(status_on(link, obstacle(40, -2, -tilt, id="box", **box))) == "box"
    assert threat(status_on(link, obstacle(40, -2, 0, id="across", outline=outline))) == "across"


def test_both_paths_of_a_walker_count_in_either_order(settled):
    along, across = path((0, 60, -4, 0), (5, 67, -4, 0)), path((0, 60, -4, 0), (5, 60, 3, 0))

    def status(*paths):
        return status_on(settled, obstacle(60, -4, radius=0.3, id="walker", paths=paths))

    assert threat(status(along)) is None
    first, second = status(along, across), status(across, along)
    assert threat(first) == threat(second) == "walker"
    assert first.time_to_react == pytest.approx(second.time_to_react, abs=0.15)


def test_a_follower_that_was_cut_off_does_not_yield(settled):
    def behind(**keys):
        return obstacle(-30, 0, velocity=27, id="behind", **keys)

    assert is_calm(status_on(settled, behind()))
    assert not is_calm(status_on(settled, behind(cut_off=True)))


def test_uncertainty_grows_until_it_is_told_to_stop(link):
    def parked(**doubt):
        return obstacle(60, -3, id="parked", velocity_uncertainty=0.5, **doubt)

    assert threat(status_on(link, parked())) == "parked"
    assert threat(status_on(link, parked(uncertainty_until=[1.0]))) is None


def test_the_cars_own_mirror_is_left_out_and_what_touches_its_bumper_is_not(link):
    mirror, post = obstacle(0.7, 0.92, radius=0.05), obstacle(2.28, radius=0.05, id="post")
    assert status_on(link, mirror, speed=0).verdict == UNAVOIDABLE
    assert link[0].set({"filter.self": [0.5, 1.0, -1.2, 1.2]}).successful
    assert threat(status_on(link, mirror, speed=0)) is None
    assert diagnosis_on(link, mirror, speed=0)[1]["self"] == "1"
    status = status_on(link, mirror, post, speed=0)
    assert (status.verdict, status.obstacle_id) == (UNAVOIDABLE, "post")


def test_an_older_list_after_a_newer_one_is_dropped(link):
    peer, statuses = link
    before = int(diagnosis_on(link)[1]["late_total"])
    began = time.time()
    assert status_on(link, obstacle(15)).verdict == UNAVOIDABLE
    statuses.clear()
    for _ in range(5):
        peer.publish("hj_safety/input/obstacles", obstacles(began))
        heard = len(statuses)
        peer.until(lambda heard=heard: len(statuses) > heard + 1)
    assert {it.verdict for it in statuses} == {UNAVOIDABLE}
    assert int(diagnosis_on(link)[1]["late_total"]) > before


def test_jittering_parked_cars_are_quiet_and_one_that_pulls_out_is_seen(link):
    (peer, statuses), random = link, np.random.default_rng(0)

    def row(moved=0j, velocity=0j):
        jitter = 0.5 * np.exp(1j * random.uniform(0, math.tau, 5))
        places = 12 - 2.6j + 7 * np.arange(5) + [0, 0, 0, 0, moved]
        cars = enumerate(zip(places, jitter + [0, 0, 0, 0, velocity], strict=True))
        return [obstacle(it.real, it.imag, velocity=v, id=str(k)) for k, (it, v) in cars]

    assert all(is_calm(status_on(link, *row(), speed=10)) for _ in range(10))
    assert diagnosis_on(link, *row(), speed=10)[1]["standing"] == "5"
    began, way = time.time(), cmath.rect(1.5, 0.5)

    def pulling_out(now):
        return seeing(*row(way * (now - began), way), speed=10)(now)

    status = peer.feed(pulling_out, statuses, lambda it: not is_calm(it))
    assert (status.verdict, status.obstacle_id) == (AVOIDABLE, "4")


def test_a_cameras_optical_frame_is_placed_by_parameters(link):
    # x is right, y is down and z is forward: 58.5 m ahead of a camera that is 1.5 m ahead.
    seen = obstacle(0, 0.5, z=58.5, radius=0.4, id="post")
    status_on(link, seen, frame="camera", refused=["'camera'", "sensor.frame"])
    pose = {"x": 1.5, "z": 1.2, "roll": -math.pi / 2, "yaw": -math.pi / 2, "frame": "camera"}
    assert link[0].set({f"sensor.{key}": it for key, it in pose.items()}).successful
    status, plain = status_on(link, seen, frame="camera"), status_on(link, obstacle(60, radius=0.4))
    assert threat(status) == "post"
    assert status.time_to_react == pytest.approx(plain.time_to_react, abs=0.15)


def test_oncoming_traffic_with_no_yaw_rate_follows_the_bend(link):
    ring = {"road.kind": "curve", "road.r_inner": 94.75, "road.r_outer": 101.75, "road.pose.y": 100}
    assert link[0].set(ring).successful
    place, yaw = 100j - 96.5j * cmath.rect(1, 0.55), 0.55 + math.pi
    oncoming = obstacle(place.real, place.imag, yaw, cmath.rect(15, yaw), id="oncoming")
    assert threat(status_on(link, oncoming, speed=15, yaw_rate=0.15)) is None
    assert link[0].set({"predict_along_road": False}).successful
    assert threat(status_on(link, oncoming, speed=15, yaw_rate=0.15)) == "oncoming"


def test_a_car_just_over_the_edge_gets_a_normal_verdict_that_says_so(settled):
    link = settled
    status = status_on(link, y=1.0)
    assert (is_calm(status), status.assumes) == (True, ["verge"])
    assert link[0].set({"verge": 0.0}).successful
    status = status_on(link, y=0.88)
    assert (is_calm(status), status.assumes) == (True, ["tolerance"])
    assert status_on(link, y=1.0).verdict == UNAVOIDABLE
    assert status_on(link).assumes == []


def test_a_follower_keeps_its_distance_and_the_status_says_so(settled):
    follower = obstacle(-8, velocity=30, id="follower")
    status = status_on(settled, follower)
    assert (is_calm(status), status.assumes) == (True, ["yielding"])
    assert settled[0].set({"traffic": "as_predicted"}).successful
    assert threat(status_on(settled, follower)) == "follower"


def test_time_to_react_is_measured_along_the_route(link):
    assert link[0].set({"road.y_max": 5.25}).successful
    stalled = obstacle(70, id="stalled")
    overtaking = [(x, 1.75 - 1.75 * math.cos(math.pi * min(x / 55, 1))) for x in range(0, 120, 2)]
    assert threat(status_on(link, stalled)) == "stalled"
    assert threat(status_on(link, stalled, more=following(overtaking))) is None
    status_on(link, stalled, more=following([(0, 0)]), refused=["route: needs at least 2"])


def test_the_rear_axle_of_a_bus_cuts_the_corner(link):
    peer = link[0]
    bus = {"length": 12.0, "width": 2.55, "front_axle": 2.0, "rear_axle": 4.0}
    bus = {f"vehicle.{key}": it for key, it in (bus | {"gyration_radius": 3.0}).items()}
    open_ground = {"road.kind": "none", "road.y_min": 0.0, "road.y_max": 0.0}
    assert peer.set(bus | open_ground | {"base_link_offset": 4.0}).successful
    escapes = peer.listen(msg.EscapeTrajectory, "hj_safety/escape_trajectory")
    peer.until(lambda: escapes)
    # The rear axle circles (0, 12) at 12 m, so the centre does at 12.65 m, and its side at 11.37 m.
    circle = 12j + (4 - 12j) * np.exp(1j * np.linspace(0, 3, 60))
    turning = {
        "speed": 3,
        "yaw_rate": 0.25,
        "more": following([(it.real, it.imag) for it in circle]),
    }

    def post(radius):
        place = 12j - 1j * cmath.rect(radius, 1.0)
        return obstacle(place.real, place.imag, radius=0.05, id="post")

    assert threat(status_on(link, post(10.0), **turning)) is None
    status = status_on(link, post(10.9), **turning)
    assert (status.verdict, threat(status)) == (AVOIDABLE, "post")
    escape = with_stamp_of(status, peer, escapes)
    assert escape.slip[0] == pytest.approx(math.atan(4 / 12), abs=0.02)


def test_the_action_rises_as_the_car_closes_in_and_stops_for_bad_input(link):
    peer, statuses = link
    peer.feed(seeing(), statuses, lambda it: it.action == Status.ACTION_NONE)
    heard = [status_on(link, obstacle(x)) for x in range(76, 24, -3)]
    actions = [it.action for it in heard]
    assert actions == sorted(actions)
    assert set(actions) == {Status.ACTION_NONE, Status.ACTION_WARN, Status.ACTION_ESCAPE}
    assert heard[actions.index(Status.ACTION_ESCAPE)].verdict == AVOIDABLE
    assert status_on(link, obstacle(math.nan), refused=["position"]).action == Status.ACTION_STOP
    peer.feed(seeing(), statuses, lambda it: it.action == Status.ACTION_NONE)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"outline": msg.Polygon(x=[0.0, 1.0, 1.0, 0.0], y=[0.0, 1.0, 0.0, 1.0])}, "outline"),
        ({"outline": msg.Polygon(x=[0.0, 1.0], y=[0.0, 1.0])}, "outline"),
        ({"paths": [path((0, 0, 0, 0), (1, math.nan, 0, 0))]}, "path"),
        ({"position_uncertainty": -0.1}, "uncertainty"),
    ],
)
def test_a_broken_outline_path_or_uncertainty_is_refused_by_name(link, fields, words):
    status = status_on(link, obstacle(300, id="ghost", **fields), refused=["obstacle ghost", words])
    assert status.action == Status.ACTION_STOP


def test_the_real_car_takes_its_steering_angle_and_gives_steering_and_slip(link):
    peer = link[0]
    escapes = peer.listen(msg.EscapeTrajectory, "hj_safety/escape_trajectory")
    peer.until(lambda: escapes)

    def steered(angle):
        return lambda now: {"steering": msg.Steering(header=header(now), angle=angle)}

    status_on(link, more=steered(7.0), refused=["steering", "front wheels"])
    status = status_on(link, obstacle(45), yaw_rate=0.02, more=steered(0.003))
    escape = with_stamp_of(status, peer, escapes)
    assert escape.collision_free
    assert len(escape.steer) == len(escape.slip) == len(escape.t)
    assert (escape.steer[0], escape.yaw_rate[0]) == pytest.approx((0.003, 0.02))
    assert np.all(abs(np.diff(escape.steer)) <= 0.4 * np.diff(escape.t) + 1e-9)
    assert np.all(abs(np.diff(escape.accel)) <= 30 * np.diff(escape.t) + 1e-9)
    # The node would now wait for a steering angle for ever.
    assert all(map(peer.change, ["deactivate", "cleanup", "configure", "activate"]))


def test_a_map_is_the_road_and_a_car_far_off_it_is_told_of_the_frames(link, tmp_path):
    pytest.importorskip("pyproj", reason="the extra `map` is not installed")
    file, line = tmp_path / "lane.osm", 3000 + 70_000j + np.arange(0, 101, 10)
    chosen = {"road.kind": "map", "road.file": str(file)}
    assert "lane.osm" in link[0].set(chosen).reason
    write_lanes(file, [(line + 1.75j, line - 1.75j, "road")])
    assert link[0].set(chosen).successful
    assert is_calm(status_on(link, x=3010, y=70_000, speed=5))
    assert status_on(link, x=3090, y=70_000).verdict != AVOIDABLE
    assert status_on(link, x=3010, y=70_005, speed=5).verdict == UNAVOIDABLE
    status = status_on(link)
    assert "frames probably differ" in status.reason
    assert (status.verdict, status.action) == (Status.UNKNOWN, Status.ACTION_STOP)
