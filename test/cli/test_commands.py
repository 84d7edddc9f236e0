"""`check`, `info` and `simulate`, as a user runs them."""

import json

import bag_drives
import pytest
from command_line import hj_safety, refusal
from PIL import Image

from hj_safety.paths import shipped

STATIONARY = shipped("examples") / "track" / "stationary_car.yaml"
EMPTY = {"ego": {"x": 0, "y": 0, "speed": 10}}


@pytest.fixture
def run(tables_path, tmp_path):
    environment = {"HJ_SAFETY_TABLES": str(tables_path)}
    return lambda *arguments: hj_safety(*arguments, env=environment, cwd=tmp_path)


@pytest.fixture
def check(checker, tmp_path, monkeypatch):
    """In this process, which saves loading the kernels again."""
    monkeypatch.setattr("hj_safety.cli.check.open_checker", lambda tables, *also: checker)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: bag_drives.run("check", *arguments)


def test_json_has_every_key_and_nothing_else_is_printed(run):
    result = json.loads(run("check", STATIONARY, "--json").stdout)
    keys = (
        "name verdict reason source margin clearance min_time time_to_react compute_ms trajectory"
    )
    assert result.keys() >= set(keys.split())
    assert list(result["trajectory"][0]) == ["t", "x", "y", "yaw", "speed", "accel", "yaw_rate"]


def test_a_bad_line_is_unknown_and_the_others_are_answered(run, tmp_path):
    lines = [EMPTY, EMPTY | {"obstacels": []}, EMPTY]
    (tmp_path / "three.jsonl").write_text("\n".join(map(json.dumps, lines)))
    done = run("check", "three.jsonl", "--json")
    verdicts = [json.loads(line)["verdict"] for line in done.stdout.splitlines()]
    assert verdicts == ["avoidable", "unknown", "avoidable"]
    assert "obstacles" in refusal(done)


@pytest.mark.long
def test_a_missing_or_damaged_database_is_one_line(run, tmp_path):
    assert "no such database" in refusal(run("check", STATIONARY, "--tables", "none.h5"))
    (tmp_path / "bad.h5").write_bytes(b"\x89HDF" + bytes(999))
    assert "damaged" in refusal(run("check", STATIONARY, "--tables", "bad.h5"))


def test_a_name_stays_plain_text(check, tmp_path):
    scene = json.dumps(EMPTY | {"name": "../\x1b[2J$\\frac{$[red]"})
    (tmp_path / "two.jsonl").write_text(f"{scene}\n{scene}")
    done = check("two.jsonl", "--plot", "out/scene.png")
    assert "\x1b" not in done.stdout
    assert "[red]" in done.stdout
    assert len(list(tmp_path.glob("out/scene-*.png"))) == 2


@pytest.mark.long
def test_an_assumed_code_page_is_a_warning_on_standard_error(run, tmp_path):
    (tmp_path / "old.yaml").write_bytes(f"name: Мост\nego: {EMPTY['ego']}".encode("cp1251"))
    done = run("check", "old.yaml", "--json")
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (0, "avoidable")
    assert done.stderr.startswith("hj-safety: warning: old.yaml: is not UTF-8")


def test_the_picture_is_drawn(check, tmp_path):
    check(STATIONARY, "--plot", "scene.png")
    with Image.open(tmp_path / "scene.png") as picture:
        assert len(picture.getcolors(10**6)) > 50


@pytest.mark.long
def test_info_describes_every_class(run):
    shown = run("info").stdout
    assert "format version 2" in shown
    assert shown.count("error bound") == len(list(shipped("lookup").glob("*.yaml")))


@pytest.mark.long
def test_simulate_ends_with_a_summary_and_an_animation(run, tmp_path):
    assert "no collision" in run("simulate", "track/stationary_car.yaml").stdout
    with Image.open(tmp_path / "simulation.gif") as animation:
        assert animation.n_frames > 10
