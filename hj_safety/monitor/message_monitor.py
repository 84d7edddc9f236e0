"""The monitor for messages and clock readings: for the node, the simulator and a bag alike."""

from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.messages.inputs import Inputs
from hj_safety.monitor.settings.parameters import Settings, settings_of
from hj_safety.monitor.supervisor import Status, Supervisor, refusal
from hj_safety.online.checker import Checker


class Answer(NamedTuple):
    """A `Status`, with the header of its message."""

    stamp: int  # ns
    frame: str
    result: Result
    scene: Scene | None  # the one that was checked, or None if the input was refused
    action: Action = Action.STOP
    cause: str | None = None
    unconfirmed: frozenset[int] = frozenset()


def refused(stamp: int, frame: str, cause: object) -> Answer:
    return _stamped(stamp, frame, refusal(cause))


def _stamped(stamp: int, frame: str, status: Status) -> Answer:
    return Answer(
        stamp, frame, status.result, status.scene, status.action, status.cause, status.unconfirmed
    )


class MessageMonitor:
    """Give it messages with `receive`, and ask for an `answer`.

    The inputs are odometry, obstacles, scan, road, grid, route, steering, acceleration, tf and
    tf_static.
    It decides by the same `Observer` and `Supervisor` as `Monitor` does.
    """

    def __init__(
        self, checker: Checker, settings: Settings | None = None, *, inputs: Inputs | None = None
    ) -> None:
        """Raises InputError if the settings name a map that cannot be read.

        `inputs` that the caller fills bring their own settings.
        """
        self.checker, self.inputs = checker, inputs or Inputs(settings or settings_of({}))
        self.receive = self.inputs.receive
        self._supervisor = Supervisor(checker, self.inputs.observer.lanes)
        self._last_frame = ""

    @property
    def settings(self) -> Settings:
        return self.inputs.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.inputs.settings = settings

    @property
    def frame(self) -> str:
        return self.inputs.frames[0]

    def answer(self, now: Now, spare: float = 0.0) -> Answer:
        """About the latest messages; `unknown` with the cause if they cannot be trusted.

        Its scene has all that the car can reach, or one that is up to `spare` metres from it.
        """
        if self.frame and self.frame != self._last_frame:
            self._last_frame = self.frame
            self._supervisor.forget()
        try:
            instant, stamp = self.inputs.snapshot(now, self._supervisor.route_holds, spare)
            status = self._supervisor.judge(instant, self.settings, (now.clock - stamp) / SECOND)
        except InputError as error:
            return refused(now.clock, self.frame, error)
        return _stamped(stamp, self.frame, status)
