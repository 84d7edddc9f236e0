"""Replays a `.jsonl` whose lines hold the arguments of `Monitor.step`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import SkipValidation

from hj_safety.errors import InputError
from hj_safety.evaluation.drive import NO_ROAD, Step
from hj_safety.io.text.encoding import MAX_CHARACTERS, read_lines
from hj_safety.io.text.records import refusal as line_error
from hj_safety.io.text.records import validate
from hj_safety.io.text.syntax import Fault, folded, parse_json
from hj_safety.io.text.tidy import tidy
from hj_safety.model.fields import Position, Record
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.monitor import Monitor
from hj_safety.monitor.supervisor import Status, refusal


class _Ego(Ego):
    pitch: float = 0.0


class _Obstacle(Obstacle):
    velocity: tuple[float, float] = (0.0, 0.0)


class _Line(Record):
    """The types only say how keys, words and numbers are spelt. The monitor vets the values."""

    t: SkipValidation[float]
    ego: SkipValidation[_Ego]
    obstacles: SkipValidation[list[_Obstacle]]
    road: SkipValidation[Road | None] = None
    route: SkipValidation[list[Position] | None] = None
    speeds: SkipValidation[list[float] | None] = None
    meta: Any = None  # ignored


class StepFile:
    """Each line is one step. One that cannot be used is a `stop`, and the replay goes on."""

    def __init__(self, path: Path) -> None:
        """Raises InputError if the file cannot be read, or is empty."""
        self._path = path
        self.length = sum(1 for _ in read_lines(path))
        if not self.length:
            raise InputError(f"{path}: is empty")
        self.notes: list[str] = []  # for the user; it grows as the steps are read
        self._refused = 0
        self._first_fault = ""

    def steps(self, monitor: Monitor, timeout: float) -> Iterator[Step]:
        """`timeout` is the node's, in s."""
        elapsed = 0.0  # s since the first step, which a time that goes back cannot undo
        last_stamp = math.inf
        for number, line in read_lines(self._path):
            stamp, status = self._answer(monitor, line)
            if status.scene is None:
                self._refused += 1
                fault = f"{self._path}:{number}: {status.result.reason}"
                self._first_fault = self._first_fault or fault
            elif status.scene.road is None:
                self._note(NO_ROAD)
            if stamp is not None:
                if stamp - last_stamp > timeout:
                    self._note(
                        f"the steps pause for over the timeout of {timeout:g} s, in which the node "
                        "would have said stop; is `t` in seconds?"
                    )
                elapsed += max(stamp - last_stamp, 0.0)
                last_stamp = stamp
            yield Step.of(round(elapsed, 6), {"stamp": stamp, "line": number}, status)

    def maps(self) -> list[Path]:
        """Those that its lines name."""
        found = set()
        for _, line in read_lines(self._path):
            # Few lines name a file, and JSON has only one other way to spell a letter.
            if line is not None and ("file" in folded(line) or "\\" in line):
                with suppress(Fault):
                    road = self._with_map(_part_of(_keys_in(line), "road")).get("road")
                    if isinstance(road, dict) and isinstance(road.get("file"), str):
                        found.add(road["file"])
        return sorted(map(Path, found))

    def require_no_refusal(self) -> None:
        """Raises InputError about the first line so far that was refused."""
        if self._refused:
            count = f" ({self._refused:,} lines were refused)" if self._refused > 1 else ""
            raise InputError(self._first_fault + count)

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _answer(self, monitor: Monitor, line: str | None) -> tuple[float | None, Status]:
        """With the line's time in s, if it has one."""
        try:
            given = _keys_in(line)
        except Fault as fault:
            return None, refusal(line_error(fault))
        stamp = _part_of(given, "t").get("t")
        if type(stamp) not in (int, float) or not abs(stamp) < 1e100:  # type: ignore[arg-type]
            stamp = None
        try:
            checked = validate(given, _Line)
        except Fault as fault:
            # The later lines rest on this one's road and route.
            held = _part_of(given, "road", "route", "speeds")
            monitor.step(math.nan, {}, [], **self._with_map(held))
            return stamp, refusal(line_error(fault))
        arguments = {key: getattr(checked, key) for key in checked.model_fields_set - {"meta"}}
        return stamp, monitor.step(**self._with_map(arguments))

    def _with_map(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """A map is named relative to the file."""
        road = arguments.get("road")
        if not isinstance(road, dict) or not isinstance(name := road.get("file"), str) or not name:
            return arguments
        return arguments | {"road": road | {"file": str(self._path.absolute().parent / name)}}


def _part_of(given: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Those keys of a line that may have faults, each value tidied unless it has one itself."""
    part = {folded(key): it for key, it in given.items() if folded(key) in keys}
    for key, it in part.items():
        with suppress(Fault):
            part[key] = tidy({key: it}, _Line)[key]
    return part


def _keys_in(line: str | None) -> dict[str, Any]:
    if line is None:
        raise Fault(f"is longer than the limit of {MAX_CHARACTERS // 10**6} MB")
    given = parse_json(line)
    if not isinstance(given, dict):
        raise Fault("a step must be an object with the keys t, ego and obstacles")
    return given
