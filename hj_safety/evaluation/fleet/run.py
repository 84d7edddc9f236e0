"""Gets an outcome for every drive: from an interrupted run, from this machine or from a cluster."""

import logging
import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from hj_safety.evaluation.fleet.checkpoint import open_checkpoint
from hj_safety.evaluation.fleet.fingerprints import digest_of
from hj_safety.evaluation.fleet.processes import in_processes
from hj_safety.evaluation.fleet.task import (
    Done,
    Outcome_co,
    Task,
    Work,
    fingerprint_of,
    load_checkers,
    perform,
)
from hj_safety.io.maps import load_map
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.startup.default_tables import ensure_default_tables
from hj_safety.startup.features import ANSWERS, Feature
from hj_safety.tables import workers
from hj_safety.tables.progress import Reporter


def vetted(values: dict[str, Any], features: Sequence[Feature]) -> dict[str, Any]:
    """The node's parameters, with the tables named, and with paths that hold in any process.

    If the default tables are missing, `features` are compiled while they are generated.
    Raises InputError for what would be wrong with every drive.
    """
    if isinstance(road := settings_of(values).scene.road, MapRoad):
        load_map(road)
    files = {"tables": values.get("tables") or ensure_default_tables(*ANSWERS, *features)}
    if values.get("vehicle_info"):
        files["vehicle_info"] = values["vehicle_info"]
    if values.get("road.file"):
        files["road.file"] = values["road.file"]
    return values | {key: str(Path(it).absolute()) for key, it in files.items()}


@contextmanager
def outcomes_of(
    work: Work[Outcome_co],
    drives: Sequence[Path],
    jobs: int,
    scheduler: str | None,
    title: str | None,
) -> Iterator[Iterator[tuple[Path, Outcome_co]]]:
    """Gives the outcomes in the order of the drives, one at a time, once all are done.

    They are kept for the next run unless the `with` ends well.
    `title` is that of the progress bar. With None there is none.
    """
    if not scheduler:  # Before any fork, so that the processes share them.
        load_checkers(work)
    run = digest_of(os.path.commonpath([it.absolute() for it in drives]), work)
    reporter, fingerprint = Reporter(shown=title is not None), fingerprint_of(work)
    with open_checkpoint(run, reporter.say) as checkpoint:
        tasks = (
            Task(str(it), it.absolute(), work, fingerprint, checkpoint.fingerprint(str(it)))
            for it in drives
        )
        kept = 0
        with reporter, closing(_performed(tasks, min(jobs, len(drives)), scheduler)) as finished:
            advance = reporter.bar(title or "", len(drives))
            for task, done in finished:
                if done is None:
                    kept += 1
                else:
                    checkpoint.save(task.name, done)
                advance()
        if kept:
            reporter.say(f"Resumed: {kept:,} of {len(drives):,} drives were done before")
        yield ((it, checkpoint.load(str(it)).outcome) for it in drives)


def _performed(
    tasks: Iterator[Task], jobs: int, scheduler: str | None
) -> Generator[tuple[Task, Done | None], None, None]:
    if scheduler:
        with workers.cluster(scheduler) as cluster:
            for (task,), done in cluster.run(perform, ((it,) for it in tasks)):
                for warning in done.logged if done else ():
                    logging.getLogger(__name__).warning("%s", warning)
                yield task, done
    elif jobs > 1:
        yield from in_processes(tasks, jobs)
    else:
        yield from ((it, perform(it)) for it in tasks)
