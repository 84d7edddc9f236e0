"""Processes take turns at a kernel, so that one compiles it and the others load it.

A turn only saves time. So unlike a library's lock, it is gone without wherever it cannot be had:
on a file system with no locks, in a folder that cannot be written, or behind a suspended process.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PATIENCE = 30.0  # s, longer than any kernel takes to compile
_POLL = 0.02  # s


@contextmanager
def turn_at(lock: Path) -> Iterator[None]:
    """The system frees the lock if its holder dies."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            lock.parent.mkdir(parents=True, exist_ok=True)
            file = held.enter_context(lock.open("a"))
            deadline = time.monotonic() + PATIENCE
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    # Closing would not free it while a forked child has the file too.
                    held.callback(fcntl.flock, file, fcntl.LOCK_UN)
                    break
                time.sleep(_POLL)
        yield
