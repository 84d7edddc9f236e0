"""A 1:10 car in a room, with the real node and gate over DDS. It has a scanner and no tracker."""

import math
import sys
import time

import numpy as np
import plain_messages as plain
import pytest
from bag_drives import run
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import OccupancyGrid
from ros_peer import STARTING, header, odometry
from ros_statuses import AVOIDABLE, refuses, verdict_is
from scanned_car import LASER, SmallCar, laser_scan, room_grid
from scanned_room import ANGLES, INCREMENT, ROOM, cells, off_the_walls, ranges_from, write_site
from visualization_msgs.msg import MarkerArray

from hj_safety import Checker, Scene, msg
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.paths import shipped
from hj_safety.ros import qos
from hj_safety.ros.decoding import decode_scene
from hj_safety.ros.encoding import encode_scene
from hj_safety.ros.gate_walls import GateWalls
from hj_safety.ros.guidance import decode_guidance, encode_guidance

pytestmark = pytest.mark.long

SMALL_CAR = read_parameters(shipped("config") / "small_car.yaml")
# A busy machine must not make the inputs stale.
PARAMETERS = SMALL_CAR | {"rate": 20, "timeout": 1.0, "sensor.frame": "laser", "sensor.x": LASER}
# Runs `python -m hj_safety ...`, whose late kernels take until a file exists, whatever the cache.
SLOW_LOADING = """
import os, runpy, sys, time
from hj_safety.ros.late_kernels import LateKernels

def load(self, load=LateKernels.load, file=sys.argv[1]):
    while not os.path.exists(file):
        time.sleep(0.01)
    load(self)

LateKernels.load, sys.argv = load, sys.argv[4:]
runpy.run_module("hj_safety", run_name="__main__")
"""


def standing(now, ranges=None):
    ranges = ranges_from(LASER, ANGLES) if ranges is None else ranges
    return {"odometry": odometry(now, speed=0), "scan": laser_scan(now, ranges)}


def latest(arrays, name):
    """The last diagnostic of that name, or None."""
    return next((it for each in reversed(arrays) for it in each.status if it.name == name), None)


def test_the_gate_keeps_the_car_off_a_wall_that_only_the_scan_shows(start_node, tmp_path):
    """Neither node is told of walls beforehand, so both load their kernels as they run."""
    pytest.importorskip("mcap", reason="the bag extra is not installed")
    records = {"record.folder": tmp_path, "record.after": 0.5, "require.scan": False}
    slowly, of_node, of_gate = (sys.executable, "-c", SLOW_LOADING), tmp_path / "a", tmp_path / "b"
    peer = start_node(wrapper=(*slowly, of_node), use_sim_time=True, **PARAMETERS | records)
    peer.start_gate(
        wrapper=(*slowly, of_gate), use_sim_time=True, command_type="twist", timeout=1.0
    )
    car = SmallCar(peer.node, peer.spin, explain=peer.log.read_text)
    rulings = peer.listen(msg.GateStatus, "hj_safety_gate/status")

    def until_told(words):
        car.until(lambda: rulings and words in rulings[-1].reason, wanted=2.0, seconds=STARTING)

    car.scans = False
    until_told("waiting for obstacles or a scan")
    car.scans = True
    for whose, file in (("the", of_node), ("the gate's", of_gate)):
        until_told(f"{whose} kernels for walls are being loaded")
        car.goes_on(0.2, wanted=2.0)
        assert car.place == 0
        file.touch()
    car.until(lambda: car.speed > 1.5, wanted=2.0, seconds=STARTING)

    car.until(lambda: any(it.cause == "scan" for it in rulings[-5:]), wanted=2.0)
    car.goes_on(2.5, wanted=2.0)
    assert 0 < car.least_gap < 1.5

    car.scans = False
    car.until(lambda: car.speed == 0 and "scan: stale" in rulings[-1].reason, wanted=2.0)
    peer.close()
    replays = [run("replay", it) for it in tmp_path.glob("*.mcap")]
    assert any("recorded for scan" in it.stdout for it in replays), replays
    assert all("actions are those that the node gave" in it.stdout for it in replays), replays


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("site"), SMALL_CAR)


@pytest.fixture(scope="module")
def link(start_node, site):
    peer = start_node(**PARAMETERS, tables=site)
    statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
    reports = peer.listen(DiagnosticArray, "/diagnostics")
    peer.until(lambda: statuses, STARTING)
    return peer, statuses, reports


def site_report(link, words, node="hj_safety"):
    peer, statuses, reports = link

    def found(_):
        return (it := latest(reports, f"{node}: site")) and words in it.message

    reports.clear()
    peer.feed(standing, statuses, found)
    return latest(reports, f"{node}: site")


def publisher_of_grids(peer, profile):
    publisher = peer.node.create_publisher(OccupancyGrid, "hj_safety/input/grid", profile)
    peer.until(publisher.get_subscription_count)
    return publisher


def test_a_scan_alone_is_enough_and_a_broken_one_is_named(link):
    peer, statuses, _ = link
    peer.feed(standing, statuses, verdict_is(AVOIDABLE))
    peer.feed(lambda now: standing(now, []), statuses, refuses("scan: is empty"))
    assert site_report(link, "there is no road").level == DiagnosticStatus.WARN


@pytest.mark.parametrize("profile", [qos.INPUT, qos.OUTPUT], ids=["best effort", "volatile"])
def test_a_grid_of_another_map_is_the_road_but_gets_no_site(link, profile):
    peer, statuses, _ = link
    publisher, other = publisher_of_grids(peer, profile), cells()
    other[20, 20] = 100

    def with_a_grid(values):
        return lambda now: publisher.publish(room_grid(values)) or standing(now)

    peer.feed(with_a_grid(other * 0 - 1), statuses, refuses("grid: has no free cell"))
    peer.feed(with_a_grid(other), statuses, verdict_is(AVOIDABLE))
    assert site_report(link, "the road is not that of 'room'").level == DiagnosticStatus.WARN
    peer.node.destroy_publisher(publisher)


