"""The HTML report of a replay, as a parser reads it. test/plots has it in a browser."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from fleet_drives import CALM, CLOSE, CRASH, summary_of, write_drive, write_parameters
from made_up_steps import step_at
from report_page import Page

from hj_safety.evaluation.fleet.replaying import Outcome
from hj_safety.evaluation.fleet.summary import Summary
from hj_safety.evaluation.fleet.tally import Figures, Tally
from hj_safety.evaluation.request import Options
from hj_safety.model.roads import MapRoad
from hj_safety.plots.report import write_report

MARKUP = '"></script><script>alert(1)<img src=x>{{7*7}}$a^$\x1b[2J'


def test_it_stands_alone_and_shows_the_summary_with_names_as_text():
    write_drive("fleet/<u>one.jsonl", id=MARKUP)
    write_drive("fleet/two.jsonl", CLOSE)
    Path("fleet/<u>void.jsonl").touch()
    write_parameters("b.yaml", action={"warn": 2.5})
    summary = summary_of("fleet", "--compare", "b.yaml", "--report", "report.html", status=2)
    page = Page("report.html")

    page.require_to_stand_alone()
    assert (
        "In 2 drives (44 m in 2.2 s) the monitor would have intervened once and warned once; "
        "with parameters B it would have intervened once and warned twice; "
        "1 drive could not be read."
    ) in page.texts
    assert any(MARKUP.replace("\x1b", r"\x1b") in it for it in page.texts)
    assert {"fleet/<u>one.jsonl", "fleet/<u>void.jsonl", "is empty"} <= set(page.texts)
    assert {"Standing obstacle, A", "action.warn", "Moments that come: 1"} <= set(page.texts)
    assert "No rate is given from 2.2 s of driving." in page.words
    assert "Per km" not in page.texts

    moments = summary["moments"] + summary["compared"]["come"]["moments"]
    assert [it for it in page.texts if it.startswith("hj-safety replay")] == [
        it["command"] for it in moments
    ]
    cars, threats = page.with_class("body", "car"), page.with_class("body", "about")
    assert len(cars) == len(threats) == len(moments) == 3
    for car, moment in zip(cars, moments, strict=True):
        rows = np.array(json.loads(car["data-rows"]))
        assert moment["time"] + rows[[0, -1], 0] == pytest.approx([0, 1.1])
        assert set(rows[:, 4]) == {72}


def test_a_report_changes_no_summary_and_does_not_call_a_fallback_an_escape():
    write_drive("crash.jsonl", CRASH)
    assert summary_of("crash.jsonl", "--report", "a.html") == summary_of("crash.jsonl")
    lines = [it["class"] for it in Page("a.html").with_class("line") if "data-start" in it]
    assert "line fallback" in lines
    assert "line escape" not in lines
    assert "line escape absent" in lines


def test_a_calm_drive_and_one_that_cannot_be_read_are_told_as_such():
    write_drive("calm.jsonl", CALM)
    summary_of("calm.jsonl", "--report", "a.html")
    assert "the monitor would have raised no alarm." in Page("a.html").words
    Path("void.jsonl").touch()
    summary_of("void.jsonl", "--report", "a.html", status=2)
    assert "No drive could be replayed, of 1." in Page("a.html").texts


def report_on(outcome):
    summary = Summary(
        Options(**dict.fromkeys(Options._fields) | {"params": (), "topics": {}}), None, ({},)
    )
    summary.add(Path("drive.jsonl"), outcome)
    write_report(summary, Path("a.html"))
    return Page("a.html")


def test_rates_come_with_their_poisson_intervals():
    """Tables give 4.80 to 18.39 for a count of 10, and up to 3.69 for none."""
    figures = Figures(100.0, 2.0, interventions=10, interventions_by_cause=Counter(wall=10))
    words = report_on(Outcome(figures=figures)).words
    assert "Interventions 10 0.10 0.048 to 0.18 5.00 2.40 to 9.20" in words
    assert "Warnings 0 0.00 0.00 to 0.037 0.00 0.00 to 1.84" in words


def test_a_moment_at_the_last_step_is_on_its_timeline():
    tally = Tally(with_playbacks=True)
    for time, action in ((0.1, "none"), (0.2, "warn"), (0.3, "escape")):
        tally.add(step_at(time, action))
    page = report_on(Outcome(figures=tally.figures(), moments=tally.listed(tally.moments())))
    spans = [(it["title"], float(it["data-start"])) for _, it in page.elements if "title" in it]
    assert spans == [
        ("avoidable", -0.2),
        ("no alarm", -0.2),
        ("warning", -0.1),
        ("intervention", 0),
    ]


def test_a_moment_whose_map_is_gone_is_played_without_it():
    tally, step = Tally(with_playbacks=True), step_at(0.0, "warn")
    tally.add(
        step._replace(scene=step.scene.model_copy(update={"road": MapRoad(file="gone.yaml")}))
    )
    page = report_on(Outcome(figures=tally.figures(), moments=tally.listed(tally.moments())))
    assert "The road is not drawn:" in page.texts
    assert "gone.yaml" in page.words
    assert len(page.with_class("body", "car")) == 1
