"""The CSV and the MCAP against `--json`. The MCAP is decoded by Foxglove's library, not ours."""

import csv
import math
import shutil
from pathlib import Path

import pytest
from bag_drives import SECOND, START, STEPS, drive, results, run
from fleet_drives import WARNING, summary_of, write_drive

from hj_safety import InputError

LOGGED = START + 3600 * SECOND  # The recorder has a clock of its own.


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def read_mcap():
    decoder = pytest.importorskip("mcap_ros2.decoder", reason="needs the `dev` extra")
    from mcap.reader import make_reader

    def read_mcap(path, topic):
        with open(path, "rb") as file:
            reader = make_reader(file, True, decoder_factories=[decoder.DecoderFactory()])
            found = reader.iter_decoded_messages(topics=[f"/hj_safety/replay/{topic}"])
            return [(it.message.log_time, it.decoded_message) for it in found]

    return read_mcap


@pytest.fixture
def bag():
    example = pytest.importorskip("hj_safety.evaluation.bags.example", exc_type=ImportError)
    example.write_bag(Path("bag"), drive(logged=LOGGED))
    return "bag"


def test_the_csv_has_the_answers_of_one_drive_or_of_all():
    write_drive("fleet/a.jsonl")
    write_drive("fleet/b.jsonl", WARNING)
    steps = results(run("replay", "fleet/a.jsonl", "--json", "--csv", "a.csv"))
    rows = rows_of("a.csv")
    for k, (row, step) in enumerate(zip(rows, steps, strict=True)):
        assert (float(row["x"]), float(row["speed"])) == (2 * k, 20)
        for key in row.keys() & step.keys() - {"assumes"}:
            assert row[key] == ("" if step[key] is None else str(step[key]))
    run("replay", "fleet", "--csv", "all.csv")
    assert rows_of("all.csv")[:STEPS] == rows
    assert [it["drive"] for it in rows_of("all.csv")[STEPS:]] == ["fleet/b.jsonl"] * STEPS


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("a;-2+3", "a;'-2+3"),
        ('Bär, "7"\n\t=1', r'Bär, "7"\n\t=1'),
    ],
)
def test_a_name_is_never_a_formula(name, cell):
    write_drive("+a.jsonl", id=name)
    run("replay", "+a.jsonl", "--csv", "a.csv")
    last = rows_of("a.csv")[-1]
    assert (last["drive"], last["cause"]) == ("'+a.jsonl", cell)


def test_the_mcap_has_the_answers_at_the_times_of_the_bag(bag, read_mcap):
    steps = results(run("replay", bag, "--json", "--mcap", "a.mcap"))
    statuses, paths = read_mcap("a.mcap", "status"), read_mcap("a.mcap", "escape_path")
    assert [at for at, _ in statuses] == [LOGGED + k * SECOND // 10 + 1 for k in range(STEPS)]
    for step, (_, status), (_, path) in zip(steps, statuses, paths, strict=True):
        stamp = status.header.stamp
        assert stamp.sec + stamp.nanosec / SECOND == pytest.approx(step["instant"], abs=1e-6)
        assert ("stop", "none", "warn", "escape")[status.action] == step["action"]
        assert (status.verdict, status.reason) == (1, step["reason"])
        assert (status.time_to_react, status.obstacle_id) == (step["time_to_react"], "wall")
        assert math.isnan(status.impact_speed)
        shown = step["trajectory"] if step["action"] != "none" else []
        assert [it.pose.position.x for it in path.poses] == [it["x"] for it in shown]
    assert paths[-1][1].poses[0].header.frame_id == "map"


def test_each_of_many_drives_gets_an_mcap_which_is_no_drive(read_mcap):
    write_drive("fleet/may/a.jsonl")
    write_drive("fleet/june/a.jsonl", WARNING)
    assert summary_of("fleet", "--mcap", "fleet") == summary_of("fleet", "--mcap", "fleet")
    for month, action in (("may", 3), ("june", 2)):
        at, status = read_mcap(f"fleet/{month}/a.jsonl.answers.mcap", "status")[-1]
        assert (at, status.action) == (51_100_000_000, action)
    with pytest.raises(InputError, match="needs a folder"):
        run("replay", "fleet", "--mcap", "all.mcap")


@pytest.mark.parametrize("target", ["bag/bag.mcap", "bag/more.mcap", "bag", "other.mcap"])
def test_an_mcap_harms_no_recording(bag, target):
    shutil.copy("bag/bag.mcap", "other.mcap")
    with pytest.raises(InputError, match="a recording|not an export"):
        run("replay", bag, "--mcap", target)
    assert Path("other.mcap").read_bytes() == Path("bag/bag.mcap").read_bytes()
