"""A release's database, scenes, classes and parameters still open, with nothing lost or changed."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

from hj_safety import Checker, Verdict, generate, load_scene
from hj_safety.io.scenes import read_scenes
from hj_safety.monitor.settings.parameter_file import read_parameters, read_settings
from hj_safety.tables.database import load_database

FIRST, SECOND, THIRD = (Path(__file__).parent / it for it in ("0.1.0", "8dcde4a", "6d0b2a3"))
DATA = Path(__file__).parents[1] / "data"


def part_of(read, written):
    """What was read at the places that were written, since later releases add keys."""
    if isinstance(written, dict):
        return {key: part_of(read[key], value) for key, value in written.items()}
    if isinstance(written, list):
        return [part_of(*pair) for pair in zip(read, written, strict=True)]
    return read


def with_files_beside(path, scene):
    """A map is named relative to the scene file."""
    if "road" in scene and scene["road"]["kind"] == "map":
        scene["road"]["file"] = str(path.parent / scene["road"]["file"])
    return scene


@pytest.mark.parametrize("release", [FIRST, SECOND, THIRD], ids=lambda it: it.name)
def test_scenes_with_every_key_are_read_whole_and_answered(checker, release):
    path = release / "scenes.jsonl"
    for line, scene in zip(path.read_text().splitlines(), read_scenes(path), strict=True):
        written = with_files_beside(path, json.loads(line))
        assert part_of(scene.model_dump(), written) == written
        assert checker.check(scene).verdict is Verdict.AVOIDABLE, scene.name


@pytest.mark.parametrize(
    "path",
    [
        *(FIRST / it for it in ("defaults.yaml", "parameters.yaml")),
        SECOND / "parameters.yaml",
        *sorted((SECOND / "config").rglob("*.yaml")),
        THIRD / "parameters.yaml",
        *sorted((THIRD / "config").rglob("*.yaml")),
    ],
    ids=lambda it: str(it.relative_to(FIRST.parent)),
)
def test_a_parameter_file_is_read_whole_with_no_warning(path, caplog):
    (node,) = yaml.safe_load(path.read_text(encoding="utf-8")).values()
    read = {}
    for name, value in read_parameters(path).items():
        *groups, key = name.split(".")
        group = read
        for it in groups:
            group = group.setdefault(it, {})
        group[key] = value
    assert read == node["ros__parameters"]
    assert read_settings(path).scene.vehicle.length == read.get("vehicle", {}).get("length", 4.5)
    assert caplog.messages == []


def test_parameters_that_name_files_are_read():
    settings = read_settings(SECOND / "with_files.yaml")
    assert (settings.route_type, settings.steering_type) == ("autoware", "autoware")
    assert (settings.road_frame, settings.scene.road.origin) == ("map", (49, 9))
    assert settings.scene.road.file == str(SECOND / "lane.osm")
    assert settings.scene.vehicle.length == pytest.approx(4.9)


def test_plain_yaml_that_a_replay_took_keeps_its_meaning():
    settings = read_settings(SECOND / "plain_yaml.yaml")
    scene, car = settings.scene, settings.scene.vehicle
    assert (scene.safety_margin, scene.tolerance, scene.horizon) == (0.2, 0.2, 4)
    assert (car.length, car.width, car.max_brake) == (5.2, 2, 6)
    assert (settings.predict_along_road, settings.tables) == (True, "")
    assert settings.filters.self_boxes == ((0, 2.5, 1, 1.25),)


def test_a_scene_with_a_target_and_a_grid_is_read_whole():
    written = yaml.safe_load((FIRST / "target.yaml").read_text())
    assert part_of(load_scene(FIRST / "target.yaml").model_dump(), written) == written


def test_a_class_with_every_key_is_solved_as_written(tmp_path):
    written = yaml.safe_load((FIRST / "class.yaml").read_text())
    (table,) = load_database(generate([FIRST / "class.yaml"], tmp_path / "a.h5", jobs=1)).classes
    assert part_of(table.definition, written) == written


def test_a_game_class_with_every_key_is_solved_as_written(tmp_path):
    written = yaml.safe_load((THIRD / "game.yaml").read_text())
    (game,) = load_database(generate([THIRD / "game.yaml"], tmp_path / "a.h5", jobs=1)).games
    assert part_of(game.definition, written) == written


def assert_same_arrays(group, axes, arrays):
    read = {f"axis_{axis.name}": axis.points for axis in axes} | dict(arrays)
    assert read.keys() >= set(group)
    for name, stored in group.items():
        np.testing.assert_array_equal(read[name], stored[()], name)


def assert_same_table(group, table, **arrays):
    assert_same_arrays(group, table.axes, arrays)
    written = json.loads(group.attrs["definition"])
    assert part_of(table.definition, written) == written
    assert table.error_bound == group.attrs["error_bound"]


@pytest.mark.parametrize("name", ["format_1_classes.h5", "format_2_classes.h5"])
def test_a_database_of_classes_is_read_whole(name):
    (table,) = load_database(DATA / name).classes
    with h5py.File(DATA / name) as file:
        assert_same_table(file["classes/tiny"], table, value=table.value, min_time=table.min_time)


def test_the_game_of_a_database_is_read_whole():
    (game,) = load_database(DATA / "format_2_classes.h5").games
    with h5py.File(DATA / "format_2_classes.h5") as file:
        assert_same_table(file["games/tiny_game"], game, value=game.value)


def test_a_database_of_a_solved_scene_is_read_whole_and_answers():
    path = DATA / "format_1_solved.h5"
    solved = load_database(path).solved
    with h5py.File(path) as file:
        assert_same_arrays(file["solved"], solved.axes, solved.arrays)
    result = Checker(path).check(load_scene(DATA / "format_1_scene.yaml"))
    assert (result.verdict, result.min_time) == ("avoidable", pytest.approx(1.0, abs=0.05))
