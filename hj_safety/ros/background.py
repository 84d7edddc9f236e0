"""Slow work on another thread, so that the executor's own goes on publishing the status."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

from rclpy.node import Node
from rclpy.task import Future

Value = TypeVar("Value")


class Pause:
    """Holds another thread back. Else two would take turns at the interpreter's lock."""

    def __init__(self) -> None:
        self._may_run = threading.Event()
        self._may_run.set()

    @contextmanager
    def held(self) -> Iterator[None]:
        self._may_run.clear()
        try:
            yield
        finally:
            self._may_run.set()

    def wait(self) -> None:
        """For the other thread, between two pieces of its work."""
        self._may_run.wait()


class Background:
    """Does one job at a time, in their order."""

    def __init__(self, node: Node) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future] | None] = SimpleQueue()
        self._finished: SimpleQueue[tuple[Future, Any, Exception | None]] = SimpleQueue()
        self._signal = node.create_guard_condition(self._hand_over)
        # A daemon, so that a long job does not hold up the program's exit.
        threading.Thread(target=self._work, daemon=True).start()

    async def run(self, job: Callable[[], Value]) -> Value:
        """Await it in a callback with a group of its own: an exclusive group waits with it."""
        future = Future()
        self._jobs.put((job, future))
        return await future

    def close(self) -> None:
        """The jobs that it has been given are done first."""
        self._jobs.put(None)

    def _work(self) -> None:
        while (work := self._jobs.get()) is not None:
            job, future = work
            try:
                self._finished.put((future, job(), None))
            except Exception as error:
                self._finished.put((future, None, error))
            self._signal.trigger()

    def _hand_over(self) -> None:
        """On the executor's thread, which alone touches the futures."""
        while not self._finished.empty():
            future, value, error = self._finished.get()
            if error is None:
                future.set_result(value)
            else:
                future.set_exception(error)
