"""One drive in every layout of MCAP and sqlite3, and as a ROS 1 bag."""

import sqlite3
import struct
from contextlib import closing
from itertools import product

import pytest
from bag_drives import CARLA, SECOND, START, STEPS, drive
from command_line import hj_safety, refusal

from hj_safety import InputError

pytest.importorskip("rosbags", reason="needs the `bag` extra")

from mcap.writer import CompressionType, IndexType, Writer  # noqa: E402
from rosbags import rosbag1  # noqa: E402
from rosbags.typesys import Stores, get_typestore  # noqa: E402

from hj_safety.io.bags.layouts import known_types, message_of  # noqa: E402
from hj_safety.io.bags.storage import Bag  # noqa: E402

TO_REACT = pytest.approx([1.2 - step / 10 for step in range(STEPS)], abs=0.051)

MCAP_LAYOUTS = {
    "usual": {},
    "no chunks": {"use_chunking": False},
    "small lz4 chunks": {"chunk_size": 500, "compression": CompressionType.LZ4},
    "no message index": {"index_types": IndexType.CHUNK, "chunk_size": 2000},
    "no index": {"index_types": IndexType.NONE},
    "no statistics": {"use_statistics": False},
    "no schemas in the summary": {"repeat_schemas": False},
    "no channels in the summary": {"repeat_channels": False},
    "no summary": {
        "index_types": IndexType.NONE,
        **dict.fromkeys(("repeat_channels", "repeat_schemas"), False),
        **dict.fromkeys(("use_statistics", "use_summary_offsets"), False),
    },
}
ORDERS = {
    "by time": lambda entries: sorted(entries, key=lambda it: it[0]),
    "by topic": lambda entries: sorted(entries, key=lambda it: it[1]),
    "backwards": lambda entries: sorted(entries, key=lambda it: -it[0]),
}


def to_react(steps):
    return [it["time_to_react"] for it in steps]


def cdr(kind, fields):
    return bytes(known_types().serialize_cdr(message_of(kind, fields), kind))


def write_mcap(path, entries, encoding="cdr", **layout):
    """With two publishers for each topic, and records between the messages that are none."""
    with path.open("wb") as file:
        writer = Writer(file, **layout)
        writer.start("ros2")
        channels = {}
        for count, (logged, topic, kind, fields) in enumerate(entries):
            key = topic, count % 4 // 2
            if key not in channels:
                definition = known_types().generate_msgdef(kind, ros_version=2)[0]
                schema = writer.register_schema(kind, "ros2msg", definition.encode())
                channels[key] = writer.register_channel(topic, encoding, schema)
                writer.add_metadata("note", {"topic": topic})
                writer.add_attachment(0, 0, "picture", "image/png", b"pixels")
            writer.add_message(channels[key], logged, cdr(kind, fields), logged)
        writer.finish()
    return path


def read_all(path):
    with Bag(path) as bag:
        messages = [(it.logged, it.topic.name, it.data) for it in bag.messages(bag.topics)]
        return messages, {name: it.messages for name, it in bag.topics.items()}, bag.notes


WHOLE = (
    [(logged, topic, cdr(kind, fields)) for logged, topic, kind, fields in drive()],
    {"/road": 1, "/objects": STEPS, "/odom": STEPS},
    [],
)


@pytest.mark.parametrize(("layout", "order"), list(product(MCAP_LAYOUTS, ORDERS)))
def test_every_mcap_layout_gives_all_messages_by_time(tmp_path, layout, order):
    path = write_mcap(tmp_path / "a.mcap", ORDERS[order](drive()), **MCAP_LAYOUTS[layout])
    assert read_all(path) == WHOLE


def test_an_unchunked_mcap_whose_times_go_back_is_replayed_whole(replay, tmp_path, monkeypatch):
    monkeypatch.setattr("hj_safety.io.bags.mcap_file._LOOSE_BLOCK", 1500)
    entries = [(at - 1000 * (topic == "/odom"), topic, *rest) for at, topic, *rest in drive()]
    assert (
        to_react(replay(write_mcap(tmp_path / "a.mcap", entries, use_chunking=False))) == TO_REACT
    )


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path):
    layout = {"chunk_size": 2000, "compression": CompressionType.NONE}
    path = write_mcap(tmp_path / "a.mcap", drive(), **layout)
    lost = WHOLE[0][12]
    path.write_bytes(path.read_bytes().replace(lost[2], bytes(len(lost[2]))))
    messages, _, notes = read_all(path)
    assert lost not in messages
    assert messages[-5:] == WHOLE[0][-5:]
    assert "a.mcap was cut off or is damaged" in notes[0]


