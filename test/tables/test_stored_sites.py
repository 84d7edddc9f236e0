import json
import math
from dataclasses import asdict, replace

import h5py
import numpy as np
import pytest

from hj_safety import InputError
from hj_safety.model.frame import Frame
from hj_safety.paths import PACKAGE
from hj_safety.tables.database import (
    StoredClass,
    load_class,
    load_database,
    load_sites,
    stored_fingerprints,
    write_database,
)
from hj_safety.tables.site.table import SiteTable

SHAPE = (4, 6, 3)


def made_up(name):
    random = np.random.default_rng(len(name))
    return SiteTable(
        name=name,
        definition={"kind": "site", "name": name, "description": "Halle Süd"},
        road_digest="0123abcd",
        origin=Frame(-1.5, 2.0, 0.25),
        cell=0.1,
        top_speed=4.0,
        pivot=0.17,
        value_unit=0.01,
        time_unit=0.02,
        index=np.int32([[-1, 0, 1], [2, 3, -1]]),
        value=random.integers(-128, 127, SHAPE, np.int8),
        min_time=random.integers(0, 255, SHAPE, np.uint8 if name == "yard" else np.uint16),
        error_bound=0.05,
    )


@pytest.fixture
def others():
    """A scenario class and a game, as an earlier release wrote them."""
    database = load_database(PACKAGE.parent / "test/data/format_2_classes.h5")
    return [StoredClass(it, "old") for it in (*database.classes, *database.games)]


@pytest.fixture
def path(tmp_path, others):
    sites = [StoredClass(made_up(name), f"of {name}") for name in ("yard", "hall_2")]
    write_database(tmp_path / "sites.h5", [sites[0], *others, sites[1]])
    return tmp_path / "sites.h5"


def test_sites_come_back_as_written_beside_the_other_classes(path):
    database = load_database(path)
    assert (database.format_version, len(database.classes), len(database.games)) == (3, 1, 1)
    written = [asdict(made_up(name)) for name in ("yard", "hall_2")]
    for sites in database.sites, load_sites(path):
        np.testing.assert_equal([asdict(it) for it in sites], written)
    np.testing.assert_equal(asdict(load_class(path, "hall_2")), written[1])
    assert list(stored_fingerprints(path).items()) == [
        ("tiny", "old"),
        ("tiny_game", "old"),
        ("yard", "of yard"),
        ("hall_2", "of hall_2"),
    ]


def test_a_file_without_a_site_keeps_its_older_format(path, others):
    for count in 1, 2:
        write_database(path, others[:count])
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == count
            assert "sites" not in {*file, *file.attrs}
        assert load_sites(path) == ()


def test_plain_h5py_reads_the_documented_layout(path):
    with h5py.File(path) as file:
        assert list(json.loads(file.attrs["sites"])) == ["yard", "hall_2"]
        group = file["sites/yard"]
        metres = group["value"][group["index"][1, 0]] * group.attrs["value_unit"]
        assert [group.attrs[f"origin_{it}"] for it in ("x", "y", "yaw")] == [-1.5, 2.0, 0.25]
    np.testing.assert_allclose(metres, made_up("yard").value[2] / 100)


def test_the_sites_alone_are_read_whatever_the_state_of_the_rest(path):
    with h5py.File(path, "r+") as file:
        file["classes/tiny"].attrs.pop("crc32")
    assert len(load_sites(path)) == 2
    with pytest.raises(InputError, match="damaged"):
        load_database(path)


@pytest.mark.parametrize(
    "edit",
    [
        lambda file: file["sites/yard"].attrs.modify("origin_x", 0.0),
        lambda file: file["sites/yard/index"].write_direct(np.zeros((2, 3), np.int32)),
        lambda file: file["sites/yard/value"].write_direct(np.zeros(SHAPE, np.int8)),
        lambda file: file["sites/yard"].pop("min_time"),
        lambda file: file["sites"].pop("yard"),
        lambda file: file.attrs.pop("sites"),
    ],
)
def test_an_edited_site_is_refused(path, edit):
    with h5py.File(path, "r+") as file:
        edit(file)
    with pytest.raises(InputError, match="damaged"):
        load_sites(path)


def both_tables(*shape):
    return {"value": np.zeros(shape, np.int8), "min_time": np.zeros(shape, np.uint16)}


@pytest.mark.parametrize(
    "change",
    [
        {"index": np.int32([[0, 4], [1, 2]])},
        {"index": np.int32([[0, -2], [1, 2]])},
        {"index": np.int64([[0, 3], [1, 2]])},
        {"index": np.int32([0, 1])},
        {"index": np.zeros((0, 2), np.int32)},
        {"value": np.zeros(SHAPE, np.int16)},
        {"min_time": np.zeros(SHAPE, np.int16)},
        {"min_time": np.zeros((3, 6, 3), np.uint16)},
        both_tables(4, 6, 1),
        both_tables(4, 0, 3),
        both_tables(4, 6),
        {"cell": 0.0},
        {"top_speed": math.nan},
        {"value_unit": -0.01},
        {"time_unit": math.inf},
        {"pivot": math.nan},
        {"origin": Frame(0.0, 0.0, math.inf)},
        {"error_bound": math.nan},
        {"error_bound": -1.0},
    ],
)
def test_a_site_that_makes_no_sense_is_refused_despite_its_checksum(tmp_path, change):
    write_database(tmp_path / "site.h5", [StoredClass(replace(made_up("yard"), **change), "")])
    with pytest.raises(InputError, match=r"damaged .* of yard"):
        load_sites(tmp_path / "site.h5")
