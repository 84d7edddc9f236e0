import json
import math

import jsonschema
import numpy as np
import pytest
import yaml
from pydantic import ValidationError

from hj_safety import InputError, Scene, load_scene
from hj_safety.io.scenes import BadScene, parse_scene, read_scenes, scene_json
from hj_safety.io.schema import json_schema
from hj_safety.io.text.records import read_record
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import StraightRoad
from hj_safety.model.vehicle import Ego
from hj_safety.paths import shipped
from hj_safety.tables.classes import ScenarioClass
from hj_safety.tables.game.classes import GameClass

CLEAN = """\
name: Straße
ego: {x: 0, y: -1.75, speed: 25}
road: {kind: straight, y_min: -3.5, y_max: 3.5, applies_to: center}
obstacles:
  - x: 1000
    y: 0.5
    length: 4.5
    width: 1.8
    yaw_rate: 0.1
"""
MEANT = Scene(
    name="Straße",
    ego=Ego(x=0, y=-1.75, speed=25),
    road=StraightRoad(y_min=-3.5, y_max=3.5, applies_to="center"),
    obstacles=(Obstacle(x=1000, y=0.5, length=4.5, width=1.8, yaw_rate=0.1),),
)
EGO = {"x": 0, "y": 0, "speed": 10}


@pytest.fixture
def load(tmp_path):
    def load(content, name="scene.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scene(tmp_path / name)

    return load


@pytest.mark.parametrize("name", ["scene.yaml", "scene.json", "SCENE.JSONL"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(load, name, line_end, encoding):
    text = CLEAN if name.endswith("yaml") else scene_json(MEANT) + "\n\n"
    assert load(text.replace("\n", line_end).encode(encoding), name) == MEANT


@pytest.mark.parametrize(
    ("encoding", "name", "assumed"),
    [
        ("cp1251", "Перекрёсток", "Windows-1252"),
        ("gbk", "十字路口", "Windows-1252"),
        ("shift_jis", "交差点", "code page 850"),  # It has a byte that Windows-1252 lacks.
    ],
)
def test_an_assumed_code_page_is_named_once(tmp_path, caplog, encoding, name, assumed):
    line = json.dumps({"name": name, "ego": EGO}, ensure_ascii=False) + "\n"
    for file, text in (("one.yaml", line), ("two.jsonl", 2 * line)):
        for saved_as, warnings in (("utf-8", 0), (encoding, 1)):
            caplog.clear()
            (tmp_path / file).write_bytes(text.encode(saved_as))
            assert {it.ego.speed for it in read_scenes(tmp_path / file)} == {10}
            assert caplog.text.count(f"{assumed} was assumed") == warnings


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("1000", "1e3"),
        ("1000", "1.0E+3"),
        ("1000", "+1000."),
        ("1000", "01000"),
        ("1000", "' 1000 '"),
        ("0.5", ".5"),
        ("-1.75", '"-1.75"'),
        ("-1.75", "\N{MINUS SIGN}1.75"),
        ("obstacles", "OBSTACLES"),
        ("kind: straight", "Kind: Straight"),
        ("center", "CENTER"),
        ("yaw_rate", "yawRate"),
        ("yaw_rate", "Yaw Rate"),
        ("name:", "---\n# a comment\nname:"),
        ("yaw_rate: 0.1\n", "yaw_rate: 0.1\n---\n"),
        ("length: 4.5\n    width: 1.8", "<<: {length: 4.5, width: 1.8, y: 9}"),
    ],
)
def test_other_spellings_mean_the_same(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)) == MEANT


