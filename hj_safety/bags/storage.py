"""A bag's topics and raw messages: a folder or a bare file, sqlite3 or MCAP, whole or cut off."""

import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.rosbag2 import Reader

from hj_safety.bags.salvage import MAX_RECORD, Raw, Salvaged, Topic, zstd
from hj_safety.errors import InputError
from hj_safety.reading.syntax import Fault, parse_yaml
from hj_safety.reading.text import read_text

_ENDINGS = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MOST_GROWTH = 1000  # of a compressed file, so that a small one cannot fill the disk


class Bag(ExitStack):
    """Use it in a `with`. `notes` gathers what could not be read. Raises InputError."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.notes: list[str] = []
        self.topics: dict[str, Topic] = {}
        try:
            self._files = [(it.name, self._opened(it)) for it in self._paths()]
            for topic in (it for _, file in self._files for it in file.topics):
                self._add(topic)
            if not self.topics:
                raise InputError(f"{path}: is not a ROS 2 bag, or is damaged from its start")
        except BaseException:
            self.close()
            raise

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        """In the order of recording."""
        for name, file in self._files:
            try:
                yield from file.messages(names)
            except Exception as error:  # rosbags fails with whatever the damage happens to raise.
                self.note(f"{name} is damaged, and was read only that far: {str(error)[:100]}")

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _add(self, topic: Topic) -> None:
        known = self.topics.get(topic.name)
        if known is None or not known.messages:
            self.topics[topic.name] = topic
        else:
            self.topics[topic.name] = known._replace(messages=known.messages + topic.messages)

    def _paths(self) -> list[Path]:
        path = self.path.parent if self.path.name == "metadata.yaml" else self.path
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder")
        if not path.is_dir():
            if path.suffix == ".bag":
                raise InputError(f"{path}: is a ROS 1 bag; convert it with rosbags-convert")
            if not path.name.endswith(_ENDINGS) or not path.is_file():
                raise InputError(f"{path}: is not a bag's folder, a .db3, a .mcap or a .xml")
            return [path]
        # The files say all that metadata.yaml does, and a recorder that was killed wrote none.
        names = {it.name for it in path.iterdir() if it.name.endswith(_ENDINGS) and it.is_file()}
        names -= {f"{name}.zstd" for name in names}
        if not names:
            raise InputError(f"{path}: is not a ROS 2 bag: it holds no .db3 or .mcap file")
        if listed := _listed(path / "metadata.yaml"):
            found = {name.removesuffix(".zstd") for name in names}
            for name in sorted(listed - found):
                self.note(f"{name} is missing, so its part of the drive is left out")
        else:
            self.note("metadata.yaml is missing or damaged; the recording may have been cut off")
        return [path / name for name in sorted(names, key=_in_counting_order)]

    def _opened(self, path: Path) -> "_Whole | Salvaged":
        name = path.name
        if path.suffix == ".zstd":
            path = self._unpacked(path)
        # rosbags would overlook what is still in SQLite's write-ahead log.
        log = path.with_name(f"{path.name}-wal")
        if not (log.exists() and log.stat().st_size):
            with suppress(Exception):
                return _Whole(self.enter_context(Reader(path)))
        self.note(f"{name} was cut off or is damaged, and is replayed as far as it goes")
        return Salvaged(path)

    def _unpacked(self, path: Path) -> Path:
        plain = Path(self.enter_context(TemporaryDirectory()), path.stem)
        most = MAX_RECORD + _MOST_GROWTH * path.stat().st_size
        with zstd.open(path) as source, plain.open("wb") as target:
            try:
                while block := source.read1(2**16):
                    if target.write(block) and target.tell() > most:
                        raise InputError(f"{path}: unpacks to over {_MOST_GROWTH} times its size")
            except (EOFError, zstd.ZstdError):
                self.note(
                    f"{path.name} was cut off or is damaged, and is replayed as far as it goes"
                )
        return plain


class _Whole:
    def __init__(self, reader: Any) -> None:
        self._reader = reader
        self.topics = [
            Topic(str(it.topic), str(it.msgtype), str(it.msgdef.data), it.msgcount)
            for it in reader.connections
        ]

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        # No connections would mean all of them.
        if wanted := [it for it in self._reader.connections if it.topic in names]:
            for connection, logged, data in self._reader.messages(wanted):
                yield Raw(connection.topic, int(logged), data)


def unpacked_message(data: bytes) -> bytes:
    """A recorder may compress each message. CDR starts with a zero, and zstd does not."""
    if data[:4] != _ZSTD_MAGIC:
        return data
    return zstd.ZstdDecompressor().decompress(data, MAX_RECORD)


def _listed(metadata: Path) -> set[str]:
    try:
        about = parse_yaml(read_text(metadata))["rosbag2_bagfile_information"]
        return {Path(it).name.removesuffix(".zstd") for it in about["relative_file_paths"]}
    except (InputError, Fault, LookupError, TypeError):
        return set()


def _in_counting_order(name: str) -> str:
    """So that drive_10 follows drive_9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
