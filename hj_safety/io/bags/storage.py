"""A bag's topics and raw messages: a folder or a bare file, of ROS 2 or ROS 1, whole or cut off."""

import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from hj_safety.errors import InputError
from hj_safety.io.bags.files import MAX_RECORD, Raw, StorageFile, Topic, zstd
from hj_safety.io.bags.mcap_file import McapFile
from hj_safety.io.bags.ros1_file import Ros1File
from hj_safety.io.bags.sqlite_file import SqliteFile
from hj_safety.io.text.encoding import read_text
from hj_safety.io.text.syntax import Fault, parse_yaml

_ROS_2_ENDINGS = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
_ROS_1_ENDINGS = (".bag", ".bag.active")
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
            for name, file in self._files:
                if file.is_damaged:
                    self._note_damage(name)
                for topic in file.topics:
                    self._add(topic)
            if not self.topics:
                raise InputError(f"{path}: is not a bag, is empty, or is damaged from its start")
        except BaseException:
            self.close()
            raise

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        """In the order of recording, one file after the other."""
        for name, file in self._files:
            unread = sum(topic.messages for topic in file.topics if topic.name in names)
            for raw in file.messages(names):
                unread -= 1
                yield raw
            if file.is_damaged or unread > 0:
                self._note_damage(name)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _note_damage(self, name: str) -> None:
        self.note(f"{name} was cut off or is damaged; what can be read of it is replayed")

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
            if not _ends_in(path, _ROS_2_ENDINGS + _ROS_1_ENDINGS):
                raise InputError(
                    f"{path}: is not a bag's folder, a .db3, .mcap or .bag, or a .xml, nor a .csv, "
                    ".osi or .jsonl; a map goes after --map"
                )
            return [path]
        # The files say all that metadata.yaml does, and a recorder that was killed wrote none.
        visible = [it for it in path.iterdir() if not it.name.startswith(".")]
        names = {it.name for it in visible if _ends_in(it, _ROS_2_ENDINGS)}
        names -= {f"{name}.zstd" for name in names}
        if names:
            self._compare_with_metadata(path, names)
        else:
            names = {it.name for it in visible if _ends_in(it, _ROS_1_ENDINGS)}
            # `rosbag reindex` and `rosbag compress` keep the file as it was.
            names = {name for name in names if ".orig." not in name}
        if not names:
            raise InputError(f"{path}: is not a bag: it holds no .db3, .mcap or .bag file")
        return [path / name for name in sorted(names, key=_in_counting_order)]

    def _compare_with_metadata(self, path: Path, names: set[str]) -> None:
        if listed := _listed(path / "metadata.yaml"):
            found = {name.removesuffix(".zstd") for name in names}
            for name in sorted(listed - found):
                self.note(f"{name} is missing, so its part of the drive is left out")
        else:
            self.note("metadata.yaml is missing or damaged; the recording may have been cut off")

    def _opened(self, path: Path) -> StorageFile:
        if _ends_in(path, _ROS_1_ENDINGS):
            return Ros1File(path, self)
        if path.suffix.lower() == ".zstd":
            path = self._unpacked(path)
        if path.suffix.lower() == ".mcap":
            return McapFile(path)
        return SqliteFile(path, self)

    def _unpacked(self, path: Path) -> Path:
        plain = Path(self.enter_context(TemporaryDirectory()), path.stem)
        most = MAX_RECORD + _MOST_GROWTH * path.stat().st_size
        with zstd.open(path) as source, plain.open("wb") as target:
            try:
                while block := source.read1(2**16):
                    if target.write(block) and target.tell() > most:
                        raise InputError(f"{path}: unpacks to over {_MOST_GROWTH} times its size")
            except (EOFError, zstd.ZstdError):
                self._note_damage(path.name)
        return plain


def unpacked_message(data: bytes) -> bytes:
    """A recorder may compress each message. CDR starts with a zero, and zstd does not."""
    if data[:4] != _ZSTD_MAGIC:
        return data
    return zstd.ZstdDecompressor().decompress(data, MAX_RECORD)


def _ends_in(path: Path, endings: tuple[str, ...]) -> bool:
    return path.name.lower().endswith(endings) and path.is_file()


def _listed(metadata: Path) -> set[str]:
    try:
        about = parse_yaml(read_text(metadata))["rosbag2_bagfile_information"]
        return {Path(it).name.removesuffix(".zstd") for it in about["relative_file_paths"]}
    except (InputError, Fault, LookupError, TypeError):
        return set()


def _in_counting_order(name: str) -> str:
    """So that drive_10 follows drive_9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