@pytest.mark.parametrize("name", ["007", "1.10", "1e3", "12", "no", "true", "2024-01-02", "nan"])
def test_a_name_stays_as_written(load, name):
    assert load(CLEAN.replace("Straße", name)).name == name


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("obstacles", "obstacels", ":4: obstacels: unknown key; did you mean 'obstacles'"),
        ("obstacles", "obstacle", ":4: obstacle: unknown key; did you mean 'obstacles'"),
        ("speed", "velocity", ":2: ego.velocity: unknown key; did you mean 'speed'"),
        ("y_max", "r_outer", ":3: road.r_outer: unknown key"),
        ("name: Straße", "max_brake: 4", ":1: max_brake: unknown key here; it belongs under"),
        ("x: 0,", "x:0,", ":2: ego.x:0: unknown key; put a space after the colon"),
        ("0.1\n", "0.1\nobstacles: []\n", ":10: the key 'obstacles' is given twice"),
        ("0.1\n", "0.1\nObstacles: []\n", "obstacles: the key 'obstacles' is given twice"),
        ("0.5", "0,5", ":6: obstacles[0].y: must be a number, not '0,5'; write a decimal point"),
        ("-1.75", "-1,75", ":2: a decimal comma before 75"),
        ("25", "90 km/h", ":2: ego.speed: must be a number, not '90 km/h'; leave the unit out"),
        ("25", ".nan", ":2: ego.speed: must be a number, not '.nan'"),
        ("25", "1e999", ":2: ego.speed: must be a finite number"),
        ("25", "true", ":2: ego.speed: must be a number, not 'true'"),
        ("25", "2500", ":2: ego.speed: must be at most 200"),
        (", speed: 25", "", ":2: ego.speed: is missing"),
        ("4.5", "-4.5", ":7: obstacles[0].length: must be more than 0, not -4.5"),
        ("yaw_rate: 0.1", "yaw: 90", ":9: obstacles[0].yaw: 90 looks like degrees"),
        ("    width: 1.8\n", "", ":5: obstacles[0]: needs length and width, or radius"),
        ("straight", "motorway", ":3: road: 'kind' must be one of 'straight',"),
        ("kind: straight, ", "", ":3: road: needs the key 'kind'"),
        ("y_max: 3.5", "y_max: -4", ":3: road: y_min must be less than y_max"),
        ("name: Straße", "vehicle:\n  grip:", ":2: vehicle.grip: must be a number, not empty"),
        (CLEAN[CLEAN.index("  - x") :], "", ":4: obstacles: must be a list, not empty"),
        ("  - x", "    x", ":4: obstacles: must be a list"),
        ("    y: 0.5", "\ty: 0.5", ":6: not valid YAML"),
        ("name: ", "name:\N{NO-BREAK SPACE}", "; line 1 has a no-break space after a colon"),
        ("Straße", "!!python/name:os.getcwd", ":1: the tag "),
        ("0.1\n", "0.1\n---\nname: more\n", ":11: a second document"),
        ("name: Straße", "target: [{x: [5, 1]}]", ":1: target[0].x: is empty"),
        ("name: Straße", "target: []", ": the target is empty"),
        ("name: Straße", "horizon: 0", ":1: horizon: must be more than 0"),
        (CLEAN, "# nothing\n", ": is empty"),
        (CLEAN, "- 1", ": must be keys with values"),
    ],
)
def test_a_fault_gets_its_file_place_and_cause(load, tmp_path, clean, typed, message):
    with pytest.raises(InputError) as refused:
        load(CLEAN.replace(clean, typed))
    assert str(refused.value).startswith(str(tmp_path / "scene.yaml"))
    assert message in str(refused.value)


@pytest.mark.parametrize(
    ("ego", "message"),
    [
        ('{"x": 0, "y": 0, "speed": NaN}', ":2: ego.speed: must be a finite number"),
        ('{"x": 0, "y": 0, "speed": 1,5}', ":2: a decimal comma"),
        ('{"x": 0, "y": 0, "speed": 1, "y": 2}', "the key 'y' is given twice"),
        ('{"x": 0, "y": 0, "speed": ' + "9" * 5000 + "}", "ego.speed: must be a finite number"),
    ],
    ids=["nan", "comma", "twice", "huge"],
)
def test_faults_in_json(load, ego, message):
    with pytest.raises(InputError, match=message):
        load('{\n"ego": ' + ego + "}", "scene.json")


def test_each_line_of_a_jsonl_stands_alone(tmp_path):
    good = scene_json(MEANT)
    (tmp_path / "a.jsonl").write_text(f'{good}\n{good[:30]}\n\n{{"name": "b"}}\n{good}', "utf-8")
    first, cut, incomplete, last = read_scenes(tmp_path / "a.jsonl")
    assert first == last == MEANT
    assert "a.jsonl:2: not valid JSON" in str(cut.error)
    assert incomplete.name == "b"
    assert "a.jsonl:4: ego: is missing" in str(incomplete.error)
    with pytest.raises(InputError, match="several scenes"):
        load_scene(tmp_path / "a.jsonl")


@pytest.mark.parametrize("name", ["absent.yaml", "absent.jsonl", "empty.jsonl", "."])
def test_a_file_without_scenes_is_one_bad_scene(tmp_path, name):
    (tmp_path / "empty.jsonl").touch()
    (entry,) = read_scenes(tmp_path / name)
    assert isinstance(entry, BadScene)


def with_path(rows):
    return parse_scene({"ego": EGO, "obstacles": [{"radius": 1, "path": rows}]})


