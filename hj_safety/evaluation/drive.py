"""The answers along a recorded drive, summed up in a few numbers for each."""

import math
import re
from array import array
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from hj_safety.evaluation.rates import TOO_SHORT, count_with_rates, gives_rates
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene

ACTIONS = ("none", "warn", "escape", "stop")
VERDICTS = (Verdict.AVOIDABLE, Verdict.UNKNOWN, Verdict.UNAVOIDABLE)
MOMENTS = 4
NO_ROAD = "there is no road, so escapes may use any ground; give one with --map"
_APART = 3.0  # s between two moments, so that one event gives one
PAUSE = 1.0  # s between steps, beyond which nothing is known of the driving
_MOST_CAUSES = 3


class Step(NamedTuple):
    time: float  # s from the first step
    keys: dict[str, Any]  # that `--json` adds to the result
    scene: Scene | None  # None if the input was refused
    result: Result
    action: str
    driver: int | str | None = None  # where several drives follow each other
    unwatched: float = 0.0  # s driven since the step before, if that is over the timeout
    cause: str | None = None  # of the action, as in a `Status`
    logged: int | None = None  # ns by the recorder's clock, in a bag
    frame: str = ""  # of the scene, in a bag

    def tightness(self) -> tuple[int, float]:
        """Greater is more critical. The first number is 0 if nothing threatens."""
        left = self.result.time_to_react
        if self.scene is None or (left is not None and left >= self.scene.horizon - 1e-6):
            return 0, -(self.result.clearance or math.inf)
        is_still = self.scene.ego.speed == 0  # as a car that reverses is taken to be
        if self.result.verdict is Verdict.UNKNOWN and self.action == "none" and is_still:
            return 0, -math.inf
        return 1 + VERDICTS.index(self.result.verdict), -(left or 0.0)


class GateStep(NamedTuple):
    """What the gate did with one command. Its fields are by name, and those that it has."""

    time: float  # s from the first step
    acting: bool
    mode: str
    cause: str
    reason: str
    wanted: dict[str, float]
    sent: dict[str, float]


class Drive:
    """Keeps 48 bytes of each step, and whole only the tightest step of the tightest events."""

    def __init__(self) -> None:
        self.metres = self.seconds = 0.0
        self.verdicts: Counter[Verdict] = Counter()
        self.onsets: Counter[str] = Counter()  # how often each action began
        self.unwatched = 0.0  # s driven with no obstacle messages
        self.last: Step | None = None
        self._refusals: dict[str, tuple[str, int]] = {}
        self._rows = array("d")
        self._moments: list[Step] = []
        self._action = "none"  # the last one that a refusal did not force

    def add(self, step: Step) -> None:
        scene, result = step.scene, step.result
        last = self.last if self.last and self.last.driver == step.driver else None
        if last is None:
            self._action = "none"
        elif scene and last.scene and (dt := step.time - last.time) <= PAUSE:
            self.seconds += dt
            self.metres += dt * (abs(scene.ego.speed) + abs(last.scene.ego.speed)) / 2
        if step.action == "stop":
            self.onsets["stop"] += last is None or last.action != "stop"
            self._count_refusal(result.reason)
        else:
            self.onsets[step.action] += step.action != self._action
            self._action = step.action
        self.verdicts[result.verdict] += 1
        self.unwatched += step.unwatched
        place = (scene.ego.x, scene.ego.y) if scene else (math.nan, math.nan)
        codes = VERDICTS.index(result.verdict), ACTIONS.index(step.action)
        self._rows.extend((step.time, *place, result.time_to_react or 0.0, *codes))
        if scene and step.action != "stop":
            self._consider(step)
        self.last = step

    def columns(self) -> np.ndarray:
        """Time, x, y, time to react, and the indices in VERDICTS and ACTIONS."""
        return np.array(self._rows).reshape(-1, 6).T

    def moments(self) -> list[Step]:
        """The most critical first. Of a drive on which nothing threatened, the closest pass."""
        ranked = sorted(self._moments, key=Step.tightness, reverse=True)[:MOMENTS]
        return [it for it in ranked if it.tightness()[0]] or ranked[:1]

    def summary(self, with_rates: bool = True) -> list[str]:
        verdicts = ", ".join(f"{count:,} {it}" for it, count in self.verdicts.most_common())
        lines = [
            f"{self.verdicts.total():,} steps: {verdicts}",
            f"{self.metres / 1000:.3f} km in {self.seconds:.1f} s",
        ]
        km, hours = self.metres / 1000, self.seconds / 3600 if with_rates else 0.0
        for action, name in (("warn", "warnings"), ("escape", "interventions")):
            lines.append(count_with_rates(name, self.onsets[action], km, hours))
        if with_rates and not gives_rates(hours):
            lines.append(TOO_SHORT)
        if self.unwatched:
            lines.append(
                f"driven with no obstacle messages, which is a stop: {self.unwatched:.1f} s"
            )
        if self.onsets["stop"]:
            lines.append(f"stops for input that could not be used: {self.onsets['stop']}")
        return lines + [f"  {count:,} times: {reason}" for reason, count in self.refusals()]

    def refusals(self) -> list[tuple[str, int]]:
        """The commonest reasons for a `stop`, each with its number of steps."""
        return sorted(self._refusals.values(), key=lambda it: -it[1])[:_MOST_CAUSES]

    def _count_refusal(self, reason: str) -> None:
        kind = re.sub(r"[-\d.,]+", "", reason)
        if kind in self._refusals or len(self._refusals) < 100:
            first, count = self._refusals.get(kind, (reason, 0))
            self._refusals[kind] = first, count + 1

    def _consider(self, step: Step) -> None:
        latest = self._moments[-1] if self._moments else None
        if latest is None or latest.driver != step.driver or self._is_over(latest, step):
            kept = sorted(self._moments, key=Step.tightness, reverse=True)[:MOMENTS]
            self._moments = [*kept, step]
        elif step.tightness() > latest.tightness():
            self._moments[-1] = step

    def _is_over(self, moment: Step, step: Step) -> bool:
        """An event lasts while the alarm does."""
        alarmed = self.last is not None and self.last.action in ("warn", "escape")
        return step.time - moment.time > _APART and not alarmed
