"""The report on a drive: its path on the map, its answers over time, its critical moments."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hj_safety.evaluation.drive import ACTIONS, VERDICTS, Drive, GateStep, Step
from hj_safety.io.maps import is_among_walls
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.roads import MapRoad
from hj_safety.model.vehicle import half_length_of
from hj_safety.plots.answer import draw_answer, times_in_words, view_of
from hj_safety.plots.commands import draw_commands
from hj_safety.plots.page import BELOW, EDGE, FONT, LEFT, MARKS, Page, save
from hj_safety.plots.scene import OBSTACLE_COLOUR, draw_body, draw_line, draw_road
from hj_safety.plots.view import View, upright_view, view_along

_GREEN, _AMBER, _RED, _GREY = "#1a9850", "#e69f00", "#d73027", "#777777"
_OF_VERDICTS, _OF_ACTIONS = (_GREEN, _GREY, _RED), (_GREEN, _AMBER, _RED, _GREY)
_NUMBER = {"ha": "center", "va": "center", "fontsize": 9, "zorder": 9}
_BADGE = {"boxstyle": "circle,pad=0.2", "facecolor": "white"}
_DOTS = {"linestyle": "", "marker": ".", "markersize": 4, "rasterized": True}
_SUMMARY = 4.1  # inches wide
_CURVE, _COMMAND, _BANDS = 1.6, 1.0, 0.5  # inches tall
_MAP, _MOMENT = (1.1, 1.9), (1.2, 2.4)  # inches tall, at the least and at the most


def plot_replay(
    drive: Drive, name: str, lines: Sequence[str], path: Path, gate: Sequence[GateStep] = ()
) -> None:
    save(replay_figure(drive, name, lines, gate), path)


def replay_figure(
    drive: Drive, name: str, lines: Sequence[str], gate: Sequence[GateStep] = ()
) -> Figure:
    page, moments, columns = Page(11.0, dpi=120), drive.moments(), drive.columns()
    page.write(name, width=_SUMMARY, size=FONT + 4, weight="bold")
    page.top += EDGE / 2
    for line in lines:
        page.write(line, width=_SUMMARY, lines=3)
    _draw_path(page, columns, moments)
    _draw_times(page, columns, moments, gate)
    _draw_moments(page, moments)
    return page.finished()


def _draw_path(page: Page, columns: np.ndarray, moments: list[Step]) -> None:
    """Beside the summary, and at least as tall as that."""
    known = np.isfinite(columns[1])
    way, actions = columns[1:3, known].T, columns[5, known]
    if not len(way):
        return
    scenes = [it.scene for it in moments if it.scene]
    border = 2.5 * half_length_of(scenes[0].vehicle) if scenes else 6.0
    # A long way needs a border that grows with it, to hold the moments' numbers.
    border = max(border, 0.05 * np.ptp(way, axis=0).max())
    if scenes and is_among_walls(scenes[0]):
        view = upright_view(way, 2 * border)
    else:
        view = view_along(way, 0.0, way, border)
    (left, width), top = _beside_the_summary(page), EDGE + 0.2
    height = max(np.clip(width / view.aspect, *_MAP), min(page.top - top - BELOW, _MAP[1]))
    view, ax = view.shaped(width / height), page.axes(left, top, width, height)
    page.top = max(page.top, top + height + BELOW)
    road = scenes[0].road if scenes else None
    draw_road(ax, view, road)
    for code, colour in enumerate(_OF_ACTIONS):
        draw_line(ax, view, way[actions == code], color=colour, **_DOTS)
    for number, step in enumerate(moments, start=1):
        _draw_place(ax, view, number, step)
    whole = road is None or isinstance(road, MapRoad)
    title = "The path, by action" + ("" if whole else ", on the road at moment 1")
    ax.set_title(title, size=FONT + 1, pad=4)


def _draw_place(ax: Axes, view: View, number: int, step: Step) -> None:
    """A moment's number, on the side that has room for it, and what it was about."""
    assert step.scene is not None
    if step.result.obstacle is not None:
        obstacle = step.scene.obstacles[step.result.obstacle]
        pose = obstacle_poses(obstacle, np.zeros(1))[0]
        draw_body(ax, view, pose, obstacle, color=OBSTACLE_COLOUR, zorder=1)
    x, y = view.of(np.array([[step.scene.ego.x, step.scene.ego.y]]))[0]
    side = -1 if y > view.bounds[1] + view.height / 2 else 1
    style: dict = {"textcoords": "offset points", "bbox": _BADGE, "arrowprops": {"arrowstyle": "-"}}
    ax.annotate(str(number), (x, y), (0, 20 * side), **style, **_NUMBER)  # type: ignore[arg-type]


