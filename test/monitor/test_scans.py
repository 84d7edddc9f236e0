"""Scans in a drive: their age, their faults, the memory of blind sectors, and the action."""

import cmath
import copy
import math
import pickle

import numpy as np
import pytest
import shapely
from adversaries.scans import Scanner, free_ground

from hj_safety import InputError, Monitor
from hj_safety.io.scenes import parse_scene
from hj_safety.model.frame import Frame
from hj_safety.model.scan import Scan
from hj_safety.model.scan_outline import outline_of
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.scan_memory import ScanMemory

CAR = Vehicle(length=0.58, width=0.31, min_turn_radius=0.75)
HALF_TURN = {"angle_min": -math.pi / 2, "angle_increment": math.pi / 719, "range_max": 10.0}
FRONT = Scanner(HALF_TURN | {"x": 0.25}, 720)
WALL = {"x": 6, "y": 0, "length": 0.2, "width": 30}
POST = {"x": 1.0, "y": 0.4, "length": 0.1, "width": 0.1}
HERE = Frame(0.0, 0.0, 0.0)


def ego(x=0.0, speed=0.0):
    return {"x": x, "y": 0.0, "speed": speed}


def remembering(poses, things, scanner=FRONT, memory=None):
    memory = memory or ScanMemory(CAR, 0.25)
    for x, y, yaw in poses:
        memory.take(0.0, Frame(x, y, yaw), Scan(**scanner.scan(things, complex(x, y), yaw)))
    return memory, memory.scan_at(0.0, Frame(*poses[-1]))


def straight_to(end):
    return [(x, 0.0, 0.0) for x in np.linspace(0, end, 25).tolist()]


def distance_to_hits(scan, x, y):
    half, middle_x, middle_y, yaw = outline_of(scan, CAR, 0.0).hits.T
    local = (complex(x, y) - middle_x - 1j * middle_y) * np.exp(-1j * yaw)
    return np.hypot(np.maximum(abs(local.real) - half, 0), local.imag).min(initial=math.inf)


@pytest.fixture
def monitor(checker):
    return Monitor(checker, "small_car.yaml", {"timeout": 0.25})


def test_with_a_road_only_the_hits_are_remembered():
    memory = ScanMemory(CAR, 0.25)
    for x, _, _ in straight_to(1.2):
        memory.take(0.0, Frame(x, 0.0, 0.0), Scan(**FRONT.scan([POST], x)), has_road=True)
    scan = memory.scan_at(0.0, Frame(1.2, 0.0, 0.0))
    assert distance_to_hits(scan, -0.2, 0.35) < 0.03
    assert not any(scan.remembered.free)


def test_a_post_that_the_car_has_passed_is_remembered_with_the_ground_beside_it():
    _, scan = remembering(straight_to(1.2), [POST])
    assert distance_to_hits(scan, -0.2, 0.35) < 0.03
    free = free_ground(scan, CAR)
    assert free.covers(shapely.box(-0.7, -1.0, 0.3, 0.25))
    assert not free.intersects(shapely.box(-0.25, 0.35, -0.15, 0.45))

    _, first_sight = remembering([(1.2, 0.0, 0.0)], [POST])
    assert distance_to_hits(first_sight, -0.2, 0.35) == math.inf
    assert not free_ground(first_sight, CAR).covers(shapely.Point(0, -0.4))


def test_what_came_while_the_car_stood_is_remembered_too():
    door = {"x": 0.3, "y": 0.5, "radius": 0.04}
    memory, _ = remembering([(0.0, 0.0, 0.0)] * 3, [])
    _, scan = remembering([(0.0, 0.0, 0.0), (0.12, 0.0, 0.0)], [door], memory=memory)
    assert distance_to_hits(scan, 0.18, 0.46) < 0.03


def test_a_robot_that_has_turned_on_the_spot_knows_all_round():
    poses = [(0.0, 0.0, yaw) for yaw in np.linspace(0, 4, 80).tolist()]
    _, scan = remembering(poses, [], Scanner(HALF_TURN, 720))
    assert free_ground(scan, CAR).covers(shapely.Point(0, 0).buffer(1.5))


def test_standing_neither_wears_the_memory_away_nor_fills_it():
    beside = [{"x": 0, "y": 0.7, "length": 9, "width": 0.2}]
    memory, before = remembering(straight_to(1.5), beside)
    size = len(pickle.dumps(memory))
    jitter = np.random.default_rng(0).normal((1.5, 0, 0), 0.003, (300, 3)).tolist()
    _, after = remembering(jitter, beside, memory=memory)
    assert free_ground(after, CAR).area > 0.98 * free_ground(before, CAR).area
    assert len(pickle.dumps(memory)) < 1.2 * size


