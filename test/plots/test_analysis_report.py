"""What the report and the picture of an analysis say."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from made_up_findings import (
    HOSTILE,
    HOSTILE_AS_SHOWN,
    collision,
    near_miss,
    overview_of,
    playback,
)
from manual import ROOT
from report_page import Page

from hj_safety.analysis.overview import AnalysedDrive
from hj_safety.errors import InputError
from hj_safety.plots.analysis import analysis_figure, plot_analysis
from hj_safety.plots.analysis_report import write_analysis_report
from hj_safety.plots.conclusions import Conclusions

UNTRIED = collision("c", prevented=None, shield_from=None, last_brake=None, last_escape=None)
NOT_PREVENTED = collision("b", prevented=False, shield_impact_speed=5.0, last_brake=None)


@pytest.fixture
def report_on(tmp_path):
    def report(overview):
        write_analysis_report(overview, tmp_path / "report.html")
        page = Page(tmp_path / "report.html")
        page.require_to_stand_alone()
        return page

    return report


@pytest.mark.parametrize(
    ("overview", "headline"),
    [
        (overview_of(calm=2), "In 2 drives the car had no collision and no near miss."),
        (overview_of(near_miss()), "In 1 drive the car had no collision and 1 near miss."),
        (overview_of(failed=["a", "b"]), "No drive could be analysed, of 2."),
        (
            overview_of(NOT_PREVENTED, failed=["a"]),
            "In 1 drive the car had 1 collision; the shield would not have prevented the "
            "collision; 1 drive could not be analysed.",
        ),
        (
            overview_of(collision(), NOT_PREVENTED, near_miss()),
            "In 3 drives the car had 2 collisions and 1 near miss; "
            "the shield would have prevented 1 of the collisions.",
        ),
        (
            overview_of(collision(), NOT_PREVENTED, UNTRIED),
            "In 3 drives the car had 3 collisions; "
            "the shield would have prevented 1 of the 2 on which it could be tried.",
        ),
        (
            overview_of(UNTRIED),
            "In 1 drive the car had 1 collision; the shield could not be tried.",
        ),
    ],
)
def test_both_open_with_the_result(overview, headline, report_on):
    assert headline in report_on(overview).texts[:20]
    assert " ".join(it.get_text() for it in analysis_figure(overview).texts).startswith(headline)


def test_the_two_questions_are_counted_apart_and_of_the_collisions_alone(report_on):
    overview = overview_of(collision(), NOT_PREVENTED, UNTRIED, near_miss(), calm=4, failed=["x"])
    assert [it.number for it in Conclusions(overview).by_drive()] == [3, 1, 4, 1]
    words = report_on(overview).words
    opening = words[: words.index("The last seconds")]
    failed, future, past = re.split("With the recorded future|Knowing only the past", opening)
    assert "x is cut off" in failed
    assert "an escape 1 Only another manoeuvre was found 1 No escape was found 1" in future
    assert "one may still exist" in future
    assert "Prevented 1 Not prevented 1 Could not be tried 1" in past
    assert "Braking worked until 1.30 s before the impact (median of 1)." in words


def test_a_drive_with_bad_lines_or_notes_is_in_the_opening_too(report_on):
    overview = overview_of()
    overview.add(AnalysedDrive("a.jsonl", notes=("no map",), bad_lines="line 3: is not JSON"), [])
    opening = report_on(overview).words.partition("Drives that could not")[0]
    assert "Something was assumed or left out in 1 drive." in opening
    assert "no near miss; 1 drive could be read only in part." in opening
    assert "line 3: is not JSON" in opening


def test_an_escape_that_was_not_found_is_not_called_unavoidable(report_on):
    finding = collision(last_brake=None, last_escape=None, unavoidable_from=None)
    words = report_on(overview_of(finding)).words
    assert "Last escape of any kind none found Proven unavoidable from not proven" in words


def test_the_picture_puts_each_time_on_the_axes_of_its_question():
    *_, future, past = analysis_figure(overview_of(collision())).axes
    assert [it.get_xdata()[0] for it in future.lines] == [1.3, 0.8]
    assert [it.get_width() for it in future.patches] == [0.5]
    assert [it.get_xdata()[0] for it in past.lines] == [1.6]


def test_names_stay_text(report_on, tmp_path):
    names = HOSTILE, "$a^$", "x" * 100_000
    findings = [collision(it, it, playback=playback(it)) for it in names]
    overview = overview_of(*findings, failed=[f"{it}!" for it in names])
    page = report_on(overview)
    assert HOSTILE_AS_SHOWN in page.texts
    assert not set("\u202e\x1b") & set((tmp_path / "report.html").read_text("utf-8"))

    plot_analysis(overview, tmp_path / "picture.svg")
    ElementTree.parse(tmp_path / "picture.svg")
    assert "$a^$" in [it.get_text() for it in analysis_figure(overview).texts]


@pytest.mark.parametrize("write", [write_analysis_report, plot_analysis])
def test_a_file_that_cannot_be_written_is_named(write, tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write(overview_of(calm=1), tmp_path / "missing" / "file.png")


def test_every_file_of_the_reports_is_package_data():
    listed = re.search(r'"hj_safety.plots.web" = (.*)', (ROOT / "pyproject.toml").read_text())[1]
    files = [it for it in Path(ROOT, "hj_safety/plots/web").iterdir() if it.is_file()]
    assert {it.suffix for it in files} - {".py"} == set(re.findall(r"\*(\.\w+)", listed))
