"""Compiles features side by side, in processes, since numba's compiler has one lock.

This only saves time. Each kernel is cached as soon as it is done, so an interrupted start resumes.
What a worker did not compile, for whatever reason, is compiled when the program calls it.
"""

import json
import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from threading import Thread
from typing import TYPE_CHECKING

from hj_safety.machine import available_cores, available_memory
from hj_safety.paths import cache_directory
from hj_safety.startup.features import Feature

if TYPE_CHECKING:
    from hj_safety.tables.progress import Advance, Reporter

DONE = "done"
_WORKER_BYTES = 1e9  # Each needs up to about half of this, and the program needs some too.

is_worker = False  # A worker starts no others.
_attempted: set[Feature] = set()


def compile_ahead(*features: Feature) -> None:
    """Fill the disk cache for these features. If there is anything to do, a bar shows it."""
    if missing := _missing(features):
        from hj_safety.tables.progress import Reporter

        with Reporter(shown=True) as reporter, compiling(missing, reporter):
            pass


@contextmanager
def compiling(features: Iterable[Feature], reporter: "Reporter", cores: int = 0) -> Iterator[int]:
    """Compile on up to `cores` cores while the block runs, and then the rest on all.

    The block is told how many cores that takes from it.
    """
    missing = _missing(features)
    if not (missing and sys.executable and _cache_can_be_written()):
        _attempted.update(missing)
        yield 0
        return
    reporter.say(f"Compiling for this processor. The result is kept in {cache_directory()}")
    team = _Team(missing, reporter.bar("Compiling", sum(it.kernels for it in missing)))
    try:
        yield team.grow_to(cores)
        team.grow_to(available_cores())
        team.wait()
        _attempted.update(missing)
    finally:
        team.dismiss()


def _missing(features: Iterable[Feature]) -> list[Feature]:
    """The largest first, so that the workers end at about the same time."""
    if is_worker:
        return []
    new = set(features) - _attempted
    missing = {it for it in new if not it.is_compiled()}
    _attempted.update(new - missing)
    return sorted(missing, key=lambda it: (-it.kernels, it))


def _cache_can_be_written() -> bool:
    folder = cache_directory() / "kernels"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


class _Team:
    """Worker processes, each with a thread here that hands it the next feature."""

    def __init__(self, features: list[Feature], advance: "Advance") -> None:
        self._waiting, self._advance = deque(features), advance
        self._workers: list[tuple[subprocess.Popen[str], Thread]] = []

    def grow_to(self, size: int) -> int:
        """Returns the number of workers, which is less if there is not enough to do."""
        size = int(min(size, max(available_memory() / _WORKER_BYTES, 1)))
        with suppress(OSError):
            for _ in range(min(size - len(self._workers), len(self._waiting))):
                process = _start_worker()
                thread = Thread(target=self._keep_busy, args=(process,), daemon=True)
                self._workers.append((process, thread))
                thread.start()
        return len(self._workers)

    def wait(self) -> None:
        for _, thread in self._workers:
            thread.join()

    def dismiss(self) -> None:
        for process, _ in self._workers:
            process.kill()
        self.wait()

    def _keep_busy(self, process: "subprocess.Popen[str]") -> None:
        with suppress(OSError), process:  # The pipes break if the worker ends early.
            with suppress(IndexError):  # No feature is left.
                while self._compile(self._waiting.popleft(), process):
                    pass
            process.kill()  # Its input does not end while a fork of this process lives.

    def _compile(self, feature: Feature, process: "subprocess.Popen[str]") -> bool:
        """False if the worker ended before it was done."""
        print(json.dumps(feature), file=process.stdin, flush=True)
        left = feature.kernels
        for line in process.stdout or ():
            if line.strip() == DONE:
                self._advance(left)
                return True
            if left > 1:
                left -= 1
                self._advance()
        return False


def _start_worker() -> "subprocess.Popen[str]":
    """It imports what this process does, whatever lies in the working folder."""
    program = "import sys; sys.path[:] = sys.argv[1:]; import hj_safety.startup.worker as it"
    return subprocess.Popen(
        [sys.executable, "-c", f"{program}; it.main()", *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # The program itself meets any fault again, and reports it.
        text=True,
    )
