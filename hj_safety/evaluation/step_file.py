"""The frames of a `.jsonl` whose lines hold the arguments of `Monitor.step`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import SkipValidation

from hj_safety.errors import InputError
from hj_safety.evaluation.frames import ROAD_OF_PARAMETERS, DriveFrame, Frames, States
from hj_safety.io.text.encoding import MAX_CHARACTERS, read_lines
from hj_safety.io.text.records import refusal, validate
from hj_safety.io.text.syntax import Fault, folded, parse_json
from hj_safety.io.text.tidy import tidy
from hj_safety.model.fields import Position, Record
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.model.scan import Scan
from hj_safety.model.vehicle import Ego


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
    scan: SkipValidation[Scan | None] = None
    meta: Any = None  # ignored


class StepFile:
    """Each line is one frame. One that cannot be used is a `stop`, and the replay goes on."""

    def __init__(self, path: Path) -> None:
        """Raises InputError if the file cannot be read, or is empty."""
        self._path = path
        self._length = sum(1 for _ in read_lines(path))
        if not self._length:
            raise InputError(f"{path}: is empty")

    def frames(self, timeout: float) -> Frames:
        """`timeout` is the node's, in s."""
        notes: list[str] = []
        return Frames(self._frames(timeout, notes), self._length, notes)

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

    def _frames(self, timeout: float, notes: list[str]) -> Iterator[DriveFrame]:
        elapsed = 0.0  # s since the first frame, which a time that goes back cannot undo
        last_stamp, road = math.inf, ROAD_OF_PARAMETERS
        paused = (
            f"the steps pause for over the timeout of {timeout:g} s, in which the node "
            "would have said stop; is `t` in seconds?"
        )
        for number, line in read_lines(self._path):
            stamp, arguments, fault = _contents_of(line)
            if stamp is not None:
                if stamp - last_stamp > timeout and paused not in notes:
                    notes.append(paused)
                elapsed += max(stamp - last_stamp, 0.0)
                last_stamp = stamp
            road = self._with_map(arguments).get("road", road)
            plan = {key: it for key, it in arguments.items() if key in ("route", "speeds")}
            states = States(arguments["t"], arguments["ego"], arguments["obstacles"], road, plan)
            states = states._replace(scan=arguments.get("scan"))
            keys, place = {"stamp": stamp, "line": number}, f"{self._path}:{number}"
            yield DriveFrame(round(elapsed, 6), keys, states, fault, place)

    def _with_map(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """A map is named relative to the file."""
        road = arguments.get("road")
        if not isinstance(road, dict) or not isinstance(name := road.get("file"), str) or not name:
            return arguments
        return arguments | {"road": road | {"file": str(self._path.absolute().parent / name)}}


def _contents_of(line: str | None) -> tuple[float | None, dict[str, Any], str]:
    """Its time in s if it has one, the arguments of `Monitor.step`, and its fault if it has one."""
    given: dict[str, Any] = {}
    try:
        given = _keys_in(line)
        checked = validate(_with_obstacles(given), _Line)
        arguments, cause = {key: getattr(checked, key) for key in checked.model_fields_set}, ""
    except Fault as fault:
        # The later lines rest on this one's road and route.
        held = _part_of(given, "road", "route", "speeds")
        arguments, cause = {"t": math.nan, "ego": {}, "obstacles": [], **held}, str(refusal(fault))
    stamp: Any = _part_of(given, "t").get("t")
    is_a_time = type(stamp) in (int, float) and abs(stamp) < 1e100
    return stamp if is_a_time else None, arguments, cause


def _with_obstacles(given: dict[str, Any]) -> dict[str, Any]:
    """A line that has a scan needs no list of them."""
    keys = {folded(key): it for key, it in given.items()}
    return given | {"obstacles": []} if keys.get("scan") and "obstacles" not in keys else given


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
