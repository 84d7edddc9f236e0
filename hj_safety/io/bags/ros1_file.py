"""A ROS 1 `.bag` file, through rosbags."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path

from rosbags.rosbag1 import Reader

from hj_safety.errors import InputError
from hj_safety.io.bags.files import Raw, Topic


class Ros1File:
    """A `StorageFile`. Raises InputError unless it is of format 2.0, and has its index."""

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self.is_damaged = False
        try:
            self._reader = cleanup.enter_context(Reader(path))
        except PermissionError:
            raise
        except Exception as error:  # rosbags fails with whatever the damage happens to raise.
            raise InputError(
                f"{path}: cannot be read as a ROS 1 bag: {str(error)[:100].rstrip('.')}; "
                "`rosbag reindex` repairs one that was cut off"
            ) from None
        self._by_connection = {
            it.id: Topic(it.topic, it.msgtype, it.msgdef.data, it.msgcount, "ros1")
            for it in self._reader.connections
        }
        self.topics = list(self._by_connection.values())

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        wanted = [it for it in self._reader.connections if it.topic in names]
        if not wanted:  # To rosbags, that would mean all of them.
            return
        try:
            for connection, logged, data in self._reader.messages(wanted):
                yield Raw(self._by_connection[connection.id], logged, data)
        except Exception:  # as above
            self.is_damaged = True
