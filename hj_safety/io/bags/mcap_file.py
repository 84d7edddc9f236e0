"""An MCAP file in any layout: with or without chunks, indexes and a summary, whole or cut off.

The mcap library parses the records. Its readers would need either an index or the whole file in
memory to give the messages in order, and give up at the first damage.
"""

import heapq
import io
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, Message, Schema

from hj_safety.io.bags.files import MAX_RECORD, Raw, Topic, type_name, zstd

_MAGIC = b"\x89MCAP0\r\n"
_RECORD_HEAD = struct.Struct("<BQ")  # its opcode, and the length of its body
_LOG_TIME = {Opcode.CHUNK: struct.Struct("<Q"), Opcode.MESSAGE: struct.Struct("<6xQ")}
_LOOSE_BLOCK = 2**20  # bytes of records outside any chunk that are read at once
_NEVER = 2**64  # ns, after any time that MCAP can hold
_DAMAGE = (McapError, struct.error, ValueError, OverflowError, RuntimeError, zstd.ZstdError)


class _Block(NamedTuple):
    """Bytes of the file that are read at once: a chunk, or a run of records outside any."""

    earliest: int  # ns, the least log time of its messages
    start: int
    end: int


class McapFile:
    """A `StorageFile`. A damaged chunk is skipped, and of a cut one the whole records are read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.is_damaged = False
        with path.open("rb") as file:
            self._blocks = list(self._find_blocks(file))
            self._by_channel = _summarised_topics(file) or self._scanned_topics(file)
        self.topics = list(self._by_channel.values())

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        """A block is read only when its earliest message is due, so few are in memory at once."""
        waiting: list[tuple[int, int, int, Raw]] = []  # a heap by log time, then place in the file
        with self._path.open("rb") as file:
            for block in sorted(self._blocks):
                while waiting and waiting[0][0] < block.earliest:
                    yield heapq.heappop(waiting)[-1]
                for count, record in enumerate(self._records(file, block)):
                    if not isinstance(record, Message):
                        continue
                    topic = self._by_channel.get(record.channel_id)
                    if topic is None:
                        self.is_damaged = True
                    elif topic.name in names:
                        raw = Raw(topic, record.log_time, record.data)
                        heapq.heappush(waiting, (raw.logged, block.start, count, raw))
        while waiting:
            yield heapq.heappop(waiting)[-1]

    def _find_blocks(self, file: BinaryIO) -> Iterator[_Block]:
        """Steps from one record's head to the next, and so needs no index."""
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        if file.read(len(_MAGIC)) != _MAGIC:
            self.is_damaged = True
            return
        position = len(_MAGIC)
        loose = _Block(_NEVER, position, position)
        while True:
            opcode, length, log_time = _peek(file, position)
            if opcode in (0, Opcode.DATA_END, Opcode.FOOTER):
                self.is_damaged |= opcode == 0
                break
            end = min(position + _RECORD_HEAD.size + length, size)
            if opcode in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
                loose = _Block(min(loose.earliest, log_time), loose.start, end)
            if loose.end != end or loose.end - loose.start > _LOOSE_BLOCK:
                if loose.end > loose.start:
                    yield loose
                loose = _Block(_NEVER, end, end)
            if opcode == Opcode.CHUNK:
                yield _Block(log_time, position, end)
            position = end
        yield loose

    def _scanned_topics(self, file: BinaryIO) -> dict[int, Topic]:
        """By channel, from every record in the file."""
        schemas: dict[int, Schema] = {}
        channels: dict[int, Channel] = {}
        counts: Counter[int] = Counter()
        for block in self._blocks:
            for record in self._records(file, block):
                if isinstance(record, Schema):
                    schemas[record.id] = record
                elif isinstance(record, Channel):
                    channels[record.id] = record
                else:
                    counts[record.channel_id] += 1
        return {key: _topic(channel, schemas, counts[key]) for key, channel in channels.items()}

    def _records(self, file: BinaryIO, block: _Block) -> Iterator[Schema | Channel | Message]:
        file.seek(block.start)
        data = file.read(min(block.end - block.start, MAX_RECORD))
        try:
            if data and data[0] == Opcode.CHUNK:
                chunk = Chunk.read(ReadDataStream(io.BytesIO(data[_RECORD_HEAD.size :])))
                data = _unpacked(chunk)
                self.is_damaged |= len(data) != chunk.uncompressed_size
            yield from _parsed(data)
        except _DAMAGE:
            self.is_damaged = True


