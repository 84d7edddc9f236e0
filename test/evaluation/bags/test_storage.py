"""Every way in which a bag is stored, and in which it is damaged."""

import random
import sqlite3
import struct
from contextlib import closing

import pytest
from bag_drives import (
    CARLA,
    OLD_PREDICTED,
    OLD_TRACKED,
    OWN,
    PREDICTED,
    START,
    STEPS,
    TRACKED,
    drive,
    header,
    pose,
)
from fuzz import mutated

from hj_safety import InputError, load_scene
from hj_safety.paths import shipped

pytest.importorskip("rosbags", reason="needs the `bag` extra")

TO_REACT = pytest.approx([1.2 - step / 10 for step in range(STEPS)], abs=0.051)


def to_react(steps):
    return [it["time_to_react"] for it in steps]


def data_file(folder):
    return next(it for it in folder.iterdir() if it.name != "metadata.yaml")


def sql(folder, *statement):
    with closing(sqlite3.connect(data_file(folder))) as database, database:
        return database.execute(*statement).fetchall()


@pytest.mark.parametrize(
    ("storage", "compression"),
    [(a, b) for a in ("SQLITE3", "MCAP") for b in (None, "FILE", "MESSAGE")]
    + [("MCAP", "STORAGE")],
)
def test_a_folder_and_its_bare_file_give_a_result_a_message(
    bag, replay, caplog, storage, compression
):
    folder = bag(drive(), storage, compression)
    for path in (folder, data_file(folder)):
        steps = replay(path)
        assert to_react(steps) == TO_REACT
        assert [it["stamp"] - START / 1e9 for it in steps[:2]] == pytest.approx([0, 0.1], abs=1e-6)
        assert (steps[1]["action"], steps[-1]["action"]) == ("warn", "escape")
    assert not caplog.text


@pytest.mark.parametrize("kind", [OWN, CARLA, TRACKED, PREDICTED, OLD_TRACKED, OLD_PREDICTED])
def test_each_stack_is_read_with_and_without_definitions(bag, replay, kind):
    folder = bag(drive(kind))
    assert to_react(replay(folder)) == TO_REACT
    sql(folder, "DELETE FROM message_definitions")
    assert to_react(replay(folder)) == TO_REACT


def test_the_old_tracked_object_has_its_orientation_flag_before_its_twist():
    from hj_safety.io.bags.decoding import Decoder
    from hj_safety.io.bags.files import Topic

    pose, covariance = bytes(7 * 8), bytes(36 * 8)
    flag = struct.pack("<B7x", 2)
    twist, accel = struct.pack("<6d", 9, 0, 0, 0, 0, 0), bytes(6 * 8)
    body = pose + covariance + flag + twist + covariance + accel + covariance + b"\0"
    kind = "autoware_auto_perception_msgs/msg/TrackedObjectKinematics"
    state = Decoder(Topic("/a", kind, "", 1))(b"\0\1\0\0" + body)
    assert (state.orientation_availability, state.twist_with_covariance.twist.linear.x) == (2, 9)


def test_the_old_trajectory_of_autoware_is_a_route(bag, replay, tmp_path):
    plan = {"header": header(START), "points": [{"pose": pose(x, 0.25)} for x in (0.0, 90.0)]}
    kind = "autoware_auto_planning_msgs/msg/Trajectory"
    folder = bag([(START, "/trajectory", kind, plan), *drive(OLD_PREDICTED, steps=1)])
    sql(folder, "DELETE FROM message_definitions")
    replay(folder, "--export", tmp_path / "steps.jsonl")
    assert load_scene(tmp_path / "steps.jsonl").route == ((0, 0.25), (90, 0.25))


@pytest.mark.parametrize("embedded", [True, False])
def test_the_messages_of_the_first_release_are_read(bag, replay, monkeypatch, embedded):
    from hj_safety.io.bags import layouts

    with monkeypatch.context() as patch:
        released = shipped("test") / "released" / "0.1.0" / "msg"
        patch.setattr(layouts, "shipped", lambda name: released)
        layouts.known_types.cache_clear()
        folder = bag(drive())
    layouts.known_types.cache_clear()
    assert "outline" not in str(sql(folder, "SELECT * FROM message_definitions")[1])
    if not embedded:
        sql(folder, "DELETE FROM message_definitions")
    assert to_react(replay(folder)) == TO_REACT


