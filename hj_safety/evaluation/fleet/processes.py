"""Performs tasks in processes of this machine. Threads would not do: the work is mostly Python."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from threading import Thread

from hj_safety.evaluation.fleet.task import Done, Task, perform
from hj_safety.tables.workers import Workers

# A fork shares the tables and the kernels that are already loaded. Elsewhere it is not safe.
_CONTEXT = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_DIED = "the process that worked on it died, perhaps for lack of memory"


def in_processes(tasks: Iterator[Task], jobs: int) -> Iterator[tuple[Task, Done | None]]:
    """As each finishes. A drive that kills its process gets an error, and the others go on."""
    begun: dict[str, Task] = {}

    def noted() -> Iterator[tuple[Task]]:
        for task in tasks:
            begun[task.name] = task
            yield (task,)

    while True:
        try:
            with _pool(jobs) as workers:
                for (task,), done in workers.run(perform, noted()):
                    yield begun.pop(task.name), done
            return
        except BrokenProcessPool:  # It does not say which task was at fault.
            for name in list(begun):
                yield begun[name], _alone(begun.pop(name))


def _alone(task: Task) -> Done | None:
    try:
        with _pool(1) as workers:
            return workers.executor.submit(perform, task).result()
    except BrokenProcessPool:
        return Done(task.work.failure(_DIED))


@contextmanager
def _pool(jobs: int) -> Iterator[Workers]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, _CONTEXT, initializer=_serve) as executor:
        try:
            yield Workers(executor, lambda: jobs)
        except BaseException:  # Else an interruption would wait for the drives that have begun.
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise


def _serve() -> None:
    """Leave Ctrl-C and the progress bar to the parent, and end when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stderr = sys.__stderr__
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
