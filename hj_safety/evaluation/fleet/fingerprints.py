"""Digests of all that a drive's result is made from. Files count by their contents."""

import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.evaluation.fleet.discovery import visible_in
from hj_safety.evaluation.request import Kind, kind_of
from hj_safety.evaluation.step_file import StepFile
from hj_safety.io.maps.files import map_files
from hj_safety.io.maps.map_server import image_of, read_description
from hj_safety.model.roads import MapRoad
from hj_safety.paths import PACKAGE, shipped


def digest_of(*parts: object) -> str:
    """Of values whose `repr` says all about them."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


@cache
def of_code() -> str:
    """This package, wherever it is installed. A process keeps the code that it has loaded."""
    modules = (it for it in PACKAGE.rglob("*.py") if not _is_generated_or_shipped(it))
    return _of_files([*sorted(modules), *sorted(shipped("msg").glob("*.msg"))])


@cache
def of_libraries() -> str:
    """Python, and all that is installed for it."""
    return digest_of(sys.version, sorted(str((it.name, it.version)) for it in distributions()))


def of_parameters(values: dict[str, Any]) -> str:
    """The values, with the tables, the map and the vehicle description that they name."""
    files = [Path(values[key]) for key in ("tables", "vehicle_info") if values.get(key)]
    if values.get("road.kind") == "map":
        files += _files_of_map(Path(values["road.file"]))
    return digest_of(sorted(values.items()), [of_shared_file(it) for it in files])


def of_drive(path: Path) -> str:
    """Its files, with the maps that they name. Raises InputError or OSError."""
    files = visible_in(path) if path.is_dir() else [path, path.with_name(f"{path.name}-wal")]
    maps = StepFile(path).maps() if kind_of(path) is Kind.STEP_FILE else []
    of_maps = [of_shared_file(file) for it in maps for file in _files_of_map(it)]
    return digest_of(_of_files(files), of_maps)


def of_shared_file(path: Path) -> str | None:
    """For a file that many drives use. It is read again only if it has been written to."""
    if not path.is_file():
        return None
    status = path.stat()
    return _of_version(path, status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns)


@lru_cache(maxsize=4096)
def _of_version(path: Path, *version: int) -> str:
    return _of_files([path])


def _of_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in filter(Path.is_file, paths):
        digest.update(ascii((path.name, path.stat().st_size)).encode())
        with path.open("rb") as file:
            while block := file.read(2**20):
                digest.update(block)
    return digest.hexdigest()


def _files_of_map(path: Path) -> list[Path]:
    if MapRoad.model_construct(file=str(path)).is_occupancy_map:
        with suppress(InputError):  # The work names the fault.
            return [path, image_of(path, read_description(path))]
    files = map_files(path)
    return [*files.tiles, files.projector]


def _is_generated_or_shipped(module: Path) -> bool:
    """Whether these are in the package depends on how it was installed."""
    return module.relative_to(PACKAGE).parts[0] in ("share", "msg", "srv")
