"""The work of `replay` on each drive of a fleet."""

import io
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.exports import Write, open_exports
from hj_safety.evaluation.fleet.moments import Moment, weaker_in
from hj_safety.evaluation.fleet.tally import Figures, Tally
from hj_safety.evaluation.fleet.task import Task, cause_of, checker_for
from hj_safety.evaluation.request import Options, open_drive
from hj_safety.startup.features import TRACKING, Feature

FEATURES = (TRACKING,)


class Comparison(NamedTuple):
    figures: Figures  # with the second parameters
    come: list[Moment]  # the most critical of the alarms that only these give, or give stronger
    go: list[Moment]  # likewise, of the first parameters
    counts: tuple[int, int]  # of all that come, and of all that go


class Outcome(NamedTuple):
    """A drive with some bad lines has both figures and an error."""

    error: str | None = None
    figures: Figures | None = None
    moments: Sequence[Moment] = ()
    notes: Sequence[str] = ()
    comparison: Comparison | None = None
    csv: str = ""
    mcap: bytes = b""


class Replaying(NamedTuple):
    """A `Work`."""

    options: Options
    values: tuple[dict[str, Any], ...]  # the node's parameters, and those to compare them with
    wants_csv: bool
    wants_mcap: bool
    wants_playbacks: bool

    @property
    def features(self) -> tuple[Feature, ...]:
        return FEATURES

    def outcome_of(self, task: Task) -> Outcome:
        return _replayed(task)

    def failure(self, cause: str) -> Outcome:
        return Outcome(error=cause)


def _replayed(task: Task) -> Outcome:
    work, csv, mcap = task.work, io.StringIO(newline=""), io.BytesIO()
    files = csv if work.wants_csv else None, mcap if work.wants_mcap else None
    with open_exports(task.name, *files) as write:
        first, notes, error = _tallied(task, work.values[0], write)
    comparison = None
    if len(work.values) > 1:
        try:
            second, more_notes, second_error = _tallied(task, work.values[1], lambda step: None)
        except InputError as fault:
            raise InputError(f"with --compare: {cause_of(fault, task.path)}") from None
        notes += [f"with --compare: {it}" for it in more_notes if it not in notes]
        error = error or (second_error and f"with --compare: {second_error}")
        come, go = weaker_in(first.alarms, second.alarms), weaker_in(second.alarms, first.alarms)
        counts = len(come), len(go)
        comparison = Comparison(second.figures(), second.listed(come), first.listed(go), counts)
    moments = first.listed(first.moments())
    exported = csv.getvalue(), mcap.getvalue()
    return Outcome(error, first.figures(), moments, notes, comparison, *exported)


def _tallied(
    task: Task, values: dict[str, Any], write: Write
) -> tuple[Tally, list[str], str | None]:
    """With the notes, and the complaint about bad lines. Raises InputError if nothing is usable."""
    tally, error = Tally(task.work.wants_playbacks), None
    open_checker = partial(checker_for, features=FEATURES)
    with open_drive(task.path, task.work.options, values, open_checker) as source:
        for step in source.steps:
            tally.add(step)
            write(step)
    try:
        source.finish()
    except InputError as fault:
        error = cause_of(fault, task.path)
    figures, refusals = tally.figures(), tally.drive.refusals()
    if not figures.steps:
        raise InputError("none of its obstacle messages or scans can be read")
    if figures.refused_steps == figures.steps:  # With no alarm, it would pass for a calm drive.
        raise InputError(error or f"none of its steps could be checked: {refusals[0][0]}")
    notes = [f"stop at {count:,} of its steps: {reason}" for reason, count in refusals]
    return tally, [*source.notes, *notes], error
