"""The picture of a replay: the tightest step on the map, above the time to react over time."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.plots.scene import CAR_COLOUR, OBSTACLE_COLOUR, draw_body, draw_road
from hj_safety.reading.text import printable

_STYLES = {
    Verdict.AVOIDABLE: ("#1a9850", "o"),
    Verdict.UNKNOWN: ("#e69f00", "s"),
    Verdict.UNAVOIDABLE: ("#d73027", "x"),
}


def plot_replay(scenes: Sequence[Scene], results: Sequence[Result], path: Path) -> None:
    figure = Figure(figsize=(9, 7), layout="constrained")
    on_map, over_time = figure.subplots(2, 1, height_ratios=(3, 1))
    times = np.array([scene.meta["time"] for scene in scenes])
    places = np.array([(scene.ego.x, scene.ego.y) for scene in scenes])
    to_react = np.array([result.time_to_react or 0.0 for result in results])
    shown = min(range(len(scenes)), key=lambda step: _slack(scenes[step], results[step]))
    _draw_step(on_map, scenes[shown], results[shown], places)
    over_time.plot(times, [scene.horizon for scene in scenes], ":", color="grey", label="horizon")
    over_time.axvline(times[shown], color=CAR_COLOUR, linewidth=1, label="step shown")
    for verdict, (colour, marker) in _STYLES.items():
        if (chosen := np.array([result.verdict is verdict for result in results])).any():
            style = {"color": colour, "marker": marker, "linestyle": "", "markersize": 3}
            on_map.plot(*places[chosen].T, **style, zorder=4)
            over_time.plot(times[chosen], to_react[chosen], **style, label=verdict.value)
    over_time.set(xlabel="time (s)", ylabel="time to react (s)", ylim=(-0.2, None))
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=110)


def _slack(scene: Scene, result: Result) -> float:
    """Least for the last moment to act; a step with the whole horizon to react is never tight."""
    if result.time_to_react is None:
        return math.inf
    return result.time_to_react if result.time_to_react < scene.horizon - 1e-6 else 1e3


def _draw_step(ax: Axes, scene: Scene, result: Result, places: np.ndarray) -> None:
    seen = np.vstack([places, result.trajectory[:, 1:3]])
    low, high = seen.min(axis=0) - 12, seen.max(axis=0) + 12
    half = np.max((high - low) / (1.8, 1.0)) * np.array([0.9, 0.5])
    (x_min, y_min), (x_max, y_max) = (low + high) / 2 - half, (low + high) / 2 + half
    draw_road(ax, scene.road, (x_min, y_min, x_max, y_max))
    for obstacle in scene.obstacles:
        poses = obstacle_poses(obstacle, np.linspace(0, scene.horizon, 30))
        ax.plot(poses[:, 0], poses[:, 1], color=OBSTACLE_COLOUR, linewidth=0.5, alpha=0.6)
        x, y, yaw = poses[0]
        draw_body(ax, x, y, yaw, obstacle, color=OBSTACLE_COLOUR)
    draw_body(ax, scene.ego.x, scene.ego.y, scene.ego.yaw, scene.vehicle, color=CAR_COLOUR)
    label = "escape" if result.verdict is Verdict.AVOIDABLE else "least harm"
    ax.plot(*result.trajectory[:, 1:3].T, color=CAR_COLOUR, zorder=5, label=label)
    ax.set_title(f"{printable(scene.name)}: {result.verdict}", parse_math=False)
