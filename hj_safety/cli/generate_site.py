"""The sites that `hj-safety generate` makes from maps and the node's parameter files."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.cli.output import warn
from hj_safety.errors import InputError
from hj_safety.io.examples import find_example
from hj_safety.io.maps.map_server import image_of, read_description
from hj_safety.io.text.encoding import read_text
from hj_safety.io.text.syntax import Fault, folded, parse_yaml
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.monitor.settings.ros_yaml import SECTION_KEY
from hj_safety.monitor.vetting import about, validated
from hj_safety.tables.site.classes import SiteClass

_LANE_MAPS = (".osm", ".xml", ".xodr")
_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")
_MAP_SERVER_KEYS = {"image", "freethresh"}  # Either will do, so that a missing one is named.
_LONGEST_NAME = 64


class SiteOptions(NamedTuple):
    """What the flags say of a site."""

    params: Sequence[Path]
    top_speed: float | None
    start: str | None
    cell: float | None

    @property
    def are_given(self) -> bool:
        numbers = self.top_speed, self.start, self.cell
        return bool(self.params) or any(it is not None for it in numbers)


def is_map(path: Path) -> bool:
    """Whether an argument names a map, and not classes. Raises InputError if it names neither."""
    if path.is_dir():
        return any(path.glob("*.[oO][sS][mM]")) or (path / "lanelet2_map").is_dir()
    if path.suffix.lower() in _IMAGES:
        raise InputError(f"{path}: is an image; name the map's .yaml, which gives its scale")
    if path.suffix.lower() in _LANE_MAPS:
        return True
    with suppress(Fault):  # The reader of class files reports it, with its line.
        keys = parse_yaml(text := read_text(path))
        if isinstance(keys, dict) and "name" not in keys and SECTION_KEY in text:
            raise InputError(f"{path}: is a parameter file, so it goes after --params")
        return isinstance(keys, dict) and not _MAP_SERVER_KEYS.isdisjoint(map(folded, keys))
    return False


def sites_of(maps: Sequence[Path], options: SiteOptions) -> list[SiteClass]:
    """One for each map, or with no map one for the parameters' road. Raises InputError."""
    values = read_parameters(*(find_example(it, "config") for it in options.params))
    if len(maps) > 1 and options.start is not None:
        raise InputError("--start is a place on one map; for several, write a class file for each")
    roads = [{"road.kind": "map", "road.file": str(it.absolute())} for it in maps]
    sites = [_site_of(values | road, options) for road in roads or [{}]]
    if not options.params:
        warn(f"with no --params, the car is the default one, {sites[0].vehicle.length:g} m long")
    return sites


def require_not_an_image_of(sites: Sequence[SiteClass], plot: Path) -> None:
    """A picture is often named after its map, and so is the map's own image."""
    for site in sites:
        if isinstance(site.road, MapRoad) and site.road.is_occupancy_map and plot.exists():
            file = Path(site.road.file)
            image = image_of(file, read_description(file))
            if image.exists() and image.samefile(plot):
                raise InputError(f"{plot}: is the map's own image; give --plot another name")


def _site_of(values: dict[str, Any], options: SiteOptions) -> SiteClass:
    """Its car and its road are the node's own, since a table serves no other."""
    scene = settings_of(values).scene
    if scene.road is None:
        raise InputError(
            "--params, --top-speed, --start and --cell are for a map, and none is named, "
            "either as an argument or by the parameter road.file"
        )
    if options.top_speed is None:
        raise InputError("a site needs --top-speed: the car's highest speed there, in m/s")
    name = _name_of(Path(scene.road.file)) if isinstance(scene.road, MapRoad) else scene.road.kind
    keys = {
        "kind": "site",
        "name": name,
        "road": scene.road,
        "vehicle": scene.vehicle,
        "top_speed": options.top_speed,
        "start": None if options.start is None else _place_of(options.start),
        "grid": {"cell": options.cell},
    }
    with about(f"site {name}"):
        return validated(SiteClass, keys)


def _name_of(path: Path) -> str:
    """In the letters that a class's name may have."""
    plain = unicodedata.normalize("NFKD", path.stem).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:_LONGEST_NAME] or "site"


def _place_of(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--start must be X,Y in metres, such as 1.5,-2, not {text!r}") from None
    return x, y
