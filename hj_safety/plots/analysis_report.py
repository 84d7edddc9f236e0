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
        (finding.last_brake, "last braking", "brake"),
        (finding.last_escape, "last escape", "swerve"),
        (finding.unavoidable_from, "proven unavoidable", "proven"),
    )
    bands = [verdict_band("With the recorded future", playback)._replace(marks=marks)]
    if finding.prevented is not None:
        marks = _marks((finding.shield_from, "shield steps in", "shield"))
        bands.append(Band("Knowing only the past", _shield_spans(finding), marks))
    return player_of(playback, bands, "collision" if finding.collision else "nearest approach")


def _marks(*marks: tuple[float | None, str, str]) -> list[Mark]:
    return [Mark(-before, label, sign) for before, label, sign in marks if before is not None]


def _shield_spans(finding: Finding) -> list[Span]:
    endless = float("inf")
    if finding.shield_from is None:
        return [Span(-endless, endless, "the shield does not step in", "plain")]
    tone = "good" if finding.prevented else "bad"
    return [
        Span(-endless, -finding.shield_from, "the shield watches", "plain"),
        Span(-finding.shield_from, endless, f"stepped in: {shield_in_words(finding)}", tone),
    ]
