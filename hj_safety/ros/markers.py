"""An answer as markers: the scene, the safe region and the escape."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from visualization_msgs.msg import Marker, MarkerArray

from hj_safety.control.late_car import scale_of
from hj_safety.errors import InputError
from hj_safety.io.cdr.writer import Writer
from hj_safety.io.maps import drawn_area, is_walled, localised
from hj_safety.model.bodies import future_counts, outline_of
from hj_safety.model.body_motion import future_poses
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import Bounds, body_area
from hj_safety.model.result import Verdict
from hj_safety.model.roads import WalledRoad
from hj_safety.model.scan_outline import outline_of as outline_of_scan
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.world import ego_frame
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.ros.layouts import layouts_of
from hj_safety.ros.region_grid import Region, is_among_walls

Colour = tuple[float, float, float, float]
Fields = dict[str, Any]  # of a Marker

_GREEN, _RED, _AMBER = (0.1, 0.7, 0.3, 1.0), (0.9, 0.15, 0.15, 1.0), (1.0, 0.7, 0.0, 1.0)
_BLUE, _GREY, _WHITE = (0.15, 0.4, 0.9, 1.0), (0.6, 0.6, 0.6, 1.0), (1.0, 1.0, 1.0, 1.0)
_COLOURS = {Verdict.AVOIDABLE: _GREEN, Verdict.UNAVOIDABLE: _RED, Verdict.UNKNOWN: _AMBER}
_LIFETIME = {"sec": 1, "nanosec": 500_000_000}  # outlasts the slowest rate
_SIGHT = 120.0  # m of road to each side
_PATH_POINTS = 11

_write = Writer(*layouts_of(MarkerArray))


def encode_markers(answer: Answer, region: Region | None, give_way: Callable[[], object]) -> bytes:
    """The bytes of a MarkerArray. rclpy would take far longer, with an object for each point.

    `give_way` is called before each marker, and may wait for more urgent work.
    """
    sec, nanosec = divmod(answer.stamp, SECOND)
    header = {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": answer.frame}

    def markers() -> Iterator[Fields]:
        give_way()
        yield {"header": header, "action": Marker.DELETEALL}
        if answer.scene is not None:
            for number, marker in enumerate(_markers_of(answer, answer.scene, region), 1):
                give_way()
                yield marker | {"header": header, "id": number, "lifetime": _LIFETIME}

    return _write({"markers": markers()})


def _markers_of(answer: Answer, scene: Scene, region: Region | None) -> Iterator[Fields]:
    car, result, colour = ego_frame(scene), answer.result, _COLOURS[answer.result.verdict]
    # Lines and letters of the usual size would hide a small car, and the gaps between its walls.
    size = min(scale_of(scene.vehicle)[0], 1.0) if is_among_walls(scene) else 1.0
    yield _body("car", scene.vehicle, car, _BLUE, height=size)
    yield from _obstacles(scene, result.obstacle)
    if scene.route:
        near = shapely.clip_by_rect(shapely.LineString(scene.route), *_sight(scene))
        for part in shapely.get_parts(near.simplify(0.05)):
            line = shapely.get_coordinates(part)
            yield from _lines("route", Marker.LINE_STRIP, car, line, 0.15 * size, _BLUE)
    if is_walled(scene.road):
        yield from _lines("road", Marker.LINE_LIST, car, _walls(scene), 0.15 * size, _WHITE)
    else:
        for edge in _road_edges(scene):
            yield from _lines("road", Marker.LINE_STRIP, car, edge, 0.15 * size, _WHITE)
    if scene.scan is not None:
        outline = outline_of_scan(scene.scan, scene.vehicle, scene.safety_margin)
        for name, rows, tint in (("scan", outline.hits, _AMBER), ("unseen", outline.unseen, _GREY)):
            yield from _lines(name, Marker.LINE_LIST, car, _ends(rows, car), 0.15 * size, tint)
    escape = result.trajectory[:, 1:3]
    yield from _lines("escape", Marker.LINE_STRIP, car, escape, 0.3 * size, colour)

    if region is not None:
        for name, inside, tint in (
            ("safe_region", region.spare > 0, _GREEN),
            ("unsafe_region", region.spare <= 0, _RED),
        ):
            ends = _runs(region, inside)
            yield from _lines(name, Marker.LINE_LIST, car, ends, region.cell, (*tint[:3], 0.25))

    label = _marker("verdict", Marker.TEXT_VIEW_FACING, car, (0.0, 0.0, 1.5 * size), colour)
    label["pose"]["position"]["z"] = 3.0 * size
    label["text"] = result.verdict.value
    if answer.action is not Action.NONE:
        label["text"] += f"\n{answer.action}"
    yield label


def _obstacles(scene: Scene, deciding: int | None) -> Iterator[Fields]:
    """A body for each, and one marker for all their paths."""
    car, counts = ego_frame(scene), future_counts(scene.obstacles)
    poses = future_poses(scene.obstacles, np.linspace(0.0, scene.horizon, _PATH_POINTS))
    first_futures = np.cumsum([0, *counts])[:-1]
    for index, place in enumerate(poses[first_futures, 0].tolist()):
        obstacle, at = scene.obstacles[index], Frame(*place)
        yield _body("obstacles", obstacle, at, _AMBER if index == deciding else _GREY)
        if (doubt := obstacle.uncertainty) is not None:
            # As it will be when it stops growing, around where the obstacle is now.
            growing = scene.horizon if doubt.until is None else min(doubt.until, scene.horizon)
            area = body_area(obstacle, *at).buffer(doubt.position + doubt.velocity * growing, 3)
            ring = shapely.get_coordinates(area.exterior)
            yield from _lines("uncertainty", Marker.LINE_STRIP, car, ring, 0.05, _GREY)
    has_path = np.array([bool(it.every_path) for it in scene.obstacles], bool).repeat(counts)
    legs = poses[has_path, :, :2].repeat(2, axis=1)[:, 1:-1]
    yield from _lines("paths", Marker.LINE_LIST, car, legs.reshape(-1, 2), 0.1, _GREY)


def _marker(name: str, kind: int, at: Frame, scale: Iterable[float], colour: Colour) -> Fields:
    orientation = {"z": math.sin(at.yaw / 2), "w": math.cos(at.yaw / 2)}
    return {
        "ns": name,
        "type": kind,
        "pose": {"position": {"x": at.x, "y": at.y}, "orientation": orientation},
        "scale": dict(zip("xyz", scale, strict=False)),
        "color": dict(zip("rgba", colour, strict=True)),
    }


def _body(
    name: str, shape: Obstacle | Vehicle, at: Frame, colour: Colour, height: float = 1.0
) -> Fields:
    if isinstance(shape, Obstacle) and shape.outline:
        corners = np.array([(x, y, 0.0) for x, y in (*shape.outline, shape.outline[0])])
        return _marker(name, Marker.LINE_STRIP, at, [0.15], colour) | {"points": corners}
    half_length, half_width, radius = outline_of(shape)
    scale = 2 * (half_length + radius), 2 * (half_width + radius), height
    return _marker(name, Marker.CYLINDER if radius else Marker.CUBE, at, scale, colour)


def _lines(
    name: str, kind: int, car: Frame, xy: np.ndarray, width: float, colour: Colour
) -> Iterator[Fields]:
    """A marker, if there are points. They count from the car, as viewers draw in float32."""
    if len(xy):
        x, y, _ = car.to_local(xy[:, 0], xy[:, 1], 0.0)
        points = np.column_stack([x, y, np.zeros(len(xy))])
        yield _marker(name, kind, car, [width], colour) | {"points": points}


def _runs(region: Region, inside: np.ndarray) -> np.ndarray:
    """Both ends of each run of true cells in a row: far fewer points than one for each cell."""
    rows, columns = np.nonzero(np.diff(inside, prepend=False, append=False))
    x, y = region.cell * columns, region.cell * (rows + 0.5)
    return np.column_stack(region.corner.to_parent(x, y)[:2])


def _ends(segments: np.ndarray, frame: Frame) -> np.ndarray:
    """Both ends of each row (half length, x, y, yaw), in the parent of the frame that it is in."""
    half_length, x, y, yaw = segments.T[..., None]
    along = half_length * (-1.0, 1.0)
    xs, ys, _ = frame.to_parent(x + along * np.cos(yaw), y + along * np.sin(yaw))
    return np.column_stack([xs.ravel(), ys.ravel()])


def _walls(scene: Scene) -> np.ndarray:
    """The ends of those that the verdict counts. A whole map may have thousands of rings."""
    with suppress(InputError):  # The car is far off the map.
        if isinstance(road := localised(scene).road, WalledRoad):
            return _ends(road.walls.edges, Frame(road.pose.x, road.pose.y, road.pose.yaw))
    return np.empty((0, 2))


def _sight(scene: Scene) -> Bounds:
    x, y = scene.ego.x, scene.ego.y
    return x - _SIGHT, y - _SIGHT, x + _SIGHT, y + _SIGHT


def _road_edges(scene: Scene) -> list[np.ndarray]:
    if scene.road is None:
        return []
    area = drawn_area(scene.road, _sight(scene))
    rings = shapely.get_rings(shapely.get_parts(area.simplify(0.05)))
    return [shapely.get_coordinates(ring) for ring in rings]
