"""The picture of one answer: road, obstacles, safe region, trajectory and steering."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hj_safety.maps import drawn_area
from hj_safety.model.motion import T
from hj_safety.model.outline import Bounds
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.online.checker import Checker
from hj_safety.plots.answer import draw_answer, save, view_of, wrapped
from hj_safety.plots.scene import CAR_COLOUR

_SAFE, _UNSAFE = "#b9e2b9", "#f4b6ae"
_ANGLES = 1.8  # inches for the steering and slip


def plot_check(scene: Scene, result: Result, checker: Checker, path: str | Path) -> None:
    """Draw the first seconds, with outlines every half second."""
    save(check_figure(scene, result, checker), path)


def check_figure(scene: Scene, result: Result, checker: Checker) -> Figure:
    bounds = view_of(scene, result)
    size = np.subtract(bounds[2:], bounds[:2])
    width, height = 9 * size / size.max()
    heights = [height] if result.steer is None else [height, _ANGLES]
    figure = Figure(figsize=(max(width + 1, 8), sum(heights) + 2.4), layout="constrained")
    ax, *below = figure.subplots(len(heights), squeeze=False, height_ratios=heights).flat
    legend = list(draw_answer(ax, scene, result, bounds).values())
    legend += _draw_region(ax, scene, checker, bounds)
    assumed = f" (assumes {' and '.join(result.assumes)})" if result.assumes else ""
    lines = f"{scene.name or 'scene'}: {result.verdict}{assumed}", result.reason
    ax.set_title("\n".join(wrapped(it, 100) for it in lines), fontsize=10, parse_math=False)
    for panel in below:
        panel.plot(result.trajectory[:, T], result.steer, color=CAR_COLOUR, label="steering")
        panel.plot(result.trajectory[:, T], result.slip, "--", color="#d95f02", label="slip")
        panel.set(xlabel="time (s)", ylabel="angle (rad)", xlim=(0, scene.horizon))
        panel.grid(alpha=0.3)
        panel.legend(ncols=2, fontsize=9)
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _draw_region(ax: Axes, scene: Scene, checker: Checker, bounds: Bounds) -> list[Patch]:
    x, y = np.meshgrid(np.linspace(*bounds[::2], 400), np.linspace(*bounds[1::2], 400))
    margin = checker.margin_at(scene, np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    if np.isnan(margin).all():
        return []
    if scene.road is not None:
        margin[~shapely.contains_xy(drawn_area(scene.road, bounds), x, y)] = np.nan
    levels = [-1e6, scene.safety_margin, 1e6]
    ax.contourf(x, y, margin, levels=levels, colors=[_UNSAFE, _SAFE], zorder=0.5, alpha=0.8)
    return [
        Patch(color=_SAFE, label="safe places for the car's centre, now"),
        Patch(color=_UNSAFE, label="unsafe"),
    ]
