"""A release's database, scene and class files still open, with nothing in them lost or changed."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

from hj_safety import Checker, Verdict, generate, load_scene
from hj_safety.formats.scenes import read_scenes
from hj_safety.tables.database import load_database

RELEASE = Path(__file__).parent / "0.1.0"
DATA = Path(__file__).parents[1] / "data"


def part_of(read, written):
    """What was read at the places that were written, since later releases add keys."""
    if isinstance(written, dict):
        return {key: part_of(read[key], value) for key, value in written.items()}
    if isinstance(written, list):
        return [part_of(*pair) for pair in zip(read, written, strict=True)]
    return read


def test_scenes_with_every_key_are_read_whole_and_answered(checker):
    path = RELEASE / "scenes.jsonl"
    for line, scene in zip(path.read_text().splitlines(), read_scenes(path), strict=True):
        assert part_of(scene.model_dump(), json.loads(line)) == json.loads(line)
        assert checker.check(scene).verdict is Verdict.AVOIDABLE, scene.name


def test_a_scene_with_a_target_and_a_grid_is_read_whole():
    written = yaml.safe_load((RELEASE / "target.yaml").read_text())
    assert part_of(load_scene(RELEASE / "target.yaml").model_dump(), written) == written


def test_a_class_with_every_key_is_solved_as_written(tmp_path):
    written = yaml.safe_load((RELEASE / "class.yaml").read_text())
    (table,) = load_database(generate([RELEASE / "class.yaml"], tmp_path / "a.h5", jobs=1)).classes
    assert part_of(table.definition, written) == written


def assert_same_arrays(group, axes, arrays):
    read = {f"axis_{axis.name}": axis.points for axis in axes} | dict(arrays)
    assert read.keys() >= set(group)
    for name, stored in group.items():
        np.testing.assert_array_equal(read[name], stored[()], name)


def test_a_database_of_classes_is_read_whole():
    (table,) = load_database(DATA / "format_1_classes.h5").classes
    with h5py.File(DATA / "format_1_classes.h5") as file:
        group = file["classes/tiny"]
        assert_same_arrays(group, table.axes, {"value": table.value, "min_time": table.min_time})
        written = json.loads(group.attrs["definition"])
        assert part_of(table.definition, written) == written
        assert table.error_bound == group.attrs["error_bound"]


def test_a_database_of_a_solved_scene_is_read_whole_and_answers():
    path = DATA / "format_1_solved.h5"
    solved = load_database(path).solved
    with h5py.File(path) as file:
        assert_same_arrays(file["solved"], solved.axes, solved.arrays)
    result = Checker(path).check(load_scene(DATA / "format_1_scene.yaml"))
    assert (result.verdict, result.min_time) == ("avoidable", pytest.approx(1.0, abs=0.05))
