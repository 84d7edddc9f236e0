"""From messages and clock readings to answers, for the node, the simulator and a replay alike."""

from dataclasses import replace
from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action, Policy
from hj_safety.monitor.followers import Followers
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
    action: Action = Action.STOP


def refused(stamp: int, frame: str, cause: object) -> Answer:
    return Answer(stamp, frame, Result(verdict=Verdict.UNKNOWN, reason=printable(cause)), None)


class Monitor:
    """Give it messages with `receive` and ask for an `answer`, or `check` scenes in their order.

    The inputs are odometry, obstacles, road, route, steering, acceleration, tf and tf_static.
    """

    def __init__(self, checker: Checker, settings: Settings | None = None) -> None:
        """Raises InputError if the settings name a map that cannot be read."""
        self.checker, self.inputs = checker, Inputs(settings or settings_of({}))
        self.receive = self.inputs.receive
        self._policy, self._followers = Policy(), Followers()
        self._last: Answer | None = None

    @property
    def settings(self) -> Settings:
        return self.inputs.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.inputs.settings = settings

    @property
    def frame(self) -> str:
        return self.inputs.frames[0]

    def answer(self, now: Now, *, fastest: bool = False) -> Answer:
        """About the latest messages; `unknown` with the cause if they cannot be trusted."""
        try:
            scene, stamp = self.inputs.snapshot(now)
        except InputError as error:
            return refused(now.clock, self.frame, error)
        answer = self.check(scene, stamp, self.frame, now.clock)
        if answer.action is Action.ESCAPE and self.inputs.newcomers:
            self._last = answer = self._hedged(answer)
        if not fastest or answer.scene is None:
            return answer
        return answer._replace(result=self.checker.check(answer.scene, fastest=True))

    def check(self, scene: Scene, stamp: int, frame: str = "", clock: int | None = None) -> Answer:
        """About a scene at `stamp`. The action is for the instant `clock`, by default the same."""
        last = self._last
        if last is None or last.frame != frame or last.stamp > stamp:
            last, self._followers = None, Followers()
        scene = self._followers.marked(scene, stamp, last is not None and self._policy.escaping)
        result, thresholds = self._result(scene, stamp, last), self.settings.action
        # The next status must still be in time.
        escape = max(thresholds.escape, 1 / self.settings.rate)
        self._policy.thresholds = thresholds._replace(escape=escape)
        clock = stamp if clock is None else clock
        action = self._policy.decide(result, clock / SECOND, (clock - stamp) / SECOND)
        self._last = Answer(stamp, frame, result, scene, action)
        return self._last

    def _hedged(self, answer: Answer) -> Answer:
        """With an escape that works whether the newcomers stand or move, if one is found.

        They raise no alarm, or every parked car would as it comes into view.
        """
        if answer.scene is None or answer.result.verdict is not Verdict.AVOIDABLE:
            return answer
        both = answer.scene.obstacles + self.inputs.newcomers
        scene = answer.scene.model_copy(update={"obstacles": both})
        result = self.checker.check(scene, previous=answer.result)
        if result.verdict is not Verdict.AVOIDABLE:
            return answer
        spent = result.compute_ms + answer.result.compute_ms
        return answer._replace(result=replace(result, compute_ms=spent), scene=scene)

    def _result(self, scene: Scene, stamp: int, last: Answer | None) -> Result:
        if last is None:
            return self.checker.check(scene)
        if last.stamp == stamp and last.scene == scene:
            return last.result
        elapsed = (stamp - last.stamp) / SECOND
        return self.checker.check(scene, previous=last.result, elapsed=elapsed)
