"""The database: one HDF5 file of class tables, or of one solved scene. See docs/tables.md."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hj_safety.errors import InputError
from hj_safety.tables.arena import Arena
from hj_safety.tables.game.classes import SEPARATION_UNIT, GameTable
from hj_safety.tables.site.stored import site_block, site_of
from hj_safety.tables.site.table import SiteTable
from hj_safety.tables.storage import (
    Block,
    Damage,
    member,
    read_attribute,
    read_block,
    replacing,
    write_block,
)
from hj_safety.tables.table import TIME_UNIT, VALUE_UNIT, Axis, ClassTable

FORMAT = "hj_safety"
FORMAT_VERSION = 3
# A file is written in the oldest format that can hold it, so that older releases open it.
_FIRST_VERSION = 1
_VERSION_WITH = {"games": 2, "sites": 3}

AnyTable = ClassTable | GameTable | SiteTable


@dataclass(frozen=True)
class SolvedScene:
    """What `solve -o` keeps: the scene as JSON, `attrs` that JSON can hold, and numeric arrays."""

    scene: str
    attrs: Mapping[str, Any]
    axes: tuple[Axis, ...]
    arrays: Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Database:
    classes: tuple[ClassTable, ...] = ()
    solved: SolvedScene | None = None
    games: tuple[GameTable, ...] = ()
    sites: tuple[SiteTable, ...] = ()
    format_version: int = FORMAT_VERSION


class StoredClass(NamedTuple):
    """A class's tables, and the fingerprint of the definition and solver that made them."""

    table: AnyTable
    fingerprint: str


def load_database(path: str | Path) -> Database:
    """Read a whole database into memory and verify it. Raises InputError."""
    with _reading(Path(path)) as (file, contents):
        arena = Arena(file.id.get_filesize())
        classes = tuple(_read_class(file, name, arena) for name in json.loads(contents["classes"]))
        games = tuple(_read_game(file, name) for name in _listed(contents, "games"))
        sites = tuple(_read_site(file, name) for name in _listed(contents, "sites"))
        solved = _read_solved(file) if contents["has_solved"] else None
        return Database(classes, solved, games, sites, contents["format_version"])


def load_sites(path: str | Path) -> tuple[SiteTable, ...]:
    """Read and verify the sites, and no other table. Raises InputError."""
    with _reading(Path(path)) as (file, contents):
        return tuple(_read_site(file, name) for name in _listed(contents, "sites"))


def load_class(path: Path, name: str) -> AnyTable:
    """Read and verify one class, whatever the state of the others."""
    with _reading(path) as (file, contents):
        if name in _listed(contents, "games"):
            return _read_game(file, name)
        if name in _listed(contents, "sites"):
            return _read_site(file, name)
        return _read_class(file, name)


def stored_fingerprints(path: Path) -> dict[str, str]:
    """Each class's fingerprint by its name, without reading or verifying any table.

    The scenario classes come first, then the games, and then the sites.
    """
    with _reading(path) as (_, contents):
        names, fingerprints = json.loads(contents["classes"]), json.loads(contents["fingerprints"])
        classes = dict(zip(names, fingerprints, strict=True))
        return classes | _listed(contents, "games") | _listed(contents, "sites")


def holds_more_than_sites(path: Path) -> bool:
    """Whether `path` is a database with a scenario class or a game."""
    with suppress(InputError), _reading(path) as (_, contents):
        return bool(json.loads(contents["classes"]) or _listed(contents, "games"))
    return False


def _listed(contents: Mapping[str, Any], folder: str) -> dict[str, str]:
    """The fingerprints of the games, or of the sites, by their names."""
    return dict(json.loads(contents.get(folder, "{}")))


def write_database(
    path: str | Path, classes: Iterable[StoredClass] = (), solved: SolvedScene | None = None
) -> None:
    """Replace `path` in one step, or raise and leave it alone. Takes one class at a time."""
    path = Path(path)
    require_replaceable(path)
    fingerprints: dict[str, dict[str, str]] = {"classes": {}, "games": {}, "sites": {}}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path.resolve()) as file:
            file.create_group("classes")
            for table, fingerprint in classes:
                folder, block = _folder_and_block(table)
                write_block(file.require_group(folder).create_group(table.name), block)
                fingerprints[folder][table.name] = fingerprint
            if solved is not None:
                attrs = {"scene": solved.scene, "attrs": json.dumps(solved.attrs, default=_plain)}
                write_block(file.create_group("solved"), _block(attrs, solved.axes, solved.arrays))
            write_block(file, _contents_block(fingerprints, has_solved=solved is not None))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def write_solved(path: str | Path, solved: SolvedScene) -> None:
    write_database(path, solved=solved)


def require_replaceable(path: Path) -> None:
    """Refuse to write over a folder, or over a file that a slip of the hand has named."""
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path}: is not a file, so a database cannot be written there")
    if path.stat().st_size and path.suffix not in (".h5", ".hdf5") and not h5py.is_hdf5(path):
        raise InputError(f"{path}: exists and is not a database, so it is left as it is")


@contextmanager
def _reading(path: Path) -> Iterator[tuple[h5py.File, Mapping[str, Any]]]:
    if not path.exists():
        raise InputError(f"{path}: there is no such database; `hj-safety generate` makes one")
    if not path.is_file():
        raise InputError(f"{path}: is not a file, so it is not a database")
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        # Given an open file, HDF5 takes no lock and cannot open any other.
        with raw, h5py.File(raw, "r") as file:
            _require_format(file, path)
            yield file, read_block(file).attrs
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: is too large for this machine's memory") from None
    except Exception as error:  # h5py reports damage through half a dozen types.
        cause = str(error).partition("(")[2].removesuffix(")") if type(error) is OSError else error
        raise InputError(
            f"{path}: is damaged or not a database ({cause or error}); generate it again"
        ) from None


