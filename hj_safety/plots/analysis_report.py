"""The HTML report of `analyse`."""

from pathlib import Path

from hj_safety.analysis.finding import Finding
from hj_safety.analysis.overview import Overview
from hj_safety.plots.conclusions import Conclusions, severity_in_words, shield_in_words
from hj_safety.plots.web.document import write_document
from hj_safety.plots.web.player import Player, player_of
from hj_safety.plots.web.timeline import Band, Mark, Span, verdict_band


def write_analysis_report(overview: Overview, path: Path) -> None:
    write_document(
        "analysis.html",
        path,
        found=Conclusions(overview),
        worst=[(it, _player(it)) for it in overview.worst],
        severity_in_words=severity_in_words,
        shield_in_words=shield_in_words,
    )


def _player(finding: Finding) -> Player | None:
    """Each of the two questions has a band of its own on the timeline."""
    if (playback := finding.playback) is None:
        return None
    marks = _marks(
        brake=finding.last_brake, swerve=finding.last_escape, proven=finding.unavoidable_from
    )
    bands = [verdict_band("With the recorded future", playback)._replace(marks=marks)]
    if finding.prevented is not None:
        marks = _marks(shield=finding.shield_from)
        bands.append(Band("Knowing only the past", _shield_spans(finding), marks))
    return player_of(playback, bands, "collision" if finding.collision else "nearest approach")


def _marks(**seconds_before: float | None) -> list[Mark]:
    return [Mark(-it, sign) for sign, it in seconds_before.items() if it is not None]


def _shield_spans(finding: Finding) -> list[Span]:
    endless = float("inf")
    if finding.shield_from is None:
        return [Span(-endless, endless, "the shield never steps in", "plain")]
    label, tone = "steps in, but does not prevent it", "bad"
    if finding.prevented:
        label, tone = "steps in, and prevents it", "good"
    return [
        Span(-endless, -finding.shield_from, "the shield watches", "plain"),
        Span(-finding.shield_from, endless, label, tone),
    ]
