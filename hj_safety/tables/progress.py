"""Progress bars and notes on standard error, which leaves standard output to the results."""

import time
from contextlib import suppress
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from hj_safety.io.text.encoding import printable

_LOG_INTERVAL = 5.0  # s


class Advance(Protocol):
    def __call__(self, steps: int = 1) -> None: ...


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """rich would also throw away standard output, which has the results, and exit."""
        self.quiet = True


class Reporter:
    """Silent unless `shown`."""

    def __init__(self, shown: bool) -> None:
        self._progress = Progress(
            "{task.description}",
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
            console=_Console(stderr=True, quiet=not shown),
            redirect_stdout=False,
            refresh_per_second=2,
            disable=not shown,
        )

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._progress.tasks:
            with suppress(OSError):  # Work is not lost because nobody can be told of it.
                self._progress.stop()

    def say(self, note: str) -> None:
        with suppress(OSError):
            self._progress.console.out(printable(note), highlight=False)

    def bar(self, title: str, total: int, done: int = 0) -> Advance:
        """Start a bar, and return the function that moves it on."""
        self._progress.start()
        task = self._progress.add_task(title, total=total, completed=done)
        told = time.monotonic()

        def advance(steps: int = 1) -> None:
            nonlocal done, told
            done += steps
            self._progress.advance(task, steps)
            # A log shows a bar only when it ends, so it gets a line now and then.
            if time.monotonic() - told > _LOG_INTERVAL and not self._progress.console.is_terminal:
                told = time.monotonic()
                self.say(f"{title}: {done} of {total}")

        return advance
