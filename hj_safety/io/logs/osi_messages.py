"""The ground truth of each message in an OSI trace, be it a `.osi` or an MCAP file."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hj_safety.io.maps.files import Version, version_of
from hj_safety.io.text.syntax import Fault

if TYPE_CHECKING:
    from hj_safety.io.bags.files import Topic

_TYPES = ("GroundTruth", "SensorView")  # the better first
_LENGTH = struct.Struct("<I")  # before each message of a `.osi`
_MCAP_PROFILE = slice(21, 24)  # the first letters of the profile, which comes first in the header


def is_an_mcap_trace(path: Path) -> bool:
    """Whether an MCAP file holds OSI, and is no bag. Without the libraries, it passes for a bag."""
    return _holds_osi(path.absolute(), version_of(path))


@lru_cache(maxsize=1024)
def _holds_osi(path: Path, version: Version) -> bool:
    """`version` is only a part of the cache's key."""
    with suppress(OSError, ImportError), path.open("rb") as file:
        if file.read(_MCAP_PROFILE.stop)[_MCAP_PROFILE] != b"ros":
            from hj_safety.io.bags.mcap_file import McapFile

            topics = McapFile(path).topics
            is_a_bag = any(it.encoding in ("cdr", "ros1") for it in topics)
            return not is_a_bag and any(it.type.startswith("osi3.") for it in topics)
    return False


def ground_truths(path: Path, notes: list[str]) -> Iterator[Any]:
    """Raises Fault."""
    if path.suffix.lower() == ".mcap":
        name, messages = _in_mcap(path, notes)
    else:
        name, messages = _type_of(path), _length_prefixed(path)
    for number, data in enumerate(messages, start=1):
        if (truth := _truth_in(data, name)) is None:
            raise Fault(f"message {number:,} is damaged, or is no {name} with a ground truth")
        yield truth


def _length_prefixed(path: Path) -> Iterator[bytes]:
    size, number = path.stat().st_size, 1
    with path.open("rb") as file:
        while head := file.read(_LENGTH.size):
            length = _LENGTH.unpack(head)[0] if len(head) == _LENGTH.size else size
            if length > size - file.tell():
                doubt = ", or is no binary OSI trace" if number == 1 else ""
                raise Fault(f"is cut off in message {number:,}{doubt}")
            if length == 0:  # A disk that filled up, or a crash, leaves zeros.
                raise Fault(f"is cut off or damaged: message {number:,} is empty")
            yield file.read(length)
            number += 1


def _type_of(path: Path) -> str:
    """A `.osi` does not say. Its bytes may parse as either, but have whole objects as only one."""
    for data in _length_prefixed(path):
        for name in _TYPES:
            truth = _truth_in(data, name)
            if truth and any(it.base and it.base.position for it in truth.moving_object):
                return name
    raise Fault("has no car: no message is a GroundTruth or a SensorView with a moving object")


def _in_mcap(path: Path, notes: list[str]) -> tuple[str, Iterator[bytes]]:
    from hj_safety.io.bags.mcap_file import McapFile

    file = McapFile(path)
    topics = [it for name in _TYPES for it in file.topics if it.type == f"osi3.{name}"]
    if not (topics := [it for it in topics if it.messages]):
        raise Fault("has no GroundTruth and no SensorView, or is cut off before them")
    if len(topics) > 1:
        notes.append(f"of its {len(topics)} channels with a ground truth, {topics[0].name} is read")

    def messages(topic: "Topic") -> Iterator[bytes]:
        yield from (it.data for it in file.messages([topic.name]) if it.topic == topic)
        if file.is_damaged:
            raise Fault("is cut off or damaged")

    return topics[0].type.removeprefix("osi3."), messages(topics[0])


def _truth_in(data: bytes, name: str) -> Any:
    """None if it has none. A view's own time and host stand in where its ground truth has none."""
    import betterosi

    try:
        message = getattr(betterosi, name).from_binary(data)
    except (ValueError, EOFError, RecursionError):
        return None
    if name == "GroundTruth":
        return message
    if (truth := message.global_ground_truth) is not None:
        truth.timestamp = truth.timestamp or message.timestamp
        truth.host_vehicle_id = truth.host_vehicle_id or message.host_vehicle_id
    return truth
