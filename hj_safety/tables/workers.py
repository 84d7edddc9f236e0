"""Where slices and tiles are solved: on this machine's threads, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from threading import Thread
from typing import Any, NamedTuple

from hj_safety.errors import InputError

CONNECT_SECONDS = 3
WORKER_SECONDS = 60  # that a cluster may have no worker


class Workers(NamedTuple):
    """`capacity` gives the number of tasks that can run now, or raises if there is no hope."""

    executor: Executor
    capacity: Callable[[], int]

    def run(self, function: Callable[..., Any], tasks: Iterable[tuple]) -> Iterator[tuple]:
        """(task, function(*task)) as each finishes. Few are out at once, so few results pile up."""
        waiting = iter(tasks)
        running: dict[Future, tuple] = {}
        while True:
            for task in islice(waiting, max(2 * self.capacity() - len(running), 0)):
                running[self.executor.submit(function, *task)] = task
            if not running:
                return
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


@contextmanager
def threads(jobs: int) -> Iterator[Workers]:
    """The kernels release the GIL, so threads use every core and share one compiled copy."""
    executor = ThreadPoolExecutor(jobs)
    try:
        yield Workers(executor, lambda: jobs)
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """Dask gives a dead worker's tasks to the others. Results come back over its own sockets."""
    client = _connect(address)

    def capacity() -> int:
        if client.status != "running":
            raise ConnectionError("the scheduler is gone")
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
        return max(sum(client.nthreads().values()), 1)

    try:
        with warnings.catch_warnings():
            # A site's tile travels with its task, since it differs each time.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield Workers(client.get_executor(pure=False), capacity)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"the Dask cluster at {address} failed: {_brief(error)}; run it again to resume"
        ) from None
    finally:
        client.close(timeout=CONNECT_SECONDS)


def _connect(address: str) -> Any:
    """On a thread of its own: Dask waits for ever on a port that accepts and then says nothing."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install hj-safety's `cluster` extra") from None
    connected: Future = Future()

    def connect() -> None:
        try:
            connected.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            connected.set_exception(error)

    Thread(target=connect, daemon=True).start()
    try:
        return connected.result(CONNECT_SECONDS + 2)
    except Exception as error:
        raise InputError(f"no Dask scheduler answers at {address}: {_brief(error)}") from None


def _brief(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__
