"""The report on a drive: its path on the map, its answers over time, its critical moments."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from hj_safety.evaluation.drive import ACTIONS, VERDICTS, Drive, GateStep, Step
from hj_safety.model.roads import MapRoad
from hj_safety.model.vehicle import half_length_of
from hj_safety.plots.answer import draw_answer, framed, save, times_in_words, view_of, wrapped
from hj_safety.plots.commands import draw_commands
from hj_safety.plots.scene import draw_road

_GREEN, _AMBER, _RED, _GREY = "#1a9850", "#e69f00", "#d73027", "#777777"
_OF_VERDICTS, _OF_ACTIONS = (_GREEN, _GREY, _RED), (_GREEN, _AMBER, _RED, _GREY)
_NUMBER = {"ha": "center", "va": "center", "fontsize": 9, "zorder": 9}
_BADGE = {"boxstyle": "circle,pad=0.2", "facecolor": "white"}


def plot_replay(
    drive: Drive, name: str, lines: Sequence[str], path: Path, gate: Sequence[GateStep] = ()
) -> None:
    moments, columns = drive.moments(), drive.columns()
    heights = [4.2, 3.0 + 3.2 * bool(gate), 3.9 * ((len(moments) + 1) // 2) + 0.3]
    figure = Figure(figsize=(11, sum(heights)), layout="constrained")
    top, middle, bottom = figure.subfigures(3, squeeze=False, height_ratios=heights).flat
    words, on_map = top.subplots(1, 2, width_ratios=(2, 3))
    words.axis("off")
    words.text(0, 1, wrapped(name, 32), va="top", fontsize=14, weight="bold", parse_math=False)
    summary = "\n".join(wrapped(line, 62, 3) for line in lines)
    words.text(0, 0.85, summary, va="top", fontsize=9, linespacing=1.4, parse_math=False)
    _draw_path(on_map, columns, moments)
    _draw_times(middle, columns, moments, gate)
    _draw_moments(bottom, moments)
    save(figure, path)


def _draw_path(ax: Axes, columns: np.ndarray, moments: list[Step]) -> None:
    _, x, y, _, _, actions = columns
    scenes = [it.scene for it in moments if it.scene]
    if not np.isfinite(x).any():
        ax.axis("off")
        return
    around = 5 * half_length_of(scenes[0].vehicle) if scenes else 12.0
    low, high = np.nanmin([x, y], axis=1) - around, np.nanmax([x, y], axis=1) + around
    road = scenes[0].road if scenes else None
    draw_road(ax, road, framed(low, high, 1.6))
    for code, (action, colour) in enumerate(zip(ACTIONS, _OF_ACTIONS, strict=True)):
        if (chosen := actions == code).any():
            ax.plot(x[chosen], y[chosen], ".", color=colour, ms=4, label=action, rasterized=True)
    for number, scene in enumerate(scenes, start=1):
        place, arrow = (scene.ego.x, scene.ego.y), {"arrowstyle": "-"}
        style: dict = {"textcoords": "offset points", "bbox": _BADGE, "arrowprops": arrow}
        ax.annotate(str(number), place, (0, 18), **style, **_NUMBER)  # type: ignore[arg-type]
    whole = road is None or isinstance(road, MapRoad)
    title = "The path, by action" + ("" if whole else ", on the road at moment 1")
    ax.figure.suptitle(title, x=0.72, size=10)  # The layout leaves an axes' own title no room.


def _draw_times(
    figure: SubFigure, columns: np.ndarray, moments: list[Step], gate: Sequence[GateStep]
) -> None:
    times, _, _, to_react, verdicts, actions = columns
    ratios = (4, 2.5, 2.5, 1) if gate else (4, 1)
    curve, *of_commands, bands = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
    if gate:
        draw_commands(of_commands, gate)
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
    legend = []
    rows = (
        ("action", ACTIONS, _OF_ACTIONS, actions),
        ("verdict", VERDICTS, _OF_VERDICTS, verdicts),
    )
    for row, (title, names, colours, codes) in enumerate(rows):
        for code, (name, colour) in enumerate(zip(names, colours, strict=True)):
            spans = _joined(times[codes == code], lengths[codes == code])
            # The edge keeps a short alarm in a long drive visible.
            bands.broken_barh(spans, (row - 0.4, 0.8), color=colour, linewidth=0.8 * bool(code))
            legend.append(Patch(color=colour, label=f"{title} {name}"))
    bands.set(xlabel="time from the first step (s)", ylim=(-0.5, 1.5))
    bands.set_yticks((0, 1), ("action", "verdict"))
    figure.legend(handles=legend, loc="outside lower center", ncols=7, frameon=False, fontsize=8)


def _joined(starts: np.ndarray, lengths: np.ndarray) -> list[tuple[float, float]]:
    """Spans (start, length), with those that touch made one."""
    ends = starts + lengths
    first = starts > np.r_[-np.inf, ends[:-1]] + 1e-6
    return list(zip(starts[first], ends[np.roll(first, -1)] - starts[first], strict=True))


def _draw_moments(figure: SubFigure, moments: list[Step]) -> None:
    legend: dict = {}
    for number, step in enumerate(moments, start=1):
        scene, result = step.scene, step.result
        assert scene is not None
        ax = figure.add_subplot((len(moments) + 1) // 2, min(len(moments), 2), number)
        legend |= draw_answer(ax, scene, result, view_of(scene, result, 1.8))
        title = f"{number}. At {step.time:.2f} s: {result.verdict}; action {step.action}"
        lines = title, times_in_words(result), wrapped(result.reason, 70)
        ax.set_title("\n".join(filter(None, lines)), size=9, parse_math=False)
        ax.tick_params(labelsize=8)
    if legend:
        handles = list(legend.values())
        figure.legend(handles=handles, loc="outside lower center", ncols=7, frameon=False)
