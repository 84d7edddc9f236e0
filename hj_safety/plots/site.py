"""Pictures of solved sites: the fastest safe speed at each place, and the time to a target."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as DrawnPath
from matplotlib.transforms import Affine2D
from shapely.geometry.polygon import orient

from hj_safety.io.maps import drawn_area
from hj_safety.model.frame import Frame
from hj_safety.plots.page import BELOW, EDGE, FONT, THINNEST, Page, save
from hj_safety.plots.view import SCENE_FRAME, View, boxed
from hj_safety.tables.site import places
from hj_safety.tables.site.classes import SiteClass
from hj_safety.tables.site.table import ABSENT, SiteTable

STUCK_COLOUR, ONE_WAY_COLOUR, _UNSOLVED, _TARGET = "#f2b8b2", "#c0392b", "#e8e8e8", "#e67e00"
_WIDTH, _TALLEST = 10.0, 8.0  # inches, of the page and of a view
_BAR, _BAR_LABELS = 0.16, 0.6  # inches: a colour bar's width, and the room to its right
_SHORTEST_BAR = 1.4  # inches
_WALL = 0.5  # points
_BORDER = 0.015  # of the site's extent


def plot_sites(sites: Iterable[tuple[SiteClass, SiteTable]], path: str | Path) -> None:
    """Each table comes with its class, since the map may have moved since it was solved."""
    save(sites_figure(sites), path)


def sites_figure(sites: Iterable[tuple[SiteClass, SiteTable]]) -> Figure:
    """One below the other, each in the frame in which its class places its road."""
    page = Page(_WIDTH, dpi=150)
    for site, table in sites:
        _SitePicture(page, site, table).draw()
    return page.finished()


class _SitePicture:
    def __init__(self, page: Page, site: SiteClass, table: SiteTable) -> None:
        self._page, self._site, self._table = page, site, table
        pose = self._site.road.pose
        self._grid = Frame(*Frame(pose.x, pose.y, pose.yaw).to_parent(*table.origin))
        rows, columns = np.nonzero(table.index != ABSENT)
        nodes = np.column_stack(self._grid.to_parent(columns * table.cell, rows * table.cell)[:2])
        border = self._site.breadth + _BORDER * np.ptp(nodes, axis=0).max()
        self._view: View = boxed(nodes, SCENE_FRAME, border).grown(1 / THINNEST, THINNEST)
        self._road = _outline_of(drawn_area(site.road, self._view.ground.buffer(1).bounds))

    def draw(self) -> None:
        self._page.write(
            f"{self._table.name}: the fastest safe speed", size=FONT + 3, weight="bold"
        )
        self._page.write(
            "The highest speed at which the car can pass each place, on the best line through it "
            "and either way, and still drive on for ever."
        )
        self._draw_speeds()
        if self._site.target:
            self._page.write("The least time to the target, from a standstill on the best course.")
            self._draw_times()

    def _draw_speeds(self) -> None:
        ax, bar = self._axes()
        speeds, drives_on = places.passing_speeds(self._table), places.can_drive_on(self._table)
        self._shade(ax, ~drives_on, STUCK_COLOUR)
        self._shade(ax, drives_on & np.isnan(speeds), ONE_WAY_COLOUR)
        fastest = np.nanmax(speeds, initial=0) or self._table.top_speed
        image = self._paint(ax, speeds, cmap="viridis", vmin=0, vmax=fastest)
        self._page.figure.colorbar(image, cax=bar, label="speed (m/s)")
        self._legend(
            Patch(color=ONE_WAY_COLOUR, label="safe only on the way out"),
            Patch(color=STUCK_COLOUR, label="the car cannot drive on"),
        )

    def _draw_times(self) -> None:
        ax, bar = self._axes()
        times = places.least_times(self._table)
        self._shade(ax, np.isnan(times), STUCK_COLOUR)
        longest = np.nanmax(times, initial=self._table.time_unit)
        image = self._paint(ax, times, cmap="viridis_r", vmin=0, vmax=longest)
        self._page.figure.colorbar(image, cax=bar, label="time (s)")
        x_min, y_min, x_max, y_max = self._view.bounds
        for box in self._site.target or ():
            (left, right), (low, high) = _ends(box.x, x_min, x_max), _ends(box.y, y_min, y_max)
            corners = shapely.get_coordinates(shapely.box(left, low, right, high))
            ax.add_line(Line2D(*corners.T, color=_TARGET, linewidth=1.5))
        self._legend(
            Line2D([], [], color=_TARGET, label="target"),
            Patch(color=STUCK_COLOUR, label="the target cannot be reached"),
        )

    def _axes(self) -> tuple[Axes, Axes]:
        """Of the ground with its walls, and of a colour bar beside it."""
        page, view = self._page, self._view
        ((left, room),) = page.columns(1)
        room -= EDGE + _BAR + _BAR_LABELS
        height = min(room / view.aspect, _TALLEST)
        width, top = height * view.aspect, page.top + EDGE
        left += (room - width) / 2
        ax = page.axes(left, top, width, height)
        bar = page.axes(left + width + EDGE, top, _BAR, max(height, _SHORTEST_BAR))
        page.top = top + max(height + BELOW, _SHORTEST_BAR)

        x_min, y_min, x_max, y_max = view.bounds
        ax.set(xlim=(x_min, x_max), ylim=(y_min, y_max), xlabel="x (m)", ylabel="y (m)")
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.add_artist(PathPatch(self._road, facecolor=_UNSOLVED, linewidth=0, zorder=-1))
        ax.add_artist(PathPatch(self._road, fill=False, linewidth=_WALL))
        return ax, bar

    def _paint(self, ax: Axes, of_nodes: np.ndarray, **style: Any) -> AxesImage:
        """A square around each node whose number is not NaN."""
        table, (rows, columns) = self._table, self._table.index.shape
        pixels = np.where(table.index == ABSENT, np.nan, of_nodes.astype(np.float32)[table.index])
        x, y, yaw = self._grid
        image = ax.imshow(
            pixels,
            origin="lower",
            extent=(-0.5, columns - 0.5, -0.5, rows - 0.5),
            transform=Affine2D().scale(table.cell).rotate(yaw).translate(x, y) + ax.transData,
            interpolation="nearest",
            aspect="auto",
            **style,
        )
        image.set_clip_path(self._road, ax.transData)
        return image

    def _shade(self, ax: Axes, of_nodes: np.ndarray, colour: str) -> None:
        self._paint(ax, np.where(of_nodes, 1.0, np.nan), cmap=ListedColormap([colour]))

    def _legend(self, *handles: Artist) -> None:
        edge = Line2D([], [], color="black", linewidth=_WALL, label="wall or edge")
        self._page.legend([*handles, Patch(color=_UNSOLVED, label="not solved"), edge])
        self._page.top += EDGE


def _outline_of(area: shapely.Geometry) -> DrawnPath:
    """Matplotlib leaves a hole open only if it runs the other way round."""
    parts = [orient(it) for it in shapely.get_parts(area) if isinstance(it, shapely.Polygon)]
    rings = (DrawnPath(np.array(it.coords), closed=True) for it in shapely.get_rings(parts))
    return DrawnPath.make_compound_path(*rings)


def _ends(
    span: tuple[float | None, float | None], least: float, most: float
) -> tuple[float, float]:
    """Of a target's range, in which None is an open end."""
    low, high = span
    return least if low is None else low, most if high is None else high
