"""A simulated run, as an animation or as one picture."""

from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from hj_safety.control.course import point_at
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.motion import SPEED, YAW, T, X, Y
from hj_safety.model.outline import Bounds
from hj_safety.model.result import Verdict
from hj_safety.monitor.action import Action
from hj_safety.plots.scene import CAR_COLOUR, OBSTACLE_COLOUR, draw_body, draw_road
from hj_safety.simulation.run import STEP, Run

_ALARMS = {Verdict.UNKNOWN: "#888888", Verdict.UNAVOIDABLE: "black"}
_ACTIONS = {
    Action.NONE: ("#1a9850", "holding lane and speed"),
    Action.WARN: ("#e6a000", "warned"),
    Action.ESCAPE: ("#d73027", "following the escape"),
    Action.STOP: ("#7b3294", "stopping"),
}
_FRAME_TIME, _MOST_FRAMES = 0.1, 150
_ASPECT = 4.0  # of the view of the road


def require_plot_path(path: Path) -> None:
    """Refuse a file that could not be saved, before the run that it would show."""
    if path.suffix.lower() not in (".gif", ".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise InputError(f"{path}: must end in .gif for an animation, or .png, .svg, .pdf or .jpg")
    path.parent.mkdir(parents=True, exist_ok=True)


def plot_run(run: Run, path: Path) -> None:
    """An animation for a `.gif`, and else one picture of the whole run."""
    figure = Figure(figsize=(9, 4.8), dpi=90)
    road = figure.add_axes((0.07, 0.47, 0.86, 0.41))
    history = figure.add_axes((0.07, 0.1, 0.86, 0.25))
    title = f"{printable(run.scene.name)[:40]}: " if run.scene.name else ""
    figure.suptitle(title + run.summary(), fontsize=11, parse_math=False)
    _draw_history(history, run)
    if path.suffix.lower() == ".gif":
        _animate(figure, road, history, run, path)
    else:
        _draw_overview(road, run)
        figure.savefig(path, dpi=120)


def _draw_history(ax: Axes, run: Run) -> None:
    end = run.trajectory[-1, T]
    times = np.array([answer.received_at for answer in run.answers] + [end])
    results = [answer.result for answer in run.answers]
    legend: list[Artist] = []
    for what, style in (("collision", ":"), ("react", "-"), ("brake", "--")):
        left = np.array([getattr(it, f"time_to_{what}") for it in results], dtype=float)
        legend += ax.plot(times[:-1], left, style, color="black", label=f"to {what}")
    ax.set(xlim=(0, end), ylim=(0, 1.05 * run.scene.horizon))
    ax.set(xlabel="time (s)", ylabel="time left (s)")
    for action, (colour, _) in _ACTIONS.items():
        if any(holds := [it.action is action for it in run.answers]):
            edges = times[np.flatnonzero(np.diff(holds, prepend=False, append=False))]
            for start, stop in edges.reshape(-1, 2):
                ax.axvspan(start, stop, color=colour, alpha=0.2, linewidth=0)
            legend.append(Patch(color=colour, alpha=0.3, label=f"action: {action}"))
    for verdict, colour in _ALARMS.items():
        if len(when := times[:-1][[it.verdict is verdict for it in results]]):
            legend += ax.plot(when, 0 * when, "s", ms=4, c=colour, label=verdict, clip_on=False)
    ax.legend(handles=legend, loc=(0, 1.02), ncols=8, frameon=False, fontsize=8, columnspacing=1)
    speed = ax.twinx()
    speed.plot(*run.trajectory[:, [T, SPEED]].T, color=CAR_COLOUR)
    speed.set_ylim(0, 1.2 * run.trajectory[:, SPEED].max() + 1)
    speed.set_ylabel("speed (m/s)", color=CAR_COLOUR)


def _view(x: float, y: float, width: float) -> Bounds:
    return x - width / 2, y - width / _ASPECT / 2, x + width / 2, y + width / _ASPECT / 2


def _draw_bodies(ax: Axes, run: Run, t: float, alpha: float = 1.0) -> None:
    for obstacle in (it for each in run.scene.obstacles for it in each.futures()):
        x, y, yaw = obstacle_poses(obstacle, np.array([t]))[0]
        draw_body(ax, x, y, yaw, obstacle, color=OBSTACLE_COLOUR, alpha=alpha, linewidth=0)
    x, y, yaw = point_at(run.trajectory, t)[X : YAW + 1]
    draw_body(ax, x, y, yaw, run.scene.vehicle, color=CAR_COLOUR, alpha=alpha, linewidth=0)


def _draw_overview(ax: Axes, run: Run) -> None:
    places, end = run.trajectory[:, [X, Y]], run.trajectory[-1, T]
    low, high = places.min(axis=0), places.max(axis=0)
    width = max(high[0] - low[0] + 30, _ASPECT * (high[1] - low[1] + 8 + run.scene.vehicle.length))
    draw_road(ax, run.scene.road, _view((low[0] + high[0]) / 2, (low[1] + high[1]) / 2, width))
    ax.set_xlabel("")
    for t in np.linspace(0, end, 17):
        _draw_bodies(ax, run, t, 1.0 if t == end else 0.15 + 0.3 * t / end)
    ax.plot(*places.T, color=CAR_COLOUR, linewidth=1)
    for answer in (it for it in run.answers if it.overrides):
        start = answer.received_at
        piece = np.array([point_at(run.trajectory, t)[[X, Y]] for t in (start, start + STEP)])
        ax.plot(*piece.T, color=_ACTIONS[answer.action][0], zorder=4)


def _draw_instant(ax: Axes, run: Run, t: float, width: float) -> None:
    x, y = point_at(run.trajectory, t)[[X, Y]]
    ahead = 0.25 * width * np.cos(run.scene.ego.yaw)
    draw_road(ax, run.scene.road, _view(x + ahead, y, width))
    ax.set_xlabel("")
    _draw_bodies(ax, run, t)
    ax.plot(*run.trajectory[run.trajectory[:, T] <= t][:, [X, Y]].T, color=CAR_COLOUR, linewidth=1)
    if answers := [answer for answer in run.answers if answer.received_at <= t + 1e-6]:
        last = answers[-1]
        colour, doing = _ACTIONS[last.action]
        if last.changed_a_command and last.action in (Action.NONE, Action.WARN):
            doing = "held back by the gate"
        line = last.result.trajectory[:, [X, Y]].T
        ax.plot(*line, color=colour, ls="-" if last.overrides else "--")
        ax.set_title(
            f"{t:.1f} s   {last.result.verdict}, {doing}", loc="left", color=colour, size=10
        )


def _animate(figure: Figure, road: Axes, history: Axes, run: Run, path: Path) -> None:
    end = run.trajectory[-1, T]
    times = np.linspace(0, end, min(round(end / _FRAME_TIME), _MOST_FRAMES) + 2)
    width = max(3.5 * run.trajectory[:, SPEED].max(), 50.0)
    canvas = FigureCanvasAgg(figure)
    cursor = history.axvline(0, color="black", linewidth=1, animated=True)
    road.set_animated(True)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for t in times:
        canvas.restore_region(background)
        for artist in (*road.patches, *road.lines):
            artist.remove()
        _draw_instant(road, run, t, width)
        cursor.set_xdata([t, t])
        figure.draw_artist(road)
        figure.draw_artist(cursor)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    # One palette for all frames lets the file hold only what changes.
    samples = Image.fromarray(np.vstack([np.array(it) for it in frames[:: -len(frames) // 8]]))
    palette = samples.quantize(96, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [round(1000 * times[1])] * len(rest) + [1500]
    first.save(path, format="GIF", save_all=True, append_images=rest, duration=durations, loop=0)
