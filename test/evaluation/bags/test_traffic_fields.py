"""Kinds, lanes and planned speeds in bags, and bags from before our messages had them."""

from pathlib import Path

import pytest
from bag_drives import OLD_TRACKED, OWN, ROAD, START, WALL, drive, header, pose

from hj_safety import load_scene

pytest.importorskip("rosbags", reason="needs the `bag` extra")

from rosbags.typesys import Stores, get_types_from_msg, get_typestore  # noqa: E402

from hj_safety.io.bags.decoding import Decoder  # noqa: E402
from hj_safety.io.bags.files import Topic  # noqa: E402
from hj_safety.io.bags.layouts import message_of  # noqa: E402

RELEASED = Path(__file__).parents[2] / "released"


def last_scene(replay, path, *options):
    scene = path.parent / "scene.json"
    (step,) = replay(path, "--at", 1.1, "--export", scene, *options)
    return step, load_scene(scene)


def test_kinds_and_lanes_arrive_and_the_cause_is_told(bag, replay):
    entries = list(drive())
    entries[0][3]["lanes"] = [{"line": {"x": [0.0, 90.0], "y": [0.0, 0.0]}, "width": 3.0}]
    for _, _, kind, fields in entries:
        if kind == OWN:
            fields["obstacles"][0]["kind"] = 2
    step, scene = last_scene(replay, bag(entries))
    assert (step["action"], step["cause"]) == ("escape", "wall")
    assert (scene.obstacles[0].kind, scene.road.lanes[0].line) == ("truck", ((0, 0), (90, 0)))


@pytest.mark.parametrize("package", ["autoware_planning_msgs", "autoware_auto_planning_msgs"])
def test_autowares_labels_and_planned_speeds_arrive(bag, replay, package):
    points = [{"pose": pose(10.0 * k), "longitudinal_velocity_mps": 20.0 - k} for k in range(15)]
    plan = START, "/plan", f"{package}/msg/Trajectory", {"header": header(START), "points": points}
    entries = [plan, *drive(OLD_TRACKED, x_of=lambda step: WALL + 200)]
    for _, _, kind, fields in entries:
        if kind == OLD_TRACKED:
            fields["objects"][0]["classification"] = [{"label": 3, "probability": 1.0}]
    _, scene = last_scene(replay, bag(entries), "--params", "road_traffic.yaml")
    assert scene.obstacles[0].kind == "truck"
    assert scene.speed_plan[-1][1] < 17


@pytest.mark.parametrize("has_definition", [False, True])
@pytest.mark.parametrize("release", ["0.1.0", "8dcde4a"])
def test_the_messages_of_a_release_are_read_with_no_kinds_and_no_lanes(release, has_definition):
    store = get_typestore(Stores.ROS2_JAZZY)
    types = {}
    for path in (RELEASED / release / "msg").glob("*.msg"):
        types |= get_types_from_msg(path.read_text(), f"hj_safety/msg/{path.stem}")
    store.register(types)

    def read(kind, fields):
        definition = store.generate_msgdef(kind, ros_version=2)[0] if has_definition else ""
        topic = Topic(name="/old", type=kind, definition=definition, encoding="cdr", messages=1)
        return Decoder(topic)(bytes(store.serialize_cdr(message_of(kind, fields), kind)))

    for count in (1, 2, 3):
        sent = [{"id": "x" * k, "width": 1.0 + k, "cut_off": True} for k in range(count)]
        found = read(OWN, {"obstacles": sent}).obstacles
        assert [(it.id, it.width, it.kind) for it in found] == [
            (it["id"], it["width"], 0) for it in sent
        ]
        assert all(it.cut_off == (release != "0.1.0") for it in found)
    road = read(ROAD, {"kind": 1, "y_max": 2.0})
    assert (road.y_max, road.lanes) == (2, [])