def _draw_times(
    page: Page, columns: np.ndarray, moments: list[Step], gate: Sequence[GateStep]
) -> None:
    times, _, _, to_react, verdicts, actions = columns
    page.top += EDGE
    # The gate's causes are written above its first panel.
    (curve,) = page.row(_CURVE, below=2 * EDGE if gate else EDGE)
    of_commands = [page.row(_COMMAND, below=EDGE)[0] for _ in range(2 if gate else 0)]
    (bands,) = page.row(_BANDS)
    for ax in (curve, *of_commands):
        ax.sharex(bands)
        ax.margins(x=0.005)
        ax.tick_params(labelbottom=False)
    of_gate = draw_commands(of_commands, gate) if gate else []
    curve.plot(times, np.where(verdicts == 0, to_react, np.nan), ".-", ms=2, lw=0.8, color="black")
    most = max(to_react.max(initial=0.0), 1.0)
    curve.set(ylabel="time to react (s)", ylim=(-0.05 * most, 1.25 * most))
    curve.grid(alpha=0.3)
    for number, step in enumerate(moments, start=1):
        curve.axvline(step.time, color=_GREY, linewidth=0.8)
        curve.text(step.time, 1.13 * most, str(number), bbox=_BADGE, **_NUMBER)  # type: ignore[arg-type]
    # A band lasts until the next step, but not through a pause in the recording.
    usual = float(np.median(np.diff(times))) if len(times) > 1 else 0.1
    lengths = np.minimum(np.diff(times, append=times[-1:] + usual), max(3 * usual, 0.01))
    legend: list[Artist] = []
    rows = (
        ("action", ACTIONS, _OF_ACTIONS, actions),
        ("verdict", VERDICTS, _OF_VERDICTS, verdicts),
    )
    for row, (title, names, colours, codes) in enumerate(rows):
        for code, (name, colour) in enumerate(zip(names, colours, strict=True)):
            spans = _joined(times[codes == code], lengths[codes == code])
            # The edge keeps a short alarm in a long drive visible.
            bands.broken_barh(spans, (row - 0.4, 0.8), color=colour, linewidth=0.8 * bool(code))
            if spans:
                legend.append(Patch(color=colour, label=f"{title} {name}"))
    bands.set(xlabel="time from the first step (s)", ylim=(-0.5, 1.5))
    bands.set_yticks((0, 1), ("action", "verdict"))
    bands.margins(x=0.005)
    page.legend([*legend, *of_gate])


def _joined(starts: np.ndarray, lengths: np.ndarray) -> list[tuple[float, float]]:
    """Spans (start, length), with those that touch made one."""
    ends = starts + lengths
    first = starts > np.r_[-np.inf, ends[:-1]] + 1e-6
    return list(zip(starts[first], ends[np.roll(first, -1)] - starts[first], strict=True))


def _draw_moments(page: Page, moments: list[Step]) -> None:
    """Two in a row, each below its words. One that is left over stands beside them."""
    legend: list[Artist] = []
    for first in range(0, len(moments), 2):
        steps, top = moments[first : first + 2], page.top + EDGE
        if len(steps) == 2:
            places = page.columns(2)
            ends = [_describe(page, first + it + 1, steps[it], top, *places[it]) for it in range(2)]
            top = max(ends)
        else:
            places = [_beside_the_summary(page)]
            ends = [_describe(page, first + 1, steps[0], top + MARKS, EDGE, _SUMMARY)]
        scenes = [it.scene for it in steps if it.scene]
        views = [view_of(scene, it.result) for scene, it in zip(scenes, steps, strict=True)]
        limits = _MOMENT if len(steps) == 2 else _MAP
        height = float(np.clip(places[0][1] / min(it.aspect for it in views), *limits))
        for (left, width), scene, step, view in zip(places, scenes, steps, views, strict=True):
            ax = page.axes(left, top + MARKS, width, height)
            legend += draw_answer(ax, scene, step.result, view.shaped(width / height))
        page.top = max(top + MARKS + height + BELOW, *ends)
    page.legend(legend)


def _describe(page: Page, number: int, step: Step, top: float, left: float, width: float) -> float:
    """Write what a moment was. Returns where the words end."""
    page.top = top
    title = f"{number}. At {step.time:.2f} s: {step.result.verdict}; action {step.action}"
    page.write(title, left, width, weight="bold")
    for line in (step.result.reason, times_in_words(step.result)):
        page.write(line, left, width, lines=3, size=FONT)
    return page.top


def _beside_the_summary(page: Page) -> tuple[float, float]:
    """The left side and the width of axes."""
    left = EDGE + _SUMMARY + LEFT
    return left, page.width - left - 1.5 * EDGE
