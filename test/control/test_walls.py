"""The guard among walls, on a small car that shares no code with the product."""

import copy
import json
import math
import pickle

import numpy as np
import pytest
import shapely
from guarded_drives import at, moved
from PIL import Image
from plain_scenes import ONE_LANE
from wall_drives import (
    BRAKE,
    CYCLE,
    LENGTH,
    LOCK,
    Build,
    SmallCar,
    drive_among_walls,
    driven,
    holding,
    road_of,
    taking_turns,
)

import hj_safety
from hj_safety import Monitor
from hj_safety.model.roads import PolygonRoad
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.paths import shipped
from hj_safety.simulation.scanner import RANGE, Scanner

FILE = "small_car.yaml"
DEAD_END = shapely.box(-1, -0.5, 7, 0.5)  # too narrow to turn in
HALL_AND_DEAD_END = shapely.box(-3, -2, 2, 2) | DEAD_END
OPEN_FLOOR = shapely.box(-99, -99, 99, 99)


def causes(moments):
    return {it.cause for it in moments} - {None}


def map_of(floor, folder):
    """As a map_server file, with cells of 5 cm."""
    low_x, low_y, high_x, high_y = floor.buffer(0.5).bounds
    x, y = np.meshgrid(
        np.arange(low_x + 0.025, high_x, 0.05), np.arange(low_y + 0.025, high_y, 0.05)
    )
    pixels = np.where(shapely.contains_xy(floor, x, y), 254, 0).astype(np.uint8)
    Image.fromarray(pixels[::-1]).save(folder / "floor.png")
    keys = f"image: floor.png\nresolution: 0.05\norigin: [{low_x}, {low_y}, 0.0]\nnegate: 0\n"
    (folder / "floor.yaml").write_text(keys + "occupied_thresh: 0.65\nfree_thresh: 0.196\n")
    return {"kind": "map", "file": str(folder / "floor.yaml")}


@pytest.mark.parametrize("delay", [0.025, 0.1])
def test_a_car_at_full_throttle_stops_short_of_what_only_the_scan_shows(checker, delay):
    car, monitor = SmallCar(0j, 0.0, 0.0, Build(delay)), Monitor(checker, FILE, {"shield.gap": 0.0})
    moments = drive_among_walls(car, holding(8), DEAD_END, 4, monitor)
    assert min(it.gap for it in moments) > 0.02
    assert 7 - LENGTH / 2 - car.place.real == pytest.approx(0.1, abs=0.07)
    assert max(it.speed for it in moments) > 4
    assert moments[-1].cause == "scan"
    assert all((it.given != it.wanted) == bool(it.cause) for it in moments)


@pytest.mark.parametrize("gap", [0.3, 0.5, 0.7])
def test_a_car_that_grips_better_than_declared_does_not_dart_into_a_wall(checker, gap):
    floor = shapely.box(-1, -2, 40, 0.155 + gap)
    car = SmallCar(0j, 0.0, 5.0, Build(friction=10.0))
    driver = taking_turns([holding(5), holding(8, LOCK), holding(8, LOCK)], 0.5)
    moments = drive_among_walls(car, driver, floor, 1.5, Monitor(checker, FILE))
    assert min(it.gap for it in moments) > 0.02


def test_a_good_driver_is_left_alone(checker):
    ring = shapely.Point(0, 3).buffer(3.8) - shapely.Point(0, 3).buffer(2.2)
    driver = holding(2.5, math.atan(0.33 / 3))
    moments = drive_among_walls(SmallCar(0j, 0.0), driver, ring, 4, Monitor(checker, FILE))
    assert driven(moments) > 8
    assert not causes(moments)


def test_with_no_map_it_keeps_to_a_speed_that_stops_within_what_it_has_seen(checker):
    car = SmallCar(0j, 0.0, 5.0)
    moments = drive_among_walls(car, holding(20), OPEN_FLOOR, 3, Monitor(checker, FILE))
    fastest = math.sqrt(2 * BRAKE * RANGE)
    assert 0.7 * fastest < max(it.speed for it in moments) < fastest
    assert causes(moments) == {"unseen"}


