"""Our reader and writer of CDR, against those of rosbags."""

import random

import numpy as np
import pytest
from fuzz import mutated
from random_messages import LISTS, plain, random_fields

from hj_safety.errors import InputError
from hj_safety.io.cdr.layout import SEQUENCE, Field
from hj_safety.io.cdr.reader import Reader
from hj_safety.io.cdr.writer import Writer

pytest.importorskip("rosbags", reason="needs the `bag` extra")

from rosbags.serde import SerdeError  # noqa: E402

from hj_safety.io.bags.decoding import layouts_in  # noqa: E402
from hj_safety.io.bags.layouts import known_types, message_of  # noqa: E402

LAYOUTS = layouts_in(known_types())


def written_by_rosbags(kind, fields, little_endian=True):
    message = message_of(kind, fields)
    return bytes(known_types().serialize_cdr(message, kind, little_endian=little_endian))


@pytest.mark.parametrize("kind", LISTS)
def test_what_rosbags_writes_is_read_in_either_byte_order(kind):
    read, chance = Reader(LAYOUTS, kind), random.Random(1)
    for count in range(30):
        fields = random_fields(LAYOUTS, kind, chance)
        assert plain(read(written_by_rosbags(kind, fields, count % 2 == 0))) == fields


@pytest.mark.parametrize("kind", [*LISTS, "visualization_msgs/msg/MarkerArray"])
def test_the_writer_gives_the_bytes_that_rosbags_does(kind):
    write, chance = Writer(LAYOUTS, kind), random.Random(2)
    for _ in range(10):
        fields = random_fields(LAYOUTS, kind, chance)
        assert write(fields) == written_by_rosbags(kind, fields)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_points_may_be_written_from_an_array(count):
    kind, rows = "visualization_msgs/msg/Marker", np.arange(3.0 * count).reshape(count, 3)
    points = [dict(zip("xyz", row, strict=True)) for row in rows]
    identity = {"pose": {"orientation": {"w": 1.0}}}
    expected = written_by_rosbags(kind, {"points": points})
    assert Writer(LAYOUTS, kind)({"points": rows} | identity) == expected
    with pytest.raises(KeyError, match="no field pionts"):
        Writer(LAYOUTS, kind)({"pionts": rows})


@pytest.mark.parametrize("kind", LISTS)
def test_damaged_bytes_are_refused_or_read_as_rosbags_reads_them(kind):
    read, chance, refused = Reader(LAYOUTS, kind), random.Random(3), 0
    for _ in range(20):
        whole = written_by_rosbags(kind, random_fields(LAYOUTS, kind, chance))
        for data in (mutated(whole, chance) for _ in range(10)):
            try:
                ours = plain(read(data))
            except InputError:
                refused += 1
                continue
            try:
                theirs = plain(known_types().deserialize_cdr(data, kind))
            except SerdeError as error:
                if "string length 0" in str(error):  # Fast CDR reads it as empty, and so do we.
                    continue
                raise
            assert repr(ours) == repr(theirs)
    assert 20 < refused < 190


def test_a_message_that_is_cut_off_or_has_more_fields_is_refused():
    kind = LISTS[0]
    read, whole = Reader(LAYOUTS, kind), written_by_rosbags(kind, {"obstacles": [{"id": "a"}]})
    for data in (
        *(whole[:end] for end in range(len(whole))),
        whole + bytes(4),
        b"\0\7" + whole[2:],
    ):
        with pytest.raises(InputError, match="damaged"):
            read(data)


@pytest.mark.parametrize("kind", LISTS)
@pytest.mark.parametrize("count", [0, 1, 19])
def test_a_count_that_hides_some_of_twenty_members_is_refused(kind, count):
    name = LAYOUTS[kind][-1].name
    whole = written_by_rosbags(kind, {name: [{}] * 20})
    count_at = len(written_by_rosbags(kind, {})) - 4
    assert whole[count_at] == 20
    with pytest.raises(InputError, match="damaged"):
        Reader(LAYOUTS, kind)(whole[:count_at] + bytes([count]) + whole[count_at + 1 :])


@pytest.mark.parametrize("kind", LISTS)
def test_an_empty_list_may_be_padded_to_four_bytes_and_no_further(kind):
    read, empty = Reader(LAYOUTS, kind), written_by_rosbags(kind, {})
    assert read(empty + bytes(3))[-1] == []
    for rest in (4, 8, 1000):
        with pytest.raises(InputError, match="damaged"):
            read(empty + bytes(rest))


def test_the_unused_end_of_a_buffer_that_ros_reserved_is_ignored():
    """The first empty sequence ends 4 bytes short of a multiple of 8, and so then does the next."""
    layouts = {"a": [Field(it, "float64", SEQUENCE) for it in "xy"]}
    read, filled = Reader(layouts, "a"), Writer(layouts, "a")({})
    assert plain(read(filled + b"leftover")) == {"x": [], "y": []}
    for rest in (4, 12):
        with pytest.raises(InputError, match="damaged"):
            read(filled + bytes(rest))


def test_a_pose_with_other_fields_is_not_taken_for_rows():
    pose = "geometry_msgs/msg/Pose"
    layouts = {
        "a": [Field("poses", pose, SEQUENCE)],
        pose: [Field(it, "float64") for it in "abcdefg"],
    }
    data = Writer(layouts, "a")({"poses": [{"g": 1.0}]})
    assert Reader(layouts, "a")(data).poses[0].g == 1.0
