"""Draws a scene with its answer, for the picture of `check` and for a drive's report."""

import warnings
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.motion import YAW, T, X, Y
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import Bounds, body_area
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.plots.scene import CAR_COLOUR, OBSTACLE_COLOUR, draw_body, draw_road

SHOWN = 3.0  # s
_GHOSTS = np.arange(0.5, SHOWN + 0.01, 0.5)
_ROUTE = {"color": "#7b3294", "linestyle": "--", "linewidth": 1.1, "label": "route"}
_PATH = {"color": OBSTACLE_COLOUR, "linestyle": ":", "linewidth": 1, "label": "predicted paths"}
_DOUBT = {"facecolor": "#e69f00", "alpha": 0.16, "label": "uncertainty"}
_DECIDING = "#b2182b"


def view_of(scene: Scene, result: Result, aspect: float | None = None) -> Bounds:
    """Around the first seconds of the trajectory and the deciding obstacle."""
    trajectory = result.trajectory[result.trajectory[:, T] <= SHOWN + 1e-6]
    places = [np.array([[scene.ego.x, scene.ego.y]]), trajectory[:, X : Y + 1]]
    if result.obstacle is not None:
        places.append(obstacle_poses(scene.obstacles[result.obstacle], np.zeros(1))[:, :2])
    points = np.vstack(places)
    border = 8 * min(max(scene.vehicle.length / 4.5, 0.1), 1.5)
    return framed(points.min(axis=0) - border, points.max(axis=0) + border, aspect)


def framed(low: np.ndarray, high: np.ndarray, aspect: float | None) -> Bounds:
    """The box between two corners, grown to a width of `aspect` times its height."""
    middle, half = (low + high) / 2, (high - low) / 2
    if aspect is not None:
        half = np.max(half / (aspect, 1.0)) * np.array([aspect, 1.0])
    return (*(middle - half), *(middle + half))


def draw_answer(ax: Axes, scene: Scene, result: Result, bounds: Bounds) -> dict[str, Any]:
    """Bodies now, and in outline every half second. Returns the legend's handles by label."""
    draw_road(ax, scene.road, bounds)
    ego, trajectory = scene.ego, result.trajectory[result.trajectory[:, T] <= SHOWN + 1e-6]
    car = draw_body(ax, ego.x, ego.y, ego.yaw, scene.vehicle, color=CAR_COLOUR, label="car")
    legend: list[Any] = [car]
    if len(trajectory):
        label = "escape" if result.verdict is Verdict.AVOIDABLE else "least harmful manoeuvre"
        legend += ax.plot(*trajectory[:, X : Y + 1].T, color=CAR_COLOUR, label=label, zorder=4)
        for t in _GHOSTS[trajectory[-1, T] + 1e-6 >= _GHOSTS]:
            x, y, yaw = (np.interp(t, trajectory[:, T], trajectory[:, k]) for k in (X, Y, YAW))
            draw_body(ax, x, y, yaw, scene.vehicle, fill=False, color=CAR_COLOUR, alpha=0.6)
    if scene.route is not None:
        legend.append(ax.add_line(Line2D(*np.array(scene.route).T, **_ROUTE)))  # type: ignore[arg-type]
    for index, obstacle in enumerate(scene.obstacles):
        colour = _DECIDING if index == result.obstacle else OBSTACLE_COLOUR
        for future in obstacle.futures():
            legend += _draw_future(ax, future, colour, shapely.box(*bounds))
    if result.obstacle is not None:
        legend.append(Patch(color=_DECIDING, label="deciding obstacle"))
    return {it.get_label(): it for it in legend}


def _draw_future(ax: Axes, obstacle: Obstacle, colour: str, view: shapely.Geometry) -> list[Any]:
    times = np.r_[0.0, _GHOSTS]
    poses, legend = obstacle_poses(obstacle, times), []
    bodies = [body_area(obstacle, *pose) for pose in poses]
    doubt, radii = obstacle.uncertainty, np.zeros(len(times))
    if doubt is not None:
        radii = doubt.position + doubt.velocity * times.clip(max=doubt.until)
    if shapely.GeometryCollection(bodies).convex_hull.distance(view) > radii.max():
        return []
    draw_body(ax, poses[0, 0], poses[0, 1], poses[0, 2], obstacle, color=colour)
    if np.ptp(poses, axis=0).any():
        for x, y, yaw in poses[1:]:
            draw_body(ax, x, y, yaw, obstacle, fill=False, color=colour, alpha=0.35)
    if obstacle.path:
        line = obstacle_poses(obstacle, np.linspace(0, SHOWN, 31))[:, :2]
        legend.append(ax.add_line(Line2D(*line.T, **_PATH)))  # type: ignore[arg-type]
    if radii.any():
        for grown in map(shapely.buffer, bodies, radii):
            ring = shapely.get_coordinates(grown.exterior)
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


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Matplotlib's own wrapping reads dollar signs as mathematics, whatever `parse_math` says."""
    return fill(printable(text), width, max_lines=lines)


def save(figure: Figure, path: str | Path) -> None:
    try:
        with warnings.catch_warnings():
            # A letter of a user's name that the font lacks is drawn as a box, which says as much.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure.savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
