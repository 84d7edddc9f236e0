"""Draws a laser scan: what it has hit, and the ground that it shows to be free."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from hj_safety.model.beams import Footprint
from hj_safety.model.scan import Scan
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.wedges import wedges_of
from hj_safety.plots.scene import draw_line
from hj_safety.plots.view import View

_HITS = {
    "color": "#5e2a84",
    "linestyle": "",
    "marker": ".",
    "markersize": 3,
    "label": "scan's hits",
}
_SEEN = {"facecolor": "#ffe34d4d", "edgecolor": "#c9a400", "linewidth": 0.4, "label": "seen"}


def draw_scan(
    ax: Axes, view: View, scan: Scan, pose: Sequence[float] | np.ndarray, vehicle: Vehicle
) -> list[Artist]:
    """As taken by a car at (x, y, yaw). Returns the legend's handles."""
    x, y, yaw = pose

    def in_the_scene(points: np.ndarray) -> np.ndarray:
        points = complex(x, y) + np.exp(1j * yaw) * points
        return np.column_stack([points.real, points.imag])

    wedges = wedges_of(scan, Footprint.of(vehicle))
    far_ends = wedges.depth[:, None] * np.column_stack([wedges.way[:-1], wedges.way[1:]])
    border = view.of(in_the_scene(wedges.origin + far_ends.ravel()))
    ax.add_patch(Polygon(border, zorder=0.8, **_SEEN))  # type: ignore[arg-type]
    (sides,) = np.nonzero(np.isfinite(wedges.near[:-1]))  # The last side is the first again.
    hits = wedges.origin + wedges.near[sides] * wedges.way[sides]
    draw_line(ax, view, in_the_scene(hits), zorder=3.5, **_HITS)
    return legend_of_a_scan()


def legend_of_a_scan() -> list[Artist]:
    return [Line2D([], [], **_HITS), Patch(**_SEEN)]  # type: ignore[arg-type]
