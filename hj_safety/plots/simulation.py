"""A simulated run, as an animation or as one picture."""

from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrow, Patch
from PIL import Image

from hj_safety.model.body_motion import future_poses, obstacle_poses
from hj_safety.model.motion import SPEED, T, X, Y
from hj_safety.model.outline import body_area
from hj_safety.model.result import Verdict
from hj_safety.monitor.action import Action
from hj_safety.plots.answer import times_in_words
from hj_safety.plots.camera import Camera, FloorCamera, roams
from hj_safety.plots.page import BELOW, EDGE, FONT, Page, any_letters, save, wrapped, writing
from hj_safety.plots.safe_speeds import paint_safe_speeds
from hj_safety.plots.scan import draw_scan, legend_of_a_scan
from hj_safety.plots.scene import CAR_COLOUR, OBSTACLE_COLOUR, draw_body, draw_line, draw_road
from hj_safety.plots.speed import draw_speed, mark_speeds, stop_time
from hj_safety.plots.view import View, poses_at
from hj_safety.simulation.run import STEP, Reply, Run

_ALARMS = {Verdict.UNKNOWN: "#888888", Verdict.UNAVOIDABLE: "black"}
_ACTIONS = {
    Action.NONE: ("#1a8040", "the driver drives"),
    Action.WARN: ("#c98500", "the driver is warned"),
    Action.ESCAPE: ("#d73027", "following the escape"),
    Action.STOP: ("#7b3294", "stopping"),
}
_NAMED = OBSTACLE_COLOUR, "#b5791f", "#1b9e77"
_TITLE: dict[str, Any] = {"size": FONT + 1, "y": 1.0, "pad": 5}
_DRIVEN: dict[str, Any] = {"color": CAR_COLOUR, "linewidth": 1.2}
_PLANNED: dict[str, Any] = {"linestyle": "--", "linewidth": 1.4, "zorder": 4}
_TIMES_LEFT: dict[str, dict[str, Any]] = {
    "collision": {"color": "black", "linestyle": ":"},
    "react": {"color": "black"},
    "brake": {"color": "#56b4e9", "linewidth": 3.5, "zorder": 1.9},
}
_FRAME_TIME, _MOST_FRAMES, _COLOURS = 0.1, 150, 256
_CAPTION = 0.3  # inches above the view of an instant
_SPEED_PANEL = 0.7  # inches tall, below a floor
_INSTANTS = 4  # at most, in the picture of a long run
_BEFORE, _AFTER, _APART = 0.8, 2.0, 0.6  # s: around the alarms, and between two instants
_OUTLINES = 12  # at most, in the picture of a whole run


def plot_run(run: Run, path: Path) -> None:
    """An animation for a `.gif`, and else one picture."""
    if path.suffix.lower() == ".gif":
        _animate(run, path)
    else:
        save(run_figure(run), path)


def run_figure(run: Run) -> Figure:
    """The whole run from above. One that is too long for that is shown at a few instants."""
    if roams(run):
        return _floor_figure(run)
    page, camera = _page_for(run, dpi=110), Camera(run)
    if camera.follows:
        instants = _telling_instants(run)
        for t in instants:
            view = camera.view_at(t)
            ground = page.ground(view, _CAPTION, BELOW if t == instants[-1] else BELOW / 2)
            _draw_instant(ground, view, run, t)
            ground.xaxis.label.set_visible(t == instants[-1])
        panels, legend = page.panels(2), _legend_of_instants(run)
    else:
        view = camera.view_at(0.0)
        ground, panels = page.ground_and_panels(view, 2)
        legend = _draw_whole(ground, view, run)
    page.legend([*legend, *_draw_history(panels, run)])
    return page.finished()


def _floor_figure(run: Run) -> Figure:
    """The whole way of a car that roams, on the site's speeds, with the last scan."""
    page, view = _page_for(run, dpi=110), FloorCamera(run).whole
    ground, course = page.ground(view, EDGE), run.trajectory
    legend = _paint_the_site(ground, view, run)
    draw_road(ground, view, run.scene.road)
    _draw_bodies(ground, view, run, course[-1, T])
    start = {"marker": "o", "linestyle": "", "color": CAR_COLOUR, "mfc": "white", "zorder": 5}
    ways = [
        draw_line(ground, view, course[:1, X : Y + 1], label="start", **start),
        draw_line(ground, view, course[:, X : Y + 1], label="the driver drives", **_DRIVEN),
        *_draw_overruling(ground, view, run, lambda it: it.changed_a_command),
    ]
    scan = _draw_scan_of(ground, view, run, run.answers[-1]) if run.answers else []
    page.legend([*_legend_of_bodies(run), *ways, *scan, *legend])
    page.top += EDGE
    draw_speed(page.row(_SPEED_PANEL)[0], course)
    return page.finished()


