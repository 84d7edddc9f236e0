"""The picture of one answer: road, obstacles, safe region, trajectory and steering."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hj_safety.io.maps import drawn_area
from hj_safety.model.motion import T
from hj_safety.model.outline import Bounds
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.online.checker import Checker
from hj_safety.plots.answer import draw_answer, save, times_in_words, view_of, wrapped
from hj_safety.plots.scene import CAR_COLOUR

_SURE, _SAFE, _UNSAFE = "#6dbb75", "#b9e2b9", "#f4b6ae"
_POINTS = 300  # of the region, along each axis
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
    lines = [f"{scene.name or 'scene'}: {result.verdict}{assumed}", result.reason]
    if times := times_in_words(result):
        lines.append(times)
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
    """With `others`, the places that are safe in the worst case lie inside the safe ones."""
    x, y = np.meshgrid(np.linspace(*bounds[::2], _POINTS), np.linspace(*bounds[1::2], _POINTS))
    on_the_road = np.ones(x.shape, bool)
    if scene.road is not None:
        on_the_road = shapely.contains_xy(drawn_area(scene.road, bounds), x, y)

    def margins(where: np.ndarray, worst_case: bool) -> np.ndarray:
        found = np.full(x.shape, np.nan)
        found[where] = checker.margin_at(scene, np.column_stack([x[where], y[where]]), worst_case)
        return found

    margin = margins(on_the_road, worst_case=False)
    if np.isnan(margin).all():
        return []
    levels = [-1e6, scene.safety_margin, 1e6]
    ax.contourf(x, y, margin, levels=levels, colors=[_UNSAFE, _SAFE], zorder=0.5, alpha=0.8)
    legend = [
        Patch(color=_SAFE, label="safe places for the car's centre, now"),
        Patch(color=_UNSAFE, label="unsafe"),
    ]
    if scene.others is None:
        return legend
    worst = margins(margin > scene.safety_margin, worst_case=True)
    if np.isnan(worst).all():
        return legend
    worst = np.nan_to_num(worst, nan=-1.0)
    ax.contourf(x, y, worst, levels=[scene.safety_margin + 1e-6, 1e6], colors=[_SURE], zorder=0.6)
    return [Patch(color=_SURE, label="safe whatever any one road user does"), *legend]
