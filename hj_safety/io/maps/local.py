"""Replaces a scene's map by the part of it that the car can reach."""

import math
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import shapely

from hj_safety.errors import InputError
from hj_safety.io.maps.files import MapFiles, map_files
from hj_safety.io.maps.lanes import Drivable
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.extras import require_extra
from hj_safety.model.frame import Frame
from hj_safety.model.outline import Bounds, placed, road_area
from hj_safety.model.roads import MapRoad, Road
from hj_safety.model.scene import Scene

if TYPE_CHECKING:
    from hj_safety.io.maps.index import LaneMap


def localised(scene: Scene) -> Scene:
    """The same question with a polygon in place of a map; any other scene as it is.

    The polygon depends only on the scene, and nearby scenes share one object.
    Raises InputError if the map cannot be read, or the car is far off it.
    """
    if not isinstance(road := scene.road, MapRoad):
        return scene
    x, y, _ = Frame(road.pose.x, road.pose.y, road.pose.yaw).to_local(scene.ego.x, scene.ego.y)
    return scene.model_copy(update={"road": load_map(road).road_around(x, y, reach(scene), road)})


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


def load_map(road: MapRoad) -> "LaneMap":
    """Read once, and again only when its files change. Raises InputError."""
    if (pinned := _pinned.get((road.file, road.origin))) is not None:
        return pinned
    try:
        return _read(map_files(Path(road.file).absolute()), road.origin)
    except InputError as error:
        raise InputError(printable(error)) from None


@lru_cache(maxsize=4)
def _read(files: MapFiles, origin: tuple[float, float] | None) -> "LaneMap":
    require_extra("map", "a map")
    from hj_safety.io.maps import commonroad, lanelet2
    from hj_safety.io.maps.index import LaneMap

    path = files.path
    if files.is_lanelet2:
        return LaneMap(path, lanelet2.read_drivable(path, files.tiles, files.projector, origin))
    commonroad.refuse_protobuf(path)
    if path.suffix.lower() != ".xml":
        fault = "is not" if path.exists() else "there is no such file or folder; a map is"
        raise InputError(f"{path}: {fault} a Lanelet2 .osm, a folder of them, or a CommonRoad .xml")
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


_pinned: dict[tuple[str, tuple[float, float] | None], "LaneMap"] = {}  # by file and origin


def pin_map(road: MapRoad) -> None:
    """Load a map, and make `load_map` return it from now on without a look at its files."""
    _pinned[road.file, road.origin] = load_map(road)


def unpin_maps(but: MapRoad | None = None) -> None:
    for key in list(_pinned):
        if but is None or key != (but.file, but.origin):
            del _pinned[key]
