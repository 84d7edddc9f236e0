"""An answer as markers: the scene, the safe region and the escape."""

from collections.abc import Iterable

import numpy as np
import shapely
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from hj_safety.io.maps import drawn_area
from hj_safety.model.bodies import obstacle_poses, outline_of
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import Bounds, body_area
from hj_safety.model.result import Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer
from hj_safety.ros.encoding import header_message, pose_message
from hj_safety.ros.region_grid import CELL, Region

Colour = tuple[float, float, float, float]

_GREEN, _RED, _AMBER = (0.1, 0.7, 0.3, 1.0), (0.9, 0.15, 0.15, 1.0), (1.0, 0.7, 0.0, 1.0)
_BLUE, _GREY, _WHITE = (0.15, 0.4, 0.9, 1.0), (0.6, 0.6, 0.6, 1.0), (1.0, 1.0, 1.0, 1.0)
_COLOURS = {Verdict.AVOIDABLE: _GREEN, Verdict.UNAVOIDABLE: _RED, Verdict.UNKNOWN: _AMBER}
_LIFETIME = Duration(sec=1, nanosec=500_000_000)  # outlasts the slowest rate
_SIGHT = 120.0  # m of road to each side


def encode_markers(answer: Answer, region: Region | None) -> MarkerArray:
    """Points are relative to each marker's pose, since viewers draw in single precision."""
    header = header_message(answer.stamp, answer.frame)
    markers = [Marker(header=header, action=Marker.DELETEALL)]

    def add(name: str, kind: int, at: Frame, scale: Iterable[float], colour: Colour) -> Marker:
        marker = Marker(
            header=header,
            ns=name,
            id=len(markers),
            type=kind,
            pose=pose_message(*at),
            scale=Vector3(**dict(zip("xyz", scale, strict=False))),
            color=ColorRGBA(**dict(zip("rgba", colour, strict=True))),
            lifetime=_LIFETIME,
        )
        markers.append(marker)
        return marker

    def add_body(name: str, shape: Obstacle | Vehicle, at: Frame, colour: Colour) -> None:
        if isinstance(shape, Obstacle) and shape.outline:
            corners = (*shape.outline, shape.outline[0])
            marker = add(name, Marker.LINE_STRIP, at, [0.15], colour)
            marker.points = [Point(x=x, y=y) for x, y in corners]
            return
        half_length, half_width, radius = outline_of(shape)
        scale = 2 * (half_length + radius), 2 * (half_width + radius), 1.0
        add(name, Marker.CYLINDER if radius else Marker.CUBE, at, scale, colour)

    def add_lines(name: str, kind: int, xy: np.ndarray, width: float, colour: Colour) -> None:
        if len(xy):
            add(name, kind, car, [width], colour).points = [Point(x=x, y=y) for x, y in xy.tolist()]

    def from_car(xy: np.ndarray) -> np.ndarray:
        return np.column_stack(car.to_local(xy[:, 0], xy[:, 1], 0.0)[:2])

    scene, result = answer.scene, answer.result
    if scene is None:
        return MarkerArray(markers=markers)
    car, colour = Frame(scene.ego.x, scene.ego.y, scene.ego.yaw), _COLOURS[result.verdict]
    add_body("car", scene.vehicle, car, _BLUE)
    for index, obstacle in enumerate(scene.obstacles):
        at = Frame(*obstacle_poses(obstacle, np.zeros(1))[0])
        add_body("obstacles", obstacle, at, _AMBER if index == result.obstacle else _GREY)
        if (doubt := obstacle.uncertainty) is not None:
            # As it will be when it stops growing, around where the obstacle is now.
            growing = scene.horizon if doubt.until is None else min(doubt.until, scene.horizon)
            area = body_area(obstacle, *at).buffer(doubt.position + doubt.velocity * growing, 3)
            ring = shapely.get_coordinates(area.exterior)
            add_lines("uncertainty", Marker.LINE_STRIP, from_car(ring), 0.05, _GREY)
        for future in obstacle.futures() if obstacle.every_path else ():
            poses = obstacle_poses(future, np.linspace(0.0, scene.horizon, 11))
            add_lines("paths", Marker.LINE_STRIP, from_car(poses), 0.1, _GREY)
    if scene.route:
        near = shapely.clip_by_rect(shapely.LineString(scene.route), *_sight(scene))
        for part in shapely.get_parts(near.simplify(0.05)):
            line = from_car(shapely.get_coordinates(part))
            add_lines("route", Marker.LINE_STRIP, line, 0.15, _BLUE)
    for edge in _road_edges(scene):
        add_lines("road", Marker.LINE_STRIP, from_car(edge), 0.15, _WHITE)
    add_lines("escape", Marker.LINE_STRIP, from_car(result.trajectory[:, 1:3]), 0.3, colour)

    if region is not None:
        for name, inside, tint in (
            ("safe_region", region.spare > 0, _GREEN),
            ("unsafe_region", region.spare <= 0, _RED),
        ):
            ends = from_car(_runs(region.corner, inside))
            add_lines(name, Marker.LINE_LIST, ends, CELL, (*tint[:3], 0.25))

    label = add("verdict", Marker.TEXT_VIEW_FACING, car, (0.0, 0.0, 1.5), colour)
    label.text, label.pose.position.z = result.verdict.value, 3.0
    if answer.action is not Action.NONE:
        label.text += f"\n{answer.action}"
    return MarkerArray(markers=markers)


def _runs(corner: Frame, inside: np.ndarray) -> np.ndarray:
    """Both ends of each run of true cells in a row: far fewer points than one for each cell."""
    rows, columns = np.nonzero(np.diff(inside, prepend=False, append=False))
    return np.column_stack(corner.to_parent(CELL * columns, CELL * (rows + 0.5))[:2])


def _sight(scene: Scene) -> Bounds:
    x, y = scene.ego.x, scene.ego.y
    return x - _SIGHT, y - _SIGHT, x + _SIGHT, y + _SIGHT


def _road_edges(scene: Scene) -> list[np.ndarray]:
    if scene.road is None:
        return []
    area = drawn_area(scene.road, _sight(scene))
    rings = shapely.get_rings(shapely.get_parts(area.simplify(0.05)))
    return [shapely.get_coordinates(ring) for ring in rings]
