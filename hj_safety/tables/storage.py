"""The part of HDF5 that a database uses: plain arrays and attributes, under a checksum.

HDF5 can do more: links to other files, external and virtual storage, and filters that load
plug-ins. All of that is refused before it is followed, so a file is only ever data.
"""

import json
import os
import secrets
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hj_safety.tables.arena import Arena

# From 1.8 on HDF5 checksums its own structure, except for strings of variable length.
_HDF5_VERSIONS = ("v108", "v108")


class Damage(Exception):
    """The file is not as it was written, or was not written as a database is."""


class Block(NamedTuple):
    """What one group holds. Attributes are text, integers and floats."""

    attrs: Mapping[str, Any]
    arrays: Mapping[str, np.ndarray]


@contextmanager
def replacing(path: Path) -> Iterator[h5py.File]:
    """A new file that takes the place of `path` in one step, once all of it is on the disk."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.draft")
    try:
        with draft.open("x+b", buffering=0) as raw:
            patient = _Patient(raw)
            with h5py.File(patient, "w", libver=_HDF5_VERSIONS) as file:
                yield file
            if patient.error:
                raise patient.error
            os.fsync(raw.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(path: Path) -> None:
    """Delete what killed writers of `path` left. No other writer may be at work."""
    for other in path.parent.glob(".*.draft"):
        if other.name.rsplit(".", 2)[0] == f".{path.name}":
            other.unlink(missing_ok=True)


def write_block(group: h5py.Group, block: Block) -> None:
    arrays = {
        name: np.asarray(array, array.dtype.newbyteorder("<"), order="C")
        for name, array in block.arrays.items()
    }
    for name, array in arrays.items():
        group.create_dataset(name, data=array, track_times=False)
    for name, value in {**block.attrs, "crc32": _checksum(Block(block.attrs, arrays))}.items():
        if isinstance(value, str):
            text = value.encode()
            value = np.array(text, h5py.string_dtype(length=max(len(text), 1)))
        group.attrs[name] = value


def read_attribute(group: h5py.Group, name: str) -> Any:
    attribute = group.attrs.get_id(name)
    is_plain = attribute.dtype.kind in "Sif" or h5py.check_string_dtype(attribute.dtype)
    if attribute.shape != () or not is_plain:
        raise Damage(f"the attribute {name} of {group.name} is not one number or text")
    value = group.attrs[name]
    if isinstance(value, bytes):
        return value.decode()
    return value if isinstance(value, str) else value.item()


def read_block(group: h5py.Group, arena: Arena | None = None) -> Block:
    """The attributes and arrays of a group, verified. Each array is read once, into its place."""
    attrs = {name: read_attribute(group, name) for name in group.attrs}
    members = {name: member(group, name) for name in group}
    arrays = {
        name: _read_array(it, arena) for name, it in members.items() if isinstance(it, h5py.Dataset)
    }
    if attrs.pop("crc32", None) != _checksum(Block(attrs, arrays)):
        raise Damage(f"the checksum of {group.name} is wrong")
    return Block(attrs, arrays)


def member(group: h5py.Group, name: str) -> Any:
    if "/" in name or not group.id.links.exists(name.encode()):
        raise Damage(f"{name} is missing")
    if group.id.links.get_info(name.encode()).type != h5py.h5l.TYPE_HARD:
        raise Damage(f"{name} is a link, and links are not followed")
    return group[name]


def _read_array(dataset: h5py.Dataset, arena: Arena | None) -> np.ndarray:
    creation = dataset.id.get_create_plist()
    if creation.get_layout() != h5py.h5d.CONTIGUOUS or creation.get_external_count():
        raise Damage(f"{dataset.name} is chunked, filtered, virtual or stored in another file")
    if dataset.dtype.kind not in "biuf":
        raise Damage(f"{dataset.name} does not hold numbers")
    if not dataset.nbytes == dataset.id.get_storage_size() <= dataset.file.id.get_filesize():
        raise Damage(f"{dataset.name} claims more data than the file has")
    array = (arena.take if arena else np.empty)(dataset.shape, dataset.dtype)
    if array.size:
        dataset.read_direct(array)
    return array


def _checksum(block: Block) -> int:
    """CRC-32 of the attributes, the arrays' names, types and shapes, and then their bytes."""
    arrays = sorted(block.arrays.items())
    layout = [[name, array.dtype.str, array.shape] for name, array in arrays]
    checksum = zlib.crc32(json.dumps([block.attrs, layout], sort_keys=True).encode())
    for _, array in arrays:
        checksum = zlib.crc32(array.reshape(-1).data, checksum)
    return checksum


class _Patient:
    """A file that keeps its first error for later. HDF5 cannot close a file after a failed
    write, and may then crash the interpreter."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self.error: BaseException | None = None
        self.read, self.readinto, self.seek, self.tell = raw.read, raw.readinto, raw.seek, raw.tell
        self.flush = raw.flush

    def write(self, data: Any) -> int:
        rest = view = memoryview(data).cast("B")
        with self._keeping_errors():
            while rest and not self.error:
                rest = rest[self._raw.write(rest) :]
        return len(view)

    def truncate(self, size: int) -> None:
        with self._keeping_errors():
            self._raw.truncate(size)

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyboardInterrupt) as error:
            self.error = self.error or error
