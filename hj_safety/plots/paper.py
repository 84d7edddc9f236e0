"""Pictures of solved scenes: the set at the start's yaw and speed, and the trajectory in it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.motion import T, X, Y
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.paper.sensitivity import Region
from hj_safety.paper.solver.grid import Grid
from hj_safety.paper.solver.interpolation import plane_at
from hj_safety.paper.solver.level_sets import box_term, union
from hj_safety.paper.solver.solution import INSIDE, Solution
from hj_safety.paper.studies import Comparison
from hj_safety.plots.page import FONT, SQUAT, Page, save
from hj_safety.plots.scene import CAR_COLOUR, OBSTACLE_COLOUR, draw_body, draw_line, draw_road
from hj_safety.plots.speed import draw_speed, mark_speeds, stop_time
from hj_safety.plots.view import View, poses_at

_SET, _TARGET, _DISPUTED = "#a9d8b8", "#c46a00", "#d62728"
_INSTANTS = 5
_WIDTH = 9.0  # inches


def plot_solution(scene: Scene, solution: Solution, result: Result, path: str | Path) -> None:
    """The solved set, with the car and the obstacles at a few instants, fading with time."""
    page, view, course = Page(dpi=90), _view_of(solution.grid), result.trajectory
    title = f"{scene.name or 'scene'}: {result.verdict}"
    if result.min_time is not None:
        title += f", at the target after {result.min_time:.2f} s"
    page.write(title, size=FONT + 3, weight="bold")
    if view.aspect < SQUAT:
        ax, (speed,) = page.ground_and_panels(view, 1)
        speed.set_visible(len(course) > 0)
        if len(course):
            draw_speed(speed, course)
    else:
        ax = page.ground(view)
    value = plane_at(solution.grid, solution.value, scene.ego.yaw, scene.ego.speed)
    _draw_set(ax, scene, solution.grid, value)
    end = (stop_time(course) or course[-1, T]) if len(course) else scene.horizon
    times = np.linspace(0, end, _INSTANTS)
    alphas = [1.0, *np.linspace(0.5, 0.15, _INSTANTS - 1)]
    for obstacle in scene.obstacles:
        for pose, alpha in zip(obstacle_poses(obstacle, times), alphas, strict=True):
            draw_body(ax, view, pose, obstacle, facecolor=OBSTACLE_COLOUR, alpha=alpha)
    if len(course):
        draw_line(ax, view, course[:, X : Y + 1], color="black", linewidth=1.2, zorder=4)
        for pose, alpha in zip(poses_at(course, times), alphas, strict=True):
            draw_body(ax, view, pose, scene.vehicle, facecolor=CAR_COLOUR, alpha=alpha)
        mark_speeds(ax, view, course, times)
    meaning = "reach the target" if scene.target else "stay clear"
    handles = [
        Patch(color=_SET, label=f"starts that {meaning} ({scene.horizon:g} s)"),
        Patch(color=CAR_COLOUR, label=f"car, every {times[1]:.2f} s"),
        Patch(color=OBSTACLE_COLOUR, label="obstacles"),
        *([Line2D([], [], color=_TARGET, label="target")] if scene.target else []),
    ]
    page.legend(handles)
    save(page.finished(), path)


def plot_sets(scene: Scene, grid: Grid, sets: Mapping[str, np.ndarray], path: Path) -> None:
    """One titled panel for each value over [y, x], in two columns."""
    figure, axes = _figure(grid, (len(sets) + 1) // 2, 2)
    for ax, (title, value) in zip(axes, sets.items(), strict=False):
        _draw_set(ax, scene, grid, value)
        _draw_obstacles(ax, _view_of(grid), scene)
        ax.set(xlabel="", ylabel="")
        ax.set_title(title, fontsize=10)
    figure.savefig(path, dpi=90)


def plot_comparison(scene: Scene, solution: Solution, found: Comparison, path: Path) -> None:
    """The HJ set, under a dot for each start from which the direct method arrives."""
    grid, starts = solution.grid, found.starts
    figure, (ax,) = _figure(grid, 1)
    _draw_set(ax, scene, grid, plane_at(grid, solution.value, scene.ego.yaw, scene.ego.speed))
    _draw_obstacles(ax, _view_of(grid), scene)
    ax.plot(*starts[found.direct].T, "k.", markersize=3, label="the direct method arrives")
    label = f"they disagree: {found.disputed.sum()} of {found.disputed.size} starts"
    ax.plot(*starts[found.disputed].T, "o", color=_DISPUTED, fillstyle="none", label=label)
    handles = [Patch(color=_SET, label="HJ capture basin"), *ax.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=90)


def plot_sensitivity(
    scene: Scene, x: np.ndarray, y: np.ndarray, regions: Sequence[Region], path: Path
) -> None:
    """A panel for each bound, with the outline of the first bound's region in all."""
    rows = (len(regions) + 1) // 2
    figure = Figure((_WIDTH, 1.25 * rows + 0.4), layout="constrained")
    view = View((x[0], y[0] - 0.5, x[-1], y[-1] + 0.5))
    for ax, region in zip(figure.subplots(rows, 2).flat, regions, strict=False):
        draw_road(ax, view, scene.road)
        ax.contourf(x, y, region.margin, [0, np.inf], colors=[_SET], zorder=0.5)
        ax.contour(x, y, regions[0].margin, [0], colors=[_TARGET], linewidths=1, zorder=2)
        _draw_obstacles(ax, view, scene)
        ax.set(xlabel="", ylabel="")
        ax.set_title(f"up to {region.bound:g} m/s²: {region.area:.0f} m²", fontsize=10)
    handles = [
        Patch(color=_SET, label="starts that stay clear, whatever the obstacle does"),
        Line2D([], [], color=_TARGET, label=f"their boundary at {regions[0].bound:g} m/s²"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=90)


def _figure(grid: Grid, rows: int, columns: int = 1) -> tuple[Figure, list[Axes]]:
    x, y = grid.positions()
    panel = min((_WIDTH / columns - 0.7) * np.ptp(y) / np.ptp(x), 5.0)
    height = rows * (panel + 0.6) + (0.6 if columns == 1 else 0.0)
    figure = Figure((_WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _view_of(grid: Grid) -> View:
    """The whole grid and no more, since the set is not known beyond it."""
    x, y = grid.positions()
    return View((x.min(), y.min(), x.max(), y.max()))


def _draw_set(ax: Axes, scene: Scene, grid: Grid, value: np.ndarray) -> None:
    x, y = grid.positions()
    draw_road(ax, _view_of(grid), scene.road)
    ax.contourf(x, y, value, [min(value.min(), 0) - 1, INSIDE], colors=[_SET], zorder=0.5)
    road = [it for it in ax.patches if it.get_fill()]
    if scene.target:
        level = union(*(np.maximum(box_term(b, 0, x), box_term(b, 1, y)) for b in scene.target))
        if level.min() < 0 < level.max():
            lines = ax.contour(x, y, level, [0], colors=[_TARGET], linewidths=1.5, zorder=2)
            if len(road) == 1:
                lines.set_clip_path(road[0])


def _draw_obstacles(ax: Axes, view: View, scene: Scene) -> None:
    for obstacle in scene.obstacles:
        pose = obstacle_poses(obstacle, np.zeros(1))[0]
        draw_body(ax, view, pose, obstacle, facecolor=OBSTACLE_COLOUR)
