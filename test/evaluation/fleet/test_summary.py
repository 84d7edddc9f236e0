"""Many drives in one summary, against each drive replayed alone."""

import json
import os
import shlex
import signal
import sys
from itertools import groupby
from pathlib import Path

import pytest
from bag_drives import SECOND, START, drive, results, run
from fleet_drives import (
    CALM,
    CLOSE,
    CRASH,
    ESCAPE,
    WARNING,
    summary_of,
    write_drive,
    write_parameters,
)

from hj_safety import InputError, load_scene
from hj_safety.evaluation.fleet import replaying

PLACES = {"calm": CALM, "close": CLOSE, "crash": CRASH, "escape": ESCAPE, "warning": WARNING}
needs_fork = pytest.mark.skipif(
    sys.platform != "linux", reason="only a fork has the loaded checker"
)


@pytest.fixture
def fleet():
    for name, x in PLACES.items():
        write_drive(f"fleet/{name}.jsonl", x, kind="car")
    return "fleet"


def test_the_figures_are_those_of_each_drive_alone(fleet):
    summary = summary_of(fleet)
    assert [it["name"] for it in summary["drives"]] == [f"fleet/{it}.jsonl" for it in PLACES]
    for row in summary["drives"]:
        steps = results(run("replay", row["name"], "--json"))
        begun = [action for action, _ in groupby(it["action"] for it in steps)]
        assert (row["warnings"], row["interventions"]) == (
            begun.count("warn"),
            begun.count("escape"),
        )
        assert (row["km"], row["hours"]) == pytest.approx((0.022, 1.1 / 3600))
    total = summary["total"]
    assert total["interventions_by_cause"] == {"standing car": 2}
    assert total["interventions_per_km"] == pytest.approx(2 / (5 * 0.022))
    assert total["warnings_per_hour"] == pytest.approx(3 / (5 * 1.1 / 3600))


def test_the_worst_moment_is_first_and_its_command_saves_it(fleet):
    write_parameters("my car.yaml", horizon=4.0)
    moments = summary_of(fleet, "--params", "my car.yaml")["moments"]
    assert [(Path(it["drive"]).stem, it["action"], it["verdict"]) for it in moments] == [
        ("crash", "escape", "unavoidable"),
        ("escape", "escape", "avoidable"),
        ("warning", "warn", "avoidable"),
        ("close", "none", "avoidable"),
    ]
    run(*shlex.split(moments[0]["command"])[1:])
    scene = load_scene("moment-1.json")
    assert (scene.ego.x, scene.horizon) == (pytest.approx(20 * moments[0]["time"]), 4.0)
    # It is the first step with less room than the 25 m that a stop takes.
    assert 23 < CRASH - 4.5 - scene.ego.x < 25


@pytest.mark.parametrize(
    ("obstacle", "threat"),
    [
        ({"x": 45, "speed": 3, "kind": "truck"}, "truck ahead"),
        ({"x": 70, "speed": 5, "yaw": 3.14}, "oncoming obstacle"),
        ({"x": -16, "speed": 30, "kind": "car"}, "car from behind"),
        (
            {
                "x": CALM,
                "road": {"kind": "polygon", "outline": [[-9, -2], [50, -2], [50, 2], [-9, 2]]},
            },
            "road's edge",
        ),
    ],
)
def test_a_threat_is_named_by_its_kind_and_motion(obstacle, threat):
    write_drive("a.jsonl", **obstacle)
    assert summary_of("a.jsonl")["moments"][0]["threat"] == threat


def test_what_cannot_be_read_is_listed_and_the_rest_is_replayed():
    write_drive("fleet/good.jsonl")
    Path("fleet/partly.jsonl").write_text(Path("fleet/good.jsonl").read_text() + "{oops\n")
    Path("fleet/scenes.jsonl").write_text('{"ego": {"x": 0, "y": 0, "speed": 1}}\n')
    Path("fleet/void.jsonl").touch()
    done = run("replay", "fleet", "gone.jsonl", "--summary", "summary.json")
    good, partly, scenes, void, gone = json.loads(Path("summary.json").read_text())["drives"]
    assert done.exit_code == 2
    assert "error" not in good
    assert (partly["error"][:8], partly["interventions"]) == ("line 13:", 1)
    assert scenes == {"name": "fleet/scenes.jsonl", "error": "line 1: t: is missing"}
    assert void["error"] == "is empty"
    assert f"hj-safety: gone.jsonl: {gone['error']}" in done.stderr.splitlines()
    assert done.stdout.startswith("2 of 5 drives: 0.044 km")


