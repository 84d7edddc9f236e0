"""Site classes in `generate`: their files, their ground, their refusals and their checkpoints."""

import math
import shutil

import numpy as np
import pytest
from map_files import Osm
from shapely import box
from site_classes import CAR, polygon, write_map, write_site
from tiny_classes import write_class, write_game

from hj_safety import InputError, generate
from hj_safety.model.frame import Frame
from hj_safety.tables import generation
from hj_safety.tables.checkpoint import Checkpoint
from hj_safety.tables.database import load_database, load_sites
from hj_safety.tables.site import raster, solver, tiles
from hj_safety.tables.site.lookup import placed, value_at

ROOM = polygon(box(0, 0, 3, 3))
LOOP = polygon(box(0, 0, 26, 1).buffer(1.5).exterior.buffer(0.45), 0.1)  # over three tiles


def circuit():
    """A track from 2 m to 3.5 m round (6, 6), with thin walls and free cells on both sides."""
    y, x = (np.mgrid[:240, :240] + 0.5) * 0.05 - 6
    free = (abs(np.hypot(x, y) - 2) > 0.04) & (abs(np.hypot(x, y) - 3.5) > 0.04)
    free[(abs(y) < 0.1) & (x > 3)] = True  # A gap, too narrow for the car.
    return free


def values(path, *states):
    site = placed(load_sites(path)[0], Frame(0.0, 0.0, 0.0))
    return [value_at(site, *map(float, it), 1.0) for it in states]


def never(*_):
    raise AssertionError("a site was solved")


def test_of_a_circuit_only_the_track_is_solved_unless_a_start_says_otherwise(tmp_path, capsys):
    road, places = write_map(tmp_path, circuit()), [(6, 3.25, 0), (6, 6, 0), (6, 1.2, 0)]
    tables = generate(write_site(tmp_path, road), tmp_path / "t.h5", progress=True)
    assert [it > 0.15 for it in values(tables, *places)] == [True, False, False]
    assert "m² of 2 other pieces" in " ".join(capsys.readouterr().err.split())
    generate(write_site(tmp_path, road, start=[6, 6]), tables)
    assert [it > 0.15 for it in values(tables, *places)] == [False, True, False]


@pytest.mark.parametrize(("resolution", "repeats"), [(0.25, 1), (0.005, 50)])
def test_a_map_is_placed_by_its_origin_whatever_its_resolution(tmp_path, resolution, repeats):
    free = np.pad(np.ones((10, 16), bool), ((1, 0), (0, 3))).repeat(repeats, 0).repeat(repeats, 1)
    origin = Frame(5.0, -2.0, 0.7)
    tables = generate(
        write_site(tmp_path, write_map(tmp_path, free, resolution, origin)), tmp_path / "t.h5"
    )
    beside_a_wall = origin.to_parent(1.2, 0.25 + 0.3, 0.0)
    assert values(tables, beside_a_wall) == pytest.approx([0.3 - CAR["width"] / 2], abs=0.03)
    assert load_sites(tables)[0].error_bound < 0.2


def test_a_map_counts_by_its_content_and_not_by_its_path(tmp_path, monkeypatch):
    here, there, free = tmp_path / "here", tmp_path / "there", np.ones((60, 60), bool)
    write_site(here, write_map(here, free), "site.yaml")
    tables = generate(here, tmp_path / "t.h5")  # The folder holds the map's YAML file too.
    shutil.move(here, there)
    monkeypatch.setattr(generation, "SiteSolver", never)
    generate(there / "site.yaml", tables)
    free[30, 30] = False
    write_map(there, free)
    with pytest.raises(AssertionError, match="was solved"):
        generate(there / "site.yaml", tables)


def test_a_map_that_is_saved_again_while_it_is_solved_is_solved_again(tmp_path, monkeypatch):
    free, solve = np.ones((60, 60), bool), solver.SiteSolver.solve
    site = write_site(tmp_path, write_map(tmp_path, free))

    def save_and_solve(site_solver):
        write_map(tmp_path, np.pad(free, 5))
        return solve(site_solver)

    monkeypatch.setattr(solver.SiteSolver, "solve", save_and_solve)
    first, second = (load_sites(generate(site, tmp_path / "t.h5"))[0] for _ in range(2))
    assert first.road_digest != second.road_digest


