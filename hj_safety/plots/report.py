"""The report on many drives: one HTML file, with its pictures in it and no script."""

import base64
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from hj_safety.errors import InputError
from hj_safety.evaluation.drive import Step
from hj_safety.evaluation.fleet.moments import DRAWN
from hj_safety.evaluation.fleet.summary import Ranking, Row, Summary
from hj_safety.io.text.encoding import printable
from hj_safety.plots.answer import draw_answer, times_in_words, view_of
from hj_safety.plots.page import Page


def write_report(summary: Summary, path: Path) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,  # Names come from users' files.
        finalize=lambda it: printable(it) if type(it) is str else it,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    replayed = [it for it in summary.rows if it.figures]
    page = environment.get_template("report.html").render(
        summary=summary,
        replayed=sorted(replayed, key=_alarms, reverse=True),
        failed=[it for it in summary.rows if it.error],
        causes=summary.total.interventions_by_cause + summary.compared_total.interventions_by_cause,
        shown=_shown,
    )
    path.write_text(page, encoding="utf-8")


def _alarms(row: Row) -> tuple[int, int]:
    assert row.figures is not None
    return row.figures.interventions, row.figures.warnings


def _shown(ranking: Ranking) -> Iterator[dict[str, Any]]:
    """The first moments as a summary has them, each with its times in words and its picture."""
    for (_, moment), plain in zip(ranking.entries[:DRAWN], ranking.plain(), strict=False):
        try:
            picture, fault = _picture(moment.step), None
        except InputError as error:  # Its map may be gone, or be only on a cluster's workers.
            picture, fault = None, str(error)
        yield plain | {"times": times_in_words(moment.step.result), "png": picture, "fault": fault}


def _picture(step: Step) -> str:
    """A PNG in base64."""
    assert step.scene is not None
    page, view = Page(6.4, dpi=120), view_of(step.scene, step.result).grown(2.2, 6.0)
    page.legend(draw_answer(page.ground(view), step.scene, step.result, view))
    png = io.BytesIO()
    page.finished().savefig(png, format="png", dpi="figure")
    return base64.b64encode(png.getvalue()).decode()
