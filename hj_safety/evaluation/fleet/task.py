"""Any work on one drive, which is the same in this process, in another, and on a cluster."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from logging.handlers import BufferingHandler
from pathlib import Path
from threading import Lock, get_ident
from typing import Any, NamedTuple, Protocol, TypeVar

from hj_safety.errors import InputError
from hj_safety.evaluation.fleet import fingerprints
from hj_safety.online.checker import Checker, OnDemandChecker
from hj_safety.startup.features import Feature

_loading = Lock()


class MayFail(Protocol):
    @property
    def error(self) -> str | None:
        """What is wrong with the drive, without its name."""


Outcome_co = TypeVar("Outcome_co", bound=MayFail, covariant=True)


class Work(Protocol[Outcome_co]):
    """What is done to every drive. It and its outcomes are pickled, and its `repr` says it all."""

    @property
    def values(self) -> tuple[dict[str, Any], ...]:
        """Each set of the node's parameters that it uses. Their files have absolute paths."""

    @property
    def features(self) -> tuple[Feature, ...]:
        """The kernels that it needs beside the checker's."""

    def outcome_of(self, task: "Task") -> Outcome_co:
        """Whatever it raises becomes the drive's `failure`."""

    def failure(self, cause: str) -> Outcome_co: ...


class Task(NamedTuple):
    name: str  # the drive's path, as the user would type it
    path: Path  # absolute
    work: Any  # a `Work`
    work_fingerprint: str  # as the process that planned the work sees it
    known: str | None  # the fingerprint of the outcome that an earlier run left


class Done(NamedTuple):
    outcome: Any  # of the task's work
    logged: Sequence[str] = ()  # warnings, which on a cluster the user would not see
    fingerprint: str | None = None  # None if it must not be used again


def fingerprint_of(work: Work) -> str:
    named = [fingerprints.of_parameters(it) for it in work.values]
    return fingerprints.digest_of(work, named, fingerprints.of_code())


def perform(task: Task) -> Done | None:
    """None if the known outcome still holds. Raises InputError only for what spoils every drive."""
    work: Work = task.work
    if fingerprint_of(work) != task.work_fingerprint:
        raise InputError(
            "the tables or the map have changed during the run, or a worker has other ones or "
            "another hj-safety; all need the same version, and the same files under the same paths"
        )
    try:
        of_drive = fingerprints.of_drive(task.path)
        made_from = task.work_fingerprint, fingerprints.of_libraries(), task.name, of_drive
        fingerprint = fingerprints.digest_of(*made_from)
    except (InputError, OSError):  # The work will name the cause.
        fingerprint = None
    if fingerprint is not None and fingerprint == task.known:
        return None
    load_checkers(work)
    with _warnings() as logged:
        try:
            outcome = work.outcome_of(task)
        except Exception as error:  # One drive must not cost the others.
            outcome = work.failure(cause_of(error, task.path))
    return Done(outcome, logged, None if outcome.error else fingerprint)


def load_checkers(work: Work) -> None:
    """Raises InputError if its tables cannot be used."""
    for values in work.values:
        checker_for(Path(values["tables"]), work.features)


def checker_for(tables: Path | None, features: tuple[Feature, ...]) -> Checker:
    """Loaded once in each process, and again if the file changes."""
    assert tables is not None
    with _loading:
        return _checker(tables, fingerprints.of_shared_file(tables), features)


@lru_cache(maxsize=2)
def _checker(tables: Path, fingerprint: str | None, features: tuple[Feature, ...]) -> Checker:
    return OnDemandChecker(tables, also=features)


def cause_of(error: Exception, drive: Path) -> str:
    """Without the drive's path in front, since the drive is named beside it."""
    if isinstance(error, InputError):
        cause = str(error)
    elif isinstance(error, OSError):
        cause = f"{error.filename or drive}: cannot be read: {error.strerror or error}"
    elif isinstance(error, MemoryError):
        cause = "not enough memory"
    else:
        cause = f"internal error: {error!r}"
    cause = cause.removeprefix(f"{drive}: ")
    before, path, after = cause.partition(f"{drive}:")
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
