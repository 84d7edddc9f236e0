"""Bags of a small car that drives at the far wall of a room."""

import json

import pytest
from bag_drives import ODOMETRY, OWN, SECOND, START, drive, header, pose, results, run
from scanned_room import ANGLES, CELL, ORIGIN, cells, ranges_from, scan_fields, write_map

from hj_safety.errors import InputError

SCAN, GRID = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/OccupancyGrid"
SMALL_CAR = "--params", "small_car.yaml"
STEPS, SPEED, LASER = 8, 3.0, 0.1


def x_at(step):
    """From far off, to where its nose is 0.3 m from the wall."""
    return 7.4 - SPEED * (STEPS - 1 - step) / 5


def a_map(topic="/map", values=None):
    values = cells() if values is None else values
    height, width = values.shape
    info = {"resolution": CELL, "width": width, "height": height, "origin": pose(*ORIGIN)}
    return START, topic, GRID, {"header": header(0), "info": info, "data": values.ravel().tolist()}


def scanned(steps=STEPS):
    transform = {"translation": {"x": LASER}}
    link = {"header": header(0, "base_link"), "child_frame_id": "laser", "transform": transform}
    yield START, "/tf_static", "tf2_msgs/msg/TFMessage", {"transforms": [link]}
    for step in range(STEPS):
        stamp = START + step * SECOND // 5
        if step < steps:
            fields = scan_fields(ranges_from(x_at(step) + LASER, ANGLES))
            yield stamp + 1, "/scan", SCAN, {"header": header(stamp, "laser")} | fields
        state = {"pose": {"pose": pose(x_at(step))}, "twist": {"twist": {"linear": {"x": SPEED}}}}
        state |= {"header": header(stamp), "child_frame_id": "base_link"}
        yield stamp + 2, "/odom", ODOMETRY, state


def without_times(steps):
    return [{key: it for key, it in step.items() if key != "compute_ms"} for step in steps]


@pytest.mark.long
def test_each_scan_gets_the_answer_that_the_same_steps_get_in_a_step_file(bag, replay, tmp_path):
    steps = replay(bag(scanned()), *SMALL_CAR)
    assert [it["time"] for it in steps] == pytest.approx([k / 5 for k in range(STEPS)])
    assert (steps[0]["verdict"], steps[0]["action"]) == ("avoidable", "none")
    assert (steps[-1]["action"], steps[-1]["cause"]) == ("escape", "scan")
    assert steps[-1]["verdict"] != "avoidable"

    with (file := tmp_path / "steps.jsonl").open("w") as lines:
        for step in range(STEPS):
            scan = scan_fields(ranges_from(x_at(step) + LASER, ANGLES)) | {"x": LASER}
            del scan["angle_max"], scan["time_increment"]
            ego = {"x": x_at(step), "y": 0, "speed": SPEED}
            print(json.dumps({"t": step / 5, "ego": ego, "scan": scan}), file=lines)
    for one, other in zip(steps, replay(file, *SMALL_CAR), strict=True):
        assert (one["verdict"], one["action"]) == (other["verdict"], other["action"])
        assert one["time_to_react"] == pytest.approx(other["time_to_react"], abs=0.11)


@pytest.mark.long
def test_the_map_among_the_grids_is_the_road_as_its_file_is(bag, replay, tmp_path, caplog):
    others = [
        a_map(it, cells()[:20]) for it in ("/local_costmap/costmap", "/hj_safety/safe_region")
    ]
    path = bag([a_map(), *others, *scanned()], "MCAP")
    by_topic, by_file = (
        replay(path, *SMALL_CAR),
        replay(path, *SMALL_CAR, "--map", write_map(tmp_path)),
    )
    assert without_times(by_topic) == without_times(by_file)
    assert without_times(by_topic) != without_times(replay(path, *SMALL_CAR, "--grid", "none"))
    assert "there is no road" not in caplog.text


@pytest.mark.long
@pytest.mark.parametrize("options", [("--at", 1.2), ()])
def test_a_saved_scene_stands_alone_with_its_scan_and_its_grid(
    bag, replay, tables_path, tmp_path, options
):
    export = tmp_path / "saved" / "scenes.jsonl"
    steps = replay(bag([a_map(), *scanned()]), *SMALL_CAR, "--export", export, *options)
    moved = export.parent.rename(tmp_path / "moved") / export.name
    checked = results(run("check", moved, "--json", "--tables", tables_path))
    assert [it["verdict"] for it in checked] == [it["verdict"] for it in steps]
    assert all(json.loads(it).keys() >= {"scan", "road"} for it in moved.read_text().splitlines())


@pytest.mark.long
def test_scans_that_stop_for_good_end_in_a_stop(bag, replay):
    steps = replay(bag(scanned(steps=2)), *SMALL_CAR)
    assert [it["action"] for it in steps] == ["none", "none", "stop"]
    assert steps[-1]["reason"].startswith("scan: stale")


def test_a_bag_with_obstacles_is_read_as_if_it_had_no_scan_or_grid(bag, replay, caplog):
    broken = START, "/front/scan", SCAN, {"header": header(START, "car")}
    path = bag([*drive(OWN, steps=3), broken, a_map("/costmap")])
    assert without_times(replay(path)) == without_times(replay(bag(drive(OWN, steps=3))))
    assert "give --scan /front/scan" in caplog.text
    assert "give --grid /costmap" in caplog.text
    steps = replay(path, "--scan", "/front/scan")
    assert [it["reason"].partition(":")[0] for it in steps] == ["scan"] * 3


def test_a_choice_between_scans_and_a_required_scan_that_is_missing_are_refused(
    bag, replay, tmp_path
):
    rear = START, "/rear/scan", SCAN, {"header": header(START, "laser")}
    with pytest.raises(InputError, match="several scan topics .* name one with --scan"):
        replay(bag([*scanned(), rear]))
    (file := tmp_path / "car.yaml").write_text("/**: {ros__parameters: {require: {scan: true}}}")
    path = bag(drive(steps=2))
    with pytest.raises(InputError, match="no scan topic with messages of type sensor_msgs"):
        replay(path, "--params", file)
    assert len(replay(path, "--params", file, "--scan", "none")) == 2
