"""The HTML report of `replay`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scipy.special import gammaincinv

from hj_safety.evaluation.fleet.moments import DRAWN
from hj_safety.evaluation.fleet.summary import Ranking, Row, Summary
from hj_safety.evaluation.fleet.tally import Figures
from hj_safety.evaluation.rates import gives_rates, rate_in_words
from hj_safety.plots.answer import times_in_words
from hj_safety.plots.web.document import write_document
from hj_safety.plots.web.player import player_of
from hj_safety.plots.web.timeline import ACTIONS, VERDICT_TONES, action_band, verdict_band
from hj_safety.plots.words import Share, counted, distance, duration


def write_report(summary: Summary, path: Path) -> None:
    replayed = sorted((it for it in summary.rows if it.figures), key=_alarms, reverse=True)
    runs = [("", summary.total)]  # each with what its labels end in
    if summary.compared_options:
        runs = [(", A", summary.total), (", B", summary.compared_total)]
    write_document(
        "replay.html",
        path,
        summary=summary,
        headline=_headline(summary),
        replayed=replayed,
        failed=[it for it in summary.rows if it.error],
        faults=[(it.name, it.error) for it in summary.rows if it.error],
        by_drive=_by_drive([it.figures for it in summary.rows]),
        compared_by_drive=_by_drive([it.compared for it in summary.rows]),
        runs=runs,
        causes=_by_cause(runs),
        gives_rates=gives_rates(summary.total.hours),
        rates=_rates,
        shown=_shown,
        actions=ACTIONS,
        verdict_tones=VERDICT_TONES,
    )


def _headline(summary: Summary) -> str:
    total, failed = summary.total, sum(bool(it.error) for it in summary.rows)
    replayed = sum(it.figures is not None for it in summary.rows)
    if not replayed:
        return f"No drive could be replayed, of {len(summary.rows):,}."
    driven = f"{counted(replayed, 'drive')} ({distance(total.km)} in {duration(total.hours)})"
    clauses = [f"In {driven} the monitor would have {_done(total)}"]
    if summary.compared_options:
        clauses.append(f"with parameters B it would have {_done(summary.compared_total)}")
    if failed:
        in_part = " in full" if failed + replayed > len(summary.rows) else ""
        clauses.append(f"{counted(failed, 'drive')} could not be read{in_part}")
    return "; ".join(clauses) + "."


def _done(figures: Figures) -> str:
    if not figures.interventions and not figures.warnings:
        return "raised no alarm"
    counts = ("intervened", figures.interventions), ("warned", figures.warnings)
    times = {1: "once", 2: "twice"}
    return " and ".join(
        f"{verb} {times.get(count, f'{count:,} times')}" if count else f"never {verb}"
        for verb, count in counts
    )


def _by_drive(drives: list[Figures | None]) -> list[Share]:
    """Each drive counts once, by its strongest alarm."""
    counts = Counter(
        "open" if it is None else "bad" if it.interventions else "fair" if it.warnings else "good"
        for it in drives
    )
    labels = {
        "bad": "with an intervention",
        "fair": "with only warnings",
        "good": "with no alarm",
        "open": "not read",
    }
    return [Share(label, counts[tone], tone) for tone, label in labels.items()]


def _by_cause(runs: list[tuple[str, Figures]]) -> list[Share]:
    causes = sum((it.interventions_by_cause for _, it in runs), Counter[str]())
    return [
        Share(cause.capitalize() + run, figures.interventions_by_cause[cause], "bad")
        for cause, _ in causes.most_common()
        for run, figures in runs
    ]


def _rates(figures: Figures, count: int) -> Iterator[tuple[str, str] | None]:
    """Per km and per hour, each with its exact 95% interval for a Poisson count."""
    least = float(gammaincinv(count, 0.025)) if count else 0.0
    most = float(gammaincinv(count + 1, 0.975))
    for rates in zip(*map(figures.rates, (count, least, most)), strict=True):
        rate, *ends = (rate_in_words(it or 0.0) for it in rates)
        yield None if rates[0] is None else (rate, " to ".join(ends))


def _alarms(row: Row) -> tuple[int, int]:
    assert row.figures is not None
    return row.figures.interventions, row.figures.warnings


def _shown(ranking: Ranking) -> Iterator[dict[str, Any]]:
    """The first moments as a summary has them, each with its times in words and its player."""
    for (_, moment), plain in zip(ranking.entries[:DRAWN], ranking.plain(), strict=False):
        assert moment.playback is not None
        bands = verdict_band("Verdict", moment.playback), action_band("Monitor", moment.playback)
        player = player_of(moment.playback, bands, "critical instant")
        yield plain | {"times": times_in_words(moment.step.result), "player": player}