def test_a_definition_in_idl_is_used():
    from hj_safety.io.bags.decoding import Decoder
    from hj_safety.io.bags.files import Topic

    idl = "module hj_safety { module msg { struct Steering { double other; }; }; };"
    idl = f'#include "std_msgs/msg/Header.idl"\n{idl}'
    topic = Topic("/a", "hj_safety/msg/Steering", f"{'=' * 80}\nIDL: hj_safety/msg/S\n{idl}", 1)
    assert Decoder(topic)(b"\0\1\0\0" + bytes(6) + b"\xf0\x3f").other == 1.0


def test_a_split_bag_is_read_in_counting_order_and_names_a_missing_part(bag, replay, caplog):
    entries, folder = list(drive()), bag([])
    data_file(folder).unlink()
    for name, part in (("a_9.db3", entries[:9]), ("a_10.db3", entries[9:])):
        data_file(bag(part)).rename(folder / name)
    assert to_react(replay(folder)) == TO_REACT
    assert "bag0.db3 is missing" in caplog.text


@pytest.mark.parametrize(
    ("storage", "compression"), [("SQLITE3", None), ("MCAP", None), ("MCAP", "FILE")]
)
def test_a_bag_that_was_cut_off_is_replayed_as_far_as_it_goes(
    bag, replay, caplog, storage, compression
):
    # Enough, and varied enough, for several of zstd's blocks.
    folder = bag(drive(steps=300, x_of=lambda step: 1e4 + step), storage, compression)
    (folder / "metadata.yaml").unlink()
    data = data_file(folder).read_bytes()
    data_file(folder).write_bytes(data[: len(data) * 6 // 10])
    steps = replay(folder)
    assert 30 < len(steps) < 300
    assert {it["verdict"] for it in steps} == {"avoidable"}
    assert "cut off" in caplog.text


@pytest.mark.parametrize(("topic", "lost"), [("/objects", 1), ("/odom", 1), ("/road", STEPS)])
def test_a_message_that_cannot_be_read_is_never_safe(bag, replay, caplog, topic, lost):
    folder = bag(drive())
    last = "SELECT max(m.id) FROM messages m JOIN topics t ON t.id = topic_id WHERE name = ?"
    sql(folder, f"UPDATE messages SET data = substr(data, 1, 30) WHERE id = ({last})", (topic,))
    actions = [it["action"] for it in replay(folder)]
    assert (len(actions), actions.count("stop"), actions[-1]) == (STEPS, lost, "stop")
    assert f"{topic}: a message is damaged" in caplog.text


@pytest.mark.parametrize("has_definitions", [True, False])
def test_a_list_may_end_with_the_rest_of_its_buffer_but_not_hide_its_members(
    bag, replay, caplog, has_definitions
):
    folder = bag(drive())
    if not has_definitions:
        sql(folder, "DELETE FROM message_definitions")
    expected = [it["action"] for it in replay(folder)]
    lists = "FROM messages m JOIN topics t ON t.id = topic_id WHERE name = '/objects'"
    # rclpy's `serialize_message` leaves 28 bytes after this list. Its count is at byte 20.
    longer = "CAST(data || zeroblob(28) AS BLOB)"
    sql(folder, f"UPDATE messages SET data = {longer} WHERE id IN (SELECT m.id {lists})")
    emptied = "CAST(substr(data, 1, 20) || zeroblob(4 + 1000) AS BLOB)"
    sql(folder, f"UPDATE messages SET data = {emptied} WHERE id = (SELECT max(m.id) {lists})")
    assert [it["action"] for it in replay(folder)] == [*expected[:-1], "stop"]
    assert "stop" not in expected
    assert "/objects: a message is damaged" in caplog.text


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.db3", "not a bag"), ("a.mcap", "not a bag"), ("a.bag", "cannot be read as a ROS 1 bag")],
)
def test_what_is_no_bag_is_refused(replay, tmp_path, name, cause):
    with pytest.raises(InputError, match="holds no .db3"):
        replay(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        replay(tmp_path / name)
    (tmp_path / name).write_text("words")
    with pytest.raises(InputError, match=cause):
        replay(tmp_path / name)


@pytest.mark.long
@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_mutated_bag_is_replayed_or_refused(bag, replay, storage):
    file = data_file(bag(drive(steps=3), storage))
    data, replayed = file.read_bytes(), 0
    for seed in range(12):
        file.write_bytes(mutated(data, random.Random(seed)))
        try:
            steps = replay(file)
        except InputError:
            continue
        replayed += 1
        assert not any("internal error" in it["reason"] for it in steps)
    assert replayed


def test_two_recordings_of_the_same_time_are_not_taken_for_the_parts_of_one(bag, replay):
    calm, critical = bag(drive(x_of=lambda step: 500.0)), bag(drive())
    next(critical.glob("*.db3")).rename(calm / "other.db3")
    with pytest.raises(InputError, match="its files overlap in time"):
        replay(calm)
