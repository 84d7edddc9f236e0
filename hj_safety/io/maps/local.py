"""Replaces a scene's map by the part of it that the car can reach."""

import math
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import shapely
from pydantic import Field, InstanceOf

from hj_safety.errors import InputError
from hj_safety.io.maps.files import MapFiles, Version, map_files, version_of
from hj_safety.io.maps.grid_map import GridMap
from hj_safety.io.maps.lanes import Drivable
from hj_safety.io.maps.occupancy import Occupancy, checked
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.extras import require_extra
from hj_safety.model.frame import Frame
from hj_safety.model.outline import Bounds, placed, road_area
from hj_safety.model.roads import MapRoad, Road, WalledRoad
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import half_length_of, half_width_of

if TYPE_CHECKING:
    from hj_safety.io.maps.index import LaneMap
    from hj_safety.io.maps.map_server import MapDescription

_GRID_NAME = "the occupancy grid"


class GridRoad(MapRoad):
    """An occupancy map that came in a message. It has no file, and lives as long as the road."""

    grid: InstanceOf[GridMap] = Field(exclude=True, repr=False)

    @property
    def is_occupancy_map(self) -> bool:
        return True


_grids: "WeakValueDictionary[str, GridMap]" = WeakValueDictionary()  # by digest


def road_of_grid(occupancy: Occupancy) -> MapRoad:
    """The same cells give an equal road, whose walls are not traced again. Raises InputError."""
    digest = checked(occupancy).digest()
    grid = _grids.get(digest) or _grids.setdefault(digest, GridMap(_GRID_NAME, occupancy))
    return GridRoad(kind="map", file=f"{_GRID_NAME} {digest[:12]}", grid=grid)


def is_walled(road: Road | None) -> bool:
    """Whether it is an occupancy map, or a cut of one, so that its edges are walls."""
    return isinstance(road, WalledRoad) or (isinstance(road, MapRoad) and road.is_occupancy_map)


def is_among_walls(scene: Scene) -> bool:
    """Whether its road is an occupancy map, or it has a scan and no road."""
    return scene.scan is not None if scene.road is None else is_walled(scene.road)


def localised(scene: Scene) -> Scene:
    """The same question with a polygon in place of a map; any other scene as it is.

    The polygon depends only on the scene, and nearby scenes share one object.
    An occupancy map gives a `WalledRoad`, and a scene with no verge.
    Raises InputError if the map cannot be read, or the car is far off it.
    """
    if not isinstance(road := scene.road, MapRoad):
        return scene
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    x, y, yaw = frame.to_local(scene.ego.x, scene.ego.y, scene.ego.yaw)
    loaded = load_map(road)
    if not isinstance(loaded, GridMap):
        around = loaded.road_around(x, y, reach(scene), road, yaw)
        return scene.model_copy(update={"road": around})
    half_width = min(half_width_of(scene.vehicle), half_length_of(scene.vehicle))
    if road.applies_to == "center":
        half_width = 0.0
    walled = loaded.road_around(x, y, reach(scene), road, half_width)
    return scene.model_copy(update={"road": walled, "verge": 0.0})


def reach(scene: Scene) -> float:
    """In m from the car's centre: beyond all that it can touch in the horizon and a stop after."""
    car, speed = scene.vehicle, abs(scene.ego.speed)
    seconds = max(scene.horizon, car.reaction_time)
    accel = max(car.max_accel, scene.ego.accel)
    seconds += car.dynamics.time_to_change_accel(accel + car.max_brake)
    top, braking = speed + accel * seconds, min(car.max_brake, car.grip or math.inf)
    # Twice the straight stop, since a bend takes some of the grip.
    stop = top**2 / braking if braking else top * 60
    body = car.radius or math.hypot(car.length, car.width) / 2
    return (speed + top) / 2 * seconds + stop + body + scene.safety_margin + scene.verge + 5


def load_map(road: MapRoad) -> "LaneMap | GridMap":
    """Read once, and again only when its files change. Raises InputError."""
    if isinstance(road, GridRoad):
        return road.grid
    if (pinned := _pinned.get((road.file, road.origin))) is not None:
        return pinned
    try:
        if road.is_occupancy_map:
            return _load_grid(Path(road.file).absolute())
        return _read(map_files(Path(road.file).absolute()), road.origin)
    except InputError as error:
        raise InputError(printable(error)) from None


def _load_grid(path: Path) -> GridMap:
    description, image = _described(path, version_of(path))
    return _read_grid(path, description, version_of(image))


@lru_cache(maxsize=4)
def _described(path: Path, version: Version) -> tuple["MapDescription", Path]:
    """`version` is only a part of the cache's key."""
    from hj_safety.io.maps.map_server import image_of, read_description

    description = read_description(path)
    return description, image_of(path, description)


@lru_cache(maxsize=4)
def _read_grid(path: Path, description: "MapDescription", image_version: Version) -> GridMap:
    from hj_safety.io.maps.map_server import read_occupancy

    occupancy = read_occupancy(path, description)
    try:
        return GridMap(printable(path.name), occupancy)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@lru_cache(maxsize=4)
def _read(files: MapFiles, origin: tuple[float, float] | None) -> "LaneMap":
    if files.path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(f"{files.path}: is an image; name the map_server .yaml that describes it")
    require_extra("map", "a map")
    from hj_safety.io.maps import commonroad, lanelet2
    from hj_safety.io.maps.index import LaneMap

    path = files.path
    if files.is_lanelet2:
        return LaneMap(path, lanelet2.read_drivable(path, files.tiles, files.projector, origin))
    if path.suffix.lower() == ".xodr":
        require_extra("map", "an OpenDRIVE map", also="pyclothoids")
        from hj_safety.io.maps import opendrive

        return LaneMap(path, opendrive.read_drivable(path))
    commonroad.refuse_protobuf(path)
    if path.suffix.lower() != ".xml":
        fault = "is not" if path.exists() else "there is no such file or folder; a map is"
        raise InputError(
            f"{path}: {fault} a Lanelet2 .osm, a folder of them, or a CommonRoad .xml, "
            "or else a map_server .yaml or an OpenDRIVE .xodr"
        )
    lanes = commonroad.lanes_for_cars(commonroad.read_lanelets(path))
    return LaneMap(path, Drivable(lanes, areas=[]))


def drawn_area(road: Road, bounds: Bounds) -> shapely.Geometry:
    """The part of any road within `bounds`, in the scene's frame."""
    if not isinstance(road, MapRoad):
        return road_area(road, bounds)
    frame, box = Frame(road.pose.x, road.pose.y, road.pose.yaw), shapely.box(*bounds)
    x, y, _ = frame.to_local(*shapely.get_coordinates(box).T)
    return placed(load_map(road).area((x.min(), y.min(), x.max(), y.max())), frame).intersection(
        box
    )


# By file and origin.
_pinned: dict[tuple[str, tuple[float, float] | None], "LaneMap | GridMap"] = {}


def pin_map(road: MapRoad) -> None:
    """Load a map, and make `load_map` return it from now on without a look at its files."""
    if not isinstance(road, GridRoad):
        _pinned[road.file, road.origin] = load_map(road)


def unpin_maps(but: MapRoad | None = None) -> None:
    for key in list(_pinned):
        if but is None or key != (but.file, but.origin):
            del _pinned[key]
