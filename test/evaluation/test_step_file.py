"""A `.jsonl` with the arguments of `Monitor.step` on each line."""

import json

import pytest
from bag_drives import STEPS, WALL, results, run
from command_line import hj_safety
from map_files import Osm
from PIL import Image

from hj_safety import InputError, Monitor, load_scene
from hj_safety.evaluation.replay import Replay
from hj_safety.evaluation.step_file import StepFile

ROAD = {"kind": "straight", "y_min": -1.5, "y_max": 1.5}


def drive(road=ROAD):
    wall = {"id": "wall", "x": WALL, "y": 0, "length": 4.5, "width": 1.8}
    steps = [
        {"t": 50 + k / 10, "ego": {"x": 2 * k, "y": 0, "speed": 20}, "obstacles": [wall]}
        for k in range(STEPS)
    ]
    steps[0] |= {"road": road, "route": [[0, 0], [200, 0]], "speeds": [20, 20]}
    return steps


def written(folder, steps):
    lines = (it if isinstance(it, str) else json.dumps(it) for it in steps)
    (folder / "drive.jsonl").write_text("\n".join(lines))
    return folder / "drive.jsonl"


@pytest.fixture(autouse=True)
def loaded_checker(checker, monkeypatch):
    monkeypatch.setattr("hj_safety.cli.replay_drive.open_checker", lambda tables: checker)


def test_the_answers_are_those_of_the_monitor(checker, tmp_path):
    monitor = Monitor(checker, "road_traffic.yaml")
    expected = [monitor.step(**it) for it in drive()]
    done = run("replay", written(tmp_path, drive()), "--json", "--params", "road_traffic.yaml")
    steps = results(done)
    assert [(it["action"], it["cause"], it["time_to_react"]) for it in steps] == [
        (it.action, it.cause, it.result.time_to_react) for it in expected
    ]
    last = [steps[-1][key] for key in ("time", "stamp", "line", "action", "cause")]
    assert last == [1.1, 51.1, STEPS, "escape", "wall"]
    assert "0.022 km in 1.1 s" in done.stderr
    assert "interventions: 1\nno rates" in done.stderr


def test_a_missing_road_and_a_time_in_milliseconds_are_warned_of(tmp_path, caplog):
    steps = [it | {"t": 1000 * it["t"]} for it in drive(road=None)]
    run("replay", written(tmp_path, steps))
    assert "there is no road" in caplog.text
    assert "is `t` in seconds?" in caplog.text


def test_it_gives_a_report_and_scenes(tmp_path):
    path = written(tmp_path, drive())
    run("replay", path, "--plot", tmp_path / "report.png", "--export", tmp_path / "scenes.jsonl")
    assert Image.open(tmp_path / "report.png").width > 500
    assert len((tmp_path / "scenes.jsonl").read_text().splitlines()) == STEPS
    run("replay", path, "--at", 0.5, "--export", tmp_path / "one.json")
    scene = load_scene(tmp_path / "one.json")
    assert (scene.ego.x, scene.road.y_max) == (10, 1.5)


@pytest.mark.long
def test_bad_lines_are_stops_and_the_others_are_answered(tmp_path, tables_path):
    steps = drive()
    steps[0]["obstacle"] = steps[0].pop("obstacles")  # Its road must hold all the same.
    steps[2], steps[3] = '{"t": 50.2, "ego"', "[1]"
    steps[4]["t"] = "soon"
    steps[5]["obstacles"] = [steps[5]["obstacles"][0] | {"kind": "dragon"}]
    done = hj_safety("replay", written(tmp_path, steps), "--json", "--tables", tables_path)
    answers = results(done)
    assert [k for k, it in enumerate(answers) if it["action"] == "stop"] == [0, 2, 3, 4, 5]
    assert "obstacle wall: kind" in answers[5]["reason"]
    assert (answers[5]["cause"], answers[-1]["action"]) == ("input", "escape")
    assert done.returncode == 2
    complaint = done.stderr.splitlines()[-1]
    assert "drive.jsonl:1: obstacle: unknown key; did you mean 'obstacles'? (5 lines" in complaint


