"""All analysed drives together, as a report shows them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hj_safety.analysis.finding import Finding

PLAYED = 20  # findings that keep their playback, so that memory does not grow with the drives


class AnalysedDrive(NamedTuple):
    name: str
    error: str | None = None  # why it could not be analysed
    km: float = 0.0
    hours: float = 0.0
    notes: tuple[str, ...] = ()
    bad_lines: str | None = None  # It was analysed without them. This is one of the notes too.

    @property
    def complaint(self) -> str | None:
        """Why it is bad input, in whole or in part."""
        return self.error or self.bad_lines


class Overview:
    """Give it the drives in their order, so that it is the same on every run."""

    def __init__(self) -> None:
        self.drives: list[AnalysedDrive] = []
        self.findings: list[Finding] = []  # in the order of the drives, without playbacks
        self.worst: list[Finding] = []  # the worst first, with playbacks

    def add(self, drive: AnalysedDrive, findings: Sequence[Finding]) -> None:
        self.drives.append(drive)
        self.findings += [replace(it, playback=None) for it in findings]
        self.worst = sorted([*self.worst, *findings], key=Finding.severity, reverse=True)[:PLAYED]
