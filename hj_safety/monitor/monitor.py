"""From messages and clock readings to answers, for the node, the simulator and a replay alike."""

from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.monitor.adapters import ADAPTERS
from hj_safety.monitor.freshness import Now
from hj_safety.monitor.geometry import SECOND
from hj_safety.monitor.inputs import Inputs
from hj_safety.monitor.settings import Settings, settings_of
from hj_safety.online.checker import Checker
from hj_safety.reading.text import printable


class Answer(NamedTuple):
    stamp: int  # ns
    frame: str
    result: Result
    scene: Scene | None  # the one that was checked, or None if the input was refused


def refused(stamp: int, frame: str, cause: object) -> Answer:
    return Answer(stamp, frame, Result(verdict=Verdict.UNKNOWN, reason=printable(cause)), None)


class Monitor:
    """Give it messages with `receive` and ask for an `answer`, or `check` scenes in their order."""

    def __init__(self, checker: Checker, settings: Settings | None = None, transforms: Any = None):
        self.checker, self.settings = checker, settings or settings_of({})
        self.inputs = Inputs(ADAPTERS[self.settings.obstacle_type], transforms)
        self.receive = self.inputs.receive
        self._last: Answer | None = None

    @property
    def frame(self) -> str:
        odometry = self.inputs.latest["odometry"]
        return odometry.message.header.frame_id if odometry else ""

    def answer(self, now: Now, *, fastest: bool = False) -> Answer:
        """About the latest messages; `unknown` with the cause if they cannot be trusted."""
        try:
            scene, stamp = self.inputs.snapshot(now, self.settings)
        except InputError as error:
            return refused(now.clock, self.frame, error)
        if fastest:
            return Answer(stamp, self.frame, self.checker.check(scene, fastest=True), scene)
        return self.check(scene, stamp, self.frame)

    def check(self, scene: Scene, stamp: int, frame: str = "") -> Answer:
        last, previous, elapsed = self._last, None, 0.0
        if last and last.frame == frame and last.stamp <= stamp:
            previous, elapsed = last.result, (stamp - last.stamp) / SECOND
            if elapsed == 0 and last.scene == scene:
                return last
        result = self.checker.check(scene, previous=previous, elapsed=elapsed)
        self._last = Answer(stamp, frame, result, scene)
        return self._last
