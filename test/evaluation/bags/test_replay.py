"""Topics, clocks, frames and parameters of a replay, and what it writes."""

import json
import sys

import pytest
import yaml
from bag_drives import (
    ODOMETRY,
    PREDICTED,
    SECOND,
    START,
    STEPS,
    TRACKED,
    WALL,
    drive,
    header,
    listing,
    pose,
    results,
    run,
)
from command_line import hj_safety, refusal
from PIL import Image

from hj_safety import InputError, load_scene

PATH, TF = "nav_msgs/msg/Path", "tf2_msgs/msg/TFMessage"


def answers(steps):
    return [(it["verdict"], it["time_to_react"], it["action"]) for it in steps]


def copied(entries, topic, name):
    return [(at, name, kind, fields) for at, own, kind, fields in entries if own == topic]


def parameters(folder, **values):
    (folder / "params.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    return "--params", folder / "params.yaml"


@pytest.fixture
def plain(bag, replay):
    found = answers(replay(bag(drive())))
    assert {action for _, _, action in found} == {"warn", "escape"}
    return found


@pytest.mark.long
def test_a_missing_or_ambiguous_topic_lists_the_topics_and_types(bag, replay, plain, tables_path):
    both = bag([*drive(), *copied(drive(), "/odom", "/gps")])
    line = refusal(hj_safety("replay", both, "--tables", tables_path))
    assert "name one with --odometry" in line
    assert f"/gps ({ODOMETRY}, 12 messages)" in line
    assert answers(replay(both, "--odometry", "odom")) == plain
    with pytest.raises(InputError, match="no obstacles topic /odom with .* Its topics: /gps"):
        replay(both, "--obstacles", "/odom")


def test_the_parameter_chooses_between_two_types_of_obstacles(bag, replay, plain, tmp_path):
    far = copied(drive(TRACKED, x_of=lambda step: 900.0), "/objects", "/tracked")
    path = bag([*drive(PREDICTED), *far])
    assert answers(replay(path, *parameters(tmp_path, obstacle_type="autoware_predicted"))) == plain


def test_the_parameters_of_autoware_choose_its_usual_topics(bag, replay, plain, tmp_path):
    entries = [
        *drive(PREDICTED, x_of=lambda step: 900.0),
        *copied(drive(PREDICTED), "/objects", "/perception/object_recognition/objects"),
        *copied(drive(), "/odom", "/localization/kinematic_state"),
    ]
    options = parameters(tmp_path, obstacle_type="autoware_predicted")
    assert answers(replay(bag(entries), *options)) == plain


def test_the_route_is_taken_but_not_from_the_escape_of_the_node(bag, replay, tmp_path):
    route = {"header": header(START), "poses": [{"pose": pose(x, 0.25)} for x in (0.0, 90.0)]}
    for topic, options, taken in (
        ("/plan", (), True),
        ("/plan", ("--route", "none"), False),
        ("/hj_safety/escape_path", (), False),
    ):
        path = bag([(START, topic, PATH, route), *drive(steps=1)])
        replay(path, *options, "--export", tmp_path / "steps.jsonl")
        assert (load_scene(tmp_path / "steps.jsonl").route is not None) == taken


def test_frames_come_from_tf_and_tf_static(bag, replay, plain):
    def link(stamp, parent, child, x):
        transform = {"translation": {"x": x}, "rotation": {"w": 1.0}}
        entry = {"header": header(stamp, parent), "child_frame_id": child, "transform": transform}
        return {"transforms": [entry]}

    entries = list(drive(frame="lidar", x_of=lambda step: WALL - 3 * step - 1))
    assert all("'lidar'" in it["reason"] for it in replay(bag(entries)))
    entries.append((START, "/tf_static", TF, link(0, "mast", "lidar", 1.0)))
    for step, stamp in enumerate(range(START, START + 2 * SECOND, SECOND // 10)):
        entries.append((stamp, "/tf", TF, link(stamp, "map", "mast", 3.0 * step)))
    assert answers(replay(bag(entries))) == plain


@pytest.mark.parametrize("with_clock", [True, False])
def test_simulated_stamps_replay_and_recover_when_the_clock_is_set_back(
    bag, replay, plain, with_clock
):
    entries = [*drive(start=50 * SECOND), *drive(start=SECOND, logged=START + 12 * SECOND // 10)]
    for at, _, _, fields in copied(entries, "/objects", "") * with_clock:
        clock = {"clock": fields["header"]["stamp"]}
        entries.append((at - 1, "/clock", "rosgraph_msgs/msg/Clock", clock))
    steps = replay(bag(entries))
    assert answers(steps) == 2 * plain
    assert [it["time"] for it in steps] == sorted(it["time"] for it in steps)


def test_what_was_recorded_late_is_stale_unless_the_stamps_tell_the_time(bag, replay, plain):
    path = bag(drive(logged=START + 2 * SECOND))
    assert all(it["action"] == "stop" and "stale" in it["reason"] for it in replay(path))
    assert answers(replay(path, "--by-stamps")) == plain


def test_odometry_that_ends_and_obstacles_that_pause_are_told(bag, replay, caplog):
    entries = [it for it in drive() if it[1] != "/odom" or it[0] < START + 3]
    assert "odometry: stale" in replay(bag(entries))[-1]["reason"]
    assert not caplog.text
    entries = [it for it in drive() if not START + 3 < it[0] < START + SECOND]
    assert len(replay(bag(entries))) == 3
    assert "the obstacles paused" in caplog.text


@pytest.mark.parametrize("options", [(), ("--by-stamps",)])
def test_obstacles_that_stop_for_good_end_in_a_stop(bag, replay, options):
    path = bag(it for it in drive(steps=30) if it[1] != "/objects" or it[0] < START + SECOND // 4)
    *answered, last = replay(path, *options)
    assert len(answered) == 3
    assert (last["time"], last["verdict"], last["action"]) == (0.7, "unknown", "stop")
    assert last["reason"].startswith("obstacles: stale")
    summary = run("replay", path, *options).stdout
    assert "driven with no obstacle messages, which is a stop: 2.7 s" in summary
    assert "stops for input that could not be used: 1" in summary


@pytest.mark.parametrize(("missing", "seconds"), [(range(10), 1.0), (range(5, 15), 1.1)])
def test_obstacles_that_start_late_or_pause_are_in_the_summary(bag, replay, missing, seconds):
    gone = {START + 1 + step * SECOND // 10 for step in missing}
    path = bag(it for it in drive(steps=20) if it[0] not in gone)
    assert len(replay(path)) == 10
    assert f"no obstacle messages, which is a stop: {seconds} s" in run("replay", path).stdout


def test_obstacles_that_end_within_the_timeout_are_no_stop(bag, replay):
    entries = [it for it in drive() if it[1] != "/objects" or it[0] < START + SECOND * 8 // 10]
    assert [it["action"] != "stop" for it in replay(bag(entries))] == [True] * 8


def test_a_later_parameter_file_overrides_a_shipped_one(bag, replay, tmp_path):
    own = parameters(tmp_path, tolerance=0.4, vehicle={"width": 1.5})
    export = "--export", tmp_path / "steps.jsonl"
    replay(bag(drive(steps=1)), "--params", "road_traffic.yaml", *own, "--horizon", 4, *export)
    scene = load_scene(export[1])
    assert (scene.traffic, scene.tolerance, scene.horizon) == ("yielding", 0.4, 4)


def test_a_file_that_the_parameters_name_is_found_beside_them(bag, replay, tmp_path):
    sizes = {f"{it}_overhang": 0.25 for it in ("front", "rear", "left", "right")}
    sizes |= {"wheel_base": 3, "wheel_tread": 1.5, "vehicle_height": 2, "max_steer_angle": 0.6}
    parameters(tmp_path, **sizes)[1].rename(tmp_path / "info.yaml")
    own = parameters(tmp_path, vehicle_info="info.yaml")
    replay(bag(drive(steps=1)), *own, "--export", tmp_path / "steps.jsonl")
    assert load_scene(tmp_path / "steps.jsonl").vehicle.length == 3.5


def test_what_the_filters_did_is_told(bag, replay, plain, caplog):
    entries = list(drive(PREDICTED))
    for *_, fields in copied(entries, "/objects", ""):
        (gantry,), (dot,) = (listing(PREDICTED, x)["objects"] for x in (40.0, 900.0))
        gantry["classification"] = [{"label": 11, "probability": 1.0}]
        fields["objects"] += [gantry, dot | {"shape": {}}]
    assert answers(replay(bag(entries))) == plain
    assert "left out, over all messages: 12 drivable" in caplog.text
    assert "mended, over all messages: 12 enlarged" in caplog.text


def test_the_summary_counts_each_onset_once(bag, replay):
    done = run("replay", bag(drive()))
    assert done.stdout.splitlines()[-4:] == [
        "0.022 km in 1.1 s",
        "warnings: 1",
        "interventions: 1",
        "no rates: they need at least an hour of driving",
    ]


def test_options_that_do_not_fit_are_refused(bag, replay):
    path = bag(drive())
    for options, cause in (
        (("--tracker",), "not for bags"),
        (("--at", 9), "nearest is at 1.10 s"),
        (("--at", "nan"), "seconds since"),
        (("--map", "absent.osm"), "no such file"),
    ):
        with pytest.raises(InputError, match=cause):
            replay(path, *options)


def test_a_missing_extra_is_named_with_its_command(replay, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(InputError, match=r"`bag` extra; .*pip install .*\[bag\]"):
        replay("drive")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    pytest.importorskip("rosbags", reason="needs the `bag` extra")
    pytest.importorskip("pyproj", reason="needs the `map` extra")
    run("example", folder := tmp_path_factory.mktemp("example"))
    return folder / "drive", "--map", folder / "map.osm", "--params", folder / "params.yaml"


@pytest.mark.long
def test_the_example_gives_a_report_and_an_instant_that_check_answers_alike(
    example, replay, tmp_path, tables_path
):
    steps = replay(*example, "--plot", tmp_path / "report.png")
    assert {it["action"] for it in steps} == {"none", "warn", "escape"}
    assert Image.open(tmp_path / "report.png").height > 1000
    (step,) = replay(*example, "--at", 6.01, "--export", tmp_path / "scene.json")
    assert step["time"] == 6
    assert json.loads((tmp_path / "scene.json").read_text())["road"]["kind"] == "polygon"
    (alone,) = results(run("check", tmp_path / "scene.json", "--json", "--tables", tables_path))
    assert alone["verdict"] == step["verdict"]
    assert alone["time_to_react"] == pytest.approx(step["time_to_react"], abs=0.1)


def test_a_car_far_off_the_map_is_never_safe(example, bag, replay, tmp_path):
    steps = replay(bag(drive()), *example[1:], "--plot", tmp_path / "report.png")
    assert len(steps) == STEPS
    assert all(it["action"] == "stop" and "frames probably differ" in it["reason"] for it in steps)


def test_a_real_bag_without_obstacles_says_so(shared, bag, replay):
    with pytest.raises(InputError, match="no obstacles topic.*kinematic_state.*2,130 messages"):
        replay(shared / "autoware" / "bag_ego_trajectory.db3")


@pytest.mark.parametrize(
    ("name", "snapshot"),
    [("intersection", "object_on_adj_lane"), ("motion_velocity_planner_map", "subscribed_topics")],
)
def test_instants_of_a_running_autoware_are_avoidable(shared, bag, replay, name, snapshot):
    text = (shared / "autoware" / f"{snapshot}.yaml").read_text()
    topics = yaml.safe_load(text)
    entries = [
        (START, "/odometry", ODOMETRY, topics["self_odometry"]),
        (START + 1, "/objects", PREDICTED, topics["dynamic_object"]),
    ]
    (step,) = replay(bag(entries), "--map", shared / "autoware" / f"{name}.osm")
    assert step["verdict"] == "avoidable", step["reason"]
