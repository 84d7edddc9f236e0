"""`hj-safety generate` from a map and parameter files."""

import json
import re
import shlex
import shutil

import numpy as np
import pytest
from manual import ROOT, blocks_of, prepare_folder
from PIL import Image
from tiny_classes import write_class
from typer.testing import CliRunner

from hj_safety import InputError, Monitor
from hj_safety.cli import app
from hj_safety.cli.generate_site import is_map
from hj_safety.model.roads import MapRoad
from hj_safety.paths import PACKAGE
from hj_safety.tables.database import load_database, load_sites
from hj_safety.tables.site.matching import Sites

CAR = ("--params", "small_car.yaml", "--top-speed", "3")
FORMAT_2 = PACKAGE.parent / "test/data/format_2_classes.h5"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder. Its map has a room of 4 by 3 m, and to its right one of 3 by 3 m."""
    pixels = np.zeros((64, 146), np.uint8)
    pixels[2:62, 2:82] = pixels[2:62, 84:144] = 254
    Image.fromarray(pixels).save(tmp_path / "rooms.pgm")
    keys = {"image": "rooms.pgm", "resolution": 0.05, "origin": [-7.2, -0.1, 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (tmp_path / "two rooms.yaml").write_text(json.dumps(keys))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HJ_SAFETY_TABLES", str(tmp_path / "default.h5"))
    return tmp_path


def run(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def write_parameters(path, **values):
    path.write_text(json.dumps({"hj_safety": {"ros__parameters": values}}))


def write_site(path):
    road = {"kind": "map", "file": "two rooms.yaml"}
    car = {"length": 0.5, "width": 0.3, "min_turn_radius": 0.7}
    keys = {"kind": "site", "name": "rooms", "road": road, "vehicle": car, "top_speed": 2}
    path.write_text(json.dumps(keys | {"error_samples": 10}))


def middle_of(table):
    rows, columns = np.nonzero(table.index >= 0)
    return table.origin.to_parent(columns.mean() * table.cell, rows.mean() * table.cell)[:2]


@pytest.mark.long
def test_the_table_of_a_map_is_for_the_car_of_a_monitor_with_those_parameters(folder, checker):
    write_parameters(folder / "mine.yaml", vehicle={"width": 0.35})
    arguments = *CAR, "--params", "mine.yaml", "-o", "site.h5", "--plot", "site.png"
    run("generate", "two rooms.yaml", *arguments)
    database, road = load_database("site.h5"), MapRoad(file="two rooms.yaml")
    (table,) = database.sites
    assert (table.name, table.top_speed, database.classes) == ("two_rooms", 3, ())
    assert middle_of(table) == pytest.approx((-5.1, 1.5), abs=0.15)
    for files, used in (("small_car.yaml", "mine.yaml"), table), (("small_car.yaml",), None):
        car = Monitor(checker, *files)._settings.scene.vehicle
        assert Sites(database.sites).of(road, car).table is used
    assert Image.open("site.png").width > 1000
    assert not (folder / "default.h5").exists()

    described = run("info", "site.h5", "--measure")
    assert float(re.search(r"worst error +(\S+) m at 200 fresh", described)[1]) < table.cell
    for words in "format version 3", "site two_rooms", "two rooms.yaml", "width 0.35", "0 to 3 m/s":
        assert words in described


@pytest.mark.long
def test_the_parameters_may_name_the_map_and_a_start_chooses_the_room(folder):
    write_parameters(folder / "map.yaml", road={"kind": "map", "file": "two rooms.yaml"})
    run("generate", *CAR, "--params", "map.yaml", "--start", "-1.5,1", "-o", "site.h5")
    assert middle_of(*load_sites("site.h5")) == pytest.approx((-1.5, 1.5), abs=0.15)


@pytest.mark.long
def test_a_site_class_is_drawn_and_kept_beside_other_classes(folder):
    write_site(folder / "site.yaml")
    run("generate", "site.yaml", write_class(folder, "tiny").name, "--plot", "site.svg")
    database = load_database("default.h5")
    assert [it.name for it in (*database.classes, *database.sites)] == ["tiny", "rooms"]
    assert "rooms: the fastest safe speed" in (folder / "site.svg").read_text()


@pytest.mark.long
def test_a_map_that_has_moved_is_drawn_without_being_solved_again(folder):
    run("generate", "two rooms.yaml", *CAR, "-o", "site.h5")
    written = (folder / "site.h5").stat().st_mtime_ns
    (folder / "maps").mkdir()
    for name in "two rooms.yaml", "rooms.pgm":
        (folder / name).rename(folder / "maps" / name)
    run("generate", "maps/two rooms.yaml", *CAR, "-o", "site.h5", "--plot", "site.png")
    assert (folder / "site.h5").stat().st_mtime_ns == written
    assert (folder / "site.png").exists()
    assert "cannot be measured" in run("info", "site.h5", "--measure")


@pytest.mark.long
def test_the_commands_of_the_manual_work(folder, tables_path):
    page = ROOT / "docs/sites.md"
    prepare_folder(page, folder)
    lines = "".join(blocks_of(page, "bash")).splitlines()
    printed = [run(*shlex.split(line)[1:]) for line in lines]
    assert "A certified trajectory reaches the target" in printed[-1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("two rooms.yaml", *CAR), "-o site.h5"),
        (("site.yaml",), "would take the place of the classes in .*default.h5"),
        (("two rooms.yaml", *CAR[:2], "-o", "a.h5"), "needs --top-speed"),
        (("two rooms.yaml", *CAR[:3], "nan", "-o", "a.h5"), "top_speed"),
        (("two rooms.yaml", *CAR, "--start", "1", "-o", "a.h5"), "--start must be X,Y"),
        (("two rooms.yaml", "a.osm", *CAR, "--start", "1,1"), "--start is a place on one map"),
        (("site.yaml", *CAR, "-o", "a.h5"), "are for a map, and none is named"),
        (("rooms.pgm", *CAR, "-o", "a.h5"), "is an image; name the map's .yaml"),
        (("two rooms.yaml", "mine.yaml", "-o", "a.h5"), "goes after --params"),
        (("two rooms.yaml", *CAR, "--params", "none.yaml"), "none.yaml: cannot be read"),
        (("two rooms.yaml", *CAR, "-o", "a.h5", "--plot", "a.txt"), "must end in .png"),
        (("two rooms.yaml", *CAR, "--cell", "1", "-o", "a.h5"), "could step over a wall"),
        (("tabs.yaml", *CAR, "-o", "a.h5"), "tabs.yaml:2: not valid YAML"),
        (("--plot", "a.png"), "--plot draws sites"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(folder, arguments, cause):
    write_site(folder / "site.yaml")
    write_parameters(folder / "mine.yaml", horizon=1.0)
    (folder / "tabs.yaml").write_text("image: rooms.pgm\n\tresolution: 0.05")
    shutil.copy(FORMAT_2, "default.h5")
    before = set(folder.iterdir())
    with pytest.raises(InputError, match=cause):
        run("generate", *arguments)
    assert set(folder.iterdir()) == before
    assert (folder / "default.h5").read_bytes() == FORMAT_2.read_bytes()


def test_the_picture_never_replaces_the_image_of_the_map(folder):
    Image.open("rooms.pgm").save("rooms.png")
    (folder / "rooms.yaml").write_text(
        (folder / "two rooms.yaml").read_text().replace("pgm", "png")
    )
    with pytest.raises(InputError, match="the map's own image"):
        run("generate", "rooms.yaml", *CAR, "-o", "site.h5", "--plot", "rooms.png")
    assert Image.open("rooms.png").size == Image.open("rooms.pgm").size


def test_maps_are_told_from_classes(folder):
    (folder / "tiles").mkdir()
    (folder / "tiles/a.osm").touch()
    write_site(folder / "site.yaml")
    maps = [folder / it for it in ("two rooms.yaml", "tiles", "town.osm", "town.XML")]
    classes = [folder / "site.yaml", write_class(folder, "tiny"), folder]
    assert [it for it in (*maps, *classes) if is_map(it)] == maps