def test_memory_never_frees_the_way_ahead():
    memory, _ = remembering(straight_to(0.5), [])
    _, scan = remembering([(0.55, 0.0, 0.0)], [], FRONT._replace(dropped=slice(200, 520)), memory)
    assert not free_ground(scan, CAR).covers(shapely.Point(0.5, 0))


def test_the_last_scan_is_carried_to_the_present_pose_without_the_car_s_own_returns():
    keys = FRONT.scan([WALL])
    keys["ranges"][:5] = 0.1
    memory = ScanMemory(CAR, 0.25)
    assert memory.scan_at(0.0, HERE) is None
    memory.take(0.0, HERE, Scan(**keys))
    carried = memory.scan_at(0.2, Frame(1.0, 0.0, 0.5))
    wall, own = (it * cmath.rect(1, -0.5) for it in (4.9, -0.75 - 0.1j))
    assert distance_to_hits(carried, wall.real, wall.imag) < 0.03
    assert distance_to_hits(carried, own.real, own.imag) > 1
    with pytest.raises(InputError, match="stale"):
        memory.scan_at(0.3, HERE)


def test_a_drive_at_a_wall_is_warned_and_then_escapes_for_the_scan(monitor):
    times = np.arange(0, 1.15, 0.05).tolist()
    steps = [
        monitor.step(t, ego(3.6 * t, 3.6), [], scan=FRONT.scan([WALL], 3.6 * t)) for t in times
    ]
    calls = list(dict.fromkeys((it.action, it.cause) for it in steps))
    assert calls == [("none", None), ("warn", "scan"), ("escape", "scan")]
    assert "what the scan hits" in steps[-1].result.reason


def test_a_car_that_outruns_its_scanner_escapes_for_the_unseen(monitor):
    scan = FRONT.scan([]) | {"range_max": 2.0}
    status = monitor.step(0, ego(speed=5.0), [], scan=scan)
    assert (status.action, status.cause) == ("escape", "unseen")


def test_a_driver_who_follows_a_bend_between_walls_is_left_alone(checker):
    radius, speed = 4.0, 3.5
    monitor = Monitor(checker, "small_car.yaml", {"follow_intent": False})
    ring = (radius + 0.9) * np.exp(1j * np.linspace(0, math.tau, 150)) + 1j * radius
    walls = [{"x": it.real, "y": it.imag, "radius": 0.2} for it in ring]
    walls.append({"x": 0, "y": radius, "radius": radius - 0.7})
    for t in np.arange(0, 0.5, 0.05).tolist():
        yaw = speed * t / radius
        place = 1j * radius * (1 - cmath.rect(1, yaw))
        state = {"x": place.real, "y": place.imag, "yaw": yaw, "speed": speed}
        state["yaw_rate"] = speed / radius
        assert monitor.step(t, state, [], scan=FRONT.scan(walls, place, yaw)).action == "none"


def test_once_a_drive_has_had_a_scan_a_missing_one_goes_stale(monitor):
    assert monitor.step(0.0, ego(), []).scene.scan is None
    monitor.step(0.1, ego(), [], scan=FRONT.scan([WALL]))
    assert monitor.step(0.3, ego(), []).scene.scan is not None
    stale = monitor.step(0.4, ego(), [])
    assert (stale.action, stale.cause, "stale" in stale.result.reason) == ("stop", "input", True)
    assert monitor.step(0.0, ego(), []).action == "none"  # a new drive


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (FRONT.keys | {"ranges": []}, "empty"),
        (FRONT.keys | {"ranges": np.full(720, np.nan)}, "no valid beam"),
        (FRONT.keys | {"ranges": np.full(720, 0.02)}, "own footprint"),
        (FRONT.keys | {"ranges": [1.0], "range_max": math.inf}, "range_max"),
        (FRONT.keys | {"range": [1.0]}, "ranges"),
        (FRONT.scan([WALL]) | {"remembered": {"free": [9] * 90, "hits": [9] * 90}}, "remembered"),
        ([1.0, 2.0], "mapping"),
        ({}, "angle_min"),
    ],
)
def test_a_broken_scan_stops_the_car_until_a_good_one_comes(monitor, broken, cause):
    monitor.step(0.0, ego(), [], scan=FRONT.scan([WALL]))
    for status in (monitor.step(0.05, ego(), [], scan=broken), monitor.step(0.1, ego(), [])):
        assert status.action == "stop"
        assert status.result.reason.startswith("scan: ")
        assert cause in status.result.reason
    assert monitor.step(0.15, ego(), [], scan=FRONT.scan([WALL])).action == "none"


def test_a_scan_is_not_lost_with_the_broken_step_that_brought_it(monitor):
    assert monitor.step(0.0, {"x": 0}, [], scan=FRONT.scan([WALL])).action == "stop"
    assert "scan" in monitor.step(0.05, ego(), []).result.reason


