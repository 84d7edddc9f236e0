"""The one loop of a replay: it gives each frame of a drive to a monitor, and gets a step."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from hj_safety.errors import InputError
from hj_safety.evaluation.drive import NO_ROAD, Step
from hj_safety.evaluation.frames import ROAD_OF_PARAMETERS, DriveFrame, Frames, Messages, States
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action, Latch
from hj_safety.monitor.message_monitor import Answer, MessageMonitor, refused
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.monitor import Monitor
from hj_safety.monitor.single_scene import status_of
from hj_safety.monitor.supervisor import Status, refusal
from hj_safety.online.checker import Checker

# Answers what one driver's frames give, in their order. It also gets each frame's time and fault.
_Watch = Callable[[Any, float, str], Status | Answer]


class Replay:
    """Iterate over it once. `values` are the node's parameters, by their dotted names."""

    def __init__(self, drive: Frames, checker: Checker, values: dict[str, Any]) -> None:
        self._drive, self._checker, self._values = drive, checker, values
        self._refused = 0
        self._first_refusal = ""

    def __iter__(self) -> Iterator[Step]:
        watch, driver = None, None
        for frame in self._drive.frames:
            if watch is None or frame.driver != driver:
                watch, driver = self._new_watch(frame.given), frame.driver
            step = _step_of(frame, watch(frame.given, frame.time, frame.fault))
            if frame.place:
                self._vet(step, frame.place)
            yield step

    def require_no_refusal(self) -> None:
        """Raises InputError about the first line so far that was refused."""
        if self._refused:
            count = f" ({self._refused:,} lines were refused)" if self._refused > 1 else ""
            raise InputError(self._first_refusal + count)

    def _new_watch(self, first: States | Messages | Scene) -> _Watch:
        """Each driver has a monitor of its own, since a monitor has a memory."""
        if isinstance(first, States):
            return _StateWatch(Monitor(self._checker, self._values, first.parameters))
        if isinstance(first, Messages):
            return _MessageWatch(MessageMonitor(self._checker, inputs=first.inputs))
        return _SceneWatch(self._checker)

    def _vet(self, step: Step, place: str) -> None:
        if step.scene is None:
            self._refused += 1
            self._first_refusal = self._first_refusal or f"{place}: {step.result.reason}"
        elif not (step.scene.road or step.scene.scan or NO_ROAD in self._drive.notes):
            self._drive.notes.append(NO_ROAD)


class _StateWatch:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._road = monitor, ROAD_OF_PARAMETERS

    def __call__(self, given: States, time: float, fault: str) -> Status:
        """A frame with a fault is given too, since the later ones rest on its road and route."""
        news = {**given.plan} if given.road is self._road else {**given.plan, "road": given.road}
        self._road = given.road
        status = self._monitor.step(given.t, given.ego, given.obstacles, scan=given.scan, **news)
        return refusal(fault) if fault else status


class _MessageWatch:
    def __init__(self, monitor: MessageMonitor) -> None:
        self._monitor = monitor

    def __call__(self, given: Messages, time: float, fault: str) -> Answer:
        try:
            if not fault:
                return self._monitor.answer(given.now)
        except Exception as error:  # As in the node, whatever goes wrong costs one answer.
            fault = str(error) if isinstance(error, InputError) else f"internal error: {error!r}"
        return refused(given.now.clock, self._monitor.frame, fault)


class _SceneWatch:
    def __init__(self, checker: Checker) -> None:
        self._checker, self._latch = checker, Latch()
        self._cause: str | None = None

    def __call__(self, given: Scene, time: float, fault: str) -> Status:
        if fault:
            return refusal(fault)
        status = status_of(self._checker, given, self._latch, time)
        # An action outlasts its threat for a while.
        self._cause = None if status.action is Action.NONE else status.cause or self._cause
        return replace(status, cause=self._cause)


def _step_of(frame: DriveFrame, said: Status | Answer) -> Step:
    step = Step(
        time=frame.time,
        keys=frame.keys,
        scene=said.scene,
        result=said.result,
        action=said.action.value,
        driver=frame.driver,
        unwatched=frame.unwatched,
        cause=said.cause,
        logged=frame.logged,
    )
    if isinstance(said, Answer):
        return step._replace(keys=frame.keys | {"instant": said.stamp / SECOND}, frame=said.frame)
    return step
