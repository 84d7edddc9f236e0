import json
import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import pytest
from tiny_classes import contents

from hj_safety import InputError
from hj_safety.tables.database import (
    SolvedScene,
    StoredClass,
    load_database,
    write_database,
    write_solved,
)
from hj_safety.tables.table import Axis, ClassTable

VALUE = "classes/first/value"


def made_up(name, counts=(2, 1, 3, 2, 2, 3, 2)):
    random = np.random.default_rng(len(name))
    axes = tuple(Axis(f"a{n}", "m/s²", np.arange(count) / 4) for n, count in enumerate(counts))
    value = random.integers(-9999, 9999, counts[:6], np.int16)
    min_time = random.integers(0, 255, (*counts[:5], counts[6]), np.uint8)
    return ClassTable(name, {"name": name, "vehicle": {"grip": None}}, axes, value, min_time, 0.25)


@pytest.fixture
def path(tmp_path):
    tables = [made_up("second"), made_up("first")]
    write_database(tmp_path / "tables.h5", [StoredClass(table, "print") for table in tables])
    return tmp_path / "tables.h5"


def test_classes_come_back_as_written_and_in_order(path):
    database = load_database(path)
    assert [table.name for table in database.classes] == ["second", "first"]
    assert database.solved is None
    for table in database.classes:
        written = made_up(table.name)
        assert (table.definition, table.error_bound) == (written.definition, 0.25)
        np.testing.assert_equal(table.axes, written.axes)
        np.testing.assert_array_equal(table.value, written.value, strict=True)
        np.testing.assert_array_equal(table.min_time, written.min_time, strict=True)


def test_a_solved_scene_comes_back(tmp_path):
    arrays = {"value": np.float32([[1, np.inf], [3, 4]]).T, "none": np.empty((0, 7))}
    axes = (Axis("x", "m", np.array([0.0, 2.0])),)
    scene = json.dumps({"name": "ü" * 70_000}, ensure_ascii=False)
    write_solved(tmp_path / "a" / "b.h5", SolvedScene(scene, {"steps": np.int64(3)}, axes, arrays))
    solved = load_database(tmp_path / "a" / "b.h5").solved
    assert (solved.scene, solved.attrs) == (scene, {"steps": 3})
    np.testing.assert_equal((solved.axes, solved.arrays), (axes, arrays))


def test_plain_h5py_reads_the_documented_layout(path):
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 1
        assert json.loads(file.attrs["classes"]) == ["second", "first"]
        group = file["classes/first"]
        assert json.loads(group.attrs["axes"])[2] == {"name": "a2", "unit": "m/s²"}
        assert group["axis_a2"][:].tolist() == [0, 0.25, 0.5]
        metres = group["value"][:] * group.attrs["value_unit"]
    np.testing.assert_allclose(metres, made_up("first").value / 500)


@pytest.mark.long
def test_a_flipped_bit_is_refused_or_changes_nothing(path):
    whole, expected, refused = path.read_bytes(), contents(path), 0
    places = range(0, len(whole), 17)
    for place in places:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        path.write_bytes(damaged)
        try:
            assert contents(path) == expected, place
        except InputError:
            refused += 1
    assert refused > len(places) / 2


def test_a_truncated_file_is_refused(path):
    whole = path.read_bytes()
    for length in [*range(0, len(whole), 251), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="damaged"):
            load_database(path)


def test_a_newer_format_is_refused_by_name(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(InputError, match=r"has format version 4, .* reads up to version 3"):
        load_database(path)


@pytest.mark.parametrize(
    "edit",
    [
        lambda file: file["classes/first"].attrs.modify("error_bound", 0.0),
        lambda file: file["classes/first"].attrs.pop("crc32"),
        lambda file: file[VALUE].write_direct(np.zeros(file[VALUE].shape, np.int16)),
        lambda file: file["classes"].pop("first"),
        lambda file: file.attrs.create("classes", '["first"]'),
    ],
)
def test_an_edited_database_is_refused(path, edit):
    with h5py.File(path, "r+") as file:
        edit(file)
    with pytest.raises(InputError, match="damaged"):
        load_database(path)


@pytest.mark.parametrize(
    "storage", ["external link", "soft link", "external", "virtual", "filter", "unwritten"]
)
def test_data_is_never_fetched_from_elsewhere(path, storage):
    """Each of these but the last would give the right bytes, and so pass the checksum."""
    copy, raw, value = path.with_name("copy.h5"), path.with_name("raw"), made_up("first").value
    copy.write_bytes(path.read_bytes())
    raw.write_bytes(value.tobytes())
    with h5py.File(path, "r+") as file:
        file.move(VALUE, "classes/moved")
        if storage == "external link":
            file[VALUE] = h5py.ExternalLink(str(copy), VALUE)
        elif storage == "soft link":
            file[VALUE] = h5py.SoftLink("/classes/moved")
        elif storage == "external":
            file.create_dataset(VALUE, value.shape, "<i2", external=[(str(raw), 0, value.nbytes)])
        elif storage == "virtual":
            layout = h5py.VirtualLayout(value.shape, "<i2")
            layout[...] = h5py.VirtualSource(str(copy), VALUE, value.shape)
            file.create_virtual_dataset(VALUE, layout)
        elif storage == "filter":
            file.create_dataset(VALUE, data=value, compression="gzip")
        else:
            file.create_dataset(VALUE, (10**6, 10**6), "<i2")
    with pytest.raises(InputError, match=r"is a link|in another file|claims more data"):
        load_database(path)


@pytest.mark.parametrize(
    "change",
    [
        {"value": np.zeros((2, 1, 3, 2, 2, 2), np.int16)},
        {"value": np.zeros((2, 1, 3, 2, 2, 3), np.float32)},
        {"error_bound": np.nan},
        {"error_bound": -1},
    ],
)
def test_tables_that_make_no_sense_are_refused_despite_their_checksum(path, change):
    write_database(path, [StoredClass(replace(made_up("first"), **change), "print")])
    with pytest.raises(InputError, match="of first"):
        load_database(path)


def test_other_files_are_named_for_what_they_are(tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    (tmp_path / "scene.yaml").write_text("ego: {}")
    causes = {"other.h5": "not an hj_safety", "no.h5": "no such", ".": "not a file"}
    for name, cause in (causes | {"scene.yaml": "not a database"}).items():
        with pytest.raises(InputError, match=cause):
            load_database(tmp_path / name)
    with pytest.raises(InputError, match="left as it is"):
        write_database(tmp_path / "scene.yaml")
    assert (tmp_path / "scene.yaml").read_text() == "ego: {}"


def test_loading_makes_no_second_copy(path):
    write_database(path, [StoredClass(made_up("large", (4, 4, 20, 20, 20, 30, 6)), "print")])
    tracemalloc.start()
    try:
        load_database(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.05 * path.stat().st_size
