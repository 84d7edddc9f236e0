"""The picture of `analyse`: the result, and the two questions side by side."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hj_safety.analysis.overview import Overview
from hj_safety.plots.conclusions import Conclusions, severity_in_words, shield_in_words
from hj_safety.plots.page import BELOW, EDGE, FONT, Page, save
from hj_safety.plots.words import Share, counted, shortened

_TONES: dict[str, dict[str, Any]] = {
    "good": {"facecolor": "#bfe3d0", "edgecolor": "#1d7a50"},
    "fair": {"facecolor": "#fbe3a6", "edgecolor": "#a87400", "hatch": ".."},
    "bad": {"facecolor": "#f6c4bf", "edgecolor": "#b2182b", "hatch": "///"},
    "open": {"facecolor": "#eceef1", "edgecolor": "#7b838d", "hatch": "||"},
}
_BRAKE: dict[str, Any] = {"marker": "s", "ms": 9, "mfc": "white", "color": "#1d7a50", "mew": 1.5}
_ESCAPE: dict[str, Any] = {"marker": "D", "ms": 5, "color": "#1c2430"}
_SHIELD: dict[str, Any] = {"marker": "^", "ms": 7, "color": "#6a3fb5"}
_FUTURE, _PAST = (2.9, 3.4), (6.7, 4.1)  # each column's left side and width, in inches
_OUTCOME = 1.3  # inches of the second column that are for words
_ROW = 0.36  # inches
_MOST_FAILED = 3


def plot_analysis(overview: Overview, path: Path) -> None:
    save(analysis_figure(overview), path)


def analysis_figure(overview: Overview) -> Figure:
    page, found = Page(11.0, dpi=120), Conclusions(overview)
    page.top += EDGE
    page.write(found.headline(), lines=3, size=FONT + 5, weight="bold")
    for name, fault in found.faults[:_MOST_FAILED]:
        page.write(f"{shortened(name)}: {fault}", color="#b2182b")
    if (more := len(found.faults) - _MOST_FAILED) > 0:
        page.write(f"and {more:,} more", color="#b2182b")
    page.top += EDGE
    if found.collisions:
        _draw_questions(page, found)
    else:
        _draw_shares(
            page, [it._replace(label=f"Drives {it.label}") for it in found.by_drive()], *_FUTURE
        )
    if found.charted:
        _draw_findings(page, found)
    return page.finished()


def _draw_questions(page: Page, found: Conclusions) -> None:
    top, ends = page.top, []
    future = "With the recorded future", "Was there a way out? No driver knows the future."
    past = "Knowing only the past", "Does the shield prevent it? Only this bears on blame."
    for (title, question), shares, (left, width) in (
        (future, found.with_the_future(), _FUTURE),
        (past, found.with_the_past(), _PAST),
    ):
        page.top = top
        page.write(title, left, width, weight="bold", size=FONT + 2)
        page.write(question, left, width, size=FONT)
        _draw_shares(page, shares, left, width)
        ends.append(page.top)
    page.top = top + 0.5
    page.write(f"Of {counted(len(found.collisions), 'collision')}", weight="bold")
    page.top = max(ends)


def _draw_shares(page: Page, shares: list[Share], left: float, width: float) -> None:
    """A bar for each, below its words. The whole width stands for all of them together."""
    ax = page.axes(left, page.top, width, _ROW * len(shares))
    page.top += _ROW * len(shares) + 2 * EDGE
    ax.set(xlim=(0, max(sum(it.number for it in shares), 1)), ylim=(len(shares), 0))
    ax.set_axis_off()
    for row, share in enumerate(shares):
        ax.text(0, row + 0.48, f"{share.label}: {share.number:,}", size=FONT)
        if share.number:
            ax.barh(row + 0.77, share.number, 0.36, clip_on=False, **_TONES[share.tone])


def _draw_findings(page: Page, found: Conclusions) -> None:
    findings, ticks = found.charted, found.chart_ticks()
    among = found.collisions or found.near_misses
    if len(findings) < len(among):
        page.write(f"The worst {len(findings)} of {len(among):,}", weight="bold")
    top, height = page.top, _ROW * len(findings)
    moment = "impact" if found.collisions else "nearest approach"
    future = _time_axes(page, _FUTURE, ticks, len(findings), moment)
    for row, it in enumerate(findings):
        page.top = top + row * _ROW
        page.write(shortened(it.drive, 36), width=_FUTURE[0] - 2 * EDGE, lines=1, size=FONT)
        words = f"{shortened(it.other, 20)}, {severity_in_words(it)}"
        page.write(words, width=_FUTURE[0] - 2 * EDGE, lines=1, size=FONT - 1, color="#555555")
        if it.unavoidable_from is not None:
            future.barh(row, it.unavoidable_from, 0.5, **_TONES["bad"])
        for time, style in ((it.last_brake, _BRAKE), (it.last_escape, _ESCAPE)):
            if time is not None:
                future.plot(time, row, clip_on=False, **style)
        if it.collision and it.last_escape is None and it.last_brake is None:
            future.text(0.98 * ticks[0], row, "no escape found", size=FONT - 1, va="center")
    legend: list[Any] = [
        Line2D([], [], linestyle="", label="last braking", **_BRAKE),
        Line2D([], [], linestyle="", label="last escape of any kind", **_ESCAPE),
    ]
    if found.collisions:
        page.top = top
        past = _time_axes(page, (_PAST[0], _PAST[1] - _OUTCOME), ticks, len(findings), moment)
        for row, it in enumerate(findings):
            if it.shield_from is not None:
                past.plot(it.shield_from, row, clip_on=False, **_SHIELD)
            outcome = shield_in_words(it).replace(": ", ":\n")
            past.text(-0.05 * ticks[0], row, outcome, size=FONT, va="center")
        legend.append(Patch(label="proven unavoidable", **_TONES["bad"]))
        legend.append(Line2D([], [], linestyle="", label="the shield steps in", **_SHIELD))
    page.top = top + height + BELOW
    page.legend(legend)


def _time_axes(
    page: Page, column: tuple[float, float], ticks: list[int], rows: int, moment: str
) -> Axes:
    ax = page.axes(column[0], page.top, column[1], _ROW * rows)
    ax.set(xlim=(ticks[0], 0), xticks=ticks, xlabel=f"seconds before the {moment}")
    ax.set(ylim=(rows - 0.5, -0.5), yticks=[], axisbelow=True)
    ax.hlines([it + 0.5 for it in range(rows - 1)], 0, ticks[0], color="#e3e6ea", linewidth=0.8)
    ax.grid(axis="x", color="#e3e6ea")
    ax.spines[["left", "top"]].set_visible(False)
    return ax
