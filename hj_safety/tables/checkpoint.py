"""What `generate` has finished so far, kept beside the database so that a later run resumes."""

import math
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hj_safety.errors import InputError
from hj_safety.tables.classes import ScenarioClass
from hj_safety.tables.game.classes import GameClass

AnyClass = ScenarioClass | GameClass
Slice = tuple[np.ndarray, np.ndarray]


def slice_bytes(definition: AnyClass) -> int:
    """Of an int16 value and a uint8 minimal time."""
    return 2 * math.prod(definition.shape[2:]) + math.prod(definition.time_shape[2:])


class Checkpoint:
    """A file for each solved slice, and then one database for each finished class.

    Nothing here is trusted: a slice that a crash cut short fails its checksum and is solved again.
    """

    def __init__(self, output: Path) -> None:
        self.folder = output.with_name(f"{output.name}.partial")

    def class_path(self, definition: AnyClass) -> Path:
        return self.folder / f"{_key(definition)}.h5"

    def missing_slices(self, definition: AnyClass) -> Iterator[tuple[int, int]]:
        for i, j in np.ndindex(*definition.shape[:2]):
            if self._load_slice(definition, i, j) is None:
                yield i, j

    def save_slice(self, definition: AnyClass, i: int, j: int, solved: Slice) -> None:
        path = self._slice_path(definition, i, j)
        path.parent.mkdir(parents=True, exist_ok=True)
        data = solved[0].astype("<i2", casting="equiv").tobytes() + solved[1].tobytes()
        path.write_bytes(data + _checksum(data))

    def assemble(self, definition: AnyClass) -> Slice:
        """The whole value and minimal-time tables, from the slices."""
        value = np.empty(definition.shape, np.int16)
        min_time = np.empty(definition.time_shape, np.uint8)
        for i, j in np.ndindex(*definition.shape[:2]):
            if (solved := self._load_slice(definition, i, j)) is None:
                path = self._slice_path(definition, i, j)
                raise InputError(f"{path}: was lost or damaged; run generate again to resume")
            value[i, j], min_time[i, j] = solved
        return value, min_time

    def discard_slices(self, definition: AnyClass) -> None:
        shutil.rmtree(self.folder / _key(definition), ignore_errors=True)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _slice_path(self, definition: AnyClass, i: int, j: int) -> Path:
        return self.folder / _key(definition) / f"{i}-{j}.slice"

    def _load_slice(self, definition: AnyClass, i: int, j: int) -> Slice | None:
        try:
            stored = memoryview(self._slice_path(definition, i, j).read_bytes())
        except OSError:
            return None
        if len(stored) != slice_bytes(definition) + 4 or stored[-4:] != _checksum(stored[:-4]):
            return None
        value = np.ndarray(definition.shape[2:], "<i2", stored)
        return value, np.ndarray(definition.time_shape[2:], np.uint8, stored, value.nbytes)


def _key(definition: AnyClass) -> str:
    return f"{definition.name}-{definition.fingerprint()[:16]}"


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
