"""Which files and folders count as drives."""

from pathlib import Path

import pytest

from hj_safety.evaluation.fleet.discovery import Search

DATES = "2024-01-31-12-00-00", "2024-01-31-12-01-00"


def search(files, *paths):
    for file in map(Path, files):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    return Search(map(Path, paths or ["f"]))


def names(found):
    return [str(it) for it in found.drives]


@pytest.mark.parametrize(
    "files",
    [
        ["metadata.yaml", "x.db3", "y.db3"],
        ["metadata.yaml"],
        ["f_0.mcap", "f_1.mcap", "f_1.mcap.zstd"],
        [f"car_{DATES[0]}_0.bag", f"car_{DATES[1]}_1.bag.active"],
        ["notes.txt"],
    ],
)
def test_a_folder_is_one_drive_if_a_recorder_wrote_it_or_it_holds_none(files):
    assert names(search(f"f/{it}" for it in files)) == ["f"]


@pytest.mark.parametrize(
    "files",
    [
        ["a.mcap", "b.db3", "c.bag", "d.JSONL", "e.xml", "g.pb"],
        ["drive_0.mcap", "drive_1.mcap"],
        [f"car_{DATES[0]}_0.bag", f"car_{DATES[1]}_0.bag"],
    ],
)
def test_other_files_are_a_drive_each(files):
    paths = [f"f/{it}" for it in files]
    assert names(search(paths)) == paths


def test_each_drive_is_found_once_at_any_depth_and_the_rest_is_counted():
    files = ["f/may/b/metadata.yaml", "f/may/b/b_0.db3", "f/may/b/scenes.jsonl", "f/a.jsonl"]
    search([*files, "f/._a.jsonl", "f/old.zip", "f/a.jsonl.answers.mcap"])
    Path("f/may/loop").symlink_to("..")
    Path("f/unmounted").symlink_to("nowhere")
    found = search([], "f/may/b/metadata.yaml", "f", "f/a.jsonl", "missing")
    assert names(found) == ["f/may/b", "f/a.jsonl", "f/unmounted", "missing"]
    assert found.notes() == ["passed over, as no drives: 1 in a bag's folder, 1 .mcap, 1 .zip"]
