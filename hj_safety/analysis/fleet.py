"""The work of `analyse` on each drive of a fleet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hj_safety.analysis.drives.reading import logs_of, why_no_drive
from hj_safety.analysis.finding import Finding
from hj_safety.analysis.log_analysis import FEATURES, findings_in
from hj_safety.analysis.overview import AnalysedDrive
from hj_safety.errors import InputError
from hj_safety.evaluation.fleet.run import outcomes_of, vetted
from hj_safety.evaluation.fleet.task import Task, checker_for
from hj_safety.evaluation.request import Options, kind_of
from hj_safety.machine import available_cores
from hj_safety.startup.features import TRACKING, Feature

_FEATURES = tuple(dict.fromkeys([*FEATURES, TRACKING]))  # The tracker joins a bag's lists.


class Outcome(NamedTuple):
    drive: AnalysedDrive
    findings: Sequence[Finding] = ()

    @property
    def error(self) -> str | None:
        return self.drive.complaint


class Analysing(NamedTuple):
    """A `Work`."""

    options: Options
    parameters: dict[str, Any]  # the node's
    with_playback: bool

    @property
    def values(self) -> tuple[dict[str, Any], ...]:
        return (self.parameters,)

    @property
    def features(self) -> tuple[Feature, ...]:
        return _FEATURES

    def outcome_of(self, task: Task) -> Outcome:
        drive = logs_of(task.path, self.options, self.parameters)
        checker = checker_for(Path(self.parameters["tables"]), _FEATURES)
        values, findings = {**drive.parameters, **self.parameters}, []
        for log in drive.logs:
            findings += findings_in(
                log, task.name, checker, values, with_playback=self.with_playback
            )
        cars = [it.car for it in drive.logs]
        metres = sum(np.hypot(*np.diff(it.poses[:, :2], axis=0).T).sum() for it in cars)
        seconds = sum(it.times[-1] - it.times[0] for it in cars)
        km, hours = float(metres) / 1000, float(seconds) / 3600
        notes = tuple(filter(None, [drive.fault, *drive.notes]))
        return Outcome(AnalysedDrive(task.name, None, km, hours, notes, drive.fault), findings)

    def failure(self, cause: str) -> Outcome:
        return Outcome(AnalysedDrive("", cause))


@contextmanager
def analysed(
    drives: Sequence[Path],
    options: Options,
    values: dict[str, Any],
    jobs: int | None,
    scheduler: str | None,
    *,
    with_playback: bool,
    progress: bool,
) -> Iterator[Iterator[tuple[AnalysedDrive, Sequence[Finding]]]]:
    """In the order of the drives, once all are done. Raises InputError for what spoils them all.

    They are kept for the next run unless the `with` ends well.
    """
    if not drives:
        raise InputError("no drive is given")
    if kinds := {kind_of(it) for it in drives if not why_no_drive(it)}:
        options.require_use(kinds)
    work = Analysing(options, vetted(values, _FEATURES), with_playback)
    title = "Analysing" if progress else None
    with outcomes_of(work, drives, jobs or available_cores(), scheduler, title) as outcomes:
        yield ((it.drive._replace(name=str(path)), it.findings) for path, it in outcomes)
