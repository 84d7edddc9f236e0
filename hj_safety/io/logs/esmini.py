"""The log that esmini writes with `--csv_logger`.

A row is a step: an index, the time, and one block of cells for each entity that is there.
The header has blocks only for the entities at the start, and blocks move up when one leaves.
So the first block's titles are taken for all, and an entity is known by its name.
The log has no kinds. They stay unknown, and the monitor then tells a vehicle by its size.
"""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hj_safety.io.logs.states import (
    Collector,
    Contents,
    RoadUser,
    ghosts_among,
    one_at_each_time,
    states_of,
)
from hj_safety.io.logs.table import Header, Table, Title
from hj_safety.io.text.encoding import lines_as_saved
from hj_safety.io.text.syntax import Fault, folded

_COLUMNS = {
    "x": "World_Position_X",
    "y": "World_Position_Y",
    "z": "World_Position_Z",
    "yaw": "World_Heading_Angle",
    "vx": "Vel_X",
    "vy": "Vel_Y",
    "yaw_rate": "Heading_Angle_Rate",
    "ahead": "bb_x",
    "left": "bb_y",
    "up": "bb_z",
    "length": "bb_length",
    "width": "bb_width",
    "height": "bb_height",
}
_OPTIONAL = ("z", "up", "height", "vx", "vy", "yaw_rate")
_NAMES = ("#1entityname", "#1entitityname")  # Versions before March 2024 have the second.


def is_esmini_header(titles: list[Title]) -> bool:
    return any(it.name in _NAMES for it in titles)


def starts_as_esmini(path: Path) -> bool:
    """By the first of the lines above its header."""
    _, line = next(lines_as_saved(path, quietly=True), (0, ""))
    return (line or "").startswith("esmini GIT")


def read_esmini(path: Path, header: Header) -> Contents:
    """Raises Fault."""
    if next(Table(path, header).rows(), None) is None:
        raise Fault("is cut off before its first step")
    tables = _entities_in(Table(path, header), _layout_of(header))
    uses = Counter(name for name, _ in tables)
    ghosts, users = ghosts_among(uses), []
    for (name, number), rows in tables.items():
        rows = _without_head_starts(rows) if ghosts else rows
        if name not in ghosts and len(rows):
            label = name if uses[name] == 1 else f"{name} ({number})"
            users.append(RoadUser(label, _centred(one_at_each_time(rows, label)), alias=number))
    steps = np.unique(np.concatenate([[], *(it.states["time"] for it in users)]))
    return Contents(users, steps=steps)


class _Layout(NamedTuple):
    """Where the cells are."""

    time: int  # in a row
    blocks: slice  # of a row; its step is a block's width
    least_width: int  # of a block, whose last cell is mostly empty
    columns: dict[str, int]  # in a block, for each key of _COLUMNS that the log has


def _layout_of(header: Header) -> _Layout:
    names = [it.name for it in header.titles]
    first = next(index for index, it in enumerate(names) if it in _NAMES)
    block = [it[2:] for it in names if it.startswith("#1") and not it[2:3].isdigit()]
    if "bblength" not in block:
        cause = "has no sizes (bb_length); esmini logs them in its versions since May 2023"
        raise Fault(cause, line=header.line)
    end = 1 + max(index for index, it in enumerate(names) if it.startswith("#"))
    titles = [it.lstrip("#0123456789") for it in names[first:end]]
    if titles != block * (len(titles) // len(block)) or "timestamp" not in names[:first]:
        raise Fault("its columns are not as esmini wrote them", line=header.line)
    columns = {key: block.index(folded(it)) for key, it in _COLUMNS.items() if folded(it) in block}
    if missing := [it for key, it in _COLUMNS.items() if key not in (*columns, *_OPTIONAL)]:
        raise Fault(f"lacks esmini's column {missing[0]}", line=header.line)
    # Beyond the header's blocks lie entities that came later, or else a user's own columns.
    blocks = slice(first, end if any(names[end:]) else None, len(block))
    least_width = len(block) - (block[-1] == "collisionids")
    return _Layout(names.index("timestamp"), blocks, least_width, columns)


def _entities_in(table: Table, layout: _Layout) -> dict[tuple[str, str], np.ndarray]:
    """By name and id. What the log lacks is NaN."""
    lacking = [it for it in _COLUMNS if it not in layout.columns]
    collector, blanks = Collector(["time", *layout.columns, *lacking]), [np.nan] * len(lacking)
    names, width = [_COLUMNS[it] for it in layout.columns], layout.blocks.step
    for cells in table.rows():
        if len(cells) <= layout.blocks.start or cells[0].startswith("esmini"):
            raise table.fault("is no step of the log; is it cut off, or joined to another?")
        (time,) = table.numbers([cells[layout.time]], ["TimeStamp"])
        blocks = (cells[it : it + width] for it in range(len(cells))[layout.blocks])
        for block in filter(any, blocks):
            if len(block) < layout.least_width:
                raise table.fault(
                    f"is cut off: {block[0].strip()[:40]!r} has {len(block)} of its {width} "
                    "cells; or does a name or a number hold the separator?"
                )
            numbers = table.numbers([block[it] for it in layout.columns.values()], names)
            collector.add((block[0].strip(), block[1].strip()), [time, *numbers, *blanks])
    return collector.tables()


def _without_head_starts(rows: np.ndarray) -> np.ndarray:
    """To give a ghost its head start, esmini sets the clock back while all others wait."""
    return rows[rows["time"] >= np.maximum.accumulate(rows["time"]).clip(min=0)]


def _centred(rows: np.ndarray) -> np.ndarray:
    """esmini logs a reference point, which is under a car's rear axle."""
    offset = (rows["ahead"] + 1j * rows["left"]) * np.exp(1j * rows["yaw"])
    velocity = rows["vx"] + 1j * rows["vy"] + 1j * rows["yaw_rate"] * offset
    middle = rows["z"] + rows["up"]
    return states_of(
        **{name: rows[name] for name in ("time", "yaw", "length", "width")},
        x=rows["x"] + offset.real,
        y=rows["y"] + offset.imag,
        vx=velocity.real,
        vy=velocity.imag,
        bottom=middle - rows["height"] / 2,
        top=middle + rows["height"] / 2,
    )
