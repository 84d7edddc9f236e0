"""Writes records as MCAP files, within a budget of disk."""

import json
import time
from collections.abc import Callable, Mapping
from datetime import datetime, timezone
from pathlib import Path
from typing import BinaryIO

from mcap.writer import Writer as McapWriter

from hj_safety.evaluation.records.calls import CALLS, STATUS, TOPICS, Call
from hj_safety.io.cdr.layout import SEQUENCE, SINGLE, Field, Layouts
from hj_safety.io.cdr.writer import Writer
from hj_safety.monitor.messages.geometry import SECOND

Type = tuple[Layouts, str]  # the layouts of a message type and of all types in it, and its name

_STRING: Type = {"std_msgs/msg/String": [Field("data", "string")]}, "std_msgs/msg/String"
_NAME = "intervention-????????-??????-???"  # as a pattern; no other file is ever deleted
_ABANDONED = 60.0  # s after which a part is left from a crash, and is not being written
_FRAMING = 100_000  # bytes of a file beside its calls, at most


def save_record(
    calls: list[Call],
    types: Mapping[str, Type],
    folder: Path,
    most_bytes: float,
    wait: Callable[[], object] = lambda: None,
) -> Path:
    """The oldest records make room for it. Raises OSError, and then leaves no part of it behind.

    `types` is by the name of a call. `wait` is called between two calls, to let others run.
    """
    to_utc = time.time() - time.monotonic()
    began = datetime.fromtimestamp(calls[0].now.wall + to_utc, timezone.utc)
    path = folder / f"intervention-{began:%Y%m%d-%H%M%S}-{began.microsecond // 1000:03}.mcap"
    folder.mkdir(parents=True, exist_ok=True)
    _make_room(folder, most_bytes, sum(it.size for it in calls) + _FRAMING)
    part = folder / f".{path.stem}.part"
    try:
        with part.open("wb") as file:
            _write(file, calls, types, to_utc, wait)
        return part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def _make_room(folder: Path, most_bytes: float, needed: int) -> None:
    if needed > most_bytes:
        raise OSError(f"its {needed / 1e6:.1f} MB are more than record.max_mb")
    for part in folder.glob(f".{_NAME}.part"):
        if part.stat().st_mtime < time.time() - _ABANDONED:
            part.unlink()
    for path in sorted(folder.glob(f"{_NAME}.mcap"), reverse=True):
        needed += path.stat().st_size
        if needed > most_bytes:
            path.unlink()


def _write(
    file: BinaryIO,
    calls: list[Call],
    types: Mapping[str, Type],
    to_utc: float,
    wait: Callable[[], object],
) -> None:
    """The times of recording rise strictly, so that every reader keeps the order of the calls."""
    writer, string = McapWriter(file), Writer(*_STRING)
    writer.start(profile="ros2", library="hj-safety node")

    def channel(topic: str, kind: Type) -> int:
        schema = writer.register_schema(kind[1], "ros2msg", _definition_of(*kind).encode())
        return writer.register_channel(topic, "cdr", schema)

    of_calls = channel(CALLS, _STRING)
    names = sorted({it.name for it in calls if it.data is not None})
    channels = {it: channel(TOPICS[it], types[it]) for it in names}
    # What holds from long before is recorded at the start, or a viewer would open on empty hours.
    earliest = min((it.now.wall for it in calls if it.name == STATUS), default=calls[0].now.wall)
    logged = 0
    for index, call in enumerate(calls):
        wait()
        line = {"call": call.name, **call.now._asdict()}
        line |= {"values": call.values} if call.values is not None else {}
        wall = max(call.now.wall, earliest) if index else earliest
        logged = max(round((wall + to_utc) * SECOND), logged + 2)
        writer.add_message(of_calls, logged, string({"data": json.dumps(line)}), logged)
        if call.data is not None:
            writer.add_message(channels[call.name], logged + 1, call.data, logged + 1)
    writer.finish()


def _definition_of(layouts: Layouts, kind: str) -> str:
    """As a bag embeds it: the type's fields, and then those of each type in it."""

    def fields_of(name: str) -> str:
        return "".join(f"{_type_of(it)} {it.name}\n" for it in layouts[name])

    inner = (f"MSG: {_short(it)}\n{fields_of(it)}" for it in layouts if it != kind)
    return f"{'=' * 80}\n".join([fields_of(kind), *inner])


def _type_of(field: Field) -> str:
    brackets = {SINGLE: "", SEQUENCE: "[]"}.get(field.length, f"[{field.length}]")
    return _short(field.kind) + brackets


def _short(name: str) -> str:
    return name.replace("/msg/", "/")
