"""Replaces a scene's map by the part of it that the car can reach."""

import math
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import shapely

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame
from hj_safety.model.outline import Bounds, placed, road_area
from hj_safety.model.roads import MapRoad, Road
from hj_safety.model.scene import Scene
from hj_safety.reading.extras import require_extra
from hj_safety.reading.text import printable

if TYPE_CHECKING:
    from hj_safety.maps.index import LaneMap

PROJECTOR_FILE = "map_projector_info.yaml"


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
    if car.model == "single_track":
        seconds += (accel + car.max_brake) / car.max_jerk
    top, braking = speed + accel * seconds, min(car.max_brake, car.grip or math.inf)
    # Twice the straight stop, since a bend takes some of the grip.
    stop = top**2 / braking if braking else top * 60
    body = car.radius or math.hypot(car.length, car.width) / 2
    return (speed + top) / 2 * seconds + stop + body + scene.safety_margin + 5


def load_map(road: MapRoad) -> "LaneMap":
    """Read once, and again only when its files change. Raises InputError."""
    path = Path(road.file).absolute()
    return _read(path, road.origin, _version(path), _version(path.with_name(PROJECTOR_FILE)))


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=4)
def _read(path: Path, origin: tuple[float, float] | None, *versions: object) -> "LaneMap":
    require_extra("map", "a map")
    from hj_safety.maps import commonroad, lanelet2
    from hj_safety.maps.index import LaneMap

    try:
        if path.suffix.lower() == ".osm":
            return LaneMap(path, lanelet2.read_lanes(path, path.with_name(PROJECTOR_FILE), origin))
        return LaneMap(path, commonroad.read_lanes(path))
    except InputError as error:
        raise InputError(printable(error)) from None


def drawn_area(road: Road, bounds: Bounds) -> shapely.Geometry:
    """The part of any road within `bounds`, in the scene's frame."""
    if not isinstance(road, MapRoad):
        return road_area(road, bounds)
    frame, box = Frame(road.pose.x, road.pose.y, road.pose.yaw), shapely.box(*bounds)
    x, y, _ = frame.to_local(*shapely.get_coordinates(box).T)
    return placed(load_map(road).area((x.min(), y.min(), x.max(), y.max())), frame).intersection(
        box
    )