def _peek(file: BinaryIO, position: int) -> tuple[int, int, int]:
    """A record's opcode, its body's length, and its least log time. Opcode 0 stands for none."""
    file.seek(position)
    try:
        opcode, length = _RECORD_HEAD.unpack(file.read(_RECORD_HEAD.size))
        if (layout := _LOG_TIME.get(opcode)) is None:
            return opcode, length, _NEVER
        return opcode, length, layout.unpack(file.read(layout.size))[0]
    except struct.error:
        return 0, 0, _NEVER


def _unpacked(chunk: Chunk) -> bytes:
    """As much as there is of it, and never more than it declares."""
    most = min(chunk.uncompressed_size, MAX_RECORD)
    if chunk.compression == "zstd":
        data = _inflated(chunk.data, most, zstd.ZstdDecompressor)
    elif chunk.compression == "lz4":
        data = _inflated(chunk.data, most, lz4.frame.LZ4FrameDecompressor)
    elif not chunk.compression:
        data = chunk.data
    else:
        raise ValueError(f"a chunk has the unknown compression {chunk.compression}")
    is_whole = len(data) == chunk.uncompressed_size
    if is_whole and chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("a chunk's checksum is wrong")
    return data


def _inflated(packed: bytes, most: int, new_decompressor: Callable[[], Any]) -> bytes:
    """Up to `most` bytes from one compressed frame, or from several in a row."""
    data = bytearray()
    while packed and len(data) < most:
        decompressor = new_decompressor()
        data += decompressor.decompress(packed, most - len(data))
        packed = decompressor.unused_data
    return bytes(data)


def _parsed(data: bytes) -> Iterator[Schema | Channel | Message]:
    """Records that lie one after the other. Those of other kinds are skipped."""
    position = 0
    while position < len(data):
        opcode, length = _RECORD_HEAD.unpack_from(data, position)
        start = position + _RECORD_HEAD.size
        position = start + length
        if opcode == 0 or position > len(data):
            raise ValueError("a record is cut off")
        body = ReadDataStream(io.BytesIO(data[start:position]))
        if opcode == Opcode.SCHEMA:
            yield Schema.read(body)
        elif opcode == Opcode.CHANNEL:
            yield Channel.read(body)
        elif opcode == Opcode.MESSAGE:
            yield Message.read(body, length)


def _summarised_topics(file: BinaryIO) -> dict[int, Topic]:
    """By channel. Empty unless the summary, each part of which is optional, tells of them all."""
    file.seek(0)
    try:
        summary = SeekingReader(file, record_size_limit=MAX_RECORD).get_summary()
    except (*_DAMAGE, OSError, MemoryError):  # A damaged length may ask for any amount of memory.
        return {}
    if summary is None or summary.statistics is None:
        return {}
    counts = summary.statistics.channel_message_counts
    if sum(counts.get(key, 0) for key in summary.channels) != summary.statistics.message_count:
        return {}
    if any(
        it.schema_id and it.schema_id not in summary.schemas for it in summary.channels.values()
    ):
        return {}
    return {
        key: _topic(channel, summary.schemas, counts.get(key, 0))
        for key, channel in summary.channels.items()
    }


def _topic(channel: Channel, schemas: dict[int, Schema], messages: int) -> Topic:
    schema = schemas.get(channel.schema_id)
    name = type_name(schema.name) if schema else ""
    definition = schema.data.decode(errors="replace") if schema else ""
    return Topic(channel.topic, name, definition, messages, channel.message_encoding or "cdr")
