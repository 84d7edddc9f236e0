"""A checker whose database has sites: which it uses, and what it makes of them."""

import dataclasses
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from occupancy_maps import as_polygon, cells_area, saved_map
from referee import assert_escape
from site_classes import BRAKE, CAR, write_site

import hj_safety
from hj_safety import Scene
from hj_safety.io.maps import load_map, road_of_grid
from hj_safety.io.scenes import scene_json
from hj_safety.model.frame import Frame
from hj_safety.model.vehicle import Vehicle
from hj_safety.tables.site.lookup import NO_SITE
from hj_safety.tables.site.matching import Sites

pytestmark = pytest.mark.long

QUICK = CAR | {"max_steer_rate": 3.2, "max_jerk": 120.0, "reaction_time": 0.1}
TOP = 5.0
TARGET = [{"x": [0.5, 1.5], "y": [4.2, 5.8]}]


def floor():
    """A hall of 7 m by 6 m with a wall into it, a dead end to the east, and a closed room."""
    free = np.zeros((120, 260), bool)
    free[:, :140] = free[20:44, 140:] = free[70:, 170:230] = True
    free[58:62, :80] = False
    return free


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    return saved_map(tmp_path_factory.mktemp("site"), floor())


@pytest.fixture(scope="module")
def on_site(road, tmp_path_factory):
    """Its database has two sites of one place, and no scenario class."""
    folder, keys = tmp_path_factory.mktemp("tables"), {"vehicle": QUICK, "top_speed": TOP}
    classes = [
        write_site(folder, road, "goal.json", name="goal", target=TARGET, **keys),
        write_site(folder, road, "hall.json", name="hall", **keys),
    ]
    return hj_safety.Checker(hj_safety.generate(classes, folder / "sites.h5", jobs=1))


def keys_at(road, x, y, yaw, speed, **keys):
    ego = {"x": float(x), "y": float(y), "yaw": float(yaw), "speed": float(speed)}
    return {"ego": ego, "vehicle": QUICK, "road": road, "horizon": 2.0} | keys


def refereed(keys, result):
    cells = as_polygon(cells_area(floor(), 0.05), keys["ego"]["x"], keys["ego"]["y"])
    assert_escape(keys | {"road": cells}, result)


def states_in_the_hall(count):
    return np.random.default_rng(0).uniform((0.3, 0.3, -3.1, 1), (6.7, 5.7, 3.1, TOP), (count, 4))


def test_a_site_is_used_for_its_own_road_and_car_alone(on_site, road, tmp_path):
    def match(road=road, **changes):
        scene = Scene(**keys_at(road, 0, 0, 0, 0))
        return on_site._sites.of(scene.road, Vehicle(**QUICK | changes))

    assert match().note == "the site 'hall' is used"
    assert match(reaction_time=0.3, steer_lag=0.1, length=float(np.float32(0.58))).table
    assert match(saved_map(tmp_path / "copy", floor(), "other.pgm")).table
    assert match(road_of_grid(load_map(Scene(**keys_at(road, 0, 0, 0, 0)).road).occupancy)).table

    changed = floor()
    changed[5, 5] = False
    for found, cause in (
        (match(saved_map(tmp_path / "changed", changed)), "the road is not that of"),
        (match(grip=6.9), "has vehicle.grip 7, not 6.9"),
        (match(radius=0.3), "has vehicle.radius none, not 0.3"),
        (match(road | {"applies_to": "center"}), "has road.applies_to footprint, not center"),
        (match(None), "there is no road"),
    ):
        assert (found.table, found.key) == (None, "")
        assert found.site is NO_SITE
        assert cause in found.note
    assert on_site._sites.by_key(match().key, Frame(1.0, 0.0, 0.0)).x == match().site.x + 1
    assert on_site._sites.by_key("another", Frame(0.0, 0.0, 0.0)) is NO_SITE


def test_a_database_of_sites_alone_answers_any_scene(on_site):
    keys = {"ego": {"x": 0, "y": 0, "speed": 20}, "road": None}
    keys["obstacles"] = [{"x": 24, "y": 0, "length": 4.5, "width": 1.8}]
    assert_escape(keys, on_site.check(Scene(**keys)))
    assert on_site.margin_at(Scene(**keys), [(0, 0), (19, 0)]).round(3).clip(
        -0.1, 0.1
    ).tolist() == [
        0.1,
        -0.1,
    ]


