"""Which files make up the map that a path names."""

from pathlib import Path
from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.io.maps.lanes import MAX_BYTES, MAX_TILES

PROJECTOR_FILE = "map_projector_info.yaml"
_IN_AUTOWARE_FOLDER = ("lanelet2_map.osm", "lanelet2_map")  # either may be a folder of tiles

Version = tuple[int, int] | None  # when a file was changed in ns, and its bytes; None if absent


class MapFiles(NamedTuple):
    """Two of these are equal as long as no file of the map has changed."""

    path: Path  # the map's one file, or its folder of tiles
    tiles: tuple[Path, ...]  # the files to read
    projector: Path  # Autoware's file, which need not exist
    versions: tuple[Version, ...]

    @property
    def is_lanelet2(self) -> bool:
        return self.tiles[0].suffix.lower() == ".osm"


def map_files(path: Path) -> MapFiles:
    """Of a map's file, of a folder of tiles, or of Autoware's map folder. Raises InputError."""
    try:
        if path.is_dir():
            path = next((path / it for it in _IN_AUTOWARE_FOLDER if (path / it).exists()), path)
        projector = path.parent / PROJECTOR_FILE
        tiles = [path]
        if path.is_dir():
            tiles = _tiles_in(path)
            if (path / PROJECTOR_FILE).exists():
                projector = path / PROJECTOR_FILE
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    versions = [version_of(tile) for tile in tiles]
    if sum(version[1] for version in versions if version) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 10**6} MB")
    return MapFiles(path, tuple(tiles), projector, (*versions, version_of(projector)))


def _tiles_in(folder: Path) -> list[Path]:
    """Without hidden files, such as those that macOS puts beside each file that it copies."""
    visible = (it for it in folder.iterdir() if not it.name.startswith("."))
    tiles = sorted(it for it in visible if it.suffix.lower() == ".osm" and not it.is_dir())
    if not tiles:
        raise InputError(f"{folder}: is a folder with no .osm file")
    if len(tiles) > MAX_TILES:
        raise InputError(f"{folder}: has more than the limit of {MAX_TILES:,} tiles")
    return tiles


def version_of(path: Path) -> Version:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size
