"""The bands below a player. Their times are in s from the moment, and negative before it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hj_safety.evaluation.playback import Playback
from hj_safety.model.result import Verdict

VERDICT_TONES = {Verdict.AVOIDABLE: "good", Verdict.UNKNOWN: "open", Verdict.UNAVOIDABLE: "bad"}
ACTIONS = {
    "none": ("no alarm", "plain"),
    "warn": ("warning", "fair"),
    "escape": ("intervention", "bad"),
    "stop": ("unusable input", "open"),
}


class Span(NamedTuple):
    start: float
    end: float
    label: str
    tone: str  # as of a `Share`


class Mark(NamedTuple):
    time: float
    sign: str  # the style sheet's name for its shape


class Band(NamedTuple):
    title: str
    spans: Sequence[Span]
    marks: Sequence[Mark] = ()

    def within(self, start: float, end: float) -> "Band":
        """A span that starts at the very end is kept, since the last step may be the moment."""
        cut = (it._replace(start=max(it.start, start), end=min(it.end, end)) for it in self.spans)
        marks = [it for it in self.marks if start - 1e-6 <= it.time <= end + 1e-6]
        return Band(
            self.title, [it for it in cut if it.start < it.end or it.start == it.end == end], marks
        )


def verdict_band(title: str, playback: Playback) -> Band:
    looks = ((it.verdict.value, VERDICT_TONES[it.verdict]) for it in playback.timeline)
    return Band(title, _joined(playback, looks))


def action_band(title: str, playback: Playback) -> Band:
    return Band(title, _joined(playback, (ACTIONS[it.action] for it in playback.timeline)))


def _joined(playback: Playback, looks: Iterable[tuple[str, str]]) -> list[Span]:
    """Stretches that touch, and have the same label and tone, make one span."""
    spans: list[Span] = []
    for stretch, (label, tone) in zip(playback.timeline, looks, strict=True):
        start, end = (round(it - playback.time, 3) for it in (stretch.start, stretch.end))
        if spans and spans[-1].label == label and start <= spans[-1].end:
            start = spans.pop().start
        spans.append(Span(start, end, label, tone))
    return spans
