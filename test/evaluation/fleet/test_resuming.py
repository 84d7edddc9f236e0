"""An interrupted run resumes, and uses nothing that was made from anything else."""

import os
from pathlib import Path

import pytest
import scanned_room
from bag_drives import run
from fleet_drives import ESCAPE, summary_of, write_drive, write_parameters
from map_files import Osm

from hj_safety.evaluation.fleet import fingerprints, replaying

COMMAND = ("fleet", "--params", "car.yaml", "--tables", "tables.h5", "--csv", "all.csv")


def write_map(path, left):
    osm = Osm()
    osm.strip(right=-1.5, left=left)
    Path(path).write_text(osm.text())


def rewrite(path, old, new):
    """So that neither its size nor its time gives the change away."""
    status, text = os.stat(path), Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.fixture
def replayed(monkeypatch):
    """Interrupts a run at the last of three drives. Gives those that are replayed afterwards."""
    pytest.importorskip("pyproj", reason="the extra `map` is not installed")
    write_map("own.osm", 1.5)
    write_map("all.osm", 1.5)
    write_parameters("car.yaml", horizon=4.0, road={"kind": "map", "file": "all.osm"})
    Path("tables.h5").write_text("first")  # The checker is already loaded.
    write_drive("fleet/a.jsonl")
    write_drive("fleet/b.jsonl", road={"kind": "map", "file": "../own.osm"})
    write_drive("fleet/c.jsonl")
    names, replay = [], replaying._replayed

    def noting(given):
        names.append(given.path.stem)
        if names == ["a", "b", "c"] and not Path("interrupted").exists():
            Path("interrupted").touch()
            raise KeyboardInterrupt
        return replay(given)

    monkeypatch.setattr(replaying, "_replayed", noting)
    assert run("replay", *COMMAND).exit_code == 130
    names.clear()
    return names


def test_it_ends_as_an_unbroken_run_does_and_leaves_nothing(replayed, tmp_path):
    resumed = summary_of(*COMMAND), Path("all.csv").read_text()
    assert replayed == ["c"]
    assert not list(tmp_path.glob("replays/*/*"))
    assert resumed == (summary_of(*COMMAND), Path("all.csv").read_text())
    assert replayed == ["c", "a", "b", "c"]


@pytest.mark.parametrize(
    ("change", "again"),
    [
        (lambda: rewrite("fleet/a.jsonl", str(ESCAPE), str(ESCAPE + 10)), "ac"),
        (lambda: write_map("own.osm", 2.5), "bc"),
        (lambda: Path("map_projector_info.yaml").write_text("projector_type: Local"), "abc"),
        (lambda: write_map("all.osm", 2.5), "abc"),
        (lambda: rewrite("car.yaml", "4.0", "3.0"), "abc"),
        (lambda: rewrite("tables.h5", "first", "other"), "abc"),
    ],
    ids=["drive", "its map", "projector", "map", "parameters", "tables"],
)
def test_what_a_changed_file_bears_on_is_replayed_again(replayed, change, again):
    change()
    summary_of(*COMMAND)
    assert replayed == list(again)


@pytest.mark.parametrize("part", ["of_code", "of_libraries"])
def test_other_code_replays_everything_again(replayed, part, monkeypatch):
    monkeypatch.setattr(fingerprints, part, lambda: "other")
    summary_of(*COMMAND)
    assert replayed == ["a", "b", "c"]


def test_an_outcome_that_was_cut_short_is_made_again(replayed, tmp_path):
    stored = next(tmp_path.glob("replays/*/*"))
    stored.write_bytes(stored.read_bytes()[:-3])
    assert summary_of(*COMMAND)["total"]["steps"] == 36
    assert len(replayed) == 2


def test_a_cache_that_cannot_be_written_costs_only_the_resuming(tmp_path, caplog):
    (tmp_path / "replays").touch()
    write_drive("a.jsonl")
    assert summary_of("a.jsonl")["total"]["interventions"] == 1
    assert "will not resume" in caplog.text


def test_a_result_is_not_reused_once_the_image_of_an_occupancy_map_has_changed(tmp_path):
    values = {"road.kind": "map", "road.file": str(scanned_room.write_map(tmp_path))}
    before, image = fingerprints.of_parameters(values), tmp_path / "room.pgm"
    assert fingerprints.of_parameters(values) == before
    image.write_bytes(image.read_bytes().replace(b"255\n", b"255\n\0", 1))
    assert fingerprints.of_parameters(values) != before
