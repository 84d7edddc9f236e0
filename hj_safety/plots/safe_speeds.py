"""Paints a site's fastest safe speeds in pale colours, as the ground of a run's picture."""

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D

from hj_safety.model.frame import Frame
from hj_safety.model.roads import Road
from hj_safety.plots.view import View
from hj_safety.tables.site import places
from hj_safety.tables.site.table import ABSENT, SiteTable

_NO_WAY_IN = "#f6c9c4"
_DARKEST = 0.4  # of the colour map, so that lines on it can be seen
_KEYS = 0.5, 0.75, 1.0  # of the fastest speed, in the legend


def paint_safe_speeds(ax: Axes, view: View, table: SiteTable, road: Road) -> list[Artist]:
    """Returns the legend's handles."""
    speeds = places.passing_speeds(table)
    fastest = np.nanmax(speeds, initial=0) or table.top_speed
    colours = _colour_of(np.nan_to_num(speeds) / fastest)
    colours[np.isnan(speeds)] = to_rgba(_NO_WAY_IN)
    pixels = np.where(table.index[..., None] == ABSENT, 0, colours.astype(np.float32)[table.index])
    grid = Frame(road.pose.x, road.pose.y, road.pose.yaw).to_parent(*table.origin)
    x, y, yaw = view.frame.to_local(*grid)
    rows, columns = table.index.shape
    ax.imshow(
        pixels,
        origin="lower",
        extent=(-0.5, columns - 0.5, -0.5, rows - 0.5),
        transform=Affine2D().scale(table.cell).rotate(yaw).translate(x, y) + ax.transData,
        interpolation="nearest",
        zorder=0.2,
    )
    keys = [
        Patch(color=tuple(colour), label=f"safe up to {share * fastest:.2g} m/s")
        for share, colour in zip(_KEYS, _colour_of(np.array(_KEYS)), strict=True)
    ]
    return [*keys, Patch(color=_NO_WAY_IN, label="no safe way in")]


def _colour_of(share_of_the_fastest: np.ndarray) -> np.ndarray:
    return colormaps["Greens"](_DARKEST * share_of_the_fastest**2)