def _require_format(file: h5py.File, path: Path) -> None:
    if "format" not in file.attrs or read_attribute(file, "format") != FORMAT:
        raise InputError(f"{path}: is an HDF5 file, but not an hj_safety database")
    version = read_attribute(file, "format_version")
    if version not in range(_FIRST_VERSION, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: has format version {version}, and this hj-safety reads up to version "
            f"{FORMAT_VERSION}; upgrade hj-safety, or generate the database again"
        )


def _plain(value: np.generic | np.ndarray) -> Any:
    return value.tolist()


def _contents_block(fingerprints: Mapping[str, Mapping[str, str]], has_solved: bool) -> Block:
    later = [folder for folder in _VERSION_WITH if fingerprints[folder]]
    contents = {
        "format": FORMAT,
        "format_version": max((_VERSION_WITH[it] for it in later), default=_FIRST_VERSION),
        "classes": json.dumps(list(fingerprints["classes"])),
        "fingerprints": json.dumps(list(fingerprints["classes"].values())),
        "has_solved": int(has_solved),
    }
    return Block(contents | {folder: json.dumps(fingerprints[folder]) for folder in later}, {})


def _folder_and_block(table: AnyTable) -> tuple[str, Block]:
    if isinstance(table, GameTable):
        return "games", _game_block(table)
    if isinstance(table, SiteTable):
        return "sites", site_block(table)
    return "classes", _class_block(table)


def _block(attrs: dict[str, Any], axes: tuple[Axis, ...], arrays: Mapping[str, Any]) -> Block:
    named = [{"name": axis.name, "unit": axis.unit} for axis in axes]
    points = {f"axis_{axis.name}": np.asarray(axis.points) for axis in axes}
    return Block({**attrs, "axes": json.dumps(named)}, {**arrays, **points})


def _class_block(table: ClassTable) -> Block:
    attrs = {
        "name": table.name,
        "definition": json.dumps(table.definition),
        "error_bound": float(table.error_bound),
        "value_unit": VALUE_UNIT,
        "time_unit": TIME_UNIT,
    }
    return _block(attrs, table.axes, {"value": table.value, "min_time": table.min_time})


def _game_block(table: GameTable) -> Block:
    attrs = {
        "name": table.name,
        "definition": json.dumps(table.definition),
        "error_bound": float(table.error_bound),
        "value_unit": SEPARATION_UNIT,
    }
    return _block(attrs, table.axes, {"value": table.value})


def _read_with_axes(
    group: h5py.Group, arena: Arena | None = None
) -> tuple[Mapping[str, Any], tuple[Axis, ...], dict]:
    attrs, arrays = read_block(group, arena)
    arrays = dict(arrays)
    axes = tuple(
        Axis(axis["name"], axis["unit"], arrays.pop(f"axis_{axis['name']}"))
        for axis in json.loads(attrs["axes"])
    )
    for name, _, points in axes:
        if not (points.ndim == 1 and points.size and (points[1:] > points[:-1]).all()):
            raise Damage(f"the axis {name} of {group.name} does not rise")
    return attrs, axes, arrays


def _read_class(file: h5py.File, name: str, arena: Arena | None = None) -> ClassTable:
    attrs, axes, arrays = _read_with_axes(member(member(file, "classes"), name), arena)
    value, min_time, bound = arrays["value"], arrays["min_time"], attrs["error_bound"]
    # The kernels index these without bounds checks.
    shape = tuple(len(axis.points) for axis in axes)
    if len(shape) != 7 or (value.shape, min_time.shape) != (shape[:6], (*shape[:5], shape[6])):
        raise Damage(f"the tables of {name} do not fit its axes")
    encoding = (value.dtype, attrs["value_unit"], min_time.dtype, attrs["time_unit"])
    if encoding != (np.int16, VALUE_UNIT, np.uint8, TIME_UNIT):
        raise Damage(f"the tables of {name} have the wrong type or unit")
    if math.isnan(bound) or bound < 0:
        raise Damage(f"the error bound of {name} is {bound}")
    return ClassTable(name, dict(json.loads(attrs["definition"])), axes, value, min_time, bound)


def _read_game(file: h5py.File, name: str) -> GameTable:
    attrs, axes, arrays = _read_with_axes(member(member(file, "games"), name))
    value, bound = arrays["value"], attrs["error_bound"]
    if value.shape != tuple(len(axis.points) for axis in axes):
        raise Damage(f"the table of {name} does not fit its axes")
    if (value.dtype, attrs["value_unit"]) != (np.int16, SEPARATION_UNIT):
        raise Damage(f"the table of {name} has the wrong type or unit")
    if math.isnan(bound) or bound < 0:
        raise Damage(f"the error bound of {name} is {bound}")
    return GameTable(name, dict(json.loads(attrs["definition"])), axes, value, bound)


def _read_site(file: h5py.File, name: str) -> SiteTable:
    return site_of(name, read_block(member(member(file, "sites"), name)))


def _read_solved(file: h5py.File) -> SolvedScene:
    attrs, axes, arrays = _read_with_axes(member(file, "solved"))
    if not isinstance(json.loads(attrs["scene"]), dict):
        raise Damage("the solved scene is not a scene")
    return SolvedScene(attrs["scene"], dict(json.loads(attrs["attrs"])), axes, arrays)
