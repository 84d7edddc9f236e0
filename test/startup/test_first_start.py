"""The first start does only what its answer needs, and gives the answer of every later start."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from command_line import COMMAND, hj_safety
from tiny_classes import contents, write_class, write_game

from hj_safety import generate, load_scene
from hj_safety.online.checker import OnDemandChecker
from hj_safety.paths import shipped
from hj_safety.tables import generation
from hj_safety.tables.progress import Reporter

SCENE = shipped("examples") / "van_ahead.yaml"


def test_errors_left_for_later_are_measured_without_solving_again(tmp_path, monkeypatch):
    files = [write_class(tmp_path, "tiny"), write_game(tmp_path, "game")]
    whole, path = contents(generate(files, tmp_path / "whole.h5")), tmp_path / "later.h5"
    generation.update_database(path, generation.read_classes(files), Reporter(False), measure=False)
    game, ((_, _, bound), *_) = contents(path)
    assert game == whole[0]
    assert bound == float("inf")
    assert "not measured yet" in hj_safety("info", path).stdout

    monkeypatch.delattr(generation, "solve_slice")
    monkeypatch.delattr(generation, "solve_game_slice")
    assert contents(generate(files, path)) == whole


def test_a_checker_that_loads_on_demand_gives_the_same_answers(checker, tables_path):
    scene, lean = load_scene(SCENE), OnDemandChecker(tables_path)
    scene = type(scene).model_validate(scene.model_dump() | {"others": {"max_brake": 6}})
    ours, theirs = (replace(it.check(scene), compute_ms=0).to_dict() for it in (lean, checker))
    assert ours == theirs
    assert ours["worst_case_margin"] is not None
    assert lean.margin_at(scene, [(1, -1)]) == checker.margin_at(scene, [(1, -1)])


def answer_of(done):
    return json.loads(done.stdout) | {"compute_ms": 0}


@pytest.mark.long
def test_a_first_check_resumes_after_ctrl_c_and_answers_as_a_later_one(tmp_path, measured_tables):
    settings = {"HJ_SAFETY_CACHE": str(tmp_path), "HJ_SAFETY_TABLES": ""}
    process = subprocess.Popen(
        [*COMMAND, "check", SCENE],
        env=os.environ | settings,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not all(list(tmp_path.rglob(it)) for it in ("2-0.slice", "model.world*/*.nbc")):
        assert process.poll() is None
        time.sleep(0.1)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    kept = {it: it.stat().st_mtime_ns for it in tmp_path.glob("*/model.budget*/*.nbc")}

    first = hj_safety("check", SCENE, "--json", env=settings, timeout=900)
    assert "Compiling" in first.stderr
    assert "Solving 366 of" not in first.stderr
    assert kept
    assert kept == {it: it.stat().st_mtime_ns for it in kept}
    unneeded = ("escape.region", "escape.worst_case", "control.", "monitor.", "tables.direct")
    unneeded += ("tables.site", "escape.site_", "model.scan_outline", "model.wedges")
    assert not [it for it in tmp_path.rglob("*.nbc") if it.parent.name.startswith(unneeded)]
    later = hj_safety("check", SCENE, "--json", "--tables", measured_tables)
    assert answer_of(first) == answer_of(later)


DRIVE = """
from hj_safety.jit import linking
from hj_safety import Checker, Monitor
import sys

here = []
linking.on_translation.append(lambda: here.append(1))
monitor = Monitor(Checker(sys.argv[1]), "shield.yaml", "vehicles/car.yaml")
road = {"kind": "straight", "y_min": -2, "y_max": 5}
for k in range(40):
    ego = {"x": k, "y": 0, "speed": 20}
    monitor.step(k / 20, ego, [{"x": 50, "y": 0, "length": 4, "width": 2}], road=road)
    monitor.control(k / 20, ego, 1.0, 0.0)
print(len(here), monitor.intervention is not None)
"""


@pytest.mark.long
def test_the_features_between_them_have_every_kernel_of_a_takeover(tmp_path, tables_path):
    environment = os.environ | {"HJ_SAFETY_CACHE": str(tmp_path)}
    command = [sys.executable, "-c", DRIVE, tables_path]
    assert subprocess.check_output(command, env=environment, text=True).split() == ["0", "True"]


def test_every_kernel_that_python_calls_is_loaded_at_the_start(tables_path):
    command = [sys.executable, Path(__file__).with_name("late_kernels.py"), tables_path]
    assert subprocess.check_output(command, text=True) == ""
