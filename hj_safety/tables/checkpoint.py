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
from hj_safety.tables.site.classes import SiteClass

SlicedClass = ScenarioClass | GameClass  # Each slice is solved on its own.
AnyClass = SlicedClass | SiteClass
Slice = tuple[np.ndarray, np.ndarray]


def slice_bytes(definition: SlicedClass) -> int:
    """Of an int16 value and a uint8 minimal time."""
    return 2 * math.prod(definition.shape[2:]) + math.prod(definition.time_shape[2:])


class Checkpoint:
    """A file for each solved slice, and then one database for each finished class.

    A site has no slices. It has a file for each table that is being iterated, as far as it has got.
    Nothing here is trusted: a slice that a crash cut short fails its checksum and is solved again.
    """

    def __init__(self, output: Path) -> None:
        self.folder = output.with_name(f"{output.name}.partial")
        self._fingerprints: dict[AnyClass, str] = {}

    def fingerprint(self, definition: AnyClass) -> str:
        """As it was first in this run, even if a site's map is saved again while it is solved."""
        if definition not in self._fingerprints:
            self._fingerprints[definition] = definition.fingerprint()
        return self._fingerprints[definition]

    def class_path(self, definition: AnyClass) -> Path:
        return self.folder / f"{self._key(definition)}.h5"

    def missing_slices(self, definition: SlicedClass) -> Iterator[tuple[int, int]]:
        for i, j in np.ndindex(*definition.shape[:2]):
            if self._load_slice(definition, i, j) is None:
                yield i, j

    def save_slice(self, definition: SlicedClass, i: int, j: int, solved: Slice) -> None:
        path = self._slice_path(definition, i, j)
        path.parent.mkdir(parents=True, exist_ok=True)
        data = solved[0].astype("<i2", casting="equiv").tobytes() + solved[1].tobytes()
        path.write_bytes(data + _checksum(data))

    def assemble(self, definition: SlicedClass) -> Slice:
        """The whole value and minimal-time tables, from the slices."""
        value = np.empty(definition.shape, np.int16)
        min_time = np.empty(definition.time_shape, np.uint8)
        for i, j in np.ndindex(*definition.shape[:2]):
            if (solved := self._load_slice(definition, i, j)) is None:
                path = self._slice_path(definition, i, j)
                raise InputError(f"{path}: was lost or damaged; run generate again to resume")
            value[i, j], min_time[i, j] = solved
        return value, min_time

    def save_stage(self, site: SiteClass, stage: str, table: np.ndarray) -> None:
        """The earlier file of that stage is replaced only by a whole one."""
        path = self.folder / self._key(site) / f"{stage}.stage"
        draft = path.with_suffix(".draft")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(table.data)
                file.write(_checksum(table.data))
            draft.replace(path)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from None

    def restore_stage(self, site: SiteClass, stage: str, table: np.ndarray) -> None:
        """Overwrite `table` with what was saved, if that is sound."""
        stored = _verified(self.folder / self._key(site) / f"{stage}.stage", table.nbytes)
        if stored is not None:
            table[...] = np.ndarray(table.shape, table.dtype, stored)

    def discard_slices(self, definition: AnyClass) -> None:
        shutil.rmtree(self.folder / self._key(definition), ignore_errors=True)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _key(self, definition: AnyClass) -> str:
        return f"{definition.name}-{self.fingerprint(definition)[:16]}"

    def _slice_path(self, definition: SlicedClass, i: int, j: int) -> Path:
        return self.folder / self._key(definition) / f"{i}-{j}.slice"

    def _load_slice(self, definition: SlicedClass, i: int, j: int) -> Slice | None:
        stored = _verified(self._slice_path(definition, i, j), slice_bytes(definition))
        if stored is None:
            return None
        value = np.ndarray(definition.shape[2:], "<i2", stored)
        return value, np.ndarray(definition.time_shape[2:], np.uint8, stored, value.nbytes)


def _verified(path: Path, size: int) -> memoryview | None:
    """The contents of a file that has so many bytes, and then their checksum."""
    try:
        stored = memoryview(path.read_bytes())
    except OSError:
        return None
    return stored if len(stored) == size + 4 and stored[-4:] == _checksum(stored[:-4]) else None


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
