"""A plain CSV of tracks, with one row for each road user and time."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from hj_safety.io.logs.plain_checks import require_headings, require_seconds_and_metres
from hj_safety.io.logs.states import Collector, Contents, RoadUser, states_of
from hj_safety.io.logs.table import Header, Table, Title
from hj_safety.io.text.syntax import Fault, folded
from hj_safety.model.obstacle import Kind

REQUIRED = ("time", "id", "x", "y", "yaw", "length", "width")
_HOST = "ego"  # the id of the car, if the log says which that is

# Each unit that a title may state, as a multiple of the SI unit.
_TIME = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_LENGTH = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_ANGLE = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_SPEED = {"m/s": 1.0, "mps": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704}

# For each column, its names from the best to the worst, and its units.
_COLUMNS: dict[str, tuple[tuple[str, ...], dict[str, float]]] = {
    "time": (("time", "t", "timestamp"), _TIME),
    "id": (("id", "trackid", "name"), {}),
    "x": (("x",), _LENGTH),
    "y": (("y",), _LENGTH),
    "yaw": (("yaw", "heading", "psi"), _ANGLE),
    "length": (("length",), _LENGTH),
    "width": (("width",), _LENGTH),
    "speed": (("speed",), _SPEED),
    "vx": (("vx",), _SPEED),
    "vy": (("vy",), _SPEED),
    "kind": (("kind", "type"), {}),
}
_KINDS: dict[str, Kind] = {it: it for it in get_args(Kind)}
_KINDS |= {"": "unknown", "van": "car", "bus": "truck", "motorbike": "motorcycle"}
_KINDS |= {"cyclist": "bicycle", "walker": "pedestrian"}


class _Column(NamedTuple):
    place: int  # in a row
    unit: float


def required_among(titles: list[Title]) -> int:
    """How many of the required columns a header has."""
    return sum(any(_candidates(key, titles)) for key in REQUIRED)


def read_plain(path: Path, header: Header) -> Contents:
    """Raises Fault."""
    columns = _columns_of(header)
    tables, kinds = _road_users_in(Table(path, header), columns)
    if not tables:
        raise Fault("has no rows below its header; is it cut off?")
    users = []
    for name, rows in tables.items():
        in_si = {key: rows[key] * columns[key].unit for key in rows.dtype.names if key != "line"}
        states = _by_time(_states_in(in_si), rows["line"], name)
        users.append(RoadUser(name, states, _KINDS.get(kinds[name], "unknown")))
    require_seconds_and_metres(users)
    notes = [*_unread(header, columns, set(kinds.values())), *require_headings(users)]
    _let_static_ones_stay(users)
    host = next((it.name for it in users if folded(it.name) == _HOST), None)
    return Contents(users, host, is_first_by_chance=True, notes=notes)


def _candidates(key: str, titles: list[Title]) -> Iterator[tuple[str, int, str]]:
    """The name, place and unit of each title that may be this column, as `x [m]` or `x_m` is."""
    names, units = _COLUMNS[key]
    for name in names:
        for place, title in enumerate(titles):
            if title.name == name:
                yield name, place, title.unit
            elif title.name.startswith(name) and title.name[len(name) :] in units:
                yield name, place, title.name[len(name) :]


def _columns_of(header: Header) -> dict[str, _Column]:
    columns = {}
    for key, (_, units) in _COLUMNS.items():
        if not (found := list(_candidates(key, header.titles))):
            continue
        name, place, unit = found[0]
        if len(found) > 1 and found[1][0] == name:
            raise Fault(f"has two columns for {key}; remove one", line=header.line)
        if unit and units and unit not in units:
            cause = f"the unit of {header.titles[place].text!r} must be one of {', '.join(units)}"
            raise Fault(cause, line=header.line)
        columns[key] = _Column(place, units.get(unit, 1.0))
    needed = (*REQUIRED, "vx", "vy") if {"vx", "vy"} & columns.keys() else REQUIRED
    if missing := [it for it in needed if it not in columns]:
        cause = f"has no column for {' or '.join(missing)}; it needs {', '.join(needed)}"
        raise Fault(cause, line=header.line)
    if "vx" in columns:
        columns.pop("speed", None)
    return columns


def _road_users_in(table: Table, columns: dict[str, _Column]) -> tuple[dict, dict[str, str]]:
    """Each one's rows of numbers, and the word for its kind."""
    keys = [it for it in columns if it not in ("id", "kind")]
    collector, width = Collector(["line", *keys]), len(table.header.titles)
    kinds: dict[str, str] = {}
    least_endings: dict[str, int] = {}
    for cells in table.rows():
        if len(cells) > width:
            raise table.fault("has more cells than the header; does one hold the separator?")
        cells += [""] * (width - len(cells))
        name = cells[columns["id"].place].strip()
        numbers = table.numbers([cells[columns[it].place] for it in keys], keys)
        if not name:
            raise table.fault("id is empty")
        # Only this shows a cut inside the last cell: it has fewer decimals or letters than ever.
        ending = len(cells[-1].strip().lstrip("+-0123456789"))
        if not table.line_has_ended and ending < least_endings.get(name, 0):
            raise table.fault("is cut off in the middle of this line")
        least_endings[name] = min(ending, least_endings.get(name, ending))
        kind = folded(cells[columns["kind"].place]) if "kind" in columns else ""
        earlier = kinds.get(name)
        if earlier and kind and kind != earlier:
            raise table.fault(f"{name} is a {kind[:40]} here, and a {earlier[:40]} above")
        kinds[name] = kind or earlier or ""
        collector.add(name, [table.line, *numbers])
    return collector.tables(), kinds


def _states_in(columns: dict[str, np.ndarray]) -> np.ndarray:
    if (speed := columns.pop("speed", None)) is not None:
        columns["vx"], columns["vy"] = speed * (np.cos(columns["yaw"]), np.sin(columns["yaw"]))
    return states_of(**columns)


def _by_time(states: np.ndarray, lines: np.ndarray, name: str) -> np.ndarray:
    """A row may be repeated, but a road user cannot be in two places at once."""
    order = np.argsort(states["time"], kind="stable")
    states, lines = states[order], lines[order].astype(int)
    is_repeated = np.diff(states["time"]) == 0
    poses = states[["x", "y", "yaw"]]
    if len(clashes := np.flatnonzero(is_repeated & (poses[1:] != poses[:-1]))):
        raise Fault(
            f"{name} is elsewhere at the same time on line {lines[clashes[0]]}; were the times "
            "rounded, or two runs joined?",
            line=int(lines[clashes[0] + 1]),
        )
    return states[np.r_[True, ~is_repeated]]


def _unread(header: Header, columns: dict[str, _Column], kinds: set[str]) -> Iterator[str]:
    known = {it.place for it in columns.values()}
    known |= {place for _, place, _ in _candidates("speed", header.titles)}
    titles = [it.text for place, it in enumerate(header.titles) if it.text and place not in known]
    if titles:
        yield f"these columns are not read: {', '.join(titles)[:300]}"
    if words := sorted(kinds - _KINDS.keys()):
        yield f"these kinds are taken for unknown: {', '.join(words)[:300]}"


def _let_static_ones_stay(users: list[RoadUser]) -> None:
    """One row is enough for what stands there all the time."""
    start = min(it.states["time"][0] for it in users)
    end = max(it.states["time"][-1] for it in users)
    for user in users:
        if user.kind == "static" and len(user.states) == 1 and start < end:
            user.states = user.states.repeat(2)
            user.states["time"] = start, end