def _paint_the_site(ax: Axes, view: View, run: Run) -> list[Artist]:
    if run.site is None or run.scene.road is None:
        return []
    return paint_safe_speeds(ax, view, run.site, run.scene.road)


def _draw_scan_of(ax: Axes, view: View, run: Run, reply: Reply) -> list[Artist]:
    if reply.scan is None:
        return []
    (pose,) = poses_at(run.trajectory, np.array([reply.seen_at]))
    return draw_scan(ax, view, reply.scan, pose, run.scene.vehicle, fill=run.site is None)


def _page_for(run: Run, dpi: int) -> Page:
    page = Page(dpi=dpi)
    title = f"{run.scene.name[:40]}: " if run.scene.name else ""
    page.write(title + run.summary(), size=FONT + 3, weight="bold")
    return page


def _telling_instants(run: Run) -> list[float]:
    """A crash, the gate stepping in, the nearest approach, and a look after and before it all."""
    end = run.trajectory[-1, T]
    alarms = [it.received_at for it in run.answers if it.action is not Action.NONE or it.overrides]
    wanted = [end] if run.collided else []
    wanted += [*run.interventions[:1], *_nearest_approach(run)]
    if alarms:
        was_warned = not run.interventions or alarms[0] <= run.interventions[0] - _APART
        before = alarms[0] if was_warned else max(alarms[0] - _BEFORE, 0.0)
        wanted += [min(alarms[-1] + _AFTER, end), before]
    else:
        wanted += [0.0, end]
    last = stop_time(run.trajectory) or end  # Nothing changes for a car that stands.
    chosen: list[float] = []
    for t in wanted:
        if all(abs(min(t, last) - min(it, last)) >= _APART for it in chosen):
            chosen.append(t)
    return sorted(chosen[:_INSTANTS])


def _nearest_approach(run: Run) -> list[float]:
    """Its time, if there is an obstacle."""
    futures = [it for each in run.scene.obstacles for it in each.futures()]
    if not futures:
        return []
    times = np.arange(0, run.trajectory[-1, T] + 1e-6, 2 * STEP)
    cars, others = poses_at(run.trajectory, times), future_poses(futures, times)
    nearest = np.linalg.norm((others - cars)[..., :2], axis=-1).argmin(axis=0)
    gaps = [
        shapely.distance(
            body_area(run.scene.vehicle, *cars[step]), body_area(futures[it], *others[it, step])
        )
        for step, it in enumerate(nearest)
    ]
    return [float(times[np.argmin(np.round(gaps, 2))])]


def _draw_history(panels: list[Axes], run: Run) -> list[Artist]:
    """The speed and the times left, on the colour of each action. Returns the legend's handles."""
    speed, ax = panels
    draw_speed(speed, run.trajectory)
    end = run.trajectory[-1, T]
    times = np.array([answer.received_at for answer in run.answers] + [end])
    results = [answer.result for answer in run.answers]
    legend: list[Artist] = []
    for action, (colour, _) in _ACTIONS.items():
        holds = [it.action is action for it in run.answers]
        if action is not Action.NONE and any(holds):
            edges = times[np.flatnonzero(np.diff(holds, prepend=False, append=False))]
            for start, stop in edges.reshape(-1, 2):
                for panel in panels:
                    panel.axvspan(start, stop, color=colour, alpha=0.2, linewidth=0)
            legend.append(Patch(color=colour, alpha=0.2, linewidth=0, label=f"action: {action}"))
    for what, style in _TIMES_LEFT.items():
        left = np.array([getattr(it, f"time_to_{what}") for it in results], dtype=float)
        legend += ax.plot(times[:-1], left, label=f"to {what}", **style)
    ax.set(xlim=(0, end), ylim=(0, 1.08 * run.scene.horizon))
    ax.set(xlabel="time (s)", ylabel="time left (s)")
    ax.grid(alpha=0.3)
    for verdict, colour in _ALARMS.items():
        if len(when := times[:-1][[it.verdict is verdict for it in results]]):
            legend += ax.plot(when, 0 * when, "s", ms=4, c=colour, label=verdict, clip_on=False)
    return legend


