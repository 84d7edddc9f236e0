"""Reads a storage file from its start for as long as it makes sense.

rosbags needs the index at a file's end, which a recorder that was killed never wrote.
"""

import io
import sqlite3
import struct
import sys
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD = 2**28  # bytes of one message, or of one unpacked chunk

_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15
_UNPACKERS: dict[str, Any] = {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor}
_DAMAGE = (struct.error, ValueError, LookupError, RuntimeError, zstd.ZstdError, sqlite3.Error)


class Topic(NamedTuple):
    name: str
    type: str
    definition: str  # empty if the bag embeds none
    messages: int


class Raw(NamedTuple):
    topic: str
    logged: int  # ns, by the recorder's clock
    data: bytes


class Salvaged:
    """`topics` is empty if nothing can be read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: dict[int, Topic] = {}
        counts = Counter(number for number, _, _ in self._rows())
        self.topics = [it._replace(messages=counts[key]) for key, it in self._known.items()]

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        for number, logged, data in self._rows():
            if (name := self._known[number].name) in names:
                yield Raw(name, logged, data)

    def _rows(self) -> Iterator[tuple[int, int, bytes]]:
        with suppress(*_DAMAGE):
            rows = self._mcap() if self._path.suffix == ".mcap" else self._sqlite()
            yield from (row for row in rows if row[0] in self._known)

    def _sqlite(self) -> Iterator[tuple[int, int, bytes]]:
        address = f"{self._path.absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as database:
            # Else SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            query = "SELECT name FROM sqlite_master WHERE type = 'table'"
            tables, definitions = {name for (name,) in database.execute(query)}, {}
            if not tables >= {"topics", "messages"}:
                return
            if "message_definitions" in tables:
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                with suppress(sqlite3.Error):
                    definitions = dict(database.execute(query))
            for number, name, kind in database.execute("SELECT id, name, type FROM topics"):
                self._known[number] = Topic(str(name), str(kind), str(definitions.get(kind, "")), 0)
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY rowid"
            for number, logged, data in database.execute(query):
                if not (isinstance(logged, int) and isinstance(data, bytes)):
                    return
                yield number, logged, data

    def _mcap(self) -> Iterator[tuple[int, int, bytes]]:
        schemas: dict[int, tuple[str, str]] = {}
        with self._path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                return
            for kind, record in _records(file, nested=False):
                if kind == _SCHEMA:
                    (number,) = _take(record, "<H")
                    name, _, definition = (_text(record) for _ in range(3))
                    schemas[number] = name, definition
                elif kind == _CHANNEL:
                    number, schema = _take(record, "<HH")
                    self._known[number] = Topic(_text(record), *schemas.get(schema, ("", "")), 0)
                elif kind == _MESSAGE:
                    number, _, logged, _ = _take(record, "<HIQQ")
                    yield number, logged, record.read()


def _records(file: BinaryIO, nested: bool) -> Iterator[tuple[int, BinaryIO]]:
    """The whole records of an MCAP file, with those of its chunks, even of a cut one, in place."""
    while head := file.read(9):
        kind, size = struct.unpack("<BQ", head)
        if kind in (0, _DATA_END):
            return
        body = file.read(min(size, MAX_RECORD))
        if kind == _CHUNK and not nested:
            yield from _records(_unpacked(io.BytesIO(body)), nested=True)
        if len(body) < size:
            raise ValueError("cut off")
        yield kind, io.BytesIO(body)


def _unpacked(chunk: BinaryIO) -> BinaryIO:
    *_, size, checksum = _take(chunk, "<QQQI")
    compression = _text(chunk)
    _take(chunk, "<Q")
    data = chunk.read()
    if compression:
        data = _UNPACKERS[compression]().decompress(data, min(size, MAX_RECORD))
    if checksum and len(data) == size and zlib.crc32(data) != checksum:
        raise ValueError("damaged")
    return io.BytesIO(data)


def _take(record: BinaryIO, layout: str) -> tuple:
    return struct.unpack(layout, record.read(struct.calcsize(layout)))


def _text(record: BinaryIO) -> str:
    return record.read(*_take(record, "<I")).decode()
