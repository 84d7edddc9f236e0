"""Replay of a small scenario written here, and of the public ones where they are at hand."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
import shapely
from bag_drives import results, run
from command_line import hj_safety, refusal
from map_files import commonroad_lanelet
from scenario_files import scenario, tags

from hj_safety import InputError
from hj_safety.io.commonroad.recording import Recording
from hj_safety.io.commonroad.scenario import load_recording
from hj_safety.io.commonroad.tracks import RecordedTrack
from hj_safety.io.maps import drawn_area
from hj_safety.io.scenes import scene_json
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.settings.parameter_file import read_settings
from hj_safety.paths import shipped

pytest.importorskip("commonroad", reason="needs the `commonroad` extra")


@pytest.fixture
def replay(checker, tmp_path, monkeypatch):
    monkeypatch.setattr("hj_safety.cli.replay_drive.open_checker", lambda tables: checker)
    monkeypatch.chdir(tmp_path)

    def replay(text, *arguments):
        (tmp_path / "scenario.xml").write_text(text)
        return run("replay", "scenario.xml", *arguments)

    return replay


def test_neither_the_twin_nor_a_hairline_nor_the_end_of_the_map_is_in_the_way(replay):
    assert [it["time_to_react"] for it in results(replay(scenario(), "--json"))] == [5.0] * 31


def test_the_time_to_react_runs_out_at_the_braking_distance(replay, tmp_path):
    steps = results(replay(scenario(wall_at=50.5), "--json", "--plot", "replay.png"))
    assert [it["time_to_react"] for it in steps[:11:5]] == pytest.approx([1.0, 0.5, 0.0])
    assert {it["verdict"] for it in steps[11:]} == {"unavoidable"}
    assert (tmp_path / "replay.png").stat().st_size > 5000


def test_an_obstacle_under_the_tag_of_another_version_is_not_passed_over(replay):
    with pytest.raises(InputError, match="1 of its obstacles cannot be read.*<obstacle>"):
        replay(scenario(wall_at=50.5).replace("staticObstacle", "obstacle"))


def test_a_recorded_ego_looks_no_farther_than_its_recording(replay, tmp_path):
    replay(scenario(), "--ego", 8, "--export", "steps.jsonl")
    scenes = [json.loads(line) for line in (tmp_path / "steps.jsonl").read_text().splitlines()]
    assert [(it["ego"]["x"], it["horizon"]) for it in scenes[:30:10]] == [(0, 3), (20, 2), (40, 1)]


def placed(tmp_path, shape, old, heading=0):
    """The obstacles of the first step, when the shape with the width `old` is replaced."""
    text = scenario(wall_at=50).replace(tags(rectangle=tags(length=4.5, width=old)), shape)
    text = text.replace(tags(orientation=tags(exact=0)), tags(orientation=tags(exact=heading)), 1)
    (tmp_path / "scenario.xml").write_text(text)
    return next(load_recording(tmp_path / "scenario.xml").scenes()).obstacles


@pytest.mark.parametrize("kind", ["rectangle", "circle"])
def test_a_shape_keeps_its_own_centre(tmp_path, caplog, kind):
    size = tags(length=4, width=2) if kind == "rectangle" else tags(radius=1)
    shape = tags(**{kind: size + tags(center=tags(x=-7, y=1))})
    (wall,) = placed(tmp_path, shape, 3.5)
    assert (wall.x, wall.y, caplog.text) == (43, 1, "")
    (wall,) = placed(tmp_path, shape, 3.5, heading=math.pi / 2)
    assert (wall.x, wall.y) == pytest.approx((49, -7))
    assert "obstacle 7" in caplog.text


def test_a_turned_shape_moves_along_its_heading_after_its_recording(tmp_path):
    own = tags(length=4, width=2, orientation=1.5, center=tags(x=9, y=0))
    _, lorry = placed(tmp_path, tags(rectangle=own), 1.8)
    assert (lorry.path[0], lorry.path[-1]) == ((0, 9, 0, 1.5), (4, 89, 0, 1.5))


def test_bad_files_and_ids_are_named(replay):
    for text, options, cause in (
        (scenario(), ("--ego", 5), "--ego are: 8"),
        (scenario()[:900], (), "scenario.xml: is not valid XML"),
        (scenario().replace("<y>0.2</y>", ""), (), "lanelet 1: has a point that is not a number"),
        (scenario().replace("<orientation><exact>0", "<orientation><exact>1e308"), (), "8: orient"),
        (scenario().replace("<width>1.8", "<width>nan"), (), "8: width must be a number"),
    ):
        with pytest.raises(InputError, match=cause):
            replay(text, *options)


def with_lanelets(tmp_path, *lanelets):
    """The path of the scenario, with further lanelets."""
    path = tmp_path / "scenario.xml"
    path.write_text(scenario().replace("<dynamicObstacle", "".join(lanelets) + "<dynamicObstacle"))
    return path


@pytest.mark.parametrize(
    "kind", ["restricted", "restricted_area", "border", "bicycleLane", "busLane", "shoulder"]
)
def test_a_replay_has_the_road_of_the_map(tmp_path, kind):
    path = with_lanelets(tmp_path, commonroad_lanelet(3, 1.75, 5, tags(laneletType=kind)))
    window = -5, -9, 60, 9
    replayed = load_recording(path).area & shapely.box(*window)
    assert (replayed ^ drawn_area(MapRoad(file=str(path)), window)).area < 0.01
    assert replayed.contains(shapely.Point(0, 4)) == (kind == "shoulder")


@pytest.mark.parametrize(("kind", "is_road"), [("restricted_area", False), ("crosswalk", True)])
def test_the_road_does_not_run_on_over_a_closed_lanelet(tmp_path, kind, is_road):
    beyond = commonroad_lanelet(3, -5, 5, tags(laneletType=kind), start=70, end=75)
    area = load_recording(with_lanelets(tmp_path, beyond)).area
    assert area.contains(shapely.Point(72, 0)) == is_road


def test_a_scenario_whose_lanes_are_all_closed_is_not_open_ground(replay):
    with pytest.raises(InputError, match="scenario.xml: has no lane for cars"):
        replay(scenario().replace("urban", "sidewalk"))


def test_a_protobuf_scenario_is_refused_by_name(tmp_path):
    (tmp_path / "scenario.pb").write_bytes(b"\n\0")
    line = refusal(hj_safety("replay", tmp_path / "scenario.pb"))
    assert "scenario.pb: CommonRoad's protobuf format is not read" in line


def test_the_outside_judge_accepts_every_public_scenario(shared, checker, tmp_path):
    paths = sorted((shared / "commonroad").glob("*.xml"))
    assert paths
    scenes = [it for path in paths for it in list(load_recording(path).scenes())[::20]]
    files = {
        tmp_path / "scenes.jsonl": map(scene_json, scenes),
        tmp_path / "results.jsonl": (json.dumps(checker.check(it).to_dict()) for it in scenes),
    }
    for path, lines in files.items():
        path.write_text("\n".join(lines))
    subprocess.run([sys.executable, shared / "judge.py", *files], check=True)


def test_a_tracker_gives_present_states_and_the_way_as_the_route(tmp_path):
    (tmp_path / "scenario.xml").write_text(scenario(wall_at=80))
    question = read_settings(shipped("config") / "road_traffic.yaml").scene
    scenes = list(load_recording(tmp_path / "scenario.xml").tracked(8, question))
    assert [(it.ego.x, it.horizon) for it in scenes[::15]] == [(0, 5), (30, 5), (60, 5)]
    assert (scenes[9].route, scenes[9].traffic) == (((0, 0), (60, 0)), "yielding")
    assert scenes[0].road is scenes[1].road


def test_a_tracker_does_not_foresee_that_a_lead_will_brake():
    speeds = np.array([10.0] * 10 + [10 - 0.4 * k for k in range(1, 11)])
    poses = np.column_stack([np.cumsum(speeds) / 10, np.zeros((20, 2))])
    lead = RecordedTrack(1, 0, poses, np.tile([4.5, 1.8], (20, 1)), speeds)
    before, after = lead.present(9, 0.1), lead.present(19, 0.1)
    assert (before.path, before.speed, before.accel) == (None, 10, 0)
    assert (after.speed, after.accel) == (6, -4)


def test_a_jump_in_a_recorded_heading_is_no_turn():
    poses = np.column_stack([np.arange(20), np.zeros(20), np.repeat([3.1, -3.1], [18, 2])])
    car = RecordedTrack(1, 0, poses, np.tile([4.5, 1.8], (20, 1)), np.full(20, 10.0))
    assert car.present(19, 0.1).yaw_rate == 0


def test_a_recorded_single_track_car_gets_the_slip_of_a_steady_turn():
    angles = np.arange(20) / 50  # 20 m/s on a radius of 100 m
    poses = np.column_stack([100 * np.sin(angles), 100 - 100 * np.cos(angles), angles])
    car = RecordedTrack(1, 0, poses, np.tile([4.5, 1.8], (20, 1)), np.full(20, 20.0))
    recording = Recording("bend", 0.1, shapely.box(-99, -99, 99, 99), (car,), None)
    question = read_settings(shipped("config") / "road_traffic.yaml").scene
    *_, last = recording.tracked(1, question)
    rear_tyres = 21.9 * 9.81 * (1.423 * 0.2 / 20 - last.vehicle.dynamics.completed(last.ego).slip)
    assert (last.ego.yaw_rate, rear_tyres) == pytest.approx((0.2, 20 * 0.2), rel=0.01)


def test_each_driver_is_replayed_and_summed_up(replay):
    done = replay(scenario(wall_at=75), "--tracker")
    assert "Vehicle 8" in done.stdout
    assert done.stdout.splitlines()[-4:] == [
        "0.060 km in 3.0 s",
        "warnings: 1",
        "interventions: 1",
        "no rates: they need at least an hour of driving",
    ]


def test_the_monitor_gets_kinds_lanes_and_the_vehicles_own_size(replay, tmp_path):
    text = scenario(wall_at=80).replace("<length>4.5<", "<length>5.5<")
    replay(text, "--tracker", "--params", "road_traffic.yaml", "--export", "scenes.jsonl")
    scene = json.loads((tmp_path / "scenes.jsonl").read_text().splitlines()[-1])
    assert (scene["vehicle"]["length"], scene["obstacles"][0]["kind"]) == (5.5, "static")
    assert [it["width"] for it in scene["road"]["lanes"]] == [1.95, 1.53]
    assert load_recording(tmp_path / "scenario.xml").vehicles()[8].present(0, 0.1).kind == "car"
