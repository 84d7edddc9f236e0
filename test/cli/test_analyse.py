"""`hj-safety analyse` and `hj_safety.analyse`, on short drives at 20 m/s towards a standing car."""

import json
import runpy
import sys
from pathlib import Path

import pytest
from bag_drives import WALL, drive, results, run
from fleet_drives import CALM, write_drive, write_parameters
from manual import ROOT, blocks_of, output_of, without_figures

import hj_safety
from hj_safety import InputError
from hj_safety.analysis import fleet
from hj_safety.paths import shipped

LOGS = shipped("examples") / "logs"
HIT = 20.5  # m; the bumpers meet 0.8 s after the start, at 50 s, and a stop takes 28 m
CONTRACT = {"drive", "time", "other", "collision", "impact_speed", "prevented"}
CONTRACT |= {"last_brake", "last_escape", "unavoidable_from"}


@pytest.fixture(autouse=True)
def workplace(checker, tables_path, tmp_path, monkeypatch):
    """An empty working folder and an empty store of outcomes, with the loaded checker."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("HJ_SAFETY_TABLES", str(tables_path))
    monkeypatch.setattr("hj_safety.evaluation.fleet.task.OnDemandChecker", lambda *_, also: checker)
    monkeypatch.setattr("hj_safety.evaluation.fleet.checkpoint.cache_directory", lambda: tmp_path)
    monkeypatch.setattr(fleet, "available_cores", lambda: 1)


@pytest.fixture
def runs():
    write_drive("runs/a_crash.jsonl", HIT)
    write_drive("runs/b_calm.jsonl", CALM)
    write_drive("runs/c_near.jsonl", 12, y=2.1)
    return "runs"


@pytest.fixture
def analysed(monkeypatch):
    """The drives that get to the analysis, each with whether it was to make playbacks."""
    calls, findings_in = [], fleet.findings_in

    def noting(log, name, *arguments, with_playback):
        calls.append((Path(name).stem, with_playback))
        return findings_in(log, name, *arguments, with_playback=with_playback)

    monkeypatch.setattr(fleet, "findings_in", noting)
    return calls


def test_json_has_a_line_for_each_finding_and_a_bad_drive_costs_no_other(runs, analysed):
    Path("runs/cut.jsonl").write_text(Path("runs/c_near.jsonl").read_text()[:-30])
    Path("runs/void.jsonl").touch()
    done = run("analyse", runs, "gone.csv", "--json")
    crash, near, cut = results(done)
    assert crash.keys() >= CONTRACT
    assert (crash["drive"], crash["other"]) == ("runs/a_crash.jsonl", "wall")
    assert (crash["time"], crash["impact_speed"]) == pytest.approx((50.8, 20), abs=0.01)
    assert (crash["collision"], crash["last_brake"], crash["prevented"]) == (True, None, False)
    assert (near["collision"], near["distance"], near["prevented"]) == (False, 0.3, None)
    assert cut["time"] == near["time"]
    assert not any(with_playback for _, with_playback in analysed)

    causes = [it for it in done.stderr.splitlines() if it.startswith("hj-safety: ")]
    assert [it.split(": ")[1] for it in causes] == ["runs/cut.jsonl", "runs/void.jsonl", "gone.csv"]
    assert "line 12" in causes[0]
    assert "4 of 6 drives analysed: 1 collision, 2 near misses" in done.stderr
    assert done.exit_code == 2


def test_a_person_reads_the_two_questions_apart_and_each_note_once(runs, caplog):
    done = run("analyse", runs)
    lines = [" ".join(it.split()) for it in done.stdout.splitlines()]
    assert lines[:3] == [
        "runs/a_crash.jsonl:",
        "collision with wall at 50.80 s, closing at 20.0 m/s",
        "With the recorded future: no escape was found from any recorded state",
    ]
    assert any(it.startswith("Knowing only the past: not prevented") for it in lines)
    assert "runs/b_calm.jsonl: no collision or near miss" in lines
    assert lines[lines.index("runs/c_near.jsonl: no collision") + 1].endswith("0.30 m apart")
    assert "With the recorded future," not in done.stdout
    assert caplog.text.count("runs/a_crash.jsonl and 2 more: the car's size") == 1
    assert done.exit_code == 0


def test_a_caveat_is_printed_and_a_name_cannot_steer_the_terminal():
    write_drive("a.jsonl", HIT, road=None, id="\x1b[2Jvan")
    printed = run("analyse", "a.jsonl").stdout
    assert "    There is no map" in printed
    assert "with \\x1b[2Jvan at" in printed


def test_python_gives_what_the_command_prints(runs):
    write_parameters("long.yaml", vehicle={"length": 6.5})
    printed = results(run("analyse", runs, "--params", "long.yaml", "--json"))
    assert printed[0]["time"] == pytest.approx(50.75, abs=0.01)
    assert [it.to_dict() for it in hj_safety.analyse(runs, {"vehicle.length": 6.5})] == printed


def test_python_raises_for_a_bad_drive_unless_it_is_told_what_to_do(runs):
    drives, causes = ["runs/c_near.jsonl", Path("gone.csv")], {}
    with pytest.raises(InputError, match="^gone.csv: "):
        hj_safety.analyse(drives)
    (finding,) = hj_safety.analyse(drives, on_error=causes.__setitem__)
    assert (isinstance(finding, hj_safety.Finding), list(causes)) == (True, ["gone.csv"])
    for arguments, cause in (({"topics": {"objects": "/a"}}, "no input"), ({"jobs": 0}, "least 1")):
        with pytest.raises(InputError, match=cause):
            hj_safety.analyse(runs, **arguments)
    with pytest.raises(InputError, match="no drive"):
        hj_safety.analyse([])


def test_an_interrupted_run_resumes(runs, analysed, monkeypatch):
    with monkeypatch.context() as patch:
        logs_of = fleet.logs_of

        def interrupted(path, *arguments):
            if path.stem == "c_near":
                raise KeyboardInterrupt
            return logs_of(path, *arguments)

        patch.setattr(fleet, "logs_of", interrupted)
        assert run("analyse", runs, "--json").exit_code == 130
    resumed = results(run("analyse", runs, "--json"))
    assert [name for name, _ in analysed] == ["a_crash", "b_calm", "c_near"]
    assert resumed == results(run("analyse", runs, "--json"))


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="only a fork has the loaded checker")
def test_two_processes_and_a_cluster_give_the_same(runs):
    distributed = pytest.importorskip("distributed", reason="needs the `cluster` extra")
    alone = run("analyse", runs, "--json").stdout
    assert run("analyse", runs, "--json", "--jobs", 2).stdout == alone
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    loopback |= {"worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        address = cluster.scheduler_address
        assert run("analyse", runs, "--json", "--scheduler", address).stdout == alone
        assert cluster.workers[0].state.executed_count == 3


def test_a_bag_is_analysed_by_its_named_topic():
    example = pytest.importorskip("hj_safety.evaluation.bags.example", exc_type=ImportError)
    entries = list(drive(steps=28))
    entries += [(at, "/more", kind, it) for at, topic, kind, it in entries if topic == "/objects"]
    example.write_bag(Path("bag"), sorted(entries, key=lambda it: it[0]))
    assert "name one with --obstacles" in run("analyse", "bag").stderr
    (hit,) = results(run("analyse", "bag", "--obstacles", "/objects", "--json"))
    assert (hit["time"], hit["prevented"]) == (pytest.approx((WALL - 4.5) / 20, abs=0.01), True)
    stop = 20**2 / (2 * 8) + 20 * (8 / 30) / 2  # m, at 8 m/s² after a jerk of 30 m/s³
    assert 0 <= hit["last_brake"] - stop / 20 < 0.15


def test_a_drive_on_another_map_is_refused_with_what_to_do(caplog):
    pytest.importorskip("defusedxml", reason="needs the `map` extra")
    ego = ({"x": 2 * k, "y": 90, "speed": 20} for k in range(20))
    lines = (json.dumps({"t": k / 10, "ego": it, "obstacles": []}) for k, it in enumerate(ego))
    Path("elsewhere.jsonl").write_text("\n".join(lines))
    drives = LOGS / "runs" / "following.csv", "elsewhere.jsonl"
    done = run("analyse", *drives, "--map", LOGS / "road.xodr")
    assert "following.csv: no collision or near miss" in done.stdout
    assert "hj-safety: elsewhere.jsonl: does not lie on its map" in done.stderr
    assert "give the drives of each map their own command" in caplog.text


def test_a_folder_that_is_empty_or_missing_is_not_taken_for_a_bag():
    Path("empty").mkdir()
    done = run("analyse", "empty", "rusn", "--ego", "Ego")
    assert "hj-safety: empty: holds no log, bag or other drive" in done.stderr
    assert "hj-safety: rusn: there is no such file or folder" in done.stderr
    assert done.exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--report a.txt", "must end in .html"),
        ("--report folder.html", "cannot be written"),
        ("--plot a.gif", "must end in .png"),
        ("--plot folder.png", "cannot be written"),
        ("--jobs 0", "at least 1"),
        ("--ego van", "--ego is not for .jsonl files"),
        ("--map missing.xodr", "missing.xodr"),
    ],
)
def test_what_is_wrong_for_all_drives_is_refused_before_the_work(runs, analysed, arguments, cause):
    Path("folder.html").mkdir()
    Path("folder.png").mkdir()
    with pytest.raises(InputError, match=cause):
        run("analyse", runs, *arguments.split())
    assert analysed == []


def test_the_shipped_logs_are_what_their_script_writes():
    runpy.run_path(str(LOGS / "make_logs.py"))["main"](Path())
    written = {it: it.read_text() for it in Path().rglob("*.*")}
    assert len(written) == 5
    assert written == {it: (LOGS / it).read_text() for it in written}


@pytest.mark.long
def test_the_tutorial_prints_what_it_shows(tables_path):
    for extra in ("rosbags", "defusedxml"):
        pytest.importorskip(extra, reason="needs the `bag` and `map` extras")
    page = ROOT / "docs" / "analyse.md"
    printed = output_of("".join(blocks_of(page, "bash")), tables_path, Path())
    for shown in blocks_of(page, "text"):
        assert without_figures(shown) in without_figures(printed)
    assert Path("first-logs/logs/findings.png").stat().st_size > 10_000
    assert "stopped_van.csv" in Path("first-logs/logs/report.html").read_text()


def test_a_map_in_place_of_a_drive_is_told_the_endings_of_logs_too():
    with pytest.raises(InputError, match=r"road\.xodr: is not .* \.csv, \.osi .* after --map"):
        hj_safety.analyse(LOGS / "road.xodr")
