"""The picture of one answer: road, obstacles, safe region and trajectory."""

from pathlib import Path
from textwrap import fill

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hj_safety.errors import InputError
from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.motion import YAW, T, X, Y
from hj_safety.model.outline import Bounds, road_area
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.online.checker import Checker
from hj_safety.plots.scene import CAR_COLOUR, OBSTACLE_COLOUR, draw_body, draw_road
from hj_safety.reading.text import printable

_SHOWN = 3.0  # s
_GHOSTS = np.arange(0.5, _SHOWN + 0.01, 0.5)
_SAFE, _UNSAFE = "#b9e2b9", "#f4b6ae"


def plot_check(scene: Scene, result: Result, checker: Checker, path: str | Path) -> None:
    """Draw the first seconds, with outlines every half second."""
    ego, trajectory = scene.ego, result.trajectory
    trajectory = trajectory[trajectory[:, T] <= _SHOWN + 1e-6]
    places = np.vstack([[ego.x, ego.y], trajectory[:, X : Y + 1]])
    if result.obstacle is not None:
        start = obstacle_poses(scene.obstacles[result.obstacle], np.zeros(1))
        places = np.vstack([places, start[:, :2]])
    low, high = places.min(axis=0) - 8, places.max(axis=0) + 8
    bounds = (low[0], low[1], high[0], high[1])
    width, height = 9 * (high - low) / (high - low).max()
    figure = Figure(figsize=(max(width + 1, 8), height + 1.8), layout="constrained")
    ax = figure.subplots()
    draw_road(ax, scene.road, bounds)
    legend: list = _draw_region(ax, scene, checker, bounds)
    for obstacle in scene.obstacles:
        now, *later = obstacle_poses(obstacle, np.r_[0.0, _GHOSTS])
        draw_body(ax, now[0], now[1], now[2], obstacle, color=OBSTACLE_COLOUR)
        for x, y, yaw in later:
            draw_body(ax, x, y, yaw, obstacle, fill=False, color=OBSTACLE_COLOUR, alpha=0.35)
    legend.append(
        draw_body(ax, ego.x, ego.y, ego.yaw, scene.vehicle, color=CAR_COLOUR, label="car")
    )
    if len(trajectory):
        label = "escape" if result.verdict is Verdict.AVOIDABLE else "least harmful manoeuvre"
        legend += ax.plot(
            trajectory[:, X], trajectory[:, Y], color=CAR_COLOUR, label=label, zorder=4
        )
        for t in _GHOSTS[trajectory[-1, T] + 1e-6 >= _GHOSTS]:
            x, y, yaw = (np.interp(t, trajectory[:, T], trajectory[:, k]) for k in (X, Y, YAW))
            draw_body(ax, x, y, yaw, scene.vehicle, fill=False, color=CAR_COLOUR, alpha=0.6)
    # Matplotlib's own wrapping reads dollar signs as mathematics, whatever `parse_math` says.
    lines = f"{scene.name or 'scene'}: {result.verdict}", result.reason
    title = "\n".join(fill(printable(line), 100, max_lines=2) for line in lines)
    ax.set_title(title, fontsize=10, parse_math=False)
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _draw_region(ax: Axes, scene: Scene, checker: Checker, bounds: Bounds) -> list[Patch]:
    x, y = np.meshgrid(np.linspace(*bounds[::2], 400), np.linspace(*bounds[1::2], 400))
    margin = checker.margin_at(scene, np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    if np.isnan(margin).all():
        return []
    if scene.road is not None:
        margin[~shapely.contains_xy(road_area(scene.road, bounds), x, y)] = np.nan
    levels = [-1e6, scene.safety_margin, 1e6]
    ax.contourf(x, y, margin, levels=levels, colors=[_UNSAFE, _SAFE], zorder=0.5, alpha=0.8)
    return [
        Patch(color=_SAFE, label="safe places for the car's centre, now"),
        Patch(color=_UNSAFE, label="unsafe"),
    ]