def loosely(value):
    """With every number in quotes, and every key and kind in capitals."""
    if isinstance(value, dict):
        return {k.title(): it.title() if k == "kind" else loosely(it) for k, it in value.items()}
    return [loosely(it) for it in value] if isinstance(value, list) else str(value)


def answers_to(folder, steps):
    answers = results(run("replay", written(folder, steps), "--json"))
    return [it | {"compute_ms": 0} for it in answers]


def test_numbers_keys_and_words_are_forgiven_as_in_a_scene(tmp_path):
    steps = drive()
    passing = {"id": 7, "x": 0, "y": 9, "radius": 0, "velocity": [-3, 0], "kind": "car"}
    crossing = {"radius": 0.3, "path": [[0, 0, 20, 0], [5, 0, 25, 0]], "kind": "pedestrian"}
    for it in steps:
        it["ego"]["pitch"] = 0.01
        it["obstacles"] += [passing, crossing]
    expected = answers_to(tmp_path, steps)
    assert (expected[-1]["action"], expected[-1]["stamp"]) == ("escape", 51.1)
    assert answers_to(tmp_path, loosely(steps)) == expected


def test_a_loosely_written_road_holds_though_its_line_is_refused(checker, tmp_path):
    steps = loosely(drive())
    steps[0]["Ego"]["Sped"] = "20"
    first, *_, last = Replay(StepFile(written(tmp_path, steps)).frames(0.5), checker, {})
    assert "ego.Sped: unknown key; did you mean 'speed'?" in first.result.reason
    assert (last.action, last.scene.road.y_max) == ("escape", 1.5)


@pytest.mark.parametrize("speed", ["fast", "20 km/h", "nan", "1e999", True])
def test_what_is_no_number_is_still_a_stop(checker, tmp_path, speed):
    path = written(tmp_path, [drive()[0] | {"ego": {"x": 0, "y": 0, "speed": speed}}])
    (step,) = Replay(StepFile(path).frames(0.5), checker, {})
    assert step.action == "stop"
    assert "speed" in step.result.reason


def test_each_frame_has_the_road_in_force_and_needs_no_monitor(tmp_path):
    steps, wider = drive()[:4], ROAD | {"y_max": 5}
    steps[2]["road"] = wider
    frames = [it.given for it in StepFile(written(tmp_path, steps)).frames(0.5).frames]
    assert [it.road for it in frames] == [ROAD, ROAD, wider, wider]
    assert [(it.ego, it.obstacles) for it in frames] == [
        (it["ego"], it["obstacles"]) for it in steps
    ]


def test_a_map_is_found_however_its_key_is_spelt(tmp_path):
    path = written(tmp_path, loosely(drive({"kind": "map", "file": "lane.osm"})))
    assert StepFile(path).maps() == [tmp_path / "lane.osm"]


def test_a_map_is_relative_to_the_file(tmp_path):
    pytest.importorskip("pyproj", reason="the extra `map` is not installed")
    osm = Osm()
    osm.strip(right=-1.5, left=1.5)
    (tmp_path / "lane.osm").write_text(osm.text())
    path = written(tmp_path, drive({"kind": "map", "file": "lane.osm"}))
    assert {it["action"] for it in results(run("replay", path, "--json"))} == {"warn", "escape"}


def test_time_goes_on_when_a_new_drive_begins(tmp_path):
    steps = results(run("replay", written(tmp_path, drive()[:2] * 2), "--json"))
    assert [it["time"] for it in steps] == [0, 0.1, 0.1, 0.2]


def test_what_cannot_be_replayed_is_refused(tmp_path):
    with pytest.raises(InputError, match="drive.jsonl: is empty"):
        run("replay", written(tmp_path, []))
    path = written(tmp_path, drive())
    with pytest.raises(InputError, match="--tracker is not for .jsonl files"):
        run("replay", path, "--tracker")
    with pytest.raises(InputError, match="would overwrite the recording"):
        run("replay", path, "--export", path)