def _draw_bodies(ax: Axes, view: View, run: Run, t: float, **style: Any) -> None:
    for obstacle, (colour, _) in zip(run.scene.obstacles, _looks(run), strict=True):
        for future in obstacle.futures():
            (pose,) = obstacle_poses(future, np.array([t]))
            draw_body(ax, view, pose, future, color=colour, **style)
    (pose,) = poses_at(run.trajectory, np.array([t]))
    draw_body(ax, view, pose, run.scene.vehicle, color=CAR_COLOUR, **style)


def _draw_arrows(ax: Axes, view: View, run: Run, t: float) -> None:
    """Ahead of each obstacle that moves, since an escape may lead through where it is now."""
    size = run.scene.vehicle.width
    for obstacle, (colour, _) in zip(run.scene.obstacles, _looks(run), strict=True):
        for future in obstacle.futures():
            now, soon = obstacle_poses(future, np.array([t, t + STEP]))
            start, step = view.of(np.array([now, soon])) @ (1, 1j)
            if abs(step := step - start) > 1e-3:
                reach = shapely.minimum_bounding_radius(body_area(future, *now)) + size
                arrow = reach * step / abs(step)
                style = {"width": size / 15, "head_width": size / 3, "color": colour, "lw": 0}
                ax.add_patch(FancyArrow(start.real, start.imag, arrow.real, arrow.imag, **style))  # type: ignore[arg-type]


def _looks(run: Run) -> list[tuple[str, str]]:
    """Each obstacle's colour and label. A few with names are told apart."""
    names = [it.id for it in run.scene.obstacles]
    if len(names) > len(_NAMED) or not all(isinstance(it, str) for it in names):
        return [(OBSTACLE_COLOUR, "obstacles")] * len(names)
    labels = (f"obstacle {wrapped(str(it), 24, 1)}" for it in names)
    return list(zip(_NAMED, labels, strict=False))


def _legend_of_bodies(run: Run) -> list[Artist]:
    obstacles = [Patch(color=colour, label=label) for colour, label in _looks(run)]
    return [Patch(color=CAR_COLOUR, label="car"), *obstacles]


def _legend_of_instants(run: Run) -> list[Artist]:
    plan = Line2D([], [], color=_ACTIONS[Action.ESCAPE][0], label="escape", **_PLANNED)
    legend = [*_legend_of_bodies(run), *([plan] if any(map(_has_a_threat, run.answers)) else [])]
    return legend + (legend_of_a_scan(fill=run.site is None) if run.conditions.scan else [])


def _has_a_threat(reply: Reply) -> bool:
    return reply.action is not Action.NONE or reply.result.time_to_collision is not None


def _draw_whole(ax: Axes, view: View, run: Run) -> list[Artist]:
    """Bodies at the end, and in outline before it. Returns the legend's handles."""
    draw_road(ax, view, run.scene.road)
    course = run.trajectory
    end = stop_time(course)
    end = course[-1, T] if end is None else end
    between = 0.5 * np.ceil(course[-1, T] / 0.5 / _OUTLINES)
    for t in np.arange(0, course[-1, T], between):
        _draw_bodies(ax, view, run, t, fill=False, alpha=0.4)
    _draw_bodies(ax, view, run, course[-1, T])
    draw_line(ax, view, course[:, X : Y + 1], **_DRIVEN)
    mark_speeds(ax, view, course, np.r_[np.arange(0, end - 1e-6, between), end])
    scan = _draw_scan_of(ax, view, run, run.answers[-1]) if run.answers else []
    return [
        *_legend_of_bodies(run),
        *_draw_overruling(ax, view, run, lambda it: it.overrides),
        *scan,
    ]


