"""All drives together: their figures, and the most critical of their moments."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.evaluation.fleet.moments import DRAWN, LISTED, Moment
from hj_safety.evaluation.fleet.replaying import Outcome
from hj_safety.evaluation.fleet.tally import Figures
from hj_safety.evaluation.request import Options, kind_of
from hj_safety.monitor.settings.parameter_table import SPECS

_FIGURES = ("time_to_react", "time_to_brake", "time_to_collision", "clearance", "impact_speed")


class Row(NamedTuple):
    """What is kept of each drive."""

    name: str
    error: str | None
    figures: Figures | None
    compared: Figures | None  # with the second parameters
    notes: tuple[str, ...]


class Ranking:
    """The most critical moments so far, with their drives. Of two that tie, the earlier leads."""

    def __init__(self, options: Options, label: str) -> None:
        """`options` made these moments, and `label` starts the names of their scene files."""
        self._options, self._label = options, label
        self.entries: list[tuple[Path, Moment]] = []
        self.count = 0  # of the alarms that come or go, listed or not

    def add(self, drive: Path, moments: Iterable[Moment]) -> None:
        both = self.entries + [(drive, it) for it in moments]
        both.sort(key=lambda entry: entry[1].rank(), reverse=True)
        undrawn = [(path, it._replace(playback=None)) for path, it in both[DRAWN:LISTED]]
        self.entries = both[:DRAWN] + undrawn

    def plain(self) -> Iterator[dict[str, Any]]:
        for number, (drive, moment) in enumerate(self.entries, start=1):
            step, result = moment.step, moment.step.result
            yield (
                {"drive": str(drive), "time": step.time, "start": moment.start, "end": moment.end}
                | {key: step.keys[key] for key in ("stamp", "ego") if key in step.keys}
                | {"action": moment.action, "cause": step.cause, "threat": moment.threat}
                | ({"otherwise": moment.otherwise} if moment.otherwise else {})
                | {"verdict": result.verdict.value, "reason": result.reason}
                | {key: getattr(result, key) for key in _FIGURES}
                | {"command": self._command(drive, step.time, number)}
            )

    def _command(self, drive: Path, time: float, number: int) -> str:
        """It saves the moment as a scene, from the folder in which the replay ran."""
        name = f"./{drive}" if str(drive).startswith("-") else str(drive)
        words = ["hj-safety", "replay", name, *self._options.words(kind_of(drive))]
        return shlex.join([*words, "--at", str(time), "--export", f"{self._label}-{number}.json"])


class Summary:
    """Give it the outcomes in the order of the drives, so that it is the same on every run."""

    def __init__(
        self, options: Options, compared: Options | None, values: tuple[dict[str, Any], ...]
    ) -> None:
        """`values` are the node's parameters by the `options`, and by the `compared` ones."""
        self.options, self.compared_options = options, compared
        self.rows: list[Row] = []
        self.total = self.compared_total = Figures()
        self.moments = Ranking(options, "moment")
        self.come, self.go = Ranking(compared or options, "comes"), Ranking(options, "goes")
        self.changed = changed_parameters(values[0], values[-1])

    def add(self, drive: Path, outcome: Outcome) -> None:
        comparison = outcome.comparison
        compared = comparison.figures if comparison else None
        self.rows.append(
            Row(str(drive), outcome.error, outcome.figures, compared, (*outcome.notes,))
        )
        self.total += outcome.figures or Figures()
        self.moments.add(drive, outcome.moments)
        if comparison:
            self.compared_total += comparison.figures
            self.come.add(drive, comparison.come)
            self.go.add(drive, comparison.go)
            self.come.count += comparison.counts[0]
            self.go.count += comparison.counts[1]

    def plain(self) -> dict[str, Any]:
        """The object that `--summary` writes."""
        plain = {
            "total": _with_rates(self.total),
            "drives": [_plain_row(it) for it in self.rows],
            "moments": list(self.moments.plain()),
        }
        if self.compared_options:
            plain["compared"] = {
                "parameters": {key: list(map(str, it)) for key, it in self.changed.items()},
                "total": _with_rates(self.compared_total),
                "come": {"count": self.come.count, "moments": list(self.come.plain())},
                "go": {"count": self.go.count, "moments": list(self.go.plain())},
            }
        return plain


def changed_parameters(first: dict[str, Any], second: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Both values of each parameter in which the two sets differ."""
    pairs = {
        name: (first.get(name, spec.default), second.get(name, spec.default))
        for name, spec in SPECS.items()
    }
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def _plain_row(row: Row) -> dict[str, Any]:
    plain: dict[str, Any] = {"name": row.name}
    if row.error:
        plain["error"] = row.error
    if row.figures:
        plain |= vars(row.figures) | {"notes": list(row.notes)}
    if row.compared:
        plain["compared"] = vars(row.compared)
    return plain


def _with_rates(figures: Figures) -> dict[str, Any]:
    """However little was driven, since programs read these as numbers, beside km and hours."""
    plain = dict(vars(figures))
    for key in ("warnings", "interventions"):
        for unit, driven in (("km", figures.km), ("hour", figures.hours)):
            plain[f"{key}_per_{unit}"] = plain[key] / driven if driven > 1e-6 else None
    return plain