def test_escapes_descend_the_table(on_site, checker, road):
    rows = states_in_the_hall(4000)
    margins = on_site.margin_at(Scene(**keys_at(road, 3, 1, 0, 0)), rows)
    descents = 0
    for row in rows[(margins > 0.05) & (margins < 0.25)][:60]:
        keys = keys_at(road, *row)
        result = on_site.check(Scene(**keys))
        if checker.check(Scene(**keys)).verdict == "avoidable":
            assert result.verdict == "avoidable"
        if result.verdict == "avoidable" and result.source == "table":
            refereed(keys, result)
            descents += 1
    assert descents >= 10


def test_an_escape_that_can_drive_on_comes_first(on_site, checker, road):
    keys = keys_at(road, 5.0, 1.6, 0.0, 1.5)  # To hold the course leads into the dead end.
    held, result = checker.check(Scene(**keys)), on_site.check(Scene(**keys))
    refereed(keys, result)
    ends = [it.trajectory[-1, 1:5] for it in (held, result)]
    assert np.sign(on_site.margin_at(Scene(**keys), ends)).tolist() == [-1, 1]


def test_a_dead_end_is_outside_the_region_though_the_car_can_stop(on_site, checker, road):
    scene = Scene(**keys_at(road, 9.0, 1.6, 0.0, 1.0))
    result = on_site.check(scene)
    assert result.verdict == "avoidable"
    assert "no way to drive on" in result.reason
    inwards, outwards = on_site.margin_at(scene, [(9, 1.6, 0, 1), (9, 1.6, math.pi, 1)])
    assert result.margin == inwards < 0 < outwards
    assert checker.margin_at(scene, [(9, 1.6, 0, 1)])[0] > 0


def test_the_minimal_time_is_that_to_a_stop(on_site, road):
    result = on_site.check(Scene(**keys_at(road, 1.0, 1.5, 0.0, 3.0)))
    assert result.min_time == pytest.approx(0.15 + 3.0 / BRAKE, abs=0.1)


def test_margins_move_with_the_road(on_site, road):
    rows, frame = states_in_the_hall(500), Frame(100.0, -40.0, 2.0)
    moved = np.column_stack([*frame.to_parent(*rows.T[:3]), rows[:, 3]])
    there = keys_at(road | {"pose": frame._asdict()}, *frame.to_parent(3, 1, 0), 1)
    here = on_site.margin_at(Scene(**keys_at(road, 3, 1, 0, 1)), rows)
    assert on_site.margin_at(Scene(**there), moved) == pytest.approx(here, abs=1e-6)
    assert 0.1 < (here > 0).mean() < 0.9


def test_a_place_is_rated_at_the_cars_speed_and_a_wall_is_unsafe(on_site, road):
    scene = Scene(**keys_at(road, 1.0, 1.5, 0.0, 2.0))
    places = on_site.margin_at(scene, [(2, 1.5), (2, 3), (10, 0.2), (-50, 0), (math.nan, 0)])
    assert places[0] == pytest.approx(on_site.margin_at(scene, [(2, 1.5, 0, 2)])[0], abs=0.01)
    assert places[0] > 0 > places[1:4].max()
    assert math.isnan(places[4])


def test_an_obstacle_only_lowers_the_tables_margin(on_site, road):
    keys, rows = keys_at(road, 3, 1, 0, 1), [*states_in_the_hall(200), (5.5, 2.0, 1.6, 0.5)]
    alone = on_site.margin_at(Scene(**keys), rows)
    beside = on_site.margin_at(Scene(**keys, obstacles=[{"x": 5.5, "y": 2, "radius": 0.3}]), rows)
    assert (beside <= alone).all()
    assert beside[-1] < 0 < alone[-1]


@pytest.mark.parametrize("state", [(10.0, 4.7, 0.0, 1.0), (0.5, 1.5, 0.0, 1.3 * TOP)])
def test_a_state_beyond_the_table_is_rated_as_without_it(on_site, checker, road, state):
    scene = Scene(**keys_at(road, *state))
    assert on_site.margin_at(scene, [state]) == checker.margin_at(scene, [state]) > 0
    assert (on_site.check(scene).trajectory == checker.check(scene).trajectory).all()