def test_the_latched_map_gets_its_site_and_outlasts_its_publisher_and_a_cleanup(link):
    peer = link[0]
    publisher = peer.node.create_publisher(OccupancyGrid, "hj_safety/input/grid", qos.LATCHED)
    publisher.publish(room_grid(cells()))
    assert site_report(link, "the site 'room' is used").level == DiagnosticStatus.OK
    peer.node.destroy_publisher(publisher)
    assert all(map(peer.change, ("deactivate", "cleanup", "configure", "activate")))

    assert peer.set({"vehicle.max_brake": 2.5}).successful
    assert site_report(link, "vehicle.max_brake").level == DiagnosticStatus.WARN
    assert peer.set({"vehicle.max_brake": SMALL_CAR["vehicle.max_brake"]}).successful
    site_report(link, "the site 'room' is used")


@pytest.fixture
def mapped(link):
    """With the room's map, whichever tests have run before."""
    node = link[0].node
    publisher = node.create_publisher(OccupancyGrid, "hj_safety/input/grid", qos.LATCHED)
    publisher.publish(room_grid(cells()))
    site_report(link, "the site 'room' is used")
    node.destroy_publisher(publisher)
    return link


def test_the_region_keeps_to_the_axes_of_the_frame_and_the_markers_show_the_walls(mapped):
    peer, statuses, _ = mapped
    grids = peer.listen(OccupancyGrid, "hj_safety/safe_region")
    arrays = peer.listen(MarkerArray, "hj_safety/debug/markers")

    def turned(now):
        scan = laser_scan(now, ranges_from(LASER * np.exp(0.7j), ANGLES + 0.7))
        return {"odometry": odometry(now, yaw=0.7, speed=0), "scan": scan}

    def drawn():
        return {it.ns: it for it in arrays[-1].markers} if arrays else {}

    def is_shown(_):
        is_turned = "safe_region" in drawn() and drawn()["car"].pose.orientation.z > 0.3
        return is_turned and grids and grids[-1].info.width > 1

    peer.feed(turned, statuses, is_shown)
    info = grids[-1].info
    assert (info.origin.orientation.w, info.resolution) == (1, pytest.approx(0.1))
    rows, columns = info.resolution * (np.indices((info.height, info.width)) + 0.5)
    x, y = info.origin.position.x + columns, info.origin.position.y + rows
    values = np.reshape(grids[-1].data, x.shape)
    assert (values[(x < ROOM[0]) | (abs(y) > ROOM[3])] == 100).all()
    assert set(values[(x > 0) & (abs(y) < 1)]) <= set(range(50))
    for name in ("road", "scan"):
        points = np.exp(0.7j) * np.array([complex(it.x, it.y) for it in drawn()[name].points])
        assert off_the_walls(points).max() < 0.15


def test_a_gate_that_lacks_the_site_says_so(mapped, tmp_path):
    peer, _, reports = mapped
    peer.start_gate(tables=tmp_path / "none.h5", among_walls=True)
    peer.until(lambda: latest(reports, "hj_safety_gate: commands"), STARTING)
    report = site_report(mapped, "guards without the site room", node="hj_safety_gate")
    peer.stop_gate()
    assert (report.level, "none.h5" in report.message) == (DiagnosticStatus.WARN, True)


def test_the_gate_finds_the_site_in_its_own_database_where_the_node_has_it(site):
    """The map's frame is turned and moved in the odometry's."""
    checker, frame = Checker(site), {"x": 1.0, "y": -0.5, "yaw": 0.3}
    inputs = plain.inputs_with(
        SMALL_CAR | {"require.scan": False},
        odometry=plain.odometry(100, speed=1),
        grid=plain.grid(cells(), "odom"),
        tf=plain.tf(100, "map", "odom", **frame),
    )
    answer = MessageMonitor(checker, inputs=inputs).answer(plain.at(100))
    guide = Guide(inputs.observer.lanes, inputs.settings, checker._sites)
    sent, walls = guide.guidance(answer, 0.0, inputs.settings), GateWalls(str(site), False)
    received = walls.completed(decode_guidance(encode_guidance(sent, answer), answer.stamp))
    assert (received.among_walls, walls.site_use.is_amiss) == (True, False)
    assert received.road_frame == pytest.approx(tuple(frame.values()))
    assert len(sent.site.value)
    for ours, theirs in zip(received.site, sent.site, strict=True):
        np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize(("x", "verdict"), [(0.0, "AVOIDABLE"), (7.5, "UNAVOIDABLE")])
def test_the_service_takes_a_scan(link, x, verdict):
    ranges = ranges_from(x, ANGLES)
    ranges[::50], ranges[5] = math.nan, math.inf
    scan = {"angle_min": ANGLES[0], "angle_increment": INCREMENT, "range_max": 15, "ranges": ranges}
    remembered = {"free": [0.5] * 90, "hits": [math.inf] * 90}
    vehicle = {"length": 0.58, "width": 0.31}
    scene = Scene(
        ego={"x": x, "y": 0, "speed": 5}, vehicle=vehicle, scan=scan | {"remembered": remembered}
    )
    message = encode_scene(header(time.time()), scene)
    assert decode_scene(message, scene).scan == scene.scan
    assert link[0].check(scene=message).status.verdict == getattr(msg.SafetyStatus, verdict)
