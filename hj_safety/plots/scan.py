"""Draws a laser scan: what it has hit, and the ground that it shows to be free."""

from collections.abc import Sequence
from typing import Any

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

_HITS: dict[str, Any] = {"color": "#01665e", "linestyle": "", "marker": ".", "markersize": 3}
_SEEN, _ITS_BORDER = "#ffe34d4d", "#a88400"


def draw_scan(
    ax: Axes,
    view: View,
    scan: Scan,
    pose: Sequence[float] | np.ndarray,
    vehicle: Vehicle,
    fill: bool = True,
) -> list[Artist]:
    """As taken by a car at (x, y, yaw). Returns the legend's handles.

    Without `fill`, the seen ground is only outlined.
    """
    x, y, yaw = pose

    def in_the_scene(points: np.ndarray) -> np.ndarray:
        points = complex(x, y) + np.exp(1j * yaw) * points
        return np.column_stack([points.real, points.imag])

    wedges = wedges_of(scan, Footprint.of(vehicle))
    far_ends = wedges.depth[:, None] * np.column_stack([wedges.way[:-1], wedges.way[1:]])
    border = view.of(in_the_scene(wedges.origin + far_ends.ravel()))
    # A region of safe places lies between the two, so that it keeps its colours.
    ax.add_patch(Polygon(border, fill=fill, facecolor=_SEEN, linewidth=0, zorder=0.3))
    ax.add_patch(Polygon(border, fill=False, edgecolor=_ITS_BORDER, linewidth=0.6, zorder=0.8))
    (sides,) = np.nonzero(np.isfinite(wedges.near[:-1]))  # The last side is the first again.
    hits = wedges.origin + wedges.near[sides] * wedges.way[sides]
    draw_line(ax, view, in_the_scene(hits), zorder=3.5, **_HITS)
    return legend_of_a_scan(fill)


def legend_of_a_scan(fill: bool) -> list[Artist]:
    seen = Patch(fill=fill, facecolor=_SEEN, edgecolor=_ITS_BORDER, linewidth=0.6, label="seen")
    return [Line2D([], [], label="scan's hits", **_HITS), seen]