def test_when_the_scans_end_it_stops_clear_of_the_walls(checker):
    bend = shapely.LineString([(-1, 0), (6, 0), (9, 3)]).buffer(0.8, cap_style="flat")
    car, monitor = SmallCar(0j, 0.0), Monitor(checker, FILE)
    moments = drive_among_walls(car, holding(8), bend, 3, monitor, scans_until=1.0)
    assert (car.speed, moments[-1].cause) == (0, "input")
    assert "scan" in moments[-1].reason
    assert min(it.gap for it in moments) > 0.02


def test_it_steers_round_a_box_rather_than_wait_before_it(checker):
    floor = shapely.box(-1, -1.1, 20, 1.1) - shapely.box(3.8, -0.1, 4.2, 0.3)
    moments = drive_among_walls(SmallCar(0j, 0.0), holding(2), floor, 4, Monitor(checker, FILE))
    assert min(it.gap for it in moments) > 0.02
    assert moments[-1].place.real > 5


def test_a_map_alone_keeps_it_off_a_wall_that_the_scan_does_not_show(checker, tmp_path):
    road, car = map_of(DEAD_END, tmp_path), SmallCar(0j, 0.0)
    monitor = Monitor(checker, FILE, {"verge": 0.5})
    moments = drive_among_walls(car, holding(8), OPEN_FLOOR, 3.5, monitor, road=road)
    assert 5 < car.place.real < 7 - LENGTH / 2
    assert causes(moments) == {"road"}


def test_a_car_inside_a_wall_of_its_map_is_not_let_drive(checker, tmp_path):
    monitor, ego = Monitor(checker, FILE), at(0, y=0.9)
    monitor.step(0, ego, [], road=map_of(DEAD_END, tmp_path))
    assert monitor.control(0, ego, 1.0, 0.0)[0] < 0
    assert "free cell" in monitor.intervention.reason


def test_it_waits_for_someone_who_crosses(checker):
    monitor, walker_at = Monitor(checker, FILE), walker(4 - 1.8j, 1j)
    car, floor = SmallCar(0j, 0.0), shapely.box(-1, -3, 20, 3)
    moments = drive_among_walls(car, holding(3), floor, 4, monitor, others_at=walker_at)
    assert min(abs(it.place - complex(4, it.t - 1.8)) for it in moments) > 0.25 + 0.155
    assert "walker" in causes(moments)
    assert car.place.real > 5


def walker(place, velocity):
    def at_time(t):
        now = place + t * velocity
        keys = {"id": "walker", "radius": 0.25, "velocity": [velocity.real, velocity.imag]}
        return [keys | {"x": now.real, "y": now.imag}]

    return at_time


@pytest.mark.parametrize(("place", "velocity"), [(0.3 - 2j, 1j), (-3 + 0j, 1.5 + 0j)])
def test_a_standing_car_may_drive_out_of_someone_s_way(checker, place, velocity):
    monitor, others_at = Monitor(checker, FILE), walker(place, velocity)
    moments = drive_among_walls(
        SmallCar(0j, 0.0), holding(3), OPEN_FLOOR, 2.5, monitor, others_at=others_at
    )
    assert min(abs(it.place - place - it.t * velocity) for it in moments) > 0.7


def test_a_car_with_a_fault_does_not_drive_on_for_someone_behind(checker):
    car, keys = SmallCar(0j, 0.0, 2.0), {"others_at": walker(-2 + 0j, 2 + 0j), "scans_until": 0.5}
    drive_among_walls(car, holding(2), OPEN_FLOOR, 2, Monitor(checker, FILE), **keys)
    assert car.speed == 0
    assert car.place.real < 2 * (0.5 + 0.25 + 0.15) + 2**2 / (2 * BRAKE)


@pytest.mark.parametrize(("gap", "safety_margin"), [(0.05, 0.0), (0.15, 0.2)])
def test_a_car_that_is_parked_beside_a_wall_may_leave(checker, gap, safety_margin):
    floor, car = shapely.box(-2, -0.155 - gap, 20, 9), SmallCar(0j, 0.0)
    monitor = Monitor(checker, FILE, {"safety_margin": safety_margin})
    moments = drive_among_walls(car, holding(1, 0.1), floor, 3.5, monitor)
    assert min(it.gap for it in moments) > gap - 0.02
    assert car.place.imag > 0.2