def test_a_yaw_that_winds_up_is_not_taken_for_degrees():
    assert parse_scene({"ego": EGO | {"yaw": -3.2 - math.tau}}).ego.yaw < -9
    assert Ego(**EGO, yaw=90).yaw == 90
    circling = [[t, 9 * math.sin(t), -9 * math.cos(t), t] for t in np.arange(10, 30, 0.2).tolist()]
    assert with_path(circling).obstacles[0].path[-1][3] > 29
    with pytest.raises(InputError, match="looks like degrees"):
        with_path([[t, x, y, math.degrees(yaw)] for t, x, y, yaw in circling])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 0, 0, 0], [0.1, 50, 0, 0]], "moves at 500 m/s"),
        ([[1, 0, 0, 0], [1, 5, 0, 0]], "must rise"),
        ([[0, 0, 0, 0], [1, 5, 0]], r"path\[1\]: has too few entries"),
        ([[0, 0, 0, 0], [1, 5, 5, 0, 0]], r"path\[1\]: needs 4 entries"),
        ([[1.7e9, 0, 0, 0], [1.7e9 + 1, 5, 0, 0]], r"path\[0\]\[0\]: must be at most"),
    ],
)
def test_impossible_paths(rows, message):
    with pytest.raises(InputError, match=message):
        with_path(rows)


@pytest.mark.parametrize(
    ("polygon", "message"),
    [
        ({"outline": [[0, 0], [2, 2], [2, 0], [0, 2]]}, r"self-intersection at \(1, 1\)"),
        ({"outline": [[0, 0], [1, 0], [0, 0]]}, "three different points"),
        ({"outline": [[0, 0], [1, 0], [0, 1]], "holes": [[[5, 5], [6, 5], [5, 6]]]}, "outside"),
    ],
)
def test_polygons_without_an_inside(polygon, message):
    with pytest.raises(InputError, match=message):
        parse_scene({"ego": EGO, "road": {"kind": "polygon", **polygon}})


def test_the_models_take_numpy_numbers_but_not_booleans():
    assert Ego(x=np.float32(1.5), y=np.int64(2), speed=3) == Ego(x=1.5, y=2.0, speed=3.0)
    with pytest.raises(ValidationError):
        Ego(x=True, y=0, speed=3)


def test_class_files_are_read_by_the_same_rules(tmp_path):
    path = tmp_path / "class.yaml"
    text = "Name: wet\r\nVehicle: {GRIP: '4e0'}\r\ngrid: {speed_cells: 1e1}\r\n"
    path.write_bytes(text.encode("utf-16"))
    definition = read_record(path, ScenarioClass)
    assert (definition.vehicle.grip, definition.grid.speed_cells) == (4, 10)
    path.write_text("name: wet\ngrid:\n  speed_cell: 10\n")
    with pytest.raises(InputError, match=r":3: grid.speed_cell: .* did you mean 'speed_cells'"):
        read_record(path, ScenarioClass)


def test_the_schemas_accept_clean_files_and_refuse_faults():
    scenes = jsonschema.Draft202012Validator(json_schema(Scene))
    scenes.check_schema(scenes.schema)
    scenes.validate(yaml.safe_load(CLEAN))
    for clean, typed in [("obstacles", "obstacle"), ("4.5", "-4.5"), ("kind: straight, ", "")]:
        assert not scenes.is_valid(yaml.safe_load(CLEAN.replace(clean, typed)))
    assert not scenes.is_valid({"ego": EGO, "horizon": 0})
    for path in shipped("lookup").glob("*.yaml"):
        keys = yaml.safe_load(path.read_text())
        jsonschema.validate(keys, json_schema(GameClass if "kind" in keys else ScenarioClass))


def test_the_published_schema_is_current():
    published = json.loads((shipped("docs") / "scene.schema.json").read_text())
    assert published == json_schema(Scene), "run: hj-safety schema > docs/scene.schema.json"


def test_an_anchor_may_be_given_again_and_then_means_its_latest_value(load):
    rows = "[&a {x: 5, y: 0, radius: 1}, *a, &a {x: 9, y: 0, radius: 1}, *a]"
    scene = load(f"ego: {EGO}\nobstacles: {rows}")
    assert [it.x for it in scene.obstacles] == [5, 5, 9, 9]


@pytest.mark.parametrize(("levels", "is_read"), [(32, True), (33, False)])
def test_the_limit_on_nesting_is_exact(load, levels, is_read):
    text = f"ego: {EGO}\nmeta: {'[' * (levels - 1)}{']' * (levels - 1)}"
    if is_read:
        assert load(text).ego.speed == 10
    else:
        with pytest.raises(InputError, match=":2: is nested more than the limit of 32"):
            load(text)