def test_a_site_goes_beside_other_classes(tmp_path, monkeypatch):
    files = [write_site(tmp_path, ROOM), write_game(tmp_path, "game"), write_class(tmp_path, "one")]
    tables = generate(files, tmp_path / "t.h5")
    database, written = load_database(tables), tables.stat().st_mtime_ns
    assert [len(it) for it in (database.classes, database.games, database.sites)] == [1, 1, 1]
    monkeypatch.setattr(generation, "SiteSolver", never)
    assert generate(files, tables).stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"road": {"kind": "straight", "y_min": 0, "y_max": 3}}, "road: .* must be bounded"),
        ({"road": {"kind": "map", "file": "lost.yaml"}}, r"site\.json: road\.file: .*lost\.yaml"),
        ({"road": polygon(box(0, 0, 9, 0.2))}, "nowhere as wide as the car"),
        ({"road": polygon(box(0, 0, 1e5, 1e5))}, "limit of 256,000,000 pixels"),
        ({"road": polygon(box(0, 0, 100, 90)), "grid": {"courses": 128}}, "limit of 1,000,000,000"),
        ({"vehicle": CAR | {"max_brake": 0}}, "can brake"),
        ({"vehicle": CAR | {"max_accel": 0}, "target": [{"x": [0, 1]}]}, "can speed up"),
        ({"grid": {"cell": 0.3}}, "could step over a wall"),
        ({"start": [-4, 1]}, r"start \(-4, 1\) is not on free ground"),
        ({"target": [{"x": [7, 8]}]}, "target lies outside"),
        ({"target": [{"speed": [9, 10]}]}, "above top_speed"),
        ({"target": [{"x": [None, 0.02], "y": [None, 0.02]}]}, "fits nowhere into the target"),
        ({"kind": "sites"}, "kind: .*site"),
    ],
)
def test_a_site_that_cannot_be_solved_is_refused_with_the_cause(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        generate(write_site(tmp_path, **({"road": ROOM} | keys)), tmp_path / "t.h5")
    assert not (tmp_path / "t.h5").exists()


@pytest.mark.parametrize(
    ("road", "keys", "note"),
    [
        (ROOM, {"vehicle": CAR | {"max_yaw_rate": 0}}, "can nowhere drive on"),
        (ROOM, {"top_speed": 30}, "nowhere safe at 7.75 m/s"),
        (polygon(box(0, 0, 5, 1)), {"target": [{"x": [4, 5]}]}, "only its times are of use"),
    ],
)
def test_a_table_of_little_use_comes_with_a_note(tmp_path, capsys, road, keys, note):
    generate(write_site(tmp_path, road, **keys), tmp_path / "t.h5", progress=True)
    assert note in capsys.readouterr().err


def test_a_lane_map_is_a_site(tmp_path):
    pytest.importorskip("pyproj", reason="needs the `map` extra")
    osm = Osm()
    for right in (-7.5, -2.5, 2.5):
        osm.strip(start=0, end=30, right=right, left=right + 5)
    (tmp_path / "yard.osm").write_text(osm.text())
    site = write_site(tmp_path, {"kind": "map", "file": "yard.osm"}, vehicle={}, top_speed=10)
    swept = math.hypot(5 + 0.9, 2.25)  # by the default car's outer corner
    tables = generate(site, tmp_path / "t.h5")
    assert values(tables, (8, 0, 0)) == pytest.approx([7.5 - swept], abs=0.25)


def test_a_site_that_needs_more_memory_than_there_is_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "available_memory", lambda: 1e6)
    monkeypatch.setattr(generation, "SiteSolver", never)
    with pytest.raises(InputError, match=r"site site: needs 3 MB of memory, and has 1 MB; crop"):
        generate(write_site(tmp_path, ROOM), tmp_path / "t.h5")


@pytest.mark.long
@pytest.mark.parametrize("target", [None, [{"x": [0, 1]}]])
def test_neither_threads_nor_interruptions_change_a_bit(tmp_path, monkeypatch, target):
    site, save, saved = write_site(tmp_path, LOOP, target=target), Checkpoint.save_stage, []
    whole = generate(site, tmp_path / "whole.h5", jobs=1)
    assert len(tiles.tiles_of(load_sites(whole)[0].index, rim=1)) == 3

    def save_and_stop(checkpoint, site, stage, table):
        save(checkpoint, site, stage, table)
        saved.append(stage)
        if saved.count(stage) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(solver, "SAVE_SECONDS", 0.0)
    monkeypatch.setattr(Checkpoint, "save_stage", save_and_stop)
    for _ in range(3 if target else 2):
        with pytest.raises(KeyboardInterrupt):
            generate(site, tmp_path / "parts.h5", jobs=3)
    assert generate(site, tmp_path / "parts.h5", jobs=3).read_bytes() == whole.read_bytes()
    assert not (tmp_path / "parts.h5.partial").exists()


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_run_starts_from_a_checkpoint_only_if_it_is_sound(tmp_path, is_damaged):
    path = write_site(tmp_path, ROOM)
    (site,), (table,) = generation.read_classes(path), load_sites(generate(path, tmp_path / "a.h5"))
    checkpoint = Checkpoint(tmp_path / "b.h5")
    checkpoint.save_stage(site, "value", np.minimum(table.value, 50))  # The value never rises.
    if is_damaged:
        (stage,) = checkpoint.folder.glob("*/value.stage")
        stage.write_bytes(b"\1" + stage.read_bytes()[1:])
    highest = load_sites(generate(path, tmp_path / "b.h5"))[0].value.max()
    assert highest == (127 if is_damaged else 50)
