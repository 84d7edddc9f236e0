"""Which number a `--vary` means, and what is refused."""

import copy
import json

import pytest

from hj_safety import InputError, Scene
from hj_safety.analysis.sweep.grid import STEPS
from hj_safety.analysis.sweep.keys import UNITS
from hj_safety.analysis.sweep.run import VariedScene
from hj_safety.io.scenes import load_written_scene
from hj_safety.paths import shipped

SCENE = {
    "ego": {"x": 0, "y": 0, "speed": 10},
    "road": {"kind": "straight", "y_min": -2, "y_max": 2},
    "route": [[0, 0], [50, 0]],
    "obstacles": [
        {"id": "lead", "x": 30, "y": 0, "length": 4, "width": 2},
        {"id": 2, "radius": 1, "path": [[0, 40, 5, 0], [4, 40, -5, 0]]},
        {"id": 17, "radius": 1, "paths": [[[0, 60, 5, 0], [4, 60, -5, 0]]]},
    ],
    "scan": {"angle_min": 0, "angle_increment": 0.1, "range_max": 20, "ranges": [5, None]},
    "meta": {"x": 1.0},
}


def varied(option, scene=SCENE):
    return VariedScene(scene, [option, "horizon=1:5"])


@pytest.mark.parametrize(
    ("key", "unit", "read"),
    [
        ("ego.speed", "m/s", lambda it: it.ego.speed),
        ("Ego.YawRate", "rad/s", lambda it: it.ego.yaw_rate),
        ("obstacles.0.x", "m", lambda it: it.obstacles[0].x),
        ("obstacles[0].accel", "m/s²", lambda it: it.obstacles[0].accel),
        ("obstacles.lead.y", "m", lambda it: it.obstacles[0].y),
        ("lead.width", "m", lambda it: it.obstacles[0].width),
        ("obstacles.17.radius", "m", lambda it: it.obstacles[2].radius),
        ("obstacles[1].path.1.t", "s", lambda it: it.obstacles[1].path[1][0]),
        ("obstacles.1.path[-1][2]", "m", lambda it: it.obstacles[1].path[1][2]),
        ("obstacles[2].paths.0.1.yaw", "rad", lambda it: it.obstacles[2].paths[0][1][3]),
        ("lead.uncertainty.until", "s", lambda it: it.obstacles[0].uncertainty.until),
        ("vehicle.max_brake", "m/s²", lambda it: it.vehicle.max_brake),
        ("vehicle.pedal_delay", "s", lambda it: it.vehicle.reaction_time),
        ("road.y_max", "m", lambda it: it.road.y_max),
        ("road.pose.yaw", "rad", lambda it: it.road.pose.yaw),
        ("route.1.y", "m", lambda it: it.route[1][1]),
        ("scan.ranges.1", "m", lambda it: it.scan.ranges[1]),
        ("safety_margin", "m", lambda it: it.safety_margin),
    ],
)
def test_a_key_sets_its_number_and_leaves_the_file_s_data_alone(key, unit, read):
    before = copy.deepcopy(SCENE)
    scenes = varied(f"{key}=0.3:1.1")
    assert scenes.axes[0].unit == unit
    assert [read(scenes.at((it, 0))) for it in (0, STEPS)] == [0.3, 1.1]
    assert scenes.at((0, STEPS // 2)).horizon == 3
    assert before == SCENE


def test_every_number_of_the_schema_has_a_unit():
    schema = Scene.model_json_schema()
    numbers = {
        name
        for part in (schema, *schema["$defs"].values())
        for name, field in part.get("properties", {}).items()
        if any(it.get("type") == "number" for it in field.get("anyOf", [field]))
    }
    assert "max_jerk" in numbers
    assert numbers <= UNITS.keys()


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("ego.sped=1:2", "did you mean 'ego.speed'"),
        ("ego.velocity=1:2", "did you mean 'ego.speed'"),
        ("speed=1:2", "did you mean 'ego.speed'"),
        ("obstacle.0.x=1:2", "did you mean 'obstacles'"),
        ("obstacles.laed.x=1:2", "did you mean 'obstacles.lead'"),
        ("obstacles.3.x=1:2", "no obstacle 3; they count from 0 to 2"),
        ("obstacles.2.radius=1:2", "may mean obstacles[1] or obstacles[2]"),
        ("obstacles.1.x=1:2", "vary an entry such as obstacles[1].path[0].x"),
        ("obstacles.1.path.0.z=1:2", "a row is t, x, y, yaw"),
        ("obstacles.0=1:2", "did you mean 'obstacles[0].x'"),
        ("obstacles.0.path.0.x=1:2", "the scene has no obstacles[0].path"),
        ("vehicle.model=1:2", "is not a number"),
        ("ego.x.y=1:2", "ego.x has no parts"),
        ("meta.x=1:2", "meta has no parts"),
        ("ego..x=1:2", "is no key"),
        ("Horizon=1:2", "the same number"),
        ("ego.x", "KEY=LOW:HIGH"),
        ("ego.x=1:2:3", "KEY=LOW:HIGH"),
        ("ego.x=2:2", "LOW must be less than HIGH"),
        ("ego.x=1,5:3", "'1,5' is no number"),
        ("ego.x=nan:3", "finite"),
        ("ego.x=0:1e999", "finite"),
        ("vehicle.max_brake=-8:-1", "invalid at every point tried"),
        ("vehicle.max_jerk=1:30", "is a key of the single-track car"),
    ],
)
def test_a_wrong_option_is_refused_with_its_cause(option, cause):
    with pytest.raises(InputError) as refusal:
        varied(option)
    assert cause in str(refusal.value)


def test_a_length_that_a_radius_replaces_is_refused():
    with pytest.raises(InputError, match="vary vehicle.radius"):
        varied("vehicle.length=1:2", SCENE | {"vehicle": {"radius": 1}})


def test_bounds_may_be_negative():
    scenes = varied("lead.accel = \N{MINUS SIGN}9:-1e0")
    assert scenes.values((STEPS // 2, 0)) == {"lead.accel": -5, "horizon": 1}


def test_a_reaction_time_follows_the_varied_delay_and_not_the_file_s(tmp_path):
    path = tmp_path / "late.jsonl"
    path.write_text(json.dumps(SCENE | {"Vehicle": {"ReactionTime": "0.2", "steer_delay": 0.5}}))
    scenes = varied("vehicle.steer_delay=0:1", load_written_scene(path))
    assert [scenes.at((it, 0)).vehicle.reaction_time for it in (0, STEPS)] == [0.2, 1]


def test_a_map_is_found_beside_its_scene():
    written = load_written_scene(shipped("examples") / "small_car" / "careless.yaml")
    road = varied("ego.speed=0:1", written).at((0, 0)).road
    assert road.file == str(shipped("examples") / "small_car" / "workshop.yaml")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("two.jsonl", f"{json.dumps(SCENE)}\n" * 2, "holds several scenes"),
        ("typo.yaml", "horizon: 4\nego: {x: 0, y: 0, sped: 1}", r"typo.yaml:2: ego.sped"),
        ("empty.json", "", "empty"),
        ("lost.yaml", "ego: {x: 0, y: 0, speed: 1}\nroad: {kind: map, file: no.yaml}", "no.yaml"),
    ],
    ids=["several", "typo", "empty", "no map"],
)
def test_a_bad_file_is_refused(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        load_written_scene(tmp_path / name)
