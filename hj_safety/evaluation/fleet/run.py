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
from hj_safety.evaluation.fleet.task import Outcome, Plan, Task, perform
from hj_safety.io.maps import load_map
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.startup.default_tables import ensure_default_tables
from hj_safety.startup.features import ANSWERS, TRACKING
from hj_safety.tables import workers
from hj_safety.tables.progress import Reporter


def vetted(values: dict[str, Any]) -> dict[str, Any]:
    """The node's parameters, with the tables named, and with paths that hold in any process.

    Raises InputError for what would be wrong with every drive.
    """
    if isinstance(road := settings_of(values).scene.road, MapRoad):
        load_map(road)
    files = {"tables": values.get("tables") or ensure_default_tables(*ANSWERS, TRACKING)}
    if values.get("vehicle_info"):
        files["vehicle_info"] = values["vehicle_info"]
    return values | {key: str(Path(it).absolute()) for key, it in files.items()}


@contextmanager
def replayed(
    drives: Sequence[Path], plan: Plan, jobs: int, scheduler: str | None
) -> Iterator[Iterator[tuple[Path, Outcome]]]:
    """Gives the outcomes in the order of the drives, one at a time, once all are done.

    They are kept for the next run unless the `with` ends well.
    """
    run = digest_of(os.path.commonpath([it.absolute() for it in drives]), plan)
    reporter, fingerprint = Reporter(shown=True), plan.fingerprint()
    with open_checkpoint(run, reporter.say) as checkpoint:
        tasks = (
            Task(str(it), it.absolute(), plan, fingerprint, checkpoint.fingerprint(str(it)))
            for it in drives
        )
        kept = 0
        with reporter, closing(_performed(tasks, min(jobs, len(drives)), scheduler)) as outcomes:
            advance = reporter.bar("Replaying", len(drives))
            for task, outcome in outcomes:
                if outcome is None:
                    kept += 1
                else:
                    checkpoint.save(task.name, outcome)
                advance()
        if kept:
            reporter.say(f"Resumed: {kept:,} of {len(drives):,} drives were done before")
        yield ((it, checkpoint.load(str(it))) for it in drives)


def _performed(
    tasks: Iterator[Task], jobs: int, scheduler: str | None
) -> Generator[tuple[Task, Outcome | None], None, None]:
    if scheduler:
        with workers.cluster(scheduler) as cluster:
            for (task,), outcome in cluster.run(perform, ((it,) for it in tasks)):
                for warning in outcome.logged if outcome else ():
                    logging.getLogger(__name__).warning("%s", warning)
                yield task, outcome
    elif jobs > 1:
        yield from in_processes(tasks, jobs)
    else:
        yield from ((it, perform(it)) for it in tasks)
