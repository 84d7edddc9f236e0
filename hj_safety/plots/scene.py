"""Draws roads and bodies on matplotlib axes. Places are given in the scene's frame."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from hj_safety.io.maps import drawn_area, is_walled
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import body_area
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import Vehicle
from hj_safety.plots.view import SCENE_FRAME, View

CAR_COLOUR, OBSTACLE_COLOUR, _ROAD_COLOUR = "#1f5fbf", "#444444", "#e8e8e8"
_FLOOR_COLOUR, _SOLID_COLOUR = "#fbfbfb", "#c8c8c8"  # of an occupancy map
ROUTE: dict[str, Any] = {"color": "#7b3294", "linestyle": "--", "linewidth": 1, "label": "route"}


def draw_road(ax: Axes, view: View, road: Road | None) -> None:
    """Draw the road, and show the view at equal scale. With no road, all ground is drawn as one.

    An occupancy map is drawn as its own tools draw it, with the free cells white.
    """
    x_min, y_min, x_max, y_max = view.bounds
    ax.set(xlim=(x_min, x_max), ylim=(y_min, y_max), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.ticklabel_format(useOffset=False, style="plain")
    if view.frame != SCENE_FRAME:
        x, y, yaw = view.frame
        along = f"m from x = {x:.1f}, y = {y:.1f}, at a yaw of {math.degrees(yaw):.0f}°"
        ax.set(xlabel=along.replace("-", "−"), ylabel="left (m)")
    if road is None:
        ax.set_facecolor(_ROAD_COLOUR)
        return
    around = view.ground.buffer(5).bounds
    area = drawn_area(road, around)
    # Walls and edges lie above any region that is painted on the road.
    if is_walled(road):
        ax.set_facecolor(_FLOOR_COLOUR)
        for outline in _outlines_of(shapely.box(*around) - area, view):
            ax.add_patch(PathPatch(outline, facecolor=_SOLID_COLOUR, linewidth=0.7, zorder=1))
        return
    for outline in _outlines_of(area, view):
        ax.add_patch(PathPatch(outline, facecolor=_ROAD_COLOUR, linewidth=0, zorder=0))
        ax.add_patch(PathPatch(outline, fill=False, zorder=1))


def _outlines_of(area: shapely.Geometry, view: View) -> Iterator[Path]:
    """One for each part, with its holes."""
    for part in shapely.get_parts(area):
        if isinstance(part, shapely.Polygon) and not part.is_empty:
            part = orient(part)
            rings = (view.of(np.array(it.coords)) for it in (part.exterior, *part.interiors))
            yield Path.make_compound_path(*(Path(it, closed=True) for it in rings))


def draw_body(
    ax: Axes,
    view: View,
    pose: Sequence[float] | np.ndarray,
    shape: Obstacle | Vehicle,
    **style: Any,
) -> Polygon:
    """Draw a car or an obstacle at (x, y, yaw); `style` goes to matplotlib's Polygon."""
    style.setdefault("zorder", 3)
    patch = Polygon(view.of(shapely.get_coordinates(body_area(shape, *pose))), **style)
    ax.add_patch(patch)
    return patch


def draw_line(ax: Axes, view: View, points: np.ndarray, **style: Any) -> Line2D:
    """Draw rows (x, y); `style` goes to matplotlib's Line2D."""
    return ax.add_line(Line2D(*view.of(points).T, **style))
