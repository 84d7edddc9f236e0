"""Verdicts on an occupancy map, against the cells themselves."""

import math

import numpy as np
import pytest
import shapely
from occupancy_maps import as_polygon, cave, cells_area, saved_map
from referee import assert_escape

from hj_safety import Scene
from hj_safety.io.maps import localised
from hj_safety.model.clearance import clearance_now
from hj_safety.monitor.off_the_road import room_to_return

CAR = {"length": 0.58, "width": 0.31, "max_brake": 6.0, "grip": 7.0}
CAR |= {"max_yaw_rate": 4.0, "min_turn_radius": 0.75}
ORIGIN = [2.0, -1.0, 0.7]


def scene_at(road, x, y, yaw=0.0, speed=0.0, **keys):
    ego = {"x": float(x), "y": float(y), "yaw": float(yaw), "speed": float(speed)}
    return {"ego": ego, "vehicle": CAR, "road": road, "horizon": 1.0} | keys


def footprints(places, yaws):
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    corners = corners.real * CAR["length"] / 2 + 1j * corners.imag * CAR["width"] / 2
    points = places[..., None] + np.exp(1j * yaws)[..., None] * corners
    return shapely.polygons(np.stack([points.real, points.imag], -1))


def some_arc_is_clear(area, ego):
    """A dense search: each share of the tightest turn is held, and the rest of the grip brakes."""
    shares, dt = np.linspace(-1, 1, 41), 0.005
    place, yaw = np.full(41, complex(ego["x"], ego["y"])), np.full(41, ego["yaw"])
    speed, is_clear = np.full(41, ego["speed"]), np.ones(41, bool)
    while is_clear.any() and speed[is_clear].any():
        most = np.minimum(np.minimum(CAR["grip"] / (speed + 1e-9), 4.0), speed / 0.75)
        brake = np.sqrt(np.maximum(CAR["grip"] ** 2 - (speed * shares * most) ** 2, 1e-4))
        place, yaw = place + dt * speed * np.exp(1j * yaw), yaw + dt * shares * most
        speed = np.maximum(speed - dt * np.minimum(brake, CAR["max_brake"]), 0)
        is_clear &= shapely.covers(area, footprints(place, yaw))
    return is_clear.any()


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_both_verdicts_hold_at_the_speed_at_which_they_change(checker, tmp_path, seed):
    free, random = cave(seed, 160, specks=5e-4), np.random.default_rng(seed)
    road, area = saved_map(tmp_path, free, origin=ORIGIN), cells_area(free, 0.05, ORIGIN)
    inner, escapes, proofs = area.buffer(-0.002), 0, 0
    shapely.prepare([area, inner])
    while escapes < 8 or proofs < 8:
        x, y = random.uniform(area.bounds[:2], area.bounds[2:])
        yaw = random.uniform(-math.pi, math.pi)
        if not area.covers(footprints(np.array(complex(x, y)), np.array(yaw))):
            continue
        results = {}
        for verdicts in (["avoidable"], ["avoidable", "unknown"]):
            slow, fast = 0.0, 9.0
            for _ in range(7):
                keys = scene_at(road, x, y, yaw, (slow + fast) / 2)
                result = checker.check(Scene(**keys))
                results[keys["ego"]["speed"]] = keys, result
                speed = keys["ego"]["speed"]
                slow, fast = (speed, fast) if result.verdict in verdicts else (slow, speed)
        in_order = [results[it] for it in sorted(results)]
        for keys, result in [it for it in in_order if it[1].verdict == "avoidable"][-1:]:
            assert_escape(keys | {"road": as_polygon(area, x, y)}, result)
            escapes += 1
        for keys, _ in [it for it in in_order if it[1].verdict == "unavoidable"][:1]:
            assert not some_arc_is_clear(inner, keys["ego"])
            proofs += 1


def test_a_car_beside_a_wall_is_said_to_touch_it_only_if_it_does(checker, tmp_path):
    free, random = cave(3, 160, specks=5e-4), np.random.default_rng(3)
    road, area = saved_map(tmp_path, free, origin=ORIGIN), cells_area(free, 0.05, ORIGIN)
    x, y = random.uniform(area.bounds[:2], area.bounds[2:], (3000, 2)).T
    yaws = random.uniform(-math.pi, math.pi, 3000)
    bodies = footprints(x + 1j * y, yaws)
    is_close = shapely.covers(area.buffer(0.06), bodies) & ~shapely.covers(
        area.buffer(-0.06), bodies
    )
    seen = set()
    for index in np.flatnonzero(is_close)[:80]:
        result = checker.check(Scene(**scene_at(road, x[index], y[index], yaws[index])))
        seen.add(result.verdict.value)
        if result.verdict == "avoidable":
            assert result.clearance <= bodies[index].distance(area.boundary) + 1e-9
        if result.verdict != "unknown":
            assert area.covers(bodies[index]) == (result.verdict == "avoidable")
    assert {"avoidable", "unavoidable"} <= seen


@pytest.fixture
def room(tmp_path):
    """4 m by 2 m, with one occupied cell at (3, 1)."""
    free = np.ones((40, 80), bool)
    free[20, 60] = False
    return saved_map(tmp_path, free)


def test_one_cell_under_the_car_is_a_collision(checker, room):
    assert checker.check(Scene(**scene_at(room, 2.9, 1.0))).verdict == "unavoidable"


def test_the_maps_border_is_a_wall_that_loses_nothing(room):
    assert clearance_now(localised(Scene(**scene_at(room, 1, 0.2)))) == pytest.approx(0.045)


def test_nothing_moves_a_wall(checker, room):
    lenient = {"verge": 0.5, "tolerance": 0.5}
    scene = Scene(**scene_at(room, 1.0, 0.1, **lenient))
    result = checker.check(scene)
    assert result.verdict == "unavoidable"
    assert room_to_return(scene) == 0
    assert checker.margin_at(scene, [(1.0, 0.1)])[0] < 0
    assert checker.check(Scene(**scene_at(room, 0.6, 1.0, math.pi, 2.5, **lenient))).verdict != (
        "avoidable"
    )


def test_tolerance_waives_only_the_margin(checker, room):
    keys = scene_at(room, 1.0, 0.2, safety_margin=0.1)
    assert checker.check(Scene(**keys)).verdict == "unknown"
    assert checker.check(Scene(**keys, tolerance=0.1)).assumes == ("tolerance",)


def test_a_start_off_the_free_cells_is_named(checker, room):
    in_a_wall = checker.check(Scene(**scene_at(room, 1.0, -1.0)))
    assert in_a_wall.verdict == "unavoidable"
    assert "cell that is not free" in in_a_wall.reason
    far_off = checker.check(Scene(**scene_at(room, 100.0, 1.0)))
    assert far_off.verdict == "unknown"
    assert (
        "more than 5 m from every free cell of map.yaml, which spans x 0.0 to 4.0" in far_off.reason
    )