@pytest.mark.parametrize("jump", [-3.0, -0.3, 0.3])
def test_the_last_scan_jumps_with_the_pose(checker, jump):
    monitor = Monitor(checker, "small_car.yaml")
    for k in range(10):
        monitor.step(k / 20, ego(), [], scan=FRONT.scan([WALL]))
    carried = monitor.step(0.5, ego(jump), []).scene.scan
    assert (carried.x, carried.y, carried.yaw) == pytest.approx((0.25, 0, 0))
    status = monitor.step(0.55, ego(jump), [], scan=FRONT.scan([WALL]))
    assert (status.action, status.scene.scan.remembered) == ("none", None)


def test_a_scan_that_is_sent_again_keeps_its_place_and_goes_stale(checker):
    monitor, frozen = Monitor(checker, "small_car.yaml"), FRONT.scan([WALL])
    statuses = [monitor.step(k / 20, ego(k / 10, 2.0), [], scan=frozen) for k in range(8)]
    assert [it.scene.scan.x for it in statuses[:6]] == pytest.approx(0.25 - np.arange(6) / 10)
    assert statuses[-1].action == "stop"
    assert "stale" in statuses[-1].result.reason


def test_a_corridor_may_look_the_same_all_along(checker):
    sides = [{"x": 0, "y": it, "length": 99, "width": 0.2} for it in (-1, 1)]
    monitor, same = Monitor(checker, "small_car.yaml"), FRONT.scan(sides)
    actions = {monitor.step(k / 20, ego(k / 10, 2.0), [], scan=same).action for k in range(20)}
    assert actions == {"none"}


def test_filter_self_takes_a_part_of_the_car_out_of_the_scan(checker):
    scan = FRONT.scan([WALL, {"x": 0.33, "y": 0.1, "length": 0.01, "width": 0.01}])
    monitors = [
        Monitor(checker, "small_car.yaml", it) for it in ({}, {"filter.self": [0.3, 0.4, 0.0, 0.2]})
    ]
    nearest = [np.nanmin(it.step(0, ego(), [], scan=scan).scene.scan.ranges) for it in monitors]
    assert nearest == pytest.approx([0.12, 5.65], abs=0.01)


def test_a_scan_that_is_required_must_come(checker):
    monitor = Monitor(checker, "small_car.yaml", {"require.scan": True})
    assert monitor.step(0, ego(), []).action == "stop"
    assert monitor.step(0.05, ego(), [], scan=FRONT.scan([WALL])).action == "none"


def test_a_status_s_scene_and_a_copy_of_the_monitor_keep_the_memory(monitor, checker):
    for k in range(20):
        status = monitor.step(k / 20, ego(k / 20, 1.0), [], scan=FRONT.scan([POST], k / 20))
    saved = parse_scene(status.scene.model_dump(mode="json"))
    assert saved.scan.remembered == status.scene.scan.remembered is not None
    assert checker.check(saved).verdict == "avoidable"
    twins = monitor, copy.copy(monitor), pickle.loads(pickle.dumps(monitor))
    scans = {it.step(1.0, ego(1.0, 1.0), [], scan=FRONT.scan([POST], 1)).scene.scan for it in twins}
    assert len(scans) == 1


@pytest.mark.parametrize("road", [None, {"kind": "straight", "y_min": -1, "y_max": 1}])
def test_the_car_is_not_driven_into_a_box_whose_returns_are_inside_its_nose(monitor, road):
    box = {"x": 0.285 + 0.15, "y": 0, "length": 0.3, "width": 0.24}
    for t in np.arange(0, 0.5, 0.05).tolist():
        status = monitor.step(t, ego(), [], road=road, scan=FRONT.scan([box]))
        assert monitor.control(t, ego(), 3.0, 0.0)[0] <= 0
    assert (status.result.verdict, status.cause) == ("unknown", "scan")


def test_a_hit_that_is_carried_under_the_car_is_not_taken_for_the_car():
    memory, _ = remembering([(0.0, 0.0, 0.0)], [POST | {"y": 0.0}])
    with pytest.raises(InputError, match="driven onto"):
        memory.scan_at(0.2, Frame(0.8, 0.0, 0.0))


def test_a_scan_that_is_blind_ahead_stops_the_car_on_a_road(monitor):
    dead, road = FRONT.keys | {"ranges": [5.0] + [0.0] * 719}, {"y_min": -1, "y_max": 1}
    status = monitor.step(0, ego(speed=4.0), [], road=road | {"kind": "straight"}, scan=dead)
    assert (status.action, status.cause, "blind" in status.result.reason) == ("stop", "input", True)
    assert monitor.control(0, ego(speed=4.0), 3.0, 0.0)[0] < 0
