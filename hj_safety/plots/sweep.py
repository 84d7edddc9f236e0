"""The picture of a sweep: where each verdict holds, and the points that were checked."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hj_safety.analysis.sweep.grid import SMALLEST, Point
from hj_safety.analysis.sweep.run import Sweep
from hj_safety.model.result import Verdict
from hj_safety.plots.page import EDGE, FONT, LEFT, Page, save, wrapped

# Light, middling and dark, with a hatch, so that they differ for readers who cannot tell the hues.
FILLS: dict[Verdict, dict[str, Any]] = {
    Verdict.AVOIDABLE: {"facecolor": "#cfe9d4"},
    Verdict.UNKNOWN: {"facecolor": "#b0b0b0"},
    Verdict.UNAVOIDABLE: {"facecolor": "#d73027", "hatch": "//", "edgecolor": "#7f1c17"},
}
_INKS = {Verdict.AVOIDABLE: "#1a9850", Verdict.UNKNOWN: "#444444", Verdict.UNAVOIDABLE: "#7f1c17"}
_DOT: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 3, "markeredgewidth": 0}
_CROSS: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 3, "color": "black"}


def plot_sweep(sweep: Sweep, name: str, path: str | Path) -> None:
    save(sweep_figure(sweep, name), path)


def sweep_figure(sweep: Sweep, name: str) -> Figure:
    page = Page(width=7.0)
    page.write(name, size=FONT + 3, weight="bold")
    for note in sweep.notes():
        page.write(f"Note: {note}", lines=3, size=FONT)
    page.top += EDGE
    left = LEFT + 3 * EDGE  # Map coordinates have long labels.
    ax = page.axes(left, page.top, page.width - left - 3 * EDGE, 4.0)
    page.top += 4.5
    across, up = sweep.axes
    ax.set(xlim=(across.low, across.high), ylim=(up.low, up.high))
    ax.set_xlabel(wrapped(across.label, 80, 1), parse_math=False)
    ax.set_ylabel(wrapped(up.label, 55, 1), parse_math=False)
    ax.ticklabel_format(useOffset=False)
    page.legend([*_draw_verdicts(ax, sweep), *_draw_points(ax, sweep)])
    return page.finished()


def _draw_verdicts(ax: Axes, sweep: Sweep) -> list[Patch]:
    """All ground is `unknown`, but for the patches that checked points enclose."""
    ax.set_facecolor(FILLS[Verdict.UNKNOWN]["facecolor"])
    patches = list(sweep.grid.patches())
    for verdict in (Verdict.AVOIDABLE, Verdict.UNAVOIDABLE):
        rings = [ring for label, ring in patches if label is verdict]
        # Smoothing would let the ground show through between the patches.
        filled = PolyCollection(
            [_values(sweep, it) for it in rings], linewidth=0, antialiased=False
        )
        filled.set(**FILLS[verdict])
        ax.add_collection(filled)
        if rings:
            area = shapely.union_all([shapely.Polygon(it) for it in rings])
            edges = [_values(sweep, it.coords) for it in shapely.get_parts(area.boundary)]
            ax.add_collection(LineCollection(edges, color=_INKS[verdict], linewidth=0.6))
    return [Patch(label=str(verdict), linewidth=0, **it) for verdict, it in FILLS.items()]


def _draw_points(ax: Axes, sweep: Sweep) -> list[Line2D]:
    """Those of the bisections would hide the boundary, and so are left to its line."""
    shown = [it for it in sweep.results if it[0] % SMALLEST == it[1] % SMALLEST == 0]
    for verdict, ink in _INKS.items():
        points = [it for it in shown if sweep.grid.labels[it] is verdict]
        ax.plot(*_values(sweep, points).T, color=ink, **_DOT)
    legend = [Line2D([], [], color="black", label="checked", **_DOT)]
    if invalid := [it for it in shown if it in sweep.invalid]:
        legend += ax.plot(*_values(sweep, invalid).T, label="invalid scene", **_CROSS)
    return legend


def _values(sweep: Sweep, points: list[Point]) -> np.ndarray:
    """Rows of the two keys' values."""
    across, up = sweep.axes
    return np.array([(across.value(i), up.value(j)) for i, j in points]).reshape(-1, 2)
