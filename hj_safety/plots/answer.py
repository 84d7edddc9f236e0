"""Draws a scene with its answer, for the pictures of `check` and of a drive."""

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.motion import T, X, Y
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import body_area
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.plots.scan import draw_scan
from hj_safety.plots.scene import (
    CAR_COLOUR,
    OBSTACLE_COLOUR,
    ROUTE,
    draw_body,
    draw_line,
    draw_road,
)
from hj_safety.plots.speed import mark_speeds, stop_time
from hj_safety.plots.view import View, poses_at, view_of_course

_SHOWN, _BETWEEN_OUTLINES = 3.0, 0.5  # s
_APPROACH = 0.5  # s before a collision, from which the deciding obstacle is in view
_PATH = {"color": OBSTACLE_COLOUR, "linestyle": ":", "linewidth": 1, "label": "predicted paths"}
_DOUBT = {"facecolor": "#e69f00", "alpha": 0.16, "label": "uncertainty"}
_DECIDING = "#b2182b"
_LONGEST_WALL = 4.0  # lengths of the car; a longer obstacle need not be seen whole


def view_of(scene: Scene, result: Result) -> View:
    """Around the part of the trajectory that is shown, and the deciding obstacle.

    One that is still far up a side road is shown only where it arrives.
    """
    course = _shown_course(scene, result)
    if result.obstacle is None:
        return view_of_course(scene, course)
    obstacle, arrival = scene.obstacles[result.obstacle], result.time_to_collision or 0.0
    way, parts = shapely.MultiPoint(course[:, X : Y + 1]), []
    for pose in obstacle_poses(obstacle, np.array([0.0, max(arrival - _APPROACH, 0.0), arrival])):
        body = body_area(obstacle, *pose).convex_hull
        nearest = shapely.Point(shapely.shortest_line(body, way).coords[0])
        part = body & nearest.buffer(_LONGEST_WALL * scene.vehicle.length + 0.1)
        parts.append(shapely.get_coordinates(part))
    now, arriving = (view_of_course(scene, course, it) for it in (parts[:1], parts[1:]))
    return arriving if now.height > 2 * arriving.height else now


def _shown_course(scene: Scene, result: Result) -> np.ndarray:
    """The trajectory until the car stands. If it drives on, until the danger is behind it."""
    if not len(result.trajectory):
        return np.array([[0.0, scene.ego.x, scene.ego.y, scene.ego.yaw, scene.ego.speed]])
    end = stop_time(result.trajectory)
    if end is None:
        end = max(_SHOWN, (result.time_to_collision or 0.0) + _BETWEEN_OUTLINES)
    return result.trajectory[result.trajectory[:, T] <= end + 1e-6]


def draw_answer(ax: Axes, scene: Scene, result: Result, view: View) -> list[Artist]:
    """Bodies now, and in outline every half second. Returns the legend's handles."""
    draw_road(ax, view, scene.road)
    course = _shown_course(scene, result)
    end = course[-1, T]
    times = np.r_[np.arange(0, end - 1e-6, _BETWEEN_OUTLINES), end]
    now, *later = poses_at(course, times)
    legend: list[Artist] = [draw_body(ax, view, now, scene.vehicle, color=CAR_COLOUR, label="car")]
    for pose in later:
        draw_body(ax, view, pose, scene.vehicle, fill=False, color=CAR_COLOUR, alpha=0.6)
    if len(course) > 1:
        label = "escape" if result.verdict is Verdict.AVOIDABLE else "least harmful manoeuvre"
        way = course[:, X : Y + 1]
        legend.append(draw_line(ax, view, way, color=CAR_COLOUR, label=label, zorder=4))
    mark_speeds(ax, view, course, times)
    if scene.scan is not None:
        legend += draw_scan(ax, view, scene.scan, now, scene.vehicle)
    if scene.route is not None:
        legend.append(draw_line(ax, view, np.array(scene.route), **ROUTE))
    until = max(end, _SHOWN, result.time_to_collision or 0.0)
    times = np.arange(0, until + 1e-6, _BETWEEN_OUTLINES)
    for index, obstacle in enumerate(scene.obstacles):
        style = {"color": OBSTACLE_COLOUR, "label": "obstacles"}
        if index == result.obstacle:
            style = {"color": _DECIDING, "label": "deciding obstacle"}
        for future in obstacle.futures():
            legend += _draw_future(ax, view, future, times, style)
    return legend


def _draw_future(
    ax: Axes, view: View, obstacle: Obstacle, times: np.ndarray, style: dict[str, str]
) -> list[Artist]:
    poses = obstacle_poses(obstacle, times)
    bodies = [body_area(obstacle, *pose) for pose in poses]
    doubt, radii = obstacle.uncertainty, np.zeros(len(times))
    if doubt is not None:
        until = np.inf if doubt.until is None else doubt.until
        radii = doubt.position + doubt.velocity * np.minimum(times, until)
    if shapely.GeometryCollection(bodies).convex_hull.distance(view.ground) > radii.max():
        return []
    legend: list[Artist] = [draw_body(ax, view, poses[0], obstacle, **style)]
    if np.ptp(poses, axis=0).any():
        for pose in poses[1:]:
            draw_body(ax, view, pose, obstacle, fill=False, color=style["color"], alpha=0.35)
    if obstacle.path:
        line = obstacle_poses(obstacle, np.linspace(0, times[-1], 31))[:, :2]
        legend.append(draw_line(ax, view, line, **_PATH))
    if radii.any():
        for grown in map(shapely.buffer, bodies, radii):
            ring = view.of(shapely.get_coordinates(grown.exterior))
            legend.append(ax.add_patch(Polygon(ring, zorder=2, **_DOUBT)))  # type: ignore[arg-type]
    return legend


def times_in_words(result: Result) -> str:
    """Such as "1.2 s to collision, 0.5 s to react"; empty if the result has no such time."""
    times = {
        "collision": result.time_to_collision,
        "react": result.time_to_react,
        "brake": result.time_to_brake,
    }
    return ", ".join(f"{it:.1f} s to {what}" for what, it in times.items() if it is not None)