def test_a_bag_that_was_never_checked_does_not_pass_for_a_calm_one():
    example = pytest.importorskip("hj_safety.evaluation.bags.example", exc_type=ImportError)
    example.write_bag(Path("good"), drive())
    example.write_bag(Path("lost"), drive(frame="nowhere"))
    good, lost = summary_of("good", "lost", "--obstacles", "/objects", status=2)["drives"]
    assert good["interventions"] == 1
    assert lost["error"].startswith("none of its steps could be checked")


def test_loose_bag_files_are_one_drive_only_with_a_warning(caplog):
    example = pytest.importorskip("hj_safety.evaluation.bags.example", exc_type=ImportError)
    write_drive("loose/more/a.jsonl")
    for name, start in (("run_0", START), ("run_1", START + 2 * SECOND)):
        example.write_bag(Path(name), drive(start=start, logged=start))
        Path(name, f"{name}.mcap").rename(f"loose/{name}.mcap")
    assert run("replay", "loose").stdout.startswith("3 of 3 drives")
    assert "taken for" not in caplog.text
    assert len(results(run("replay", "loose", "--json"))) == 24
    assert "2 bag files are taken for the parts of one recording" in caplog.text
    assert "the other drives in it are left out" in caplog.text


def test_moments_come_and_go_with_other_parameters(fleet):
    write_parameters("b.yaml", action={"escape": 0.1, "warn": 2.5})
    write_drive("fleet/escape.jsonl", ESCAPE + 3)
    both = summary_of(fleet, "--compare", "b.yaml")
    alone = summary_of(fleet, "--params", "b.yaml")
    compared = both["compared"]
    assert compared["total"] == alone["total"]
    assert compared["parameters"] == {
        "action.escape": ["0.3", "0.1"],
        "action.warn": ["1.2", "2.5"],
    }
    (come,), (go,) = compared["come"]["moments"], compared["go"]["moments"]
    assert (come["drive"], come["action"], come["otherwise"]) == (
        "fleet/close.jsonl",
        "warn",
        "none",
    )
    assert (go["drive"], go["action"], go["otherwise"]) == ("fleet/escape.jsonl", "escape", "warn")
    assert "--params b.yaml" in come["command"]
    assert "--params" not in go["command"]


@needs_fork
def test_two_processes_give_the_same_summary(fleet):
    assert summary_of(fleet, "--jobs", 2) == summary_of(fleet, "--jobs", 1)


@needs_fork
def test_a_drive_that_kills_its_process_costs_no_other(fleet, monkeypatch):
    expected, replayed = summary_of(fleet)["drives"], replaying._replayed

    def deadly(given):
        if "close" in given.name:
            os.kill(os.getpid(), signal.SIGKILL)
        return replayed(given)

    monkeypatch.setattr(replaying, "_replayed", deadly)
    drives = summary_of(fleet, "--jobs", 2, status=2)["drives"]
    assert "died" in drives.pop(1)["error"]
    assert drives == [expected[0], *expected[2:]]


def test_a_cluster_gives_the_same_summary_unless_its_code_differs(fleet, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the `cluster` extra")
    expected = summary_of(fleet)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    loopback |= {"worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        assert summary_of(fleet, "--scheduler", cluster.scheduler_address) == expected
        assert cluster.workers[0].state.executed_count == len(PLACES)
        monkeypatch.setattr(
            "hj_safety.evaluation.fleet.fingerprints.of_code", lambda: os.urandom(8)
        )
        with pytest.raises(InputError, match="another hj-safety"):
            run("replay", fleet, "--scheduler", cluster.scheduler_address)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--json", "--json is for one drive, and these are 5"),
        ("--plot a.png --report a.html", "does not go with --report"),
        ("--jobs 0", "at least 1"),
        ("--tracker", "--tracker is not for .jsonl files"),
        ("--summary fleet/calm.jsonl", "must end in .json"),
        ("--compare same.yaml", "changes no parameter"),
        ("--map missing.osm", "missing.osm"),
    ],
)
def test_what_is_wrong_for_all_drives_is_refused_at_once(fleet, arguments, cause):
    write_parameters("same.yaml", horizon=5.0)
    with pytest.raises(InputError, match=cause):
        run("replay", fleet, *arguments.split())
