"""Keeps the last seconds of a drive, and cuts a playback from them for each of its moments."""

import math
from collections import deque
from collections.abc import Sequence

from hj_safety.evaluation.drive import PAUSE, Step
from hj_safety.evaluation.fleet.moments import Moment
from hj_safety.evaluation.fleet.step_playback import playback_of
from hj_safety.evaluation.playback import Playback, Stretch

BEFORE, AFTER = 4.0, 2.0  # s that are played around a moment's step
_BETWEEN_CUTS = 1.0  # s
_BETWEEN_STEPS = 0.09  # s at the least between those that are kept, so that 10 Hz is kept whole
_MOST_STRETCHES = 10_000  # in case the steps all have one time


class Footage:
    """Give it the steps in their order. Before each at which it `is_due`, let it `cut`.

    A moment's step only ever gives way to a later one. So the step that a moment ends up with
    has been its step ever since it came, and is still so when the seconds after it are complete.
    """

    def __init__(self) -> None:
        self._steps: deque[Step] = deque()  # with a scene, of one unbroken run
        self._timeline: deque[Stretch] = deque(maxlen=_MOST_STRETCHES)
        self._last: Step | None = None
        self._cut_at = -math.inf
        # By the step's `id`, which stays its own since the step is kept too.
        self._playbacks: dict[int, tuple[Step, Playback]] = {}

    def is_due(self, step: Step) -> bool:
        return self._breaks_at(step) or step.time >= self._cut_at + _BETWEEN_CUTS

    def cut(self, moments: Sequence[Moment], coming: Step | None) -> None:
        """Keep a playback of these moments and of no others. None is `coming` after the end."""
        is_over = coming is None or self._breaks_at(coming)
        now = coming.time if coming and not is_over else math.inf
        earlier, self._playbacks = self._playbacks, {}
        for step in (it.step for it in moments):
            if id(step) in earlier:
                self._playbacks[id(step)] = earlier[id(step)]
            elif step.time + AFTER < now and self._holds(step):
                self._playbacks[id(step)] = step, self._around(step)
        # What is left serves the steps whose seconds after them are not yet complete.
        while self._steps and self._steps[0].time < now - AFTER - BEFORE:
            self._steps.popleft()
        while self._timeline and self._timeline[0].end < now - AFTER - BEFORE:
            self._timeline.popleft()
        self._cut_at = -math.inf if is_over else now

    def add(self, step: Step) -> None:
        stretch = Stretch(step.time, step.time, step.result.verdict, step.action)
        if self._timeline:
            self._timeline[-1] = self._timeline[-1]._replace(end=step.time)
        self._timeline.append(stretch)
        is_next = not self._steps or step.time >= self._steps[-1].time + _BETWEEN_STEPS
        if is_next and step.scene and step.action != "stop":  # A refused scene may make no sense.
            self._steps.append(step)
        self._last = step

    def playback(self, step: Step) -> Playback:
        """Of a step whose seconds were not kept, it is a still."""
        if id(step) in self._playbacks:
            return self._playbacks[id(step)][1]
        return playback_of(step, [step], ())

    def _breaks_at(self, step: Step) -> bool:
        """Nothing is played across a pause, or a change of the car or of the frame."""
        last = self._last
        if last is None:
            return False
        is_moved = bool(step.scene and self._steps and step.frame != self._steps[-1].frame)
        return is_moved or step.driver != last.driver or not 0 <= step.time - last.time <= PAUSE

    def _holds(self, step: Step) -> bool:
        if not self._steps or step.driver != self._steps[0].driver:
            return False
        return self._timeline[0].start <= step.time <= self._timeline[-1].end

    def _around(self, step: Step) -> Playback:
        start, end = step.time - BEFORE - 1e-6, step.time + AFTER + 1e-6
        others = [it for it in self._steps if start <= it.time <= end and it.time != step.time]
        steps = sorted([*others, step], key=lambda it: it.time)
        timeline = (it for it in self._timeline if it.end > start and it.start < end)
        return playback_of(step, steps, tuple(timeline))
