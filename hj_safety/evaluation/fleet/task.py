"""The work on one drive, which is the same in this process, in another, and on a cluster."""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from logging.handlers import BufferingHandler
from pathlib import Path
from threading import Lock, get_ident
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.exports import Write, open_exports
from hj_safety.evaluation.fleet import fingerprints
from hj_safety.evaluation.fleet.moments import Moment, most_critical, weaker_in
from hj_safety.evaluation.fleet.tally import Figures, Tally
from hj_safety.evaluation.request import Options, open_drive
from hj_safety.online.checker import Checker, OnDemandChecker
from hj_safety.startup.features import TRACKING

_loading = Lock()


class Plan(NamedTuple):
    """What is done to every drive. The files in `values` have absolute paths."""

    options: Options
    values: tuple[dict[str, Any], ...]  # the node's parameters, and those to compare them with
    wants_csv: bool
    wants_mcap: bool

    def fingerprint(self) -> str:
        named = [fingerprints.of_parameters(it) for it in self.values]
        return fingerprints.digest_of(self, named, fingerprints.of_code())


class Task(NamedTuple):
    name: str  # the drive's path, as the user would type it
    path: Path  # absolute
    plan: Plan
    plan_fingerprint: str  # as the process that made the plan sees it
    known: str | None  # the fingerprint of the outcome that an earlier run left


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
    logged: Sequence[str] = ()  # warnings, which on a cluster the user would not see
    fingerprint: str | None = None  # None if it must not be used again


def perform(task: Task) -> Outcome | None:
    """None if the known outcome still holds. Raises InputError only for what spoils every drive."""
    if task.plan.fingerprint() != task.plan_fingerprint:
        raise InputError(
            "the tables or the map have changed during the run, or a worker has other ones or "
            "another hj-safety; all need the same version, and the same files under the same paths"
        )
    try:
        of_drive = fingerprints.of_drive(task.path)
        made_from = task.plan_fingerprint, fingerprints.of_libraries(), task.name, of_drive
        fingerprint = fingerprints.digest_of(*made_from)
    except (InputError, OSError):  # The replay will name the cause.
        fingerprint = None
    if fingerprint is not None and fingerprint == task.known:
        return None
    for values in task.plan.values:
        checker_for(Path(values["tables"]))
    with _warnings() as logged:
        try:
            outcome = _replayed(task)
        except Exception as error:  # One drive must not cost the others.
            outcome = Outcome(error=_cause_of(error, task))
    return outcome._replace(logged=logged, fingerprint=None if outcome.error else fingerprint)


def checker_for(tables: Path | None) -> Checker:
    """Loaded once in each process, and again if the file changes."""
    assert tables is not None
    with _loading:
        return _checker(tables, fingerprints.of_shared_file(tables))


@lru_cache(maxsize=2)
def _checker(tables: Path, fingerprint: str | None) -> Checker:
    return OnDemandChecker(tables, also=[TRACKING])


def _replayed(task: Task) -> Outcome:
    plan, csv, mcap = task.plan, io.StringIO(newline=""), io.BytesIO()
    files = csv if plan.wants_csv else None, mcap if plan.wants_mcap else None
    with open_exports(task.name, *files) as write:
        first, notes, error = _tallied(task, plan.values[0], write)
    comparison = None
    if len(plan.values) > 1:
        try:
            second, more_notes, second_error = _tallied(task, plan.values[1], lambda step: None)
        except InputError as fault:
            raise InputError(f"with --compare: {_cause_of(fault, task)}") from None
        notes += [f"with --compare: {it}" for it in more_notes if it not in notes]
        error = error or (second_error and f"with --compare: {second_error}")
        come, go = weaker_in(first.alarms, second.alarms), weaker_in(second.alarms, first.alarms)
        counts = len(come), len(go)
        comparison = Comparison(second.figures(), most_critical(come), most_critical(go), counts)
    moments = most_critical(first.moments())
    exported = csv.getvalue(), mcap.getvalue()
    return Outcome(error, first.figures(), moments, notes, comparison, *exported)


def _tallied(
    task: Task, values: dict[str, Any], write: Write
) -> tuple[Tally, list[str], str | None]:
    """With the notes, and the complaint about bad lines. Raises InputError if nothing is usable."""
    tally, error = Tally(), None
    with open_drive(task.path, task.plan.options, values, checker_for) as source:
        for step in source.steps:
            tally.add(step)
            write(step)
    try:
        source.finish()
    except InputError as fault:
        error = _cause_of(fault, task)
    figures, refusals = tally.figures(), tally.drive.refusals()
    if not figures.steps:
        raise InputError("none of its obstacle messages or scans can be read")
    if figures.refused_steps == figures.steps:  # With no alarm, it would pass for a calm drive.
        raise InputError(error or f"none of its steps could be checked: {refusals[0][0]}")
    notes = [f"stop at {count:,} of its steps: {reason}" for reason, count in refusals]
    return tally, [*source.notes, *notes], error


def _cause_of(error: Exception, task: Task) -> str:
    """Without the drive's path in front, since the drive is named beside it."""
    if isinstance(error, InputError):
        cause = str(error)
    elif isinstance(error, OSError):
        cause = f"{error.filename or task.path}: cannot be read: {error.strerror or error}"
    elif isinstance(error, MemoryError):
        cause = "not enough memory"
    else:
        cause = f"internal error: {error!r}"
    cause = cause.removeprefix(f"{task.path}: ")
    before, path, after = cause.partition(f"{task.path}:")
    return f"line {after}" if path and not before else cause


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """Those that this thread logs meanwhile. The list is filled at the end."""
    messages: list[str] = []
    handler, logger = BufferingHandler(capacity=2**31), logging.getLogger("hj_safety")
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
        messages += dict.fromkeys(
            it.getMessage() for it in handler.buffer if it.thread == get_ident()
        )
