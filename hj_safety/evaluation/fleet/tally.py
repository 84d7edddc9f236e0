"""Counts what the monitor did on one drive, with one set of parameters."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from hj_safety.evaluation.drive import Drive, Step
from hj_safety.evaluation.fleet.footage import Footage
from hj_safety.evaluation.fleet.moments import DRAWN, Moment, most_critical, threat_of
from hj_safety.evaluation.rates import rates_of


@dataclass(frozen=True)
class Figures:
    """Of one drive, or added up over many."""

    km: float = 0.0
    hours: float = 0.0
    steps: int = 0
    warnings: int = 0
    interventions: int = 0
    refused_steps: int = 0  # whose input could not be used
    unwatched_seconds: float = 0.0  # driven with no obstacle messages
    interventions_by_cause: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "Figures") -> "Figures":
        return Figures(**{key: it + getattr(other, key) for key, it in vars(self).items()})

    def rates(self, count: float) -> tuple[float | None, float | None]:
        """Per km and per hour. None where too little was driven."""
        return rates_of(count, self.km, self.hours)


class Tally:
    """Give it the steps in their order."""

    def __init__(self, with_playbacks: bool = False) -> None:
        self._footage = Footage() if with_playbacks else None
        self.drive = Drive()
        self.alarms: list[Moment] = []
        self._is_alarmed = False
        self._causes: Counter[str] = Counter()
        self._refused = 0

    def add(self, step: Step) -> None:
        if self._footage:
            if self._footage.is_due(step):
                self._footage.cut(most_critical(self.moments()), step)
            self._footage.add(step)
        before = self.drive.onsets["escape"]
        self.drive.add(step)
        if step.action == "stop":  # It neither ends an alarm nor begins one.
            self._refused += 1
            return
        if self.drive.onsets["escape"] > before:
            self._causes[threat_of(step)] += 1
        was_alarmed = self._is_alarmed and self.alarms[-1].step.driver == step.driver
        self._is_alarmed = step.action != "none"
        if self._is_alarmed and was_alarmed:
            self.alarms[-1] = self.alarms[-1].with_step(step)
        elif self._is_alarmed:
            self.alarms.append(Moment.of(step))

    def figures(self) -> Figures:
        drive = self.drive
        return Figures(
            km=drive.metres / 1000,
            hours=drive.seconds / 3600,
            steps=drive.verdicts.total(),
            warnings=drive.onsets["warn"],
            interventions=drive.onsets["escape"],
            refused_steps=self._refused,
            unwatched_seconds=drive.unwatched,
            interventions_by_cause=self._causes,
        )

    def moments(self) -> list[Moment]:
        """The alarms, and the closest calls apart from them."""
        threatened = (Moment.of(it) for it in self.drive.moments() if it.tightness()[0])
        return self.alarms + [it for it in threatened if not any(map(it.meets, self.alarms))]

    def listed(self, moments: Iterable[Moment]) -> list[Moment]:
        """The most critical of these, as a summary keeps them. No step may be added afterwards."""
        ranked = most_critical(moments)
        if footage := self._footage:
            footage.cut(most_critical(self.moments()), None)
            ranked[:DRAWN] = [
                it._replace(playback=footage.playback(it.step)) for it in ranked[:DRAWN]
            ]
        return [it.without_scene() for it in ranked]
