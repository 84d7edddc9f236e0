"""The answers of a replay as a table, with one row for each step."""

import csv
import re
from typing import TextIO

from hj_safety.evaluation.drive import Step
from hj_safety.io.text.encoding import printable

_STATE = ("x", "y", "yaw", "speed")
_FIGURES = (
    "time_to_react",
    "time_to_brake",
    "time_to_collision",
    "clearance",
    "margin",
    "worst_case_margin",
    "min_time",
    "impact_speed",
)
_COLUMNS = ("drive", "time", "stamp", "ego", "verdict", "action", "cause")
HEADER = ",".join((*_COLUMNS, *_STATE, *_FIGURES, "assumes", "reason")) + "\r\n"

# A spreadsheet runs a cell that starts so. In many countries it also starts a cell at a semicolon.
_BEFORE_A_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@])')


class CsvExport:
    """Writes the rows of one drive, without the `HEADER`. Open the file with `newline=""`."""

    def __init__(self, file: TextIO, drive: str) -> None:
        self._writer = csv.writer(file)
        self._drive = _as_text(drive)

    def add(self, step: Step) -> None:
        result = step.result
        when = (step.time, step.keys.get("stamp"), step.keys.get("ego"))
        answer = (result.verdict.value, step.action, _as_text(step.cause or ""))
        state = (step.scene and getattr(step.scene.ego, key) for key in _STATE)
        figures = (getattr(result, key) for key in _FIGURES)
        words = (" ".join(result.assumes), _as_text(result.reason))
        self._writer.writerow((self._drive, *when, *answer, *state, *figures, *words))


def _as_text(text: str) -> str:
    return _BEFORE_A_FORMULA.sub(r"\1'", printable(text))
