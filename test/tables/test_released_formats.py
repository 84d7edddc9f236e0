"""Files that earlier releases wrote. They are never regenerated: every version must open them."""

from pathlib import Path

import pytest

from hj_safety import Checker, Scene, load_scene
from hj_safety.tables.database import load_database

DATA = Path(__file__).parents[1] / "data"


def test_a_format_1_database_of_classes():
    (table,) = load_database(DATA / "format_1_classes.h5").classes
    assert (table.name, table.value.shape) == ("tiny", (2, 1, 9, 7, 9, 10))
    scene = Scene(
        ego={"x": 0, "y": 0, "speed": 30},
        road={"kind": "straight", "y_min": -1.75, "y_max": 5.25},
        obstacles=[{"x": 42, "y": 0, "length": 4.5, "width": 1.8}],
    )
    result = Checker(DATA / "format_1_classes.h5").check(scene, fallbacks=False)
    assert (result.verdict, result.source) == ("avoidable", "table")


def test_a_format_1_database_of_a_solved_scene_and_its_scene_file():
    result = Checker(DATA / "format_1_solved.h5").check(load_scene(DATA / "format_1_scene.yaml"))
    assert (result.verdict, result.source) == ("avoidable", "table")
    assert result.min_time == pytest.approx(1.0, abs=0.05)


def test_a_format_2_database_of_a_class_and_a_game():
    database = load_database(DATA / "format_2_classes.h5")
    (table,), (game,) = database.classes, database.games
    assert (database.format_version, table.name, game.name) == (2, "tiny", "tiny_game")
    assert game.value.shape == (2, 2, 5, 7, 5, 2, 9)
    scene = Scene(
        ego={"x": 0, "y": 0, "speed": 30},
        road={"kind": "straight", "y_min": -1.75, "y_max": 5.25},
        obstacles=[{"x": 42, "y": 0, "length": 4.5, "width": 1.8}],
        others={"max_swerve": 0.1},
    )
    result = Checker(DATA / "format_2_classes.h5").check(scene, fallbacks=False)
    assert (result.verdict, result.source) == ("avoidable", "table")
    assert result.worst_case_margin > 0
