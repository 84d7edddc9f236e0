"""What every kind of storage file gives: its topics, and their messages as bytes."""

import re
import sys
from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["MAX_RECORD", "Raw", "StorageFile", "Topic", "type_name", "zstd"]

MAX_RECORD = 2**28  # bytes of one message, or of one unpacked chunk


class Topic(NamedTuple):
    name: str
    type: str  # as ROS 2 spells it: package/msg/Name
    definition: str  # empty if the bag embeds none
    messages: int
    encoding: str = "cdr"  # of its messages; that of ROS 1 is "ros1"


class Raw(NamedTuple):
    topic: Topic
    logged: int  # ns, by the recorder's clock
    data: bytes


class StorageFile(Protocol):
    topics: list[Topic]  # empty if nothing can be read
    is_damaged: bool  # may turn true only once the messages are read

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        """Those of the named topics that can be read, in the order of their times of recording."""


def type_name(recorded: str) -> str:
    """ROS 1, and ROS 2 before Dashing, leave out the `msg` in the middle."""
    return re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", recorded)
