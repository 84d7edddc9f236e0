"""What `sweep` prints and draws. A closed form stands in for the checker, which keeps it quick."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from command_line import hj_safety, refusal
from manual import ROOT, blocks_of
from matplotlib.colors import to_rgb
from typer.testing import CliRunner

from hj_safety import Result, Verdict
from hj_safety.analysis.sweep.grid import Grid
from hj_safety.analysis.sweep.run import VariedScene, run_sweep
from hj_safety.cli import app
from hj_safety.plots.sweep import FILLS, sweep_figure

SCENE = {"name": "$\\frac{$\x1b[2J", "ego": {"x": 0, "y": 0, "speed": 1}}
VARY = ["ego.speed=0:8", "ego.x=-20:20"]


def by_a_line(scene):
    room = scene.ego.x - scene.ego.speed
    verdict = "avoidable" if room > 2 else "unknown" if room > 0 else "unavoidable"
    return Result(verdict=Verdict(verdict), reason=f"{room:.1f} m")


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    checker = SimpleNamespace(check=by_a_line)
    monkeypatch.setattr("hj_safety.cli.sweep.open_checker", lambda tables: checker)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scene.json").write_text(json.dumps(SCENE))

    def run(first, second, *flags):
        arguments = ["sweep", "scene.json", "--vary", first, "--vary", second, *flags]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    return run


def test_json_has_each_point_once_in_order_and_marks_the_boundary(sweep, tmp_path):
    printed = sweep(*VARY, "--json")
    assert printed == sweep(*VARY, "--json")
    rows = [json.loads(line) for line in printed.splitlines()]
    points = [(it["ego.speed"], it["ego.x"]) for it in rows]
    assert points == sorted(set(points))
    assert all(it["valid"] and it["reason"] and "trajectory" not in it for it in rows)
    edges = {"avoidable": (2,), "unknown": (0, 2), "unavoidable": (0,)}
    for verdict, rooms in edges.items():
        on_it = [it for it in rows if it["boundary"] and it["verdict"] == verdict]
        assert len({it["ego.speed"] for it in on_it}) >= 65
        for it in on_it:
            assert min(abs(it["ego.x"] - it["ego.speed"] - room) for room in rooms) <= 40 / 4096

    (tmp_path / "cut_in.jsonl").write_text(printed)
    (script,) = blocks_of(ROOT / "docs" / "sweep.md", "python")
    exec(script, names := {})
    assert names["edge"][0] == pytest.approx((0, 2), abs=0.01)


def test_the_table_turns_to_the_key_along_which_the_verdict_changes(sweep):
    title, of_what, _, first_row, *others = sweep("ego.x=-20:20", "horizon=1:5").splitlines()
    assert "\x1b" not in title
    assert of_what == "Each verdict's range of ego.x (m):"
    assert " ".join(first_row.split()) == "1.0000 -20.000 to 0.996 1.006 to 2.998 3.008 to 20.000"
    assert len(others) == 8


def test_a_point_with_no_valid_scene_is_unknown_and_says_why(sweep, tmp_path, caplog):
    printed = sweep("vehicle.max_brake=-1:1", "ego.x=5:6", "--json", "--plot", "out/a.svg")
    for row in map(json.loads, printed.splitlines()):
        assert row["valid"] == (row["vehicle.max_brake"] >= 0)
        assert row["verdict"] == ("avoidable" if row["valid"] else "unknown")
        assert row["valid"] or "vehicle.max_brake: must be at least 0" in row["reason"]
    assert "the scene is invalid there" in caplog.text
    assert "invalid scene" in (tmp_path / "out" / "a.svg").read_text()


def test_a_sweep_with_no_verdict_gives_a_reason(sweep, caplog):
    sweep("ego.x=1.5:2", "horizon=1:5")
    assert "every point is unknown, such as at ego.x = 1.5 and horizon = 1: 0.5 m" in caplog.text


def test_a_sweep_that_meets_its_limit_says_so(sweep, monkeypatch, caplog):
    monkeypatch.setattr("hj_safety.analysis.sweep.run.Grid", lambda label_of: Grid(label_of, 400))
    sweep(*VARY)
    assert "with a coarser boundary" in caplog.text


def test_the_picture_paints_each_verdict_where_it_holds():
    figure = sweep_figure(run_sweep(VariedScene(SCENE, VARY), by_a_line), SCENE["name"])
    figure.canvas.draw()
    (ax,), pixels = figure.axes, np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("ego.speed (m/s)", "ego.x (m)")
    rows, columns = np.indices(pixels.shape[:2]).reshape(2, -1)
    speed, x = ax.transData.inverted().transform(np.column_stack([columns, rows]) + 0.5).T
    inside, room = (abs(speed - 4) < 3.9) & (abs(x) < 19.5), x - speed
    truth = {"avoidable": room > 2, "unknown": abs(room - 1) < 1, "unavoidable": room < 0}
    for verdict, fill in FILLS.items():
        painted = (
            pixels[rows, columns] == np.round(255 * np.array(to_rgb(fill["facecolor"])))
        ).all(1)
        holds = truth[verdict.value]
        assert painted[inside & holds].mean() > 0.6
        assert verdict is Verdict.UNKNOWN or not painted[inside & ~holds].any()


@pytest.mark.long
def test_a_wrong_option_is_one_line_before_any_tables_are_opened():
    arguments = "sweep", "r157/cut_in.yaml", "--tables", "none.h5", "--vary", "ego.x=0:9"
    assert "exactly twice" in refusal(hj_safety(*arguments))
    assert "'ego.speed'" in refusal(hj_safety(*arguments, "--vary", "ego.sped=0:9"))
