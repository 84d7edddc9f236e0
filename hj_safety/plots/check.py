"""The picture of one answer: road, obstacles, safe region, trajectory, speed and steering."""

import math
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hj_safety.io.maps import drawn_area
from hj_safety.model.motion import T
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.online.checker import Checker
from hj_safety.plots.answer import draw_answer, times_in_words, view_of
from hj_safety.plots.page import FONT, THINNEST, Page, save
from hj_safety.plots.speed import draw_speed, stop_time
from hj_safety.plots.view import View

_SURE, _SAFE, _UNSAFE = "#6dbb75", "#b9e2b9", "#f4b6ae"
_POINTS = 50_000  # at which the region is rated
_STRAIGHT = 1e-3  # rad of steering, up to which there is no curve to show
_LEAST_ANGLE = 0.02  # rad on an axis, so that rounding is not blown up


def plot_check(scene: Scene, result: Result, checker: Checker, path: str | Path) -> None:
    """Draw the manoeuvre, with outlines every half second."""
    save(check_figure(scene, result, checker), path)


def check_figure(scene: Scene, result: Result, checker: Checker) -> Figure:
    page, view = Page(), view_of(scene, result).grown(1.3, THINNEST)
    assumed = f" (assumes {' and '.join(result.assumes)})" if result.assumes else ""
    page.write(f"{scene.name or 'scene'}: {result.verdict}{assumed}", size=FONT + 3, weight="bold")
    times = times_in_words(result)
    page.write(f"{result.reason} {times}." if times else result.reason, lines=4)
    page.top += 0.05
    if len(result.trajectory) and stop_time(result.trajectory) != 0:
        steers = result.steer is not None and np.abs(result.steer).max() > _STRAIGHT
        ax, (speed, *angles) = page.ground_and_panels(view, 2 if steers else 1)
        draw_speed(speed, result.trajectory)
    else:
        view = view.grown(4.0, THINNEST)
        ax, angles = page.ground(view), []
    legend = draw_answer(ax, scene, result, view)
    legend += _draw_region(ax, scene, checker, view)
    for panel in angles:
        legend += _draw_angles(panel, result)
    page.legend(legend)
    return page.finished()


def _draw_angles(ax: Axes, result: Result) -> list[Line2D]:
    assert result.steer is not None
    assert result.slip is not None
    times = result.trajectory[:, T]
    ax.plot(times, result.steer, color="black", label="steering")
    ax.plot(times, result.slip, "--", color="#d95f02", label="slip")
    most = 1.1 * max(np.abs([result.steer, result.slip]).max(), _LEAST_ANGLE)
    ax.set(xlabel="time (s)", ylabel="angle (rad)", xlim=(0, times[-1]), ylim=(-most, most))
    ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    ax.grid(alpha=0.3)
    return list(ax.lines)


def _draw_region(ax: Axes, scene: Scene, checker: Checker, view: View) -> list[Patch]:
    """With `others`, the places that are safe in the worst case lie inside the safe ones."""
    columns = round(math.sqrt(_POINTS * view.aspect))
    along, across = np.meshgrid(
        np.linspace(*view.bounds[::2], columns), np.linspace(*view.bounds[1::2], _POINTS // columns)
    )
    x, y, _ = view.frame.to_parent(along, across)
    on_the_road = np.ones(x.shape, bool)
    if scene.road is not None:
        on_the_road = shapely.contains_xy(
            drawn_area(scene.road, view.ground.buffer(1).bounds), x, y
        )

    def margins(where: np.ndarray, worst_case: bool) -> np.ndarray:
        found = np.full(x.shape, np.nan)
        found[where] = checker.margin_at(scene, np.column_stack([x[where], y[where]]), worst_case)
        return found

    margin = margins(on_the_road, worst_case=False)
    if np.isnan(margin).all():
        return []
    levels = [-1e6, scene.safety_margin, 1e6]
    ax.contourf(
        along, across, margin, levels=levels, colors=[_UNSAFE, _SAFE], zorder=0.5, alpha=0.8
    )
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
    ax.contourf(
        along, across, worst, levels=[scene.safety_margin + 1e-6, 1e6], colors=[_SURE], zorder=0.6
    )
    return [Patch(color=_SURE, label="safe whatever any one road user does"), *legend]