@pytest.mark.parametrize("has_come_that_way", [False, True])
def test_with_no_map_it_backs_only_over_ground_that_it_has_seen(checker, has_come_that_way):
    monitor = Monitor(checker, FILE, {"shield.reverse_speed": 0.5})
    car = SmallCar(0j, 0.0)
    driver = taking_turns([holding(1), lambda t, car: (-BRAKE, 0.0)], 1.5)
    moments = drive_among_walls(car, driver, DEAD_END, 2 * has_come_that_way, monitor)
    t, ego = len(moments) * CYCLE, car.measured()
    scanner = Scanner(PolygonRoad(**road_of(DEAD_END)), mount=0.1)
    monitor.step(t, ego, [], scan=scanner.scan(t, ego["x"], ego["y"], ego["yaw"]))
    for count in range(8):
        accel, _ = monitor.control(t + count * CYCLE, ego, 0.5, 0.0, reverse=True)
    assert (accel > 0) == has_come_that_way


def test_a_car_in_a_lane_is_held_back_from_a_scan_too(checker):
    monitor, ego = Monitor(checker, "shield.yaml", {"vehicle.model": "point"}), at(8)
    angles, seen = np.linspace(-0.5, 0.5, 201), set()
    for t in np.arange(0, 4, CYCLE):
        if round(t / CYCLE) % 4 == 0:
            ranges = (20 - ego["x"]) / np.cos(angles + ego["yaw"])
            scan = {"angle_min": -0.5, "angle_increment": 0.005, "range_max": 50, "ranges": ranges}
            monitor.step(t, ego, [], road=ONE_LANE, scan=scan)
        ego = moved(ego, *monitor.control(t, ego, 1.0, 0.0))
        seen.add(monitor.intervention and monitor.intervention.cause)
    assert ego["speed"] < 0.3
    assert 15 < ego["x"] < 20 - 2.25
    assert seen == {None, "scan"}


@pytest.mark.parametrize("twin_of", [copy.copy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_in_mid_drive_gives_the_same_command(checker, twin_of):
    car, monitor = SmallCar(3 + 0j, 0.0), Monitor(checker, FILE)
    drive_among_walls(car, holding(8), DEAD_END, 1, monitor)
    given = twin_of(monitor).control(1, car.measured(), 4.0, 0.0)
    assert given == monitor.control(1, car.measured(), 4.0, 0.0) != (4.0, 0.0)


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    """The road, and a checker that has its site."""
    folder = tmp_path_factory.mktemp("hall")
    vehicle = settings_of(read_parameters(shipped("config") / FILE)).scene.vehicle
    road, site = map_of(HALL_AND_DEAD_END, folder), folder / "hall.json"
    keys = {"kind": "site", "name": "hall", "road": road, "top_speed": 5.0, "error_samples": 10}
    site.write_text(json.dumps(keys | {"vehicle": vehicle.model_dump()}))
    return road, hj_safety.Checker(hj_safety.generate([site], folder / "hall.h5"))


@pytest.mark.long
@pytest.mark.parametrize(("width", "is_its_car"), [(0.31, True), (0.32, False)])
def test_only_its_own_table_keeps_a_car_out_of_a_dead_end(hall, width, is_its_car):
    road, checker = hall
    car, monitor = SmallCar(-2 + 0j, 0.0), Monitor(checker, FILE, {"vehicle.width": width})
    moments = drive_among_walls(car, holding(3), HALL_AND_DEAD_END, 7, monitor, road=road)
    assert min(it.gap for it in moments) > 0.02
    assert (max(it.place.real for it in moments) < 2) == is_its_car
    assert (driven(moments[-40:]) > 0.3) == is_its_car


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_with_a_table_a_careless_driver_drives_on(hall, seed):
    (road, checker), random = hall, np.random.default_rng(seed)
    wishes = zip(random.uniform(1, 5, 25), random.uniform(-LOCK, LOCK, 25), strict=True)
    driver, monitor = taking_turns([holding(*it) for it in wishes], 0.4), Monitor(checker, FILE)
    moments = drive_among_walls(
        SmallCar(0j, 0.0), driver, HALL_AND_DEAD_END, 10, monitor, road=road
    )
    assert min(it.gap for it in moments) > 0.02
    assert driven(moments[-120:]) > 2