def test_the_fastest_way_to_the_target_is_reconstructed(on_site, road):
    keys = keys_at(road, 1.0, 1.5, 0.0, 0.0, target=TARGET, horizon=10.0)
    result = on_site.check(Scene(**keys))
    refereed(keys, result)
    t, x, y = result.trajectory[-1, :3]
    assert (result.source, result.min_time) == ("table", t)
    assert 0.5 <= x <= 1.5
    assert 4.2 <= y <= 5.8
    # The way round the wall's end is at least 6.1 m, from a standstill at 4 m/s².
    assert 0.1 + math.sqrt(2 * 6.1 / 4) < t < 3.5

    around = keys | {"obstacles": [{"x": 2.8, "y": 1.5, "radius": 0.2}]}
    refereed(around, on_site.check(Scene(**around)))


def test_the_table_decides_no_verdict_on_a_target(on_site, road):
    for keys, cause in (
        (keys_at(road, 1.0, 1.5, 0.0, 0.0, target=TARGET, horizon=1.0), "s away"),
        (keys_at(road, 9.0, 1.6, 0.0, 0.0, target=TARGET), "sees no way"),
        (keys_at(road, 1.0, 1.5, 0.0, 0.0, target=[{"x": [5, 6]}]), "not solved for it"),
    ):
        result = on_site.check(Scene(**keys))
        assert result.verdict == "unknown"
        assert cause in result.reason


_SCRIPT = """
import sys
from numba.core.dispatcher import Dispatcher
from hj_safety import Checker, Scene

def loaded():
    modules = [it for name, it in list(sys.modules.items()) if name.startswith("hj_safety")]
    kernels = {it for each in modules for it in vars(each).values() if isinstance(it, Dispatcher)}
    return {(it.__name__, index) for it in kernels for index in range(len(it.overloads))}

checker = Checker(sys.argv[1])
before = loaded()
for scene in map(Scene.model_validate_json, sys.argv[2:]):
    checker.check(scene)
    checker.margin_at(scene, [(1, 1), (20, 1)])
    checker.margin_at(scene, [(1, 1, 0, 1), (1, 1, 0, 9)])
print(sorted(loaded() - before))
"""


def test_no_answer_on_a_site_waits_for_the_compiler(on_site, road, pytestconfig):
    scenes = [keys_at(road, *it) for it in states_in_the_hall(12)]
    scenes.append(keys_at(road, 3.0, 5.0, 3.1, 1.0, target=TARGET))
    texts = [scene_json(Scene(**it)) for it in scenes]
    environment = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)}
    command = [sys.executable, "-c", _SCRIPT, on_site.tables, *texts]
    assert subprocess.check_output(command, text=True, env=environment).strip() == "[]"


def test_a_key_does_not_fit_a_site_of_that_name_for_another_car(on_site, road):
    scene = Scene(**keys_at(road, 0, 0, 0, 0))
    match = on_site._sites.of(scene.road, scene.vehicle)

    def by_key(**changes):
        definition = match.table.definition | {"vehicle": QUICK | changes}
        other = dataclasses.replace(match.table, definition=definition)
        return Sites([other]).by_key(match.key, Frame(0.0, 0.0, 0.0))

    assert by_key(width=0.4) is NO_SITE
    assert by_key(reaction_time=0.3) is not NO_SITE


def test_a_covered_scanner_is_refused_on_a_site_with_or_without_a_target(on_site, road):
    scan = {"angle_min": 0, "angle_increment": 0.01, "range_max": 9, "ranges": [0.1] * 9}
    for target in ({}, {"target": TARGET}):
        scene = Scene(**keys_at(road, 3, 4.5, 3, 1, scan=scan, **target))
        assert "own footprint" in on_site.check(scene).reason
        assert np.isnan(on_site.margin_at(scene, [[3, 4.5, 3, 1]])).all()


def test_a_site_s_figures_are_not_given_for_a_road_with_a_verge(tmp_path):
    ring = {"kind": "curve", "r_inner": 1.5, "r_outer": 3}
    site = write_site(tmp_path, ring, vehicle=QUICK, top_speed=2.0)
    checker = hj_safety.Checker(hj_safety.generate([site], tmp_path / "ring.h5", jobs=1))
    state = [3.1, 0, math.pi / 2, 1]
    scene = Scene(**keys_at(ring, *state, verge=1.0))
    result = checker.check(scene)
    assert (result.verdict, "no way" in result.reason) == ("avoidable", False)
    assert result.margin is None or result.margin > 0
    assert checker.margin_at(scene, [state])[0] == pytest.approx(4 - 3.1 - 0.155, abs=0.15)
    assert checker._sites.of(scene.road, scene.vehicle).table is not None