def _draw_overruling(
    ax: Axes, view: View, run: Run, overrules: Callable[[Reply], bool]
) -> list[Artist]:
    style = {"color": _ACTIONS[Action.ESCAPE][0], "linewidth": 2, "zorder": 4}
    lines: list[Artist] = []
    for is_overruled, spell in groupby(run.answers, overrules):
        if is_overruled:
            times = [it.received_at for it in spell]
            piece = poses_at(run.trajectory, np.array([*times, times[-1] + STEP]))
            lines.append(draw_line(ax, view, piece, label="the gate drives", **style))
    return lines


def _draw_instant(ax: Axes, view: View, run: Run, t: float) -> None:
    draw_road(ax, view, run.scene.road)
    _draw_bodies(ax, view, run, t)
    _draw_arrows(ax, view, run, t)
    course = run.trajectory
    draw_line(ax, view, course[course[:, T] <= t][:, X : Y + 1], **_DRIVEN)
    caption = f"{t:.1f} s, {np.interp(t, course[:, T], course[:, SPEED]):.1f} m/s"
    colour, times = "black", ""
    if answers := [answer for answer in run.answers if answer.received_at <= t + 1e-6]:
        last, result = answers[-1], answers[-1].result
        _draw_scan_of(ax, view, run, last)
        colour, doing = _ACTIONS[last.action]
        if last.changed_a_command and last.action in (Action.NONE, Action.WARN):
            colour, doing = _ACTIONS[Action.WARN][0], "held back by the gate"
        caption += f": {result.verdict}, {doing}"
        if _has_a_threat(last):
            plan = result.trajectory[:, X : Y + 1]
            draw_line(ax, view, plan, color=_ACTIONS[Action.ESCAPE][0], **_PLANNED)
            times = times_in_words(result)
            if result.verdict is Verdict.AVOIDABLE and result.time_to_brake is None:
                times += ", too late to brake"
    ax.set_title(caption, loc="left", color=colour, weight="bold", **_TITLE)
    has_room = ax.get_position().width > 0.8
    ax.set_title(times if has_room else "", loc="right", **_TITLE)


def _animate(run: Run, path: Path) -> None:
    end = run.trajectory[-1, T]
    times = np.linspace(0, end, min(max(round(end / _FRAME_TIME), 1), _MOST_FRAMES) + 1)
    page, camera = _page_for(run, dpi=90), FloorCamera(run) if roams(run) else Camera(run)
    ground, panels = page.ground_and_panels(camera.view_at(0.0), 2, _CAPTION)
    # A `Camera` may turn from frame to frame, and the speeds are painted only once.
    speeds = _paint_the_site(ground, camera.view_at(0.0), run) if roams(run) else []
    page.legend([*_legend_of_instants(run), *speeds, *_draw_history(panels, run)])
    figure, canvas = page.finished(), page.canvas
    cursors = [it.axvline(0, color="black", linewidth=1, animated=True) for it in panels]
    ground.set_animated(True)
    with any_letters():
        canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for t in times:
        canvas.restore_region(background)
        for artist in (*ground.patches, *ground.lines):
            artist.remove()
        _draw_instant(ground, camera.view_at(t), run, t)
        figure.draw_artist(ground)
        for cursor in cursors:
            cursor.set_xdata([t, t])
            figure.draw_artist(cursor)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    first, *rest = _in_one_palette(frames)
    durations = [round(1000 * times[1])] * len(rest) + [1500]
    with writing(path):
        first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _in_one_palette(frames: list[Image.Image]) -> list[Image.Image]:
    """One palette for all frames lets the file hold only what changes.

    It has the commonest colours as they are. Pillow's own would merge the pale ones.
    """
    samples = Image.fromarray(np.vstack([np.array(it) for it in frames[:: -len(frames) // 8]]))
    counts: Any = samples.getcolors(samples.width * samples.height)
    # Pillow looks a colour up without its two lowest bits, so the keys go without them too.
    colours: dict[bytes, bytes] = {}
    for _, colour in sorted(counts, reverse=True):
        colours.setdefault(bytes(part & ~3 for part in colour), bytes(colour))
    keys = Image.new("P", (1, 1))
    keys.putpalette(b"".join([*colours][:_COLOURS]))
    indexed = [it.quantize(palette=keys, dither=Image.Dither.NONE) for it in frames]
    for frame in indexed:
        frame.putpalette(b"".join([*colours.values()][:_COLOURS]))
    return indexed