def test_fewer_messages_than_the_summary_counts_are_told(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", drive(), use_chunking=False)
    data = bytearray(path.read_bytes())
    head_and_fields = 9 + 22  # bytes of a message's record before its data
    data[data.index(WHOLE[0][12][2]) - head_and_fields] = 0x80  # an opcode that readers skip
    path.write_bytes(data)
    messages, _, notes = read_all(path)
    assert (len(messages), len(notes)) == (len(WHOLE[0]) - 1, 1)


@pytest.mark.parametrize("layout", ["no chunks", "small lz4 chunks"])
def test_an_mcap_that_is_cut_anywhere_loses_nothing_in_silence(tmp_path, layout):
    path = write_mcap(tmp_path / "a.mcap", drive(), **MCAP_LAYOUTS[layout])
    data = path.read_bytes()
    for length in range(len(data) // 4, len(data), 311):
        path.write_bytes(data[:length])
        messages, _, notes = read_all(path)
        assert messages == WHOLE[0][: len(messages)]
        assert notes or messages == WHOLE[0]


def test_a_chunk_unpacks_to_no_more_than_it_declares(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", drive(), enable_crcs=False)
    data = path.read_bytes()
    size_at = data.index(b"\4\0\0\0zstd") - 12
    path.write_bytes(data[:size_at] + struct.pack("<Q", 10) + data[size_at + 8 :])
    messages, _, notes = read_all(path)
    assert (messages, len(notes)) == ([], 1)


@pytest.mark.long
def test_another_encoding_is_refused_by_name(tmp_path, tables_path):
    path = write_mcap(tmp_path / "a.mcap", drive(), encoding="json")
    line = refusal(hj_safety("replay", path, "--tables", tables_path))
    assert "a.mcap: /objects is encoded as json" in line


def oldest_sqlite(path, entries, journal):
    """The first schema, with no index. It is returned open, as a killed recorder leaves it."""
    database = sqlite3.connect(path, isolation_level=None)
    database.executescript(
        f"PRAGMA journal_mode = {journal}; PRAGMA synchronous = OFF;"
        "CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format);"
        "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"
    )
    ids = {}
    for logged, topic, kind, fields in entries:
        if topic not in ids:
            ids[topic] = len(ids) + 1
            row = ids[topic], topic, kind.replace("/msg/", "/")
            database.execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr')", row)
        row = ids[topic], logged, cdr(kind, fields)
        database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row)
    return database


@pytest.mark.parametrize(("journal", "order"), list(product(("MEMORY", "WAL"), ORDERS)))
def test_every_sqlite_layout_gives_all_messages_by_time_and_gains_no_file(tmp_path, journal, order):
    path = tmp_path / "50% of #1?.db3"
    oldest_sqlite(path, ORDERS[order](drive()), journal).close()
    assert read_all(path) == WHOLE
    assert list(tmp_path.iterdir()) == [path]


def test_messages_that_are_still_in_the_write_ahead_log_are_replayed(replay, tmp_path, caplog):
    with closing(oldest_sqlite(tmp_path / "a.db3", drive(), "WAL")):
        assert to_react(replay(tmp_path / "a.db3")) == TO_REACT
    assert "cut off" in caplog.text


def ros1_messages(entries):
    """(when, topic, type, definition, bytes), with ROS 1's header and its leading slashes."""
    store = get_typestore(Stores.EMPTY)
    header = "std_msgs/msg/Header"
    ros1_header = get_typestore(Stores.ROS1_NOETIC).fielddefs[header]
    store.register(known_types().fielddefs | {header: ros1_header})
    for logged, topic, kind, fields in entries:
        if topic == "/odom":
            fields["header"]["frame_id"] = "/map"
        data = bytes(known_types().cdr_to_ros1(cdr(kind, fields), kind))
        yield logged, topic, kind, store.generate_msgdef(kind)[0], data


def write_ros1(path, entries, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    connections = {}
    with writer:
        for logged, topic, kind, definition, data in ros1_messages(entries):
            if topic not in connections:
                keys = {"msgdef": definition, "md5sum": "0" * 32}
                connections[topic] = writer.add_connection(topic, kind, **keys)
            writer.write(connections[topic], logged, data)
    return path


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros1_bag_is_replayed(replay, tmp_path, caplog, compression):
    assert to_react(replay(write_ros1(tmp_path / "a.bag", drive(CARLA), compression))) == TO_REACT
    assert not caplog.text


def test_a_folder_of_ros1_bags_is_one_drive(replay, tmp_path):
    middle = START + SECOND // 2
    write_ros1(tmp_path / "a_9.bag", [it for it in drive() if it[0] < middle])
    write_ros1(tmp_path / "a_10.bag", [it for it in drive() if it[0] >= middle])
    assert to_react(replay(tmp_path)) == TO_REACT


def test_ros1_messages_in_an_mcap_are_replayed(replay, tmp_path):
    with (tmp_path / "a.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start("ros1")
        for logged, topic, kind, definition, data in ros1_messages(drive(CARLA)):
            schema = writer.register_schema(
                kind.replace("/msg", ""), "ros1msg", definition.encode()
            )
            writer.add_message(writer.register_channel(topic, "ros1", schema), logged, data, logged)
        writer.finish()
    assert to_react(replay(tmp_path / "a.mcap")) == TO_REACT


def test_a_ros1_bag_that_was_cut_off_is_refused_with_the_remedy(replay, tmp_path):
    path = write_ros1(tmp_path / "a.bag", drive())
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="a.bag: cannot be read .*rosbag reindex"):
        replay(path)


@pytest.mark.parametrize("name", ["unchunked", "no_message_index"])
def test_the_outside_bags_give_all_their_steps(shared, replay, name):
    actions = [it["action"] for it in replay(shared / "inputs" / f"{name}.mcap")]
    assert len(actions) == 30
    assert "escape" in actions
